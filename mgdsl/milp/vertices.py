"""Vertex enumeration for a polytope, by the double description method (Motzkin et al., 1953).

The method starts from a simplex that contains the polytope's bounding box, and cuts it with one
inequality at a time. A cut removes the vertices that violate it, and makes a new vertex on each
edge that crosses it. Each vertex keeps its set of active inequalities, which identifies the edges.
"""

import numpy as np

from mgdsl.milp.problem import Flags, Floats

# A point this close to a face lies on it. The box is scaled to unit width and each row to a largest
# entry of 1, so this is well above rounding error and well below the solvers' tolerance.
ON_FACE = 1e-10


def vertices(
    matrix: Floats, floor: Floats, ceiling: Floats, lower: Floats, upper: Floats, most: int
) -> Floats | None:
    """Returns the vertices of `floor <= matrix @ u <= ceiling` within the box `lower..upper`.

    The matrix is dense, the box is finite, and each row of the result is one vertex. It returns
    None if there are more than `most`, or if the work on the way suggests so.
    """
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
        # An intermediate polytope may have more vertices than the final one, so allow some more.
        if len(points) > min(8 * most, most + 2000):
            return None
    if len(points) > most:
        return None
    ends = np.round(points)
    return lower + width * np.where(np.abs(points - ends) < ON_FACE, ends, points)


def _cut(points: Floats, active: Flags, violation: Floats) -> tuple[Floats, Flags]:
    """Cuts with one inequality, given each vertex's violation of it and its active inequalities."""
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
