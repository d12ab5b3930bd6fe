"""Products of duals with continuous uncertain columns, made exact by optimality conditions.

Given the duals, the adversary solves a linear problem, max g c over G c <= h - D z. Its value is
p (h - D z) for multipliers p >= 0 with G' p = g that are 0 wherever a row has room. One binary for
each row states that, and needs a bound on p. Both bounds here are proved:

- With no z, any point c0 gives sum(p * room at c0) = g (c - c0), and c lies in a unit box. So
  p[i] <= sum|g| / (the most room that row i can have).
- Some optimal p is basic, so it is at most the largest |B^-1| |g| over the square parts B of G.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import (
    Builder,
    Entries,
    diagonal,
    numbered,
    placed,
    row_of_entries,
    single_row,
    sparse,
)
from mgdsl.milp.problem import Floats, Indices, Problem
from mgdsl.milp.structure import activity
from mgdsl.reformulate.mccormick import add_products

MAX_BASES = 200_000
ZERO_SLACK = 1e-9


@dataclass(frozen=True)
class Polytope:
    """`own @ v[columns] + discrete @ v <= sides`, bounds included. Each column spans 0..1."""

    columns: Indices
    own: csr_array
    discrete: csr_array
    rhs: Floats
    max_slack: Floats
    per_total: Floats  # a multiplier is at most this times sum|g|
    per_largest: Floats  # and at most this times max|g|


def kkt_polytope(
    encoded: Problem, columns: Indices, minimum: Callable[[Floats], float]
) -> Polytope | None:
    """None if no bound can be proved. `minimum` gives the least of a linear form over the set."""
    rows, width = encoded.rows, len(encoded.columns)
    at = np.flatnonzero(np.diff(rows.matrix[:, columns].indptr))
    box = sparse((len(columns), width), diagonal(columns))
    faces = vstack([rows.matrix[at], -rows.matrix[at], box, -box], format="csr")
    ends = np.ones(len(columns)), np.zeros(len(columns))
    rhs = np.concatenate([rows.upper[at], -rows.lower[at], *ends])
    faces, rhs = faces[np.isfinite(rhs)], rhs[np.isfinite(rhs)]
    own = faces[:, columns]
    discrete = faces - sparse(faces.shape, placed(own, columns))
    per_largest = _basis_bound(own.toarray())
    if discrete.nnz:
        max_slack = rhs - activity(faces, encoded.columns.lower, encoded.columns.upper)[0]
        per_total = np.full(len(rhs), np.inf)
        if not np.isfinite(per_largest).all():
            return None
    else:
        max_slack = rhs - np.array([minimum(face) for face in faces.toarray()])
        per_total = np.where(max_slack > ZERO_SLACK, 1 / np.maximum(max_slack, ZERO_SLACK), np.inf)
    return Polytope(columns, own, discrete, rhs, max_slack, per_total, per_largest)


def _basis_bound(faces: Floats) -> Floats:
    general = np.flatnonzero(np.count_nonzero(faces, axis=1) > 1)
    count, width = len(general), faces.shape[1]
    orders = range(1, min(count, width) + 1)
    if sum(comb(count, k) * comb(width, k) for k in orders) > MAX_BASES:
        return np.full(len(faces), np.inf)
    bound = np.zeros(len(faces))
    for order in orders:
        chosen = np.array(list(combinations(range(width), order)))
        for some in map(list, combinations(general, order)):
            squares = faces[some][:, chosen].transpose(1, 0, 2)
            squares = squares[np.linalg.matrix_rank(squares) == order]
            sums = np.abs(np.linalg.inv(squares)).sum(axis=1)
            bound[some] = np.maximum(bound[some], sums.max(axis=0, initial=0.0))
    left_over = 1 + bound @ np.abs(faces)  # what a row of one entry may have to balance
    for i in np.setdiff1d(np.arange(len(faces)), general):
        k = np.argmax(np.abs(faces[i]))
        bound[i] = left_over[k] / abs(faces[i, k])
    return bound


def add_kkt_conditions(
    builder: Builder, name: str, shape: Polytope, v: Indices, gradient: csr_array, duals: Indices
) -> Entries:
    """Makes v optimal for g = gain @ duals, and returns terms that equal `g @ v[shape.columns]`."""
    size = abs(gradient).sum(axis=1)  # the duals lie within -1..1
    bound = np.minimum(
        shape.per_total * max(size.sum(), ZERO_SLACK),
        shape.per_largest * max(size.max(), ZERO_SLACK),
    )
    multipliers = builder.add_columns(numbered(f"{name}_price", len(bound)), 0.0, bound)
    builder.add_rows(
        numbered(f"{name}_stationary", len(shape.columns)),
        0.0,
        0.0,
        placed(shape.own.T.tocsr(), multipliers),
        placed(-gradient, duals),
    )
    loose = np.flatnonzero(shape.max_slack > ZERO_SLACK)
    tight = builder.add_columns(numbered(f"{name}_tight", len(loose)), 0.0, 1.0, True)
    builder.add_rows(
        numbered(f"{name}_priced", len(loose)),
        -np.inf,
        0.0,
        diagonal(multipliers[loose]),
        diagonal(tight, -bound[loose]),
    )
    builder.add_rows(
        numbered(f"{name}_reached", len(loose)),
        shape.rhs[loose] - shape.max_slack[loose],
        np.inf,
        placed(shape.own[loose], v[shape.columns]),
        placed(shape.discrete[loose], v),
        diagonal(tight, -shape.max_slack[loose]),
    )
    row, bits = row_of_entries(shape.discrete), v[shape.discrete.indices]
    moved = add_products(
        builder, f"{name}_moved", bits, multipliers[row], 0 * bound[row], bound[row]
    )
    return single_row(np.append(multipliers, moved), np.append(shape.rhs, -shape.discrete.data))
