"""The plan, the feeder and the islands of each scenario, read from a result's document."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mgdsl.labels import Key, Label
from mgdsl.power.variant import Role, Variant
from mgdsl.results.document import entries
from mgdsl.results.schema import Document, ScenarioEntry

Line = tuple[Label, Label]
IDLE = 1e-6  # kW


@dataclass(frozen=True)
class Island:
    buses: list[Label]
    need_p: float  # kW of critical load in the scenario, before any is shed
    need_q: float  # kvar
    units: list[tuple[Label, Label]]  # the DERs built in it, each with its bus


class Microgrid:
    """Use `Microgrid.of`, since any model may lack the library's names or use them otherwise."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._tables: dict[str, dict[Key, Any]] = {}

    @classmethod
    def of(cls, document: Document) -> "Microgrid | None":
        data = document.get("data", {})
        shapes = {"buses": 1, "lines": 2, "ders": 1, "candidates": 2, "power": 1}
        fits = all(name in data and len(data[name]["dims"]) == n for name, n in shapes.items())
        return cls(document) if fits and data["buses"]["index"] else None

    @cached_property
    def variant(self) -> Variant:
        """How the model departs from the library."""
        return Variant(self.document)

    @property
    def has_outage(self) -> bool:
        return "outage_starts" in self.document["data"]

    def table(self, name: str, width: int | None = None) -> dict[Key, Any]:
        """A variable, a let or a parameter. It is empty if the model has no such name, or if the
        name has another number of indices than `width`."""
        if name not in self._tables:
            values, data = self.document["values"].get(name), self.document["data"].get(name)
            self._tables[name] = entries(values) if values else entries(data) if data else {}
        table = self._tables[name]
        return table if width is None or len(next(iter(table), ())) == width else {}

    def unit(self, name: str) -> str | None:
        table = self.document["values"].get(name) or self.document["data"].get(name)
        return table["unit"] if table else None

    def members(self, name: str) -> list[Key]:
        table = self.document["data"].get(name)
        return list(map(tuple, table["index"])) if table else []

    @cached_property
    def buses(self) -> list[Label]:
        return [bus for (bus,) in self.members("buses")]

    @cached_property
    def lines(self) -> list[Line]:
        return self.lines_in("lines")

    @cached_property
    def ties(self) -> list[Line]:
        return self.lines_in("ties")

    @cached_property
    def substation(self) -> Label | None:
        bus = self.table("substation", 0).get(())
        return bus if bus in self.buses else None

    def buses_in(self, name: str) -> list[Label]:
        buses = set(self.buses)
        return [key[0] for key in self.members(name) if len(key) == 1 and key[0] in buses]

    def lines_in(self, name: str) -> list[Line]:
        buses, keys = set(self.buses), self.members(name)
        return [(key[0], key[1]) for key in keys if len(key) == 2 and buses.issuperset(key)]

    @cached_property
    def built(self) -> dict[Label, list[Label]]:
        """For each DER, the buses at which one is built."""
        sites: dict[Label, list[Label]] = {der: [] for (der,) in self.members("ders")}
        for key, count in self.table("build").items():
            if len(key) == 2 and key[0] in sites:
                sites[key[0]] += [key[1]] * round(count)
        return sites

    @cached_property
    def units(self) -> list[tuple[Label, Label]]:
        """Each DER that stands, with its bus."""
        buses = set(self.buses)
        return [(der, bus) for der, sites in self.built.items() for bus in sites if bus in buses]

    @cached_property
    def unit_counts(self) -> dict[Key, int]:
        """How many units stand at each site, which is a DER and a bus."""
        return dict(Counter[Key](self.units))

    @cached_property
    def existing(self) -> set[Key]:
        """Those of `units` that stood before the plan."""
        return set(self.members("existing_at")).intersection(self.units)

    @cached_property
    def hardened(self) -> list[Line]:
        chosen = self.table("harden", 2)
        return [line for line in self.lines if chosen.get(line, 0) > 0.5]

    @property
    def has_plan(self) -> bool:
        return "build" in self.document["values"] and bool(self.table("build", 2))

    def closed_lines(self, scenario: ScenarioEntry) -> list[Line] | None:
        """Lines and ties. None if the scenario does not say."""
        table = (
            scenario.get("values", {}).get("closed")
            or scenario["uncertain"].get("closed")
            or self.document["values"].get("closed")
        )
        if table is None or len(table["dims"]) != 2:
            return None
        usual = dict.fromkeys(self.lines, 1) | dict.fromkeys(self.lines_in("opened"), 0)
        states = entries(table)
        return [
            line for line in [*self.lines, *self.ties] if states.get(line, usual.get(line, 0)) > 0.5
        ]

    def open_lines(self, scenario: ScenarioEntry) -> list[Line]:
        closed = self.closed_lines(scenario)
        kept = set(self.lines if closed is None else closed)
        return [line for line in self.lines if line not in kept]

    def islands(self, scenario: ScenarioEntry) -> list[Island]:
        closed = self.closed_lines(scenario)
        if closed is None:
            return []
        need_p, need_q = (self._load(scenario, kind) for kind in "pq")
        groups = connected(self.buses, closed)
        return [
            Island(
                group,
                sum(need_p.get((bus,), 0.0) for bus in group),
                sum(need_q.get((bus,), 0.0) for bus in group),
                [unit for unit in self.units if unit[1] in members],
            )
            for group, members in zip(groups, map(set, groups), strict=True)
        ]

    def _load(self, scenario: ScenarioEntry, kind: str) -> dict[Key, float]:
        """Each bus's active ("p") or reactive ("q") load in a scenario, before any is shed."""
        tables = scenario["uncertain"] | scenario.get("values", {})

        def values(name: str) -> dict[Key, float]:
            return entries(tables[name]) if name in tables else self.table(name)

        own = self.variant.named(f"{kind}_draw")
        if own and own["role"] == Role.LOAD and (drawn := values(f"{kind}_draw")):
            return drawn
        factors = values("load_factor") if self.table("most_load_factor") else {}
        return {bus: load * factors.get(bus, 1.0) for bus, load in values(f"need_{kind}").items()}

    def cautions(self) -> list[str]:
        """What is in the plan, yet cannot be done in practice."""
        buy, sell = self.table("buy_price"), self.table("sell_price")
        # At equal prices only the difference of imports and exports matters.
        netted = {key for key, price in buy.items() if sell.get(key) == price}
        warnings = []
        for one, other, what in (
            ("charge", "output", "a battery charges and discharges"),
            ("bought", "sold", "the site buys and sells"),
        ):
            opposite = self.table(other)
            both = [k for k, kw in self.table(one).items() if min(kw, opposite.get(k, 0)) > IDLE]
            if both := [key for key in both if key not in netted]:
                warnings.append(
                    f"{what} at once in {len(both)} hours, first at {list(both[0])}; the library "
                    "forbids that only where its prices reward it. Here it costs nothing, or a "
                    "term that the model adds rewards it"
                )
        return warnings


def neighbours_of(buses: list[Label], lines: list[Line]) -> dict[Label, list[Label]]:
    neighbours: dict[Label, list[Label]] = {bus: [] for bus in buses}
    for i, j in lines:
        neighbours[i].append(j)
        neighbours[j].append(i)
    return neighbours


def connected(buses: list[Label], lines: list[Line]) -> list[list[Label]]:
    neighbours = neighbours_of(buses, lines)
    leader: dict[Label, Label] = {}
    groups: dict[Label, list[Label]] = {}
    for bus in buses:
        pending = [] if bus in leader else [bus]
        while pending:
            here = pending.pop()
            leader[here] = bus
            pending += [other for other in neighbours[here] if other not in leader]
        groups.setdefault(leader[bus], []).append(bus)
    return list(groups.values())
