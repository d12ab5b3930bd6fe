"""Giving the convex terms of a plan their true values.

The column of a term such as `abs(x)` is only bounded from below, and the master leaves it anywhere
above that if it costs nothing. A block that mentions the term would then report too high a cost.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import restricted, row_of_entries, rows_at
from mgdsl.milp.problem import Columns, Family, Flags, Floats, Problem, Rows
from mgdsl.solvers.engine import Engine


def is_convex_term(family: Family) -> bool:
    """Whether these are the columns or the rows that stand for convex terms."""
    return family.rewrite == "convex"


def defining_entries(rows: Rows, columns: Columns) -> Flags:
    """Flags the matrix's entries by which a convex term's own rows bound it from below.

    Those are the negative ones, since the terms inside a term are convex.
    """
    matrix = rows.matrix
    is_own = rows.flagged(is_convex_term)[row_of_entries(matrix)]
    return is_own & columns.flagged(is_convex_term)[matrix.indices] & (matrix.data < 0)


def with_true_terms(engine: Engine, first: Problem, x: Floats) -> Floats:
    """The plan with each term as low as its own rows allow, which no other row can mind."""
    is_term = first.columns.flagged(is_convex_term)
    if not is_term.any():
        return x
    at, rows = np.flatnonzero(is_term), np.flatnonzero(first.rows.flagged(is_convex_term))
    own = replace(first, rows=rows_at(first.rows, rows), cost=is_term.astype(float))
    own.cost[first.columns.cones.at[:, :2]] = 0.0  # those only help to state a cone
    found, lowered = engine.settled(engine.open(restricted(own, at, x))), x.copy()
    lowered[at] = x[at] if found.x is None else found.x
    return lowered
