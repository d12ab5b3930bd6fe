"""Listing every scenario of a discrete set, or every vertex of a continuous one.

Each connected part of the set is listed on its own, and the list is the product of those.
"""

from itertools import product

import numpy as np

from mgdsl.milp.builder import relaxed, restricted
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.structure import activity, components, grouped
from mgdsl.milp.vertices import vertices
from mgdsl.robust.uncertainty_set import EASY, PreparedSet
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly


def list_scenarios(
    engine: Engine, uncertainty: PreparedSet, most: int, most_vertices: int
) -> list[Floats] | None:
    """The list, or None if it is longer than `most` or a part has over `most_vertices`."""
    problem, mentioned = uncertainty.problem, uncertainty.mentioned
    groups = grouped(components(problem.rows.matrix)[1]).values()
    parts = [at for at in groups if mentioned[at].any()]
    choices = []
    for at in parts:
        part = restricted(problem, at, np.zeros(len(mentioned)))
        points = _points(engine, part, mentioned[at], most, most_vertices)
        if points is None:
            return None
        choices.append(points)
        most //= max(len(points), 1)
    scenarios = []
    for combination in product(*choices):
        u = np.zeros(len(mentioned))
        for at, point in zip(parts, combination, strict=True):
            u[at] = point
        scenarios.append(u)
    return scenarios


def _points(
    engine: Engine, part: Problem, mentioned: Flags, most: int, most_vertices: int
) -> Floats | None:
    """The integer points of one part, each with the vertices of its continuous variables."""
    integer = part.columns.integer
    if integer[mentioned].all():
        return _assignments(engine, part, np.flatnonzero(mentioned), most)
    if not np.isfinite(part.columns.upper - part.columns.lower).all():
        return None
    choices = _assignments(engine, part, np.flatnonzero(integer), most)
    if choices is None:
        return None
    found, continuous = np.zeros((0, len(integer))), np.flatnonzero(~integer)
    for values in choices:
        engine.clock.check()
        rest = restricted(part, continuous, values)
        limits = rest.rows.lower, rest.rows.upper, rest.columns.lower, rest.columns.upper
        corners = vertices(rest.rows.matrix.toarray(), *limits, min(most, most_vertices))
        if corners is None or len(found) + len(corners) > most:
            return None
        points = np.tile(values, (len(corners), 1))
        points[:, continuous] = corners
        found = np.vstack([found, points])
    return np.unique(found * mentioned + 0.0, axis=0)


def _assignments(engine: Engine, part: Problem, listed: Indices, most: int) -> Floats | None:
    """The feasible values of some integer columns, by breadth-first search with pruning."""
    rows, columns = part.rows, part.columns
    lower, upper = columns.lower.copy(), columns.upper.copy()
    solver = _Completer(engine, part) if len(listed) < len(columns) else None
    starts = np.zeros((1, len(columns)))
    for depth, j in enumerate(listed):
        engine.clock.check()
        if (upper[j] - lower[j] + 1) * len(starts) > 4 * most + 1000:
            return None
        values = np.arange(lower[j], upper[j] + 1)
        starts = np.repeat(starts, len(values), axis=0)
        starts[:, j] = np.resize(values, len(starts))
        lower[j] = upper[j] = 0.0
        at = rows.matrix[:, [j]].nonzero()[0]
        least, highest = activity(rows.matrix[at], lower, upper)
        used = (rows.matrix[at] @ starts.T).T
        over, under = used + least - rows.upper[at], rows.lower[at] - used - highest
        starts = starts[np.maximum(over, under).max(axis=1, initial=0.0) <= TOLERANCE]
        if solver:
            done, last = listed[: depth + 1], depth + 1 == len(listed)
            starts = starts[[solver.completes(done, each[done], last) for each in starts]]
    return starts if len(starts) <= most else None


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
