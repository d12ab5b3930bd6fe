"""A small builder of LPs and MILPs on highspy, for the baselines that do not use mgdsl."""

import math
from itertools import accumulate

import highspy
import numpy as np

INF = math.inf
Terms = dict[int, float]  # the coefficient of each column


class Milp:
    """A minimization that may grow between solves.

    HiGHS has its default options but for the gap and the threads, of which 0 lets it choose. New
    columns and rows wait here until the next solve, which hands them over all at once.
    """

    def __init__(self, gap: float = 1e-6, threads: int = 0) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("mip_rel_gap", gap)
        if threads:
            # HiGHS refuses to solve if an earlier solve has left it a pool of another size.
            highspy.Highs.resetGlobalScheduler(True)
            self._highs.setOptionValue("threads", threads)
        self._width = 0
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[Terms, float, float]] = []

    def column(
        self, lower: float = 0, upper: float = INF, cost: float = 0, whole: bool = False
    ) -> int:
        """Adds a variable, and returns its column."""
        self._columns.append((lower, upper, cost, whole))
        self._width += 1
        return self._width - 1

    def binary(self, cost: float = 0) -> int:
        """Adds a variable that is 0 or 1, and returns its column."""
        return self.column(0, 1, cost, whole=True)

    def row(self, terms: Terms, lower: float = -INF, upper: float = INF) -> None:
        """Adds a constraint on the sum of the terms."""
        self._rows.append(({j: a for j, a in terms.items() if a}, lower, upper))

    def fix(self, column: int, value: float) -> None:
        """Holds a variable at a value, until it is fixed at another."""
        self._hand_over()
        self._highs.changeColBounds(column, value, value)

    def solve(self) -> tuple[float, np.ndarray]:
        """Returns the optimum and the value of each column. The problem must have an optimum."""
        self._hand_over()
        self._highs.run()
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {status.name}")
        return self._highs.getObjectiveValue(), np.array(self._highs.getSolution().col_value)

    def start_anew(self) -> None:
        """Makes the next solve start as that of a problem that has just been built."""
        self._hand_over()
        self._highs.passModel(self._highs.getLp())

    def reduced_costs(self) -> np.ndarray:
        """Returns the slope of the optimum in each fixed column, after an LP has been solved."""
        return np.array(self._highs.getSolution().col_dual)

    def _hand_over(self) -> None:
        if self._columns:
            lower, upper, cost, whole = np.array(self._columns, float).T.copy()
            self._highs.addCols(len(cost), cost, lower, upper, 0, [], [], [])
            integers = self._width - len(whole) + np.flatnonzero(whole)
            if len(integers):
                kinds = np.full(len(integers), highspy.HighsVarType.kInteger.value, np.uint8)
                self._highs.changeColsIntegrality(len(integers), integers, kinds)
        if self._rows:
            rows, lower, upper = map(list, zip(*self._rows, strict=True))
            *starts, size = accumulate(map(len, rows), initial=0)
            columns = [j for row in rows for j in row]
            values = [a for row in rows for a in row.values()]
            self._highs.addRows(len(rows), lower, upper, size, starts, columns, values)
        self._columns, self._rows = [], []
