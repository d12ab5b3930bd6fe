"""Row and column factors that bring a matrix's entries close to 1.

They are fitted by least squares on the entries' logarithms (Curtis and Reid, 1972). Some entries
are tiny by nature: no factors can bring them near 1 without pushing others far from it. Such
*outliers* are left out of the fit, so that they stay tiny and distort nothing else.
"""

import numpy as np
from scipy.sparse import csr_array

from mgdsl.compile.builder import only_entries, row_of_entries
from mgdsl.compile.problem import Flags, Floats
from mgdsl.compile.structure import row_maxima

MAX_STEPS = 100
MAX_FITS = 6
TINY = 2.0**-10  # only an entry that is this small as it was written can be an outlier
MISFIT = 2.0**-4  # it is one if it stays this far below the largest of its row after the fit
TALLEST = 2.0**6  # the most to which a row's outliers may lift its other entries


def equilibrate(matrix: csr_array) -> tuple[Floats, Floats]:
    """The factors of the rows and of the columns, for a matrix of positive entries."""
    row, kept, tiny = row_of_entries(matrix), np.ones(matrix.nnz, dtype=bool), tiny_entries(matrix)
    for _ in range(MAX_FITS):
        rows, columns = _least_squares(only_entries(matrix, kept))
        scaled = matrix.data * rows[row] * columns[matrix.indices]
        largest = row_maxima(matrix, scaled)
        outliers = kept & tiny & (scaled < MISFIT * largest[row])
        if not outliers.any():
            break
        kept &= ~outliers
    # A row's own factor distorts nothing else, so it does count the outliers, to keep them visible.
    at = np.unique(row[~kept])
    mean = np.bincount(row, np.log2(scaled))[at] / np.diff(matrix.indptr)[at]
    rows[at] *= np.minimum(2.0**-mean, TALLEST / largest[at])
    return rows, columns


def tiny_entries(matrix: csr_array) -> Flags:
    """The entries that are small as they were written, both by themselves and within their row."""
    largest = np.minimum(row_maxima(matrix, matrix.data), 1.0)
    return matrix.data < TINY * largest[row_of_entries(matrix)]


def _least_squares(matrix: csr_array) -> tuple[Floats, Floats]:
    """By conjugate gradients on the columns, each row being at the mean that suits them best.

    SciPy's own solvers call threaded BLAS on each step, which stalls when the cores are busy.
    """
    pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    logs = csr_array((np.log2(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
    across = pattern.T.tocsr()
    in_row, in_column = (np.maximum(np.diff(each.indptr), 1) for each in (pattern, across))
    row_means = logs.sum(axis=1) / in_row
    columns = np.zeros(matrix.shape[1])
    residual = across @ row_means - logs.sum(axis=0)
    direction = residual / in_column
    size = (residual * direction).sum()
    for _ in range(MAX_STEPS):
        pushed = in_column * direction - across @ (pattern @ direction / in_row)
        curvature = (direction * pushed).sum()
        if size < 1e-4 or curvature <= 0:
            break
        columns += size / curvature * direction
        residual -= size / curvature * pushed
        before, size = size, (residual * residual / in_column).sum()
        direction = residual / in_column + size / before * direction
    return 2.0 ** -(row_means + pattern @ columns / in_row), 2.0**columns
