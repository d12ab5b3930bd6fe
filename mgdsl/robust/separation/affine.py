"""A proved upper bound on a plan's worst-case cost, from an affine decision rule.

One LP gives a recourse for every scenario at once (`mgdsl.reformulate.affine_rule`). Its cost is
often exactly the worst case that the heuristics have found, and the plan is then proved with no
search at all. Otherwise it is a bound, which makes the plan worth having if the run is stopped.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import scaled_matrix
from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import System
from mgdsl.milp.structure import excess, pattern_of
from mgdsl.reformulate.affine_rule import (
    AffineRule,
    affine_rule,
    full_pattern,
    near_pattern,
    rule_size,
)
from mgdsl.reformulate.encoding import encoded_system
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.separation.dual_milp import COST_TOLERANCE
from mgdsl.robust.separation.systems import excess_cost, excess_cost_system, promising_columns
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.interface import SolveParams

log = logging.getLogger(__name__)

BY_AFFINE_RULE = "C&CG, with the worst case bounded by an affine decision rule"
CLOSE = 0.01  # a bound within this share of the worst known cost is not worth a larger rule
INTERIOR = 10_000  # non-zeros from which the interior-point method is the faster one on a rule


class _Candidate(NamedTuple):
    size: int
    system: System
    pattern: csr_array


class AffineBound:
    """Lowers the `ceiling` of a block's assessments by affine rules, and may prove them."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._is_exact = not subproblem.is_switched  # until the smallest rule has missed once

    def try_smallest(self, assessment: Assessment) -> None:
        """Tries the smallest rule, for as long as it proves each plan and finds its worst case."""
        if self._is_exact and (level := self._level(assessment)) is not None:
            small = self._subproblem.tuning.small_rule
            candidate = next(_candidates(self._subproblem, assessment.x, level), None)
            if candidate is not None and candidate.size <= small:
                self._apply(assessment, candidate, level)
            self._is_exact = assessment.proved

    def try_all(self, assessment: Assessment, urgent: bool) -> None:
        """Tries rules of growing size.

        A large one is tried only if a good bound is `urgent`, or if the small ones give none.
        """
        subproblem, worst = self._subproblem, assessment.worst
        if (level := self._level(assessment)) is None:
            return
        # Where the plan switches scenarios off, no affine rule comes near the worst case.
        is_promising = not subproblem.is_switched
        for candidate in sorted(_candidates(subproblem, assessment.x, level), key=lambda c: c.size):
            is_far = assessment.ceiling - level > CLOSE * abs(level)
            is_wanted = is_far if urgent else is_promising and assessment.ceiling == np.inf
            if candidate.size > subproblem.tuning.small_rule and not is_wanted:
                return
            self._apply(assessment, candidate, level)
            if self._level(assessment) is None or (assessment.worst is not worst and not urgent):
                return

    def _level(self, assessment: Assessment) -> float | None:
        """The worst cost so far, or None if there is nothing for a rule to prove."""
        subproblem, worst = self._subproblem, assessment.worst
        applies = subproblem.tuning.affine_rules and not subproblem.has_integer_recourse
        if not applies or assessment.failures or assessment.proved or worst is None:
            return None
        return worst.cost if np.isfinite(worst.cost) else None

    def _apply(self, assessment: Assessment, candidate: _Candidate, level: float) -> None:
        subproblem, (size, system, pattern) = self._subproblem, candidate
        encoded = subproblem.uncertainty.encoding.problem
        rule = affine_rule(system, encoded, pattern, excess_cost(system))
        if (answer := _solved(subproblem, rule)) is None:
            return
        above, duals = answer
        text = "block %s: an affine rule of size %d exceeds the worst cost so far by %g"
        log.debug(text, subproblem.block.name, size, above)
        if above > COST_TOLERANCE:
            assessment.solve([_costliest_for(subproblem, system, rule, duals)])
        worst = assessment.worst.cost if assessment.worst else level
        assessment.ceiling = min(assessment.ceiling, max(level + above, worst))
        assessment.proved = not assessment.failures and level + above <= worst + COST_TOLERANCE


def _solved(subproblem: Subproblem, rule: AffineRule) -> tuple[float, Floats] | None:
    """The rule's cost above the level and its duals, or None if no such rule is found."""
    problem, rows, engine = rule.problem, rule.problem.rows, subproblem.engine
    found = engine.open(problem).solve(SolveParams(small=True, interior=rows.matrix.nnz > INTERIOR))
    if found.x is None or found.duals is None:
        engine.clock.check()
        return None
    # A row's residuals add up over the scenario's columns, so their total must be small.
    x = np.clip(found.x, problem.columns.lower, problem.columns.upper)
    if excess(rows.matrix @ x, rows.lower, rows.upper).sum() > COST_TOLERANCE:
        return None
    return float(problem.cost @ x), found.duals


def _costliest_for(
    subproblem: Subproblem, system: System, rule: AffineRule, duals: Floats
) -> Floats:
    """A scenario near the one in which the rule costs most, which is often bad for the plan."""
    uncertainty = subproblem.uncertainty
    places = rule.terms[system.rows.matrix @ excess_cost(system) != 0]
    v = np.bincount(places.indices, duals[places.data.astype(np.intp) - 1], places.shape[1])
    return uncertainty.furthest(uncertainty.encoding.basis @ v / uncertainty.widths**2)


def _candidates(subproblem: Subproblem, x: Floats, level: float) -> Iterator[_Candidate]:
    """The rules worth trying, each of another size. The first is the cheapest to make.

    In some, all columns may react, each to what is near it. In the others, only the promising
    columns are used, and each may react to everything.
    """
    tuning, encoding = subproblem.tuning, subproblem.uncertainty.encoding
    whole = encoded_system(excess_cost_system(subproblem, x, level), encoding)

    def rules() -> Iterator[tuple[System, csr_array]]:
        for most in (tuning.small_rule // 3, tuning.large_rule):
            yield whole, near_pattern(whole, most)
        moving = len(np.unique(whole.shift.indices))
        for ratio in (tuning.promising_ratio, 3 * tuning.promising_ratio):
            columns = promising_columns(subproblem, ratio)
            if whole.rows.matrix.nnz * columns.mean() * moving <= tuning.large_rule:
                system = encoded_system(excess_cost_system(subproblem, x, level, columns), encoding)
                yield system, full_pattern(system)

    sizes = set()
    for system, pattern in rules():
        # The excess cost is one number for all scenarios.
        pattern = pattern_of(scaled_matrix(pattern, 1.0 - excess_cost(system)))
        if (size := rule_size(system, pattern)) <= tuning.large_rule and size not in sizes:
            sizes.add(size)
            yield _Candidate(size, system, pattern)
