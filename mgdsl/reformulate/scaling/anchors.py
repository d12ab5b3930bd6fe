"""Choosing the one factor that equilibration leaves free in each connected part of a program.

Dividing a part's row factors by t and multiplying its column factors by t changes none of its
continuous entries. It does divide the part's *anchors* by t. These are its right-hand sides, its
bounds, and the coefficients of its integer and uncertain columns. t is chosen to bring the small
anchors near 1, so that they stay well above the solvers' absolute tolerance.

A *stray* is an anchor far below the others, which must not decide t alone. A *piece* is what stays
connected once tiny entries are ignored. The functions take, for each anchor, its part or piece, its
size under the factors so far (`sizes`), and its size as the model wrote it (`written`).
"""

import numpy as np

from mgdsl.milp.problem import Floats, Indices
from mgdsl.milp.structure import grouped

NOISE = 2.0**-36  # an anchor this far below its part's median is rounding error, like sin(pi)
# A stray may pull its part's reference only this far below the bulk of the anchors. Any further,
# and the bulk would be scaled up until it loses its digits.
MAX_PULL = 2.0**-10
COSTLY = 2.0**-10  # an anchor that can cost this share of the usual cost is no stray
VISIBLE = 2.0**-16  # such an anchor is raised to this size, well above the tolerance
MAX_ANCHOR = 2.0**12  # a piece whose anchors all stay below this is not magnified too far


def references(parts: Indices, sizes: Floats, written: Floats, count: int) -> Floats:
    """Returns, for each of the `count` parts, the size of anchor that is to become 1."""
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
    """Returns, for each piece, the factor of 1 or more by which its anchors may shrink again.

    A piece shrinks until its largest anchor is `MAX_ANCHOR`, but no further than to its own
    reference, or to the size at which it was written.
    """
    real = np.isfinite(sizes) & (sizes > 0)
    largest, magnified = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(largest, pieces[real], sizes[real])
    np.minimum.at(magnified, pieces[real], sizes[real] / written[real])
    limits = largest / MAX_ANCHOR, magnified, references(pieces, sizes, written, count)
    return np.maximum(np.min(limits, axis=0), 1.0)


def needed_magnification(pieces: Indices, sizes: Floats, unit_costs: Floats) -> Floats:
    """Returns, for each piece, the factor by which it must grow for its costly strays to count.

    `unit_costs` holds each piece's largest cost of one unit, as a multiple of the usual cost. An
    anchor below the tolerance may still move the objective if that cost is huge.
    """
    real = np.isfinite(sizes) & (sizes > 0)
    pieces, sizes = pieces[real], sizes[real]
    costly = sizes * unit_costs[pieces] > COSTLY
    factors = np.ones(len(unit_costs))
    np.maximum.at(factors, pieces[costly], VISIBLE / sizes[costly])
    return factors


def reference(sizes: Floats, written: Floats) -> float:
    """Returns the size that is to become 1: the smallest one, unless that is a stray.

    The bulk of the sizes is taken to start at their first decile. Even a stray is never scaled
    below the size at which it was written, or below 1 if it was written larger.
    """
    visible = np.min(sizes / np.minimum(written, 1.0))
    sizes = np.sort(sizes)
    sizes = sizes[sizes > NOISE * sizes[len(sizes) // 2]]
    return float(min(visible, max(sizes[0], MAX_PULL * sizes[len(sizes) // 10])))
