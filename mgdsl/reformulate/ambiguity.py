"""The dual of a worst-case expectation or CVaR, which is a worst case again.

Let Q(u) be a block's least cost in the scenario u, and let the set's ambiguity be `M E[u] >= b`.
Maximizing E[Q] over the probabilities is an LP. By its dual (Wiesemann, Kuhn and Sim, 2014),

    max over distributions of E[Q]  =  min over d >= 0 of  max over u of  Q(u) + d (M u - b)

The multipliers d join the first stage, and the right side is the worst case of the same block with
the products of d and u in its objective. CVaR at the level a is the least, over a threshold t, of
`t + E[max(Q - t, 0)] / (1 - a)` (Rockafellar and Uryasev, 2000). So t joins the first stage too,
and each argument of that maximum gives a block. Both bound the same epigraph variable.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import (
    Builder,
    Entries,
    columns_at,
    concatenated,
    numbered,
    placed,
    single_row,
    sparse,
)
from mgdsl.milp.problem import Indices, Problem, Rows
from mgdsl.milp.program import NO_PRODUCTS, Block, Measure, Products, RobustRows
from mgdsl.milp.stages import (
    cost_sign,
    measures_of,
    with_first_width,
)
from mgdsl.reformulate.dual import dualize

_NONE = single_row(np.zeros(0, dtype=np.intp))


def with_epigraph(block: Block, column: int | None) -> Block:
    """The block with no measures, and with this column as the bound on its worst case."""
    objective = block.objective and replace(block.objective, worst=column, measures=())
    return replace(block, objective=objective)


def add_dual(builder: Builder, block: Block, measure: Measure) -> list[Block]:
    """Adds a measure's multipliers to a first stage, and returns the blocks that stand for it.

    The first of them has the block's recourse. They span the builder's columns as they are now.
    """
    ambiguity, block = block.uncertainty.ambiguity, with_epigraph(block, measure.column)
    name, size = f"{block.name}_{measure.column}", 1 / measure.unit
    if ambiguity is None:  # all the probability then goes to the worst scenario
        return [penalized(block, builder.width, size)]
    # The multipliers must not pass for the convex terms whose rows they belong to.
    rows = Rows(ambiguity.lower, ambiguity.upper, numbered(name, len(ambiguity)), ambiguity.own)
    own = replace(ambiguity.columns, families=numbered(f"{name}_term", len(ambiguity.columns)))
    dual = dualize(Problem(own, rows, np.zeros(len(own))))
    multipliers = builder.include(dual.problem.columns, dual.problem.rows)
    # The dual's objective gets a column, so that it stands once and not in each scenario's row.
    constant = builder.add_columns(numbered(f"{name}_constant", 1))
    terms = single_row(multipliers, size * dual.problem.cost), single_row(constant, -1.0)
    builder.add_rows(numbered(f"{name}_constant", 1), 0.0, 0.0, *terms)
    penalty = placed(size * csr_array(ambiguity.means[dual.row].T), multipliers)
    if not measure.level:
        return [penalized(block, builder.width, size, penalty, single_row(constant))]
    shared = np.append(constant, builder.add_columns(numbered(f"{name}_threshold", 1)))
    width, tail = builder.width, 1 / (1 - measure.level)
    return [
        penalized(block, width, size * tail, penalty, single_row(shared, [1.0, 1.0 - tail])),
        penalized(_without_recourse(block), width, 0.0, penalty, single_row(shared)),
    ]


def penalized(
    block: Block, width: int, weight: float, penalty: Entries = _NONE, first: Entries = _NONE
) -> Block:
    """The block whose cost is `weight` times its own, plus further terms, over `width` columns.

    `penalty` holds products, as the uncertain column, the first-stage column and the value of each.
    `first` holds one row of first-stage terms.
    """
    block = with_first_width(block, width)
    objective, sign = block.objective, cost_sign(block)
    assert objective is not None
    terms, own = objective.terms, objective.terms.products
    u, x, value = concatenated(
        (own.uncertain, own.first, weight * own.value), (*penalty[:2], sign * penalty[2])
    )
    products = Products(np.zeros(len(u), dtype=np.intp), u, x, value).only(value != 0)
    terms = replace(
        terms,
        first=_times(weight, terms.first) + sign * sparse((1, width), first),
        uncertain=_times(weight, terms.uncertain),
        recourse=_times(weight, terms.recourse),
        products=products,
    )
    prices = None if objective.prices is None else weight * objective.prices
    objective = replace(objective, terms=terms, constant=weight * objective.constant, prices=prices)
    return replace(block, objective=objective)


def _times(weight: float, matrix: csr_array) -> csr_array:
    return weight * matrix if weight else csr_array(matrix.shape)


def _without_recourse(block: Block) -> Block:
    assert block.objective is not None
    rows, none = block.rows, np.zeros(0, dtype=np.intp)
    matrices = rows.first[:0], rows.uncertain[:0], csr_array((0, 0))
    terms = replace(block.objective.terms, recourse=csr_array((1, 0)))
    return replace(
        block,
        recourse=columns_at(block.recourse, none),
        rows=RobustRows(np.zeros(0), np.zeros(0), (), *matrices, NO_PRODUCTS),
        objective=replace(block.objective, terms=terms, prices=None),
    )


def measures_in_use(first: Problem, block: Block) -> list[Measure]:
    """Those of the block's measures that the first stage's objective or rows depend on."""
    used: Indices = np.append(np.flatnonzero(first.cost), first.rows.matrix.indices)
    return [each for each in measures_of(block) if each.column in used]
