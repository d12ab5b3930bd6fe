"""Equilibration: row and column factors that bring a matrix's entries close to 1.

The row factors r and the column factors s minimize the sum of `log(r[i] a[i, j] s[j]) ** 2` over
the entries a[i, j] (Curtis and Reid, 1972).

Some entries are tiny by nature, and fitting them pushes all the others far from 1. That is
worthwhile if it makes the term count, because a tiny term may carry a large cost. But a row on a
quantity that cannot be small, such as one within 0.95..1.05, cannot be scaled up far without losing
its digits. There the fit gains nothing, so the tiny entries of such rows are left out of it. The
matrix may then fall into *pieces*, each with one factor still free. Those factors are fitted to the
largest of the tiny entries between each two pieces.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import diagonal, only_entries, row_of_entries, sparse
from mgdsl.milp.problem import Flags, Floats, Indices
from mgdsl.milp.structure import components, row_maxima

MAX_ITERATIONS = 100  # a rough fit will do, since the factors are rounded to powers of two
TINY = 2.0**-10  # an entry three orders of magnitude below its row is of another kind than the rest


def equilibrate(matrix: csr_array, tiny: Flags) -> tuple[Floats, Floats]:
    """Returns the row and column factors for a matrix of positive entries.

    The entries that are flagged in `tiny` only set the factors between pieces.
    """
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
    return rows / unit[of_row], columns * unit[of_column]


def equilibrate_by_family(matrix: csr_array, tiny: Flags, family: Indices) -> tuple[Floats, Floats]:
    """Does what `equilibrate` does, while it draws the factors of each family's columns together.

    Along a chain of like rows, a misfit in each link otherwise adds up to factors that grow
    exponentially. `family` labels the columns.
    """
    (height, width), count = matrix.shape, family.max(initial=0) + 1
    ties = sparse((width, width + count), diagonal(np.arange(width)), diagonal(width + family))
    wide = csr_array((matrix.data, matrix.indices, matrix.indptr), (height, width + count))
    rows, columns = equilibrate(vstack([wide, ties], "csr"), np.pad(tiny, (0, ties.nnz)))
    return rows[:height], columns[:width]


def tiny_entries(matrix: csr_array, least: Floats) -> Flags:
    """Flags the entries to leave out of the fit, given each column's least possible magnitude.

    They are small as they were written, both beside 1 and beside the least size of their row's
    terms.
    """
    return matrix.data < TINY * np.minimum(matrix @ least, 1.0)[row_of_entries(matrix)]


def costless_tiny_entries(matrix: csr_array, costed: Indices) -> Flags:
    """Flags the entries that are tiny within a row whose piece has none of the `costed` columns."""
    row = row_of_entries(matrix)
    tiny = matrix.data < TINY * np.minimum(row_maxima(matrix, matrix.data), 1.0)[row]
    of_row, of_column = components(only_entries(matrix, ~tiny))
    return tiny & ~np.isin(of_row, of_column[costed])[row]


def _piece_factors(of_row: Indices, of_column: Indices, sizes: Floats, count: int) -> Floats:
    """Returns, for each piece, what its column factors are multiplied and its rows' divided by."""
    between = of_row != of_column
    pairs, link = np.unique(of_row[between] * count + of_column[between], return_inverse=True)
    largest = np.zeros(len(pairs))
    np.maximum.at(largest, link, sizes[between])
    # One row for each pair asks that `largest * (the column's factor)` equal the row's factor.
    links = sparse((len(pairs), count), diagonal(pairs // count), diagonal(pairs % count, largest))
    return _least_squares(links)[1]


def _least_squares(matrix: csr_array) -> tuple[Floats, Floats]:
    """Returns the row and column factors of the least-squares fit, by conjugate gradients.

    The best factor of a row follows from those of the columns, so only the columns are iterated on,
    with a diagonal preconditioner. SciPy's own solvers call threaded BLAS on each step, which
    stalls when the cores are busy.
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
    for _ in range(MAX_ITERATIONS):
        pushed = in_column * direction - across @ (pattern @ direction / in_row)
        curvature = (direction * pushed).sum()
        # The residual is then about a hundredth of a power of two, which the rounding hides.
        if size < 1e-4 or curvature <= 0:
            break
        columns += size / curvature * direction
        residual -= size / curvature * pushed
        before, size = size, (residual * residual / in_column).sum()
        direction = residual / in_column + size / before * direction
    return 2.0 ** -(row_means + pattern @ columns / in_row), 2.0**columns
