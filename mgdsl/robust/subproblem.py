"""One robust block, prepared for separation, and what has been learnt about it so far."""

from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np

from mgdsl.diagnostics import Note, error
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Block
from mgdsl.milp.stages import epigraph_column, has_prices, in_rows, mentioned
from mgdsl.reformulate import counterpart
from mgdsl.reformulate.choices import with_definitions
from mgdsl.reformulate.prices import obstacle, without_prices
from mgdsl.robust.batch import Batch
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.robust.scenario_list import Crossed, list_factors, list_scenarios, product
from mgdsl.robust.tuning import ListLimits, Tuning
from mgdsl.robust.uncertainty_set import PreparedSet, with_ranges
from mgdsl.solvers.engine import Engine


class Subproblem:
    """What the separation methods of one block share. It lasts for all the rounds of a run.

    A scenario `u` is a vector over the columns of `uncertainty.problem`, and a plan `x` is a vector
    over the first stage. Both are scaled.
    """

    def __init__(self, engine: Engine, block: Block, tuning: Tuning) -> None:
        self.engine = engine = replace(engine, span=block.span)
        self.tuning = tuning
        if has_prices(block) and obstacle(block):  # so its objective serves only listed measures
            block = replace(block, objective=None)
        self.stated = block  # with any prices, which the recourse holds the dual of
        if has_prices(block):
            with_ranges(engine, block.uncertainty, mentioned(block))  # or it is unbounded
        block = with_definitions(block) if block.recourse.integer.any() else without_prices(block)
        self.uncertainty = PreparedSet(engine, block, tuning)
        self.block = block = self.uncertainty.block
        self.recourse = Recourse(engine, block)
        # The first-stage column that stands for `worst(...)`, if the model mentions that.
        self.epigraph_column = epigraph_column(block)
        self.has_cost = self.epigraph_column is not None
        self.has_integer_recourse = bool(block.recourse.integer.any())
        # Whether the plan multiplies the scenario, as when a defence switches an attack off.
        self.is_switched = len(block.rows.products.row) > 0
        self._require_exactness()
        affordable = tuning.round_nonzeros // max(block.rows.recourse.nnz, 1)
        self.scenarios_per_round = min(max(affordable, 6), tuning.max_scenarios_per_round)
        integers = block.uncertainty.columns.integer.sum()
        self.has_counterpart = bool(len(block.uncertainty.columns.cones)) or bool(
            tuning.counterpart
            and (integers == 0 or integers >= tuning.min_counterpart_integers)
            and counterpart.applies(block)
        )

        self.is_measure = False  # whether it stands for an expectation or a CVaR
        self.is_crossed = False  # whether it is searched as two crossed lists
        self.seeds: list[Floats] = []  # scenarios that together bound the epigraph variable
        self.known: dict[bytes, Floats] = {}  # the scenarios that harmed earlier plans
        self.patterns: dict[bytes, Floats] = {}  # the values that the integer recourse has taken
        self.cleared: set[bytes] = set()  # the keys of parts that have a recourse in all scenarios
        # How near each recourse column has come to being worth using: its least reduced cost at its
        # lower bound, or 0 once it has left that bound.
        self.least_prices = np.full(len(block.recourse), np.inf)
        self.largest_duals = np.ones(len(self.recourse.all_rows))  # of each row, and at least 1
        self.needs_probes = self.has_cost and len(block.recourse) > 0  # until they have been solved

        self._lists: dict[ListLimits, Floats | None] = {}
        self._solved: tuple[bytes, dict[bytes, Evaluation]] = b"", {}

    def scenarios(self, limits: ListLimits) -> Floats | None:
        """Every scenario, or every vertex of a continuous set, if the limits allow for the list."""
        if limits not in self._lists:
            made = (each for each in self._lists.values() if each is not None)
            listed = next((each for each in made if len(each) <= limits.scenarios), None)
            if listed is None:
                listed = list_scenarios(self.engine, self.uncertainty, limits)
            self._lists[limits] = listed
        return self._lists[limits]

    @cached_property
    def crossed(self) -> Crossed | None:
        """The scenarios as two crossed lists, if each is short enough and the second is long."""
        limits, width = self.tuning.longest_list, len(self.uncertainty.mentioned)
        if not (self.uncertainty.is_finite and self.tuning.group_scenarios):
            return None
        if not (factors := list_factors(self.engine, self.uncertainty, limits)):
            return None
        *others, inner = sorted(factors, key=lambda each: each.nnz)
        count = prod(each.shape[0] for each in others)
        if inner.shape[0] < self.tuning.min_inner_list or count > limits.scenarios:
            return None
        return Crossed(product(others, width), inner)

    @cached_property
    def unreduced(self) -> Recourse:
        """The recourse as one LP for all plans."""
        return Recourse(self.engine, self.block, reduces=False)

    @cached_property
    def batch(self) -> Batch:
        """What solves many scenarios at once."""
        return Batch(self.engine, self.recourse)

    def evaluate(self, x: Floats, u: Floats) -> Evaluation:
        """Solves the recourse of a plan in one scenario.

        The latest plan's answers for the known scenarios are kept, since the result needs them.
        """
        plan, key = self.recourse.key(x), u.tobytes()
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
            prices = np.maximum(self.recourse.rows.reduced_costs(feasible), 0.0)
            prices[feasible.y != self.block.recourse.lower] = 0.0
            self.least_prices = np.minimum(self.least_prices, prices)
            duals = np.abs(self.recourse.rows.multipliers(feasible))
            self.largest_duals[:-1] = np.maximum(self.largest_duals[:-1], duals)

    def _require_exactness(self) -> None:
        """Refuses integer recourse against a continuous set, which no method here can solve."""
        recourse, uncertain = self.block.recourse, self.block.uncertainty.columns
        # A variable that only the objective mentions enters linearly, so its vertices will do.
        is_continuous = in_rows(self.block) & ~uncertain.integer
        if not (is_continuous.any() and self.has_integer_recourse):
            return
        integer, _ = recourse.locate(int(np.argmax(recourse.integer)))
        continuous, _ = uncertain.locate(int(np.argmax(is_continuous)))
        raise error(
            f"the integer recourse `{integer.name}` cannot be solved exactly against the "
            f"continuous `{continuous.name}`: the worst case need not be at a vertex, and may not "
            "be attained",
            integer.span,
            "no rewrite keeps the meaning. You get another model, which can be solved, if you make "
            f"`{continuous.name}` integer, counting steps that are fine enough, or make "
            f"`{integer.name}` continuous or a first-stage decision",
            Note("the continuous uncertain variable", continuous.span),
        )
