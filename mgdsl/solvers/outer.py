"""Solving a problem that has second-order cones on any LP and MILP solver, by outer approximation.

A MILP with tangent cuts in place of the cones proposes values for the integers, and proves a bound.
The continuous problem with those values fixed (`conic`) gives a solution and more cuts. This is
repeated until the bound meets the best solution (Duran and Grossmann, 1986).
"""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import relaxed
from mgdsl.milp.problem import Floats, Problem
from mgdsl.reformulate.perspective import with_perspectives
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.conic import CONIC_GAP, ILL_POSED, MAX_ROUNDS, ConicSolve, allowed_gap
from mgdsl.solvers.interface import Handle, Solution, SolveParams, Status
from mgdsl.solvers.relaxation import Relaxation

log = logging.getLogger(__name__)

# The continuous optimum and each better solution also give cuts at these multiples of their slopes.
# A few more rows cost far less than the searches that would find them.
WIDE_FAN, FAN = (0.4, 0.7, 1.4, 2.5), (0.8, 1.25)
ROUGH = 1e-4  # a cone that a MILP's solution misses by this much is cut at that point too
MAX_SEARCHES = 2000  # integers without bounds can offer new values for ever
GRACE_SECONDS = 1.0  # for completing the integers that a search has when it is stopped


class OuterApproximation(Handle):
    """A problem with cones. Each solution that it gives lies in them, and has no duals."""

    def __init__(
        self, open_: Callable[[Problem, Clock], Handle], problem: Problem, clock: Clock
    ) -> None:
        super().__init__(problem, clock)
        self._relaxation = Relaxation(open_, clock)

    def _edit(self, old: Problem, new: Problem) -> None:
        if old.rows.matrix.shape != new.rows.matrix.shape:
            self.forget()

    def forget(self) -> None:
        self._relaxation.forget()

    def _solve(self, params: SolveParams) -> Solution:
        if self.problem.columns.integer.any():
            self.forget()  # other bounds may give it other perspectives
            return _Search(self._relaxation, self.problem, params).run()
        return ConicSolve(self._relaxation, self.problem, params).run()


class _Search:
    """One solve of a problem with integers."""

    def __init__(self, relaxation: Relaxation, problem: Problem, params: SolveParams) -> None:
        self._relaxation, self._params, self._stated = relaxation, params, problem.columns
        self._problem = with_perspectives(problem)
        self._cones, self._tangents = problem.columns.cones, relaxation.tangents
        self._best, self._bound = Solution("infeasible"), -np.inf
        self._tried: set[bytes] = set()
        self._rounds = 0

    def run(self) -> Solution:
        """Returns the best solution and a bound, also at a limit."""
        solve = ConicSolve(self._relaxation, relaxed(self._problem), self._params)
        root = solve.run()
        if root.status in ("infeasible", "unbounded", "limit"):
            return root
        self._tangents.support(self._cones, solve.prices, WIDE_FAN)
        if root.x is not None:
            self._bound = root.bound
            self._relaxation.fit(self._stated, root.x)
            self._complete(root.x)
        while not self._is_closed():
            if self._best.objective <= self._params.target:
                return self._answer("unfinished")
            if (ended := self._round()) is not None:
                return ended
        return self._answer("optimal")

    def _answer(self, status: Status) -> Solution:
        best, stated = self._best, self._stated
        x = None if best.x is None else np.clip(best.x, stated.lower, stated.upper)
        return Solution(status, x, best.objective, min(self._bound, best.objective))

    def _is_closed(self) -> bool:
        best = self._best.objective
        return best < np.inf and best - self._bound <= allowed_gap(self._params, best)

    def _round(self) -> Solution | None:
        """Solves one MILP and learns from it. Returns the answer if the search cannot go on."""
        found, clock = self._proposal(), self._relaxation.clock
        if found.status in ("infeasible", "unbounded", "failed"):
            return found if found.status == "infeasible" and self._best.x is None else ILL_POSED
        with clock.grace(GRACE_SECONDS) if found.status == "limit" else nullcontext():
            is_new = found.x is not None and self._complete(found.x)
        if found.bound > self._best.objective + 10 * allowed_gap(
            self._params, self._best.objective
        ):
            return Solution("failed")  # a relaxation cannot cost more than a solution
        self._bound = max(self._bound, found.bound)
        log.debug("%d tangents: bound %.9g", len(self._tangents), self._bound)
        if self._is_closed():
            return None
        if found.status != "optimal" or found.x is None:
            return self._answer(found.status)
        if is_new:
            self._tangents.cut(self._cones, found.x, ROUGH)
        elif not self._exclude(found.x):
            # With no cut to add, the tolerance on integers may be at work. The caller then
            # branches, as it does for any MILP.
            leaks = (found.x != np.round(found.x))[self._stated.integer].any()
            return found if leaks else ILL_POSED
        return None if self._rounds < MAX_SEARCHES else ILL_POSED

    def _proposal(self) -> Solution:
        """Solves the MILP to half the gap, which leaves the other half for the cuts."""
        params, start = self._params, self._best.x
        # After one search, a good solution is known, and costly heuristics find no better.
        small = params.small or (self._rounds > 0 and start is not None)
        self._rounds += 1
        halved = replace(params, gap=max(params.gap, CONIC_GAP) / 2, small=small, start=start)
        halved = replace(halved, absolute_gap=params.absolute_gap / 2)
        return self._relaxation.solve("mixed", self._problem, halved)

    def _fixed(self, x: Floats) -> Problem:
        """The continuous problem that is left once the integers are fixed at x, rounded."""
        columns = self._problem.columns
        values = np.clip(np.round(x), columns.lower, columns.upper) + 0.0
        lower, upper = np.where(columns.integer, values, [columns.lower, columns.upper])
        return relaxed(replace(self._problem, columns=replace(columns, lower=lower, upper=upper)))

    def _complete(self, x: Floats) -> bool:
        """Finds the best solution with the integers of x, and says whether those are new."""
        problem = self._fixed(x)
        if (key := problem.columns.lower.tobytes()) in self._tried:
            return False
        self._tried.add(key)
        solve = ConicSolve(self._relaxation, problem, self._params)
        found = solve.run()
        is_better = found.x is not None and found.objective < self._best.objective
        self._tangents.support(self._cones, solve.prices, FAN if is_better else ())
        if found.x is not None and is_better:
            self._best = found
            self._relaxation.fit(self._stated, found.x)
        return True

    def _exclude(self, x: Floats) -> bool:
        """Cuts until integers that have returned no longer look better than they are.

        LPs do that far sooner than more MILPs would. It says whether any cut was added.
        """
        problem, best = self._fixed(x), self._best.objective
        enough = best - allowed_gap(self._params, best) / 4 if best < np.inf else np.inf
        is_cut = self._tangents.cut(self._cones, x) > 0
        for _ in range(MAX_ROUNDS):
            found = self._relaxation.solve("continuous", problem, SolveParams())
            if (
                found.x is None
                or found.bound >= enough
                or not self._tangents.cut(self._cones, found.x)
            ):
                break
            is_cut = True
        return is_cut
