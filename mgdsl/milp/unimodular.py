"""Sufficient tests that a matrix is totally unimodular, up to the scale of its rows and columns."""

from fractions import Fraction
from math import lcm

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from mgdsl.milp.problem import Floats

MAX_GRID_STEPS = 200


def unit_scales(matrix: Floats) -> tuple[Floats, Floats] | None:
    """Positive r and s with `|matrix[i, k]| * r[i] == s[k]` for each entry, if there are any."""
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
    """The largest number of which all the values are small whole multiples."""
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
    """True only if that is certain. Covers nested, disjoint, crossed and sliding budgets."""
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
    """Less the rows that cannot matter: those with one entry, and repeats up to sign."""
    signs = signs[np.count_nonzero(signs, axis=1) > 1]
    if signs.size == 0:
        return signs
    leading = signs[np.arange(len(signs)), np.argmax(signs != 0, axis=1)]
    _, first = np.unique(signs * leading[:, None] + 0.0, axis=0, return_index=True)
    return signs[np.sort(first)]


def _is_interval_matrix(signs: Floats) -> bool:
    """Is each row one unbroken run of equal entries?"""
    return bool((np.count_nonzero(np.diff(signs, prepend=0, append=0), axis=1) <= 2).all())


def _is_network_incidence(signs: Floats) -> bool:
    """Can columns be negated so that each row is one +1 and one -1 (Heller and Tompkins, 1956)?"""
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
