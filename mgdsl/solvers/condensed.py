"""An LP of which the solver holds only the rows that have mattered so far.

Many LPs carry a large part that seldom binds, such as the flows and voltages of a network with room
to spare. The columns that its equations determine are eliminated (`reformulate.elimination`), and
their bounds and inequalities are *lazy*: each joins the solver's LP once a solution violates it. An
optimum that violates none is an optimum of the whole LP, and its duals follow from one more
triangular solve. If this stops paying, or anything is amiss, the solver gets the whole LP.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Columns, Flags, Floats, Indices, Problem, Rows
from mgdsl.milp.structure import components, dot, excess
from mgdsl.reformulate.elimination import Elimination, equations, triangular_pivots
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams

MIN_ROWS = 1000  # a smaller LP is solved in less time than its lazy rows take to check
MAX_EAGER = 0.5  # the largest share of the rows that may be held from the start
PER_FAMILY = 2  # lazy rows that one solution may add from each family
MAX_MISSES = 3  # after this many solves that outgrow their room from the start, the LP stays whole
MAX_GROWTH = 1e4  # of an entry by elimination, which along a chain may be exponential
ROOM = 1.0  # the solver's LP may have this many times the non-zeros of the whole one


def condensed(engine: Engine, problem: Problem, stated: Rows, grades: Indices) -> Handle:
    """Loads an LP, in the condensed form if it is large and many of its rows can be lazy.

    `stated` holds its rows with typical bounds, over those of its first columns that have `grades`.
    The inequalities on a column of grade 1 or 2 are lazy, and one of grade 2 may be eliminated.
    """
    if len(stated) < MIN_ROWS or not (grades == 2).any():
        return engine.open(problem)
    is_equation = equations(stated)
    pivots = triangular_pivots(stated.matrix, is_equation, grades == 2)
    eager = is_equation | (abs(stated.matrix) @ grades == 0)
    eager[pivots[0]] = False
    if len(pivots[0]) == 0 or eager.mean() > MAX_EAGER:
        return engine.open(problem)
    return Condensed(engine, problem, pivots, eager)


class Condensed(Handle):
    """Solves `problem`, whose bounds may change. The eliminated columns must have no cost.

    The rows flagged in `eager` are held from the start. No pivot row may be among them.
    """

    def __init__(
        self, engine: Engine, problem: Problem, pivots: tuple[Indices, Indices], eager: Flags
    ) -> None:
        super().__init__(problem, engine.clock)
        matrix, self._open = problem.rows.matrix, engine.open
        self._map = Elimination(matrix, *pivots)
        # The candidates are the problem's rows, followed by the bounds of the eliminated columns.
        own = eye_array(matrix.shape[1], format="csr")[pivots[1]]
        self._candidates = vstack([matrix, own], format="csr")
        self._largest = MAX_GROWTH * np.abs(matrix.data).max(initial=1.0)
        self._eager = np.flatnonzero(eager)
        # The candidates that share eliminated columns are alike, and few of them need to be held.
        links = abs(self._candidates[:, pivots[1]])
        self._family = components(csr_array(links))[0]
        self._whole: Handle | None = None
        self._misses, self._enough = 0, np.inf
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Lets go of the lazy rows that earlier solutions have violated."""
        self._is_lazy = np.ones(self._candidates.shape[0], dtype=bool)
        self._is_lazy[self._map.rows] = False
        self._rows, self._columns = np.zeros((2, 0), dtype=np.intp)  # those that the solver holds
        self._matrix = csr_array((0, 0))
        # The place of each column in the solver's LP, or -1.
        self._place = np.full(len(self.problem.cost) + len(self._map.rows), -1)
        self._handle: Handle | None = None
        if not self._hold(self._eager):
            self._misses = MAX_MISSES

    def _edit(self, old: Problem, new: Problem) -> None:
        assert new.rows.matrix is old.rows.matrix, "only bounds and costs may change"

    def forget(self) -> None:
        for handle in (self._handle, self._whole):
            if handle:
                handle.forget()

    def bound_beyond(self, enough: float, params: SolveParams) -> Solution:
        """Solves, but only until the optimum is known to be above `enough`.

        The answer is then that of a relaxation: its duals are sound, and its point may break rows.
        """
        self._enough = enough
        try:
            return self.solve(params)
        finally:
            self._enough = np.inf

    def _solve(self, params: SolveParams) -> Solution:
        while self._misses < MAX_MISSES:
            was_fresh = self._handle is None
            if (found := self._solve_lazily(params)) is not None:
                return found
            self._start_afresh()
            if was_fresh:
                self._misses += 1
                break
        self._whole = self._loaded(self._whole, self.problem)
        return self._whole.solve(params)

    def _loaded(self, handle: Handle | None, problem: Problem) -> Handle:
        if handle is None:
            return self._open(problem)
        handle.update(problem)
        return handle

    def _solve_lazily(self, params: SolveParams) -> Solution | None:
        """The solution of the whole LP, or None if it cannot be had in this way."""
        problem, pivots, z = self.problem, self._map.rows, self._map.columns
        rows, columns = problem.rows, problem.columns
        sides = np.append(rows.lower, columns.lower[z]), np.append(rows.upper, columns.upper[z])
        bounds = (
            np.append(columns.lower, rows.lower[pivots]),
            np.append(columns.upper, rows.upper[pivots]),
        )
        cost = np.append(problem.cost, np.zeros(len(pivots)))
        point = np.where(cost > 0, bounds[0], np.where(cost < 0, bounds[1], _resting(*bounds)))
        while True:
            self._handle = self._loaded(self._handle, self._held(sides, bounds, cost))
            found = self._handle.solve(params)
            if found.status in ("infeasible", "limit"):  # fewer rows only make it more feasible
                return Solution(found.status)
            if found.x is None or found.duals is None:
                return None
            point[self._columns] = found.x
            if not np.isfinite(point).all():
                return None
            x = self._map.completed(point)
            beyond = excess(self._candidates @ x, *sides)
            if not (violated := self._is_lazy & (beyond > FEASIBILITY)).any():
                break
            if dot(problem.cost, x) + problem.offset > self._enough:
                beyond[self._is_lazy] = 0.0
                break
            if not self._hold(self._worst(np.flatnonzero(violated), beyond)):
                return None
        if beyond.max(initial=0.0) > 4 * FEASIBILITY:
            return None
        duals = np.zeros(len(beyond))
        duals[self._rows] = found.duals
        duals[pivots] = self._map.pivot_duals(duals @ self._candidates)
        value = dot(problem.cost, x) + problem.offset
        return replace(found, x=x, objective=value, bound=value, duals=duals[: len(rows)])

    def _worst(self, violated: Indices, beyond: Floats) -> Indices:
        """The few most violated candidates of each family."""
        order = violated[np.lexsort((-beyond[violated], self._family[violated]))]
        family = self._family[order]
        return order[np.arange(len(order)) - np.searchsorted(family, family) < PER_FAMILY]

    def _held(
        self, sides: tuple[Floats, Floats], bounds: tuple[Floats, Floats], cost: Floats
    ) -> Problem:
        at, inside = self._rows, self._columns
        names, integer = numbered("held", len(inside)), np.zeros(len(inside), dtype=bool)
        return Problem(
            Columns(bounds[0][inside], bounds[1][inside], names, integer),
            Rows(sides[0][at], sides[1][at], numbered("held", len(at)), self._matrix),
            cost[inside],
        )

    def _hold(self, rows: Indices) -> bool:
        """Gives the solver's LP these candidates and their columns. False if they are too large."""
        room = int(ROOM * self.problem.rows.matrix.nnz) - self._matrix.nnz
        added = self._map.restated(self._candidates[rows], room)
        if added is None or added.nnz > room:
            return False
        if not np.abs(added.data).max(initial=0.0) <= self._largest:
            return False
        new = np.unique(added.indices[self._place[added.indices] < 0])
        self._place[new] = len(self._columns) + np.arange(len(new))
        self._rows, self._columns = np.append(self._rows, rows), np.append(self._columns, new)
        self._is_lazy[rows] = False
        old, width = self._matrix, len(self._columns)
        self._matrix = vstack(
            [
                csr_array((old.data, old.indices, old.indptr), (old.shape[0], width)),
                csr_array(
                    (added.data, self._place[added.indices], added.indptr), (len(rows), width)
                ),
            ],
            format="csr",
        )
        return True


def _resting(lower: Floats, upper: Floats) -> Floats:
    """Where a column with no cost stands while no row holds it: at 0, or else amid its range."""
    nearest = np.clip(0.0, lower, upper)
    with np.errstate(invalid="ignore"):
        centre = (lower + upper) / 2
    return np.where((nearest != 0) & np.isfinite(centre), centre, nearest)
