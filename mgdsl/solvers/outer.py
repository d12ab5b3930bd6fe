"""Solving a problem that has second-order cones on any LP and MILP solver, by outer approximation.

The cones are replaced by tangent cuts, so each problem solved is a relaxation and its bound is
proved. A continuous problem is cut at each solution until that lies in the cones (Kelley, 1960).
With integers, a MILP proposes their values, and the continuous problem with those fixed gives a
solution and more cuts, until the bound meets the best solution (Duran and Grossmann, 1986).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from mgdsl.milp.builder import costless, numbered, recession_cone, relaxed
from mgdsl.milp.problem import NO_CONES, Floats, Problem, Rows
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import Handle, Solution, SolveParams
from mgdsl.solvers.tangents import Tangents, violations

# Cones are met this closely if the solver can. A point on a curve is off by the root of this.
AIM = 1e-10
ACCEPTED = 1e-7  # and at least this closely, which is a tenth of the tolerance for a row
ROUGH = 1e-4  # is enough for the relaxation, which only gives the first MILP its cuts
FINEST = 1e-15  # below this, a violation is rounding error
CONIC_GAP = 1e-7  # the least relative gap that can be closed on a problem with cones
MAX_ROUNDS = 500  # a round about halves each violation, so more mean that the cuts have stalled


class OuterApproximation(Handle):
    """A problem with cones, over handles that hold it with cuts in their place. It has no duals."""

    def __init__(
        self, open_: Callable[[Problem, Clock], Handle], problem: Problem, clock: Clock
    ) -> None:
        super().__init__(problem, clock)
        self._open, self._tangents = open_, Tangents()
        self._handles: dict[str, Handle] = {}

    def _edit(self, old: Problem, new: Problem) -> None:
        if old.rows.matrix.shape != new.rows.matrix.shape:
            self._handles.clear()  # the cuts stand last in them

    def forget(self) -> None:
        for handle in self._handles.values():
            handle.forget()

    def _solve(self, params: SolveParams) -> Solution:
        self._tangents.cover(self.problem.columns.cones)
        if self.problem.columns.integer.any():
            return self._mixed(params)
        return self._continuous(self.problem, params, np.inf if params.outer else AIM)

    def _linear(self, role: str, problem: Problem, params: SolveParams) -> Solution:
        """Solves the problem with the cuts in place of its cones, on the handle for this role."""
        rows, columns, count = problem.rows, problem.columns, len(self._tangents)
        rows = Rows(
            np.append(rows.lower, np.full(count, -np.inf)),
            np.append(rows.upper, np.zeros(count)),
            (*rows.families, *numbered("tangent", count)),
            vstack([rows.matrix, self._tangents.matrix(columns.cones, len(columns))], "csr"),
        )
        problem = replace(problem, columns=replace(columns, cones=NO_CONES), rows=rows)
        if role in self._handles:
            self._handles[role].update(problem)
        else:
            self._handles[role] = self._open(problem, self.clock)
        return self._handles[role].solve(params)

    def _continuous(self, problem: Problem, params: SolveParams, aim: float) -> Solution:
        """Cuts until the cones are met within `aim`, and the objective gains nothing from that."""
        cones, lp, bound = problem.columns.cones, SolveParams(strict=params.strict), -np.inf
        for _ in range(MAX_ROUNDS):
            found = self._linear("continuous", problem, lp)
            if found.status == "unbounded":
                if (verdict := self._cut_a_ray(problem)) is not None:
                    return verdict
                continue
            if found.status != "optimal" or found.x is None:
                return Solution(found.status, bound=bound)
            bound, gain = found.bound, 0.0
            if found.duals is not None and aim == AIM:
                gain = self._tangents.gain(cones, found.x, found.duals[len(problem.rows) :])
            allowed = max(max(params.gap, CONIC_GAP) * abs(bound), params.absolute_gap)
            if not self._tangents.cut(cones, found.x, FINEST if gain > allowed / 10 else aim):
                is_met = violations(cones, found.x).max() <= ACCEPTED and gain <= 10 * allowed
                return replace(found, duals=None) if is_met or aim > AIM else Solution("failed")
        return Solution("failed")

    def _cut_a_ray(self, problem: Problem) -> Solution | None:
        """Cuts off a ray of the relaxation, or returns a verdict if there is none to cut."""
        columns, cones = problem.columns, problem.columns.cones
        rays = Problem(recession_cone(columns, 1.0), recession_cone(problem.rows), problem.cost)
        true = self._linear("rays", rays, SolveParams())
        if true.x is not None and true.objective < -ACCEPTED:
            is_cut = self._tangents.cut(cones, true.x, AIM)
            if is_cut or violations(cones, true.x).max() <= ACCEPTED:
                return None if is_cut else Solution("unbounded")
        # The relaxation has more rays, since it lets a square's argument grow along a line.
        loose = recession_cone(replace(columns, cones=NO_CONES), 1.0)
        found = self._linear(
            "rays", replace(rays, columns=replace(loose, cones=cones)), SolveParams()
        )
        if found.x is not None and found.objective < 0 and self._tangents.cut(cones, found.x, 0.0):
            return None
        status = self._linear("continuous", costless(problem), SolveParams()).status
        return Solution(status if status in ("infeasible", "limit") else "failed")

    def _mixed(self, params: SolveParams) -> Solution:
        problem, cones = self.problem, self.problem.columns.cones
        best = self._continuous(relaxed(problem), params, ROUGH)
        if best.status in ("infeasible", "unbounded", "limit"):
            return best
        best, bound, tried = Solution("infeasible"), best.bound, set[bytes]()
        inner = replace(params, gap=params.gap / 2, target=-np.inf)
        for _ in range(MAX_ROUNDS):
            found = self._linear("mixed", problem, inner)
            if found.status == "infeasible":
                return best if best.x is None else Solution("failed")
            bound, is_new = max(bound, found.bound), False
            if found.x is not None:
                values = np.round(found.x[problem.columns.integer]) + 0.0
                if is_new := values.tobytes() not in tried:
                    tried.add(values.tobytes())
                    best = min(best, self._completed(values, params), key=lambda s: s.objective)
            allowed = max(max(params.gap, CONIC_GAP) * abs(best.objective), params.absolute_gap)
            if best.x is not None and best.objective - bound <= allowed:
                return replace(best, bound=min(bound, best.objective))
            if found.status != "optimal" or found.x is None:
                return replace(best, status=found.status, bound=min(bound, best.objective))
            if not (self._tangents.cut(cones, found.x, AIM) or is_new):
                # Only the solver's tolerance on integers can be at work, which the caller checks.
                return found if violations(cones, found.x).max() <= ACCEPTED else Solution("failed")
        return Solution("failed")

    def _completed(self, values: Floats, params: SolveParams) -> Solution:
        """The best solution with these integers. Its objective is infinite if there is none."""
        problem = relaxed(self.problem)
        lower, upper = problem.columns.lower.copy(), problem.columns.upper.copy()
        is_integer = self.problem.columns.integer
        lower[is_integer] = upper[is_integer] = values
        columns = replace(problem.columns, lower=lower, upper=upper)
        found = self._continuous(replace(problem, columns=columns), params, AIM)
        if found.x is None:
            return found
        found.x[is_integer] = values
        return found
