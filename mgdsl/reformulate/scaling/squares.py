"""Anchors that tie the scale of a square to the scale of its argument.

No row joins the two columns of `z z <= t`, so the fit alone would size them apart. A variance of
1e-9 would then vanish in the tolerance, and so would the argument of `z z <= 1e-12`. The columns
of a norm need none of this, since rows join them.
"""

import numpy as np

from mgdsl.milp.problem import Columns, Floats, Indices
from mgdsl.reformulate.scaling.anchors import MAX_PULL


def squares_of(columns: Columns) -> Indices:
    """Returns a row with the positions of z and t for each cone that is a square."""
    at = columns.cones.at
    return at[columns.lower[at[:, 1]] == columns.upper[at[:, 1]]][:, [0, 2]]


def usual_sizes(parts: Indices, sizes: Floats, count: int) -> Floats:
    """Returns the lower quartile of each part's anchors, or NaN for a part that has none."""
    real = np.isfinite(sizes) & (sizes > 0)
    parts, sizes = parts[real], sizes[real]
    ordered, number = (
        np.append(sizes[np.lexsort((sizes, parts))], np.nan),
        np.bincount(parts, minlength=count),
    )
    return ordered[np.where(number > 0, np.cumsum(number) - number + number // 4, -1)]


def square_anchors(squares: Indices, units: Floats, usual: Floats, costs: Floats) -> Floats:
    """Returns an anchor for each z and t of the `squares`, or NaN where nothing is known.

    For each column, `units` holds its factor so far, `usual` its usual size, and `costs` the
    largest cost of one unit in its part.
    """
    z, t = squares.T
    is_free, square = np.isnan(usual[t]), usual[z] ** 2
    # A sum of squares may be far below its terms' usual size, as it is for a good fit. So the unit
    # of a square that is minimized is worth at most 1 in the objective, or stays as written.
    with np.errstate(divide="ignore"):
        capped = np.minimum(square, np.maximum(1 / costs[t], 1.0))
    # Where t has anchors of its own, a tiny square must not take the digits from those.
    floored = np.maximum(square, np.minimum(MAX_PULL * units[t], 1.0))
    root = np.where(is_free, np.nan, np.sqrt(units[t]))
    return np.column_stack([root, np.where(is_free, capped, floored)])
