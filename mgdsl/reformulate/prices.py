"""Uncertain prices on the recourse, moved into the recourse by the minimax theorem.

Let the objective hold the terms `p @ g`, where the prices p are continuous uncertain variables and
g is linear in the recourse y and the plan. The least cost is then concave in p, so the worst case
need not be at a vertex. But if p lies in a polytope P of its own, no constraint on y mentions it,
and y is continuous, then

    max over p in P of  min over y of  p @ g(y)    =    min over y of  max over p in P of  p @ g(y)

The inner maximum is an LP, and its dual is a minimum. That dual's variables and rows join the
recourse, and the block no longer mentions p. The worst prices are the duals of those rows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from mgdsl.diagnostics import Span
from mgdsl.milp.builder import Builder, only_entries, restricted, sparse
from mgdsl.milp.problem import Flags, Problem
from mgdsl.milp.program import Block, RobustRows
from mgdsl.milp.stages import cost_sign, in_rows, with_recourse_width
from mgdsl.milp.structure import components, row_lengths
from mgdsl.reformulate.dual import dualize


class Obstacle(NamedTuple):
    """Why the price in this uncertain column cannot be dualized, and the declaration to blame."""

    price: int
    reason: str
    span: Span | None


def priced_part(block: Block) -> Flags:
    """Flags the uncertain columns that are prices, or that the set's rows tie to a price."""
    if block.objective is None or block.objective.prices is None:
        return np.zeros(len(block.uncertainty.columns), dtype=bool)
    _, parts = components(block.uncertainty.rows.matrix)
    return np.isin(parts, parts[row_lengths(block.objective.prices) > 0])


def obstacle(block: Block) -> Obstacle | None:
    """What keeps the minimax theorem from holding for a block that has prices, if anything."""
    assert block.objective is not None and block.objective.prices is not None
    columns, is_price = block.uncertainty.columns, row_lengths(block.objective.prices) > 0
    for j in np.flatnonzero(block.recourse.integer).tolist():
        family, _ = block.recourse.locate(j)
        reason = f"the recourse `{family.name}` is integer"
        return Obstacle(int(is_price.argmax()), reason, family.span)
    _, parts = components(block.uncertainty.rows.matrix)
    for j in np.flatnonzero(priced_part(block) & (in_rows(block) | columns.integer)).tolist():
        price = j if is_price[j] else int((is_price & (parts == parts[j])).argmax())
        what = "is integer" if columns.integer[j] else "also stands in a constraint of the block"
        reason = (
            f"it {what}" if price == j else f"its set ties it to `{columns.name(j)}`, which {what}"
        )
        return Obstacle(price, reason, columns.locate(j)[0].span)
    return None


def without_prices(block: Block) -> Block:
    """The block with the dual of its prices in its recourse. One with no prices is returned as is.

    The stated rows and recourse keep their positions. A new row follows for each column of
    `priced_part`, in order. The worst value of that column is the negative of the row's dual.
    """
    objective, chosen, is_priced = block.objective, block.uncertainty, priced_part(block)
    if objective is None or objective.prices is None:
        return block
    at, sign, terms = np.flatnonzero(is_priced), cost_sign(block), objective.terms
    nothing = np.zeros(len(is_priced))
    dual = dualize(restricted(Problem(chosen.columns, chosen.rows, nothing), at, nothing)).problem
    builder = Builder()
    builder.include(block.recourse)
    builder.include(dual.columns)
    rows, products = with_recourse_width(block.rows, builder.width), terms.products
    moved = is_priced[products.uncertain]
    in_plan = np.searchsorted(at, products.uncertain[moved]), products.first[moved]
    first = sparse((len(at), terms.first.shape[1]), (*in_plan, sign * products.value[moved]))
    constant = sign * terms.uncertain.toarray()[0, at]
    rows = RobustRows(
        np.append(rows.lower, dual.rows.lower - constant),
        np.append(rows.upper, dual.rows.upper - constant),
        (*rows.families, *dual.rows.families),
        vstack([rows.first, first], format="csr"),
        vstack([rows.uncertain, csr_array((len(at), len(is_priced)))], format="csr"),
        vstack([rows.recourse, hstack([sign * objective.prices[at], dual.rows.matrix])], "csr"),
        rows.products,
    )
    terms = replace(
        terms,
        uncertain=only_entries(terms.uncertain, ~is_priced[terms.uncertain.indices]),
        recourse=hstack([terms.recourse, csr_array(sign * dual.cost[None])], format="csr"),
        products=products.only(~moved),
    )
    objective = replace(objective, terms=terms, prices=None)
    return replace(block, recourse=builder.problem().columns, rows=rows, objective=objective)
