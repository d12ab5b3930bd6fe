"""Bound propagation: the range that the rows leave to each column.

In the row `a y + (other terms) <= b`, the term `a y` is at most b less the least that the other
terms can be within their own bounds. A bound found that way may tighten the next row in turn.
"""

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import row_of_entries
from mgdsl.milp.problem import Columns, Flags, Floats, Rows
from mgdsl.milp.structure import divided

MAX_PASSES = 2000  # each carries a bound one row further along a chain
SMALLEST_BOUND = 1e-12  # a bound that halves for ever is left alone from here on


def implied_bounds(rows: Rows, columns: Columns) -> tuple[Floats, Floats]:
    """What the rows imply for each column, given the others' bounds, over a few passes."""
    lower, upper = columns.lower, columns.upper
    for _ in range(3):
        lower, upper = _one_pass(rows.matrix, rows.lower, rows.upper, lower, upper, 0.0)
    return lower, upper


def implied_magnitudes(rows: Rows, columns: Columns, free: Flags) -> tuple[Floats, Floats]:
    """Bounds that every solution keeps, and that show how large each `free` column can be.

    Only the size of a bound matters here. So it never moves past 0, and it moves only if that
    halves it. Rounding is allowed for, since a bound of 1e12 may stand beside one of 1e-3.
    """
    lower, upper = columns.lower.copy(), columns.upper.copy()
    nearest = np.clip(0.0, lower, upper)
    rows_of, active = rows.matrix.T.tocsr(), np.arange(len(rows))
    for _ in range(MAX_PASSES):
        row_bounds = rows.lower[active], rows.upper[active]
        least, most = _one_pass(rows.matrix[active], *row_bounds, lower, upper, 1e-14)
        least, most = np.minimum(least, nearest), np.maximum(most, nearest)
        raised = free & (lower < -SMALLEST_BOUND) & (least > lower / 2)
        lowered = free & (upper > SMALLEST_BOUND) & (most < upper / 2)
        if not (raised | lowered).any():
            break
        lower[raised], upper[lowered] = least[raised], most[lowered]
        active = np.unique(rows_of[raised | lowered].indices)
    return lower, upper


def _one_pass(
    matrix: csr_array,
    row_lower: Floats,
    row_upper: Floats,
    lower: Floats,
    upper: Floats,
    rounding: float,
) -> tuple[Floats, Floats]:
    """`rounding` is the share of a row's terms by which its sums are widened."""
    row, height = row_of_entries(matrix), matrix.shape[0]

    def other_terms(terms: Floats, sign: float) -> Floats:
        finite = np.isfinite(terms)
        own = np.where(finite, terms, 0.0)
        total, size, infinite = (np.bincount(row, v, height)[row] for v in (own, abs(own), ~finite))
        return np.where(infinite > ~finite, sign * np.inf, total - own + sign * rounding * size)

    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    least, most = divided(
        row_lower[row] - other_terms(np.maximum(*ends), 1.0),
        row_upper[row] - other_terms(np.minimum(*ends), -1.0),
        matrix.data,
    )
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, matrix.indices, least)
    np.minimum.at(upper, matrix.indices, most)
    return lower, upper
