"""A second, independent solve of a problem whose numbers make one solver's word too weak.

A solution can be checked against the rows. A dual bound, or a verdict of "infeasible", cannot: it
rests on every floating-point decision of the search. Where those claims end a proof and the numbers
are risky, the problem is solved again by the other solver, and only what both support is kept.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Problem
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_checked
from mgdsl.solvers.interface import Solution, SolveParams
from mgdsl.solvers.magnitudes import is_risky
from mgdsl.solvers.shrunk import Shrunk

HUGE_COEFFICIENT = 1e8  # from this coefficient on, a search also gets a third opinion, scaled down
_VERDICTS = ("optimal", "infeasible")


def needs_confirming(engine: Engine, problem: Problem) -> bool:
    """Presolve and cuts often leave none of a risky program's extreme numbers in a problem."""
    return engine.risky and is_risky(problem.rows.matrix.data, problem.cost)


def confirmed(engine: Engine, problem: Problem, found: Solution, params: SolveParams) -> Solution:
    """The best of the solutions, with the weakest of the bounds.

    If no second solve reaches a verdict, the status is "failed", or "limit" if the time ran out.
    """
    if found.status not in _VERDICTS:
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
