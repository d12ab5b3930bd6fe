"""One robust block, prepared for separation, and what has been learnt about it so far."""

from dataclasses import replace

import numpy as np

from mgdsl.diagnostics import Note, error
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Block
from mgdsl.milp.stages import all_rows, epigraph_column, linking
from mgdsl.reformulate import counterpart
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.robust.scenario_list import list_scenarios
from mgdsl.robust.tuning import Tuning
from mgdsl.robust.uncertainty_set import PreparedSet
from mgdsl.solvers.engine import Engine


class Subproblem:
    """What the separation methods of one block share. It lasts for all the rounds of a run.

    A scenario `u` is a vector over the columns of `uncertainty.problem`, and a plan `x` is a vector
    over the first stage. Both are scaled.
    """

    def __init__(self, engine: Engine, block: Block, tuning: Tuning) -> None:
        self.engine = engine = replace(engine, span=block.span)
        self.tuning = tuning
        self.uncertainty = PreparedSet(engine, block, tuning)
        self.block = block = self.uncertainty.block
        self.recourse = Recourse(engine, block)
        # The first-stage column that stands for `worst(...)`, if the model mentions that.
        self.epigraph_column = epigraph_column(block)
        self.has_cost = self.epigraph_column is not None
        self.has_integer_recourse = bool(block.recourse.integer.any())
        self._require_exactness()
        integers = block.uncertainty.columns.integer.sum()
        self.has_counterpart = bool(
            tuning.counterpart
            and (integers == 0 or integers >= tuning.min_counterpart_integers)
            and counterpart.applies(block)
        )

        self.known: dict[bytes, Floats] = {}  # the scenarios that harmed earlier plans
        self.patterns: dict[bytes, Floats] = {}  # the values that the integer recourse has taken
        self.largest_duals = np.ones(len(all_rows(block)))  # of each row, and at least 1
        self.needs_probes = self.has_cost and len(block.recourse) > 0  # until they have been solved

        self._linking = linking(block)
        self._lists: dict[int, list[Floats] | None] = {}
        self._solved: tuple[bytes, dict[bytes, Evaluation]] = b"", {}

    def scenarios(self, most: int) -> list[Floats] | None:
        """Every scenario, or every vertex of a continuous set. None if there are over `most`."""
        if most not in self._lists:
            self._lists[most] = list_scenarios(
                self.engine, self.uncertainty, most, self.tuning.max_part_vertices
            )
        return self._lists[most]

    def evaluate(self, x: Floats, u: Floats) -> Evaluation:
        """Solves the recourse of a plan in one scenario.

        The latest plan's answers for the known scenarios are kept, since the result needs them.
        """
        plan, key = x[self._linking].tobytes(), u.tobytes()
        if plan != self._solved[0]:
            self._solved = plan, {}
        found = self._solved[1].get(key) or self.recourse.evaluate(x, u)
        if key in self.known:
            self._solved[1][key] = found
        return found

    def learn(self, feasible: Evaluation) -> None:
        """Records the integer values and the duals of a scenario that has a recourse."""
        if self.has_integer_recourse:
            pattern = feasible.y[self.block.recourse.integer] + 0.0
            self.patterns[pattern.tobytes()] = pattern
        if self.has_cost:
            duals = np.abs(self.recourse.multipliers(feasible))
            self.largest_duals[:-1] = np.maximum(self.largest_duals[:-1], duals)

    def _require_exactness(self) -> None:
        """Refuses integer recourse against a continuous set, which no method here can solve."""
        if self.uncertainty.discrete or not self.has_integer_recourse:
            return
        recourse, uncertain = self.block.recourse, self.block.uncertainty.columns
        integer, _ = recourse.locate(int(np.argmax(recourse.integer)))
        first_continuous = int(np.argmax(self.uncertainty.mentioned & ~uncertain.integer))
        continuous, _ = uncertain.locate(first_continuous)
        raise error(
            f"the integer recourse `{integer.name}` cannot be solved exactly against the "
            f"continuous `{continuous.name}`: the worst case need not be at a vertex, and may not "
            "be attained",
            integer.span,
            f"make `{continuous.name}` integer, counting steps that are fine enough, or make "
            f"`{integer.name}` continuous or a first-stage decision",
            Note("the continuous uncertain variable", continuous.span),
        )
