"""Small problems with cones, and independent answers for them."""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Cones
from tests.support.matrices import make

INF = np.inf


def with_cones(problem, at, weight=1.0):
    cones = Cones(np.array(at).reshape(-1, 3), np.full(np.size(at) // 3, weight))
    return replace(problem, columns=replace(problem.columns, cones=cones))


def parabola(slope, centre=0.0, weight=1.0, integer=False):
    """min (weight (x - centre)) ** 2 - slope x, on the columns x, z, 1 and t."""
    lower, upper, cost = [-INF, -INF, 1, 0], [INF, INF, 1, INF], [-slope, 0, 0, 1]
    problem = make([[1, -1, 0, 0]], [centre], [centre], lower, upper, cost, [integer, 0, 0, 0])
    return with_cones(problem, [1, 2, 3], weight)


def nearest_point(matrix, target, integer=False):
    """min |matrix x - target| ** 2 for x in -4..4, on the columns x, then all z, 1 and t."""
    height, width = matrix.shape
    zeros, ones = np.zeros(height), np.ones(height)
    problem = make(
        np.hstack([matrix, -np.eye(height), np.zeros((height, 2 * height))]),
        target,
        target,
        np.concatenate([np.full(width, -4), -INF * ones, ones, zeros]),
        np.concatenate([np.full(width, 4), INF * ones, ones, INF * ones]),
        np.concatenate([np.zeros(width + 2 * height), ones]),
        (np.arange(width + 3 * height) < width) & integer,
    )
    return with_cones(problem, width + np.arange(3 * height).reshape(3, height).T)


def lies_in_cones(problem, x):
    cones = problem.columns.cones
    z, a, b = x[cones.at.T]
    return bool(((cones.weight * z) ** 2 <= a * b * (1 + 1e-12)).all())
