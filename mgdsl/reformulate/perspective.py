"""The perspective of a square that a binary switches off (Frangioni and Gentile, 2006).

Let `z z <= t`, where z is 0 whenever the binary y is, as the output of a generator is. Then
`z z <= y t` says the same for y in {0, 1}. In between it is far tighter, so branch and bound has
much less to do.

A square's cone has a column that is fixed at 1. Here that column is tied to y instead.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import Builder, diagonal, numbered, row_of_entries
from mgdsl.milp.problem import Indices, Problem
from mgdsl.milp.structure import row_lengths


def with_perspectives(problem: Problem) -> Problem:
    """Returns a problem with the same optimum, and a further row for each switched square.

    The columns keep their positions, and only those that were fixed may take other values.
    """
    columns = problem.columns
    z, one, _ = columns.cones.at.T
    uses = np.bincount(
        np.append(problem.rows.matrix.indices, columns.cones.at), minlength=len(columns)
    )
    is_private = (uses[one] == 1) & (problem.cost[one] == 0)
    switch = _switches_of_sums(problem, _switches(problem))[z]
    at = (columns.lower[one] == columns.upper[one]) & is_private & (switch >= 0)
    if not at.any():
        return problem
    one, lower = one[at], columns.lower.copy()
    lower[one] = 0.0
    builder = Builder.on(replace(problem, columns=replace(columns, lower=lower)))
    ties = diagonal(one), diagonal(switch[at], -columns.upper[one])
    builder.add_rows(numbered("perspective", len(one)), 0.0, 0.0, *ties)
    return builder.problem()


def _switches(problem: Problem) -> Indices:
    """For each column, a binary that holds it at 0 by rows such as `x <= M y`, or else -1."""
    rows, columns, matrix = problem.rows, problem.columns, problem.rows.matrix
    is_binary = columns.integer & (columns.lower == 0) & (columns.upper == 1)
    pairs = np.flatnonzero(row_lengths(matrix) == 2)
    first, row = matrix.indptr[pairs], np.tile(pairs, 2)
    own, other = np.append(first, first + 1), np.append(first + 1, first)
    x, y, is_positive = matrix.indices[own], matrix.indices[other], matrix.data[own] > 0
    has_ceiling, has_floor = rows.upper[row] <= 0, rows.lower[row] >= 0
    above, below = np.full((2, len(columns)), -1)
    for found, holds in (
        (above, np.where(is_positive, has_ceiling, has_floor)),
        (below, np.where(is_positive, has_floor, has_ceiling)),
    ):
        found[x[holds & is_binary[y]]] = y[holds & is_binary[y]]
    found = np.where((columns.lower >= 0) | (above == below), above, -1)
    return np.where(is_binary, np.arange(len(columns)), found)


def _switches_of_sums(problem: Problem, switch: Indices) -> Indices:
    """Extends the switches to each z that an equation makes a sum of columns with one switch."""
    rows, matrix = problem.rows, problem.rows.matrix
    row, column = row_of_entries(matrix), matrix.indices
    highest = np.full(len(rows), -1)
    np.maximum.at(highest, row, switch[column])
    differs = switch[column] != highest[row]
    is_sum = (rows.lower == 0) & (rows.upper == 0) & (np.bincount(row, differs, len(rows)) == 1)
    found, defined = switch.copy(), differs & is_sum[row]
    found[column[defined]] = highest[row[defined]]
    return found
