"""Derives from the compiled rows what a variant lets each source give in a scenario.

Once the plan and the scenario are fixed, a row with one recourse variable is a bound on that
variable. So a generator that fails to start, or a derated battery, is read exactly, however the
variant states it. The bounds are stored in the result, where `source_capacity.py` reads them.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mgdsl.compile.instance import Instance
from mgdsl.milp.builder import rows_at
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import at_plan
from mgdsl.milp.structure import row_lengths, singletons_as_bounds
from mgdsl.power import library as lib
from mgdsl.power.departures import islands_block_name
from mgdsl.power.microgrid import IDLE, Microgrid
from mgdsl.power.variant import Role
from mgdsl.results.schema import Departure, ScenarioEntry, SourceLimit


class SourceLimits:
    """Adds `source_limits` to the scenarios of the plan `x`, if the model has its own limits."""

    def __init__(self, instance: Instance, grid: Microgrid, x: Floats) -> None:
        self._by: dict[int, list[str]] = defaultdict(list)  # the departures behind each column
        departures = grid.variant.having(Role.SOURCE_LIMIT)
        name = islands_block_name(instance.model)
        if not departures or name is None:
            return
        self._block = block = next(each for each in instance.program.blocks if each.name == name)
        system = at_plan(block.recourse, block.rows, x)
        self._singletons = np.flatnonzero(row_lengths(system.rows.matrix) == 1)
        self._rows = rows_at(system.rows, self._singletons)
        self._shift = system.shift[self._singletons]
        self._installed = set(grid.units)
        for each in departures:
            for column in self._columns_of(each):
                self._by[column].append(each["name"])
        self._places = {column: block.recourse.locate(column) for column in sorted(self._by)}

    def _columns_of(self, departure: Departure) -> list[int]:
        """Returns the recourse columns whose bounds a departure may change."""
        block = self._block
        if departure["change"] == "added":
            own = block.rows.flagged(lambda family: family.name == departure["name"])
            return np.unique(self._rows.matrix.indices[own[self._singletons]]).tolist()
        # A replacement may leave out some of the library's rows, so it bears on every entry.
        names = lib.SOURCE_VARIABLES.intersection(departure["concerns"])
        return np.flatnonzero(block.recourse.flagged(lambda family: family.name in names)).tolist()

    def add_to(self, scenario: ScenarioEntry, u: Floats) -> None:
        """Adds the limits to `scenario`, the document's entry for the uncertain values `u`."""
        if not self._by or scenario["block"] != self._block.name:
            return
        used, recourse = self._shift @ u, self._block.recourse
        rows = replace(self._rows, lower=self._rows.lower - used, upper=self._rows.upper - used)
        bounds = singletons_as_bounds(Problem(recourse, rows, np.zeros(len(recourse)))).columns
        least, most = bounds.lower, bounds.upper
        limits = scenario["source_limits"] = list[SourceLimit]()
        for column, (family, key) in self._places.items():
            names = self._by[column]
            empty_site = family.name in lib.DER_VARIABLES and key[:2] not in self._installed
            if not (empty_site and max(abs(least[column]), abs(most[column])) <= IDLE):
                limits.append(
                    {
                        "name": family.name,
                        "index": list(key),
                        "least": _finite(least[column]),
                        "most": _finite(most[column]),
                        "by": names,
                    }
                )


def _finite(bound: float) -> float | None:
    return round(float(bound), 7) + 0.0 if np.isfinite(bound) else None
