"""Sums of integer columns that recur in dense rows, each given an integer column of its own.

A Benders cut often treats many binaries alike, such as all the sites in one region, and other cuts
count the same region. With a column for that count, the cuts are short, and branch and bound can
branch on how many are built before it decides where. A sum is written in terms of the smaller sums
that it contains, so the defining rows are short too.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import Builder, numbered, only_entries, placed, row_of_entries
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.structure import row_lengths

SHORTEST = 4  # a shorter sum saves nothing
# Coefficients within this share of each other differ by rounding error. They become the largest of
# them, which can only relax a row `a x >= b` over columns that are at least 0.
SAME = 1e-10


def with_shared_sums(problem: Problem, dense: Flags) -> Problem:
    """Returns the problem with columns and rows appended for the sums in the `dense` rows.

    Those rows must have no upper bound. The problem itself is returned if they hold no such sums.
    """
    rows, columns = problem.rows, problem.columns
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    entries = np.flatnonzero(dense[row] & (columns.integer & (columns.lower >= 0))[matrix.indices])
    keys = matrix.data[entries], _kinds(problem, dense)[matrix.indices[entries]], row[entries]
    order = np.lexsort(keys)
    value, kind, owner = (each[order] for each in keys)
    differs = np.diff(value) > SAME * np.abs(value[1:])
    starts = np.flatnonzero(differs | (np.diff(kind) != 0) | (np.diff(owner) != 0)) + 1
    groups = [each for each in np.split(entries[order], starts) if len(each) >= SHORTEST]
    if not groups:
        return problem

    members = [frozenset(matrix.indices[each].tolist()) for each in groups]
    sums = sorted(dict.fromkeys(members), key=len)
    builder = Builder()
    builder.add_cost(builder.include(columns), problem.cost)
    least, most = (
        [ends[list(each)].sum() for each in sums] for ends in (columns.lower, columns.upper)
    )
    at = builder.add_columns(numbered("sum", len(sums)), least, most, True)
    place = dict(zip(sums, at.tolist(), strict=True))

    stays = np.ones(matrix.nnz, dtype=bool)
    stays[np.concatenate(groups)] = False
    last = np.array([each[-1] for each in groups])
    counted = row[last], np.array([place[each] for each in members]), matrix.data[last]
    kept = placed(only_entries(matrix, stays), np.arange(len(columns)))
    builder.add_rows(rows.families, rows.lower, rows.upper, kept, counted)
    builder.add_rows(numbered("sum", len(sums)), 0.0, 0.0, *_definitions(sums, place))
    return replace(builder.problem(), offset=problem.offset)


def _kinds(problem: Problem, dense: Flags) -> Indices:
    """Labels the columns by their cost and their longest other row, which is what they count in."""
    matrix = problem.rows.matrix
    row = row_of_entries(matrix)
    longest = np.zeros(matrix.shape[1])
    np.maximum.at(
        longest, matrix.indices, ~dense[row] * (row_lengths(matrix)[row] * len(dense) + row)
    )
    return np.unique(longest + 1j * problem.cost, return_inverse=True)[1]


def _definitions(
    sums: list[frozenset[int]], place: dict[frozenset[int], int]
) -> list[tuple[Indices, Indices, Floats]]:
    """The entries of a row for each sum, which uses the largest earlier sums that fit into it."""
    entries = []
    for number, whole in enumerate(sums):
        left, parts = set(whole), []
        for smaller in reversed(sums[:number]):
            if len(smaller) <= len(left) and smaller <= left:
                left -= smaller
                parts.append(place[smaller])
        at = np.array([*sorted(left), *parts, place[whole]])
        entries.append((np.full(len(at), number), at, np.append(np.ones(len(at) - 1), -1.0)))
    return entries
