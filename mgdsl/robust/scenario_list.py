"""Listing every scenario of a discrete set, or every vertex of a continuous one.

Each connected part of the set is listed on its own, and the list is the product of those.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import relaxed, restricted
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.structure import activity, components, grouped, row_lengths
from mgdsl.milp.vertices import vertices
from mgdsl.robust.tuning import ListLimits
from mgdsl.robust.uncertainty_set import EASY, PreparedSet
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly

MAX_CELLS = 30_000_000  # in a list, which then takes 240 MB
FEW = 256  # so few partial scenarios are cheaper to extend than to check with a solver


def list_scenarios(engine: Engine, uncertainty: PreparedSet, limits: ListLimits) -> Floats | None:
    """The scenarios, one in each row, or None if the limits do not allow for them."""
    problem, mentioned = uncertainty.problem, uncertainty.mentioned
    if len(problem.columns.cones):
        return None
    most = min(limits.scenarios, MAX_CELLS // max(len(mentioned), 1))
    groups = grouped(components(problem.rows.matrix)[1]).values()
    scenarios = np.zeros((1, len(mentioned)))
    for at in (at for at in groups if mentioned[at].any()):
        part = restricted(problem, at, np.zeros(len(mentioned)))
        left = replace(limits, scenarios=most // max(len(scenarios), 1))
        points = _points(engine, part, mentioned[at], left)
        if points is None:
            return None
        earlier, scenarios = len(scenarios), np.repeat(scenarios, len(points), axis=0)
        scenarios[:, at] = np.tile(points, (earlier, 1))
    return scenarios


def _points(engine: Engine, part: Problem, mentioned: Flags, limits: ListLimits) -> Floats | None:
    """The integer points of one part, each with the vertices of its continuous variables."""
    integer, most = part.columns.integer, limits.scenarios
    if integer[mentioned].all():
        return _assignments(engine, part, np.flatnonzero(mentioned), limits)
    if not np.isfinite(part.columns.upper - part.columns.lower).all():
        return None
    most = min(most, limits.vertices)
    choices = _assignments(engine, part, np.flatnonzero(integer), limits)
    if choices is None:
        return None
    found, continuous, count = [], np.flatnonzero(~integer), 0
    for values in choices:
        engine.clock.check()
        rest = restricted(part, continuous, values)
        ends = rest.rows.lower, rest.rows.upper, rest.columns.lower, rest.columns.upper
        corners = vertices(rest.rows.matrix.toarray(), *ends, most)
        if corners is None or (count := count + len(corners)) > limits.scenarios:
            return None
        found.append(np.tile(values, (len(corners), 1)))
        found[-1][:, continuous] = corners
    return np.unique(np.vstack(found) * mentioned + 0.0, axis=0)


def _assignments(
    engine: Engine, part: Problem, listed: Indices, limits: ListLimits
) -> Floats | None:
    """The feasible values of some integer columns, by breadth-first search with pruning."""
    if len(listed) == 0:
        return np.zeros((1, len(part.columns)))
    search, solves, checked = _Search(part, listed), limits.solves, 0
    solver = _Completer(engine, part) if len(listed) < len(part.columns) else None
    for depth, j in enumerate(listed, 1):
        engine.clock.check()
        choices = part.columns.upper[j] - part.columns.lower[j] + 1
        if choices * search.count > 4 * limits.scenarios + 1000:
            return None
        search.extend()
        last = depth == len(listed)
        if solver and not limits.patient and search.count > 2 * solves:
            return None
        if solver and (last or (limits.patient and search.count > max(8 * checked, FEW))):
            if (solves := solves - search.count) < 0:
                return None
            done = listed[:depth]
            search.keep(np.array([solver.completes(done, u[done], last) for u in search.points()]))
            checked = search.count
    return search.points() if search.count <= limits.scenarios else None


class _Search:
    """The values of the first few listed columns that the rows' ranges do not rule out."""

    def __init__(self, part: Problem, listed: Indices) -> None:
        rows, self._columns, self._listed = part.rows, part.columns, listed
        touched = np.flatnonzero(row_lengths(rows.matrix[:, listed]))
        matrix = rows.matrix[touched]
        self._sides = rows.lower[touched] - TOLERANCE, rows.upper[touched] + TOLERANCE
        self._terms = matrix[:, listed].toarray().T
        lower, upper = part.columns.lower.copy(), part.columns.upper.copy()
        ends = self._terms * lower[listed, None], self._terms * upper[listed, None]
        lower[listed] = upper[listed] = 0.0
        least, most = activity(matrix, lower, upper)
        # What the columns after each listed one can still add to each row.
        self._least = least + _sums_after(np.minimum(*ends))
        self._most = most + _sums_after(np.maximum(*ends))
        self._used = np.zeros((1, len(touched)))
        self._levels: list[tuple[Indices, Floats]] = []  # each point's parent, and its last value

    @property
    def count(self) -> int:
        """The number of points."""
        return len(self._used)

    def extend(self) -> None:
        """Gives each point every value of the next column that may be feasible."""
        depth = len(self._levels)
        j = self._listed[depth]
        choices = np.arange(self._columns.lower[j], self._columns.upper[j] + 1)
        parent = np.repeat(np.arange(self.count), len(choices))
        values = np.tile(choices, self.count)
        self._used = used = self._used[parent] + values[:, None] * self._terms[depth]
        self._levels.append((parent, values))
        floor, ceiling = self._sides[0] - self._most[depth], self._sides[1] - self._least[depth]
        self.keep(((used >= floor) & (used <= ceiling)).all(axis=1))

    def keep(self, kept: Flags) -> None:
        """Drops the points that are not flagged."""
        at, (parent, values) = np.flatnonzero(kept), self._levels[-1]
        self._used, self._levels[-1] = self._used[at], (parent[at], values[at])

    def points(self) -> Floats:
        """The points over all the part's columns, with 0 in those that have no value yet."""
        points, at = np.zeros((self.count, len(self._columns))), np.arange(self.count)
        for depth, (parent, values) in reversed(list(enumerate(self._levels))):
            points[:, self._listed[depth]], at = values[at], parent[at]
        return points


def _sums_after(terms: Floats) -> Floats:
    """For each row of `terms`, the sum of the rows that follow it."""
    sums = np.zeros_like(terms)
    sums[:-1] = np.cumsum(terms[:0:-1], axis=0)[::-1]
    return sums


class _Completer:
    """Asks the solver whether some listed values leave room for the auxiliary columns."""

    def __init__(self, engine: Engine, part: Problem) -> None:
        self._engine, self._columns = engine, part.columns
        self._linear, self._exact = engine.open(relaxed(part)), engine.open(part)

    def completes(self, at: Indices, values: Floats, exactly: bool) -> bool:
        lower, upper = self._columns.lower.copy(), self._columns.upper.copy()
        lower[at] = upper[at] = values
        open_integers = (self._columns.integer & (lower < upper)).any()
        handle = self._exact if exactly and open_integers else self._linear
        handle.set_column_bounds(lower, upper)
        return self._engine.accept(solve_exactly(self._engine, handle, EASY)).status == "optimal"
