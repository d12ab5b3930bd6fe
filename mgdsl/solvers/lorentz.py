"""The algebra of the cone `p0 >= hypot(p1, p2)`, as an interior-point method needs it.

Each array holds one point of three coordinates in each row. A number that must not be negative is
the point (p0, 0, 0), for which all of this is ordinary arithmetic. See Vandenberghe (2010), "The
CVXOPT linear and quadratic cone program solvers".
"""

import numpy as np

from mgdsl.milp.problem import Floats

IDENTITY = np.array([1.0, 0.0, 0.0])
_MIRROR = np.array([1.0, -1.0, -1.0])


def product(p: Floats, q: Floats) -> Floats:
    """The Jordan product, which is 0 for a slack and a multiplier that are complementary."""
    found = p[:, :1] * q + q[:, :1] * p
    found[:, 0] = (p * q).sum(axis=1)
    return found


def quotient(p: Floats, by: Floats) -> Floats:
    """The point whose product with `by` is p."""
    head = (p * by * _MIRROR).sum(axis=1, keepdims=True) / _size(by) ** 2
    found = (p - head * by) / by[:, :1]
    found[:, :1] = head
    return found


def times(matrices: Floats, p: Floats) -> Floats:
    """Each point multiplied by its own 3 by 3 matrix."""
    return np.einsum("nij,nj->ni", matrices, p)


def steepness(p: Floats, *directions: Floats) -> float:
    """The inverse of the longest step from p, along any of the directions, within the cones."""
    size = _size(p)
    centering = _centering(p / size)
    moves = np.vstack([times(centering, each / size) for each in directions])
    return float((np.hypot(moves[:, 1], moves[:, 2]) - moves[:, 0]).max(initial=0.0))


def balancing(slack: Floats, multiplier: Floats) -> Floats:
    """The Nesterov-Todd scaling: matrices P that keep the cone, with `P P slack = multiplier`."""
    above, below = _size(slack), _size(multiplier)
    middle = slack / above + multiplier / below * _MIRROR
    return _centering(middle / _size(middle)) * np.sqrt(below / above)[:, :, None]


def _size(p: Floats) -> Floats:
    """The root of each point's determinant, as a column. It is 0 on the cone's surface."""
    tail = np.hypot(p[:, 1:2], p[:, 2:])
    return np.sqrt((p[:, :1] - tail) * (p[:, :1] + tail))


def _centering(p: Floats) -> Floats:
    """The hyperbolic rotations that take points of size 1 to the identity."""
    lifted = (p + IDENTITY) * _MIRROR
    return lifted[:, :, None] * lifted[:, None, :] / lifted[:, :1, None] - np.diag(_MIRROR)
