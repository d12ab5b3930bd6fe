"""LP duality: the dual of a linear program, on which the other reformulations build.

    primal:  min c y   s.t.  A y >= b  (or <=, or ==),  y within its bounds
    dual:    max b d   s.t.  A' d == c,  d >= 0  (or <= 0, or free)

Here y holds the primal columns, c their costs, A the matrix and b the right-hand sides. d holds one
multiplier for each row, and a second one for a row with two different finite bounds. A finite
column bound other than 0 counts as one more row. A bound of 0 needs no multiplier: it turns its
column's dual equation into an inequality.

The right-hand sides appear in the dual's objective alone. So whatever moves them, such as a plan or
a scenario u, leaves the dual's feasible set unchanged: the dual of `A y + C u >= b` only gains the
objective term `-d C u`.

A cone `(w z) ** 2 <= a b` on three primal columns adds a multiplier to the dual row of each. Those
three lie in the dual cone, which is of the same kind with the weight `1 / (2 w)`.
"""

from dataclasses import dataclass

import numpy as np

from mgdsl.milp.builder import Builder, families_at, numbered, placed, renamed
from mgdsl.milp.problem import Flags, Floats, Indices, Named, Problem


@dataclass(frozen=True)
class Dual:
    """The dual of an LP, as a `problem` that minimizes the negative of the dual objective.

    Its row j belongs to the primal column j. Its columns are the multipliers of the primal rows,
    followed by those of the primal column bounds, and by those of any cones.
    """

    problem: Problem
    row: Indices  # the primal row of each row multiplier


def dualize(primal: Problem) -> Dual:
    """Returns the dual of an LP. It raises `ValueError` if any column is integer."""
    rows, columns = primal.rows, primal.columns
    if columns.integer.any():
        raise ValueError("a problem with integer columns has no exact linear dual")
    builder = Builder()
    builder.offset = -primal.offset

    equal = rows.lower == rows.upper
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper) & ~equal
    leading = np.flatnonzero(has_lower | has_upper)
    rhs = np.where(has_lower, rows.lower, rows.upper)[leading]
    multipliers = builder.add_columns(
        renamed(families_at(rows, leading), "dual"),
        np.where(has_lower & ~equal, 0.0, -np.inf)[leading],
        np.where(has_lower, np.inf, 0.0)[leading],
    )
    builder.add_cost(multipliers, -rhs)
    ranged, _ = _add_multipliers(builder, rows, has_lower & has_upper, rows.upper, "upper")
    source = np.concatenate([leading, ranged])
    entries = [placed(rows.matrix[source].T.tocsr(), np.arange(len(source)))]

    for name, bound in (("lower", columns.lower), ("upper", columns.upper)):
        bounded, at = _add_multipliers(
            builder, columns, np.isfinite(bound) & (bound != 0), bound, name
        )
        entries.append((bounded, at, np.ones(len(at))))
    cones, count = columns.cones, len(columns.cones)
    if count:
        at = builder.add_columns(numbered("cone_dual", 3 * count), np.tile([-np.inf, 0, 0], count))
        builder.add_cones(at.reshape(count, 3), 1 / (2 * cones.weight))
        entries.append((cones.at.ravel(), at, np.ones(len(at))))
    builder.add_rows(
        renamed(columns.families, "stationary"),
        np.where(columns.lower == 0, -np.inf, primal.cost),
        np.where(columns.upper == 0, np.inf, primal.cost),
        *entries,
    )
    return Dual(builder.problem(), source)


def _add_multipliers(
    builder: Builder, named: Named, chosen: Flags, rhs: Floats, end: str
) -> tuple[Indices, Indices]:
    """Adds multipliers for the "lower" or "upper" `end` of the chosen rows or column bounds.

    It returns the positions of the chosen ones, and the columns of their multipliers.
    """
    positions = np.flatnonzero(chosen)
    sign = (0.0, np.inf) if end == "lower" else (-np.inf, 0.0)
    at = builder.add_columns(renamed(families_at(named, positions), f"{end}_dual"), *sign)
    builder.add_cost(at, -rhs[positions])
    return positions, at
