"""Solving the separation MILP: a scenario in which a linear system has no solution, or a proof.

The system is presolved and split into independent parts, and each part gets a MILP of its own. A
first search has a budget of nodes, called its trial. If the trial is not enough, the search gives
way to a list of the scenarios, or runs again with no budget, with RLT rows if those help.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import columns_at, relaxed, rows_at
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import System
from mgdsl.milp.structure import components, grouped, row_lengths
from mgdsl.reformulate.presolve import presolve
from mgdsl.reformulate.separation_problem import separation_problem
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import Solution, SolveParams

log = logging.getLogger(__name__)

ANY_VIOLATION = 10.0  # a relative gap so wide that the search ends at its first clear violation


class Stalled(Exception):
    """The search is long, and the set is small enough to be listed instead."""


class Unsettled(Exception):
    """The solver could not close the search at this tolerance."""


class ViolationSearch:
    """Searches one block's uncertainty set on one solver. It remembers whether RLT rows pay."""

    def __init__(self, subproblem: Subproblem, engine: Engine, is_short: bool = False) -> None:
        self._subproblem, self._engine = subproblem, engine
        self._is_short = is_short  # it gives up after its trial
        self._uncertainty, self._tuning = subproblem.uncertainty, subproblem.tuning
        self._on_trial = is_short or self._tuning.rlt or self._tuning.list_when_stalled
        self._uses_rlt = False  # what the trial decided

    def find(self, systems: Sequence[System], tolerance: float, presolved: bool) -> list[Floats]:
        """Scenarios in which none of the systems has a solution.

        An empty list proves that in each scenario some system has a solution whose residuals add
        up to at most twice the tolerance.
        """
        if presolved:
            box = self._uncertainty.problem.columns
            systems = [presolve(system, box.lower, box.upper) for system in systems]
        if any(len(system.rows) == 0 for system in systems):
            return []
        if len(systems) > 1 or not (self._tuning.decompose or len(systems[0].columns) == 0):
            return self._search(systems, tolerance)
        found = list(self._against_static_rows(systems[0], tolerance))
        for part in _independent_parts(systems[0], self._tuning.max_parts):
            if len(found) >= self._subproblem.scenarios_per_round:
                break
            found += self._search([part], tolerance)
        return found

    def most_violated(self, system: System) -> list[Floats]:
        """The scenario with the largest violation, or the worst one met if the search is long."""
        problem, _ = self._formulation([system])
        found = self._solve(problem, SolveParams(gap=1e-6, nodes=20 * self._tuning.trial_nodes))
        return [] if found.x is None else [self._scenario(found.x)]

    def decide(self, problem: Problem, tolerance: float, nodes: int) -> list[Floats] | None:
        """Solves a separation MILP to its optimum: one scenario, none, or None if it cannot."""
        with suppress(Unsettled):
            found = self._decide(
                problem, SolveParams(absolute_gap=tolerance, nodes=nodes, small=True)
            )
            return found if isinstance(found, list) else None
        return None

    def _scenario(self, solution: Floats) -> Floats:
        encoding = self._uncertainty.encoding
        v = solution[: len(encoding.problem.columns)]
        return self._uncertainty.scenario(encoding.offset + encoding.basis @ v)

    def _against_static_rows(self, system: System, tolerance: float) -> Iterator[Floats]:
        """A row with no recourse variable needs no dual, because its worst case is linear."""
        rows = system.rows
        for i in np.flatnonzero(row_lengths(rows.matrix) == 0):
            direction = system.shift[[i]].toarray()[0]
            for sign, rhs in ((1.0, rows.upper[i]), (-1.0, rows.lower[i])):
                if np.isfinite(rhs):
                    u = self._uncertainty.furthest(sign * direction)
                    if sign * (direction @ u - rhs) > tolerance:
                        yield u

    def _search(self, systems: Sequence[System], tolerance: float) -> list[Floats]:
        tuning, params = self._tuning, SolveParams(absolute_gap=tolerance)
        if tuning.stop_at_violation:
            params = replace(params, gap=ANY_VIOLATION, small=True, interior=True)
        while True:
            problem, has_rlt = self._formulation(systems)
            size = problem.rows.matrix.nnz + tuning.pattern_size * len(systems)
            if len(systems) > 1 and size > tuning.max_nested_size:
                self._give_way_to_a_list()
            trial = tuning.rlt_trial_nodes if has_rlt else tuning.trial_nodes
            found = self._decide(problem, replace(params, nodes=trial if self._on_trial else None))
            if isinstance(found, list):
                return found
            if self._is_short:
                raise Unsettled
            self._give_way_to_a_list()
            self._on_trial = False
            self._uses_rlt = has_rlt or (tuning.rlt and self._rlt_pays(systems, found.bound))
            log.info(
                "block %s: the search is open after %d nodes, and starts anew %s RLT rows",
                self._subproblem.block.name,
                trial,
                "with" if self._uses_rlt else "without",
            )

    def _give_way_to_a_list(self) -> None:
        tuning = self._tuning
        if tuning.list_when_stalled and self._subproblem.scenarios(tuning.longest_list) is not None:
            raise Stalled

    def _decide(self, problem: Problem, params: SolveParams) -> list[Floats] | Solution:
        """One violated scenario or none. If the nodes ran out, the state of the search instead."""
        tolerance = params.absolute_gap
        for gap in dict.fromkeys((params.gap, 0.0)):
            found = self._solve(problem, replace(params, gap=gap))
            if found.status == "infeasible":  # duals of 0 are always feasible, so the solver erred
                break
            if found.x is not None and -found.objective > tolerance:
                return [self._scenario(found.x)]
            if -found.bound <= 2 * tolerance:
                return []
            if found.status == "unfinished":
                return found
        raise Unsettled

    def _formulation(self, systems: Sequence[System]) -> tuple[Problem, bool]:
        """The MILP, and whether it has RLT rows.

        On trial, it has them if the set is a wide budget and they add little.
        """
        encoding, tuning = self._uncertainty.encoding, self._tuning
        problem = self._problem(systems, self._uses_rlt)
        columns = encoding.problem.columns
        plain = columns.integer.all() or bool(encoding.polytopes)
        is_wide_budget = plain and len(columns) >= tuning.wide_set and len(encoding.problem.rows)
        if self._on_trial and tuning.rlt and is_wide_budget:
            tight = self._problem(systems, rlt=True)
            is_smooth = self._subproblem.has_cost and not self._subproblem.is_switched
            most = tuning.max_rlt_growth * problem.rows.matrix.nnz
            if tight.rows.matrix.nnz <= max(most, tuning.small_rlt * is_smooth):
                return tight, True
        return problem, self._uses_rlt

    def _problem(self, systems: Sequence[System], rlt: bool) -> Problem:
        limits = self._tuning.rlt_limits if rlt else None
        return separation_problem(systems, self._uncertainty.encoding, limits)

    def _rlt_pays(self, systems: Sequence[System], plain_bound: float) -> bool:
        """RLT slows each node, so its root bound must halve what the plain search has reached."""
        root = relaxed(self._problem(systems, rlt=True))
        return self._engine.settled(self._engine.open(root)).bound > plain_bound / 2

    def _solve(self, problem: Problem, params: SolveParams) -> Solution:
        engine = self._engine
        name, size = self._subproblem.block.name, (len(problem.rows), len(problem.columns))
        log.debug("block %s: solving a separation MILP of %d rows and %d columns", name, *size)
        found = solve_exactly(engine, engine.open(problem), params)
        is_proof = found.status == "optimal" and -found.objective <= params.absolute_gap
        if is_proof and needs_confirming(engine, problem):
            found = confirmed(engine, problem, found, params)
        if found.status in ("failed", "unbounded"):  # its duals are bounded, so the solver erred
            return Solution("failed")
        return engine.accept(found)


def _independent_parts(system: System, most: int) -> Iterator[System]:
    """Parts that share no recourse variable. The system fails exactly where some part does."""
    of_row, of_column = components(system.rows.matrix)
    columns = grouped(of_column % most)
    filled = np.flatnonzero(row_lengths(system.rows.matrix))
    for group, inside in grouped(of_row[filled] % most).items():
        rows = rows_at(system.rows, filled[inside])
        yield System(
            columns_at(system.columns, columns[group]),
            replace(rows, matrix=rows.matrix[:, columns[group]]),
            system.shift[filled[inside]],
        )
