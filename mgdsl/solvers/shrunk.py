"""A handle that scales a problem with huge numbers down to the sizes that solvers are built for.

The program's scaling makes the smallest quantities count. That can leave the largest so large that
a solver's absolute tolerances lie below their rounding error, and two solvers may then make the
same mistake. This scaling errs the other way. It gives `confirmation` an independent opinion, whose
solutions must be checked.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import in_units, scaled_matrix
from mgdsl.milp.problem import Problem
from mgdsl.milp.structure import row_maxima
from mgdsl.reformulate.scaling.factors import power_of_two
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import Handle, Solution, SolveParams

# Entries and the bounds of continuous columns are scaled down to about this size, at which the
# rounding error of their products is below the feasibility tolerance.
MAX_MAGNITUDE = 2.0**12


class Shrunk(Handle):
    """Loads the scaled-down problem anew for each solve, and gives no duals."""

    def __init__(self, open_: Callable[[Problem], Handle], problem: Problem, clock: Clock) -> None:
        super().__init__(problem, clock)
        self._open = open_

    def _edit(self, old: Problem, new: Problem) -> None:
        """Nothing is held between solves."""

    def _solve(self, params: SolveParams) -> Solution:
        problem, rows, columns = self.problem, self.problem.rows, self.problem.columns
        reach = np.where(columns.integer | np.isinf(columns.reach), 0.0, columns.reach)
        unit = power_of_two(np.maximum(reach / MAX_MAGNITUDE, 1.0))
        largest = row_maxima(rows.matrix, np.abs(rows.matrix.data) * unit[rows.matrix.indices])
        by = 1 / power_of_two(np.maximum(largest / MAX_MAGNITUDE, 1.0))
        matrix = scaled_matrix(rows.matrix, by, unit)
        shrunk = Problem(
            in_units(columns, unit),
            replace(rows, lower=rows.lower * by, upper=rows.upper * by, matrix=matrix),
            problem.cost * unit,
            problem.offset,
        )
        found = self._open(shrunk).solve(params)
        return replace(found, x=None if found.x is None else found.x * unit, duals=None)
