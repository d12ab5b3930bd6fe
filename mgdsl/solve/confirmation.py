"""A second, independent solve of a problem whose numbers make one solver's word too weak.

A solution can be checked against the rows. A dual bound, or a verdict of "infeasible", cannot: it
rests on every floating-point decision of the search. Where those claims end a proof and the numbers
are risky, the problem is solved again by the other solver, and only what both support is kept.
"""

from dataclasses import replace

import numpy as np

from mgdsl.compile.problem import Problem
from mgdsl.solve.backends import Engine
from mgdsl.solve.backends.handle import Effort, Solution
from mgdsl.solve.exact import solve_checked
from mgdsl.solve.magnitudes import is_risky

_VERDICTS = ("optimal", "infeasible")


def needs_confirming(engine: Engine, problem: Problem) -> bool:
    """Presolve and cuts often leave none of a risky program's extreme numbers in a problem."""
    return engine.risky and is_risky(problem.rows.matrix.data, problem.cost)


def confirmed(engine: Engine, problem: Problem, found: Solution, effort: Effort) -> Solution:
    """The better of the two solutions with the weaker of the two bounds.

    If no second solve reaches a verdict, the status is "failed", or "limit" if the time ran out.
    """
    if found.status not in _VERDICTS:
        return found
    # Where the other solver is missing or fails, other settings are the next best thing.
    for second, strict in ((engine.other, engine.other.name == engine.name), (engine, True)):
        again = replace(effort, nodes=None, strict=strict)
        other = solve_checked(second, second.open(problem), again)
        if other.status == "limit":
            return replace(found, status="limit", bound=-np.inf)
        if other.status in _VERDICTS:
            solved = [each for each in (found, other) if each.status == "optimal"]
            if not solved:
                return found
            best = min(solved, key=lambda each: each.objective)
            return replace(best, bound=min(each.bound for each in solved))
    return Solution("failed")
