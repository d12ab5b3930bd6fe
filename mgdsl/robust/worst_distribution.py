"""The worst distribution for one plan, and with it the exact value of an expectation or a CVaR.

An LP spreads the probability over the scenarios that are known, each at its true cost. Unless those
are all the scenarios, its duals then price the others, as in column generation: the one that would
raise the LP most is the worst case of the block with a penalty on the scenario.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.problem import Floats, Problem, SomeNamed
from mgdsl.milp.program import Measure
from mgdsl.milp.stages import risk_columns
from mgdsl.milp.structure import dot
from mgdsl.reformulate.ambiguity import penalized, with_epigraph
from mgdsl.reformulate.probabilities import Duals, tail_weights
from mgdsl.reformulate.projection import BATCH_COLUMNS
from mgdsl.reformulate.written_out import copies_of
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.ambiguous_set import united
from mgdsl.robust.measured import MeasuredBlock
from mgdsl.robust.recourse import Recourse, endless
from mgdsl.robust.recourse_lp import EXACT
from mgdsl.robust.strategy import Strategy
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly

ACCURACY = (
    TOLERANCE / 10
)  # as a share of the measure, or of the smallest probability if that is more
MAX_MAGNIFIED = 2.0**20  # probabilities that add up to more would leave no digits for the tolerance


@dataclass(frozen=True)
class Costed:
    """Scenarios, each with its best recourse for one plan, and the cost to minimize of that."""

    scenarios: csr_array
    y: Floats  # a row for each scenario
    costs: Floats


@dataclass(frozen=True)
class Weighted:
    """A distribution on costed scenarios. Its `value` is `weights @ costs`."""

    costed: Costed
    probabilities: Floats
    weights: Floats
    value: float


class WorstDistributions:
    """Finds the worst distribution of each measure of one block, for a robust plan `x`."""

    def __init__(
        self, measured: MeasuredBlock, x: Floats, known: list[Floats], strategy: Strategy
    ) -> None:
        self._measured, self._engine, self._strategy = measured, measured.engine, strategy
        self._x, self._set = np.nan_to_num(x), measured.set
        scenarios, support = measured.listed, self._set.support
        self.costed = self._solve(united(support, known) if scenarios is None else scenarios)

    def find(self, measure: Measure, ceiling: float) -> Weighted:
        """The worst distribution. The measure's cost is proved to be at most `ceiling`.

        That proof is within a tolerance, so it is of no use where rare events make up the mean.
        """
        rarity = self._set.rarity
        while True:
            found, duals = self._spread(measure.level)
            margin = ACCURACY * max(abs(found.value), rarity)
            is_reached = rarity == 1 and found.value >= ceiling - margin
            if self._measured.listed is not None or is_reached:
                return found
            if duals is None:
                raise self._engine.trouble("the search for a worst distribution has no duals")
            if not self._add_better(duals, measure.level, margin):
                return found

    def _spread(self, level: float) -> tuple[Weighted, Duals | None]:
        costed = self.costed
        allowed = self._measured.probabilities(costed.scenarios, level)
        if allowed.fixed is not None:
            weights, duals = tail_weights(allowed.fixed, costed.costs, level), None
        else:
            cost = np.pad(-costed.costs, (0, len(allowed.problem.cost) - allowed.count))
            weights, of_rows = self._optimum(replace(allowed.problem, cost=cost))
            duals = None if of_rows is None else allowed.duals(of_rows)
        probabilities, weights = allowed.probabilities(weights), weights[: allowed.count]
        return Weighted(costed, probabilities, weights, dot(weights, costed.costs)), duals

    def _optimum(self, problem: Problem) -> tuple[Floats, Floats | None]:
        """Solves the LP with its probabilities magnified, so that rare ones stay visible."""
        engine, most = self._engine, min(1 / self._set.rarity, MAX_MAGNIFIED)
        for factor in dict.fromkeys((most, 1.0)):  # rounded data may not bear it
            rows, columns = _times(factor, problem.rows), _times(factor, problem.columns)
            found = solve_exactly(engine, engine.open(Problem(columns, rows, problem.cost)), EXACT)
            engine.clock.check()
            if found.x is not None:
                return np.maximum(found.x / factor, 0.0), found.duals
        raise engine.trouble("a distribution exists, yet the worst cannot be found")

    def _add_better(self, duals: Duals, level: float, margin: float) -> bool:
        """Adds scenarios, and says whether any would raise the LP by more than the margin."""
        ambiguity, old = self._set.ambiguity, self.costed
        penalty = (
            duals.ambiguity @ ambiguity.means if ambiguity else np.zeros(len(self._set.needed))
        )
        x = np.append(self._x, (1 - level) * penalty[self._set.averaged])
        found = self._set.furthest(penalty) if level else []
        for adversary in self._adversaries:
            costliest = adversary.examine(x).costliest
            found += [adversary.full_scenario(x, each) for each in costliest]
        scenarios = united(old.scenarios, found)
        if scenarios.shape[0] == len(old.costs):
            return False
        new = self._solve(scenarios[len(old.costs) :])
        gains = np.maximum(new.costs + duals.weights, 0.0) / (1 - level) if level else new.costs
        self.costed = Costed(scenarios, np.vstack([old.y, new.y]), np.append(old.costs, new.costs))
        return bool((gains + new.scenarios @ penalty + duals.probabilities > margin).any())

    @cached_property
    def _adversaries(self) -> list[Adversary]:
        """For each piece of the set, that of the block with a penalty after the plan's columns."""
        block, at = self._measured.block, np.flatnonzero(self._set.averaged)
        penalty = at, len(self._x) + np.arange(len(at)), np.ones(len(at))
        block = with_epigraph(block, risk_columns(block)[0])
        block = penalized(block, len(self._x) + len(at), 1.0, penalty)
        blocks = (replace(block, uncertainty=piece) for piece in self._set.pieces)
        return [Adversary(self._engine, each, self._strategy) for each in blocks]

    def _solve(self, scenarios: csr_array) -> Costed:
        """Solves the scenarios in batches, or one by one if the recourse is integer."""
        own = self._measured.block.recourse
        size = 1 if own.integer.any() else max(BATCH_COLUMNS // max(len(own), 1), 1)
        starts = range(0, scenarios.shape[0], size)
        solved = [each for start in starts for each in self._batch(scenarios[start : start + size])]
        y, costs = zip(*solved, strict=True)
        return Costed(scenarios, np.vstack(y), np.concatenate(costs))

    def _batch(self, scenarios: csr_array) -> list[tuple[Floats, Floats]]:
        block, count = self._measured.block, scenarios.shape[0]
        copies = copies_of(block, scenarios)
        recourse = Recourse(self._engine, copies.weighted(np.ones(count), None))
        found = recourse.evaluate(self._x, np.zeros(0))
        if found.fails and count > 1:  # each may be within the tolerance
            return [each for at in range(count) for each in self._batch(scenarios[[at]])]
        if found.fails:
            raise self._engine.trouble("a plan that was proved robust fails in a scenario")
        if not np.isfinite(found.cost):
            assert block.objective is not None
            raise endless(block.objective.goal)
        return [(found.y.reshape(count, -1), copies.costs_at(self._x, found.y))]


def _times(factor: float, named: SomeNamed) -> SomeNamed:
    return replace(named, lower=factor * named.lower, upper=factor * named.upper)
