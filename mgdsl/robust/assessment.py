"""What is known about one plan in one robust block, from the scenarios solved for it."""

from collections.abc import Iterable

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import cost_sign
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.subproblem import Subproblem


class Assessment:
    """The scenarios that harm the plan `x` most. The separation methods add to it in turn.

    Each scenario that is listed has been solved directly, or has failed in one part by itself.
    """

    def __init__(self, subproblem: Subproblem, x: Floats) -> None:
        self._subproblem, self.x = subproblem, x
        self.thorough = True  # the plan's true cost is wanted, even if it is ruled out
        self.wants_restarts = False  # the local search is to try harder, before a costly proof
        self.failures: list[Evaluation] = []  # those with no recourse, the most violated first
        self.costliest: list[Evaluation] = []  # only for a block with a worst-case cost
        self.solved: list[Evaluation] = []  # all that were solved with `learn`, in order
        self.proved = False  # no scenario fails, and none costs more than `worst`
        self.ceiling = np.inf  # an affine rule shows that no scenario fails or costs more than this
        self.complete = False  # every scenario was solved, so the first failure is the worst

    @property
    def worst(self) -> Evaluation | None:
        """The costliest scenario so far."""
        return self.costliest[0] if self.costliest else None

    @property
    def is_robust(self) -> bool:
        """Whether the plan is proved to have a recourse in every scenario."""
        return not self.failures and (self.proved or self.ceiling < np.inf)

    @property
    def proved_cost(self) -> float:
        """The worst-case cost of a robust plan, or a bound on it if that is all that is proved."""
        return self.worst.cost if self.proved and self.worst else self.ceiling

    @property
    def allowed_cost(self) -> float:
        """The cost that the plan's epigraph variable allows for, which is infinite without one."""
        column = self._subproblem.epigraph_column
        return np.inf if column is None else cost_sign(self._subproblem.block) * self.x[column]

    @property
    def underpriced(self) -> list[Evaluation]:
        """The scenarios that cost more than that."""
        level = self.allowed_cost
        return [each for each in self.costliest if _above(each.cost, level)]

    @property
    def harmful(self) -> list[Evaluation]:
        """The scenarios that rule the plan out: its failures, or else the underpriced ones."""
        return self.failures or self.underpriced

    def solve(self, scenarios: Iterable[Floats], learn: bool = True) -> list[Evaluation]:
        """Solves the recourse in each scenario, and keeps those that do the most harm.

        With `learn`, the solutions are also kept for the other methods, which a long list of
        scenarios cannot afford.
        """
        subproblem = self._subproblem
        distinct = {u.tobytes(): u for u in scenarios}.values()
        solved = [subproblem.evaluate(self.x, u) for u in distinct]
        for found in solved:
            if learn:
                self.solved.append(found)
                if not found.fails:
                    subproblem.learn(found)
            if found.fails or subproblem.has_cost:
                self.keep(found)
        return solved

    def unsolved(self, scenarios: Iterable[Floats]) -> list[Floats]:
        """Those of the scenarios for which this assessment holds no solution."""
        held = {each.u.tobytes() for each in (*self.solved, *self.failures, *self.costliest)}
        return [u for u in scenarios if u.tobytes() not in held]

    def keep(self, found: Evaluation, is_partial: bool = False) -> None:
        """Inserts it by its harm, after any that is equal, and drops the least harmful."""
        kept = self.failures if found.fails else self.costliest
        if is_partial or not any(np.array_equal(found.u, each.u) for each in kept):
            kept.insert(sum(not _above(found.harm[1], each.harm[1]) for each in kept), found)
            del kept[self._subproblem.scenarios_per_round :]


def _above(cost: float, level: float) -> bool:
    """Is it higher by more than rounding?"""
    return cost > level and cost - level > 1e-12 * abs(cost) + 1e-10
