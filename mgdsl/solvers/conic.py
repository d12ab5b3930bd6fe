"""Solving a problem that has second-order cones and no integers.

The interior-point method comes first, and nearly always gives a point that `optimality` proves. If
it does not, the LP solver takes over on the relaxation. That proves a problem infeasible, or is cut
at each of its solutions until one lies in the cones (Kelley, 1960).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mgdsl.milp.builder import costless, recession_cone, relaxed
from mgdsl.milp.problem import NO_CONES, Floats, Problem
from mgdsl.milp.structure import dot
from mgdsl.reformulate.collapsing import collapsed
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import Solution, SolveParams
from mgdsl.solvers.interior import Estimate, estimate
from mgdsl.solvers.magnitudes import MAX_BOUND
from mgdsl.solvers.optimality import Checked, dual_bound, priced, tidied
from mgdsl.solvers.relaxation import Relaxation

CONIC_GAP = 1e-7  # the least relative gap that can be promised for a problem with cones
CLOSE = 1e-9  # a relative error that may be added for the sake of values that lie on their bounds
DIVERGED = 1e9  # a cost that has fallen this far suggests a ray
ATTEMPTS = 3  # of the interior-point method
MAX_ROUNDS = 200  # a round about halves each violation, so more mean that the cuts have stalled
LEAST_DESCENT = 1e-7  # of the cost along a ray of length 1; less may be rounding error
ILL_POSED = Solution("failed", is_ill_posed=True)


def allowed_gap(params: SolveParams, objective: float) -> float:
    """How far from the optimum a solution of this value may be."""
    return max(max(params.gap, CONIC_GAP) * abs(objective), params.absolute_gap)


class ConicSolve:
    """One solve. `prices` then holds the cones' multipliers, from which cuts can be made."""

    def __init__(self, relaxation: Relaxation, problem: Problem, params: SolveParams) -> None:
        self._relaxation, self._problem, self._params = relaxation, problem, params
        self._cones, self._tangents = problem.columns.cones, relaxation.tangents
        self._best: Checked | None = None
        self._sizes = np.ones(len(problem.cost))
        self.prices = np.zeros(self._cones.at.shape)

    def run(self) -> Solution:
        """Returns a checked solution with a proved bound, another verdict, or `ILL_POSED`."""
        for _ in range(0 if self._params.outer else ATTEMPTS):
            last = self._follow_the_path()
            if solved := self._solution():
                return solved
            if dot(self._problem.cost, last) < -DIVERGED and self._has_a_ray:
                return Solution("unbounded")
            self._tangents.support(self._cones, self.prices)
            found = self._relaxation.solve("continuous", self._problem, SolveParams())
            if found.status in ("infeasible", "limit"):
                return Solution(found.status)
        for _ in range(MAX_ROUNDS):
            if ended := self._cutting_round():
                return ended
        return ILL_POSED

    def _solution(self) -> Solution | None:
        """The best point so far, if it is proved to lie within the gap."""
        best = self._best
        if best is None or not best.error <= allowed_gap(self._params, best.objective):
            return None
        return Solution("optimal", best.x, best.objective, best.bound)

    def _offer(self, found: Checked | None) -> None:
        if found and (self._best is None or found.error < self._best.error):
            self._best = found

    def _follow_the_path(self) -> Floats:
        """Runs the interior-point method on the magnitudes found so far, and returns its point."""
        problem = collapsed(self._problem)
        found, proposed = _interior_point(problem, self._sizes, self._relaxation.clock)
        self._offer(found)
        self.prices[np.isin(self._cones.at[:, 0], problem.columns.cones.at[:, 0])] = proposed.prices
        self._sizes = np.clip(np.abs(proposed.x), 1.0, MAX_BOUND)
        return proposed.x

    def _cutting_round(self) -> Solution | None:
        """Solves the relaxation and cuts off its answer, or returns how the whole solve ends."""
        found = self._relaxation.solve("continuous", self._problem, SolveParams())
        if found.status == "unbounded":
            return Solution("unbounded") if self._has_a_ray else self._cut_a_ray()
        if found.x is None or found.duals is None:
            return ILL_POSED if found.status == "failed" else Solution(found.status)
        if self._params.outer:
            return replace(found, duals=None)
        if self._best and self._best.bound < found.bound <= self._best.objective:
            self._best = replace(self._best, bound=found.bound)
        self._offer(priced(self._problem, found.x, found.duals, found.bound))
        return self._solution() or (None if self._tangents.cut(self._cones, found.x) else ILL_POSED)

    @cached_property
    def _has_a_ray(self) -> bool:
        return endless_direction(self._problem, self._relaxation.clock) is not None

    def _cut_a_ray(self) -> Solution | None:
        """Cuts off a ray that only the relaxation has, or returns how the whole solve ends."""
        problem = self._problem
        columns = recession_cone(replace(problem.columns, cones=NO_CONES), 1.0)
        rays = Problem(
            replace(columns, cones=self._cones), recession_cone(problem.rows), problem.cost
        )
        found = self._relaxation.solve("rays", rays, SolveParams())
        if found.x is not None and found.objective < 0 and self._tangents.cut(self._cones, found.x):
            return None
        # A solver may say "unbounded" of an LP that has no solution at all.
        found = self._relaxation.solve("continuous", costless(problem), SolveParams())
        return Solution(found.status) if found.status in ("infeasible", "limit") else ILL_POSED


def endless_direction(problem: Problem, clock: Clock) -> Floats | None:
    """Returns a ray along which the cost is proved to fall, with entries of at most 1, or None."""
    columns = recession_cone(relaxed(problem).columns, 1.0)
    rays = collapsed(Problem(columns, recession_cone(problem.rows), problem.cost))
    found, _ = _interior_point(rays, np.ones(len(columns)), clock)
    is_proved = found and found.objective < -max(LEAST_DESCENT, 100 * found.error)
    return found.x if found and is_proved else None


def _interior_point(
    problem: Problem, sizes: Floats, clock: Clock
) -> tuple[Checked | None, Estimate]:
    """The solution of the interior-point method if it passes the checks, and its estimate."""
    proposed = estimate(problem, sizes, clock.remaining)
    bound = dual_bound(problem, proposed)
    found = priced(problem, proposed.x, proposed.duals, bound)
    tidy = priced(problem, tidied(problem.columns, proposed.x), proposed.duals, bound)
    least = max(found.error, proposed.gap) if found else np.inf
    is_as_good = tidy and tidy.error <= max(2 * least, CLOSE * abs(tidy.objective))
    return tidy if is_as_good else found, proposed
