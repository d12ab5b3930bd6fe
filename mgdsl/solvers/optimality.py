"""Checking a point and its multipliers against the optimality conditions of a problem with cones.

The point is first moved into the cones, so that any error shows in the rows, as it does for an LP.
The multipliers then give a bound by weak duality. They also give the price of the rows' errors,
which matters here: where the cones leave no room, a tiny error can buy much of the objective.
"""

from dataclasses import dataclass

import numpy as np

from mgdsl.milp.problem import Columns, Floats, Named, Problem
from mgdsl.milp.structure import dot, excess
from mgdsl.solvers.interface import FEASIBILITY
from mgdsl.solvers.interior import Estimate

ROW_RESIDUAL = 4 * FEASIBILITY  # what an LP's solution may have, with room for the move
ROUNDING = 1e-13  # the error of a sum, as a share of its terms
DUAL_ROUNDING = 1e-10
GAIN_MARGIN = 4.0  # a price is a slope, so it understates a gain that grows like a root
RUN_OFF = 1e6  # times the largest limit, a norm's arguments swamp a unit of the data
NEAR_BOUND = 1e-8  # an interior point never reaches a bound, so from this near it is put there


@dataclass(frozen=True)
class Checked:
    """A point that lies in the cones and meets the rows, and what is proved of the optimum."""

    x: Floats
    objective: float
    bound: float
    gain: float  # what the objective may owe to the rows' errors

    @property
    def error(self) -> float:
        """How far the objective may be from the optimum, on either side."""
        return max(self.objective - self.bound, 0.0) + GAIN_MARGIN * self.gain


def into_cones(columns: Columns, x: Floats) -> Floats:
    """Returns x within its bounds and cones, each reached by the least move of one column."""
    x, (at, weight) = (
        np.clip(x, columns.lower, columns.upper),
        (columns.cones.at, columns.cones.weight),
    )
    x[at[:, 1:]] = np.maximum(x[at[:, 1:]], 0.0)
    z, sides = np.abs(x[at[:, 0]]), x[at[:, 1:]]
    with np.errstate(all="ignore"):
        needed = (weight * z)[:, None] ** 2 / sides[:, ::-1]
    rises = np.where(needed <= columns.upper[at[:, 1:]], needed - sides, np.inf)
    falls = z - np.sqrt(sides.prod(axis=1)) / weight
    is_held = columns.lower[at[:, 0]] == columns.upper[at[:, 0]]
    moves = np.column_stack([rises, np.where(is_held, np.finfo(float).max, falls)])
    moved = np.where(falls > 0, moves.argmin(axis=1), -1)
    for side in (0, 1):
        np.maximum.at(x, at[moved == side, side + 1], needed[moved == side, side])
    x[at[moved == 2, 0]] -= np.copysign(falls, x[at[:, 0]])[moved == 2]
    return x


def priced(problem: Problem, x: Floats, duals: Floats, bound: float) -> Checked | None:
    """Moves x into the cones and prices its errors, or returns None if it then misses a row."""
    rows, columns = problem.rows, problem.columns
    x = into_cones(columns, x)
    missed = np.maximum(excess(rows.matrix @ x, rows.lower, rows.upper), 0.0)
    if not (missed <= ROW_RESIDUAL + ROUNDING * (abs(rows.matrix) @ np.abs(x))).all():
        return None
    if (excess(x, columns.lower, columns.upper) > ROW_RESIDUAL).any():
        return None
    if _has_run_off(problem, x):
        return None
    objective = dot(problem.cost, x) + problem.offset
    gain = max(dot(np.abs(duals), missed), bound - objective)
    return Checked(x + 0.0, objective, min(bound, objective), gain)


def _has_run_off(problem: Problem, x: Floats) -> bool:
    """Whether a norm's arguments dwarf all the data, which lets them meet `norm(x, 1) <= x`."""
    columns, cones = problem.columns, problem.columns.cones
    is_norm = (columns.lower < columns.upper)[cones.at[:, 1:]].all(axis=1)
    limits = np.abs(
        np.hstack([columns.lower, columns.upper, problem.rows.lower, problem.rows.upper])
    )
    data = limits[np.isfinite(limits)].max(initial=1.0)
    return bool((np.abs(x[cones.at[is_norm, 0]]) > RUN_OFF * data).any())


def tidied(columns: Columns, x: Floats) -> Floats:
    """Returns x with the values that have all but reached a bound put on it."""
    for end in (columns.lower, columns.upper):
        x = np.where(np.abs(x - end) <= NEAR_BOUND, end, x)
    return x


def dual_bound(problem: Problem, estimate: Estimate) -> float:
    """The lower bound that the multipliers prove, which is minus infinity if they prove none.

    As in an LP solver, a reduced cost within the tolerance counts as rounding error. It is charged
    as if the optimum lay as far again from the point as that lies from 0.
    """
    rows, columns, cones, x = problem.rows, problem.columns, problem.columns.cones, estimate.x
    duals = np.where(np.isfinite(_pressed(rows, estimate.duals)), estimate.duals, 0.0)
    prices = _into_dual_cones(columns, estimate.prices)
    by_cones = np.bincount(cones.at.ravel(), prices.ravel(), len(x))
    reduced = problem.cost - rows.matrix.T @ duals - by_cones
    terms = np.abs(problem.cost) + abs(rows.matrix).T @ np.abs(duals)
    distance = np.abs(x - _pressed(columns, reduced))
    is_noise = np.abs(reduced) <= FEASIBILITY + DUAL_ROUNDING * terms
    distance = np.where(is_noise, np.minimum(distance, np.abs(x)), distance)
    # The objective less the terms of complementarity, which are small, and so keep their digits.
    slack = (
        (duals * (rows.matrix @ x - _pressed(rows, duals))).sum()
        + (np.abs(reduced) * distance).sum()
        + (by_cones * x).sum()
    )
    return float(dot(problem.cost, x) + problem.offset - slack)


def _into_dual_cones(columns: Columns, prices: Floats) -> Floats:
    """Returns multipliers of z, a and b that meet `(on_z / (2 weight)) ** 2 <= on_a on_b`."""
    a, twice = columns.cones.at[:, 1], 2 * columns.cones.weight
    on_z, (on_a, on_b) = prices[:, 0], np.maximum(prices[:, 1:].T, 0.0)
    # A fixed column can take any multiplier, so it gets the least that will do.
    is_free = (columns.lower[a] == columns.upper[a]) & (on_b > 0)
    on_a = np.divide((on_z / twice) ** 2, on_b, out=on_a, where=is_free)
    most = twice * np.sqrt(on_a * on_b)
    return np.column_stack([np.clip(on_z, -most, most), on_a, on_b])


def _pressed(named: Named, multipliers: Floats) -> Floats:
    """The bound that each multiplier belongs to, by its sign, and 0 for a multiplier of 0."""
    return np.where(multipliers > 0, named.lower, np.where(multipliers < 0, named.upper, 0.0))
