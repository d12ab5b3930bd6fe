"""The separation step of C&CG for one robust block: which methods run on a plan, and in what order.

The rule is the same for every strategy. The heuristics run first, and again after each scenario
that an exact method finds. The exact methods are tried in the strategy's order until one of them
concludes. The step ends when the plan fails in some scenario, or when it is proved.
"""

import logging
from collections.abc import Iterator

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Block
from mgdsl.reformulate.prices import priced_part
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.separation.affine import BY_AFFINE_RULE, AffineBound
from mgdsl.robust.separation.enumeration import Enumeration
from mgdsl.robust.separation.method import (
    Cost,
    Inconclusive,
    Proof,
    SeparationMethod,
    SeparationResult,
    Violated,
)
from mgdsl.robust.separation.violation_search import ViolationSearch
from mgdsl.robust.strategy import Strategy
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.engine import Engine

log = logging.getLogger(__name__)


class Adversary:
    """Finds the scenarios of one block that harm a plan, or proves that there are none."""

    def __init__(self, engine: Engine, block: Block, strategy: Strategy) -> None:
        self.subproblem = subproblem = Subproblem(engine, block, strategy)
        self.block, self.uncertainty = subproblem.block, subproblem.uncertainty
        self.recourse = subproblem.recourse
        self._affine = AffineBound(subproblem)
        methods = [make(subproblem) for make in strategy.separation]
        self._heuristics = [each for each in methods if not each.exact and not each.obstacle()]
        # An exact method is asked whether it applies only when its turn comes, since finding
        # that out may mean listing the set.
        self._untried = [each for each in methods if each.exact]
        self._exact: list[SeparationMethod] = []
        self._obstacles: list[str] = []
        preferred = next(self._exact_methods(), None)
        if preferred is None:
            reason = "; ".join(self._obstacles) or "the strategy has no exact separation method"
            raise error(reason, block.uncertainty.span, "try the default method, `auto`")
        self._prover = preferred  # the exact method that concluded last
        if preferred.cost is not Cost.LOW:
            for each in self._heuristics:
                log.info("block %s: the heuristic %s runs first", block.name, type(each).__name__)

    def method(self, assessment: Assessment | None = None) -> str:
        """How the block is solved, or how this plan was proved, in the words of a result."""
        words = self._prover.description
        if assessment is not None and assessment.ceiling < np.inf:
            words = BY_AFFINE_RULE
        elif self.subproblem.has_counterpart:
            words = "robust counterpart by duality"
        if not priced_part(self.subproblem.stated).any():
            return words
        rest = f"; {words}" if self.uncertainty.mentioned.any() else ""
        return f"the dual of the worst prices, by the minimax theorem{rest}"

    @property
    def listed(self) -> list[Floats]:
        """Every scenario or vertex of the set, or none if the strategy allows no list that long."""
        listed = self.subproblem.scenarios(self.subproblem.tuning.longest_list)
        return [] if listed is None else list(listed)

    def full_scenario(self, x: Floats, solved: Evaluation) -> Floats:
        """A solved scenario over all the set's columns, with any prices at their worst."""
        u, stated = self.uncertainty.complete(solved.u), self.subproblem.stated
        at = np.flatnonzero(priced_part(stated))
        if len(at) and not solved.fails and np.isfinite(solved.cost):
            duals = self.recourse.at(x).all_duals(self.subproblem.engine, solved)
            own = stated.uncertainty.columns
            u[at] = np.clip(-duals[len(stated.rows) :][: len(at)], own.lower[at], own.upper[at])
        return u

    def examine(self, x: Floats) -> Assessment:
        """Finds a scenario in which a plan fails, or else proves it and its worst-case cost."""
        assessment = self.screen(x)
        self.conclude(assessment, thorough=True)
        self.remember(assessment)
        return assessment

    def screen(self, x: Floats) -> Assessment:
        """Runs the heuristics on a plan, and harder if they may save a costly proof."""
        assessment = Assessment(self.subproblem, x)
        self._run_heuristics(assessment)
        if self.has_a_costly_proof:
            self._affine.try_smallest(assessment)
            if self.subproblem.has_cost and not (assessment.proved or assessment.harmful):
                assessment.wants_restarts = True
                self._run_heuristics(assessment)
        return assessment

    @property
    def has_a_costly_proof(self) -> bool:
        """Whether the exact method is one to avoid."""
        return self._proof_cost() is Cost.HIGH

    def bound(self, assessment: Assessment, urgent: bool) -> None:
        """Tries to prove a plan, or at least a bound on its cost, without a costly search."""
        if self.has_a_costly_proof:
            worst = assessment.worst
            self._affine.try_all(assessment, urgent)
            if assessment.worst is not worst and not assessment.proved:
                self._run_heuristics(assessment)

    def conclude(self, assessment: Assessment, thorough: bool) -> None:
        """Runs the exact methods, until the plan fails or is proved.

        Unless `thorough`, a long search also ends once some scenario costs more than the plan
        allows for. The plan is then ruled out, though its true cost is not known.
        """
        deferring = self.subproblem.tuning.defer_proofs and self._proof_cost() is not Cost.MEDIUM
        assessment.thorough = thorough or not deferring
        while not (assessment.failures or assessment.proved):
            if assessment.underpriced and not assessment.thorough:
                break
            self._run_exact(assessment)

    def remember(self, assessment: Assessment) -> None:
        """Keeps the scenarios of a finished assessment that are worth trying on later plans."""
        # Two costly scenarios are enough to start the next plan's level near its worst case.
        for each in [*assessment.failures, *assessment.costliest[:2]]:
            self.subproblem.known[each.u.tobytes()] = each.u
        assessment.solved.clear()  # the assessment outlives the round, and these may be large

    def worst_failure(self, assessment: Assessment) -> Evaluation:
        """The scenario with the largest total violation, for a plan that is known to fail."""
        known = assessment.failures[0]
        if isinstance(self._prover, Enumeration) and not assessment.complete:
            return self._prover.worst_failure(assessment)
        if assessment.complete or self.subproblem.has_integer_recourse:
            return known
        system = self.recourse.at(assessment.x).system
        found = ViolationSearch(self.subproblem, self.subproblem.engine).most_violated(system)
        solved = (self.recourse.evaluate(assessment.x, u) for u in found)
        return max([known, *solved], key=lambda each: each.harm)

    def _proof_cost(self) -> Cost:
        method = next(self._exact_methods(), None)
        return method.cost if method else Cost.MEDIUM

    def _run_heuristics(self, assessment: Assessment) -> None:
        if self._proof_cost() is not Cost.LOW:
            for method in self._heuristics:
                if isinstance(self._ask(method, assessment), Proof):
                    raise TypeError(f"{type(method).__name__} is a heuristic, yet claims a proof")

    def _run_exact(self, assessment: Assessment) -> None:
        """Gets a proof or a more harmful scenario from some exact method, or else refuses."""
        worst, refusal = assessment.worst, None
        for method in self._exact_methods():
            result = self._ask(method, assessment)
            if isinstance(result, Proof):
                self._prover, assessment.proved = method, not assessment.failures
                assessment.ceiling = np.inf
                return
            if assessment.failures or assessment.worst is not worst:
                self._prover = method
                if isinstance(result, Violated) and result.complete:
                    assessment.complete = True
                else:
                    self._run_heuristics(assessment)
                return
            if isinstance(result, Inconclusive):
                refusal = result.refusal or refusal
                if result.final:
                    name = type(method).__name__
                    log.info("block %s: %s gives up, as %s", self.block.name, name, result.reason)
                    self._exact.remove(method)
        raise refusal or self.subproblem.engine.trouble("no separation method can prove the plan")

    def _ask(self, method: SeparationMethod, assessment: Assessment) -> SeparationResult:
        """Runs one method. The scenarios that it names count only once a direct solve agrees."""
        self.subproblem.engine.clock.check()
        log.debug("block %s: separating by %s", self.block.name, type(method).__name__)
        result = method.separate(assessment)
        if isinstance(result, Violated):
            assessment.solve(assessment.unsolved(result.scenarios))
        return result

    def _exact_methods(self) -> Iterator[SeparationMethod]:
        """The exact methods that apply to the block and have not given up, in order."""
        yield from list(self._exact)
        while self._untried:
            method, name = self._untried[0], type(self._untried[0]).__name__
            obstacle = method.obstacle()
            del self._untried[0]
            if obstacle:
                log.info("block %s: %s does not apply, as %s", self.block.name, name, obstacle)
                self._obstacles.append(obstacle)
            else:
                log.info("block %s: %s is the first exact method that fits", self.block.name, name)
                self._exact.append(method)
                yield method
