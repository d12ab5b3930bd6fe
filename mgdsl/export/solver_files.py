"""Writing a problem as an LP file or a free MPS file, with every number at full precision.

The writers of HiGHS and SCIP are not used. SCIP cannot read an LP file from either of them that has
an unused integer column, and SCIP's writer rounds to 15 digits and drops small coefficients.

A second-order cone `(w z) ** 2 <= a b` is written as a quadratic constraint with no linear terms.
"""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from mgdsl.export.names import Names
from mgdsl.milp.problem import Problem
from mgdsl.solvers.backends.mps import Column, Row, Terms, listed, mps_lines, number
from mgdsl.words import plural

_WIDTH = 100
_CONSTANT = "objective.constant"
# Each cone is multiplied by this. A solver's tolerance of 1e-6 applies to the square, and would
# otherwise let every argument of a norm count as 0 up to 1e-3.
_CONE_FACTOR = 1024.0


class _Cone(NamedTuple):
    """The constraint `square * z ** 2 - _CONE_FACTOR * a * b <= 0` on three named columns."""

    name: str
    square: float
    z: str
    a: str
    b: str


class SolverFile:
    """A problem that is ready to be written in either format.

    `objective` is the name of the objective. With `maximize`, the objective is the negative of the
    problem's cost, and is maximized.
    """

    def __init__(self, problem: Problem, objective: str, maximize: bool) -> None:
        self._maximize = maximize
        column_names, row_names = Names(), Names()
        self._objective = row_names.single(objective)
        self._negated = row_names.single(f"minus.{objective}")
        self._columns, self._rows = listed(
            problem, column_names.of(problem.columns), row_names.of(problem.rows)
        )
        # Readers refuse a constant in the objective, drop it, or reverse its sign, so it becomes
        # the cost of a column that is fixed at 1. That column also serves a problem with no other,
        # which no reader accepts. GLPK likewise needs at least one row in an LP file.
        if problem.offset or not self._columns:
            one = Column(column_names.single(_CONSTANT), 1.0, 1.0, False, problem.offset)
            self._columns.append(one)
        self._rows = self._rows or [Row(row_names.single("no.constraint"), ">=", 0.0, [])]
        cones = problem.columns.cones
        squares = (_CONE_FACTOR * cones.weight**2).tolist()
        self._cones = [
            _Cone(row_names.single(f"cone.{count}"), square, *(self._columns[j].name for j in at))
            for count, (square, at) in enumerate(zip(squares, cones.at, strict=True), 1)
        ]

    def lp(self) -> Iterator[str]:
        """Yields the lines of the LP file."""
        columns, sign = self._columns, -1.0 if self._maximize else 1.0
        yield from (f"\\ {line}" for line in self.cone_notes())
        yield "Maximize" if self._maximize else "Minimize"
        # CBC loses track of a column that only the bounds mention.
        used = {at for row in self._rows for at, _ in row.terms}
        costs = [
            (at, sign * each.cost) for at, each in enumerate(columns) if each.cost or at not in used
        ]
        yield from _wrapped([f"{self._objective}:", *self._lp_terms(costs)])
        yield "Subject To"
        for row in self._rows:
            rhs = f"{row.relation} {number(row.rhs)}"
            yield from _wrapped([f"{row.name}:", *self._lp_terms(row.terms), rhs])
        for name, square, z, a, b in self._cones:
            terms = f"[ {number(square)} {z} ^2", f"{_signed(-_CONE_FACTOR)} {a} * {b} ]"
            yield from _wrapped([f"{name}:", *terms, "<= 0"])
        yield "Bounds"
        yield from (f" {_lp_bounds(column)}" for column in columns)
        if integers := [column.name for column in columns if column.integer]:
            yield "Generals"
            yield from _wrapped(integers)
        yield "End"

    def _lp_terms(self, terms: Terms) -> list[str]:
        return [f"{_signed(value)} {self._columns[at].name}" for at, value in terms or [(0, 0.0)]]

    def mps(self) -> Iterator[str]:
        """Yields the lines of the MPS file.

        It always minimizes, because CBC ignores an OBJSENSE section and GLPK refuses one.
        """
        yield from (f"* {line}" for line in self.mps_notes())
        objective = self._negated if self._maximize else self._objective
        rows = [*self._rows, *(Row(each.name, "<=", 0.0, []) for each in self._cones)]
        *lines, last = mps_lines(objective, self._columns, rows)
        yield from lines
        for name, square, z, a, b in self._cones:  # the matrix is symmetric, and is given in full
            yield f"QCMATRIX   {name}"
            yield f"    {z}  {z}  {number(square)}"
            yield from (f"    {i}  {j}  {number(-_CONE_FACTOR / 2)}" for i, j in ((a, b), (b, a)))
        yield last

    def cone_notes(self) -> list[str]:
        """Returns what a user of either file must know about its cones, if it has any."""
        if not self._cones:
            return []
        count = plural(len(self._cones), "quadratic constraint")
        return [
            f"This file has {count}, for the second-order cones of norms and squares.",
            "SCIP reads those. HiGHS and GLPK refuse it, and CBC may misread it.",
        ]

    def mps_notes(self) -> list[str]:
        """Returns what a user of the MPS file must know about its objective and its cones."""
        sign = [
            "This file minimizes the negated objective, as not all solvers can maximize in MPS.",
            f"The maximum of {self._objective} is the file's optimum with its sign reversed.",
            "An LP file keeps the sense.",
        ]
        return sign * self._maximize + self.cone_notes()


def _lp_bounds(column: Column) -> str:
    if column.lower == column.upper:
        return f"{column.name} = {number(column.lower)}"
    if column.upper < inf:
        return f"{number(column.lower)} <= {column.name} <= {number(column.upper)}"
    return f"{column.name} {'free' if column.lower == -inf else f'>= {number(column.lower)}'}"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {number(abs(value))}"


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line.strip() and len(line) + len(word) >= _WIDTH:
            yield line
            line = "  "
        line += f" {word}"
    yield line
