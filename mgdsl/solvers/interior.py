"""An interior-point method, which proposes solutions and multipliers for a problem with cones.

Cuts alone approach a curved optimum slowly, and only from outside. This method gets there in about
twenty steps. Nothing that it says is trusted: `optimality` checks its points, and its multipliers
otherwise only choose cuts.

It is Mehrotra's predictor-corrector on the homogeneous self-dual embedding (Ye, Todd and Mizuno,
1994). For `min c x  s.t.  M x + s = h`, with s in the cones and the multipliers y, that is

    M' y + c tau = 0,   M x + s = h tau,   c x + h y + kappa = 0,   tau >= 0,  kappa >= 0

The solution is x / tau. If there is none, tau tends to 0, and y or x to the reason why.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import diagonal, scaled_matrix, sparse
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import row_maxima
from mgdsl.solvers import lorentz
from mgdsl.solvers.newton_systems import NewtonSystems

MAX_STEPS = 80
STEP_SHARE = 0.98  # of the way to the cones' surface
SHORTEST_STEP = 1e-3  # a shorter one means that the linear systems have lost their accuracy
HOPELESS = 1e-12  # tau this far below kappa means that there is no solution
FAR = 1e3  # a limit beyond this may stand for none, and must not set the size of all slacks
_TO_LORENTZ = np.array([[0.0, 1.0, 1.0], [0.0, 1.0, -1.0], [2.0, 0.0, 0.0]])  # from z, a and b


@dataclass(frozen=True)
class Estimate:
    """A point with multipliers, which may be far from optimal."""

    x: Floats
    duals: Floats  # of the rows, with the signs of `Solution.duals`
    prices: Floats  # a row for each cone, with the multipliers of its z, a and b
    gap: float  # between the point and the multipliers, if both were feasible


def estimates(problem: Problem, sizes: Floats) -> Iterator[Estimate]:
    """Yields ever better estimates for a problem without integers, until no step can be made.

    The method is most accurate if `sizes` holds about the magnitude of each column's value.
    """
    form = _StandardForm(problem, sizes)
    if not (len(form.cost) and len(form.rhs)):
        return
    path = _Path(form)
    for _ in range(MAX_STEPS):
        with np.errstate(all="ignore"):
            if not path.advance():
                return
        gap = float((path.point**2).sum()) / path.tau**2
        yield form.estimate(path.x / path.tau, path.y / path.tau, gap)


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
        varies = np.diff(linear[:, self._free].indptr) > 0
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

    def estimate(self, x: Floats, y: Floats, gap: float) -> Estimate:
        """States a point and its multipliers in the problem's own terms."""
        full = self._fixed.copy()
        full[self._free] = x * self._sizes
        linear, conic = np.split(y * self._cost_unit, [len(self._source)])
        duals = np.bincount(self._source, -self._factors * linear, self._height)[: self._height]
        prices = conic.reshape(-1, 3) * self._weights
        return Estimate(full, duals.astype(float), prices, gap * self._cost_unit)


@dataclass(frozen=True)
class _Direction:
    x: Floats
    free: Floats  # the multipliers of the equations
    slack: Floats  # scaled, as is the next
    multiplier: Floats
    tau: float
    kappa: float


class _Path:
    """The iterates. Each cone's slack s and multiplier y are kept as `point = P s = y / P'`.

    That point stays far from the cone's surface while s and y approach it, so it keeps its digits.
    """

    def __init__(self, form: _StandardForm) -> None:
        self._form, count = form, form.inequalities + form.cones
        self.x, self._free = np.zeros(len(form.cost)), np.zeros(form.equations)
        self.tau = self._kappa = 1.0
        self.point = np.tile(lorentz.IDENTITY, (count, 1))
        self._blocks = np.tile(np.eye(3), (count, 1, 1))  # P for each cone
        self._blocks[form.inequalities :] = _TO_LORENTZ
        self._live = np.ones((count, 3), dtype=bool)  # the coordinates that have a row
        self._live[: form.inequalities, 1:] = False
        self._scaling = self._assembled()
        self._systems = NewtonSystems(len(form.cost), form.equations)

    @property
    def y(self) -> Floats:
        """The multipliers of all the rows."""
        return self._scaling.T @ np.append(self._free, self.point[self._live])

    def _assembled(self) -> csr_array:
        """The matrix that scales all the rows."""
        form, live = self._form, self._live
        single, height = form.equations + form.inequalities, len(form.rhs)
        values = np.append(np.ones(form.equations), self._blocks[live[:, :, None] & live[:, None]])
        triples = np.repeat(np.arange(single, height).reshape(-1, 3), 3, axis=0)
        starts = np.append(np.arange(single), np.arange(single, len(values) + 1, 3))
        return csr_array((values, np.append(np.arange(single), triples), starts), (height, height))

    def advance(self) -> bool:
        """Takes one step, and says whether it could."""
        try:
            newton = self._newton()
        except RuntimeError:  # the system is singular
            return False
        point, pair = self.point, self.tau * self._kappa
        square = lorentz.product(point, point)
        aim = newton(1.0, -square, -pair)
        share = (1 - self._longest(aim, 1.0)) ** 3
        centre = share * (square[:, 0].sum() + pair) / (len(point) + 1)
        curve = lorentz.product(aim.slack, aim.multiplier)
        move = newton(
            1 - share,
            centre * lorentz.IDENTITY - square - curve,
            centre - pair - aim.tau * aim.kappa,
        )
        step = self._longest(move, STEP_SHARE)
        slack = point + step * move.slack
        balancing = lorentz.balancing(slack, point + step * move.multiplier)
        if not (step > SHORTEST_STEP and np.isfinite(balancing.sum() + move.x.sum())):
            return False
        self.x, self._free = self.x + step * move.x, self._free + step * move.free
        self.tau, self._kappa = self.tau + step * move.tau, self._kappa + step * move.kappa
        self.point, self._blocks = lorentz.times(balancing, slack), balancing @ self._blocks
        self._scaling = self._assembled()
        return self.tau > HOPELESS * self._kappa

    def _longest(self, move: _Direction, share: float) -> float:
        """This share of the longest step that stays within the cones, but at most 1."""
        steepness = lorentz.steepness(self.point, move.slack, move.multiplier)
        return share / max(steepness, -move.tau / self.tau, -move.kappa / self._kappa, share)

    def _newton(self) -> Callable[[float, Floats, float], _Direction]:
        """Returns what finds the direction that removes a share of the residuals.

        Its other arguments are the changes wanted in the products of s and y, and of tau and kappa.
        """
        form, scaling, live, tau = self._form, self._scaling, self._live, self.tau
        width, y = len(self.x), self.y
        ahead = width + form.equations
        solve, rhs = self._systems.factored(scaling @ form.matrix), scaling @ form.rhs
        residuals = np.append(
            form.matrix.T @ y + form.cost * tau, scaling @ (form.matrix @ self.x - form.rhs * tau)
        )
        residuals[ahead:] += self.point[live]
        excess = (form.cost * self.x).sum() + (form.rhs * y).sum() + self._kappa
        by_tau, weights = solve(np.append(-form.cost, rhs)), np.append(form.cost, rhs)
        pivot = self._kappa / tau - (weights * by_tau).sum()

        def direction(share: float, products: Floats, pair: float) -> _Direction:
            both, wanted = lorentz.quotient(products, self.point), -share * residuals
            wanted[ahead:] -= both[live]
            found = solve(wanted)
            change = (share * excess + (weights * found).sum() + pair / tau) / pivot
            found += change * by_tau
            multiplier = np.zeros(live.shape)
            multiplier[live] = found[ahead:]
            kappa = (pair - self._kappa * change) / tau
            free = found[width:ahead]
            return _Direction(found[:width], free, both - multiplier, multiplier, change, kappa)

        return direction
