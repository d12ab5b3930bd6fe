"""A problem as a list of one-sided rows, and as a free MPS file that every solver reads alike.

The file always minimizes and has no constant in its objective, because readers disagree on both.
It is the input of the solvers that run as separate programs, and the base of `mgdsl export`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf, isfinite

from scipy.sparse import csr_array

from mgdsl.milp.problem import Problem, Rows
from mgdsl.milp.structure import integer_bounds

Terms = list[tuple[int, float]]  # the position of a column, and its coefficient


@dataclass(frozen=True)
class Column:
    """A variable as a solver file lists it."""

    name: str
    lower: float
    upper: float
    integer: bool
    cost: float


@dataclass(frozen=True)
class Row:
    """A constraint with one right-hand side, `side`, as a solver file lists it."""

    name: str
    relation: str
    rhs: float
    terms: Terms
    source: int | None = None  # the row of the problem that this one comes from


def listed(
    problem: Problem, column_names: Sequence[str], row_names: Sequence[str]
) -> tuple[list[Column], list[Row]]:
    """Returns the problem's columns and rows, in the forms that all file readers accept."""
    given = problem.columns
    ends = integer_bounds(given.lower, given.upper, given.integer)
    fields = (each.tolist() for each in (*ends, given.integer, problem.cost))
    columns = [Column(*each) for each in zip(column_names, *fields, strict=True)]
    rows = list(_one_sided(problem.rows, row_names))
    for at, column in enumerate(columns):
        # Readers reject or repair `2 <= x <= 1`. As a row, the upper bound keeps it infeasible.
        if column.lower > column.upper:
            rows.append(Row(f"{column.name}#bound", "<=", column.upper, [(at, 1.0)]))
            columns[at] = replace(column, upper=inf)
    return columns, rows


def _one_sided(rows: Rows, names: Sequence[str]) -> Iterator[Row]:
    """Splits each ranged row in two: LP files have no ranges, and those of MPS round one bound."""
    matrix = csr_array(rows.matrix, copy=True)
    matrix.sum_duplicates()
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    row_bounds = zip(names, rows.lower.tolist(), rows.upper.tolist(), strict=True)
    for at, (name, lower, upper) in enumerate(row_bounds):
        terms = entries[matrix.indptr[at] : matrix.indptr[at + 1]]
        if lower == upper:
            yield Row(name, "=", lower, terms, at)
        elif isfinite(lower) and isfinite(upper):
            yield Row(f"{name}#lower", ">=", lower, terms, at)
            yield Row(f"{name}#upper", "<=", upper, terms, at)
        elif isfinite(lower):
            yield Row(name, ">=", lower, terms, at)
        elif isfinite(upper):
            yield Row(name, "<=", upper, terms, at)


def mps_lines(objective: str, columns: Sequence[Column], rows: Sequence[Row]) -> Iterator[str]:
    """Yields the lines of the MPS file, with every number written to its last digit."""
    yield "NAME mgdsl FREE"  # without the last word, CBC guesses between fixed and free format
    yield from ("ROWS", f" N  {objective}")
    kinds = {"<=": "L", ">=": "G", "=": "E"}
    yield from (f" {kinds[row.relation]}  {row.name}" for row in rows)
    yield "COLUMNS"
    yield from _column_cards(objective, columns, rows)
    yield "RHS"
    yield from (_card("", "RHS", row.name, number(row.rhs)) for row in rows if row.rhs)
    yield "BOUNDS"
    for column in columns:
        yield from _bound_cards(column)
    yield "ENDATA"


def number(value: float) -> str:
    """Writes a number in the fewest digits that read back exactly, and never as -0."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _column_cards(objective: str, columns: Sequence[Column], rows: Sequence[Row]) -> Iterator[str]:
    entries = [[(objective, each.cost)] if each.cost else [] for each in columns]
    for row in rows:
        for at, value in row.terms:
            entries[at].append((row.name, value))
    for integer, run in groupby(zip(columns, entries, strict=True), lambda pair: pair[0].integer):
        yield from [_card("", "MARKER", "'MARKER'", "'INTORG'")] * integer
        for column, own in run:
            for name, value in own or [(objective, 0.0)]:
                yield _card("", column.name, name, number(value))
        yield from [_card("", "MARKER", "'MARKER'", "'INTEND'")] * integer


def _bound_cards(column: Column) -> Iterator[str]:
    """Yields both bounds of a column, because readers differ on the defaults for an integer."""
    lower, upper = column.lower, column.upper
    if lower == upper:
        ends = [("FX", lower)]
    elif (lower, upper) == (-inf, inf):
        ends = [("FR", inf)]
    else:
        ends = [("LO" if lower > -inf else "MI", lower), ("UP" if upper < inf else "PL", upper)]
    for kind, value in ends:
        yield _card(kind, "BOUND", column.name, number(value) if isfinite(value) else "")


def _card(kind: str, first: str, second: str, value: str) -> str:
    """Formats one line. Short names stand in the columns of fixed MPS, so both formats fit."""
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip()
