"""A block with expectations or CVaRs, restated as blocks that have only a worst case.

A short list of scenarios is written out (`reformulate/written_out.py`). So is a longer one if the
ambiguity gives probability to most of it. Any other set gets the dual of its ambiguity
(`reformulate/ambiguity.py`), and C&CG finds the few scenarios that the worst distribution needs.
"""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Columns, Flags, Floats
from mgdsl.milp.program import Block, Measure, Program, UncertaintySet
from mgdsl.milp.stages import linking, measures_of, mentioned, with_first_width
from mgdsl.reformulate.ambiguity import add_dual, with_epigraph
from mgdsl.reformulate.choices import with_definitions
from mgdsl.reformulate.probabilities import (
    Probabilities,
    fixed_at,
    only_distribution,
    probabilities_on,
)
from mgdsl.reformulate.scaling import scale_set
from mgdsl.reformulate.written_out import copies_of
from mgdsl.robust.ambiguous_set import AmbiguousSet
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.engine import Engine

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
        self.block = block = with_definitions(block) if block.recourse.integer.any() else block
        self._is_discrete = bool(first.integer[linking(with_epigraph(block, None))].all())
        self.has_prices = block.objective is not None and block.objective.prices is not None
        self.set = AmbiguousSet(engine, block.uncertainty, mentioned(block), tuning)
        self.listed = self._list()  # the scenarios, if the block is to be written out over them

    def _list(self) -> csr_array | None:
        block, tuning, ambiguity = self.block, self._tuning, self.set.ambiguity
        assert block.objective is not None
        # A vertex is enough only for a cost that is convex in the scenario.
        is_continuous = (mentioned(block) & ~block.uncertainty.columns.integer).any()
        if self.has_prices or (is_continuous and block.recourse.integer.any()):
            return None
        if not tuning.write_out or ambiguity is None:
            return None
        size = block.rows.recourse.nnz + block.objective.terms.recourse.nnz + 1
        most = tuning.small_extensive_form // size
        # Cuts serve an integer plan better than a large extensive form does.
        if not (self._is_discrete and len(block.recourse)) or block.recourse.integer.any():
            likely = 2 * (min(len(ambiguity), int(self.set.averaged.sum())) + 1)
            most = max(most, min(likely, tuning.large_extensive_form // size))
        found = self.set.listed(tuning.longest_list.scenarios if tuning.extensive_form else most)
        if found is None or found.shape[0] * len(block.recourse) < tuning.projection_limits.copies:
            return found
        # Neighbours share a cut, which loses little if they are alike.
        rows, width = block.rows, found.shape[1]
        effect = rows.uncertain.sum(axis=0) + np.bincount(
            rows.products.uncertain, rows.products.value, width
        )
        return found[np.argsort(found @ effect, kind="stable")]

    @cached_property
    def _only_distribution(self) -> Floats | None:
        return None if self.listed is None else only_distribution(self.set.ambiguity, self.listed)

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
            block = copies_of(self.block, scenarios).measured(allowed, measure.column)
            return [Restated(with_first_width(block, builder.width))]
        log.info("block %s: the dual of its worst distribution joins the master", name)
        seeds, needed = list(self.set.support.toarray()), self.set.needed
        return [
            Restated(
                replace(block, uncertainty=piece), [u for u in seeds if _holds(piece, u, needed)]
            )
            for block in add_dual(builder, self.block, measure)
            for piece in self.set.pieces
        ]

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
        each.set.require_a_distribution()
    return measured


def _holds(piece: UncertaintySet, u: Floats, needed: Flags) -> bool:
    """Whether a scenario of the whole set lies in this piece of it."""
    columns = piece.columns
    return bool((u >= columns.lower)[columns.integer & needed].all())
