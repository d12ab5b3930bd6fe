"""The Benders cuts of a master problem, each made as strong as integrality allows.

Measure each variable of a cut from the bound at which it helps least. The cut then reads
`sum(a[j] * z[j]) >= need`, with every a[j] and z[j] at least 0. If z[j] is integer, a value of 1
already meets the cut when a[j] is `need`, so a larger a[j] is cut down to that (Savelsbergh, 1994).
This removes the big-Ms that cuts inherit from the recourse. In the same form, one cut implies
another if none of its a[j] / need is larger, so only the strongest cuts are kept.
"""

from dataclasses import dataclass

import numpy as np

from mgdsl.milp.problem import Columns, Flags, Floats, Indices

ROUNDING = 1e-10  # two cuts whose coefficients differ by no larger a share are the same
MAX_CELLS = 4_000_000  # cuts times linking variables; later cuts are only checked for duplicates


@dataclass(frozen=True)
class Cut:
    """The row `values @ x[columns] >= floor`."""

    columns: Indices
    values: Floats
    floor: float


class CutPool:
    """The cuts so far, in the order of their arrival. `alive` flags those that no other implies."""

    def __init__(self, columns: Columns, linking: Flags, strengthen: bool) -> None:
        self._columns, self._strengthen = columns, strengthen
        self._place = np.cumsum(linking) - 1
        # For each cut that has that form: its signed a / need, their number, and its own number.
        self._shapes = np.zeros((1, int(linking.sum())))
        self._lengths, self._numbers = np.zeros((2, 0), dtype=np.intp)
        self._others: set[bytes] = set()
        self.alive: Flags = np.zeros(0, dtype=bool)

    def __len__(self) -> int:
        return int(self.alive.sum())

    def admit(self, cut: Cut) -> Cut | None:
        """Returns the cut as the master is to hold it, or None if it says nothing new."""
        columns, at, values = self._columns, cut.columns, cut.values
        worst = np.where(values > 0, columns.lower[at], columns.upper[at])
        need = cut.floor - float(values @ worst)
        if not (self._strengthen and np.isfinite(need)):
            return cut if self._is_new(cut) else None
        if need <= 0:
            return None
        # The margin covers the rounding error of `need`, which is a difference of large sums.
        most = need + 1e-12 * float(np.abs(values) @ np.abs(worst))
        clipped = np.where(columns.integer[at], np.clip(values, -most, most), values)
        cut = Cut(at, clipped, cut.floor + float((clipped - values) @ worst))
        if (len(self.alive) + 1) * self._shapes.shape[1] > MAX_CELLS:
            return cut if self._is_new(cut) else None
        return cut if self._is_strongest(self._place[at], clipped / need) else None

    def _is_new(self, cut: Cut) -> bool:
        shape = np.append(cut.values, cut.floor) / (np.abs(cut.values).max(initial=0.0) or 1.0)
        key = cut.columns.astype(np.int64).tobytes() + np.round(shape, 10).tobytes()
        if key in self._others:
            return False
        self._others.add(key)
        self.alive = np.append(self.alive, True)
        return True

    def _is_strongest(self, at: Indices, shape: Floats) -> bool:
        """Adds the cut unless another implies it, and retires those that it implies."""
        count = len(self._numbers)
        ratios = self._shapes[:count, at] / shape
        within = np.count_nonzero(ratios, axis=1) == self._lengths
        if (within & ((ratios >= 0) & (ratios <= 1 + ROUNDING)).all(axis=1)).any():
            return False
        self.alive[self._numbers[(ratios >= 1).all(axis=1)]] = False
        if count == len(self._shapes):
            self._shapes = np.vstack([self._shapes, np.zeros_like(self._shapes)])
        self._shapes[count, at] = shape
        self._lengths = np.append(self._lengths, len(at))
        self._numbers = np.append(self._numbers, len(self.alive))
        self.alive = np.append(self.alive, True)
        return True
