"""A problem with tangent cuts in place of its cones, as an LP or MILP solver gets it.

It is a relaxation, so its bounds hold for the problem itself, and so does "infeasible".
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from mgdsl.milp.builder import in_units, numbered, scaled_matrix
from mgdsl.milp.problem import NO_CONES, Columns, Floats, Problem, Rows
from mgdsl.reformulate.scaling.factors import power_of_two
from mgdsl.reformulate.scaling.squares import squares_of
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import Handle, Solution, SolveParams
from mgdsl.solvers.tangents import Tangents

UNIT_STEP = 2.0**8  # units are powers of this, so that they seldom change
MAX_COST = 2.0**16  # a cost that a unit has raised is brought back to this


class Relaxation:
    """The cuts, and a loaded handle for each role in which problems with those cones are solved."""

    def __init__(self, open_: Callable[[Problem, Clock], Handle], clock: Clock) -> None:
        self.clock, self.tangents = clock, Tangents()
        self._open, self._units = open_, np.ones(0)
        self._handles: dict[str, Handle] = {}

    def forget(self) -> None:
        """Unloads the handles, as is needed once rows or columns are added. The cuts stay."""
        self._handles.clear()

    def fit(self, columns: Columns, x: Floats) -> None:
        """Chooses the units of the squares from a solution.

        The program's scaling cannot foresee their values, which span twice as many orders of
        magnitude as the others. The squares of one place in the model share a unit.
        """
        units, squares = np.ones(len(columns)), squares_of(columns)[:, 1]
        for _, where in columns.slices():
            if len(own := squares[(squares >= where.start) & (squares < where.stop)]):
                units[own] = UNIT_STEP ** (np.log(max(x[own].mean(), 1.0)) // np.log(UNIT_STEP))
        if not np.array_equal(units, self._units):
            self._units = units
            self.forget()

    def solve(self, role: str, problem: Problem, params: SolveParams) -> Solution:
        """Solves the relaxation. The problems of one role may differ only in bounds and costs."""
        units = np.pad(self._units, (0, len(problem.cost) - len(self._units)), constant_values=1.0)
        raised = np.abs(problem.cost * units)[units > 1].max(initial=MAX_COST)
        worth = float(power_of_two(raised / MAX_COST))  # of one unit of the solver's objective
        linear = self._linear(problem, units, worth)
        if role in self._handles:
            self._handles[role].update(linear)
        else:
            self._handles[role] = self._open(linear, self.clock)
        start = None if params.start is None else params.start / units
        found = self._handles[role].solve(
            replace(params, absolute_gap=params.absolute_gap / worth, start=start, target=-np.inf)
        )
        return Solution(
            found.status,
            None if found.x is None else found.x * units,
            found.objective * worth,
            found.bound * worth,
            None if found.duals is None else found.duals[: len(problem.rows)] * worth,
        )

    def _linear(self, problem: Problem, units: Floats, worth: float) -> Problem:
        rows, cones = problem.rows, problem.columns.cones
        self.tangents.cover(cones)
        count = len(self.tangents)
        matrix = vstack([rows.matrix, self.tangents.matrix(cones, units)], "csr")
        rows = Rows(
            np.append(rows.lower, np.full(count, -np.inf)),
            np.append(rows.upper, np.zeros(count)),
            (*rows.families, *numbered("tangent", count)),
            scaled_matrix(matrix, np.ones(len(rows) + count), units),
        )
        columns = in_units(replace(problem.columns, cones=NO_CONES), units)
        return Problem(columns, rows, problem.cost * units / worth, problem.offset / worth)
