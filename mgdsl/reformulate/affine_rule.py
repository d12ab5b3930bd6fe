"""An affine decision rule for a recourse system, as one LP (Ben-Tal et al., 2004).

Let the scenario be v, in the columns of an `Encoding`, and require the recourse to be
`y = y0 + Y v`. If some y0 and Y meet every row for all v in the encoding's LP relaxation, then
every scenario has a recourse. The converse does not hold, so this can prove a plan but never refute
one. An equation must hold term by term. An inequality `a + g v >= b` must hold in its worst case,
and by LP duality it does if, for the set's rows `G v <= h` and the bounds `0 <= v <= 1`,

    a - sum(beta) - alpha h >= b,   g + beta + alpha G >= 0,   alpha >= 0,   beta >= 0

Most entries of Y may be held at 0. Each inequality then needs multipliers only for the few columns
of v that it depends on, and for the rows of the set that can bind on those.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from mgdsl.milp.builder import Builder, diagonal, numbered, placed, row_of_entries, sparse
from mgdsl.milp.problem import Floats, Indices, Problem, Rows
from mgdsl.milp.stages import System
from mgdsl.milp.structure import activity, entries_of, pattern_of, positions_in, row_lengths


def rule_size(system: System, pattern: csr_array) -> int:
    """Counts the entries that a pattern of Y puts into the rows, which the LP's size follows."""
    return int(row_lengths(pattern)[system.rows.matrix.indices].sum())


def full_pattern(system: System) -> csr_array:
    """Returns the pattern of Y in which every column depends on the whole scenario."""
    moving = np.unique(system.shift.indices)
    starts = np.arange(len(system.columns) + 1) * len(moving)
    indices = np.tile(moving, len(system.columns))
    return csr_array(
        (np.ones(len(indices)), indices, starts), (len(starts) - 1, system.shift.shape[1])
    )


def near_pattern(system: System, most: int) -> csr_array:
    """Returns a pattern of Y that grows outwards from the rows that each column of v moves.

    It spreads through equations, since those pass a change on, until its size would exceed `most`.
    """
    matrix = pattern_of(system.rows.matrix)
    equations = matrix[system.rows.lower == system.rows.upper]
    pattern = pattern_of(matrix.T @ pattern_of(system.shift))
    while True:
        wider = pattern_of(pattern + equations.T @ (equations @ pattern))
        if wider.nnz == pattern.nnz or rule_size(system, wider) > most:
            return pattern
        pattern = wider


@dataclass(frozen=True)
class AffineRule:
    """The LP in y0, then Y, then the multipliers."""

    problem: Problem
    # For each row of the system that is an inequality and each column of v, 1 more than the LP's
    # row that holds that entry of g. The duals of those rows are a multiple of the worst v.
    terms: csr_array


def affine_rule(system: System, encoded: Problem, pattern: csr_array, cost: Floats) -> AffineRule:
    """Returns the LP that minimizes `cost @ y0`.

    `system` is written in the columns of `encoded`, and `pattern` holds the entries of Y.
    """
    columns, rows, builder = system.columns, system.rows, Builder()
    y0 = builder.include(columns)
    builder.add_cost(y0, cost)
    slopes = builder.add_columns(numbered("slope", pattern.nnz))
    # The bounds of a column that depends on the scenario are rows like any other.
    adjustable = np.flatnonzero(row_lengths(pattern))
    matrix = vstack([rows.matrix, eye_array(len(columns), format="csr")[adjustable]], format="csr")
    shift = vstack([system.shift, csr_array((len(adjustable), pattern.shape[1]))], format="csr")
    lower = np.append(rows.lower, columns.lower[adjustable])
    upper = np.append(rows.upper, columns.upper[adjustable])
    equal = lower == upper
    sides = (
        ("equal", equal, lower, 1.0),
        ("above", ~equal & np.isfinite(lower), lower, 1.0),
        ("below", ~equal & np.isfinite(upper), upper, -1.0),
    )
    places = []
    for name, at, rhs, sign in sides:
        own, moved = csr_array(sign * matrix[at]), csr_array(sign * shift[at])
        terms = pattern_of(pattern_of(own) @ pattern + pattern_of(moved))  # the entries of each g
        given = np.zeros(terms.nnz)
        given[positions_in(terms, row_of_entries(moved), moved.indices)] = moved.data
        entry, slope = entries_of(pattern, own.indices)
        term = positions_in(terms, row_of_entries(own)[entry], pattern.indices[slope])
        in_terms, in_rows = [(term, slopes[slope], own.data[entry])], [placed(own, y0)]
        floor = sign * rhs[at]
        if name != "equal":
            _add_multipliers(builder, name, terms, encoded, in_terms, in_rows)
            owner = np.flatnonzero(at)[row_of_entries(terms)]
            places.append((owner, terms.indices, builder.height + 1.0 + np.arange(terms.nnz)))
        ceilings = (-given, floor) if name == "equal" else (np.inf, np.inf)
        builder.add_rows(numbered(f"{name}_term", terms.nnz), -given, ceilings[0], *in_terms)
        builder.add_rows(numbered(name, len(floor)), floor, ceilings[1], *in_rows)
    return AffineRule(builder.problem(), sparse(shift.shape, *places)[: len(rows)])


def _add_multipliers(
    builder: Builder,
    name: str,
    terms: csr_array,
    encoded: Problem,
    in_terms: list[tuple[Indices, Indices, Floats]],
    in_rows: list[tuple[Indices, Indices, Floats]],
) -> None:
    """Adds alpha and beta for inequalities whose g has the pattern `terms`, with their entries."""
    beta = builder.add_columns(numbered(f"{name}_beta", terms.nnz), 0.0)
    in_terms.append(diagonal(beta))
    in_rows.append((row_of_entries(terms), beta, np.full(terms.nnz, -1.0)))

    matrix, ceiling = _at_most(encoded.rows)
    # The columns that a row does not depend on are taken to leave it as much room as they can.
    room = ceiling - activity(matrix, encoded.columns.lower, encoded.columns.upper)[0]
    reach = csr_array(terms @ abs(matrix).T)
    binds = reach.data > room[reach.indices]
    owner, set_row = row_of_entries(reach)[binds], reach.indices[binds].astype(np.intp)
    alpha = builder.add_columns(numbered(f"{name}_alpha", len(owner)), 0.0)
    which, entry = entries_of(matrix, set_row)
    term = positions_in(terms, owner[which], matrix.indices[entry])
    which, term, value = which[term >= 0], term[term >= 0], matrix.data[entry[term >= 0]]
    in_terms.append((term, alpha[which], value))
    limit = room[set_row] + np.bincount(which, np.minimum(value, 0.0), len(owner))
    in_rows.append((owner, alpha, -limit))


def _at_most(rows: Rows) -> tuple[csr_array, Floats]:
    """Returns the rows as `matrix @ v <= ceiling`, with one for each finite bound."""
    ceiling = np.concatenate([rows.upper, -rows.lower])
    both = vstack([rows.matrix, -rows.matrix], format="csr")
    return both[np.isfinite(ceiling)], ceiling[np.isfinite(ceiling)]
