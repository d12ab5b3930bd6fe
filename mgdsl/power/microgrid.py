"""Reads the plan, the feeder and the islands of each scenario from a result document."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from mgdsl.data.feeders.graph import connected
from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.study.signature import is_study
from mgdsl.power.variant import Role, Variant
from mgdsl.results.document import entries
from mgdsl.results.schema import Document, ScenarioEntry

Line = tuple[Label, Label]
IDLE = 1e-6  # kW; a smaller power is taken to be 0


@dataclass(frozen=True)
class Island:
    """A connected part of the feeder in one scenario, with its load and its units."""

    buses: list[Label]
    need_p: float  # kW of critical load in the scenario, before any is shed
    need_q: float  # kvar
    units: list[tuple[Label, Label]]  # the DER and the bus of each unit in the island


class Microgrid:
    """A view of a result document as a feeder with a plan.

    Make one with `Microgrid.of`, because a model may lack the library's names, or use them for
    something else. For the same reason, a name that is missing reads as empty.

    If the plan is built over several years, the view shows the units and the dispatch of one
    `year`, which is by default the last.
    """

    def __init__(self, document: Document, year: Label | None = None) -> None:
        self.document = document
        self.year = self.years[-1] if year is None and self.years else year
        self._tables: dict[str, dict[Key, float]] = {}

    @classmethod
    def of(cls, document: Document) -> "Microgrid | None":
        """Returns the microgrid of a document, or None if its model is not one."""
        data = document.get("data", {})
        shapes = {lib.BUSES: 1, lib.LINES: 2, lib.DERS: 1, lib.CANDIDATES: 2, lib.POWER: 1}
        fits = all(name in data and len(data[name]["dims"]) == n for name, n in shapes.items())
        return (
            cls(document) if fits and data[lib.BUSES]["index"] and not is_study(document) else None
        )

    @cached_property
    def variant(self) -> Variant:
        """How the model departs from the library."""
        return Variant(self.document)

    @property
    def has_outage(self) -> bool:
        """Whether the model has an outage of several time steps, as in models/outage.mgp."""
        return lib.OUTAGE_STARTS in self.document["data"]

    @cached_property
    def years(self) -> list[Label]:
        """The years of a model such as models/expansion.mgp. Any other model has none."""
        data, values = self.document.get("data", {}), self.document["values"]
        stated = {lib.YEARS, lib.LOAD_LEVEL, lib.DISCOUNT, lib.YEARLY_LIMIT} <= data.keys()
        planned = not values or (lib.STANDING in values and lib.BUILD not in values)
        return [key[0] for key in self.members(lib.YEARS)] if stated and planned else []

    @cached_property
    def yearly(self) -> dict[Label, "Microgrid"]:
        """The view of each of the `years`."""
        return {year: Microgrid(self.document, year) for year in self.years}

    @property
    def level(self) -> float:
        """The load in this view's year, as a multiple of the model's loads."""
        return 1.0 if self.year is None else self.table(lib.LOAD_LEVEL).get((self.year,), 1.0)

    def during(self, scenario: ScenarioEntry) -> "Microgrid":
        """Returns the view of the year in which a scenario happens, or this one if it has none."""
        table = (scenario["uncertain"] | scenario.get("values", {})).get(lib.IN_YEAR)
        flags = entries(table) if table else {}
        return next((view for y, view in self.yearly.items() if flags.get((y,), 0) > 0.5), self)

    def table(self, name: str, width: int | None = None) -> dict[Key, float]:
        """Returns the numbers of a first-stage variable, a let or a parameter, by their keys.

        The table is empty if the model has no such name, or if `width` is given and the name has
        another number of indices.
        """
        if name not in self._tables:
            self._tables[name] = self._of_year(name) if self.years else self._numbers(name)
        table = self._tables[name]
        return table if width is None or len(next(iter(table), ())) == width else {}

    def _of_year(self, name: str) -> dict[Key, float]:
        """Returns this year's numbers, with the name and the indices of the base model."""
        name = lib.STANDING if name == lib.BUILD else name
        numbers = self._numbers(name)
        if name in lib.BY_YEAR:
            return {key[1:]: value for key, value in numbers.items() if key[:1] == (self.year,)}
        if name == lib.DEMAND:
            return {key: value * self.level for key, value in numbers.items()}
        return numbers

    def _numbers(self, name: str) -> dict[Key, float]:
        if values := self.document["values"].get(name):
            return entries(values)
        data = self.document["data"].get(name)
        cells = entries(data) if data else {}
        return {key: value for key, value in cells.items() if not isinstance(value, str)}

    def by_der(self, name: str) -> dict[Key, float]:
        """Returns a variable of the dispatch by DER, day and hour."""
        return self.table(name, 3)

    def by_hour(self, name: str) -> dict[Key, float]:
        """Returns what is bought, sold or shed, by day and hour."""
        return self.table(name, 2)

    def unit(self, name: str) -> str | None:
        """Returns the declared unit of a variable, a let or a parameter, if it has one."""
        table = self.document["values"].get(name) or self.document["data"].get(name)
        return table["unit"] if table else None

    def members(self, name: str) -> list[Key]:
        """Returns the members of a set in their order, or none if the model has no such set."""
        table = self.document["data"].get(name)
        return list(map(tuple, table["index"])) if table else []

    @cached_property
    def buses(self) -> list[Label]:
        return [bus for (bus,) in self.members(lib.BUSES)]

    @cached_property
    def lines(self) -> list[Line]:
        return self.lines_in(lib.LINES)

    @cached_property
    def ties(self) -> list[Line]:
        return self.lines_in(lib.TIES)

    @cached_property
    def substation(self) -> Label | None:
        table = self.document["data"].get(lib.SUBSTATION)
        stated = entries(table).get(()) if table else None
        return next((bus for bus in self.buses if bus == stated), None)

    def buses_in(self, name: str) -> list[Label]:
        """Returns the members of a set that are buses of the feeder."""
        buses = set(self.buses)
        return [key[0] for key in self.members(name) if len(key) == 1 and key[0] in buses]

    def lines_in(self, name: str) -> list[Line]:
        """Returns the members of a set that are pairs of buses of the feeder."""
        buses, keys = set(self.buses), self.members(name)
        return [(key[0], key[1]) for key in keys if len(key) == 2 and buses.issuperset(key)]

    @cached_property
    def critical(self) -> list[Label]:
        return self.buses_in(lib.CRITICAL)

    def size_words(self, der: Label, bus: Label) -> str:
        """Returns the size of what stands at a site, unless its DER's name says that already."""
        return ""

    def fleet_words(self, der: Label) -> str:
        """Describes all that stands of one DER."""
        power = self.table(lib.POWER).get((der,))
        return f"{len(self.built[der])} {der}" + ("" if power is None else f" of {power:,.6g} kW")

    @cached_property
    def built(self) -> dict[Label, list[Label]]:
        """For each DER, the bus of each of its units, whether new or existing."""
        sites: dict[Label, list[Label]] = {der: [] for (der,) in self.members(lib.DERS)}
        for key, count in self.table(lib.BUILD).items():
            if len(key) == 2 and key[0] in sites:
                sites[key[0]] += [key[1]] * round(count)
        return sites

    @cached_property
    def units(self) -> list[tuple[Label, Label]]:
        """The DER and the bus of each installed unit."""
        buses = set(self.buses)
        return [(der, bus) for der, sites in self.built.items() for bus in sites if bus in buses]

    @cached_property
    def unit_counts(self) -> dict[Key, int]:
        """The number of units at each site that has any."""
        return dict(Counter[Key](self.units))

    @cached_property
    def existing(self) -> set[Key]:
        """The sites at which a unit was installed before the plan."""
        return set(self.members(lib.EXISTING_AT)).intersection(self.units)

    @cached_property
    def hardened(self) -> list[Line]:
        """The lines that the plan hardens against faults."""
        chosen = self.table(lib.HARDEN, 2)
        return [line for line in self.lines if chosen.get(line, 0) > 0.5]

    @cached_property
    def built_in(self) -> dict[Key, Label]:
        """The year in which each new unit is built, by its site, if the plan has years."""
        latest_first = reversed(self.yearly.items())
        return {u: y for y, view in latest_first for u in view.units if u not in self.existing}

    @property
    def lists_units(self) -> bool:
        """Whether the result has the library's table of units, even if no site is in it."""
        table = self.document["values"].get(lib.STANDING if self.years else lib.BUILD)
        return table is not None and len(table["dims"]) == 2 + bool(self.years)

    @property
    def has_plan(self) -> bool:
        """Whether the result says where units are built."""
        return self.lists_units and bool(self.table(lib.BUILD, 2))

    def closed_lines(self, scenario: ScenarioEntry) -> list[Line] | None:
        """Returns the lines and ties that are closed in a scenario, or None if it does not say."""
        table = (
            scenario.get("values", {}).get(lib.CLOSED)
            or scenario["uncertain"].get(lib.CLOSED)
            or self.document["values"].get(lib.CLOSED)
        )
        # In an indexed block the loads have a further index, and so those of an island are unknown.
        loads = self.document["data"].get(lib.NEED_P)
        if table is None or len(table["dims"]) != 2 or (loads and len(loads["dims"]) != 1):
            return None
        usual = dict.fromkeys(self.lines, 1) | dict.fromkeys(self.lines_in(lib.OPENED), 0)
        states = entries(table)
        return [
            line for line in [*self.lines, *self.ties] if states.get(line, usual.get(line, 0)) > 0.5
        ]

    def open_lines(self, scenario: ScenarioEntry) -> list[Line]:
        """Returns the lines that are known to be open in a scenario. Ties are not included."""
        closed = self.closed_lines(scenario)
        kept = set(self.lines if closed is None else closed)
        return [line for line in self.lines if line not in kept]

    def islands(self, scenario: ScenarioEntry) -> list[Island]:
        """Returns the islands of a scenario, or none if it does not say which lines are closed."""
        closed = self.closed_lines(scenario)
        if closed is None:
            return []
        need_p, need_q = (self._load(scenario, kind) for kind in "pq")
        groups, units = connected(self.buses, closed), self.during(scenario).units
        return [
            Island(
                group,
                sum(need_p.get((bus,), 0.0) for bus in group),
                sum(need_q.get((bus,), 0.0) for bus in group),
                [unit for unit in units if unit[1] in members],
            )
            for group, members in zip(groups, map(set, groups), strict=True)
        ]

    def _load(self, scenario: ScenarioEntry, kind: str) -> dict[Key, float]:
        """Returns each bus's active ("p") or reactive ("q") load in a scenario, before shedding."""
        tables = scenario["uncertain"] | scenario.get("values", {})

        def values(name: str) -> dict[Key, float]:
            if name not in tables:
                return self.table(name, 1)
            return entries(tables[name]) if len(tables[name]["dims"]) == 1 else {}

        own = self.variant.named(lib.DRAW[kind])
        if own and own["role"] == Role.LOAD and (drawn := values(lib.DRAW[kind])):
            return drawn
        factors = values(lib.LOAD_FACTOR) if self.table(lib.MOST_LOAD_FACTOR) else {}
        level = self.during(scenario).level  # a scenario of a run with no plan holds no factors
        return {bus: load * factors.get(bus, level) for bus, load in values(lib.NEED[kind]).items()}

    def cautions(self) -> list[str]:
        """Returns a warning for each part of the dispatch that cannot be done in practice."""
        buy, sell = self.table(lib.BUY_PRICE), self.table(lib.SELL_PRICE)
        # At equal prices only the difference of imports and exports matters.
        netted = {key for key, price in buy.items() if sell.get(key) == price}
        warnings = []
        for one, other, what in (
            (lib.CHARGE, lib.OUTPUT, "a battery charges and discharges"),
            (lib.BOUGHT, lib.SOLD, "the site buys and sells"),
        ):
            opposite = self._numbers(other)
            both = [k for k, kw in self._numbers(one).items() if min(kw, opposite.get(k, 0)) > IDLE]
            if both := [key for key in both if one != lib.BOUGHT or key[-2:] not in netted]:
                warnings.append(
                    f"{what} at once in {len(both)} hours, first at {list(both[0])}; the library "
                    "forbids that only where its prices reward it. Here it costs nothing, or a "
                    "term that the model adds rewards it"
                )
        return warnings
