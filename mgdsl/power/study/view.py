"""Reads the sizes, the feeder and the outages of a study from a result document."""

from functools import cached_property

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import Line, Microgrid
from mgdsl.power.study import names
from mgdsl.results.document import entries
from mgdsl.results.schema import Document, ScenarioEntry

NO_SIZE = 1e-4  # kW or kWh; a smaller size is the solver's way of saying 0

# A model is a study if it has these sets and parameters, each with this many indices.
SIGNATURE = {
    lib.BUSES: 1,
    lib.LINES: 2,
    lib.DERS: 1,
    names.PLANTS: 2,
    names.NEW_SITES: 2,
    names.MAY_BUILD: 0,
    names.RESILIENT: 0,
    names.POWER_WORTH: 0,
    names.MONTH_DAYS: 2,
    names.CHECKED_HOURS: 2,
}


class Study(Microgrid):
    """A view of a result document as a study, as models/study.mgp states one.

    Make one with `Study.of`. As in a `Microgrid`, a name that is missing reads as empty. A unit is
    a plant here: a DER at a bus, of whatever size.
    """

    @classmethod
    def of(cls, document: Document) -> "Study | None":
        """Returns the study of a document, or None if its model is not one."""
        data = document.get("data", {})
        fits = all(name in data and len(data[name]["dims"]) == n for name, n in SIGNATURE.items())
        return cls(document) if fits and data[lib.BUSES]["index"] else None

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

    @cached_property
    def size_kw(self) -> dict[Key, float]:
        """The power at each site, new and existing together. Without a plan, what exists."""
        return self.table(names.SIZE_KW, 2) or self.table(names.EXISTING_KW, 2)

    @cached_property
    def size_kwh(self) -> dict[Key, float]:
        """The storage at each site, in the same way."""
        return self.table(names.SIZE_KWH, 2) or self.table(names.EXISTING_KWH, 2)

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

    @cached_property
    def existing(self) -> set[Key]:
        """The sites at which the plan adds nothing to what was installed before."""
        new = [self.table(name, 2) for name in (names.NEW_KW, names.NEW_KWH)]
        return {site for site in self.units if all(t.get(site, 0) <= NO_SIZE for t in new)}

    @property
    def has_plan(self) -> bool:
        """Whether the result holds a plan, which may be to build nothing."""
        return names.BOUGHT in self.document["values"]

    @property
    def has_outage(self) -> bool:
        """Whether the plan must ride through an outage, as in models/ride_through.mgp."""
        return bool(self.members(names.OUTAGE_STEPS))

    def start_of(self, scenario: ScenarioEntry) -> int | None:
        """Returns the hour of the year, from 1, at which a scenario's outage starts, if it says."""
        table = scenario["uncertain"].get(names.BEGINS)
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

    def cautions(self) -> list[str]:
        """The paper's warnings do not apply to a study."""
        return []
