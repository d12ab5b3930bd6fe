"""The vertices of a budget uncertainty set, described by a few candidate points for each piece.

A worst case lies at a vertex of the set, but a budget set has far too many vertices to list. It
consists of many small *pieces*, such as an interval, or a pair (u, a) with a >= |u|. A few
*coupling rows*, the budgets, tie the pieces together. Each coupling row depends on a piece through
one linear function of its columns, called its *usage* a.

Suppose that, in a suitable unit, a is an integer at every vertex of every piece, and that the
coupling rows are totally unimodular in the usages. At a vertex of the full set, each piece is at a
vertex of its own or on one of its edges, and the usages of those on edges solve a unimodular
system. So each usage is an integer, or differs from one by a signed sum of the coupling rows'
right-hand sides. The candidate points of a piece are the vertices of its slices at those usages.

For example, with each u in 0..1 and sum(u) <= 2.5, the candidates for each u are 0, 0.5 and 1.
Choosing among candidates takes only binaries, on which McCormick envelopes are exact.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.structure import components, grouped
from mgdsl.milp.unimodular import MAX_GRID_STEPS, common_step, totally_unimodular, unit_scales
from mgdsl.milp.vertices import vertices

MAX_PIECE_COLUMNS = 4  # the number of a piece's vertices grows exponentially with its columns
MAX_POINTS = 12  # for a piece; with more, KKT conditions give the smaller problem


@dataclass(frozen=True)
class Piece:
    """A few columns of the set, with the candidate points for their values at a vertex."""

    columns: Indices
    points: Floats  # one in each row
    on_edge: Flags  # the points that are not vertices of the piece


@dataclass(frozen=True)
class BudgetVertices:
    """The pieces of a set. Each vertex of the set takes one candidate point from each piece."""

    pieces: list[Piece]
    coupling: Indices  # the rows that the chosen points must still satisfy


def find_budget_vertices(part: Problem, mentioned: Flags) -> BudgetVertices | None:
    """Splits one connected, bounded part of a set into pieces, or returns None if it is no budget.

    Integer columns belong to no piece, and stay as they are. `mentioned` flags the columns whose
    values make up a scenario.
    """
    matrix, integer = part.rows.matrix.toarray(), part.columns.integer
    lengths, mixed = np.count_nonzero(matrix, axis=1), matrix[:, integer].any(axis=1)
    # Short rows shape a piece and long rows couple pieces. Try each dividing line in turn.
    for longest in (3, 2, 0):
        local = (lengths <= longest) & ~mixed
        _, labels = components(csr_array(matrix[local]))
        groups = [at for at in grouped(labels).values() if not integer[at[0]]]
        if max(map(len, groups)) <= MAX_PIECE_COLUMNS:
            found = _candidate_points(part, matrix, local, groups, mentioned)
            if found is not None:
                return found
    return None


@dataclass(frozen=True)
class _PieceShape:
    """A piece's rows, bounds and usage. It is hashable, so that equal pieces share their work."""

    rows: tuple[tuple[float, ...], ...]  # each is its entries, then its lower and upper bound
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    usage: tuple[float, ...]  # the coefficient of each column in the usage


@lru_cache(maxsize=4096)
def _slice_vertices(shape: _PieceShape, usage_value: float | None) -> Floats:
    """Returns the vertices of the piece's slice at this usage, or of the full piece for None."""
    rows = (
        [*shape.rows]
        if usage_value is None
        else [*shape.rows, (*shape.usage, usage_value, usage_value)]
    )
    table = np.array(rows).reshape(len(rows), len(shape.lower) + 2)
    bounds = np.array(shape.lower), np.array(shape.upper)
    points = vertices(table[:, :-2], table[:, -2], table[:, -1], *bounds, most=10_000)
    assert points is not None
    return points


def _candidate_points(
    part: Problem, matrix: Floats, local: Flags, groups: list[Indices], mentioned: Flags
) -> BudgetVertices | None:
    """Returns the pieces for one split, or None if the conditions at the top do not hold.

    `local` flags the rows that lie within one piece, and `groups` holds the columns of each piece.
    """
    rows, columns = part.rows, part.columns
    coupling = np.flatnonzero(~local & matrix[:, ~columns.integer].any(axis=1))
    factored = [_rank_one(matrix[np.ix_(coupling, at)]) for at in groups]
    if any(each is None for each in factored):
        return None
    weights = np.column_stack([each[0] for each in factored if each])
    scales, signs = unit_scales(weights), np.sign(weights)
    if scales is None or not totally_unimodular(signs):
        return None
    by_row, by_piece = scales
    table = np.column_stack([matrix, rows.lower, rows.upper])
    shapes = [
        _PieceShape(
            tuple(map(tuple, table[local & matrix[:, at].any(axis=1)][:, [*at, -2, -1]])),
            tuple(columns.lower[at]),
            tuple(columns.upper[at]),
            tuple(each[1] * factor),
        )
        for at, each, factor in zip(groups, filter(None, factored), by_piece, strict=True)
    ]
    # Find the unit in which the usage moves by integers, between vertices and with integer columns.
    corners = [_slice_vertices(shape, None) @ np.array(shape.usage) for shape in shapes]
    integer_steps = by_row[:, None] * matrix[np.ix_(coupling, np.flatnonzero(columns.integer))]
    step = common_step(np.concatenate([integer_steps.ravel(), *(a - a.min() for a in corners)]))
    if step is None:
        return None
    row_lower, row_upper = rows.lower[coupling] * by_row, rows.upper[coupling] * by_row
    start = signs @ [a.min() for a in corners]
    rhs = (np.column_stack([row_lower, row_upper]) - start[:, None]) / step

    pieces = []
    for k, (at, shape, a) in enumerate(zip(groups, shapes, corners, strict=True)):
        fractions = _fractional_parts(rhs, signs[:, k])
        steps = round((a.max() - a.min()) / step)
        if fractions is None or steps * len(fractions) > MAX_GRID_STEPS:
            return None
        usages = [*(np.arange(steps)[:, None] + fractions).ravel(), steps]
        points = np.vstack(
            [_slice_vertices(shape, float(a.min() + step * usage_value)) for usage_value in usages]
        )
        # If the coupling rows all favour a low usage, or all a high one, one point per scenario
        # will do.
        wants_high = np.isfinite(np.where(signs[:, k] > 0, row_lower, row_upper))[
            signs[:, k] != 0
        ].any()
        wants_low = np.isfinite(np.where(signs[:, k] > 0, row_upper, row_lower))[
            signs[:, k] != 0
        ].any()
        if not (wants_low and wants_high):
            points = _one_per_scenario(points[::-1] if wants_high else points, mentioned[at])
        if len(points) > MAX_POINTS:
            return None
        # The distance from each point to the nearest vertex of the piece, which is 0 up to rounding
        # error unless the point lies inside an edge.
        own = np.abs(points[:, None] - _slice_vertices(shape, None)[None]).max(axis=2).min(axis=1)
        pieces.append(Piece(at, points, own > 1e-9))
    return BudgetVertices(pieces, np.flatnonzero(~local))


def _rank_one(block: Floats) -> tuple[Floats, Floats] | None:
    """Returns weights and a usage with `block == outer(weights, usage)`, if there are any."""
    if not block.any():
        return np.zeros(len(block)), np.zeros(block.shape[1])
    i, j = np.unravel_index(np.argmax(np.abs(block)), block.shape)
    weights, usage = block[:, j], block[i] / block[i, j]
    alike = np.allclose(block, np.outer(weights, usage), rtol=1e-12, atol=0.0)
    return (weights, usage) if alike else None


def _fractional_parts(rhs: Floats, signs: Floats) -> Floats | None:
    """Returns the fractional parts that a piece's usage can have at a vertex; None if too many.

    `rhs` holds both bounds of each coupling row, and `signs` the piece's sign in each. Fractions
    within 1e-10 of each other differ by rounding error, and are merged.
    """
    found = np.zeros(1)
    for row, sign in zip(rhs, signs, strict=True):
        ends = row[np.isfinite(row)]
        moves = np.concatenate([[0.0], sign * ends] if len(rhs) == 1 else [[0.0], ends, -ends])
        reached = ((found[:, None] + moves).ravel() + 1e-10) % 1 - 1e-10
        found = np.sort(np.where(reached < 1e-10, 0.0, reached))
        found = found[np.diff(found, prepend=-1.0) > 1e-10]
        if len(found) > MAX_POINTS:
            return None
    return found


def _one_per_scenario(points: Floats, mentioned: Flags) -> Floats:
    """Keeps the first of the points that are the same scenario: it uses least of every budget."""
    _, first = np.unique(np.round(points * mentioned, 11) + 0.0, axis=0, return_index=True)
    return points[np.sort(first)]
