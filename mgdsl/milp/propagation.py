"""Bound propagation (feasibility-based bound tightening): the bounds that rows imply for columns.

Take the row `a y + r <= b`, where y is one column, a is its coefficient and r is the sum of the
other terms. Then `a y <= b - min r`, where the minimum is taken within the other columns' bounds. A
bound found that way may tighten another column in the next pass. Integrality is not used.
"""

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import row_of_entries
from mgdsl.milp.problem import Columns, Flags, Floats, Rows
from mgdsl.milp.structure import divided

MAX_PASSES = 2000  # a pass carries a bound one row further, so this is the longest chain followed
SMALLEST_BOUND = 1e-12  # a cycle of rows can halve a bound for ever, so it stops at this size


def implied_bounds(rows: Rows, columns: Columns) -> tuple[Floats, Floats]:
    """Returns the columns' lower and upper bounds after three passes of propagation."""
    lower, upper = columns.lower, columns.upper
    for _ in range(3):
        lower, upper = _one_pass(rows.matrix, rows.lower, rows.upper, lower, upper, 0.0)
    return lower, upper


def implied_magnitudes(rows: Rows, columns: Columns, free: Flags) -> tuple[Floats, Floats]:
    """Returns valid lower and upper bounds that show how large each `free` column can be.

    Only the magnitude of a bound matters here. So a bound never moves past 0, and it moves only if
    that at least halves it, which ends the passes early. Each sum is widened by 1e-14 of its terms
    to cover rounding error, since a bound of 1e12 may stand in a row beside one of 1e-3.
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
    """Tightens each column against each row once, and returns the new bounds.

    A row's sums are widened by `rounding` times the total magnitude of its terms.
    """
    row, height = row_of_entries(matrix), matrix.shape[0]

    def other_terms(terms: Floats, sign: float) -> Floats:
        """For each entry, sums the rest of its row: an upper limit if `sign` is 1, or a lower."""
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
