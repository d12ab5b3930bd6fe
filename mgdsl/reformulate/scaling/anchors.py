"""Choosing the one free factor that equilibration leaves in each connected part of a program.

It is set by the part's *anchors*, the numbers that no column factor can change: sides, bounds, and
the coefficients of integer and uncertain columns. Each function takes the part of every anchor, its
size under the factors so far, and its size as the model wrote it.
"""

import numpy as np

from mgdsl.milp.problem import Floats, Indices
from mgdsl.milp.structure import grouped

NOISE = 2.0**-36  # an anchor this far below its part's median is rounding, like sin(pi)
MAX_PULL = 2.0**-10  # how far one small anchor may pull its part below the bulk of the anchors
COSTLY = 2.0**-10  # an anchor that can cost this share of the usual cost is no stray
VISIBLE = 2.0**-16  # such an anchor is lifted to this size, well above the tolerance
MAX_ANCHOR = 2.0**12  # a piece whose anchors all stay below this is not magnified too far


def references(parts: Indices, sizes: Floats, written: Floats, count: int) -> Floats:
    """For each part, the size of anchor that is to become 1."""
    real = np.isfinite(sizes) & (sizes > 0)
    parts, sizes, written = parts[real], sizes[real], written[real]
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, parts, sizes)
    np.maximum.at(most, parts, sizes)
    wide = np.flatnonzero((least < most * MAX_PULL)[parts])
    for part, at in grouped(parts[wide]).items():
        least[part] = reference(sizes[wide[at]], written[wide[at]])
    return np.where(np.isfinite(least), least, 1.0)


def excess_magnification(pieces: Indices, sizes: Floats, written: Floats, count: int) -> Floats:
    """For each piece, the factor by which it may shrink again, which is 1 or more.

    It shrinks no further than to its own reference, or to the size at which it was written.
    """
    real = np.isfinite(sizes) & (sizes > 0)
    largest, magnified = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(largest, pieces[real], sizes[real])
    np.minimum.at(magnified, pieces[real], sizes[real] / written[real])
    limits = largest / MAX_ANCHOR, magnified, references(pieces, sizes, written, count)
    return np.maximum(np.min(limits, axis=0), 1.0)


def needed_magnification(pieces: Indices, sizes: Floats, unit_costs: Floats) -> Floats:
    """For each piece, the factor by which it must grow for its costly strays to be seen.

    `prices` holds each piece's largest cost of one unit, as a multiple of the usual cost. An anchor
    below the tolerance may still move the objective if that price is huge.
    """
    real = np.isfinite(sizes) & (sizes > 0)
    pieces, sizes = pieces[real], sizes[real]
    costly = sizes * unit_costs[pieces] > COSTLY
    factors = np.ones(len(unit_costs))
    np.maximum.at(factors, pieces[costly], VISIBLE / sizes[costly])
    return factors


def reference(sizes: Floats, written: Floats) -> float:
    """The smallest size, unless it is a stray. Even a stray stays as large as written, up to 1."""
    visible = np.min(sizes / np.minimum(written, 1.0))
    sizes = np.sort(sizes)
    sizes = sizes[sizes > NOISE * sizes[len(sizes) // 2]]
    return float(min(visible, max(sizes[0], MAX_PULL * sizes[len(sizes) // 10])))
