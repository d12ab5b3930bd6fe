"""The robust counterpart of a block that has no recourse (Ben-Tal and Nemirovski).

It replaces "for every scenario" by finitely many linear rows, so the block needs no iteration. Let
x be the plan, u the scenario and U a polyhedral uncertainty set. One row of the block has the
coefficients a on x, the coefficients g(x) on u, which are affine in x, and the right-hand side b.
By LP duality,

    a x + g(x) u >= b  for all u in U
    <=>  a x + min {g(x) u : u in U} >= b
    <=>  a x + (dual objective at d) >= b  for some d that is feasible in the dual of that minimum

g(x) is the right-hand side of the dual's rows, so everything is linear in x and d. Each row gets
its own copy of d, but only for those independent parts of the set that it mentions. The
same holds for a set with cones, such as an ellipsoid, whose dual has cones too.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import (
    Builder,
    Entries,
    families_at,
    numbered,
    opened,
    placed,
    relaxed,
    renamed,
    row_of_entries,
    rows_at,
    sparse,
)
from mgdsl.milp.problem import Family, Floats, Indices, Problem, Rows
from mgdsl.milp.program import Block, RobustRows, UncertaintySet
from mgdsl.milp.stages import all_rows
from mgdsl.milp.structure import components, integer_bounds, row_lengths
from mgdsl.milp.unimodular import totally_unimodular
from mgdsl.reformulate.collapsing import bounds_through_cones
from mgdsl.reformulate.dual import dualize

# The test for total unimodularity needs the set's matrix in dense form, which at this size is 16
# MB.
MAX_TESTED_CELLS = 2_000_000


def applies(block: Block) -> bool:
    """Says whether the block has an exact robust counterpart that this module can build."""
    return len(block.recourse) == 0 and polyhedron(block.uncertainty) is not None


def polyhedron(chosen: UncertaintySet) -> Problem | None:
    """Returns the convex hull of the set as an LP, or None if the hull is not known.

    A linear row holds over a set exactly when it holds over its convex hull. A continuous set is
    its own hull. The hull of an all-integer set with totally unimodular rows is its LP relaxation,
    once the right-hand sides are rounded to integers.
    """
    rows, columns = chosen.rows, chosen.columns
    if len(columns.cones) and not columns.integer.any():
        return _without_redundancy(Problem(columns, rows, np.zeros(len(columns))))
    if columns.integer.any():
        if not columns.integer.all() or len(rows) * len(columns) > MAX_TESTED_CELLS:
            return None
        dense = rows.matrix.toarray()
        size, signs = np.abs(dense).max(axis=1), np.sign(dense)
        size[size == 0] = 1.0
        if not np.array_equal(dense, signs * size[:, None]) or not totally_unimodular(signs):
            return None
        row_bounds = integer_bounds(
            rows.lower / size, rows.upper / size, np.ones(len(rows), dtype=bool)
        )
        rows = Rows(*row_bounds, rows.families, csr_array(signs))
    return relaxed(Problem(columns, rows, np.zeros(len(columns))))


def _without_redundancy(problem: Problem) -> Problem:
    """Returns a set with cones without the bounds and rows that those imply.

    They only serve scaling and propagation, and each would cost a multiplier in every robust row.
    """
    rows, columns, cones = problem.rows, problem.columns, problem.columns.cones
    plain = ~np.isin(np.arange(len(columns)), cones.at)
    lower, upper = bounds_through_cones(rows, opened(columns, plain, plain))
    columns = opened(columns, plain & (lower >= columns.lower), plain & (upper <= columns.upper))
    # The compiler states `|z| <= t` beside the cones of a norm t. No other row has just z and t.
    pairs = np.flatnonzero(rows.flagged(_is_of_a_term) & (row_lengths(rows.matrix) == 2))
    ends = np.sort(rows.matrix[pairs].indices.reshape(-1, 2)) @ [len(columns), 1]
    implied = pairs[np.isin(ends, np.sort(cones.at[:, [0, 2]]) @ [len(columns), 1])]
    return Problem(
        columns, rows_at(rows, np.setdiff1d(np.arange(len(rows)), implied)), problem.cost
    )


def _is_of_a_term(family: Family) -> bool:
    return family.rewrite == "convex" and not family.part


def add_counterpart(builder: Builder, block: Block) -> None:
    """Adds the block's robust counterpart. The builder's first columns must be the first stage.

    `applies(block)` must hold, and the set must be non-empty and bounded, as strong duality needs.
    """
    hull, rows = polyhedron(block.uncertainty), all_rows(block)
    assert hull is not None
    dual = dualize(hull).problem
    for part, rhs, sign in (("floor", rows.lower, 1.0), ("ceiling", rows.upper, -1.0)):
        at = np.flatnonzero(np.isfinite(rhs))
        if len(at):
            value = _add_duals(builder, f"{block.name}_{part}", dual, rows, at, sign)
            first = placed(sign * rows.first[at], np.arange(rows.first.shape[1]))
            families = renamed(families_at(rows, at), part)
            builder.add_rows(families, sign * rhs[at], np.inf, first, value)


def _add_duals(
    builder: Builder, name: str, dual: Problem, rows: RobustRows, at: Indices, sign: float
) -> Entries:
    """Adds a copy of the set's dual for each row in `at`, and returns their objectives' terms.

    `dual` is the dual for a cost of 0, so it has one row for each uncertain column. `sign` is 1 for
    the rows' lower bounds and -1 for their upper bounds. The row that a copy serves is its owner.
    """
    count, width = len(at), len(dual.rows)
    position = np.full(len(rows), -1)
    position[at] = np.arange(count)
    terms = rows.products
    own = np.flatnonzero(position[terms.row] >= 0)
    owner, factor = position[terms.row[own]], terms.uncertain[own]
    constant = rows.uncertain[at]

    # Each owner copies the dual's rows and columns in the components that it mentions.
    mentions = abs(constant) + sparse((count, width), (owner, factor, np.ones(len(own))))
    cones, height = dual.columns.cones, len(dual.rows)
    ties = np.repeat(np.arange(len(cones)), 3), cones.at.ravel(), np.ones(cones.at.size)
    tied = vstack([dual.rows.matrix, sparse((len(cones), len(dual.columns)), ties)], format="csr")
    of_row, of_column = components(tied)
    of_row = of_row[:height]
    parts = sum(tied.shape)
    touched = mentions @ _membership(of_row, parts)
    row_owner, dual_row = _nonzero_positions(touched @ _membership(of_row, parts).T)
    column_owner, dual_column = _nonzero_positions(touched @ _membership(of_column, parts).T)

    multipliers = builder.add_columns(
        numbered(f"{name}_dual", len(dual_column)),
        dual.columns.lower[dual_column],
        dual.columns.upper[dual_column],
    )
    # A key numbers a pair of an owner and a dual row or column. Keys ascend, so they can be
    # searched.
    row_key = row_owner * width + dual_row
    column_key = column_owner * len(of_column) + dual_column
    first_of = sparse((len(of_column), len(cones)), (cones.at[:, 0], ties[0][::3], ties[2][::3]))
    member, cone = _nonzero_positions(first_of[dual_column])
    cone_keys = column_owner[member, None] * len(of_column) + cones.at[cone]
    builder.add_cones(multipliers[np.searchsorted(column_key, cone_keys)], cones.weight[cone])
    copied = dual.rows.matrix[dual_row]
    within = row_of_entries(copied)
    multiplier_at = np.searchsorted(column_key, row_owner[within] * len(of_column) + copied.indices)
    rhs: Floats = np.zeros(len(row_key))
    given = np.searchsorted(row_key, row_of_entries(constant) * width + constant.indices)
    rhs[given] = sign * constant.data
    product_row = np.searchsorted(row_key, owner * width + factor)
    builder.add_rows(
        numbered(f"{name}_stationary", len(row_key)),
        dual.rows.lower[dual_row] + rhs,
        dual.rows.upper[dual_row] + rhs,
        (within, multipliers[multiplier_at], copied.data),
        (product_row, terms.first[own], -sign * terms.value[own]),
    )
    return column_owner, multipliers, -dual.cost[dual_column]


def _membership(labels: Indices, parts: int) -> csr_array:
    """Returns the matrix with a 1 in row i and column `labels[i]`."""
    return sparse((len(labels), parts), (np.arange(len(labels)), labels, np.ones(len(labels))))


def _nonzero_positions(pattern: csr_array) -> tuple[Indices, Indices]:
    """Returns the row and the column of each stored entry, sorted by row and then by column."""
    pattern = csr_array(pattern)
    pattern.sort_indices()
    return row_of_entries(pattern), pattern.indices.astype(np.intp)
