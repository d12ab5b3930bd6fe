"""Bound tightening and big-M (coefficient) tightening, for numbers that only mean "no limit".

A limit of 1e9 beside quantities of 1e-3 leaves floating point no digits for the quantities. Three
exact steps make such limits moderate, and keep the set of solutions as it was.

1. A continuous column's bound that is far beyond what the rows allow is moved in. It stays a few
   times wider than what they allow, so it never binds, and no dual value changes.
2. Take a row `s + M n <= b` with a big-M, where n is a sum of integer columns with coefficients of
   1 or -1, and s is the sum of the other terms. Write b as `r + M k`, with k an integer. If
   `|s - r| < m <= M` within the bounds, the row always holds for n < k, never holds for n > k, and
   says `s <= r` for n = k. So it means the same with m in place of M (Savelsbergh, 1994).
3. An integer column with a lower bound of 0 that relaxes a row needs no larger coefficient than the
   one with which a value of 1 makes the row redundant. This covers big-Ms of different sizes in one
   row.

Ordinary models have no such limits, and pass through unchanged.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import only_entries, row_of_entries
from mgdsl.milp.joint import joint_block
from mgdsl.milp.problem import Columns, Flags, Floats, Rows
from mgdsl.milp.program import Program
from mgdsl.milp.propagation import implied_magnitudes
from mgdsl.milp.structure import activity, row_maxima, used_columns

LOOSE = 2.0**8  # a limit this many times what can be reached is taken to mean "no limit"
MARGIN = 4.0  # the new limit as a multiple of what can be reached, so that it never binds
# A big-M is replaced only by one this many times smaller, so that ordinary rows stay as written.
LOOSE_BIG_M = 16.0


def tighten(program: Program) -> Program:
    """Returns an equivalent, tightened program. Rows and columns keep their positions."""
    first = program.first
    columns, rows = _tightened(first.columns, first.rows, ~first.columns.integer)
    blocks = []
    for block in program.blocks:
        joint = joint_block(block, columns)
        free = joint.is_recourse & ~joint.columns.integer
        own_columns, own_rows = _tightened(joint.columns, joint.rows, free)
        unchanged = own_columns is joint.columns and own_rows is joint.rows
        blocks.append(block if unchanged else joint.with_rows(own_columns, own_rows))
    return replace(program, first=replace(first, columns=columns, rows=rows), blocks=tuple(blocks))


def _tightened(columns: Columns, rows: Rows, free: Flags) -> tuple[Columns, Rows]:
    """Applies the three steps, moving the bounds of only the `free` columns.

    Columns or rows that do not change are returned as the same object.
    """
    size = _sizes(columns, *implied_magnitudes(rows, columns, free))
    below, above = free & (columns.lower < -LOOSE * size), free & (columns.upper > LOOSE * size)
    lower = np.where(below, -MARGIN * size, columns.lower)
    upper = np.where(above, MARGIN * size, columns.upper)
    boxed = replace(columns, lower=lower, upper=upper)
    smaller, changed = _with_smaller_big_ms(rows, boxed)
    smaller, clipped = _with_clipped_big_ms(smaller, boxed)
    changed |= clipped
    # A missing bound does no harm, so it is added only where a new big-M relies on it.
    needed = used_columns(rows.matrix[changed])
    below &= np.isfinite(columns.lower) | needed
    above &= np.isfinite(columns.upper) | needed
    if (below | above).any():
        lower, upper = np.where(below, lower, columns.lower), np.where(above, upper, columns.upper)
        columns = replace(columns, lower=lower, upper=upper)
    return columns, smaller if changed.any() else rows


def _sizes(columns: Columns, lower: Floats, upper: Floats) -> Floats:
    """Returns how large each column can be, but at least the lower quartile of its declaration.

    Without that minimum, an ordinary bound would count as loose on an entry that can only be 0.
    Sizes up to 1e-9 are taken for 0, and left out of the quartile.
    """
    size = np.maximum(np.abs(lower), np.abs(upper))
    for _, where in columns.slices():
        own = size[where]
        real = np.sort(own[np.isfinite(own) & (own > 1e-9)])
        size[where] = np.maximum(own, real[len(real) // 4] if len(real) else 1.0)
    return size


def _with_smaller_big_ms(rows: Rows, columns: Columns) -> tuple[Rows, Flags]:
    """Applies step 2 to all rows at once, and flags the rows that have changed.

    In the notation above, `big` is M, `small` is m, `steps` is k and `remainder` is r.
    """
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    has_upper = np.isfinite(rows.upper)
    rhs = np.where(has_upper, rows.upper, rows.lower)
    weight = np.abs(matrix.data) * columns.integer[matrix.indices]
    big = row_maxima(matrix, weight)
    is_big = (weight > 0) & (weight == big[row])
    big = np.where(big > 0, big, np.abs(rhs))  # with no integer term, n is 0 and k is 1 or -1
    least, most = activity(only_entries(matrix, ~is_big), columns.lower, columns.upper)
    # A row with no big-M or no bounds gives NaN, and stays as it is.
    with np.errstate(all="ignore"):
        steps = np.round((rhs - (least + most) / 2) / big)
        remainder = rhs - steps * big
        small = 2 * np.maximum(most - remainder, remainder - least)
        one_sided = has_upper != np.isfinite(rows.lower)
        changed = one_sided & (small > 0) & (big > LOOSE_BIG_M * small)
        rhs = np.where(changed, remainder + steps * small, rhs)
    values = np.where(is_big & changed[row], np.sign(matrix.data) * small[row], matrix.data)
    return Rows(
        np.where(changed & ~has_upper, rhs, rows.lower),
        np.where(changed & has_upper, rhs, rows.upper),
        rows.families,
        csr_array((values, matrix.indices, matrix.indptr), matrix.shape),
    ), changed


def _with_clipped_big_ms(rows: Rows, columns: Columns) -> tuple[Rows, Flags]:
    """Applies step 3 to all rows at once, and flags the rows that have changed."""
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    least, most = activity(matrix, columns.lower, columns.upper)
    has_upper, has_lower = np.isfinite(rows.upper), np.isfinite(rows.lower)
    with np.errstate(invalid="ignore"):
        enough = 2 * np.where(has_upper, most - rows.upper, rows.lower - least)
        enough += 1e-14 * np.abs(np.where(has_upper, most, least))  # for the rounding in that sum
    relaxing = np.where(has_upper[row], -matrix.data, matrix.data)
    clipped = (columns.integer & (columns.lower == 0))[matrix.indices]
    clipped &= ((has_upper != has_lower) & (enough > 0))[row] & (relaxing > LOOSE * enough[row])
    values = np.where(clipped, np.sign(matrix.data) * enough[row], matrix.data)
    smaller = csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
    return replace(rows, matrix=smaller), np.bincount(row[clipped], minlength=len(rows)) > 0
