"""The vertices of a polytope, by the double description method (Motzkin et al., 1953).

It starts from a simplex around the box and cuts with one inequality at a time. A cut makes a new
vertex on each edge that crosses it.
"""

import numpy as np

from mgdsl.milp.problem import Flags, Floats

ON_FACE = 1e-10  # in a box of unit width, with rows of unit size


def vertices(
    matrix: Floats, floor: Floats, ceiling: Floats, lower: Floats, upper: Floats, most: int
) -> Floats | None:
    """Of `floor <= matrix @ u <= ceiling` in a finite box, one in each row; None if too many."""
    width, size = upper - lower, len(lower)
    if size >= most:
        return None
    origin = matrix @ lower
    faces = np.vstack([matrix * width, -matrix * width, np.eye(size)])
    rhs = np.concatenate([ceiling - origin, origin - floor, np.ones(size)])
    faces, rhs = faces[np.isfinite(rhs)], rhs[np.isfinite(rhs)]
    norms = np.abs(faces).max(axis=1, initial=0.0)
    norms[norms == 0] = 1.0

    points = np.vstack([np.zeros(size), (size + 1) * np.eye(size)])
    active = np.column_stack([points == 0, points.sum(axis=1) > 0])
    for face, limit in zip(faces / norms[:, None], rhs / norms, strict=True):
        points, active = _cut(points, active, points @ face - limit)
        if len(points) > min(8 * most, most + 2000):
            return None
    if len(points) > most:
        return None
    ends = np.round(points)
    return lower + width * np.where(np.abs(points - ends) < ON_FACE, ends, points)


def _cut(points: Floats, active: Flags, violation: Floats) -> tuple[Floats, Flags]:
    inside, outside = np.flatnonzero(violation < -ON_FACE), np.flatnonzero(violation > ON_FACE)
    kept = violation <= ON_FACE
    new_points, new_active = [points[kept]], [active[kept]]
    counts = active.astype(np.float32)
    for far in outside:
        near = inside[counts[inside] @ counts[far] >= points.shape[1] - 1]
        shared = counts[near] * counts[far]
        # Two vertices span an edge if no third lies on every face that they share.
        near = near[(shared @ counts.T == shared.sum(axis=1, keepdims=True)).sum(axis=1) == 2]
        step = violation[near] / (violation[near] - violation[far])
        new_points.append(points[near] + step[:, None] * (points[far] - points[near]))
        new_active.append(active[near] & active[far])
    result = np.vstack(new_points)
    on_face = np.ones(len(result), dtype=bool)
    on_face[: kept.sum()] = violation[kept] >= -ON_FACE
    return result, np.column_stack([np.vstack(new_active), on_face])
