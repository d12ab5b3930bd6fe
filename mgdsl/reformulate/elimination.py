"""Eliminating the columns of an LP that its equations determine, such as the flows of a tree.

Take a triangular matrix B from some rows, the *pivot rows*, and as many columns z. With x for the
other columns, and r for the pivot rows' values, which lie within those rows' bounds,

    z = B^-1 (r - A x).

So any other row, and any bound on z, can be restated on x and r alone. Such a row is longer than it
was, and so this pays only if few of them are ever needed.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack

from mgdsl.milp.builder import only_entries, row_of_entries, scaled_matrix
from mgdsl.milp.problem import Flags, Floats, Indices, Rows
from mgdsl.milp.structure import row_maxima

SMALLEST_PIVOT = 1e-3  # as a share of its row's largest entry; a smaller one would lose digits
CANCELLED = 1e-14  # an entry this small beside the largest of its row is rounding error


def equations(rows: Rows) -> Flags:
    """Flags the equations, and the first half of each that is written as two inequalities."""
    found = rows.lower == rows.upper
    # A random projection tells rows apart. A false match would only choose a poor pivot row.
    mark = rows.matrix @ np.random.default_rng(0).random(rows.matrix.shape[1])
    above = np.isinf(rows.lower) & np.isfinite(rows.upper)
    below = np.isinf(rows.upper) & np.isfinite(rows.lower)
    found[below] = np.isin(
        mark[below] + 1j * rows.lower[below], mark[above] + 1j * rows.upper[above]
    )
    return np.asarray(found)


def triangular_pivots(matrix: csr_array, rows: Flags, columns: Flags) -> tuple[Indices, Indices]:
    """Pairs flagged rows with flagged columns, so that they can be ordered into a triangle.

    It takes a column with one row left, or else a row with one column left, for as long as any is.
    """
    owner, size = row_of_entries(matrix), np.abs(matrix.data)
    inside = only_entries(matrix, rows[owner] & columns[matrix.indices])
    least = (SMALLEST_PIVOT * row_maxima(matrix, size * columns[matrix.indices])).tolist()
    at, values = inside.indices.tolist(), np.abs(inside.data).tolist()
    of_row = {
        i: dict(zip(at[a:b], values[a:b], strict=True))
        for i, (a, b) in enumerate(pairwise(inside.indptr.tolist()))
        if a < b
    }
    of_column: dict[int, set[int]] = {}
    for i, terms in of_row.items():
        for j in terms:
            of_column.setdefault(j, set()).add(i)
    lone_columns = deque(j for j, held in of_column.items() if len(held) == 1)
    lone_rows = deque(i for i, terms in of_row.items() if len(terms) == 1)
    pairs = []
    while lone_columns or lone_rows:
        if lone_columns:
            j = lone_columns.popleft()
            i = next(iter(of_column.get(j, ())), -1)
        else:
            i = lone_rows.popleft()
            j = next(iter(of_row.get(i, ())), -1)
        if i < 0 or j < 0 or of_row[i][j] < least[i]:
            continue
        pairs.append((i, j))
        for k in of_row.pop(i):
            of_column[k].discard(i)
            if len(of_column[k]) == 1:
                lone_columns.append(k)
        for other in of_column.pop(j):
            del of_row[other][j]
            if len(of_row[other]) == 1:
                lone_rows.append(other)
    found = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    return found[:, 0], found[:, 1]


class Elimination:
    """The map from (x, r) to z. A vector over (x, r) has all the columns, and then the pivots."""

    def __init__(self, matrix: csr_array, rows: Indices, columns: Indices) -> None:
        from scipy.sparse.linalg import splu

        self.rows, self.columns = rows, columns
        self._stays = np.ones(matrix.shape[1])
        self._stays[columns] = 0.0
        own = matrix[rows]
        square = csr_array(own[:, columns])
        self._others = self._without_z(own)
        self._factors = splu(csc_array(square), permc_spec="COLAMD", diag_pivot_thresh=0.0)
        self._inverse_diagonal = 1 / square.diagonal()
        # With B = D (I - N), the powers of N end at 0, and B^-1 is their sum times D^-1.
        unit = scaled_matrix(square, -self._inverse_diagonal)
        self._step = only_entries(unit, row_of_entries(unit) != unit.indices)

    def _without_z(self, matrix: csr_array) -> csr_array:
        return only_entries(matrix, self._stays[matrix.indices] > 0)

    def completed(self, point: Floats) -> Floats:
        """The values of all the columns, for a point over (x, r)."""
        width = len(self._stays)
        x = point[:width].copy()
        x[self.columns] = self._factors.solve(point[width:] - self._others @ x)
        return x

    def pivot_duals(self, priced: Floats) -> Floats:
        """The duals of the pivot rows that cancel what other rows' duals put on each column."""
        return np.asarray(-self._factors.solve(priced[self.columns], trans="T"))

    def restated(self, matrix: csr_array, most: int) -> csr_array | None:
        """The same rows over (x, r), or None if they would have more than `most` entries."""
        term = total = csr_array(matrix[:, self.columns])
        while (term := term @ self._step).nnz:
            total = total + term
            if total.nnz > most:
                return None
        on_r = scaled_matrix(total, np.ones(total.shape[0]), self._inverse_diagonal)
        found = hstack([self._without_z(matrix) - on_r @ self._others, on_r], format="csr")
        size = np.abs(found.data)
        return only_entries(
            found, size > CANCELLED * row_maxima(found, size)[row_of_entries(found)]
        )
