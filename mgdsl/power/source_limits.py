"""Works out what a variant lets each source give in a scenario.

Once the plan and the scenario are fixed, a row with one recourse variable is a bound on that
variable. So a generator that fails to start, or a derated battery, is read exactly from the
compiled rows, however the variant words it.
"""

from collections import defaultdict

import numpy as np

from mgdsl.compile.instance import Instance
from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import at_plan
from mgdsl.milp.structure import divided, row_lengths
from mgdsl.power import library as lib
from mgdsl.power.departures import islands_block_name
from mgdsl.power.microgrid import IDLE, Microgrid
from mgdsl.power.variant import Role
from mgdsl.results.schema import Departure, ScenarioEntry, SourceLimit


class SourceLimits:
    """Adds `source_limits` to the scenarios of the plan `x`, if the model has limits of its own."""

    def __init__(self, instance: Instance, grid: Microgrid, x: Floats) -> None:
        self._by: dict[int, list[str]] = defaultdict(list)  # the departures behind each column
        departures = grid.variant.having(Role.SOURCE_LIMIT)
        name = islands_block_name(instance.model)
        if not departures or name is None:
            return
        self._block = block = next(each for each in instance.program.blocks if each.name == name)
        self._system = at_plan(block.recourse, block.rows, x)
        matrix = block.rows.recourse
        self._rows = np.flatnonzero(row_lengths(matrix) == 1)
        self._columns = matrix.indices[matrix.indptr[self._rows]]
        self._coefficients = matrix.data[matrix.indptr[self._rows]]
        self._standing = set(grid.units)
        for each in departures:
            for column in self._columns_of(each):
                self._by[column].append(each["name"])
        self._places = {column: block.recourse.locate(column) for column in sorted(self._by)}

    def _columns_of(self, departure: Departure) -> list[int]:
        block = self._block
        if departure["change"] == "added":
            own = block.rows.flagged(lambda family: family.name == departure["name"])
            return np.unique(self._columns[own[self._rows]]).tolist()
        # A replacement may leave out some of the library's rows, so it bears on every entry.
        names = lib.SOURCE_VARIABLES.intersection(departure["concerns"])
        return np.flatnonzero(block.recourse.flagged(lambda family: family.name in names)).tolist()

    def add_to(self, scenario: ScenarioEntry, u: Floats) -> None:
        """`scenario` is the document's entry for the uncertain values `u`."""
        if not self._by or scenario["block"] != self._block.name:
            return
        rows, recourse, at = self._system.rows, self._block.recourse, self._rows
        used = (self._system.shift @ u)[at]
        low, high = divided(rows.lower[at] - used, rows.upper[at] - used, self._coefficients)
        least, most = recourse.lower.copy(), recourse.upper.copy()
        np.maximum.at(least, self._columns, low)
        np.minimum.at(most, self._columns, high)
        limits = scenario["source_limits"] = list[SourceLimit]()
        for column, (family, key) in self._places.items():
            names = self._by[column]
            empty_site = family.name in lib.DER_VARIABLES and key[:2] not in self._standing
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
