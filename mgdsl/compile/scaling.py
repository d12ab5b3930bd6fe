"""Scaling a program, so that one absolute tolerance means the same in every row.

Rows and continuous columns get the factors that bring the continuous entries closest to 1, by least
squares on their logarithms (Curtis and Reid, 1972). That leaves one free factor in each connected
part. It is set by the part's *anchors*, the numbers that no column factor can change: sides,
bounds, and the coefficients of integer and uncertain columns. The small anchors come out near 1, so
that a large big-M cannot push a small demand under the tolerance.

Factors are powers of two, so scaling rounds nothing. A scaled column holds `value / factor`, and a
scaled row is the row times its factor.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.compile.anchors import REACH, excess_magnification, reference, references
from mgdsl.compile.builder import Entries, only_entries, placed, row_of_entries, sparse
from mgdsl.compile.equilibration import equilibrate, tiny_entries
from mgdsl.compile.negligible import NEGLIGIBLE, without_negligible_terms
from mgdsl.compile.problem import Columns, Floats, Indices, Named, Problem, Rows, SomeNamed
from mgdsl.compile.program import Block, Program, RobustRows, UncertaintySet
from mgdsl.compile.propagation import implied_bounds
from mgdsl.compile.stages import all_rows
from mgdsl.compile.structure import components, whole_bounds
from mgdsl.compile.tightening import tighten

FAINTEST = 2.0**-34  # a little above the least coefficient that both solvers keep
MAX_LIFT = 2.0**20


@dataclass(frozen=True)
class BlockFactors:
    rows: Floats
    uncertain: Floats
    recourse: Floats
    cost: float  # the scaled objective is the objective times this


@dataclass(frozen=True)
class Scaled:
    """A program made ready for a solver, with the factors that lead back to the model's units."""

    program: Program
    stated: Program  # with the same factors, but with every number that the model states
    columns: Floats
    rows: Floats
    cost: float
    blocks: tuple[BlockFactors, ...]


def scale(stated: Program) -> Scaled:
    """Tightens the limits that stand for "no limit", scales, and drops the negligible terms."""
    program = tighten(stated)
    first = program.first
    sets = [scale_set(block.uncertainty) for block in program.blocks]
    layout = _Layout()
    x = layout.add_columns(first.columns)
    first_rows = layout.add_rows(first.rows, placed(first.rows.matrix, x))
    places = [
        _add_block(layout, block, x, chosen, u)
        for block, (chosen, u) in zip(program.blocks, sets, strict=True)
    ]
    row_factors, column_factors = layout.factors()

    columns, rows = column_factors[x], row_factors[first_rows]
    cost = _objective_factor(first.cost, columns)
    factors = []
    for block, (_, u), (own_rows, y) in zip(program.blocks, sets, places, strict=True):
        own = BlockFactors(row_factors[own_rows][: len(block.rows)], u, column_factors[y], 1.0)
        if block.objective:
            own = replace(own, cost=_cost_factor(block, columns, own.recourse))
        factors.append(own)

    def with_factors(plain: Program) -> Program:
        first = Problem(
            _scaled_columns(plain.first.columns, columns),
            _scaled_rows(plain.first.rows, rows, columns),
            plain.first.cost * columns * cost,
            plain.first.offset * cost,
        )
        blocks = (
            _scaled_block(replace(block, uncertainty=chosen), columns, own)
            for block, (chosen, _), own in zip(plain.blocks, sets, factors, strict=True)
        )
        return replace(plain, first=first, blocks=tuple(blocks))

    solved = without_negligible_terms(with_factors(program))
    return Scaled(solved, with_factors(stated), columns, rows, cost, tuple(factors))


def scale_set(chosen: UncertaintySet) -> tuple[UncertaintySet, Floats]:
    layout = _Layout()
    u = layout.add_columns(chosen.columns)
    lower, upper = implied_bounds(chosen.rows, chosen.columns)
    real = upper - lower > 1e-12 * np.abs(upper)
    layout.add_anchors(u[real], (upper - lower)[real])
    layout.add_rows(chosen.rows, placed(chosen.rows.matrix, u))
    rows, columns = layout.factors()
    scaled = replace(
        chosen,
        columns=_scaled_columns(chosen.columns, columns),
        rows=_scaled_rows(chosen.rows, rows, columns),
    )
    return scaled, columns


class _Layout:
    """The magnitudes of a whole program in one matrix, with its anchors beside it."""

    def __init__(self) -> None:
        self._integer = np.zeros(0, dtype=bool)
        self._least = np.zeros(0)  # the least magnitude that each column's bounds allow
        self._most = np.zeros(0)
        self._height = 0
        self._entries: list[Entries] = []
        self._row_anchors: list[tuple[Indices, Floats]] = []
        self._column_anchors: list[tuple[Indices, Floats]] = []

    def add_columns(self, columns: Columns) -> Indices:
        at = len(self._integer) + np.arange(len(columns))
        self._integer = np.concatenate([self._integer, columns.integer])
        least = np.abs(np.clip(0.0, columns.lower, columns.upper))
        self._least = np.concatenate([self._least, least])
        self._most = np.concatenate([self._most, np.maximum(-columns.lower, columns.upper)])
        for values in (columns.lower, columns.upper, columns.upper - columns.lower):
            self.add_anchors(at, values)
        return at

    def add_anchors(self, columns: Indices, values: Floats) -> None:
        self._column_anchors.append((columns, values))

    def add_rows(self, rows: Named, *parts: Entries, anchored: Entries | None = None) -> Indices:
        at = self._height + np.arange(len(rows))
        self._height += len(rows)
        self._row_anchors += [(at, rows.lower), (at, rows.upper)]
        if anchored is not None:
            self._row_anchors.append((at[anchored[0]], anchored[2]))
        for row, column, value in parts:
            fixed = self._integer[column]
            self._row_anchors.append((at[row[fixed]], value[fixed]))
            self._entries.append((at[row[~fixed]], column[~fixed], np.abs(value[~fixed])))
        return at

    def factors(self) -> tuple[Floats, Floats]:
        matrix = sparse((self._height, len(self._integer)), *self._entries)
        rows, columns = equilibrate(matrix)
        of_row, of_column = components(matrix)
        parts = self._at_anchors(of_row, of_column)
        written = np.abs(np.concatenate([v for _, v in self._row_anchors + self._column_anchors]))
        sizes = written * self._at_anchors(rows, 1 / columns)
        unit = references(parts, sizes, written, sum(matrix.shape))
        rows, columns = rows / unit[of_row], columns * unit[of_column]
        # Pieces that only tiny entries join may need units far apart. None is magnified needlessly.
        of_row, of_column = components(only_entries(matrix, ~tiny_entries(matrix)))
        pieces = self._at_anchors(of_row, of_column)
        unit = excess_magnification(pieces, sizes / unit[parts], written, sum(matrix.shape))
        rows, columns = rows / unit[of_row], columns * unit[of_column]
        # A row of integers alone can miss by a whole unit, however large its numbers are.
        rows = np.where(np.diff(matrix.indptr) == 0, np.maximum(rows, REACH), rows)
        # Rounding grows with a value, so one that cannot be small must not be scaled up far.
        rows = np.minimum(rows, _tallest(matrix @ self._least))
        columns = np.maximum(columns, 1 / _tallest(self._least))
        columns *= _lifts(scaled_matrix(matrix, rows, columns), self._most / columns)
        return _power_of_two(rows), np.where(self._integer, 1.0, _power_of_two(columns))

    def _at_anchors(self, of_row: np.ndarray, of_column: np.ndarray) -> np.ndarray:
        """For each anchor, what is given for its row or its column."""
        at_rows = [of_row[at] for at, _ in self._row_anchors]
        return np.concatenate(at_rows + [of_column[at] for at, _ in self._column_anchors])


def _add_block(
    layout: _Layout, block: Block, x: Indices, chosen: UncertaintySet, factors: Floats
) -> tuple[Indices, Indices]:
    # What counts is the least move of an uncertain column. The set's scaling has made that about 1.
    width = chosen.columns.upper - chosen.columns.lower
    size = np.where(width > 0, np.minimum(width, 1.0), 1.0) * factors
    rows, y = all_rows(block), layout.add_columns(block.recourse)
    terms, moved = rows.products, rows.uncertain
    at = layout.add_rows(
        rows,
        placed(rows.first, x),
        placed(rows.recourse, y),
        (terms.row, x[terms.first], terms.value * size[terms.uncertain]),
        anchored=(row_of_entries(moved), moved.indices, moved.data * size[moved.indices]),
    )
    return at, y


def _lifts(scaled: csr_array, most: Floats) -> Floats:
    """For each column, the factor that keeps a solver from dropping a term that matters."""
    matters = scaled.data * most[scaled.indices] > NEGLIGIBLE / 100
    lifts = np.ones(len(most))
    np.maximum.at(lifts, scaled.indices[matters], FAINTEST / scaled.data[matters])
    return np.minimum(lifts, MAX_LIFT)


def _tallest(least: Floats) -> Floats:
    """The largest factor for such values: up to 2^8, or as they were written up to 2^20."""
    least = np.maximum(least, 1e-200)
    return np.maximum(2.0**8 / least, np.minimum(1.0, 2.0**20 / least))


def _power_of_two(values: Floats | float) -> Floats:
    return np.exp2(np.round(np.log2(values)), dtype=np.float64)


def _objective_factor(cost: Floats, columns: Floats) -> float:
    written, columns = np.abs(cost[cost != 0]), columns[cost != 0]
    return float(1 / _power_of_two(reference(written * columns, written))) if len(written) else 1.0


def _cost_factor(block: Block, x: Floats, y: Floats) -> float:
    assert block.objective is not None
    if block.objective.worst is not None:
        return float(1 / x[block.objective.worst])
    terms = block.objective.terms.recourse
    return _objective_factor(terms.data, y[terms.indices])


def _scaled_block(block: Block, x: Floats, own: BlockFactors) -> Block:
    objective = block.objective
    if objective:
        terms = _scaled_terms(objective.terms, np.array([own.cost]), x, own)
        objective = replace(objective, terms=terms, constant=objective.constant * own.cost)
    return replace(
        block,
        recourse=_scaled_columns(block.recourse, own.recourse),
        rows=_scaled_terms(block.rows, own.rows, x, own),
        objective=objective,
    )


def _scaled_terms(rows: RobustRows, by: Floats, x: Floats, own: BlockFactors) -> RobustRows:
    terms = rows.products
    value = terms.value * by[terms.row] * own.uncertain[terms.uncertain] * x[terms.first]
    return replace(
        _scaled_sides(rows, by),
        first=scaled_matrix(rows.first, by, x),
        uncertain=scaled_matrix(rows.uncertain, by, own.uncertain),
        recourse=scaled_matrix(rows.recourse, by, own.recourse),
        products=replace(terms, value=value),
    )


def _scaled_columns(columns: Columns, factors: Floats) -> Columns:
    lower, upper = whole_bounds(columns.lower / factors, columns.upper / factors, columns.integer)
    return replace(columns, lower=lower, upper=upper)


def _scaled_rows(rows: Rows, by: Floats, columns: Floats) -> Rows:
    return replace(_scaled_sides(rows, by), matrix=scaled_matrix(rows.matrix, by, columns))


def _scaled_sides(named: SomeNamed, by: Floats) -> SomeNamed:
    return replace(named, lower=named.lower * by, upper=named.upper * by)


def scaled_matrix(matrix: csr_array, rows: Floats, columns: Floats | None = None) -> csr_array:
    values = matrix.data * rows[row_of_entries(matrix)]
    if columns is not None:
        values *= columns[matrix.indices]
    return csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
