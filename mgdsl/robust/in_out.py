"""The cutting-plane method for a master whose projected LPs depend on continuous hubs.

Cuts at the master's own optima (Kelley, 1960) make it jump between far corners, and each jump costs
a long solve of the LPs. So the cuts are drawn part of the way from the best point so far to that
optimum (Ben-Ameur and Neto, 2007). Such a point is either cut off, and the optimum with it, or is
better than the best.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import dot, excess
from mgdsl.robust.projected import Projected
from mgdsl.solvers.integrality import TOLERANCE, meets
from mgdsl.solvers.interface import Handle, Solution

SHORTEST_STEP, LONGEST_STEP = 0.2, 0.6  # as shares of the way to the master's optimum
# A hub's bound may only mean "no limit". So a step buys at most this share of the cost.
REACH = 0.05
MAX_STEPS = 2000  # after these, the LPs are better solved whole


class InOut:
    """Solves a master's LP relaxation. `best` is a point of it whose pieces are priced truly."""

    def __init__(self, projected: Sequence[Projected], cost: Floats) -> None:
        self._prices = np.abs(cost)  # of the first stage's columns that the master holds
        self._projected, self.best = projected, Solution("infeasible")

    def solve(
        self,
        relaxation: Callable[[], tuple[Handle, Solution]],
        allowed: Callable[[float], float],
    ) -> Solution:
        """The best point, with the master's bound and duals, once they are close enough.

        `relaxation` solves the master as it stands, and `allowed` gives the gap for a bound. The
        status is "unfinished" if the cuts do not close that gap.
        """
        step = LONGEST_STEP
        for count in range(MAX_STEPS):
            handle, found = relaxation()
            if found.status != "optimal" or found.x is None:
                return found
            if count == 0 and not _holds(handle.problem, self.best.x):
                self.best = Solution("infeasible")
            best, gap = self.best, allowed(found.bound)
            if best.objective - found.bound <= gap:
                return replace(found, x=best.x, objective=best.objective)
            x, taken = found.x, step
            if best.x is not None:
                growth = np.maximum(np.abs(found.x) - np.abs(best.x), 0.0)
                outlay = dot(self._prices, growth[: len(self._prices)])
                if outlay * step > (most := REACH * max(abs(best.objective), gap)) > 0:
                    taken = most / outlay
                x = best.x + taken * (found.x - best.x)
            share = max(taken * gap / len(self._projected) / 2, TOLERANCE)
            added = sum(each.tighten(x, share) for each in self._projected)
            x, is_priced = x.copy(), True
            for each in self._projected:
                is_priced &= each.price(x)
            value = dot(handle.problem.cost, x) + handle.problem.offset if is_priced else np.inf
            if value < best.objective:
                self.best, step = Solution("optimal", x, value), min(1.5 * step, LONGEST_STEP)
            elif added:
                step = max(step / 1.5, SHORTEST_STEP)
            else:
                break
        return Solution("unfinished")


def _holds(problem: Problem, x: Floats | None) -> bool:
    columns = problem.columns
    if x is None or len(x) != len(columns):
        return False
    # A fixed integer must be met exactly, since a trace of it may open a row with a big-M.
    allowed = np.where(columns.lower == columns.upper, 0.0, TOLERANCE / 100)
    is_inside = (excess(x, columns.lower, columns.upper) <= allowed).all()
    return bool(is_inside) and meets(problem, x, TOLERANCE / 100)
