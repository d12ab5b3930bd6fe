"""An uncertainty set restated in columns whose products with duals can be linearized exactly.

The separation problem multiplies duals by the scenario u. McCormick envelopes make such a product
exact only if one factor is binary. The violation of a linear recourse is convex in u, so its
maximum lies at an extreme point of the set, and an encoding need only reach those points.

The encoding is `u = offset + basis @ v`, in new columns v. Each independent part of the set is
restated by the first of these that fits:

    integers            a binary expansion of each
    a small polytope    binaries that choose one of its vertices
    a budget            binaries that choose a candidate point for each piece (`budget_vertices`)
    any other polytope  continuous columns in 0..1, made exact by KKT conditions (`kkt`)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.diagnostics import error
from mgdsl.milp.builder import (
    Builder,
    Entries,
    columns_at,
    families_at,
    numbered,
    placed,
    renamed,
    restricted,
    rows_at,
    single_row,
    sparse,
)
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.program import UncertaintySet
from mgdsl.milp.stages import System
from mgdsl.milp.structure import components, grouped, row_lengths
from mgdsl.milp.vertices import vertices
from mgdsl.reformulate.budget_vertices import Piece, find_budget_vertices
from mgdsl.reformulate.kkt import Polytope, kkt_polytope

MAX_LISTED_COLUMNS = 6  # vertex enumeration takes time exponential in the number of columns

# Given a problem, returns a function from a cost vector to its minimum over the LP relaxation.
Minimizer = Callable[[Problem], Callable[[Floats], float]]


@dataclass(frozen=True)
class Encoding:
    """A set as the points `u = offset + basis @ v`, for the feasible points v of `problem`.

    They all lie in the set, and they include every extreme scenario.
    """

    problem: Problem
    offset: Floats
    basis: csr_array
    polytopes: tuple[Polytope, ...]  # the parts that stay continuous, and need KKT conditions


def encode(
    chosen: UncertaintySet, mentioned: Flags, minimizer: Minimizer, max_vertices: int
) -> Encoding:
    """Encodes the set, or raises `ModelError` if no exact encoding is known for it.

    `mentioned` flags the columns whose values make up a scenario, and they must have finite bounds.
    A part with none of them is left out. A small part with at most `max_vertices` vertices is
    encoded by its list of vertices. `minimizer` solves the LPs that bound the KKT multipliers.
    """
    encoder = _Encoder(chosen, mentioned, max_vertices)
    for at in grouped(components(chosen.rows.matrix)[1]).values():
        if mentioned[at].any():
            encoder.add_part(at)
    problem, basis = encoder.finish()
    shapes = []
    for at, columns in encoder.kkt_parts:
        shape = kkt_polytope(problem, columns, minimizer(problem))
        if shape is None:
            raise error(
                f"the worst case over `{chosen.name}` cannot be found exactly: too many rows tie "
                f"the continuous {chosen.columns.name(at[0])} to integer variables",
                chosen.columns.locate(at[0])[0].span or chosen.span,
                "no rewrite is known to keep the meaning. You get another model, which can be "
                "solved, if you make the continuous variables integer, on a fine grid",
            )
        shapes.append(shape)
    return Encoding(problem, encoder.offset, basis, tuple(shapes))


def encoded_system(system: System, encoding: Encoding) -> System:
    """Returns the system with its scenario written in the encoding's columns."""
    rows, used = system.rows, system.shift @ encoding.offset
    shift = csr_array(system.shift @ encoding.basis)
    shift.eliminate_zeros()
    return System(
        system.columns, replace(rows, lower=rows.lower - used, upper=rows.upper - used), shift
    )


class _Encoder:
    """Collects the new columns, the offset and the basis, one independent part at a time."""

    def __init__(self, chosen: UncertaintySet, mentioned: Flags, max_vertices: int) -> None:
        self.set, self.mentioned, self._max_vertices = chosen, mentioned, max_vertices
        self.problem = Problem(chosen.columns, chosen.rows, np.zeros(len(mentioned)))
        self.builder = Builder()
        self.offset = np.zeros(len(mentioned))
        self.basis: list[Entries] = []
        self.kept_rows = np.zeros(len(chosen.rows), dtype=bool)
        self.copied = np.zeros(len(mentioned), dtype=bool)  # one new column for each, named alike
        # For each part that needs KKT conditions, its continuous columns in the set and in v.
        self.kkt_parts: list[tuple[Indices, Indices]] = []
        self._by_column = chosen.rows.matrix.tocsc()

    def add_part(self, at: Indices) -> None:
        """Encodes the independent part of the set that consists of the columns `at`."""
        columns = self.set.columns
        rows = np.unique(self._by_column[:, at].indices)
        integers, continuous = at[columns.integer[at]], at[~columns.integer[at]]
        if not self.mentioned[continuous].any():
            self._add_integers(integers[self.mentioned[integers]])
            self.copied[at[~self.mentioned[at]]] = True
            self.kept_rows[rows] = True
            return
        self._require_bounds(at)
        self._add_integers(integers)
        part = restricted(self.problem, at, np.zeros(len(columns)))
        if len(integers) == 0 and (points := _few_vertices(part, self._max_vertices)) is not None:
            self._add_pieces(
                [Piece(np.arange(len(at)), points, np.zeros(len(points), bool))], at, 0
            )
        elif budget := find_budget_vertices(part, self.mentioned[at]):
            self._add_pieces(budget.pieces, at, len(budget.coupling))
            self.kept_rows[rows[budget.coupling]] = True
        else:
            self.kkt_parts.append((continuous, self._add_unit_columns(continuous, False)))
            self.kept_rows[rows] = True

    def _require_bounds(self, at: Indices) -> None:
        columns = self.set.columns
        for j in at[~np.isfinite(columns.upper[at] - columns.lower[at])]:
            raise error(
                f"the auxiliary {columns.name(j)} shares rows with continuous uncertain variables, "
                "so it needs bounds",
                columns.locate(j)[0].span or self.set.span,
                "declare it `in a..b`",
            )

    def _add_integers(self, at: Indices) -> None:
        """Adds binary expansions. The last digit is reduced so that they sum to the range."""
        columns = self.set.columns
        widths = (columns.upper[at] - columns.lower[at]).astype(int)
        self.copied[at[widths == 1]] = True
        for j, width in zip(at[widths != 1], widths[widths != 1].tolist(), strict=True):
            digits = [2**k for k in range(width.bit_length() - 1)]
            digits += [width - sum(digits)] if width else []
            bits = self.builder.add_columns(numbered(f"digit_{j}", len(digits)), 0, 1, True)
            self.offset[j] = columns.lower[j]
            self.basis.append((np.full(len(bits), j), bits, np.array(digits, dtype=float)))

    def _add_unit_columns(self, at: Indices, binary: bool) -> Indices:
        """Adds a column in 0..1 for each column in `at`, spanning its range."""
        own = columns_at(self.set.columns, at)
        new = self.builder.add_columns(own.families, 0.0, 1.0, binary)
        self.offset[at] = own.lower
        self.basis.append((at, new, own.upper - own.lower))
        return new

    def _add_pieces(self, pieces: list[Piece], at: Indices, coupling: int) -> None:
        """Adds binaries that move each piece from its first point to at most one other.

        `coupling` is the number of rows that tie the pieces together.
        """
        on_edge = []
        for piece in pieces:
            own, moves = at[piece.columns], piece.points[1:] - piece.points[0]
            picks = self.builder.add_columns(numbered(f"point_{own[0]}", len(moves)), 0, 1, True)
            self.offset[own] = piece.points[0]
            self.basis.append((np.tile(own, len(moves)), np.repeat(picks, len(own)), moves.ravel()))
            if len(moves) > 1:
                self.builder.add_rows(numbered(f"one_{own[0]}", 1), -np.inf, 1, single_row(picks))
            on_edge.append(picks[piece.on_edge[1:]])
        inner = np.concatenate(on_edge)
        # At a vertex, each piece that lies inside an edge needs a coupling row to hold it there.
        if len(inner) > coupling:
            self.builder.add_rows(
                numbered(f"edges_{at[0]}", 1), -np.inf, coupling, single_row(inner)
            )

    def finish(self) -> tuple[Problem, csr_array]:
        """Adds the copied columns and the kept rows, and returns the problem and the basis."""
        columns = self.set.columns
        width = columns.upper - columns.lower
        binary = self.copied & columns.integer & (width == 1)
        ranged = self.copied & ~columns.integer & np.isfinite(width)
        self._add_unit_columns(np.flatnonzero(binary), True)
        self._add_unit_columns(np.flatnonzero(ranged), False)
        rest = np.flatnonzero(self.copied & ~binary & ~ranged)
        self.basis.append(
            (rest, self.builder.include(columns_at(columns, rest)), np.ones(len(rest)))
        )

        basis = sparse((len(columns), self.builder.width), *self.basis)
        rows = rows_at(self.set.rows, np.flatnonzero(self.kept_rows))
        matrix, used = csr_array(rows.matrix @ basis), rows.matrix @ self.offset
        matrix.eliminate_zeros()
        at = np.flatnonzero(row_lengths(matrix))
        self.builder.add_rows(
            renamed(families_at(rows, at), "set"),
            (rows.lower - used)[at],
            (rows.upper - used)[at],
            placed(matrix[at], np.arange(self.builder.width)),
        )
        return self.builder.problem(), basis


def _few_vertices(part: Problem, most: int) -> Floats | None:
    """Returns the part's vertices, or None if it is too large for them to be listed."""
    rows, columns = part.rows, part.columns
    if len(columns) > MAX_LISTED_COLUMNS:
        return None
    dense = rows.matrix.toarray()
    return vertices(dense, rows.lower, rows.upper, columns.lower, columns.upper, most)
