"""Solving a master whose projected LPs depend on hubs, with or without integers beside them.

A search proposes the integers and proves a bound. Cuts then settle the hubs for those integers
(`in_out`), which prices them truly. This repeats until the best priced point meets the bound.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mgdsl.milp.problem import Floats, Indices, Problem
from mgdsl.robust.in_out import InOut
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.integrality import meets
from mgdsl.solvers.interface import Handle, Solution, SolveParams

ROUGH_SHARE = 0.02  # of the rise in the bound since the last round, to which a master is solved,
ROUGH_GAP = 1e-3  # if that is no more than this share of the bound
FINE_GAP = 1e-9  # for a master that is the whole problem, whose LP a solver would solve exactly

Fixed = tuple[Indices, Floats] | None  # some columns, and the values at which they are held


@dataclass
class HubSearch:
    """It works on the master through three functions, which see the cuts as they are added."""

    in_out: InOut
    integer: Indices
    has_rounds: bool  # whether separation follows, so that an early master may be rough
    problem: Callable[[], Problem]
    relaxation: Callable[[Fixed], tuple[Handle, Solution]]
    search: Callable[[SolveParams], Solution]
    was_rough: bool = False  # whether the last solution has a wider gap than was asked for
    _last_bound: float = -np.inf

    def solve(self, params: SolveParams) -> Solution | None:
        """The best point with a bound, or None if the cuts stall."""
        best = found = self._settled(None, params, 1.0)
        if len(self.integer) and found.status == "optimal":
            best, found = self._with_integers(params)
        if found.status in ("unfinished", "unbounded", "failed"):
            return None
        if found.status == "infeasible" or best.x is None:
            return Solution(found.status, bound=found.bound)
        exact = max(params.gap * abs(found.bound), params.absolute_gap)
        self._last_bound, self.was_rough = found.bound, best.objective - found.bound > exact
        return replace(found, x=best.x, objective=best.objective)

    def _with_integers(self, params: SolveParams) -> tuple[Solution, Solution]:
        """The best point that has been priced, and the last search."""
        best, tried = Solution("infeasible"), set[bytes]()
        while True:
            found = self.search(replace(params, gap=params.gap / 2))
            if found.x is None or found.status != "optimal":
                return best, found
            if best.objective - found.bound <= self._allowed(params, found.bound):
                return best, found
            values = found.x[self.integer] + 0.0
            if values.tobytes() in tried:
                return best, Solution("unfinished")
            tried.add(values.tobytes())
            with suppress(Stopped):  # the next search reports the limit
                priced = self._settled((self.integer, values), params, 0.25)
                best = min(best, priced, key=lambda each: each.objective)

    def _settled(self, fixed: Fixed, params: SolveParams, share: float) -> Solution:
        found = self.in_out.solve(
            lambda: self.relaxation(fixed), lambda bound: share * self._allowed(params, bound)
        )
        if fixed is not None and found.x is not None:
            found.x[fixed[0]] = fixed[1]
            if not meets(self.problem(), found.x):  # an integer has leaked
                return Solution("unfinished")
        return found

    def _allowed(self, params: SolveParams, bound: float) -> float:
        if not self.has_rounds:
            gap = params.gap if len(self.integer) else min(params.gap, FINE_GAP)
            return max(gap * abs(bound), params.absolute_gap)
        # While the rounds still raise the bound by much, its last digits are wasted.
        rough = min(ROUGH_SHARE * (bound - self._last_bound), ROUGH_GAP * abs(bound))
        return max(params.gap * abs(bound), params.absolute_gap, rough)
