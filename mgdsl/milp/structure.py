"""What the pattern and the bounds of a sparse problem say, without a solver."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mgdsl.milp.builder import row_of_entries, rows_at
from mgdsl.milp.problem import Flags, Floats, Indices, Problem

ROUNDING = 1e-9  # a bound this close to a whole number is taken as that number


def components(matrix: csr_array) -> tuple[Indices, Indices]:
    """A number for each row and each column, the same where entries connect them."""
    height, width = matrix.shape
    pointers = np.concatenate([matrix.indptr, np.full(width, matrix.nnz)])
    size = height + width
    graph = csr_array((np.ones(matrix.nnz), matrix.indices + height, pointers), (size, size))
    _, found = connected_components(graph, directed=False)
    return found[:height].astype(np.intp), found[height:].astype(np.intp)


def grouped(labels: Indices) -> dict[int, Indices]:
    """The ascending positions at which each label stands."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))


def row_lengths(matrix: csr_array) -> Indices:
    return np.diff(matrix.indptr).astype(np.intp)


def row_maxima(matrix: csr_array, values: Floats) -> Floats:
    """For each row, the largest of the values given for its entries, and at least 0."""
    most = np.zeros(matrix.shape[0])
    np.maximum.at(most, row_of_entries(matrix), values)
    return most


def used_columns(matrix: csr_array) -> Flags:
    return np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0


def activity(matrix: csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can reach within the columns' bounds."""
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    rows, height = row_of_entries(matrix), matrix.shape[0]
    return (
        np.bincount(rows, np.minimum(*ends), minlength=height).astype(float),
        np.bincount(rows, np.maximum(*ends), minlength=height).astype(float),
    )


def divided(lower: Floats, upper: Floats, by: Floats) -> tuple[Floats, Floats]:
    """The range of v for which `by * v` lies in `lower..upper`."""
    return np.where(by > 0, lower, upper) / by, np.where(by > 0, upper, lower) / by


def integer_bounds(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    return (
        np.where(integer, np.ceil(lower - ROUNDING), lower) + 0.0,
        np.where(integer, np.floor(upper + ROUNDING), upper) + 0.0,
    )


def singletons_as_bounds(problem: Problem) -> Problem:
    """The same problem, with each row of one entry turned into bounds on its column."""
    rows, columns = problem.rows, problem.columns
    single = row_lengths(rows.matrix) == 1
    entry = rows.matrix.indptr[:-1][single]
    least, most = divided(rows.lower[single], rows.upper[single], rows.matrix.data[entry])
    lower, upper = columns.lower.copy(), columns.upper.copy()
    np.maximum.at(lower, rows.matrix.indices[entry], least)
    np.minimum.at(upper, rows.matrix.indices[entry], most)
    lower, upper = integer_bounds(lower, upper, columns.integer)
    touching = (lower > upper) & np.isclose(lower, upper, rtol=1e-12, atol=0.0)
    upper[touching] = lower[touching]
    return replace(
        problem,
        columns=replace(columns, lower=lower, upper=upper),
        rows=rows_at(rows, np.flatnonzero(~single)),
    )


def excess(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each value lies outside its range."""
    return np.maximum(np.maximum(lower - values, values - upper), 0.0)
