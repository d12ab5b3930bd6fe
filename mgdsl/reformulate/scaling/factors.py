"""Fitting the scaling factors of a program's rows and continuous columns.

`equilibration` brings the continuous entries close to 1, and leaves one factor free in each
connected part. `anchors` sets that factor so that the small right-hand sides and bounds come out
near 1. A large big-M then cannot push a small demand under the tolerance. Last, each factor is
limited to what floating point and the solvers can hold, and rounded to a power of two.
"""

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Entries, only_entries, scaled_matrix, sparse
from mgdsl.milp.problem import Columns, Flags, Floats, Indices, Named
from mgdsl.milp.structure import components
from mgdsl.reformulate.negligible import NEGLIGIBLE
from mgdsl.reformulate.scaling.anchors import (
    MAX_PULL,
    excess_magnification,
    needed_magnification,
    references,
)
from mgdsl.reformulate.scaling.equilibration import (
    costless_tiny_entries,
    equilibrate,
    equilibrate_by_family,
    tiny_entries,
)
from mgdsl.reformulate.scaling.squares import square_anchors, squares_of, usual_sizes

# A little above the smallest coefficient that both HiGHS and SCIP keep.
MIN_COEFFICIENT = 2.0**-34
MAX_BOOST = 2.0**20  # saving one tiny entry must not make the column's other entries huge
# An anchor that is magnified beyond this leaves a solver no digits for its tolerance.
MAX_MAGNIFIED_ANCHOR = (
    1e9  # an anchor magnified beyond this leaves a solver no digits for its tolerance
)
MIN_GAIN = 1.0  # factors by family are used if they halve the anchors, in the geometric mean


class FactorFit:
    """Gathers a whole program's magnitudes in one matrix, with its anchors, to fit the factors."""

    def __init__(self) -> None:
        self._integer = np.zeros(0, dtype=bool)
        self._least = np.zeros(0)  # the least magnitude that each column's bounds allow
        self._most = np.zeros(0)
        self._cost = np.zeros(0)
        self._squares: Indices = np.zeros((0, 2), dtype=np.intp)
        self._has_cones = False
        self._family_sizes: list[int] = []
        self._height = 0
        self._entries: list[Entries] = []
        self._row_anchors: list[tuple[Indices, Floats]] = []
        self._column_anchors: list[tuple[Indices, Floats]] = []

    def add_columns(self, columns: Columns, cost: Floats | None = None) -> Indices:
        """Adds columns, with their bounds and widths as anchors, and returns their positions."""
        self._cost = np.append(self._cost, np.zeros(len(columns)) if cost is None else np.abs(cost))
        at = len(self._integer) + np.arange(len(columns))
        self._integer = np.concatenate([self._integer, columns.integer])
        least = np.abs(np.clip(0.0, columns.lower, columns.upper))
        self._least = np.concatenate([self._least, least])
        self._most = np.concatenate([self._most, columns.reach])
        self._has_cones |= len(columns.cones) > 0
        self._family_sizes += [len(family.keys) for family in columns.families]
        self._squares = np.vstack([self._squares, at[squares_of(columns)]])
        for values in (columns.lower, columns.upper, columns.upper - columns.lower):
            self.add_anchors(at, values)
        return at

    def add_anchors(self, columns: Indices, values: Floats) -> None:
        """Adds values that the columns take, and that must stay visible after scaling."""
        self._column_anchors.append((columns, values))

    def add_rows(self, rows: Named, *parts: Entries, anchored: Entries | None = None) -> Indices:
        """Adds rows with the entries `parts`, and returns their positions.

        Their bounds, their entries on integer columns, and the entries in `anchored` become
        anchors.
        """
        at = self._height + np.arange(len(rows))
        self._height += len(rows)
        self._row_anchors += [(at, rows.lower), (at, rows.upper)]
        if anchored is not None:
            self._row_anchors.append((at[anchored[0]], anchored[2]))
        for row, column, value in parts:
            fixed = self._integer[column]
            self._row_anchors.append((at[row[fixed]], value[fixed]))
            self._entries.append((at[row[~fixed]], column[~fixed], np.abs(value[~fixed])))
        return at

    def factors(self, costed: Indices | None = None) -> tuple[Floats, Floats]:
        """Returns the row and column factors. `costed` holds the columns of all objectives."""
        matrix = sparse((self._height, len(self._integer)), *self._entries)
        tiny = tiny_entries(matrix, self._least)
        self._anchor_squares(matrix, tiny)
        written = self._written()
        rows, columns = self._fitted(matrix, tiny, written)
        sizes = written * self._at_anchors(rows, 1 / columns)
        if costed is None or not (sizes > np.maximum(written, MAX_MAGNIFIED_ANCHOR)).any():
            return rows, columns
        # Making every tiny term count has left no digits for the rest, so the costless ones yield.
        return self._fitted(matrix, tiny | costless_tiny_entries(matrix, costed), written)

    def _written(self) -> Floats:
        """Returns the size of each anchor as the model wrote it."""
        return np.abs(np.concatenate([v for _, v in self._row_anchors + self._column_anchors]))

    def _anchor_squares(self, matrix: csr_array, tiny: Flags) -> None:
        """Anchors the squares by trial fits, each of which reaches one more level of nesting."""
        while len(squares := self._squares):
            written, count = self._written(), sum(matrix.shape)
            rows, columns = self._fitted(matrix, tiny, written)
            of_row, of_column = components(matrix)
            sizes = written * self._at_anchors(rows, 1 / columns)
            usual = usual_sizes(self._at_anchors(of_row, of_column), sizes, count)[of_column]
            costs = np.zeros(count)
            np.maximum.at(costs, of_column, self._cost * columns)
            anchors = square_anchors(squares, columns, usual * columns, costs[of_column] / columns)
            known = ~np.isnan(anchors).all(axis=1)
            self.add_anchors(squares.ravel(), anchors.ravel())
            self._squares = squares[~known & known.any()]

    def _fitted(self, matrix: csr_array, tiny: Flags, written: Floats) -> tuple[Floats, Floats]:
        """Returns the factors for one choice of the `tiny` entries to leave out of the fit."""
        plain = self._anchored(matrix, tiny, written, *equilibrate(matrix, tiny))
        if not self._has_cones:
            return plain
        # The rows of a cone join quantities of unlike sizes, which a linear model keeps apart. That
        # can make a long chain with a misfit in each link.
        family = np.repeat(np.arange(len(self._family_sizes)), self._family_sizes)
        tied = self._anchored(matrix, tiny, written, *equilibrate_by_family(matrix, tiny, family))
        gains = self._at_anchors(plain[0] / tied[0], tied[1] / plain[1])
        gains = np.log2(gains[np.isfinite(written) & (written > 0)])
        return tied if gains.sum() > MIN_GAIN * len(gains) else plain

    def _anchored(
        self, matrix: csr_array, tiny: Flags, written: Floats, rows: Floats, columns: Floats
    ) -> tuple[Floats, Floats]:
        """Returns equilibrated factors with each part's unit set, and within their limits."""
        of_row, of_column = components(matrix)
        parts = self._at_anchors(of_row, of_column)
        sizes = written * self._at_anchors(rows, 1 / columns)
        unit = references(parts, sizes, written, sum(matrix.shape))
        rows, columns = rows / unit[of_row], columns * unit[of_column]
        # Pieces that only tiny entries join may need units far apart. None is magnified needlessly.
        of_row, of_column = components(only_entries(matrix, ~tiny))
        pieces = self._at_anchors(of_row, of_column)
        unit = excess_magnification(pieces, sizes / unit[parts], written, sum(matrix.shape))
        rows, columns = rows / unit[of_row], columns * unit[of_column]
        if self._cost.any():
            sizes = written * self._at_anchors(rows, 1 / columns)
            growth = needed_magnification(pieces, sizes, self._unit_costs(columns, of_column))
            rows, columns = rows * growth[of_row], columns / growth[of_column]
        # A row of integers alone can be violated by 1 however large its numbers are, and that must
        # stay above the tolerance.
        rows = np.where(np.diff(matrix.indptr) == 0, np.maximum(rows, MAX_PULL), rows)
        # Rounding grows with a value, so one that cannot be small must not be scaled up far.
        rows = np.minimum(rows, _max_factor(matrix @ self._least))
        columns = np.maximum(columns, 1 / _max_factor(self._least))
        columns *= _boosts(scaled_matrix(matrix, rows, columns), self._most / columns)
        return power_of_two(rows), np.where(self._integer, 1.0, power_of_two(columns))

    def _unit_costs(self, columns: Floats, of_column: Indices) -> Floats:
        """Returns each piece's largest scaled cost of a continuous column, over the median cost."""
        cost = self._cost * np.where(self._integer, 1.0, columns)
        unit_costs = np.zeros(self._height + len(cost))
        np.maximum.at(unit_costs, of_column, cost * ~self._integer)
        return unit_costs / np.quantile(cost[cost > 0], 0.5, method="lower")

    def _at_anchors(self, of_row: np.ndarray, of_column: np.ndarray) -> np.ndarray:
        """Returns, for each anchor, the value that is given for its row or its column."""
        at_rows = [of_row[at] for at, _ in self._row_anchors]
        return np.concatenate(at_rows + [of_column[at] for at, _ in self._column_anchors])


def _boosts(scaled: csr_array, most: Floats) -> Floats:
    """Returns, for each column, the factor that keeps a solver from dropping a term that matters.

    `most` is each scaled column's largest magnitude. A term matters from a hundredth of
    `NEGLIGIBLE`, since a row may hold many such terms.
    """
    matters = scaled.data * most[scaled.indices] > NEGLIGIBLE / 100
    boosts = np.ones(len(most))
    np.maximum.at(boosts, scaled.indices[matters], MIN_COEFFICIENT / scaled.data[matters])
    return np.minimum(boosts, MAX_BOOST)


def _max_factor(least: Floats) -> Floats:
    """Returns the largest factor by which values of at least this magnitude may be multiplied.

    They may be scaled up to 2^8, or stay as written up to 2^20. Their rounding error then stays
    below the solvers' tolerance.
    """
    least = np.maximum(least, 1e-200)
    return np.maximum(2.0**8 / least, np.minimum(1.0, 2.0**20 / least))


def power_of_two(values: Floats | float) -> Floats:
    """Rounds each value to the nearest power of two, on a logarithmic scale."""
    return np.exp2(np.round(np.log2(values)), dtype=np.float64)
