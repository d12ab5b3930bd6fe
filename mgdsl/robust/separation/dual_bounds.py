"""Proved bounds on the duals of a recourse cost, which let that cost be maximized directly.

If a scenario has a recourse, its cost is attained at a vertex of the dual's feasible set, and that
set does not depend on the scenario. Where the set is bounded, an LP finds each dual's range. Where
it is not, take any ray of it. A vertex cannot be moved backwards along the ray, so it lies on one
of the faces that the ray leaves. If each of those faces is bounded, they give the range.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from mgdsl.milp.builder import costless, recession_cone
from mgdsl.milp.problem import Floats, Indices, Named, Problem
from mgdsl.robust.uncertainty_set import EASY
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.interface import Handle

MARGIN = 1e-6  # each bound is widened by this share, which is far more than an LP's error
LEAVES = 1e-9  # a ray of unit size leaves a face if it moves away faster than this

End = tuple[int, int]  # a column, and 0 for its lower bound or 1 for its upper
Bounded = TypeVar("Bounded", bound=Named)


def with_vertex_bounds(
    engine: Engine, dual: Problem, wanted: Indices, solves: int
) -> Problem | None:
    """The dual with finite bounds on the wanted columns, which hold at all its vertices.

    It returns None if no such bounds are found within this many LP solves.
    """
    ends = np.array([dual.columns.lower, dual.columns.upper])
    missing = [(j, side) for j in wanted.tolist() for side in (0, 1) if np.isinf(ends[side, j])]
    if len(missing) > solves:
        return None
    handle = engine.open(dual)
    found = {end: _reach(engine, handle, dual, end) for end in missing}
    if endless := [end for end, reach in found.items() if reach == np.inf]:
        faces = _faces_left_by_a_ray(engine, dual, endless[0])
        if not faces or len(faces) * len(endless) > solves:
            return None
        held = [
            replace(dual, **{part: _held(getattr(dual, part), at, side)})
            for part, at, side in faces
        ]
        for end in endless:
            found[end] = -np.inf
            for face in held:
                found[end] = max(found[end], _reach(engine, handle, face, end))
                if found[end] == np.inf:
                    return None
    for (j, side), reach in found.items():
        if not np.isfinite(reach):
            return None
        ends[side, j] = (reach + MARGIN * (1 + abs(reach))) * (1.0 if side else -1.0)
    return replace(dual, columns=replace(dual.columns, lower=ends[0], upper=ends[1]))


def _outwards(end: End, width: int) -> Floats:
    direction = np.zeros(width)
    direction[end[0]] = 1.0 if end[1] else -1.0
    return direction


def _reach(engine: Engine, handle: Handle, face: Problem, end: End) -> float:
    """How far a column goes towards one end: -inf on an empty face, and inf if it is not known."""
    handle.update(replace(face, cost=-_outwards(end, len(face.cost)), offset=0.0))
    found = handle.solve(EASY)
    engine.clock.check()
    if found.status == "infeasible":  # which solvers also say of some problems that are unbounded
        return -np.inf if engine.settled(engine.open(costless(face))).x is None else np.inf
    return -found.objective if found.status == "optimal" else np.inf


def _held(named: Bounded, at: int, side: int) -> Bounded:
    ends = np.array([named.lower, named.upper])
    ends[1 - side, at] = ends[side, at]
    return replace(named, lower=ends[0], upper=ends[1])


def _faces_left_by_a_ray(engine: Engine, dual: Problem, end: End) -> list[tuple[str, int, int]]:
    """Each face as "rows" or "columns", a position and a side. The ray leaves few faces."""
    rows, columns = recession_cone(dual.rows), recession_cone(dual.columns)
    # 1 where a ray may only rise from a bound, and -1 where it may only fall from one.
    away = [1.0 * np.isinf(each.upper) - np.isinf(each.lower) for each in (rows, columns)]
    lower, upper, (j, side) = columns.lower.copy(), columns.upper.copy(), end
    lower[j] = upper[j] = 1.0 if side else -1.0
    cone = Problem(
        replace(columns, lower=lower, upper=upper), rows, away[0] @ rows.matrix + away[1]
    )
    found = engine.open(cone).solve(EASY)
    if found.status != "optimal" or found.x is None:
        return []
    moves = away[0] * (rows.matrix @ found.x), away[1] * found.x
    return [
        (part, at, int(signs[at] < 0))
        for part, signs, move in zip(("columns", "rows"), away[::-1], moves[::-1], strict=True)
        for at in np.flatnonzero(move > LEAVES).tolist()
    ]
