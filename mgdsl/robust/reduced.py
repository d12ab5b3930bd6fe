"""A recourse problem with what cannot vary taken out, for a range of right-hand sides.

A plan settles much of the recourse, and so does a group of similar scenarios. What is not built, or
is switched off, can only stay at 0, and many rows then hold whatever happens. What is left is
smaller, and may fall into independent parts.
"""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from mgdsl.milp.builder import only_entries, row_of_entries
from mgdsl.milp.problem import Flags, Floats, Indices
from mgdsl.milp.structure import activity, components, dot
from mgdsl.robust.recourse_lp import Box, RecourseLp, Response


@dataclass(frozen=True)
class Reduced:
    """The rows `lower <= W y + s <= upper`, where the shift s is given with each solve."""

    lp: RecourseLp
    bounds: Box
    lower: Floats
    upper: Floats
    constant: float  # the cost of what has been taken out
    rows: Indices  # the positions in the block of its rows and columns
    columns: Indices

    def respond(self, low: Floats, high: Floats, extra_cost: float, relaxed: bool) -> Response:
        """One recourse for all shifts in `low..high`, which must not be wider than the rows."""
        ceiling = self.upper - high
        floor = np.minimum(self.lower - low, ceiling)  # they can cross only by rounding
        found = (self.lp.relaxation if relaxed else self.lp).solve(self.bounds, floor, ceiling)
        cost = found.cost + self.constant + extra_cost
        return Response(found.y, found.residual, cost, found.box, found.duals)


class Reduction:
    """What is left of a problem whose shifts stay within `low..high`.

    `fixed` holds the values of the columns that are not left, and 0 for the others. A shift that
    cannot vary becomes part of its row's bounds, and `moving` flags the other rows.
    """

    def __init__(self, whole: Reduced, low: Floats, high: Floats) -> None:
        self._whole, rows, own = whole, whole.lp.rows, whole.bounds
        self.moving = low < high
        lower, upper = whole.lower - low, whole.upper - high
        static = rows.is_single & ~self.moving
        box = rows.box(own, np.where(static, lower, -np.inf), np.where(static, upper, np.inf))
        crossed = box.lower > box.upper  # their rows stay, to show up as a violation
        static[rows.single[crossed[rows.column]]] = False
        self._least = least = np.where(crossed, own.lower, box.lower)
        self._most = most = np.where(crossed, own.upper, box.upper)

        reach = activity(rows.matrix, least, most)
        self.kept = ~static & ((reach[0] < lower) | (reach[1] > upper))
        self.free = least < most
        self.fixed = np.where(self.free, 0.0, least)
        used = rows.matrix @ self.fixed + np.where(self.moving, 0.0, low)
        self._lower, self._upper = whole.lower - used, whole.upper - used

    def problem(self, kept: Flags, free: Flags) -> Reduced:
        """The problem in these of the rows and columns that are left."""
        whole = self._whole
        return Reduced(
            whole.lp.part(kept, free),
            Box.of(self._least[free], self._most[free]),
            self._lower[kept],
            self._upper[kept],
            whole.constant + dot(whole.lp.rows.cost, self.fixed),
            whole.rows[kept],
            whole.columns[free],
        )

    def parts(self, wanted: Flags) -> tuple[Indices, Indices, Indices] | None:
        """Labels the rows and columns by independent part, and lists the parts with wanted rows.

        It returns None if some wanted row is not left.
        """
        if (wanted & ~self.kept).any():
            return None
        of_row, of_column = self.labels()
        return of_row, of_column, np.unique(of_row[wanted])

    def labels(self) -> tuple[Indices, Indices]:
        """Labels the rows and columns by independent part. One that is not left is a part alone."""
        matrix = self._whole.lp.rows.matrix
        left = self.kept[row_of_entries(matrix)] & self.free[matrix.indices]
        return components(only_entries(matrix, left))

    def digest(self, rows: Indices, columns: Indices) -> bytes:
        """The same for two parts of reductions of one matrix only if they are the same problem."""
        found = blake2b(np.array([len(rows), len(columns)]).tobytes())
        sides = self._lower[rows], self._upper[rows], self._least[columns], self._most[columns]
        for array in (rows, columns, *sides):
            found.update(array.tobytes())
        return found.digest()
