"""The linear cuts that stand for second-order cones in an outer approximation.

A cone `z z <= a b` is the intersection of the half-spaces `2 z <= a / r + r b` and
`-2 z <= a / r + r b` over all slopes r > 0. Each is a tangent plane, so it cuts off no solution,
whatever its slope was chosen by.
"""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import diagonal, sparse
from mgdsl.milp.problem import Cones, Floats, Indices

MAX_SLOPE = 1e7  # and its inverse is the least; a solver would lose a coefficient beyond them
MODERATE_SLOPE = 1e5  # a steeper cut is added only once a solution shows that it is needed
SAME_SLOPE = 1e-7  # two cuts this close in their slopes' logarithms differ by rounding error
GRID = 1.1  # the ratio between two slopes that are only meant to lie near a solution
ROUNDING = 1e-14  # a point that misses a cone by this share of its z lies on it
IDLE = 1e-7  # a cone with this share of the highest price, or less, does not bind
# A cut is multiplied so that its violation is this, far above the solver's tolerance. That is how
# a cone can be met more closely than the rows are.
VISIBLE, MAX_BOOST = 1e-6, 1e5


def violations(cones: Cones, x: Floats) -> Floats:
    """How far x lies outside each cone: about the least amount by which one column must move."""
    z, a, b = _parts(cones, x)
    lacking = np.maximum(z * z - a * b, 0.0)
    pull = np.maximum(np.maximum(a, b), (np.abs(z) + np.sqrt(a * b)) * cones.weight)
    return lacking / np.where(pull > 0, pull, 1.0)


def _parts(cones: Cones, x: Floats) -> tuple[Floats, Floats, Floats]:
    z, a, b = x[cones.at.T]
    return cones.weight * z, np.maximum(a, 0.0), np.maximum(b, 0.0)


class Tangents:
    """The cuts found so far. They hold whatever the rows, the bounds and the costs are."""

    def __init__(self) -> None:
        self._cone: Indices = np.zeros(0, dtype=np.intp)
        self._slope, self._boost = np.zeros(0), np.zeros(0)  # a slope has the sign of its z
        self._seen: set[tuple[int, bool, int, int]] = set()
        self._covered = 0  # how many cones have their first cuts

    def __len__(self) -> int:
        return len(self._cone)

    def cover(self, cones: Cones) -> None:
        """Gives each cone that is new the two cuts `|2 z| <= a + b`."""
        new, self._covered = np.arange(self._covered, len(cones)), len(cones)
        for sign in (1.0, -1.0):
            self._add(new, np.full(len(new), sign), np.ones(len(new)))

    def cut(self, cones: Cones, x: Floats, tolerance: float = 0.0) -> int:
        """Cuts x off each cone that it misses by more than this, and counts the new cuts."""
        z, a, b = _parts(cones, x)
        length = np.hypot(2 * z, a - b) + np.abs(a - b)
        with np.errstate(all="ignore"):
            slope = np.nan_to_num((length / np.abs(2 * z)) ** np.where(a >= b, 1.0, -1.0), nan=1.0)
        slope = np.clip(slope, 1 / MAX_SLOPE, MAX_SLOPE)
        depth = 2 * np.abs(z) - a / slope - slope * b
        at = np.flatnonzero((violations(cones, x) > tolerance) & (depth > ROUNDING * np.abs(z)))
        boost = np.clip(VISIBLE / depth[at], 1.0, MAX_BOOST)
        return self._add(at, np.copysign(slope, z)[at], boost)

    def support(self, cones: Cones, prices: Floats, ratios: Iterable[float] = ()) -> None:
        """Adds the cuts that the cones' multipliers point to, and more at these ratios of slope.

        For optimal multipliers, these cuts alone give the relaxation the optimum of the problem
        itself (Coey, Lubin and Vielma, 2020).
        """
        on_z, on_a, on_b = prices.T
        with np.errstate(all="ignore"):
            slope, pull = np.sqrt(on_b / on_a), np.abs(on_z) / cones.weight
            is_moderate = np.abs(np.log(slope)) < np.log(MODERATE_SLOPE)
        at = np.flatnonzero(is_moderate & (pull > IDLE * pull.max(initial=0.0)))
        # The further slopes lie on a grid, so that a long series of solves repeats them.
        further = (GRID ** np.round(np.log(ratio * slope[at]) / np.log(GRID)) for ratio in ratios)
        for slopes in (slope[at], *further):
            self._add(at, np.copysign(slopes, -on_z[at]), np.ones(len(at)))

    def _add(self, cone: Indices, slope: Floats, boost: Floats) -> int:
        steps = np.round(np.log(np.abs(slope)) / SAME_SLOPE).astype(int)
        # The same cut may return with a larger multiplier, if the solver took it for met.
        parts = cone, slope > 0, steps, np.log10(boost).astype(int)
        keys = list(zip(*(each.tolist() for each in parts), strict=True))
        new = np.array([key not in self._seen for key in keys], dtype=bool)
        self._seen.update(keys)
        self._cone = np.append(self._cone, cone[new])
        self._slope = np.append(self._slope, slope[new])
        self._boost = np.append(self._boost, boost[new])
        return int(new.sum())

    def matrix(self, cones: Cones, units: Floats) -> csr_array:
        """The cuts as the rows `matrix @ x <= 0`, sized for columns of about these magnitudes."""
        (z, a, b), slope = cones.at[self._cone].T, np.abs(self._slope)
        by = self._boost / np.sqrt(units[a] * units[b])
        on_z = np.copysign(2 * by * cones.weight[self._cone], self._slope)
        entries = diagonal(z, on_z), diagonal(a, -by / slope), diagonal(b, -by * slope)
        return sparse((len(self), len(units)), *entries)
