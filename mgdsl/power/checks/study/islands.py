"""The islands of a study's plan: their buses, lines, critical loads and plants."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mgdsl.data.feeders.graph import connected, parents_from
from mgdsl.labels import Label
from mgdsl.milp.problem import Flags, Floats
from mgdsl.power import library as lib
from mgdsl.power.checks.power_flow import KVA, Complexes
from mgdsl.power.checks.required_names import tables_of
from mgdsl.power.microgrid import Line
from mgdsl.power.study import names
from mgdsl.power.study.view import Study

Site = tuple[Label, Label]  # a DER and its bus


@dataclass(frozen=True)
class Plant:
    """All the equipment of one DER at one bus."""

    site: Site
    kind: str  # the set that holds its DER: generators, renewables or storage
    kw: float
    kva: float  # of its inverter; infinite for a generator
    gives: float  # the most kvar
    absorbs: float
    forms: bool
    # The kWh that it can deliver when full: from a tank, or from a battery down to its minimum.
    energy: float = np.inf
    floor: float = 0.0  # the kWh that must stay in a battery
    discharging: float = 1.0  # the efficiency
    round_trip: float = 0.0

    def deliverable(self, held: Floats) -> Floats:
        """Returns the kWh that a battery can deliver if it holds this many."""
        return np.clip((held - self.floor) * self.discharging, 0.0, self.energy)


@dataclass(frozen=True, eq=False)
class Island:
    """A connected part of the feeder. Its first plant is the one best suited to hold the voltage.

    Each row of `below` stands for a line, and flags the buses that it joins to the `root`.
    """

    feeder: "Feeder"
    buses: tuple[Label, ...]
    lines: tuple[Line, ...]
    plants: tuple[Plant, ...]
    root: Label

    @cached_property
    def critical(self) -> Complexes:
        """Each bus's critical kW and kvar, which the shape of its meter multiplies."""
        return np.array([self.feeder.critical[bus] for bus in self.buses], dtype=complex)

    @cached_property
    def is_formed(self) -> bool:
        """Whether its grid-forming plants are as large as the study asks."""
        forming = sum(each.kw for each in self.plants if each.forms)
        asked = self.feeder.study.table(names.FORMING_KW, 1)
        if not asked:
            return forming > 0
        return forming >= (1 - 1e-5) * sum(asked.get((bus,), 0.0) for bus in self.buses)

    @cached_property
    def below(self) -> Floats:
        parents = parents_from([self.root], self.lines)
        place = {bus: number for number, bus in enumerate(self.buses)}
        beyond = np.eye(len(self.buses))
        for bus, parent in reversed(parents.items()):
            if parent is not None:
                beyond[place[parent]] += beyond[place[bus]]
        return beyond[[place[j if parents[j] == i else i] for i, j in self.lines]]

    @cached_property
    def places(self) -> list[int]:
        """The position of each plant's bus among the buses."""
        return [self.buses.index(each.site[1]) for each in self.plants]

    @cached_property
    def impedances(self) -> Complexes:
        """Of each line, in per unit for each kVA."""
        r, x, kv = map(self.feeder.data, (lib.RESISTANCE, lib.REACTANCE, lib.BASE_VOLTAGE))
        ohms = [complex(r[at], x[at]) / kv[at[:1]] ** 2 for at in self.lines]
        return np.array(ohms, dtype=complex) / KVA

    @cached_property
    def ratings(self) -> Floats:
        return np.array([self.feeder.data(lib.RATING)[line] for line in self.lines], dtype=float)

    def column(self, name: str) -> Floats:
        """Returns one field of the plants, with a row for each."""
        return np.array([getattr(each, name) for each in self.plants], float).reshape(-1, 1)

    def are(self, kind: str) -> Flags:
        """Flags the plants of one kind."""
        return np.array([each.kind == kind for each in self.plants], dtype=bool)


class Feeder:
    """A study's feeder with the plants of its plan."""

    def __init__(self, study: Study) -> None:
        self.study, self.data = study, tables_of(study)
        p, q, share = map(self.data, (lib.LOAD_P, lib.LOAD_Q, names.CRITICAL_SHARE))
        self.loads = {bus: complex(p[bus,], q[bus,]) for bus in study.buses}
        self.critical = {bus: share[bus,] * load for bus, load in self.loads.items()}
        known: dict[object, Label] = {each: each for each in study.labels(names.METERS)}
        self.meters = {key[0]: known[each] for key, each in study.labelled(names.METER).items()}
        self.margin = self.data(names.LOSS_MARGIN)[()]
        weights = (self.data(name).values() for name in (names.P_WEIGHT, names.Q_WEIGHT))
        # Each side of the polygon of apparent power, as its weights on |kW| and on |kvar|.
        self.sides = list(zip(*weights, strict=True))
        self.plants = sorted(map(self._plant, study.units), key=_slack_rank, reverse=True)
        self._islands: dict[tuple[Label, ...], Island] = {}

    def band(self, on_grid: bool) -> tuple[float, float]:
        """Returns the lowest and the highest voltage allowed, on the grid or in islands."""
        ends = names.GRID_LOWEST, names.GRID_HIGHEST
        if not on_grid and self.study.has_outage:
            ends = names.ISLAND_LOWEST, names.ISLAND_HIGHEST
        return self.data(ends[0])[()], self.data(ends[1])[()]

    def whole(self, root: Label | None = None) -> Island:
        """Returns the whole feeder, whose voltage is held at `root` or else by its first plant."""
        return self._island(self.study.buses, self.study.lines, root)

    def islands(self, closed: Sequence[Line]) -> list[Island]:
        """Returns the islands that have critical load when just these lines are closed.

        Branches with no critical load and no plant carry nothing, and are left out. Islands that
        are then equal are the same object.
        """
        used = {bus for bus, load in self.critical.items() if load}
        used |= {each.site[1] for each in self.plants}
        lines, before = list(closed), -1
        while len(lines) != before:
            before, ends = len(lines), Counter(bus for line in lines for bus in line)
            lines = [line for line in lines if all(ends[bus] > 1 or bus in used for bus in line)]
        groups = map(tuple, connected(self.study.buses, lines))
        loaded = [group for group in groups if any(self.critical[bus] for bus in group)]
        for group in loaded:
            if group not in self._islands:
                self._islands[group] = self._island(group, lines, None)
        return [self._islands[group] for group in loaded]

    def _island(self, buses: Sequence[Label], lines: Sequence[Line], root: Label | None) -> Island:
        inside = set(buses)
        plants = tuple(each for each in self.plants if each.site[1] in inside)
        if root is None:
            root = plants[0].site[1] if plants else buses[0]
        return Island(self, tuple(buses), tuple(e for e in lines if e[0] in inside), plants, root)

    def _plant(self, site: Site) -> Plant:
        study, data, der = self.study, self.data, site[:1]
        kinds = names.GENERATORS, names.STORAGE, names.RENEWABLES
        kind, kw = next(k for k in kinds if der in study.members(k)), study.size_kw.get(site, 0.0)
        kva = np.inf if kind == names.GENERATORS else data(names.KVA_RATIO)[der] * kw
        kvar = data(names.KVAR_GIVEN)[der] * kw, data(names.KVAR_ABSORBED)[der] * kw
        forms = kind != names.RENEWABLES
        if names.GRID_FORMING in study.document["data"]:
            forms = der in study.members(names.GRID_FORMING)
        common = site, kind, kw, kva, *kvar, forms and kw > 0
        if kind == names.STORAGE:
            kwh, out = study.size_kwh.get(site, 0.0), data(names.DISCHARGE_EFFICIENCY)[der]
            floor, into = data(names.MIN_CHARGE)[der] * kwh, data(names.CHARGE_EFFICIENCY)[der]
            return Plant(*common, (kwh - floor) * out, floor, out, into * out)
        if kind == names.GENERATORS and (rate := data(names.FUEL_RATE)[der]) > 0:
            return Plant(*common, (self._fuel(site) or np.inf) / rate)
        return Plant(*common)

    def _fuel(self, site: Site) -> float:
        """Returns the litres at a site, or 0 for no limit. With no tanks, it is a year's supply."""
        if names.TANK in self.study.document["data"]:
            return self.data(names.TANK)[site[:1]]
        sizes = self.study.size_kw
        total = sum(kw for key, kw in sizes.items() if key[0] == site[0])
        return self.data(names.YEARLY_FUEL)[site[:1]] * sizes[site] / total


def _slack_rank(plant: Plant) -> tuple[bool, bool, float]:
    return plant.forms, plant.kind == names.GENERATORS, plant.kw
