"""The small interface behind which a solver holds one problem and is asked about it repeatedly."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import excess
from mgdsl.solvers.clock import Clock

FEASIBILITY = 1e-8  # asked of every solver, on scaled rows and on integrality

# "unbounded" leaves open whether the problem is feasible. "unfinished" is a spent node budget.
Status = Literal["optimal", "infeasible", "unbounded", "unfinished", "limit", "failed"]


@dataclass(frozen=True)
class SolveParams:
    """When a search over integers may end."""

    gap: float = 0.0
    absolute_gap: float = 1e-9
    nodes: int | None = None
    strict: bool = False  # a second try, at the tightest tolerance that the solver has
    small: bool = False  # one of many easy problems, where costly heuristics do not pay


@dataclass(frozen=True)
class Solution:
    status: Status
    x: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf  # the solver's dual bound, never an incumbent
    duals: Floats | None = None  # of an LP: the objective's change for a unit more on a row's side


class Handle(ABC):
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem
        self.clock = clock

    def set_column_bounds(self, lower: Floats, upper: Floats) -> None:
        columns = replace(self.problem.columns, lower=lower, upper=upper)
        self.update(replace(self.problem, columns=columns))

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        rows = replace(self.problem.rows, lower=lower, upper=upper)
        self.update(replace(self.problem, rows=rows))

    def set_cost(self, cost: Floats) -> None:
        self.update(replace(self.problem, cost=cost))

    def update(self, problem: Problem) -> None:
        """Takes a problem with other bounds or costs, or with more columns and rows.

        The entries of the rows already held must be the same.
        """
        self._edit(self.problem, problem)
        self.problem = problem

    def solve(self, params: SolveParams | None = None) -> Solution:
        problem = self.problem
        rows, columns = problem.rows, problem.columns
        if self.clock.remaining <= 0:
            return Solution("limit")
        # Solvers differ on rows with no terms, on crossed bounds and on problems with no columns.
        empty = np.diff(rows.matrix.indptr) == 0
        unmet = excess(np.zeros(empty.sum()), rows.lower[empty], rows.upper[empty]) > FEASIBILITY
        if unmet.any() or (columns.lower > columns.upper).any():
            return Solution("infeasible")
        if len(columns) == 0:
            value = problem.offset
            return Solution("optimal", np.zeros(0), value, value, np.zeros(len(rows)))
        return self._solve(params or SolveParams())

    def forget(self) -> None:  # noqa: B027  (a handle that keeps nothing has nothing to do)
        """Drops what was kept from earlier solves."""

    @abstractmethod
    def _edit(self, old: Problem, new: Problem) -> None: ...

    @abstractmethod
    def _solve(self, params: SolveParams) -> Solution: ...


def changed(*pairs: tuple[Floats, Floats]) -> np.ndarray:
    """The positions, among the old ones, at which any new array differs from its old one."""
    differs = np.zeros(len(pairs[0][0]), dtype=bool)
    for old, new in pairs:
        if old is not new:
            differs |= old != new[: len(old)]
    return np.flatnonzero(differs)
