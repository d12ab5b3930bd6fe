"""Checking a given plan against the whole uncertainty set."""

from dataclasses import dataclass, field, replace

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.builder import rows_at
from mgdsl.milp.problem import Columns, Flags, Floats, Named, Problem
from mgdsl.milp.stages import cost_sign, linking, measures_of
from mgdsl.milp.structure import excess
from mgdsl.reformulate.slack import slack_problem
from mgdsl.robust.outcome import Distribution, Outcome
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly
from mgdsl.solvers.interface import SolveParams


@dataclass(frozen=True)
class Check:
    """The verdict on a plan: `outcome` is optimal if it is robust, and infeasible if it is not."""

    outcome: Outcome
    row_residuals: Floats = field(default_factory=lambda: np.zeros(0))  # of the first stage
    bound_residuals: Floats = field(default_factory=lambda: np.zeros(0))


def verify(run: Run, plan: Floats) -> Check:
    """Solves the robust problem with the plan fixed, and finds how it fails if it does.

    `plan` is NaN where it leaves a first-stage column open. Those are chosen at least cost.
    """
    first, stated, given = run.first, run.scaled.stated.first, ~np.isnan(plan)
    columns, x = stated.columns, np.nan_to_num(plan) / run.scaled.columns
    allowed = np.clip(np.where(columns.integer, np.round(x), x), columns.lower, columns.upper)
    off = np.where(given & (np.abs(x - allowed) > TOLERANCE), x - allowed, 0.0)
    x = np.where(off != 0, x, allowed)
    # A value beyond a tightened bound breaks the rows that imply that bound, so those are shown.
    outside = (given & (excess(x, first.columns.lower, first.columns.upper) > TOLERANCE)).any()
    first = stated if outside else first
    columns = first.columns
    held = replace(
        columns,
        lower=np.where(given, x, columns.lower),
        upper=np.where(given, x, columns.upper),
        integer=columns.integer & ~given,
    )
    run.first = replace(first, columns=held)
    if not (outside or off.any()):
        outcome = run.solve()
        if outcome.direction is not None:
            raise _no_least_cost(run.program.first, outcome.direction)
        if outcome.status != "infeasible":
            return Check(outcome)
    try:
        return replace(_failure(run), bound_residuals=off * run.scaled.columns)
    except Stopped:
        return Check(Outcome("infeasible"), bound_residuals=off * run.scaled.columns)


def _no_least_cost(first: Problem, direction: Floats) -> Exception:
    j = int(np.argmin(first.cost * direction))
    return error(
        f"the plan has no best value: it leaves {first.columns.name(j)} open, which can "
        f"{'rise' if direction[j] > 0 else 'fall'} and improve the objective without end",
        first.columns.locate(j)[0].span,
        "give it a value in the plan, or a bound in the model",
    )


def _failure(run: Run) -> Check:
    """The worst scenario of each block, and the first-stage rows that the plan breaks."""
    first = _with_free_terms(run.first, run.scaled.stated.first.columns)
    x = _nearest_completion(run.engine, first)
    scenarios, lower, upper = [], first.columns.lower.copy(), first.columns.upper.copy()
    distributions: list[Distribution] = []
    for number, adversary in enumerate(run.adversaries):
        assessment = adversary.examine(x)
        if assessment.failures:
            worst = adversary.worst_failure(assessment)
            scenarios.append(replace(run.scenario(number, worst.u, (x, worst)), worst=True))
        elif assessment.worst is not None and np.isfinite(assessment.worst.cost):
            at = adversary.subproblem.epigraph_column
            lower[at] = upper[at] = cost_sign(adversary.block) * assessment.worst.cost
            costliest = run.scenario(number, assessment.worst.u, (x, assessment.worst))
            scenarios.append(replace(costliest, worst=True))
        if number in run.measured and not assessment.failures:
            plan = x.copy()
            found, shown = run.answers.worst_distributions(number, plan, [], {})
            distributions, scenarios = distributions + found, scenarios + shown
            risks = [each.measure.column for each in found]
            lower[risks] = upper[risks] = plan[risks]
        used = linking(adversary.block, objective=number in run.measured)
        if adversary.subproblem.epigraph_column is not None:
            used[adversary.subproblem.epigraph_column] = False
        lower[used] = upper[used] = x[used]
    columns, rows = replace(first.columns, lower=lower, upper=upper), first.rows
    x = _nearest_completion(run.engine, replace(first, columns=columns))
    reached = rows.matrix @ x
    broken = excess(reached, rows.lower, rows.upper) > TOLERANCE
    residual = broken * (reached - np.clip(reached, rows.lower, rows.upper)) / run.scaled.rows
    methods = {each.block.name: each.method() for each in run.adversaries}
    known = [each.measure.column for each in distributions]
    for block in run.program.blocks:
        x[[each.column for each in measures_of(block) if each.column not in known]] = np.nan
    outcome = Outcome("infeasible", x * run.scaled.columns, scenarios=scenarios, methods=methods)
    return Check(replace(outcome, distributions=distributions), residual)


def _of_convex_terms(named: Named) -> Flags:
    return named.flagged(lambda family: family.rewrite == "convex")


def _with_free_terms(first: Problem, stated: Columns) -> Problem:
    """Lets each convex term rise to its true value, beyond what the constraints on it allow."""
    columns, is_free = first.columns, _of_convex_terms(stated) & (stated.lower < stated.upper)
    lower = np.where(is_free, stated.lower, columns.lower)
    upper = np.where(is_free, np.inf, columns.upper)
    return replace(first, columns=replace(columns, lower=lower, upper=upper))


def _nearest_completion(engine: Engine, first: Problem) -> Floats:
    """Values for the open columns with which the first stage's rows are least violated.

    Each convex term gets its true value, so that a violation falls on the constraint that holds it.
    """
    columns, slack = first.columns, slack_problem(first.columns, first.rows)
    is_exact = _of_convex_terms(slack.columns) & (slack.cost > 0)
    held = replace(slack.columns, upper=np.where(is_exact, 0.0, slack.columns.upper))
    x = _solution(engine, replace(slack, columns=held))[: len(columns)]
    if not (is_term := _of_convex_terms(columns)).any():
        return x
    lower, upper = (np.where(is_term, ends, x) for ends in (columns.lower, columns.upper))
    held = replace(columns, lower=lower, upper=upper, integer=columns.integer & is_term)
    cost, rows = (
        is_term.astype(float),
        rows_at(first.rows, np.flatnonzero(_of_convex_terms(first.rows))),
    )
    cost[columns.cones.at[:, :2]] = 0.0  # which only help to define a norm or a square
    return _solution(engine, Problem(held, rows, cost))


def _solution(engine: Engine, problem: Problem) -> Floats:
    params = SolveParams(gap=1e-4, small=True)
    found = engine.accept(solve_exactly(engine, engine.open(problem), params))
    return np.zeros(len(problem.cost)) if found.x is None else found.x
