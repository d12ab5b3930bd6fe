"""A short list of points for each small piece of a polytope, among which all its vertices lie.

A budget set is many small pieces (an interval, or u with a >= |u|) tied by a few coupling rows,
each of which sees a piece through one number a. Suppose that a is whole at every vertex of every
piece, and that the coupling rows are totally unimodular in the a. At a vertex of the whole, each
piece is at a vertex of its own or on an edge, and those on edges are fixed by a unimodular system.
So every a is whole, or differs from that by a signed sum of the rows' sides. The points of a piece
are the vertices of its slices at those levels. Choosing among them takes binaries, on which
McCormick is exact.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.structure import components, grouped
from mgdsl.milp.unimodular import MAX_GRID_STEPS, common_step, totally_unimodular, unit_scales
from mgdsl.milp.vertices import vertices

MAX_PIECE_COLUMNS = 4
MAX_POINTS = 12  # for a piece; with more, optimality conditions are the smaller problem


@dataclass(frozen=True)
class Piece:
    columns: Indices
    points: Floats  # one in each row
    on_edge: Flags  # the points that are not vertices of the piece


@dataclass(frozen=True)
class BudgetVertices:
    pieces: list[Piece]
    coupling: Indices  # the rows that still have to be stated


def find_budget_vertices(part: Problem, mentioned: Flags) -> BudgetVertices | None:
    """For one connected and bounded part of a set. Its integer columns stay as they are."""
    matrix, integer = part.rows.matrix.toarray(), part.columns.integer
    lengths, mixed = np.count_nonzero(matrix, axis=1), matrix[:, integer].any(axis=1)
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
    """A piece and the number it is seen through. Hashable, so that equal pieces share work."""

    rows: tuple[tuple[float, ...], ...]  # each is its entries, then its floor and its ceiling
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    usage: tuple[float, ...]


@lru_cache(maxsize=4096)
def _slice_vertices(shape: _PieceShape, usage_value: float | None) -> Floats:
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
        own = np.abs(points[:, None] - _slice_vertices(shape, None)[None]).max(axis=2).min(axis=1)
        pieces.append(Piece(at, points, own > 1e-9))
    return BudgetVertices(pieces, np.flatnonzero(~local))


def _rank_one(block: Floats) -> tuple[Floats, Floats] | None:
    """The weights and the reading with `block == outer(weights, reading)`."""
    if not block.any():
        return np.zeros(len(block)), np.zeros(block.shape[1])
    i, j = np.unravel_index(np.argmax(np.abs(block)), block.shape)
    weights, usage = block[:, j], block[i] / block[i, j]
    alike = np.allclose(block, np.outer(weights, usage), rtol=1e-12, atol=0.0)
    return (weights, usage) if alike else None


def _fractional_parts(rhs: Floats, signs: Floats) -> Floats | None:
    """The fractional parts that a piece's level can have at a vertex."""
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
    """Of points that are the same scenario, the first: it spends the least of every budget."""
    _, first = np.unique(np.round(points * mentioned, 11) + 0.0, axis=0, return_index=True)
    return points[np.sort(first)]
