"""Sufficient tests for total unimodularity, up to the scaling of rows and columns.

A matrix is totally unimodular if each square submatrix has the determinant 0, 1 or -1. A polyhedron
with such a matrix and integer right-hand sides has only integer vertices. The tests recognize two
classic kinds: interval matrices, and the incidence matrices of networks.
"""

from fractions import Fraction
from math import lcm

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from mgdsl.milp.problem import Floats

# A grid finer than this is of no use, because callers list its points one by one.
MAX_GRID_STEPS = 200


def unit_scales(matrix: Floats) -> tuple[Floats, Floats] | None:
    """Returns the row and column scales that turn every non-zero into 1 or -1, if there are any.

    These are positive r and s with `|matrix[i, k]| * r[i] == s[k]` for each non-zero, up to
    rounding error. The matrix is dense.
    """
    sizes = np.abs(matrix)
    rows, columns = np.zeros(sizes.shape[0]), np.zeros(sizes.shape[1])
    for start in range(len(rows)):
        pending = [] if rows[start] else [(start, 1.0)]
        while pending:
            i, factor = pending.pop()
            if not rows[i]:
                rows[i] = factor
                for k in np.flatnonzero((sizes[i] > 0) & (columns == 0)):
                    columns[k] = sizes[i, k] * factor
                    others = np.flatnonzero(sizes[:, k]).tolist()
                    pending += [(h, columns[k] / sizes[h, k]) for h in others]
    if not np.allclose(sizes * rows[:, None], (sizes > 0) * columns, rtol=1e-12, atol=0.0):
        return None
    return rows, np.where(columns > 0, columns, 1.0)


def common_step(values: Floats) -> float | None:
    """Returns the largest number of which all the values are integer multiples.

    It returns None if that step is less than the smallest value divided by `MAX_GRID_STEPS`. Values
    below 1e-12 of the largest are rounding error, and count as 0.
    """
    values = np.unique(np.abs(values))
    values = values[values > 1e-12 * values.max(initial=0.0)]
    if len(values) == 0:
        return 1.0
    ratios = values / values[0]
    denominator = lcm(
        *(Fraction(ratio).limit_denominator(MAX_GRID_STEPS).denominator for ratio in ratios)
    )
    if (
        denominator > MAX_GRID_STEPS
        or np.abs(ratios * denominator - np.round(ratios * denominator)).max() > 1e-10
    ):
        return None
    return float(values[0] / denominator)


def totally_unimodular(signs: Floats) -> bool:
    """Says whether a dense matrix of 0, 1 and -1 is certain to be totally unimodular.

    False means "not recognized". The test covers the usual budget constraints: nested, disjoint,
    crossed (by item and by period) and over a sliding window.
    """
    while True:
        core = _distinct_rows(_distinct_rows(signs).T).T
        if core.size == 0:
            return True
        if core.shape == signs.shape:
            break
        signs = core
    return any(
        _is_interval_matrix(each) or _is_network_incidence(each) for each in (signs, signs.T)
    )


def _distinct_rows(signs: Floats) -> Floats:
    """Drops the rows that cannot affect the answer: those with one entry, and signed repeats."""
    signs = signs[np.count_nonzero(signs, axis=1) > 1]
    if signs.size == 0:
        return signs
    leading = signs[np.arange(len(signs)), np.argmax(signs != 0, axis=1)]
    _, first = np.unique(signs * leading[:, None] + 0.0, axis=0, return_index=True)
    return signs[np.sort(first)]


def _is_interval_matrix(signs: Floats) -> bool:
    """Says whether each row is one unbroken run of equal entries (consecutive ones)."""
    return bool((np.count_nonzero(np.diff(signs, prepend=0, append=0), axis=1) <= 2).all())


def _is_network_incidence(signs: Floats) -> bool:
    """Says whether negating some columns gives each row one 1 and one -1.

    This is the test of Heller and Tompkins (1956), a two-colouring of the columns. The graph has a
    node for each column and one for its negation, and a colouring exists unless some column is
    connected to its own negation.
    """
    if (np.count_nonzero(signs, axis=1) > 2).any():
        return False
    up, down = csr_array(signs > 0, dtype=float), csr_array(signs < 0, dtype=float)
    alike = (up.T @ up + down.T @ down).tolil()
    alike.setdiag(0)
    alike, unlike = alike.tocsr(), up.T @ down
    alike.eliminate_zeros()
    _, component = connected_components(
        block_array([[unlike, alike], [alike, unlike]]), directed=False
    )
    width = signs.shape[1]
    return bool((component[:width] != component[width:]).all())
