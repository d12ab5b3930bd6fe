"""Row and column factors that bring a matrix's entries close to 1.

They are fitted by least squares on the entries' logarithms (Curtis and Reid, 1972). Some entries
are tiny by nature: no factors can bring them all near 1 without pushing others far from it. So the
tiny entries are left out of the fit. The matrix may then fall into *pieces*, each with one factor
still free, and those factors are fitted to the largest of the tiny entries between the pieces.
"""

import numpy as np
from scipy.sparse import csr_array

from mgdsl.compile.builder import diagonal, only_entries, row_of_entries, sparse
from mgdsl.compile.problem import Flags, Floats, Indices
from mgdsl.compile.structure import components, row_lengths, row_maxima

MAX_STEPS = 100
TINY = 2.0**-10  # beside the largest entry of the row
TINY_BESIDE_ANCHOR = 2.0**-30  # far stricter, because an anchor may be a big-M
TALLEST = 2.0**6  # the most to which a row's tiny entries may lift its other entries


def equilibrate(matrix: csr_array, tiny: Flags) -> tuple[Floats, Floats]:
    """The factors of the rows and of the columns, for a matrix of positive entries."""
    row, column = row_of_entries(matrix), matrix.indices
    ordinary = only_entries(matrix, ~tiny)
    rows, columns = _least_squares(ordinary)
    if not tiny.any():
        return rows, columns
    of_row, of_column = components(ordinary)
    scaled = matrix.data * rows[row] * columns[column]
    unit = _piece_factors(
        of_row[row[tiny]], of_column[column[tiny]], scaled[tiny], sum(matrix.shape)
    )
    rows, columns = rows / unit[of_row], columns * unit[of_column]
    # A row's own factor distorts nothing else, so it is raised to keep its tiny entries in view.
    scaled = matrix.data * rows[row] * columns[column]
    at = np.unique(row[tiny & (of_row[row] == of_column[column])])
    mean = np.bincount(row, np.log2(scaled))[at] / row_lengths(matrix)[at]
    rows[at] *= np.maximum(np.minimum(2.0**-mean, TALLEST / row_maxima(matrix, scaled)[at]), 1.0)
    return rows, columns


def tiny_entries(matrix: csr_array, anchors: Floats) -> Flags:
    """The entries that are small as they were written, both by themselves and within their row.

    `anchors` holds each row's largest number outside the matrix, such as its side.
    """
    largest = np.minimum(row_maxima(matrix, matrix.data), 1.0)
    limit = np.maximum(TINY * largest, TINY_BESIDE_ANCHOR * np.minimum(anchors, 1.0))
    return matrix.data < limit[row_of_entries(matrix)]


def _piece_factors(of_row: Indices, of_column: Indices, sizes: Floats, count: int) -> Floats:
    """For each piece, what its columns are multiplied by and its rows are divided by."""
    between = of_row != of_column
    pairs, link = np.unique(of_row[between] * count + of_column[between], return_inverse=True)
    largest = np.zeros(len(pairs))
    np.maximum.at(largest, link, sizes[between])
    # One row for each pair asks that `largest * (the column's factor)` equal the row's factor.
    links = sparse((len(pairs), count), diagonal(pairs // count), diagonal(pairs % count, largest))
    return _least_squares(links)[1]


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
