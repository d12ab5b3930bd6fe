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

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import diagonal, numbered, row_of_entries, sparse
from mgdsl.milp.problem import Floats, Rows
from mgdsl.milp.stages import all_rows, at_scenario
from mgdsl.milp.structure import components
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.solvers.integrality import TOLERANCE

CANCELLED = 1e-11  # a sum this small beside its terms is 0


def benders_cuts(recourse: Recourse, solved: Evaluation, x: Floats) -> Rows:
    """The cuts from a scenario that was solved for the plan x. Only those that x breaks count."""
    block, box, rows = recourse.block, solved.box, all_rows(recourse.block)
    weights = _parts(recourse, solved, len(rows))
    if not solved.fails:
        # The epigraph row is added to each part, and to the sum of all the parts.
        weights = vstack([weights, csr_array(weights.sum(axis=0)[None])], format="csr")
        weights += sparse(weights.shape, diagonal(np.full(weights.shape[0], len(rows) - 1), -1.0))
    # Each recourse variable goes to the bound at which it helps most. Where that bound stands for a
    # row on the one variable, the row joins the cut, because it may depend on x.
    reduced = _product(weights, rows.recourse)
    cut, column = row_of_entries(reduced), reduced.indices
    row = np.where(reduced.data > 0, box.upper_row[column], box.lower_row[column])
    bound = np.where(reduced.data > 0, block.recourse.upper[column], block.recourse.lower[column])
    given = row >= 0
    multiplier = -reduced.data[given] / recourse.coefficient[row[given]]
    weights = weights + sparse(weights.shape, (cut[given], row[given], multiplier))

    fixed, count = at_scenario(rows, solved.u), weights.shape[0]
    rhs = np.where(weights.data > 0, fixed.lower[weights.indices], fixed.upper[weights.indices])
    owner = np.concatenate([row_of_entries(weights), cut[~given]])
    terms = np.concatenate([weights.data * rhs, -(reduced.data * bound)[~given]])
    floor = np.bincount(owner, terms, count).astype(float)  # -inf if a multiplier's sign is wrong
    matrix = _product(weights, fixed.matrix)
    broken = np.flatnonzero(floor - matrix @ x > TOLERANCE)
    return Rows(
        floor[broken], np.full(len(broken), np.inf), numbered("cut", len(broken)), matrix[broken]
    )


def _parts(recourse: Recourse, solved: Evaluation, width: int) -> csr_array:
    """A row of multipliers for each independent part, and for each column whose bounds cross."""
    rows, box = recourse.block.rows, solved.box
    duals = np.zeros(len(recourse.general)) if solved.duals is None else solved.duals
    live = np.abs(duals) > 1e-9
    support = recourse.general[live]
    labels, _ = components(rows.recourse[support][:, box.lower < box.upper])
    distinct, part = np.unique(labels, return_inverse=True)

    crossed = np.flatnonzero(box.lower > box.upper)
    from_below = box.lower_row[crossed] >= 0
    row = np.where(from_below, box.lower_row[crossed], box.upper_row[crossed])
    weight = np.where(from_below, 1.0, -1.0) * np.sign(recourse.coefficient[row])
    return sparse(
        (len(distinct) + len(crossed), width),
        (part, support, duals[live]),
        (len(distinct) + np.arange(len(crossed)), row, weight),
    )


def _product(weights: csr_array, matrix: csr_array) -> csr_array:
    """The matrix product, with the entries that cancel to rounding noise set to 0."""
    product = csr_array(weights @ matrix)
    real = abs(product) - CANCELLED * (abs(weights) @ abs(matrix)) > 0
    product = csr_array(product.multiply(real))
    product.eliminate_zeros()
    product.sort_indices()
    return product
