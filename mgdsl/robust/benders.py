"""Benders cuts: sparse first-stage rows that every robust plan meets, from one scenario's duals.

Write the scenario's rows as `W y + T x >= b`, with x the plan and y the recourse. For any
multipliers d >= 0, the row

    d T x >= d b - max {d W y : y within its bounds}

holds wherever a recourse exists (Farkas' lemma).

If the plan fails, d is the dual of the least total slack, and the row is a *feasibility cut*. The
rows with d > 0 often fall into parts that share no free variable. Each part then gives a cut of its
own, and these are together much stronger than their sum.

If a recourse exists but costs more than the epigraph variable, d is the dual of the cost, with a
multiplier of 1 on the epigraph row. The result is an *optimality cut*.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Entries, concatenated, numbered, sparse
from mgdsl.milp.problem import Rows
from mgdsl.milp.program import RobustRows
from mgdsl.milp.stages import at_scenario
from mgdsl.milp.structure import components, entries_of
from mgdsl.robust.recourse import Evaluation, Recourse

CANCELLED = 1e-11  # a sum this small beside its terms is 0
ZERO_DUAL = 1e-9


@dataclass(frozen=True)
class Cuts(Rows):
    """Benders cuts, with the multiplier of each cut on each row that it combines."""

    weights: Entries


def benders_cuts(recourse: Recourse, solved: Evaluation) -> Cuts:
    """The cuts from a solved scenario. One whose lower bound is infinite says nothing."""
    rows = recourse.all_rows
    count, weights = _parts(recourse, solved)
    if not solved.fails:
        # The epigraph row is added to each part, and to the sum of all the parts.
        if count != 1:
            total = np.full(len(weights[0]), count), weights[1], weights[2]
            count, weights = count + 1, concatenated(weights, total)
        epigraph = np.arange(count), np.full(count, len(rows) - 1), np.full(count, -1.0)
        weights = concatenated(weights, epigraph)
    return weighted_cuts(recourse, solved, rows, count, weights)


def weighted_cuts(
    recourse: Recourse, solved: Evaluation, rows: RobustRows, count: int, weights: Entries
) -> Cuts:
    """The `count` cuts whose multipliers on `rows` are given. Those begin with the block's rows.

    A cut is valid for any multipliers, so an error in them can only weaken it.
    """
    # Each recourse variable goes to the bound at which it helps most. Where that bound stands for a
    # row on the one variable, the row joins the cut, because it may depend on x.
    own, box = recourse.block.recourse, solved.box
    cut, column, reduced = _product(weights, rows.recourse)
    row = np.where(reduced > 0, box.upper_row[column], box.lower_row[column])
    bound = np.where(reduced > 0, own.upper[column], own.lower[column])
    given = row >= 0
    multiplier = -reduced[given] / recourse.rows.coefficient[row[given]]
    weights = concatenated(weights, (cut[given], row[given], multiplier))

    fixed, (owner, row, weight) = at_scenario(rows, solved.u), weights
    rhs = np.where(weight > 0, fixed.lower[row], fixed.upper[row])
    terms = np.concatenate([weight * rhs, -(reduced * bound)[~given]])
    floor = np.bincount(np.concatenate([owner, cut[~given]]), terms, count).astype(float)
    matrix = sparse((count, fixed.matrix.shape[1]), _product(weights, fixed.matrix))
    return Cuts(floor, np.full(count, np.inf), numbered("cut", count), matrix, weights)


def _parts(recourse: Recourse, solved: Evaluation) -> tuple[int, Entries]:
    """The multipliers of each independent part, and of each column whose bounds cross."""
    matrix, box = recourse.block.rows.recourse, solved.box
    support = np.flatnonzero(np.abs(solved.duals) > ZERO_DUAL)
    owner, entry = entries_of(matrix, support)
    free = (box.lower < box.upper)[matrix.indices[entry]]
    starts = np.searchsorted(owner[free], np.arange(len(support) + 1))
    links = np.ones(free.sum()), matrix.indices[entry[free]], starts
    labels, _ = components(csr_array(links, (len(support), matrix.shape[1])))
    distinct, part = np.unique(labels, return_inverse=True)

    crossed = np.flatnonzero(box.lower > box.upper)
    from_below = box.lower_row[crossed] >= 0
    row = np.where(from_below, box.lower_row[crossed], box.upper_row[crossed])
    weight = np.where(from_below, 1.0, -1.0) * np.sign(recourse.rows.coefficient[row])
    return len(distinct) + len(crossed), concatenated(
        (part, support, solved.duals[support]),
        (len(distinct) + np.arange(len(crossed)), row, weight),
    )


def _product(weights: Entries, matrix: csr_array) -> Entries:
    """The matrix product, without the entries that cancel to rounding noise."""
    owner, entry = entries_of(matrix, weights[1])
    width, terms = matrix.shape[1], weights[2][owner] * matrix.data[entry]
    cells, cell = np.unique(weights[0][owner] * width + matrix.indices[entry], return_inverse=True)
    total = np.bincount(cell, terms, len(cells)).astype(float)
    real = np.abs(total) > CANCELLED * np.bincount(cell, np.abs(terms), len(cells))
    return cells[real] // width, cells[real] % width, total[real]
