"""KKT conditions with proved big-Ms, for the products of duals and continuous uncertain columns.

McCormick envelopes are not exact when both factors are continuous. But for fixed duals, the best
continuous uncertain columns c solve the LP

    max g c   s.t.  G c <= h - D z

Here g is linear in the duals, z holds the set's integer columns, and the rows G, D and h include
the bounds 0 <= c <= 1. The Karush-Kuhn-Tucker (KKT) conditions say that a feasible c is optimal
exactly when there are multipliers p with

    G' p = g,  p >= 0                   (stationarity and dual feasibility)
    p[i] = 0 wherever row i has slack   (complementary slackness)

By strong duality the bilinear `g c` then equals `p (h - D z)`, whose only products have a binary
factor. Complementary slackness takes one binary for each row, and a big-M that bounds p[i]. A
guessed big-M could cut off the worst case, so the smaller of two proved bounds is used:

- With no z, any feasible point c0 gives `sum(p * slack at c0) = g (c - c0)`, and both points lie in
  the unit box. So `p[i] <= sum|g| / (the largest slack that row i can have)`.
- Some optimal p is a basic solution. So it is at most the largest `|B^-1| |g|` over the invertible
  square submatrices B of G.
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

MAX_BASES = 200_000  # the second bound inverts every submatrix, and is given up beyond this many
# A row whose slack cannot exceed this is an equation up to rounding error, and needs no binary.
ZERO_SLACK = 1e-9


@dataclass(frozen=True)
class Polytope:
    """The rows `own @ v[columns] + discrete @ v <= rhs`, with bounds on their multipliers.

    v holds the columns of the set's encoding. In the notation above, `own` is G, `discrete` is D
    and `rhs` is h. Each of `columns` spans 0..1, and those bounds are among the rows.
    """

    columns: Indices
    own: csr_array
    discrete: csr_array
    rhs: Floats
    max_slack: Floats  # no row has more slack than this at any point of the set
    per_total: Floats  # a multiplier is at most this times sum|g|
    per_largest: Floats  # and at most this times max|g|


def kkt_polytope(
    encoded: Problem, columns: Indices, minimum: Callable[[Floats], float]
) -> Polytope | None:
    """Collects the rows on the continuous `columns`, and proves bounds on their multipliers.

    It returns None if no bound can be proved. `minimum` gives the minimum of a linear function over
    the encoded set.
    """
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
    """Bounds each row's multiplier in any basic solution, as a multiple of max|g|.

    Only rows with several entries are enumerated. A row with one entry has to balance at most what
    those leave over in its column. The bounds are infinite if there are too many submatrices.
    """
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
    """Adds rows that make v optimal for the objective `g = gradient @ duals`.

    It returns linear terms that then equal `g @ v[shape.columns]`. `v` and `duals` are positions in
    the builder. The duals must lie within -1..1, and the set's own rows must be added by the
    caller.
    """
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
    # Complementary slackness: where `tight` is 0 the multiplier is 0, and where it is 1 the slack
    # is.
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
