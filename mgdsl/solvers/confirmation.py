"""Confirming a solver's dual bound by an independent second solve, where the numbers are risky.

A solution can be checked against the rows. A dual bound, or a verdict of "infeasible", cannot: it
rests on every floating-point decision of branch and bound. Where such a claim ends a proof and the
numbers are risky (see `magnitudes`), the other solver solves the problem again, and only what both
support is kept.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Problem
from mgdsl.solvers.backends.certificates import is_optimal
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_checked
from mgdsl.solvers.interface import Solution, SolveParams
from mgdsl.solvers.magnitudes import is_risky
from mgdsl.solvers.shrunk import Shrunk

# Beyond this, a coefficient's rounding error reaches the feasibility tolerance, and two solvers may
# make the same mistake. A MILP then also gets a third solve, scaled down (see `shrunk`).
HUGE_COEFFICIENT = 1e8
# A second solver may take minutes over an LP with more non-zeros, so its duals confirm it instead.
LARGE_LP = 100_000
_VERDICTS = ("optimal", "infeasible")


def needs_confirming(engine: Engine, problem: Problem) -> bool:
    """Says whether both the program and this problem, which derives from it, have risky numbers.

    Presolve and Benders cuts often leave none of a program's extreme numbers in a problem.
    """
    return engine.risky and is_risky(problem.rows.matrix.data, problem.cost)


def confirmed(engine: Engine, problem: Problem, found: Solution, params: SolveParams) -> Solution:
    """Solves the problem again, and returns the best of the solutions with the weakest bound.

    `found` is the first solve's answer, and is returned as it is unless it is "optimal" or
    "infeasible". If no second solve reaches a verdict, the status is "failed", or "limit" if the
    time ran out.
    """
    if found.status not in _VERDICTS:
        return found
    if problem.rows.matrix.nnz > LARGE_LP and _is_certified(problem, found):
        return found
    params, other = replace(params, nodes=None), engine.other
    # Where the other solver is missing or fails, other settings are the next best thing.
    for second, strict in ((other, other.name == engine.name), (engine, True)):
        opinions = [solve_checked(second, second.open(problem), replace(params, strict=strict))]
        if opinions[0].status in (*_VERDICTS, "limit"):
            break
    else:
        return Solution("failed")
    if (
        problem.columns.integer.any()
        and np.abs(problem.rows.matrix.data).max(initial=0.0) > HUGE_COEFFICIENT
    ):
        opinions.append(solve_checked(engine, Shrunk(engine.open, problem, engine.clock), params))
    if any(each.status == "limit" for each in opinions):
        return replace(found, status="limit", bound=-np.inf)
    solved = [each for each in (found, *opinions) if each.status == "optimal"]
    if not solved:
        return found
    best = min(solved, key=lambda each: each.objective)
    return replace(best, bound=min(each.bound for each in solved))


def _is_certified(problem: Problem, found: Solution) -> bool:
    """Whether this is an LP whose solution and duals meet the optimality conditions."""
    if problem.columns.integer.any() or len(problem.columns.cones):
        return False
    if found.x is None or found.duals is None or len(found.duals) != len(problem.rows):
        return False
    return len(found.x) == len(problem.cost) and is_optimal(problem, found.x, found.duals)
