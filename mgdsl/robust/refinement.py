"""Refining the master after a round: each harmful scenario becomes Benders cuts or a copy.

A *copy* is a new set of recourse variables and rows for one scenario, which is the
"column-and-constraint" step. It closes the scenario for good, but makes the master larger. Benders
cuts are a few sparse rows in the first-stage variables alone, but the scenario may return.
"""

from collections import Counter

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import cost_sign, linking
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.benders import benders_cuts
from mgdsl.robust.master import Master
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.state import State
from mgdsl.robust.subproblem import Subproblem
from mgdsl.robust.tuning import Tuning


class Refinement:
    """Adds to the master what the scenarios of one block demand."""

    def __init__(
        self, master: Master, state: State, number: int, subproblem: Subproblem, tuning: Tuning
    ) -> None:
        self._master, self._state, self._tuning = master, state, tuning
        self._number, self._subproblem = number, subproblem
        self._first: Problem = master.first
        self._returns: Counter[tuple[int, bytes]] = Counter()

    def exclude(self, assessment: Assessment) -> int:
        """Rules out the plan that was assessed. Returns the number of cuts and copies added."""
        subproblem, x = self._subproblem, assessment.x
        if not self._tuning.benders_cuts or subproblem.has_integer_recourse:
            return sum(self.add_copy(each.u) for each in assessment.harmful[:1])
        added = 0
        for rank, solved in enumerate(assessment.harmful):
            key = self._state.record(self._number, solved.u)
            self._returns[key] += 1
            cuts = self._master.add_cuts(benders_cuts(subproblem.recourse, solved, x))
            if self._returns[key] == 1:
                self._add_cuts_at_zero(solved.u, x)
            stalled = cuts == 0 or self._returns[key] > self._tuning.max_returns
            if rank == 0 and (stalled or self._cuts_would_be_slow(solved, x)):
                cuts += self.add_copy(solved.u)
            added += cuts
        return added

    def add_copy(self, u: Floats) -> bool:
        """Adds a copy of the recourse for a scenario. False if the master has it already."""
        self._state.record(self._number, u)
        return self._master.add_scenario(self._subproblem.block, u)

    def _cuts_would_be_slow(self, worst: Evaluation, x: Floats) -> bool:
        """Cuts approach a cost slowly, unless the plan is all integer and nearly priced right."""
        block, epigraph = self._subproblem.block, self._subproblem.epigraph_column
        if epigraph is None:
            return False
        continuous = linking(block) & ~self._first.columns.integer
        if worst.fails or continuous.sum() > 1:  # the epigraph variable is one of them
            return True
        shortfall = worst.cost - cost_sign(block) * x[epigraph]
        weight, allowed = abs(self._first.cost[epigraph]), self._tuning.max_cut_shortfall
        return weight == 0 or weight * shortfall > allowed * abs(self._state.lower)

    def _add_cuts_at_zero(self, u: Floats, x: Floats) -> None:
        """Solves a new scenario once more, with all the linking variables at zero.

        With nothing built, every independent part of the recourse is short. So this one solve gives
        a cut for each part, and not only for those that the current plan happens to fail.
        """
        subproblem, columns = self._subproblem, self._first.columns
        zero = np.where(linking(subproblem.block), np.clip(0.0, columns.lower, columns.upper), x)
        solved = subproblem.recourse.evaluate(zero, u)
        if solved.fails or subproblem.has_cost:
            self._master.add_cuts(benders_cuts(subproblem.recourse, solved, zero))
