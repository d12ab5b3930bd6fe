"""The interface that every solver stands behind: a handle that holds one problem and solves it.

A back end subclasses `Handle` and implements two methods, `_edit` and `_solve`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.solvers.clock import Clock

# The feasibility and integrality tolerance that is asked of every solver, on scaled problems. It is
# a hundredth of the tolerance to which solutions are then checked (see `integrality`).
FEASIBILITY = 1e-8

# "unbounded" leaves open whether the problem is feasible. "unfinished" means that the node limit
# or the target was reached, "limit" is the time limit or Ctrl-C, and "failed" is numerical trouble.
Status = Literal["optimal", "infeasible", "unbounded", "unfinished", "limit", "failed"]


@dataclass(frozen=True)
class SolveParams:
    """When branch and bound may stop, and how carefully the solver is to work."""

    gap: float = 0.0  # the relative optimality gap
    absolute_gap: float = 1e-9
    nodes: int | None = None  # the node limit
    strict: bool = False  # a second try, at the tightest tolerance that the solver has
    small: bool = False  # one of many easy problems, where costly heuristics do not pay
    rounding: bool = False  # a small problem that still gains from a heuristic that rounds its LP
    interior: bool = False  # the LP, or a long root LP, is best solved by an interior-point method
    outer: bool = False  # only a finite bound is wanted, so the solution may lie outside the cones
    # A solution this good may end branch and bound as "unfinished". A solver may ignore it.
    target: float = -np.inf
    start: Floats | None = None  # a known solution of a MILP, which a solver may ignore too


@dataclass(frozen=True)
class Solution:
    """The result of one solve, with the best point `x` found, if any, and its `objective`."""

    status: Status
    x: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf  # the solver's dual bound, never an incumbent
    # For an LP, the change in the objective for each unit by which a row's right-hand side rises.
    duals: Floats | None = None
    is_ill_posed: bool = (
        False  # it has "failed" on its cones, for which the model is the likely cause
    )


class Handle(ABC):
    """A problem loaded into a solver, which can be edited and solved again from a warm start."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem
        self.clock = clock

    def set_column_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replaces the bounds of all columns."""
        columns = replace(self.problem.columns, lower=lower, upper=upper)
        self.update(replace(self.problem, columns=columns))

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replaces the bounds of all rows."""
        rows = replace(self.problem.rows, lower=lower, upper=upper)
        self.update(replace(self.problem, rows=rows))

    def set_cost(self, cost: Floats) -> None:
        """Replaces the objective's coefficients."""
        self.update(replace(self.problem, cost=cost))

    def update(self, problem: Problem) -> None:
        """Replaces the problem by one with other bounds or costs, or with more columns and rows.

        The entries of the rows already held must be the same.
        """
        self._edit(self.problem, problem)
        self.problem = problem

    def solve(self, params: SolveParams | None = None) -> Solution:
        """Solves within the clock's time. The answer is the solver's own, and is not checked."""
        problem = self.problem
        rows, columns = problem.rows, problem.columns
        if self.clock.remaining <= 0:
            return Solution("limit")
        # Solvers differ on rows with no terms, on crossed bounds and on problems with no columns.
        empty = rows.matrix.indptr[1:] == rows.matrix.indptr[:-1]
        unmet = empty & ((rows.lower > FEASIBILITY) | (rows.upper < -FEASIBILITY))
        if unmet.any() or (columns.lower > columns.upper).any():
            return Solution("infeasible")
        if len(columns) == 0:
            value = problem.offset
            return Solution("optimal", np.zeros(0), value, value, np.zeros(len(rows)))
        return self._solve(params or SolveParams())

    def forget(self) -> None:  # noqa: B027  (a handle that keeps nothing has nothing to do)
        """Drops what was kept from earlier solves, such as a basis or a starting solution."""

    @abstractmethod
    def _edit(self, old: Problem, new: Problem) -> None:
        """Passes the differences between the two problems on to the solver."""

    @abstractmethod
    def _solve(self, params: SolveParams) -> Solution:
        """Solves `self.problem`, which has at least one column and no crossed column bounds."""


def changed(*pairs: tuple[Floats, Floats]) -> np.ndarray:
    """Returns the positions at which any (old, new) pair of arrays differs, ignoring additions."""
    differs = np.zeros(len(pairs[0][0]), dtype=bool)
    for old, new in pairs:
        if old is not new:
            differs |= old != new[: len(old)]
    return np.flatnonzero(differs)
