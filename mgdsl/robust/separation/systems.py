"""The linear systems of a block at a fixed plan, whose solvability the exact methods decide."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from mgdsl.milp.builder import Builder, columns_at, numbered, scaled_matrix
from mgdsl.milp.problem import Flags, Floats, Rows
from mgdsl.milp.stages import System, at_plan, cost_sign
from mgdsl.reformulate.presolve import presolve
from mgdsl.robust.subproblem import Subproblem


def stated_system(subproblem: Subproblem, x: Floats) -> System:
    """The block's rows as the model states them, followed by its epigraph row if it has one."""
    return at_plan(subproblem.block.recourse, subproblem.recourse.all_rows, x)


def row_weights(subproblem: Subproblem) -> Floats:
    """The weight of each row's slack: its largest dual so far, rounded down to a power of two.

    A unit of slack on a row with dual d hides d units of cost, unless the slack counts d times.
    """
    return 2.0 ** np.floor(np.log2(subproblem.largest_duals))


def promising_columns(subproblem: Subproblem, ratio: float) -> Flags:
    """The recourse columns that solved scenarios have used, and those that came nearest to it.

    There are `ratio` times as many as were used, or all, if that leaves out too few to matter.
    Holding the others at their lower bounds can only make the recourse fail or cost more. So a
    proof on these columns alone is a proof, and is often far smaller.
    """
    prices = subproblem.least_prices
    count = int(ratio * np.count_nonzero(prices == 0))
    if not subproblem.tuning.restrict_columns or 3 * count > 2 * len(prices) or count == 0:
        return np.ones(len(prices), dtype=bool)
    return (prices <= np.partition(prices, count)[count]) | subproblem.block.recourse.integer


def excess_cost_system(
    subproblem: Subproblem, x: Floats, level: float, used: Flags | None = None
) -> System:
    """The presolved system of a linear recourse, with a last column for its cost above a level."""
    (system,) = systems_at(subproblem, x, level, used)
    last = csr_array(([-1.0], ([len(system.rows) - 1], [0])), (len(system.rows), 1))
    # Presolve keeps a parameter as it is, so that is what the column is until then.
    system = replace(system, shift=hstack([system.shift, last], format="csr"))
    if subproblem.tuning.presolve:
        box = subproblem.uncertainty.problem.columns
        system = presolve(system, np.append(box.lower, -np.inf), np.append(box.upper, np.inf))
    builder = Builder()
    builder.include(system.columns)
    builder.add_columns(numbered("excess", 1))
    matrix = hstack([system.rows.matrix, system.shift[:, [-1]]], format="csr")
    return System(
        builder.problem().columns, replace(system.rows, matrix=matrix), system.shift[:, :-1]
    )


def excess_cost(system: System) -> Floats:
    """The objective of an `excess_cost_system`."""
    return 1.0 * (np.arange(len(system.columns)) == len(system.columns) - 1)


def systems_at(
    subproblem: Subproblem, x: Floats, level: float | None = None, used: Flags | None = None
) -> list[System]:
    """The weighted system in the continuous recourse, once for each known integer pattern.

    The cost is limited to `level`, or with None to the value of the plan's epigraph variable. If
    `used` is given, only those columns may leave their lower bounds.
    """
    block, weights, x = subproblem.block, row_weights(subproblem), x.copy()
    if level is not None and np.isfinite(level):
        x[subproblem.epigraph_column] = cost_sign(block) * level
    system, is_integer = stated_system(subproblem, x), block.recourse.integer
    lower, upper = system.rows.lower * weights, system.rows.upper * weights
    if level is not None and not np.isfinite(level):
        upper[-1] = np.inf
    matrix, shift = scaled_matrix(system.rows.matrix, weights), scaled_matrix(system.shift, weights)
    continuous = np.flatnonzero(~is_integer)
    own = block.recourse
    if used is not None:
        own = replace(own, upper=np.where(used, own.upper, own.lower))
    columns, rest = columns_at(own, continuous), matrix[:, continuous]
    taken = [matrix[:, is_integer] @ pattern for pattern in subproblem.patterns.values()] or [0.0]
    return [
        System(columns, Rows(lower - each, upper - each, system.rows.families, rest), shift)
        for each in taken
    ]
