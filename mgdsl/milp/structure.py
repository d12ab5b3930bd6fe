"""Facts that follow from a problem's sparsity pattern and bounds, with no need for a solver."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mgdsl.milp.builder import row_of_entries, rows_at
from mgdsl.milp.problem import Flags, Floats, Indices, Named, Problem

# A bound this close to an integer is taken as that integer, so that a computed 2.9999999999 is not
# rounded down to 2.
ROUNDING = 1e-9


def components(matrix: csr_array) -> tuple[Indices, Indices]:
    """Labels each row and each column with its connected component.

    An entry connects its row to its column, so different components are independent subproblems.
    Every label is below the number of rows plus the number of columns.
    """
    height, width = matrix.shape
    pointers = np.concatenate([matrix.indptr, np.full(width, matrix.nnz)])
    size = height + width
    graph = csr_array((np.ones(matrix.nnz), matrix.indices + height, pointers), (size, size))
    _, found = connected_components(graph, directed=False)
    return found[:height].astype(np.intp), found[height:].astype(np.intp)


def grouped(labels: Indices) -> dict[int, Indices]:
    """Maps each label to the ascending positions at which it occurs."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))


def row_lengths(matrix: csr_array) -> Indices:
    """Returns the number of stored entries in each row."""
    return np.diff(matrix.indptr).astype(np.intp)


def row_maxima(matrix: csr_array, values: Floats) -> Floats:
    """Given a value for each stored entry, returns each row's largest, or 0 if that is more."""
    most = np.zeros(matrix.shape[0])
    np.maximum.at(most, row_of_entries(matrix), values)
    return most


def entries_of(matrix: csr_array, rows: Indices) -> tuple[Indices, Indices]:
    """For each entry of these rows, returns its row's place in `rows` and its own in the matrix."""
    lengths = matrix.indptr[rows + 1] - matrix.indptr[rows]
    owner = np.repeat(np.arange(len(rows)), lengths)
    return owner, np.arange(len(owner)) + (matrix.indptr[rows + 1] - np.cumsum(lengths))[owner]


def pattern_of(matrix: csr_array) -> csr_array:
    """Returns the sparsity pattern: a 1 for each non-zero, with sorted indices."""
    pattern = csr_array(matrix != 0, dtype=float)
    pattern.sort_indices()
    return pattern


def positions_in(pattern: csr_array, rows: Indices, columns: Indices) -> Indices:
    """Returns the place of each (row, column) among a pattern's entries, or -1 if it has none."""
    width = pattern.shape[1]
    keys = np.append(row_of_entries(pattern) * width + pattern.indices, np.iinfo(np.intp).max)
    wanted = rows.astype(np.intp) * width + columns
    at = np.searchsorted(keys, wanted)
    return np.where(keys[at] == wanted, at, -1)


def used_columns(matrix: csr_array) -> Flags:
    """Flags the columns that have a stored entry."""
    return np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0


def activity(matrix: csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Returns each row's minimum and maximum activity (its value) within the columns' bounds."""
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    rows, height = row_of_entries(matrix), matrix.shape[0]
    return (
        np.bincount(rows, np.minimum(*ends), minlength=height).astype(float),
        np.bincount(rows, np.maximum(*ends), minlength=height).astype(float),
    )


def dot(a: Floats, b: Floats) -> float:
    """Returns `a @ b` without BLAS, whose threads stall on a long vector if the cores are busy."""
    return float((a * b).sum())


def divided(lower: Floats, upper: Floats, by: Floats) -> tuple[Floats, Floats]:
    """Returns the range of v for which `by * v` lies in `lower..upper`. `by` must not be 0."""
    return np.where(by > 0, lower, upper) / by, np.where(by > 0, upper, lower) / by


def integer_bounds(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    """Returns the bounds, with those that are flagged `integer` rounded inwards to integers."""
    return (
        np.where(integer, np.ceil(lower - ROUNDING), lower) + 0.0,
        np.where(integer, np.floor(upper + ROUNDING), upper) + 0.0,
    )


def singletons_as_bounds(problem: Problem) -> Problem:
    """Returns the same problem, with each row of one entry turned into bounds on its column."""
    rows, columns = problem.rows, problem.columns
    single = row_lengths(rows.matrix) == 1
    entry = rows.matrix.indptr[:-1][single]
    least, most = divided(rows.lower[single], rows.upper[single], rows.matrix.data[entry])
    lower, upper = columns.lower.copy(), columns.upper.copy()
    np.maximum.at(lower, rows.matrix.indices[entry], least)
    np.minimum.at(upper, rows.matrix.indices[entry], most)
    lower, upper = integer_bounds(lower, upper, columns.integer)
    # Bounds that cross only by the rounding error of the division fix the column.
    touching = (lower > upper) & np.isclose(lower, upper, rtol=1e-12, atol=0.0)
    upper[touching] = lower[touching]
    return replace(
        problem,
        columns=replace(columns, lower=lower, upper=upper),
        rows=rows_at(rows, np.flatnonzero(~single)),
    )


def middle(named: Named) -> Floats:
    """Returns the middle of each finite range, and for any other the value nearest to 0."""
    bounded = np.isfinite(named.reach)
    ends = np.where(bounded, [named.lower, named.upper], 0.0)
    return np.clip(ends.mean(axis=0), named.lower, named.upper)


def excess(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """Returns how far each value lies outside its range, which is 0 if it lies inside."""
    return np.maximum(np.maximum(lower - values, values - upper), 0.0)
