"""Solving a MILP so that the solver's integrality tolerance cannot give a wrong answer.

A solver accepts 1e-8 as the integer 0, yet that much of a binary times a big-M can open a row. This
is called a *leak*. So the integers are rounded, the continuous columns are solved for again, and
the rows are checked. If that costs more than the gap allows, this module branches on the integer
that leaked most: below, above and at its rounded value. A column that is fixed by its bounds cannot
leak.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import restricted
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import excess
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.interface import Handle, Solution, SolveParams
from mgdsl.solvers.tangents import violations

# The residual that a checked solution may have in a scaled row. It is 100 times the tolerance that
# the solvers work to, so that an accurate answer passes.
TOLERANCE = 1e-6
MAX_BRANCH_SOLVES = 200  # leaks that outlast this many solves count as a numerical failure


def solve_exactly(engine: Engine, handle: Handle, params: SolveParams) -> Solution:
    """Returns a solution whose integers are exact and whose rows have been checked.

    At a limit, it returns the best checked solution and a valid bound. If the engine's solver fails
    on the problem, the other solver gets it.
    """
    found = solve_checked(engine, handle, params)
    if found.status == "failed" and (other := engine.other).name != engine.name:
        return solve_checked(other, other.open(handle.problem), params)
    return found


def solve_checked(engine: Engine, handle: Handle, params: SolveParams) -> Solution:
    """Does what `solve_exactly` does on one solver alone, with one fresh retry after a failure."""
    problem = handle.problem
    if not problem.columns.integer.any():
        found = handle.solve(params)
        if found.x is not None and not meets(problem, found.x, TOLERANCE / 20):
            handle.forget()  # a basis that has been updated many times drifts
            found = handle.solve(params)
            return found if found.x is None or meets(problem, found.x) else Solution("failed")
        return found
    found = _branch_until_integral(engine, handle, params)
    if found.status != "failed":
        return found
    handle.forget()
    return _branch_until_integral(engine, handle, replace(params, strict=True))


def _branch_until_integral(engine: Engine, handle: Handle, params: SolveParams) -> Solution:
    """Branches on leaking integers, depth first, until each branch is solved within the gap."""
    problem = handle.problem
    best, bound = Solution("infeasible"), np.inf
    # Each open branch holds its column bounds, and the dual bound of its parent.
    pending = [(problem.columns.lower, problem.columns.upper, -np.inf)]
    try:
        for _ in range(MAX_BRANCH_SOLVES):
            lower, upper, inherited = pending.pop()
            handle.set_column_bounds(lower, upper)
            found = handle.solve(params)
            rounded = _polished(engine, handle.problem, found)
            if "unbounded" in (found.status, rounded.status):
                return Solution("unbounded")
            best = min(best, rounded, key=lambda each: each.objective)
            reached = np.inf if found.status == "infeasible" else max(found.bound, inherited)
            if found.status not in ("optimal", "infeasible"):
                bound = min(bound, reached, *(each[2] for each in pending))
                ended = replace(best, status=found.status, is_ill_posed=found.is_ill_posed)
                return replace(ended, bound=min(bound, best.objective))
            if found.x is None or _gap_closed(best.objective, reached, found.objective, params):
                bound = min(bound, reached)
            elif (branches := _branches(handle.problem, found.x)) is not None:
                pending += [(*branch, reached) for branch in branches]
                handle.forget()  # or the leaking solution comes back as a start
            else:
                break
            if not pending:
                return replace(best, bound=min(bound, best.objective))
    finally:
        handle.update(problem)
    return Solution("failed")


def meets(problem: Problem, x: Floats, tolerance: float = TOLERANCE) -> bool:
    """Says whether `x` satisfies the rows and cones, within the tolerance and rounding error.

    The columns' bounds and integrality are not checked.
    """
    rows, cones = problem.rows, problem.columns.cones
    if len(cones) and (violations(cones, x) > tolerance + 1e-12 * np.abs(x[cones.at[:, 0]])).any():
        return False
    beyond = excess(rows.matrix @ x, rows.lower, rows.upper) - tolerance
    return bool((beyond <= 0).all() or (beyond <= 1e-12 * (abs(rows.matrix) @ np.abs(x))).all())


def _gap_closed(value: float, bound: float, claimed: float, params: SolveParams) -> bool:
    """Says whether a checked value is within the gap of the bound, or is the value claimed.

    The second test allows a relative 1e-9 for the rounding error between two solves.
    """
    if not np.isfinite(value):
        return False
    allowed = max(params.gap * abs(value), params.absolute_gap)
    return value - bound <= allowed or value - claimed <= 1e-9 * max(abs(value), 1.0)


def _polished(engine: Engine, problem: Problem, found: Solution) -> Solution:
    """Rounds the integers and solves for the rest. The status is "infeasible" if that fails."""
    if found.x is None:
        return Solution("infeasible")
    columns = problem.columns
    x = np.clip(np.where(columns.integer, np.round(found.x), found.x), columns.lower, columns.upper)
    free = np.flatnonzero(~columns.integer)
    # With cones, a solution whose integers are exact has been solved for in just this way.
    if len(free) and not (len(columns.cones) and (x == found.x)[columns.integer].all()):
        rest = engine.open(restricted(problem, free, x)).solve()
        if rest.status == "unbounded" and meets(problem, x):
            return rest
        if rest.status == "optimal" and rest.x is not None:
            x[free] = np.clip(rest.x, columns.lower[free], columns.upper[free])
        elif rest.status == "infeasible" and (x != found.x)[columns.integer].any():
            return rest
        elif len(columns.cones):  # only a solve can tell what the errors in the cones are worth
            return Solution("infeasible")
    if not meets(problem, x):
        return Solution("infeasible")
    return Solution("optimal", x + 0.0, float(problem.cost @ x) + problem.offset)


def _branches(problem: Problem, x: Floats) -> list[tuple[Floats, Floats]] | None:
    """Returns the column bounds below, above and at the integer whose leak matters most.

    An empty list means that this branch is infeasible, and None that branching cannot help.
    """
    columns = problem.columns
    weight = abs(problem.rows.matrix).sum(axis=0) + np.abs(problem.cost)
    leak = np.abs(x - np.round(x)) * weight * (columns.integer & (columns.lower < columns.upper))
    if not leak.any():
        # A solver with a relative tolerance may pass a large row that exact integers violate.
        rows, unfixed = problem.rows, columns.lower < columns.upper
        residual = excess(
            rows.matrix @ np.where(columns.integer, np.round(x), x), rows.lower, rows.upper
        )
        involved = abs(rows.matrix[residual > TOLERANCE]).sum(axis=0) * unfixed
        if not (residual > TOLERANCE).any() or involved[~columns.integer].any():
            return None
        if not involved.any():
            return []
        leak = involved * (1 + np.abs(x))
    j = int(np.argmax(leak))
    at, branches = np.round(x[j]), []
    for least, most in ((columns.lower[j], at - 1), (at + 1, columns.upper[j]), (at, at)):
        if least <= most:
            lower, upper = columns.lower.copy(), columns.upper.copy()
            lower[j], upper[j] = least, most
            branches.append((lower, upper))
    return branches
