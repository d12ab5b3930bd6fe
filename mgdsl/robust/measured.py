"""A block with expectations or CVaRs, restated as blocks that have only a worst case.

A short list of scenarios is written out (`reformulate/written_out.py`). So is a longer one if the
ambiguity gives probability to most of it. Any other set gets the dual of its ambiguity
(`reformulate/ambiguity.py`), and C&CG finds the few scenarios that the worst distribution needs.
"""

import logging
import sys
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Columns, Flags, Floats
from mgdsl.milp.program import Block, Measure, Program, UncertaintySet
from mgdsl.milp.stages import has_prices, in_rows, linking, measures_of, mentioned
from mgdsl.reformulate.ambiguity import add_dual, penalized, with_epigraph
from mgdsl.reformulate.choices import with_definitions
from mgdsl.reformulate.prices import obstacle
from mgdsl.reformulate.probabilities import (
    Probabilities,
    fixed_at,
    only_distribution,
    probabilities_on,
)
from mgdsl.reformulate.scaling import scale_set
from mgdsl.reformulate.written_out import Copies, copies_of
from mgdsl.robust.ambiguous_set import AmbiguousSet
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE
from mgdsl.solvers.magnitudes import MIN_COEFFICIENT

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Restated:
    """A block with no measures, and scenarios that keep its epigraph variable bounded."""

    block: Block
    seeds: list[Floats] = field(default_factory=list)


class MeasuredBlock:
    """A scaled block that has measures. `first` holds the first-stage columns."""

    def __init__(self, engine: Engine, block: Block, first: Columns, tuning: Tuning) -> None:
        self.engine, self._tuning = replace(engine, span=block.span), tuning
        is_restated = block.recourse.integer.any() and not has_prices(block)
        self.block = block = with_definitions(block) if is_restated else block
        self._is_discrete = bool(first.integer[linking(with_epigraph(block, None))].all())
        # Prices that take listed values are costs like any other once they are written out.
        self._must_be_listed = has_prices(block) and obstacle(block) is not None
        self.set = AmbiguousSet(engine, block.uncertainty, mentioned(block), tuning)
        found = self.set.listed(most) if (most := self._longest_list()) else None
        # The scenarios, if the block is to be written out over them.
        self.listed = None if found is None else self._sorted(found)

    def _longest_list(self) -> int:
        """How many scenarios may be written out, which is 0 where that would not be exact."""
        block, tuning, ambiguity = self.block, self._tuning, self.set.ambiguity
        assert block.objective is not None
        if self._must_be_listed:
            return sys.maxsize
        # A vertex is enough only for a cost that is convex in the scenario.
        is_continuous = (in_rows(block) & ~block.uncertainty.columns.integer).any()
        if has_prices(block) or (is_continuous and block.recourse.integer.any()):
            return 0
        if not tuning.write_out or ambiguity is None:
            return 0
        if tuning.extensive_form:
            return tuning.longest_list.scenarios
        size = block.rows.recourse.nnz + block.objective.terms.recourse.nnz + 1
        # Cuts serve an integer plan better than a large extensive form does.
        prefers_cuts = (
            self._is_discrete and len(block.recourse) and not block.recourse.integer.any()
        )
        likely = 0 if prefers_cuts else 2 * (min(len(ambiguity), int(self.set.averaged.sum())) + 1)
        return max(
            tuning.small_extensive_form // size, min(likely, tuning.large_extensive_form // size)
        )

    def _sorted(self, scenarios: csr_array) -> csr_array:
        """A long list with like scenarios side by side, since neighbours share a cut."""
        rows, (count, width) = self.block.rows, scenarios.shape
        if count * len(self.block.recourse) < self._tuning.projection_limits.copies:
            return scenarios
        effect = np.bincount(rows.products.uncertain, rows.products.value, width)
        return scenarios[
            np.argsort(scenarios @ (effect + rows.uncertain.sum(axis=0)), kind="stable")
        ]

    @cached_property
    def _only_distribution(self) -> Floats | None:
        found = None if self.listed is None else only_distribution(self.set.ambiguity, self.listed)
        return None if found is None else found / found.sum()

    def probabilities(self, scenarios: csr_array, level: float) -> Probabilities:
        """The LP of the distributions on these scenarios, which are all if the block is listed."""
        if self._only_distribution is not None:
            return fixed_at(self._only_distribution, level)
        return probabilities_on(self.set.ambiguity, scenarios, level)

    def restate(self, builder: Builder, measure: Measure) -> list[Restated]:
        """The blocks that stand for a measure. What they need is added to the first stage."""
        scenarios, name = self.listed, self.block.name
        if scenarios is not None:
            log.info("block %s: its %d scenarios are written out", name, scenarios.shape[0])
            allowed = self.probabilities(scenarios, measure.level)
            copies = copies_of(self.block, scenarios)
            if allowed.fixed is not None:
                self._require_visible(copies, allowed.fixed / measure.unit)
            block = copies.measured(allowed, measure.column)
            return [Restated(penalized(block, builder.width, 1 / measure.unit))]
        log.info("block %s: the dual of its worst distribution joins the master", name)
        seeds, needed = list(self.set.support.toarray()), self.set.needed
        return [
            Restated(
                replace(block, uncertainty=piece), [u for u in seeds if _holds(piece, u, needed)]
            )
            for block in add_dual(builder, self.block, measure)
            for piece in self.set.pieces
        ]

    def _require_visible(self, copies: Copies, weights: Floats) -> None:
        """Refuses a weight that a solver would drop, if its scenario is large enough to matter."""
        rows = copies.rows
        sides = np.nan_to_num([rows.lower, rows.upper], posinf=0.0, neginf=0.0)
        sizes = np.abs(sides).max(axis=0) + abs(rows.first).sum(axis=1)
        sizes = sizes.reshape(len(weights), -1).max(axis=1, initial=1.0)
        if ((weights < MIN_COEFFICIENT) & (weights * sizes > TOLERANCE)).any():
            reason = "a scenario is too unlikely for a solver, yet too costly to leave out"
            raise replace(self.engine, risky=True).trouble(reason)

    def method(self, inner: str) -> str:
        """How the measures were solved, given how a block that stands for one was."""
        if self.listed is not None:
            noun = "scenarios" if self.set.is_discrete else "vertices"
            return f"all {self.listed.shape[0]:,} {noun}, written out with their probabilities"
        if self.set.ambiguity is None:
            return inner
        count = len(self.set.pieces)
        cases = f", in {count:,} cases" if count > 1 else ""
        return f"the dual of the worst distribution{cases}; {inner}"


def measured_blocks(engine: Engine, scaled: Program, tuning: Tuning) -> dict[int, MeasuredBlock]:
    """The blocks that have measures, by number. Raises if some set allows no distribution."""
    measured = {
        number: MeasuredBlock(engine, block, scaled.first.columns, tuning)
        for number, block in enumerate(scaled.blocks)
        if measures_of(block)
    }
    checked = {each.block.uncertainty.name for each in measured.values()}
    for chosen in scaled.sets:
        if chosen.ambiguity and chosen.name not in checked:
            none = np.zeros(len(chosen.columns), dtype=bool)
            AmbiguousSet(engine, scale_set(chosen)[0], none, tuning).require_a_distribution()
    for each in measured.values():
        each.set.require_a_distribution(each.listed)
    return measured


def _holds(piece: UncertaintySet, u: Floats, needed: Flags) -> bool:
    """Whether a scenario of the whole set lies in this piece of it."""
    columns = piece.columns
    return bool((u >= columns.lower)[columns.integer & needed].all())
