"""Groups of listed scenarios, and the one solve that stands for all the members of a group.

Rows whose shifts are multiples of each other move together, along one *direction*. A scenario is
then a value for each direction, and a group is a range for each. Give each row the tightest bounds
that it has within those ranges. That is the group's *hardest right-hand side*, and a recourse that
meets it is a recourse in every scenario of the group.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import scaled_matrix
from mgdsl.milp.problem import Flags, Floats, Indices
from mgdsl.milp.structure import row_lengths
from mgdsl.reformulate.presolve import presolve
from mgdsl.robust.recourse_lp import Box, Harm, RecourseLp, RecourseRows, Response
from mgdsl.robust.reduced import Reduced, Reduction
from mgdsl.robust.subproblem import Subproblem

MAX_CELLS = 10_000_000  # scenarios times directions, which then take 80 MB
MAX_PARTS = 100  # more parts than this take longer one by one than together


class TooManyDirections(Exception):
    """The scenarios move so many rows in different ways that their table would be too large."""


@dataclass(frozen=True)
class Estimate:
    """A lower estimate of harm from one solve's duals, linear in the value of each direction."""

    fails: bool
    constant: float
    rising: Floats  # the slope from the rows that a higher value tightens, which is at least 0
    falling: Floats  # the same for a lower value, which is at most 0

    def of_group(self, least: Floats, most: Floats) -> Harm:
        """The estimate for the hardest right-hand side of these ranges."""
        return self.fails, self.constant + float(self.rising @ most + self.falling @ least)

    def of_each(self, table: Floats) -> Floats:
        """The estimate for each row of the table."""
        return self.constant + table @ (self.rising + self.falling)


@dataclass(frozen=True)
class Listed:
    """A recourse problem with the scenarios in which it is to be solved.

    The cost counts as one more row, after the problem's own.
    """

    problem: Reduced
    moved: Indices  # the rows that have a direction
    direction: Indices  # of each of those
    size: Floats  # its shift for a value of 1
    table: Floats  # a row for each scenario, with the value of each direction
    numbers: Indices  # each scenario's place in the block's list

    @classmethod
    def of(
        cls, problem: Reduced, shift: csr_array, cost_shift: Floats, scenarios: Floats | csr_array
    ) -> "Listed":
        """A problem whose rows a scenario u shifts by `shift @ u`, with all the scenarios."""
        shift = vstack([shift, csr_array(cost_shift[None])], format="csr")
        shift.sort_indices()
        moved = np.flatnonzero(row_lengths(shift))
        shift = shift[moved]
        size = shift.data[shift.indptr[:-1]]
        unit, known = scaled_matrix(shift, 1 / size), dict[bytes, int]()
        # Rounding to 46 bits merges only shifts that differ by the error of that division.
        fraction, exponent = np.frexp(unit.data)
        keys = np.column_stack([unit.indices, np.ldexp(np.round(fraction * 2.0**46), exponent)])
        rows = zip(unit.indptr[:-1].tolist(), unit.indptr[1:].tolist(), strict=True)
        labels = [known.setdefault(keys[a:b].tobytes(), len(known)) for a, b in rows]
        direction = np.array(labels, dtype=np.intp)
        if scenarios.shape[0] * len(known) > MAX_CELLS:
            raise TooManyDirections
        table = scenarios @ unit[np.unique(direction, return_index=True)[1]].T
        table = table if isinstance(table, np.ndarray) else table.toarray()
        numbers = np.arange(len(table))
        return cls(problem, moved, direction, size, np.ascontiguousarray(table), numbers)

    @cached_property
    def room(self) -> Floats:
        """How far each direction may range within a group before some row's bounds cross."""
        widths = np.append(self.problem.upper - self.problem.lower, np.inf)[self.moved]
        room = np.full(self.table.shape[1], np.inf)
        np.minimum.at(room, self.direction, widths / np.abs(self.size))
        return room

    @cached_property
    def is_used(self) -> Flags:
        """Flags the directions that move some row."""
        return np.bincount(self.direction, minlength=self.table.shape[1]) > 0

    @property
    def key(self) -> bytes:
        """A digest that two such problems share only if they are the same."""
        problem, digest = self.problem, blake2b()
        sides = problem.lower, problem.upper, problem.bounds.lower, problem.bounds.upper
        own = self.moved, self.direction, self.size, self.table
        matrix = problem.lp.rows.matrix
        for array in (matrix.indptr, matrix.indices, matrix.data, *sides, *own):
            digest.update(repr(array.shape).encode() + array.tobytes())
        return digest.digest()

    def shifts(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest shift of each row, and last of the cost, in these ranges."""
        ends = self.size * least[self.direction], self.size * most[self.direction]
        low, high = np.zeros((2, len(self.problem.lower) + 1))
        low[self.moved], high[self.moved] = np.minimum(*ends), np.maximum(*ends)
        return low, high

    def shifted(self, shift: Floats, cost: float) -> "Listed":
        """The same list, with a further shift of the rows and the cost in all its scenarios."""
        problem = self.problem
        lower, upper = problem.lower - shift, problem.upper - shift
        moved = replace(problem, lower=lower, upper=upper, constant=problem.constant + cost)
        return replace(self, problem=moved)

    def part(self, left: Reduction, rows: Flags, columns: Flags) -> "Listed":
        """Some rows and columns of a reduction. It shares the table, and leaves out the cost."""
        at = np.append(rows & left.moving, False)[self.moved]
        moved, problem = (np.cumsum(rows) - 1)[self.moved[at]], left.problem(rows, columns)
        return Listed(problem, moved, self.direction[at], self.size[at], self.table, self.numbers)

    def respond(self, least: Floats, most: Floats, relaxed: bool) -> Response:
        """Solves for the hardest right-hand side of the directions' ranges."""
        low, high = self.shifts(least, most)
        return self.problem.respond(low[:-1], high[:-1], high[-1], relaxed)

    def estimate(self, found: Response, least: Floats, most: Floats) -> Estimate:
        """The estimate that equals the harm of `found`, which is the answer for these ranges."""
        duals = self.problem.lp.rows.multipliers(found)
        if found.fails:  # a row that crosses a bound has a violation, but no dual
            duals = np.where(duals == 0, -np.sign(found.residual), duals)
        slope = -np.append(duals, 0.0 if found.fails else -1.0)[self.moved] * self.size
        rising = np.bincount(self.direction, np.maximum(slope, 0.0), len(least)).astype(float)
        falling = np.bincount(self.direction, np.minimum(slope, 0.0), len(least)).astype(float)
        constant = found.harm[1] - float(rising @ most + falling @ least)
        return Estimate(found.fails, constant, rising, falling)

    def failing_parts(
        self, group: Indices, found: Response, most: int
    ) -> Iterator["Listed"] | None:
        """The independent parts of the problem in which `found`, the group's answer, fails.

        The other parts have a recourse in all its scenarios. It returns None unless each failing
        part has at most `most` rows. The cost is left out.
        """
        table = self.table[group]
        low, high = self.shifts(table.min(axis=0), table.max(axis=0))
        left = Reduction(self.problem, low[:-1], high[:-1])
        if (parts := left.parts(found.residual != 0)) is None:
            return None
        of_row, of_column, failing = parts
        if len(failing) > MAX_PARTS or np.bincount(of_row)[failing].max() > most:
            return None

        def listed(part: int) -> Listed:
            own = self.part(left, of_row == part, of_column == part)
            used, direction = np.unique(own.direction, return_inverse=True)
            distinct, first = np.unique(table[:, used] + 0.0, axis=0, return_index=True)
            numbers = self.numbers[group[first]]
            return replace(own, direction=direction, table=distinct, numbers=numbers)

        return map(listed, failing)


def presolved(subproblem: Subproblem, x: Floats, scenarios: Floats) -> Listed:
    """A smaller problem that is feasible in the same scenarios as the plan's linear recourse."""
    box = subproblem.uncertainty.problem.columns
    system = presolve(subproblem.recourse.at(x).system, box.lower, box.upper)
    rows, columns = system.rows, system.columns
    own = RecourseRows(rows.matrix, np.zeros(len(columns)), row_lengths(rows.matrix) == 1)
    finite = np.isfinite(rows.lower), np.isfinite(rows.upper)
    lp = RecourseLp(subproblem.engine, own, columns.integer, finite)
    places = np.arange(len(rows)), np.arange(len(columns))
    problem = Reduced(
        lp, Box.of(columns.lower, columns.upper), rows.lower, rows.upper, 0.0, *places
    )
    return Listed.of(problem, system.shift, np.zeros(len(box)), scenarios)
