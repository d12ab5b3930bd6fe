"""The reformulation-linearization technique (RLT) of Sherali and Adams, for separation.

The separation problem holds products w = d v of a dual d and an encoded uncertain column v in 0..1.
In its LP relaxation, McCormick envelopes alone let a small d be paired with every v at once, at
almost no cost to the set's budget. Branch and bound must then visit nearly every scenario. RLT
closes that gap. It multiplies a row by a factor that cannot be negative, and writes w for each d v:

    (a row of the dual) * v   and   (a row of the dual) * (1 - v)
    (a row of the set) * |d|, for a dual d whose sign is known

With all such products, the relaxation is as tight as the best affine decision rule. Most of that
strength comes from the dual rows near the recourse rows that v moves, so only those are multiplied
unless the problem is small. The new rows cut off no solution, so the search stays exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from mgdsl.milp.builder import Builder, numbered, placed, row_of_entries
from mgdsl.milp.problem import Flags, Indices, Problem
from mgdsl.milp.structure import pattern_of, positions_in, row_lengths


@dataclass(frozen=True)
class RltLimits:
    """How many non-zeros the products of dual rows may add to a separation problem."""

    complete: int  # up to this many, every dual row is multiplied
    maximum: int  # beyond this many, no more rows are


@dataclass(frozen=True)
class ProductColumns:
    """The products that have a column in the problem, and the positions of those columns."""

    pattern: csr_array  # an entry at (dual, uncertain column) for each product, in sorted order
    columns: Indices  # one for each entry of the pattern

    def find(self, duals: Indices, uncertain: Indices) -> Indices:
        """Returns the column of each product `duals[k] * uncertain[k]`, or -1 if it has none."""
        at = positions_in(self.pattern, duals, uncertain)
        return np.where(at >= 0, self.columns[at], -1)


def select_products(
    dual: Problem, touched: csr_array, encoded: Problem, limits: RltLimits
) -> tuple[csr_array, csr_array]:
    """Chooses the products to create, and the dual rows to multiply by each uncertain column.

    `touched` is the pattern of the (dual, uncertain column) pairs that the objective multiplies.
    The choice grows outwards from those until nothing is added or the limit is reached. It returns
    two patterns: the pairs (dual, uncertain column), and the pairs (dual row, uncertain column).
    """
    rows = pattern_of(dual.rows.matrix)
    # An auxiliary column, such as a in a >= |u|, is multiplied by the same duals as the columns
    # that share a short row of the set with it.
    links = pattern_of(encoded.rows.matrix[row_lengths(encoded.rows.matrix) <= 3])
    auxiliary = _in_unit_range(encoded) & (touched.sum(axis=0) == 0)
    touched = pattern_of(touched + touched @ (links.T @ links) @ diags_array(1.0 * auxiliary))
    # The choice spreads through free duals, which belong to equations. An equation passes a change
    # on to all its columns, whereas an inequality can absorb it.
    passing = (dual.columns.lower < 0) & (dual.columns.upper > 0)
    if rows.nnz * np.count_nonzero(touched.sum(axis=0)) <= limits.complete:
        passing[:] = True
    products, pairs, front = touched, csr_array((rows.shape[0], touched.shape[1])), touched
    while True:
        wider = pattern_of(pairs + rows @ front)
        if wider.nnz == pairs.nnz or row_lengths(rows) @ row_lengths(wider) > limits.maximum:
            return products, pairs
        pairs, products = wider, pattern_of(touched + rows.T @ wider)
        front = diags_array(1.0 * passing) @ products


def multiply_dual_rows(
    builder: Builder,
    name: str,
    dual: Problem,
    duals: Indices,
    pairs: csr_array,
    existing: ProductColumns,
) -> None:
    """Adds the products of dual rows with v and with 1 - v, for the (row, v) in `pairs`.

    Each dual row has a right-hand side of 0, so its products have the same bounds as the row. For
    an equation, the product with 1 - v follows from that with v, and is left out.
    """
    row, uncertain = row_of_entries(pairs), pairs.indices.astype(np.intp)
    lower, upper = dual.rows.lower[row], dual.rows.upper[row]
    for part, at in (("on", np.arange(len(row))), ("off", np.flatnonzero(lower != upper))):
        matrix = dual.rows.matrix[row[at]]
        within = row_of_entries(matrix)
        products = existing.find(matrix.indices.astype(np.intp), uncertain[at][within])
        terms = [(within, products, matrix.data)]
        if part == "off":
            terms = [placed(matrix, duals), (within, products, -matrix.data)]
        builder.add_rows(numbered(f"{name}_{part}", len(at)), lower[at], upper[at], *terms)


def multiply_set_rows(
    builder: Builder,
    name: str,
    dual: Problem,
    duals: Indices,
    encoded: Problem,
    existing: ProductColumns,
) -> None:
    """Adds the products of the set's rows with the duals of known sign.

    A row is multiplied by a dual only if at least two of the products that it needs exist. A
    missing product |d| v is replaced by 0 or by |d|, whichever keeps the row valid.
    """
    rows = encoded.rows
    sign = np.where(dual.columns.lower >= 0, 1.0, np.where(dual.columns.upper <= 0, -1.0, 0.0))
    usable = abs(rows.matrix) @ ~_in_unit_range(encoded) == 0
    overlap = csr_array(pattern_of(rows.matrix) @ existing.pattern.T)
    row, of_dual = row_of_entries(overlap), overlap.indices.astype(np.intp)
    useful = (overlap.data >= 2) & usable[row] & (sign[of_dual] != 0)
    for part, rhs, flip in (("at_most", rows.upper, 1.0), ("at_least", rows.lower, -1.0)):
        at = np.flatnonzero(useful & np.isfinite(rhs[row]))
        matrix, factor = flip * rows.matrix[row[at]], of_dual[at]
        within = row_of_entries(matrix)
        products = existing.find(factor[within], matrix.indices.astype(np.intp))
        exists, values = products >= 0, matrix.data * sign[factor[within]]
        absent = ~exists & (matrix.data < 0)
        builder.add_rows(
            numbered(f"{name}_{part}", len(at)),
            -np.inf,
            0.0,
            (within[exists], products[exists], values[exists]),
            (within[absent], duals[factor[within[absent]]], values[absent]),
            (np.arange(len(at)), duals[factor], -flip * rhs[row[at]] * sign[factor]),
        )


def _in_unit_range(encoded: Problem) -> Flags:
    return (encoded.columns.lower == 0) & (encoded.columns.upper == 1)
