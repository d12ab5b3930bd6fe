"""Valid rows that tighten the products w = d v of duals and uncertain columns (Sherali and Adams).

McCormick alone lets a small d be paired with every v at once, for almost none of the set's budget.
A search must then visit nearly every scenario. Two kinds of product of rows close that gap:

    (a dual row) * v and * (1 - v)     (a row of the set) * (a dual of known sign)

With all such products, the relaxation is as tight as the best affine decision rule. Most of that
strength lies next to the rows that v moves, so only those are multiplied unless the problem is
small. The rows cut off no solution, so the search stays exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from mgdsl.milp.builder import Builder, numbered, placed, row_of_entries
from mgdsl.milp.problem import Flags, Indices, Problem
from mgdsl.milp.structure import row_lengths


@dataclass(frozen=True)
class RltLimits:
    """How many non-zeros the products of dual rows may add to a separation problem."""

    complete: int  # up to this many, every dual row is multiplied
    maximum: int  # beyond this many, no more rows are


@dataclass(frozen=True)
class ProductColumns:
    """The products that exist, by dual (row) and uncertain column, and where they stand."""

    pattern: csr_array
    columns: Indices

    def find(self, duals: Indices, uncertain: Indices) -> Indices:
        """The products' columns, or -1 where there is none."""
        width = self.pattern.shape[1]
        keys = row_of_entries(self.pattern) * width + self.pattern.indices
        wanted = duals * width + uncertain
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[at] == wanted, self.columns[at], -1)


def pattern_of(matrix: csr_array) -> csr_array:
    pattern = csr_array(matrix != 0, dtype=float)
    pattern.sort_indices()
    return pattern


def select_products(
    dual: Problem, touched: csr_array, encoded: Problem, limits: RltLimits
) -> tuple[csr_array, csr_array]:
    """The pairs (dual, uncertain column) and (dual row, uncertain column) to multiply."""
    rows = pattern_of(dual.rows.matrix)
    links = pattern_of(encoded.rows.matrix[row_lengths(encoded.rows.matrix) <= 3])
    auxiliary = _in_unit_range(encoded) & (touched.sum(axis=0) == 0)
    touched = pattern_of(touched + touched @ (links.T @ links) @ diags_array(1.0 * auxiliary))
    # An equation passes a change on to all that it holds, where an inequality can absorb it.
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
    """Each dual row has 0 for its side, so its product with v >= 0 keeps its sense."""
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
    """A product that does not exist stands at the end of its range that keeps the row valid."""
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
