"""Reads the operating points of a scenario, which are the input of the AC check.

An operating point is one island at one time, with its loads and the output of each source. The time
is the instant of adequacy, or a step of an outage.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.checks.required_names import Entries, tables_of
from mgdsl.power.microgrid import Island, Line, Microgrid
from mgdsl.power.source_capacity import GRID, SourceCapacity, grid_forming, live_substation
from mgdsl.results.document import entries
from mgdsl.results.schema import ScenarioEntry

NEGLIGIBLE = 1e-4  # kW, kvar
GRID_NAME = "the grid"


@dataclass(frozen=True)
class Source:
    """All the units at one site, or the substation, at one operating point."""

    name: Label
    bus: Label
    planned: complex  # kW and kvar in the linear model
    most: complex  # what its rating, the weather, its energy and the model's own limits allow
    forms: bool  # True if it is grid-forming and in service
    least: complex = complex(-np.inf, -np.inf)
    kva: float = np.inf  # of its inverter
    room: complex | None = None  # what it may add for the losses, if not all up to `most`


@dataclass(frozen=True)
class OperatingPoint:
    """One island at one time. The first source is the slack source, which holds the voltage.

    Points that compare equal have the same power flow, so that it is solved only once.
    """

    buses: tuple[Label, ...]
    lines: tuple[Line, ...]
    loads: tuple[complex, ...]
    sources: tuple[Source, ...]
    met: bool  # True if the scenario is feasible in the linear model
    step: int | None = field(compare=False)  # of an outage; None for the instant of adequacy
    voltages: tuple[float, ...] = field(compare=False)  # in the linear model
    set_point: float | None = None  # the slack source's voltage, if that is not free to move


class PointReader:
    """Reads the operating points of a plan's scenarios, one scenario at a time."""

    def __init__(self, grid: Microgrid) -> None:
        self._grid, self._data = grid, tables_of(grid)
        self._forming, self._generators = grid_forming(grid), set(grid.members(lib.GENERATORS))
        self._renewables = set(grid.members(lib.RENEWABLES))
        self._fed = live_substation(grid)[0]
        self._scenario: dict[str, Entries[float]] = {}
        self._limits = SourceCapacity(grid, None)
        self.unread: set[str] = set()  # the model's own limits that could not be followed

    def points(self, scenario: ScenarioEntry) -> Iterator[OperatingPoint]:
        """Yields a scenario's operating points, leaving out those in which no load is served."""
        tables = scenario["uncertain"] | scenario["values"]
        self._scenario = {name: Entries(name, entries(table)) for name, table in tables.items()}
        self._limits = SourceCapacity(self._grid, scenario)
        self.unread |= self._limits.unread()
        closed = self._grid.closed_lines(scenario) or []
        for island in self._grid.islands(scenario):
            inside = set(island.buses)
            lines = tuple(line for line in closed if line[0] in inside)
            for step in [None, *self._steps]:
                loads = self._loads(island, step)
                if any(abs(load) > NEGLIGIBLE for load in loads):
                    voltages = tuple(self._at(lib.VOLTAGE, (bus,), step) for bus in island.buses)
                    sources, met = self._sources(island, step), scenario["feasible"]
                    yield OperatingPoint(
                        tuple(island.buses), lines, loads, sources, met, step, voltages
                    )

    @property
    def _steps(self) -> list[int]:
        steps = self._grid.members(lib.OUTAGE_STEPS) if lib.STEP_P_DER in self._scenario else []
        return [int(step) for (step,) in steps]

    def _table(self, name: str) -> Entries[float]:
        return self._scenario.get(name) or self._data(name)

    def _at(self, name: str, key: Key, step: int | None) -> float:
        """Returns a variable's value at the instant of adequacy, or its counterpart's in a step."""
        if step is None:
            return self._table(name)[key]
        return self._table(lib.IN_STEPS[name])[*key, step]

    def _power(self, names: dict[str, str], key: Key, step: int | None) -> complex:
        return _rounded_power(self._at(names["p"], key, step), self._at(names["q"], key, step))

    def _loads(self, island: Island, step: int | None) -> tuple[complex, ...]:
        shape = 1.0 if step is None else self._table(lib.STEP_SHAPE)[step,]
        return tuple(shape * self._power(lib.DRAW, (bus,), None) for bus in island.buses)

    def _sources(self, island: Island, step: int | None) -> tuple[Source, ...]:
        """Returns an island's sources, with the one best suited to be the slack source first."""

        def rank(source: Source) -> tuple[bool, bool, bool, bool, float]:
            key = (source.name,)
            running = source.forms or source.most.real > NEGLIGIBLE
            if source is substation:
                return source.forms, running, True, True, 0.0
            return source.forms, running, False, key in self._generators, self._data(lib.POWER)[key]

        substation, sources = None, [self._unit(unit, step) for unit in dict.fromkeys(island.units)]
        if self._fed is not None and self._fed in island.buses:
            most = _rounded_power(*(self._limits.most(kind, GRID, step) for kind in "pq"))
            planned, live = (
                self._power(lib.GRID_OUTPUT, GRID, step),
                not self._limits.is_out(GRID, step),
            )
            sources.append(substation := Source(GRID_NAME, self._fed, planned, most, live))
        return tuple(sorted(sources, key=rank, reverse=True))

    def _unit(self, unit: tuple[Label, Label], step: int | None) -> Source:
        """Returns the source that all the units of one DER at one bus form."""
        der, planned, limits = unit[:1], self._power(lib.DER_OUTPUT, unit, step), self._limits
        most, out = limits.most("p", unit, step), limits.is_out(unit, step)
        if step is not None:
            available = self._table(lib.AVAILABLE)[*der, step]
            if step not in limits.limits("p", unit):
                most = self._grid.unit_counts[unit] * self._data(lib.POWER)[der] * available
            if der in self._renewables and available == 0:
                out = False  # it lacks sun or wind, which is no failure
            most = min(most, planned.real + self._spare(unit))
        forms = unit[0] in self._forming and not out
        return Source(*unit, planned, _rounded_power(most, limits.most("q", unit, step)), forms)

    def _spare(self, unit: tuple[Label, Label]) -> float:
        """Returns the kW that a site could add in every step before its fuel or charge runs out."""
        der, hours, count = unit[:1], self._data(lib.STEP)[()], self._grid.unit_counts[unit]
        outputs = [self._at(lib.P_DER, unit, step) for step in self._steps]
        if der in self._data(lib.FUEL_LIMIT):
            left = count * self._data(lib.FUEL_LIMIT)[der] - hours * sum(outputs)
        elif der in self._data(lib.OUTAGE_CHARGE):
            capacity, efficiency = (
                count * self._data(lib.ENERGY)[der],
                self._data(lib.EFFICIENCY)[der],
            )
            levels = [self._data(lib.OUTAGE_CHARGE)[der] * capacity]
            for kw in outputs:
                used = hours * max(kw / efficiency, kw * efficiency)
                levels.append(min(levels[-1] - used, capacity))
            left = efficiency * (min(levels[1:]) - self._data(lib.MIN_CHARGE)[der] * capacity)
        else:
            return float("inf")
        return max(left, 0.0) / (hours * len(outputs))


def _rounded_power(active: float, reactive: float) -> complex:
    """Returns a complex power without the solver's noise, so that equal points compare equal."""
    return complex(round(active, 7), round(reactive, 7))
