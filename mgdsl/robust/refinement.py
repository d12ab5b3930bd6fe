"""Refining the master after a round: each harmful scenario becomes Benders cuts or a copy.

A *copy* is a new set of recourse variables and rows for one scenario, which is the
"column-and-constraint" step. It closes the scenario for good, but makes the master larger. Benders
cuts are a few sparse rows in the first-stage variables alone, but the scenario may return.
"""

from collections import Counter

import numpy as np

from mgdsl.milp.builder import rows_at
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import cost_sign, linking
from mgdsl.milp.structure import middle
from mgdsl.reformulate.projection import copy_pieces, recourse_pieces
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.benders import benders_cuts
from mgdsl.robust.lifting import lifted
from mgdsl.robust.master import Master
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.state import State
from mgdsl.robust.subproblem import Subproblem
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.integrality import TOLERANCE


class Refinement:
    """Adds to the master what the scenarios of one block demand."""

    def __init__(
        self, master: Master, state: State, number: int, subproblem: Subproblem, tuning: Tuning
    ) -> None:
        self._master, self._state, self._tuning = master, state, tuning
        self._number, self._subproblem = number, subproblem
        self._first: Problem = master.first
        self._returns: Counter[bytes] = Counter()
        block, columns = subproblem.block, self._first.columns
        # The multipliers of an ambiguity stand only in the objective, where cuts hold them exactly.
        is_multiplier = columns.flagged(lambda family: family.derived and not family.rewrite)
        linked = linking(block, objective=True) & ~is_multiplier
        self._is_discrete = bool(columns.integer[linked].all())
        is_large = block.rows.recourse.nnz > tuning.max_copy_nonzeros
        self._patience = (
            tuning.patient_returns if self._prefers_cuts or is_large else tuning.max_returns
        )
        self._pieces = None
        if tuning.projection and subproblem.has_cost:
            limits, is_certain = (
                tuning.projection_limits,
                not subproblem.uncertainty.mentioned.any(),
            )
            self._pieces = copy_pieces(block, limits) if is_certain else None
            self._pieces = self._pieces or recourse_pieces(block, columns, limits)

    def seed(self) -> None:
        """Adds scenarios, if the block's worst-case cost would be unbounded without any."""
        subproblem = self._subproblem
        if not subproblem.has_cost:
            return
        columns, at = self._master.columns, subproblem.epigraph_column
        least = (columns.lower if cost_sign(subproblem.block) > 0 else columns.upper)[at]
        if not np.isfinite(least):
            for u in subproblem.seeds or [subproblem.uncertainty.some_scenario]:
                self.add_copy(u)

    def blame_the_least_cost(self) -> None:
        """Records a scenario for the bound on the epigraph variable, which stands for any one.

        The explanation of an infeasible master rests on the scenarios that are recorded.
        """
        subproblem = self._subproblem
        is_recorded = any(block == self._number for block, _ in self._state.scenarios)
        if subproblem.has_cost and len(subproblem.block.recourse) and not is_recorded:
            self._state.record(self._number, subproblem.uncertainty.some_scenario)

    @property
    def _prefers_cuts(self) -> bool:
        """Where integer decisions switch scenarios off, a copy has big-Ms that its cuts lose."""
        return self._tuning.benders_cuts and self._is_discrete and self._subproblem.is_switched

    def exclude(self, assessment: Assessment) -> None:
        """Rules out the plan that was assessed, if some scenario harms it."""
        harmful, x = assessment.harmful, assessment.x
        if self._pieces or not (harmful and self._tuning.benders_cuts):
            for each in harmful[: self._tuning.projected_per_round if self._pieces else 1]:
                self.add_copy(each.u)
            return
        needs_copy = self._cuts_would_be_slow(harmful[0], x)
        chosen = harmful[: self._tuning.cuts_beside_a_copy] if needs_copy else harmful
        height = self._master.height
        closing = [self._add_cuts(each, x) for each in chosen]
        if self._subproblem.is_crossed:  # where a scenario returns once for each of its parts
            closing[0] = self._master.height > height
        if needs_copy or not closing[0]:
            self.add_copy(harmful[0].u)

    def _add_cuts(self, solved: Evaluation, x: Floats) -> bool:
        """Adds a harmful scenario's cuts, and says whether cuts are on their way to closing it."""
        subproblem, master, u = self._subproblem, self._master, solved.u
        self._returns[u.tobytes()] += 1
        returns, height = self._returns[u.tobytes()], master.height
        if subproblem.has_integer_recourse:
            solved = subproblem.recourse.evaluate(x, u, relaxed=True)
        is_cut_off = self._cut(solved, x) and master.height > height
        is_wanted = self._tuning.zero_cuts and not (subproblem.has_cost or subproblem.is_crossed)
        if returns == 1 and is_wanted:
            self._cut_at_zero(u, x)
        if master.height > height:
            self._state.record(self._number, u)
        return is_cut_off and returns <= self._patience

    def add_copy(self, u: Floats) -> bool:
        """Adds a copy of the recourse for a scenario. False if the master has it already."""
        self._state.record(self._number, u)
        if self._pieces:
            x = middle(self._first.columns) if self._state.latest is None else self._state.latest
            return self._master.add_projected(self._subproblem.recourse, self._pieces, u, x)
        return self._master.add_scenario(self._subproblem.block, u)

    def _cuts_would_be_slow(self, worst: Evaluation, x: Floats) -> bool:
        """Cuts approach a cost slowly, unless the plan is all integer and nearly priced right."""
        block, epigraph = self._subproblem.block, self._subproblem.epigraph_column
        if epigraph is None or self._prefers_cuts:
            return False
        if worst.fails or not self._is_discrete:
            return True
        shortfall = worst.cost - cost_sign(block) * x[epigraph]
        weight, allowed = abs(self._first.cost[epigraph]), self._tuning.max_cut_shortfall
        return weight == 0 or weight * shortfall > allowed * abs(self._state.lower)

    def _cut_at_zero(self, u: Floats, x: Floats) -> None:
        """Solves a new scenario once more, with all the linking variables at zero.

        With nothing built, every independent part of the recourse is short. So this one solve gives
        a cut for each part, and not only for those that the current plan happens to fail.
        """
        subproblem, columns = self._subproblem, self._first.columns
        zero = np.where(linking(subproblem.block), np.clip(0.0, columns.lower, columns.upper), x)
        self._cut(subproblem.recourse.evaluate(zero, u, relaxed=True), zero)

    def _cut(self, solved: Evaluation, x: Floats) -> bool:
        """Adds those of a solve's cuts that the plan x violates, and says whether there are any."""
        subproblem, recourse = self._subproblem, self._subproblem.recourse
        if not (solved.fails or subproblem.has_cost):
            return False
        sources = [solved]
        if self._tuning.lift_cuts:
            sources.insert(0, lifted(subproblem.engine, recourse, solved, x, self._first.columns))
        for each in sources:
            cuts = benders_cuts(recourse, each)
            if len(broken := np.flatnonzero(cuts.lower - cuts.matrix @ x > TOLERANCE)):
                self._master.add_cuts(rows_at(cuts, broken))
                return True
        return False
