"""Listing every scenario of a discrete set, or every vertex of a continuous one.

Each connected part of the set is listed on its own, and the list is the product of those.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import placed, relaxed, restricted, sparse
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.structure import activity, row_lengths
from mgdsl.milp.vertices import vertices
from mgdsl.reformulate.choices import SetPart
from mgdsl.robust.tuning import ListLimits
from mgdsl.robust.uncertainty_set import EASY, PreparedSet
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly

MAX_CELLS = 30_000_000  # in a list, which then takes 240 MB
FEW = 256  # so few partial scenarios are cheaper to extend than to check with a solver


@dataclass(frozen=True)
class Crossed:
    """A list that is too long to write out. A scenario is the sum of a row of each matrix."""

    outer: csr_array
    inner: csr_array

    def __len__(self) -> int:
        return int(self.outer.shape[0]) * int(self.inner.shape[0])


def list_scenarios(engine: Engine, uncertainty: PreparedSet, limits: ListLimits) -> Floats | None:
    """The scenarios, one in each row, or None if the limits do not allow for them."""
    width, count, factors = len(uncertainty.mentioned), 1, []
    most = min(limits.scenarios, MAX_CELLS // max(width, 1))
    for part in uncertainty.parts:
        left = replace(limits, scenarios=most // max(count, 1))
        if (factor := _factor(engine, uncertainty, part, left)) is None:
            return None
        factors.append(factor)
        count *= factor.shape[0]
    return None if len(uncertainty.problem.columns.cones) else product(factors, width).toarray()


def list_factors(
    engine: Engine, uncertainty: PreparedSet, limits: ListLimits
) -> list[csr_array] | None:
    """The points of each independent part of the set, or None if some part has too many.

    Each factor has all the set's columns, so a scenario is the sum of one row of each.
    """
    factors = []
    for part in uncertainty.parts:
        if (factor := _factor(engine, uncertainty, part, limits)) is None:
            return None
        factors.append(factor)
    return None if len(uncertainty.problem.columns.cones) else factors


def product(factors: list[csr_array], width: int) -> csr_array:
    """Every sum of one row of each factor. The last factor varies fastest."""
    found = csr_array((1, width))
    for factor in factors:
        earlier, later = np.divmod(np.arange(found.shape[0] * factor.shape[0]), factor.shape[0])
        found = found[earlier] + factor[later]
    return found


def _factor(
    engine: Engine, uncertainty: PreparedSet, part: SetPart, limits: ListLimits
) -> csr_array | None:
    """The points of one part, over all the set's columns."""
    problem, mentioned, at = uncertainty.problem, uncertainty.mentioned, part.columns
    if (points := part.cases) is None:
        limits = replace(limits, scenarios=min(limits.scenarios, MAX_CELLS // len(at)))
        own = restricted(problem, at, np.zeros(len(mentioned)))
        dense = _points(engine, own, mentioned[at], limits)
        points = None if dense is None else csr_array(dense)
    if points is None or points.shape[0] > limits.scenarios:
        return None
    row, column, value = placed(points, at)
    value = np.clip(value, problem.columns.lower[column], problem.columns.upper[column])
    shown = mentioned[column]
    return sparse((points.shape[0], len(mentioned)), (row[shown], column[shown], value[shown]))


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
