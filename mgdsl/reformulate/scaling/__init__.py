"""Scaling a program, so that one absolute tolerance means the same in every row.

Row i is multiplied by a factor r[i], and column j holds its value divided by a factor s[j]. So the
entry a[i, j] becomes `r[i] a[i, j] s[j]`. The objective gets a factor of its own. Integer columns
keep the factor 1. All factors are powers of two, so scaling causes no rounding error.

`tightening` first removes the limits that only mean "no limit". `factors` then fits r and s, by
`equilibration`, `anchors` and `squares`. Last, `negligible` drops the terms that cannot matter.
"""

from dataclasses import dataclass, replace

import numpy as np

from mgdsl.milp.builder import in_units, placed, recession_cone, row_of_entries, scaled_matrix
from mgdsl.milp.problem import Columns, Floats, Indices, Problem, Rows, SomeNamed
from mgdsl.milp.program import Ambiguity, Block, Program, RobustRows, UncertaintySet
from mgdsl.milp.propagation import implied_bounds
from mgdsl.milp.stages import all_rows, measures_of, risk_columns
from mgdsl.milp.structure import integer_bounds, row_maxima
from mgdsl.reformulate.negligible import without_negligible_terms
from mgdsl.reformulate.scaling.anchors import reference
from mgdsl.reformulate.scaling.factors import FactorFit, power_of_two
from mgdsl.reformulate.tightening import tighten


@dataclass(frozen=True)
class BlockFactors:
    """The scaling factors of one robust block's rows, columns and objective."""

    rows: Floats
    uncertain: Floats
    recourse: Floats
    cost: float  # the scaled objective is the objective times this


@dataclass(frozen=True)
class Scaled:
    """A program made ready for a solver, with the factors that lead back to the model's units."""

    program: Program
    stated: Program  # with the same factors, but with nothing tightened or dropped
    columns: Floats  # a first-stage value is its scaled value times this
    rows: Floats  # a scaled first-stage row is the row times this
    cost: float  # the scaled objective is the objective times this
    blocks: tuple[BlockFactors, ...]


def scale(stated: Program) -> Scaled:
    """Tightens the limits that stand for "no limit", scales, and drops the negligible terms."""
    program = tighten(stated)
    first = program.first
    sets = [scale_set(block.uncertainty) for block in program.blocks]
    fit = FactorFit()
    x = fit.add_columns(first.columns, first.cost)
    first_rows = fit.add_rows(first.rows, placed(first.rows.matrix, x))
    places = [
        _add_block(fit, block, x, chosen, u)
        for block, (chosen, u) in zip(program.blocks, sets, strict=True)
    ]
    costed = [x[first.cost != 0]]
    for block, (_, y) in zip(program.blocks, places, strict=True):
        if block.objective:
            costed += [
                x[block.objective.terms.first.indices],
                y[block.objective.terms.recourse.indices],
            ]
    row_factors, column_factors = fit.factors(np.concatenate(costed))

    columns, rows = column_factors[x], row_factors[first_rows]
    for risks in map(risk_columns, program.blocks):  # they all stand for one scaled objective
        columns[risks] = columns[risks[:1]]
    factors = []
    for block, (_, u), (own_rows, y) in zip(program.blocks, sets, places, strict=True):
        own = BlockFactors(row_factors[own_rows][: len(block.rows)], u, column_factors[y], 1.0)
        if block.objective:
            own = replace(own, cost=_cost_factor(block, columns, own.recourse))
        factors.append(own)
    columns, rows = _with_units_of_measures(program, columns, rows)
    cost = _objective_factor(first.cost, columns)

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
    """Returns the set scaled by itself, and the factors of its columns.

    The width of each column's range is among the anchors, unless it is mere rounding error.
    """
    fit = FactorFit()
    u = fit.add_columns(chosen.columns)
    lower, upper = implied_bounds(chosen.rows, chosen.columns)
    real = upper - lower > 1e-12 * np.abs(upper)
    fit.add_anchors(u[real], (upper - lower)[real])
    fit.add_rows(chosen.rows, placed(chosen.rows.matrix, u))
    rows, columns = fit.factors()
    scaled = replace(
        chosen,
        columns=_scaled_columns(chosen.columns, columns),
        rows=_scaled_rows(chosen.rows, rows, columns),
        ambiguity=chosen.ambiguity and _scaled_ambiguity(chosen.ambiguity, columns),
    )
    return scaled, columns


def _with_units_of_measures(program: Program, x: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Gives each measure its finer unit. A row that holds nothing larger is raised with it."""
    finer = x.copy()
    for measure in (each for block in program.blocks for each in measures_of(block)):
        finer[measure.column] *= measure.unit
    matrix = program.first.rows.matrix
    old, new = (row_maxima(matrix, np.abs(matrix.data) * by[matrix.indices]) for by in (x, finer))
    return finer, rows * power_of_two(np.divide(old, new, out=np.ones(len(old)), where=new > 0))


def _scaled_ambiguity(ambiguity: Ambiguity, u: Floats) -> Ambiguity:
    """Scales the rows on the means of uncertain columns, whose own factors `u` are settled.

    Their right-hand sides play no part, since a probability may be as small as it likes.
    """
    fit, means = FactorFit(), scaled_matrix(ambiguity.means, np.ones(len(ambiguity)), u)
    own, height = placed(ambiguity.own, fit.add_columns(ambiguity.columns)), len(ambiguity)
    largest = np.arange(height), np.arange(height), row_maxima(means, np.abs(means.data))
    fit.add_rows(recession_cone(ambiguity), own, anchored=largest)
    rows, columns = fit.factors()
    return replace(
        _scaled_row_bounds(ambiguity, rows),
        means=scaled_matrix(means, rows),
        own=scaled_matrix(ambiguity.own, rows, columns),
        columns=_scaled_columns(ambiguity.columns, columns),
    )


def _add_block(
    fit: FactorFit, block: Block, x: Indices, chosen: UncertaintySet, factors: Floats
) -> tuple[Indices, Indices]:
    """Adds a block to the fit, and returns the positions of its rows and recourse columns.

    `chosen` is its scaled set, `factors` are that set's column factors, and `x` is the first stage.
    """
    # The smallest change of an uncertain column must stay visible. In the scaled set it is about 1.
    width = chosen.columns.upper - chosen.columns.lower
    size = np.where(width > 0, np.minimum(width, 1.0), 1.0) * factors
    objective, y, risks = block.objective, fit.add_columns(block.recourse), risk_columns(block)
    more = []  # the entries of the objective's row, beside those that it has for a worst case
    if objective and risks:
        block, last = replace(block, objective=replace(objective, worst=risks[0])), len(block.rows)
        more.append((np.full(len(risks[1:]), last), x[risks[1:]], np.ones(len(risks[1:]))))
        if (prices := objective.prices) is not None:
            paid = prices.data * size[row_of_entries(prices)]
            more.append((np.full(prices.nnz, last), y[prices.indices], paid))
    rows = all_rows(block)
    terms, moved = rows.products, rows.uncertain
    at = fit.add_rows(
        rows,
        placed(rows.first, x),
        placed(rows.recourse, y),
        (terms.row, x[terms.first], terms.value * size[terms.uncertain]),
        *more,
        anchored=(row_of_entries(moved), moved.indices, moved.data * size[moved.indices]),
    )
    return at, y


def _objective_factor(cost: Floats, columns: Floats) -> float:
    """Returns the factor that brings the small cost coefficients near 1, after column scaling."""
    written, columns = np.abs(cost[cost != 0]), columns[cost != 0]
    return float(1 / power_of_two(reference(written * columns, written))) if len(written) else 1.0


def _cost_factor(block: Block, x: Floats, y: Floats) -> float:
    """Returns the factor of a block's objective, which matches that of its epigraph variable."""
    assert block.objective is not None
    if risks := risk_columns(block):
        return float(1 / x[risks[0]])
    terms = block.objective.terms.recourse
    return _objective_factor(terms.data, y[terms.indices])


def _scaled_block(block: Block, x: Floats, own: BlockFactors) -> Block:
    objective = block.objective
    if objective:
        terms = _scaled_terms(objective.terms, np.array([own.cost]), x, own)
        objective = replace(objective, terms=terms, constant=objective.constant * own.cost)
        if objective.prices is not None:
            prices = scaled_matrix(objective.prices, own.cost * own.uncertain, own.recourse)
            objective = replace(objective, prices=prices)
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
        _scaled_row_bounds(rows, by),
        first=scaled_matrix(rows.first, by, x),
        uncertain=scaled_matrix(rows.uncertain, by, own.uncertain),
        recourse=scaled_matrix(rows.recourse, by, own.recourse),
        products=replace(terms, value=value),
    )


def _scaled_columns(columns: Columns, factors: Floats) -> Columns:
    scaled = in_units(columns, factors)
    lower, upper = integer_bounds(scaled.lower, scaled.upper, columns.integer)
    return replace(scaled, lower=lower, upper=upper)


def _scaled_rows(rows: Rows, by: Floats, columns: Floats) -> Rows:
    return replace(_scaled_row_bounds(rows, by), matrix=scaled_matrix(rows.matrix, by, columns))


def _scaled_row_bounds(named: SomeNamed, by: Floats) -> SomeNamed:
    return replace(named, lower=named.lower * by, upper=named.upper * by)
