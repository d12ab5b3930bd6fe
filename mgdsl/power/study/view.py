"""Reads the sizes, the feeder and the outages of a study from a result document."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import Line, Microgrid
from mgdsl.power.study import names
from mgdsl.power.study.signature import is_study
from mgdsl.results.document import entries
from mgdsl.results.schema import Document, ScenarioEntry, Table
from mgdsl.units import parse_unit

NO_SIZE = 1e-4  # kW or kWh; a smaller size is the solver's way of saying 0
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_YEAR_OF_LENGTH = {8760: 2001, 8784: 2004}  # any years with so many hours


class Study(Microgrid):
    """A view of a result document as a study, as models/study.mgp states one.

    Make one with `Study.of`. As in a `Microgrid`, a name that is missing reads as empty. A unit is
    a plant here: a DER at a bus, of whatever size.
    """

    @classmethod
    def of(cls, document: Document) -> "Study | None":
        """Returns the study of a document, or None if its model is not one."""
        return cls(document) if is_study(document) else None

    @cached_property
    def years(self) -> list[Label]:
        """A study builds everything at its start, so it has no years of building."""
        return []

    def scalar(self, name: str) -> float | None:
        """Returns the value of a parameter or a let that has no index, if there is one."""
        return self.table(name).get(())

    def labels(self, name: str) -> list[Label]:
        """Returns the members of a set of single labels, in their order."""
        return [key[0] for key in self.members(name) if len(key) == 1]

    def labelled(self, name: str) -> dict[Key, float | Label]:
        """Returns the entries of a parameter that may hold labels, such as each bus's meter."""
        table = self.document["data"].get(name)
        return entries(table) if table else {}

    def in_unit(self, name: str, unit: str) -> dict[Key, float]:
        """Returns a table by site in this unit, whichever unit a variant declares it in."""
        own, wanted = parse_unit(self.unit(name) or ""), parse_unit(unit)
        if own is None or wanted is None or own.dimension != wanted.dimension:
            return {}
        return {key: each * (own.scale / wanted.scale) for key, each in self.table(name, 2).items()}

    @cached_property
    def size_kw(self) -> dict[Key, float]:
        """The power at each site, new and existing together. Without a plan, what exists."""
        return self.in_unit(names.SIZE_KW, "kW") or self.in_unit(names.EXISTING_KW, "kW")

    @cached_property
    def size_kwh(self) -> dict[Key, float]:
        """The storage at each site, in the same way."""
        return self.in_unit(names.SIZE_KWH, "kWh") or self.in_unit(names.EXISTING_KWH, "kWh")

    @cached_property
    def built(self) -> dict[Label, list[Label]]:
        """For each DER, the buses at which it has any size."""
        return {
            der: [
                bus
                for bus in self.buses
                if max(self.size_kw.get((der, bus), 0), self.size_kwh.get((der, bus), 0)) > NO_SIZE
            ]
            for der in self.labels(lib.DERS)
        }

    def size_words(self, der: Label, bus: Label) -> str:
        return _size(self.size_kw.get((der, bus), 0), self.size_kwh.get((der, bus), 0))

    def fleet_words(self, der: Label) -> str:
        tables = self.size_kw, self.size_kwh
        kw, kwh = (sum(each.get((der, bus), 0) for bus in self.built[der]) for each in tables)
        return f"{der} {_size(kw, kwh)}"

    def cautions(self) -> list[str]:
        """The paper's warnings are of rules that a study does not have."""
        return []

    def by_der(self, name: str) -> dict[Key, float]:
        totals: dict[Key, float] = defaultdict(float)
        for (der, _, day, hour), value in self.table(name, 4).items():
            totals[der, day, hour] += value
        return dict(totals)

    def by_hour(self, name: str) -> dict[Key, float]:
        """Returns what is bought or sold, less the other of the two, as a meter would show it."""
        other = {names.BOUGHT: names.SOLD, names.SOLD: names.BOUGHT}.get(name)
        less = self.table(other, 2) if other else {}
        return {at: max(kw - less.get(at, 0), 0.0) for at, kw in self.table(name, 2).items()}

    @cached_property
    def critical(self) -> list[Label]:
        shares = self.table(names.CRITICAL_SHARE, 1)
        return [bus for bus in self.buses if shares.get((bus,), 0) > 0]

    @cached_property
    def existing(self) -> set[Key]:
        """The sites at which the plan adds nothing to what was installed before."""
        new = [self.table(name, 2) for name in (names.NEW_KW, names.NEW_KWH)]
        return {site for site in self.units if all(t.get(site, 0) <= NO_SIZE for t in new)}

    @property
    def allows_surplus(self) -> bool:
        """Whether the proof of the outages may have served more than the load, across lines."""
        return self.has_outage and bool(self.lines) and self.scalar(names.EXACT_LOADS) == 0

    @property
    def has_plan(self) -> bool:
        """Whether the result holds a plan, which may be to build nothing."""
        return bool(self.document["values"])

    @property
    def has_outage(self) -> bool:
        """Whether the plan must ride through an outage, as in models/ride_through.mgp."""
        return bool(self.members(names.OUTAGE_STEPS))

    def start_of(self, scenario: ScenarioEntry) -> int | None:
        """Returns the hour of the year, from 1, at which a scenario's outage starts, if it says."""
        return self.start_in(scenario["uncertain"])

    def start_in(self, uncertain: Mapping[str, Table]) -> int | None:
        """Returns that hour from the tables of a scenario's uncertain variables."""
        table = uncertain.get(names.BEGINS)
        if table is None or len(table["dims"]) != 1 or not table["value"]:
            return None
        (start,) = table["index"][table["value"].index(max(table["value"]))]
        return start if isinstance(start, int) else None

    def closed_lines(self, scenario: ScenarioEntry) -> list[Line] | None:
        """Returns the lines that are closed in a scenario, or None if it does not say."""
        closed = super().closed_lines(scenario)
        return None if closed is None else [line for line in closed if line not in self.ties]

    def _load(self, scenario: ScenarioEntry, kind: str) -> dict[Key, float]:
        """Returns each bus's critical load at its `load_p` or `load_q`, whatever the hour."""
        share = self.table(names.CRITICAL_SHARE, 1)
        loads = self.table(lib.LOAD_P if kind == "p" else lib.LOAD_Q, 1)
        return {bus: load * share.get(bus, 0.0) for bus, load in loads.items()}

    def when(self, hour: int) -> str:
        """Describes an hour of the year, from 1, by its date if the year is a calendar's."""
        day, clock = divmod(hour - 1, 24)
        hours = self.document["data"].get(names.YEAR_HOURS)
        year = _YEAR_OF_LENGTH.get(len(hours["index"])) if hours else None
        date = datetime.date(year, 1, 1) + datetime.timedelta(day) if year else None
        if self.scalar(names.DAYS_FOLLOW):  # such days may begin in any month
            days = self.members(names.DAYS)
            own = self.table(names.MONTH, 1).get(days[day]) if day < len(days) else None
            date = date if date and date.month == own else None
        named = f"{date.day} {MONTH_NAMES[date.month - 1]}" if date else f"day {day + 1}"
        return f"{named} {clock:02}:00 (hour {hour})"


def microgrid_of(document: Document) -> Microgrid | None:
    """Returns the view of a result of either family of the library, or None for any other."""
    return Study.of(document) or Microgrid.of(document)


def _size(kw: float, kwh: float) -> str:
    sizes = ((kw, "kW"), *[(kwh, "kWh")] * (kwh > NO_SIZE))
    return ", ".join(f"{size:,.0f} {u}" if size >= 10 else f"{size:.2g} {u}" for size, u in sizes)
