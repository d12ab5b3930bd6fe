"""The linear cuts that stand for second-order cones in an outer approximation.

A cone `z z <= a b` is the intersection of the half-spaces `2 z <= a / r + r b` and
`-2 z <= a / r + r b` over all slopes r > 0. Each is a tangent plane, so it cuts off no solution.
"""

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import diagonal, sparse
from mgdsl.milp.problem import Cones, Floats, Indices

MAX_SLOPE = 1e7  # and its inverse is the least; a solver would lose a coefficient beyond them
SAME_SLOPE = 1e-7  # two cuts this close in their slopes' logarithms differ by rounding error
# A cut is multiplied so that its violation is this, far above the solver's tolerance. That is how
# a cone can be met more closely than the rows are.
VISIBLE, MAX_BOOST = 1e-6, 1e5


def _parts(cones: Cones, x: Floats) -> tuple[Floats, Floats, Floats]:
    z, a, b = x[cones.at.T]
    return cones.weight * z, np.maximum(a, 0.0), np.maximum(b, 0.0)


def violations(cones: Cones, x: Floats) -> Floats:
    """How far x lies outside each cone: about the amount that the smaller of a and b lacks.

    It is relative to that side where the side is above 1.
    """
    z, a, b = _parts(cones, x)
    size = np.hypot(2 * z, a - b) + a + b
    lacking = 2 * np.maximum(z * z - a * b, 0.0) / np.where(size > 0, size, 1.0)
    return lacking / np.maximum(np.minimum(a, b), 1.0)


def _deepest(cones: Cones, x: Floats) -> tuple[Floats, Floats]:
    """For each cone, the slope of its deepest cut with the sign of z, and that cut's violation."""
    z, a, b = _parts(cones, x)
    length = np.hypot(2 * z, a - b) + np.abs(a - b)
    with np.errstate(all="ignore"):
        slope = np.nan_to_num((length / np.abs(2 * z)) ** np.where(a >= b, 1.0, -1.0), nan=1.0)
    slope = np.clip(slope, 1 / MAX_SLOPE, MAX_SLOPE)
    return np.copysign(slope, z), np.maximum(2 * np.abs(z) - a / slope - slope * b, 0.0)


class Tangents:
    """The cuts found so far. They hold whatever the rows, the bounds and the costs are."""

    def __init__(self) -> None:
        self._cone: Indices = np.zeros(0, dtype=np.intp)
        self._slope, self._boost = np.zeros(0), np.zeros(0)
        self._seen: set[tuple[int, bool, int]] = set()
        self._covered = 0  # how many cones have their first cuts

    def __len__(self) -> int:
        return len(self._cone)

    def cover(self, cones: Cones) -> None:
        """Gives each cone that is new the two cuts `|2 z| <= a + b`."""
        new, self._covered = np.arange(self._covered, len(cones)), len(cones)
        for sign in (1.0, -1.0):
            self._add(new, np.full(len(new), sign), np.ones(len(new)))

    def cut(self, cones: Cones, x: Floats, tolerance: float) -> int:
        """Cuts x off each cone that it misses by more than this, and counts the new cuts."""
        slope, depth = _deepest(cones, x)
        at = np.flatnonzero((violations(cones, x) > tolerance) & (depth > 0))
        return self._add(at, slope[at], np.clip(VISIBLE / depth[at], 1.0, MAX_BOOST))

    def _add(self, cone: Indices, slope: Floats, boost: Floats) -> int:
        steps = np.round(np.log(np.abs(slope)) / SAME_SLOPE).astype(int)
        # The same cut may return with a larger multiplier, if the solver took it for met.
        steps = steps * 8 + np.log10(boost).astype(int)
        keys = list(zip(cone.tolist(), (slope > 0).tolist(), steps.tolist(), strict=True))
        new = np.array([key not in self._seen for key in keys], dtype=bool)
        self._seen.update(keys)
        self._cone = np.append(self._cone, cone[new])
        self._slope = np.append(self._slope, slope[new])
        self._boost = np.append(self._boost, boost[new])
        return int(new.sum())

    def matrix(self, cones: Cones, width: int) -> csr_array:
        """The cuts as the rows `matrix @ x <= 0`."""
        (z, a, b), slope, boost = cones.at[self._cone].T, np.abs(self._slope), self._boost
        on_z = np.copysign(2 * boost * cones.weight[self._cone], self._slope)
        entries = diagonal(z, on_z), diagonal(a, -boost / slope), diagonal(b, -boost * slope)
        return sparse((len(self), width), *entries)

    def gain(self, cones: Cones, x: Floats, duals: Floats) -> float:
        """What the objective gains from x lying outside the cones, judged by the cuts' duals."""
        prices = np.bincount(self._cone, np.abs(duals) * self._boost, len(cones))
        return float(prices @ _deepest(cones, x)[1])
