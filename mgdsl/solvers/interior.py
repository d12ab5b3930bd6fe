"""Clarabel's interior-point method, which proposes a solution for a problem with cones.

Cuts alone approach a curved optimum slowly, and only from outside. This method gets there in about
twenty steps. Nothing that it says is trusted: `optimality` checks its point, and its multipliers
otherwise only choose cuts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_diag, csc_array, eye_array, kron, vstack

from mgdsl.milp.builder import diagonal, scaled_matrix, sparse
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import dot, row_lengths, row_maxima

FAR = 1e3  # a limit beyond this may stand for none, and must not set the size of all slacks
ALONG_A_RAY = 1e12  # how far out the point is put, if the method finds only a ray
# `z z <= a b` says that the norm of `a - b` and `2 z` is at most `a + b`.
_AS_A_NORM = np.array([[0.0, 1.0, 1.0], [0.0, 1.0, -1.0], [2.0, 0.0, 0.0]])
# It runs until it can make no more progress, since a point on a curve is off by the gap's root.
_SETTINGS = {
    "verbose": False,
    "max_threads": 1,
    "max_iter": 100,
    "presolve_enable": False,
    "tol_gap_abs": 1e-20,
    "tol_gap_rel": 1e-13,
    "tol_feas": 1e-13,
    "tol_infeas_abs": 1e-12,
    "tol_infeas_rel": 1e-12,
    "tol_ktratio": 1e-10,
    "static_regularization_constant": 1e-10,
    "iterative_refinement_reltol": 1e-15,
    "iterative_refinement_abstol": 1e-15,
}
# For a point that only has to be near the optimum, and soon.
_ROUGH = {
    "tol_gap_rel": 1e-6,
    "tol_feas": 1e-5,
    "tol_infeas_abs": 1e-14,
    "tol_infeas_rel": 1e-14,
    "iterative_refinement_enable": False,
    "static_regularization_constant": 1e-8,
    "max_iter": 150,
}


@dataclass(frozen=True)
class Estimate:
    """A point with multipliers, which may be far from optimal."""

    x: Floats
    duals: Floats  # of the rows, with the signs of `Solution.duals`
    prices: Floats  # a row for each cone, with the multipliers of its z, a and b
    gap: float  # between the point and the multipliers, if both were feasible


def estimate(problem: Problem, sizes: Floats, seconds: float, rough: bool = False) -> Estimate:
    """Returns the method's last point for a problem without integers.

    It is most accurate if `sizes` holds about the magnitude of each column's value. For a problem
    with no solution, the multipliers show why.
    """
    import clarabel

    form = _StandardForm(problem, sizes)
    width, nothing = len(form.cost), form.estimate(0 * form.cost, 0 * form.rhs, 0.0)
    if not (width and len(form.rhs)):
        return nothing
    settings = clarabel.DefaultSettings()
    chosen = _SETTINGS | (_ROUGH if rough else {}) | {"time_limit": max(seconds, 0.0)}
    if rough:  # a few large costs, such as those of capacities, must not drown the many small ones
        form.count_costs_in(
            float(np.median(np.abs(form.cost[form.cost != 0]))) if form.cost.any() else 1.0
        )
    for name, value in chosen.items():
        setattr(settings, name, value)
    cones = [clarabel.ZeroConeT(form.equations), clarabel.NonnegativeConeT(form.inequalities)]
    cones += [clarabel.SecondOrderConeT(3)] * form.cones
    linear = eye_array(form.equations + form.inequalities)
    turn = block_diag([linear, kron(eye_array(form.cones), _AS_A_NORM, "csr")], "csr")
    data = csc_array((width, width)), form.cost, csc_array(turn @ form.matrix), turn @ form.rhs
    found = clarabel.DefaultSolver(*data, cones, settings).solve()
    x, y, status = np.array(found.x), turn.T @ np.array(found.z), str(found.status)
    if not np.isfinite(x.sum() + y.sum()):
        return nothing
    if "DualInfeasible" in status:
        return form.estimate(ALONG_A_RAY * _direction(x), 0 * y, np.inf)
    if "PrimalInfeasible" in status:
        return form.estimate(0 * x, _direction(y), np.inf)
    return form.estimate(x, y, abs(dot(np.array(found.s), np.array(found.z))))


def _direction(values: Floats) -> Floats:
    return values / (np.abs(values).max() or 1.0)


class _StandardForm:
    """The problem as `matrix @ x + s = rhs`, over the columns that are not fixed.

    The equations stand first, then the inequalities and bounds, and then three rows for each cone.
    """

    def __init__(self, problem: Problem, sizes: Floats) -> None:
        columns, rows, cones = problem.columns, problem.rows, problem.columns.cones
        self._free = np.flatnonzero(columns.lower < columns.upper)
        self._fixed = np.where(columns.lower < columns.upper, 0.0, columns.lower)
        self._height, width = len(rows), len(columns)
        unit = sparse((width, width), diagonal(np.arange(width)))
        linear = vstack([rows.matrix, unit], "csr")
        implied = np.isin(np.arange(width), cones.at[:, 1:]) & (columns.lower <= 0)
        lower = np.append(rows.lower, np.where(implied, -np.inf, columns.lower))
        upper = np.append(rows.upper, columns.upper)
        varies = row_lengths(linear[:, self._free]) > 0
        is_equal = varies & (lower == upper)
        equal, above, below = (
            np.flatnonzero(varies & each)
            for each in (is_equal, np.isfinite(upper) & ~is_equal, np.isfinite(lower) & ~is_equal)
        )
        self._source = np.concatenate([equal, above, below])
        sides = np.concatenate([upper[equal], upper[above], lower[below]])
        self._sizes = sizes[self._free]
        # Each row is divided by its largest term, so that its slack starts at about that size.
        terms = np.abs(linear.data) * (sizes * (columns.lower < columns.upper))[linear.indices]
        largest = np.maximum(row_maxima(linear, terms)[self._source], np.abs(sides) / FAR)
        self._factors = np.repeat([1.0, -1.0], [len(equal) + len(above), len(below)]) / largest
        a, b = sizes[cones.at[:, 1:].T]
        self._weights = np.column_stack([cones.weight / np.sqrt(a * b), 1 / a, 1 / b])
        signed = sparse((len(self._source), len(lower)), diagonal(self._source, self._factors))
        conic = sparse((cones.at.size, width), diagonal(cones.at.ravel(), -self._weights.ravel()))
        whole = vstack([signed @ linear, conic], "csr")
        self.matrix = scaled_matrix(whole[:, self._free], np.ones(whole.shape[0]), self._sizes)
        self.rhs: Floats = np.pad(sides * self._factors, (0, cones.at.size)) - whole @ self._fixed
        cost = problem.cost[self._free] * self._sizes
        self._cost_unit = np.abs(cost).max(initial=0.0) or 1.0
        self.cost: Floats = cost / self._cost_unit
        self.equations, self.inequalities = len(equal), len(above) + len(below)
        self.cones = len(cones)

    def count_costs_in(self, unit: float) -> None:
        """Divides the costs by this."""
        self.cost, self._cost_unit = self.cost / unit, self._cost_unit * unit

    def estimate(self, x: Floats, y: Floats, gap: float) -> Estimate:
        """States a point and its multipliers in the problem's own terms."""
        full = self._fixed.copy()
        full[self._free] = x * self._sizes
        linear, conic = np.split(y * self._cost_unit, [len(self._source)])
        duals = np.bincount(self._source, -self._factors * linear, self._height)[: self._height]
        prices = conic.reshape(-1, 3) * self._weights
        return Estimate(full, duals.astype(float), prices, gap * self._cost_unit)
