"""Judging the numbers of a scaled program: ordinary, risky, or beyond what a solver can hold."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span, error
from mgdsl.milp.builder import row_of_entries
from mgdsl.milp.problem import Columns, Floats, Named
from mgdsl.milp.program import Program
from mgdsl.milp.stages import all_rows
from mgdsl.reformulate.negligible import NEGLIGIBLE

# Beyond these, a solver would silently drop a number or take it as infinite.
MIN_COEFFICIENT, MAX_COEFFICIENT, MAX_BOUND = 1e-11, 1e14, 1e19
# Beyond these, a coefficient times the solvers' tolerance comes near 1, or is near that tolerance.
MIN_SAFE_COEFFICIENT, MAX_SAFE_COEFFICIENT, MAX_SAFE_COST = 1e-6, 1e6, 1e8


def is_risky(coefficients: Floats, cost: Floats) -> bool:
    """Says whether the numbers are so extreme that a solver's bound should be confirmed."""
    size = np.abs(coefficients)
    extreme = (size < MIN_SAFE_COEFFICIENT) | (size > MAX_SAFE_COEFFICIENT)
    return bool(extreme.any() or (np.abs(cost) > MAX_SAFE_COST).any())


def has_risky_numbers(scaled: Program) -> bool:
    """Says whether any coefficient or first-stage cost of the scaled program is risky."""
    products = [all_rows(block).products.value for block in scaled.blocks]
    entries = np.concatenate([*products, *(matrix.data for _, matrix, _ in _matrices(scaled))])
    return is_risky(entries, scaled.first.cost)


def require_solvable_numbers(scaled: Program) -> None:
    """Raises `ModelError`, at the model's line, for a number that no solver can hold."""
    for rows, matrix, columns in _matrices(scaled):
        _check(rows, matrix, columns)
    if scaled.goal and np.abs(scaled.first.cost).max(initial=0.0) > MAX_BOUND:
        raise _refusal(f"the coefficients of {scaled.goal.name}", scaled.goal.span)


def _matrices(program: Program) -> Iterator[tuple[Named, csr_array, Columns]]:
    """Yields each matrix of the program, with its rows and its columns."""
    first = program.first
    yield first.rows, first.rows.matrix, first.columns
    for block in program.blocks:
        rows, chosen = all_rows(block), block.uncertainty
        yield chosen.rows, chosen.rows.matrix, chosen.columns
        yield rows, rows.first, first.columns
        yield rows, rows.uncertain, chosen.columns
        yield rows, rows.recourse, block.recourse


def _check(rows: Named, matrix: csr_array, columns: Columns) -> None:
    size = np.abs(matrix.data)
    reach = columns.reach[matrix.indices]
    lost = (size < MIN_COEFFICIENT) & (size * reach > NEGLIGIBLE)
    for entry in np.flatnonzero((size > MAX_COEFFICIENT) | lost):
        row, column = int(row_of_entries(matrix)[entry]), int(matrix.indices[entry])
        what = (
            f"the coefficient of {columns.name(column)} and the other numbers of {rows.name(row)}"
        )
        raise _refusal(what, rows.locate(row)[0].span)
    for named in (rows, columns):
        ends = np.abs([named.lower, named.upper])
        for at in np.flatnonzero((np.isfinite(ends) & (ends > MAX_BOUND)).any(axis=0)).tolist():
            what = f"the limit on {named.name(at)} and the model's other numbers"
            raise _refusal(what, named.locate(at)[0].span)


def _refusal(what: str, span: Span | None) -> Exception:
    return error(
        f"no answer can be proved: {what} lie too many orders of magnitude apart",
        span,
        'remove very large bounds that only mean "no limit", and set near-zero coefficients to 0',
    )
