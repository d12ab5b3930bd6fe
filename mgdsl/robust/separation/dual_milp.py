"""The exact search for a scenario in which a system fails, or the proof that there is none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import columns_at, relaxed, rows_at
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import System
from mgdsl.milp.structure import components, grouped, row_lengths
from mgdsl.reformulate.presolve import presolve
from mgdsl.reformulate.rlt import RltLimits
from mgdsl.reformulate.separation_problem import separation_problem
from mgdsl.robust.uncertainty_set import PreparedSet
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import Solution, SolveParams

MAX_PARTS = 64  # independent parts beyond this many are searched in groups
MAX_FOUND = 8
RLT = RltLimits(12_000, 400_000)
TRIAL_NODES = 500
LIFTED_TRIAL_NODES = 100  # each is dearer, and a search that is cut short starts anew
WIDE = 24  # uncertain columns
MANY_PATTERNS = 4000  # non-zeros in all their duals, and 200 for each search that found one
CHEAP_LIFT = 10  # times the non-zeros
ANY_VIOLATION = 10.0  # a gap at which the search ends on any violation of substance


class Stalled(Exception):
    """The search is proving long, and the set is small enough to be listed instead."""


class Unsettled(Exception):
    """The solver could not close the search at this tolerance."""


class Separator:
    def __init__(
        self, engine: Engine, uncertainty: PreparedSet, fast: bool, listable: Callable[[], bool]
    ) -> None:
        self._engine, self._uncertainty, self._fast, self._listable = (
            engine,
            uncertainty,
            fast,
            listable,
        )
        self._lift: bool | None = None if fast else False  # None until a trial has decided

    def find(self, systems: Sequence[System], tolerance: float, shrink: bool) -> list[Floats]:
        """Scenarios in which all the systems fail.

        An empty list proves that in each scenario some system has a solution whose rows miss by at
        most twice the tolerance in all.
        """
        if shrink:
            box = self._uncertainty.problem.columns
            systems = [presolve(system, box.lower, box.upper) for system in systems]
        if any(len(system.rows) == 0 for system in systems):
            return []
        if len(systems) > 1 or not (self._fast or len(systems[0].columns) == 0):
            return self._search(systems, tolerance)
        found = list(self._against_static_rows(systems[0], tolerance))
        for part in _independent_parts(systems[0]):
            if len(found) >= MAX_FOUND:
                break
            found += self._search([part], tolerance)
        return found

    def deepest(self, system: System) -> list[Floats]:
        """The scenario with the most violation, or the worst one met if the search is long."""
        problem, _ = self._formulation([system])
        found = self._attempt(problem, SolveParams(gap=1e-6, nodes=20 * TRIAL_NODES))
        return [] if found.x is None else [self._scenario(found.x)]

    def _stall(self) -> None:
        if self._fast and self._listable():
            raise Stalled

    def _scenario(self, solution: Floats) -> Floats:
        encoding = self._uncertainty.encoding
        v = solution[: len(encoding.problem.columns)]
        return self._uncertainty.scenario(encoding.offset + encoding.basis @ v)

    def _against_static_rows(self, system: System, tolerance: float) -> Iterator[Floats]:
        """A row with no recourse needs no dual: its worst case is linear."""
        rows = system.rows
        for i in np.flatnonzero(row_lengths(rows.matrix) == 0):
            direction = system.shift[[i]].toarray()[0]
            for sign, side in ((1.0, rows.upper[i]), (-1.0, rows.lower[i])):
                if np.isfinite(side):
                    u = self._uncertainty.furthest(sign * direction)
                    if sign * (direction @ u - side) > tolerance:
                        yield u

    def _search(self, systems: Sequence[System], tolerance: float) -> list[Floats]:
        params = SolveParams(absolute_gap=tolerance)
        if self._fast:
            params = replace(params, gap=ANY_VIOLATION, small=True)
        while True:
            problem, lifted = self._formulation(systems)
            if len(systems) > 1 and problem.rows.matrix.nnz + 200 * len(systems) > MANY_PATTERNS:
                self._stall()
            trial = LIFTED_TRIAL_NODES if lifted else TRIAL_NODES
            nodes = trial if self._lift is None else None
            found = self._decide(problem, replace(params, nodes=nodes))
            if isinstance(found, list):
                return found
            self._stall()
            self._lift = lifted or self._lifting_pays(systems, found.bound)

    def _decide(self, problem: Problem, params: SolveParams) -> list[Floats] | Solution:
        """A violating scenario or none; or how far the search got, if it spent its nodes."""
        tolerance = params.absolute_gap
        for gap in dict.fromkeys((params.gap, 0.0)):
            found = self._attempt(problem, replace(params, gap=gap))
            if found.status == "infeasible":  # duals of 0 always fit, so this is a slip
                break
            if found.x is not None and -found.objective > tolerance:
                return [self._scenario(found.x)]
            if -found.bound <= 2 * tolerance:
                return []
            if found.status == "unfinished":
                return found
        raise Unsettled

    def _formulation(self, systems: Sequence[System]) -> tuple[Problem, bool]:
        """Until a trial has decided, it is lifted if that is cheap and the set is a wide budget."""
        encoding = self._uncertainty.encoding
        problem = separation_problem(systems, encoding, RLT if self._lift else None)
        columns = encoding.problem.columns
        plain = columns.integer.all() or bool(encoding.polytopes)
        if self._lift is None and plain and len(columns) >= WIDE and len(encoding.problem.rows):
            lifted = separation_problem(systems, encoding, RLT)
            if lifted.rows.matrix.nnz <= CHEAP_LIFT * problem.rows.matrix.nnz:
                return lifted, True
        return problem, bool(self._lift)

    def _lifting_pays(self, systems: Sequence[System], plain_bound: float) -> bool:
        """It slows each node, so its relaxation must beat the plain search's bound by far."""
        lifted = relaxed(separation_problem(systems, self._uncertainty.encoding, RLT))
        return self._engine.settled(self._engine.open(lifted)).bound > plain_bound / 2

    def _attempt(self, problem: Problem, params: SolveParams) -> Solution:
        engine = self._engine
        handle = engine.open(problem) if self._fast else engine.open_through_linopy(problem)
        found = solve_exactly(engine, handle, params)
        is_proof = found.status == "optimal" and -found.objective <= params.absolute_gap
        if is_proof and needs_confirming(engine, problem):
            found = confirmed(engine, problem, found, params)
        if found.status in ("failed", "unbounded"):  # all its duals are bounded
            return Solution("failed")
        return engine.accept(found)


def _independent_parts(system: System) -> Iterator[System]:
    """For all u there is a (y1, y2) just when for all u there is a y1, and for all u a y2."""
    of_row, of_column = components(system.rows.matrix)
    columns = grouped(of_column % MAX_PARTS)
    filled = np.flatnonzero(row_lengths(system.rows.matrix))
    for group, inside in grouped(of_row[filled] % MAX_PARTS).items():
        rows = rows_at(system.rows, filled[inside])
        yield System(
            columns_at(system.columns, columns[group]),
            replace(rows, matrix=rows.matrix[:, columns[group]]),
            system.shift[filled[inside]],
        )
