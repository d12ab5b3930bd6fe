"""What a run has found out about each block, stated in the model's own units.

That is how the block was solved, its scenarios solved once more for the final plan, and the worst
distribution of each of its expectations and CVaRs.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import scaled_matrix
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Measure
from mgdsl.milp.stages import cost_sign, epigraph_column, has_prices, measures_of
from mgdsl.reformulate.ambiguity import measures_in_use
from mgdsl.reformulate.scaling import Scaled
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.formulation import Posed
from mgdsl.robust.measured import MeasuredBlock
from mgdsl.robust.outcome import Distribution, Scenario
from mgdsl.robust.recourse import Evaluation, endless
from mgdsl.robust.state import FoundScenario, State
from mgdsl.robust.strategy import Strategy
from mgdsl.robust.worst_distribution import Weighted, WorstDistributions
from mgdsl.solvers.clock import Stopped

NEGLIGIBLE = 1e-13  # times the smallest that is stated, a probability is rounding error
# The least and the most of a distribution's scenarios that a result shows with their recourse.
# Between those, it shows as many as hold `SHOWN_VALUES` uncertain values.
SHOWN, SHOWN_VALUES = (3, 30), 4000

Solved = tuple[Floats, Evaluation]  # a plan, and its recourse in one scenario


class Answers:
    """Scales back what C&CG has found. The plans and scenarios that it is given are scaled."""

    def __init__(
        self, scaled: Scaled, measured: dict[int, MeasuredBlock], strategy: Strategy
    ) -> None:
        self._factors, self._measured, self._strategy = scaled.blocks, measured, strategy

    def methods(self, posed: list[Posed], state: State) -> dict[str, str]:
        """How each block was solved, in words."""
        methods: dict[str, str] = {}
        for each, proof in zip_longest(posed, state.best.assessments if state.best else []):
            words = each.adversary.method(proof)
            words = words if each.is_plain else self._measured[each.origin].method(words)
            methods.setdefault(each.adversary.block.name, words)
        return methods

    def shortfall(self, posed: list[Posed], assessments: list[Assessment]) -> float:
        """The largest total by which a round's plan misses the rows of one scenario."""
        totals = [0.0]
        for each, assessment in zip(posed, assessments, strict=False):
            if assessment.failures:
                listed = None if each.is_plain else self._measured[each.origin].listed
                copies = 1 if listed is None else listed.shape[0]
                residuals = self._residuals(each.origin, assessment.failures[0], copies)
                totals.append(float(np.abs(residuals).sum(axis=1).max()))
        return max(totals)

    def _residuals(self, number: int, solved: Evaluation, copies: int = 1) -> Floats:
        """Those of the model's own rows in each copy. The rows that the runtime adds follow."""
        factors = self._factors[number].rows
        return solved.residual[: copies * len(factors)].reshape(copies, -1) / factors

    def scenario(
        self, number: int, adversary: Adversary, u: Floats, solved: Solved | None
    ) -> Scenario:
        """A scenario of an adversary of the block with this number."""
        factors = self._factors[number]
        full = adversary.full_scenario(*solved) if solved else adversary.uncertainty.complete(u)
        scenario = Scenario(number, None, full * factors.uncertain + 0.0)
        if solved is None:
            return scenario
        found = solved[1]
        scenario = replace(scenario, y=found.y[: len(factors.recourse)] * factors.recourse + 0.0)
        if found.fails:
            return replace(scenario, residual=self._residuals(number, found)[0])
        if adversary.block.objective is None or not np.isfinite(found.cost):
            return scenario
        return replace(scenario, objective=cost_sign(adversary.block) * found.cost / factors.cost)

    def scenarios(self, posed: list[Posed], state: State, x: Floats | None) -> list[Scenario]:
        """Those that went into the master and each block's costliest, solved for the plan.

        The scenarios of a measure come with its distribution instead.
        """
        found: dict[tuple[int, bytes], FoundScenario | None] = dict(state.scenarios)
        costliest = {}
        for at, assessment in enumerate(state.best.assessments if state.best else []):
            if (worst := assessment.worst) is not None:
                objective = posed[at].adversary.block.objective
                if objective is not None and not np.isfinite(worst.cost):
                    raise endless(objective.goal)
                costliest[at, worst.u.tobytes()] = worst.u
        scenarios = []
        with suppress(Stopped):
            for key in (
                key for key in dict.fromkeys([*found, *costliest]) if posed[key[0]].is_plain
            ):
                each, known = posed[key[0]], found.get(key)
                u = known.u if known else costliest[key]
                solved = None if x is None else (x, each.adversary.subproblem.evaluate(x, u))
                scenario = self.scenario(each.origin, each.adversary, u, solved)
                when = known.round if known else None
                scenarios.append(replace(scenario, round=when, worst=key in costliest))
        return scenarios

    def measures(
        self, posed: list[Posed], state: State, x: Floats, first: Problem
    ) -> tuple[Floats, list[Distribution], list[Scenario]]:
        """The plan with the exact value of each measure, the distributions, and their scenarios."""
        plan, distributions, scenarios = x.copy(), list[Distribution](), list[Scenario]()
        met: dict[int, list[Floats]] = {number: [] for number in self._measured}
        for at, u in _scenarios_met(state) if self._measured else ():
            each, measured = posed[at], self._measured.get(posed[at].origin)
            # The scenarios of a block with prices hold no values for those.
            if (
                measured
                and measured.listed is None
                and not (has_prices(measured.block) or each.is_plain)
            ):
                # A CVaR's block with no recourse does not mention all that the cost depends on.
                uncertainty, is_static = (
                    each.adversary.uncertainty,
                    not each.adversary.block.recourse,
                )
                full = (
                    uncertainty.complete(u, True) if is_static else uncertainty.narrowed.original(u)
                )
                met[each.origin].append(full)
        for number, measured in self._measured.items():
            block = measured.block
            used = measures_in_use(first, block)
            ceilings = {each: cost_sign(block) * x[each.column] * each.unit for each in used}
            plan[[each.column for each in measures_of(block)]] = np.nan
            with suppress(Stopped):
                if state.best is not None:
                    found, shown = self.worst_distributions(number, plan, met[number], ceilings)
                    distributions, scenarios = distributions + found, scenarios + shown
        return plan, distributions, scenarios

    def worst_distributions(
        self, number: int, plan: Floats, known: list[Floats], ceilings: Mapping[Measure, float]
    ) -> tuple[list[Distribution], list[Scenario]]:
        """Finds a block's distributions for a robust plan, and writes their values into the plan.

        The search starts from the `known` scenarios. `ceilings` are proved bounds on the costs.
        """
        measured = self._measured[number]
        search, measures = (
            WorstDistributions(measured, plan, known, self._strategy),
            measures_of(measured.block),
        )
        found = {each: search.find(each, ceilings.get(each, np.inf)) for each in measures}
        for measure, weighted in found.items():
            plan[measure.column] = cost_sign(measured.block) * weighted.value / measure.unit
        distributions = [self._distribution(number, *each) for each in found.items()]
        return distributions, self._shown(number, list(found.values()))

    def _distribution(self, number: int, measure: Measure, found: Weighted) -> Distribution:
        costed, unit = found.costed, self._cost_unit(number)
        at = np.flatnonzero(found.probabilities > NEGLIGIBLE * self._measured[number].set.rarity)
        at = at[np.argsort(-costed.costs[at], kind="stable")]
        numbers = found.probabilities[at], found.weights[at], costed.costs[at] * unit + 0.0
        points = self._points(number, costed.scenarios[at])
        return Distribution(number, measure, found.value * unit + 0.0, points, *numbers)

    def _shown(self, number: int, found: list[Weighted]) -> list[Scenario]:
        """The costliest of the scenarios that have some probability, each with its recourse."""
        measured, costed = self._measured[number], found[-1].costed
        is_likely = np.zeros(len(costed.costs), dtype=bool)
        for each in found:  # a later search only appends scenarios
            is_likely[: len(each.weights)] |= each.probabilities > NEGLIGIBLE * measured.set.rarity
        # A list shows the worst case too, unless the block's own `worst` has done so.
        is_whole = measured.listed is not None and epigraph_column(measured.block) is None
        worst = [int(costed.costs.argmax())] if is_whole else []
        at = np.flatnonzero(is_likely)
        shown = [
            *dict.fromkeys([*worst, *at[np.argsort(-costed.costs[at], kind="stable")].tolist()])
        ][: int(np.clip(SHOWN_VALUES // max(costed.scenarios.shape[1], 1), *SHOWN))]
        points = self._points(number, costed.scenarios[shown]).toarray() + 0.0
        y = costed.y[shown] * self._factors[number].recourse + 0.0
        objectives = (costed.costs[shown] * self._cost_unit(number) + 0.0).tolist()
        return [
            Scenario(number, None, points[i], y[i], objectives[i], worst=shown[i] in worst)
            for i in range(len(shown))
        ]

    def _cost_unit(self, number: int) -> float:
        return cost_sign(self._measured[number].block) / self._factors[number].cost

    def _points(self, number: int, points: csr_array) -> csr_array:
        complete = self._measured[number].set.complete(points)
        return scaled_matrix(complete, np.ones(points.shape[0]), self._factors[number].uncertain)


def _scenarios_met(state: State) -> list[tuple[int, Floats]]:
    """Each scenario that went into the master or was the costliest, with its adversary's place."""
    met = [(each.block, each.u) for each in state.scenarios.values()]
    proofs = enumerate(state.best.assessments if state.best else [])
    return met + [(at, each.worst.u) for at, each in proofs if each.worst]
