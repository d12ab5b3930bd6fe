"""The plain robust program that C&CG solves, in which each risk measure has become a worst case."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Block, Program
from mgdsl.milp.stages import epigraph_column, has_prices, with_first_width, with_least_worst_case
from mgdsl.reformulate.ambiguity import measures_in_use, penalized, with_epigraph
from mgdsl.reformulate.variable_bounds import with_variable_bounds
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.measured import MeasuredBlock, Restated
from mgdsl.robust.strategy import Strategy
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.magnitudes import MAX_COEFFICIENT, has_risky_numbers, is_risky

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Posed:
    """A block as C&CG gets it, which stands for the model's block with the number `origin`."""

    adversary: Adversary
    origin: int
    is_plain: bool  # it is that block itself, and stands for none of its expectations or CVaRs


@dataclass(frozen=True)
class Formulation:
    """A first stage that begins with the model's own, its blocks, and the engine that they need."""

    first: Problem
    posed: list[Posed]
    engine: Engine


def formulate(
    engine: Engine, scaled: Program, measured: dict[int, MeasuredBlock], strategy: Strategy
) -> Formulation:
    """Restates the measures that the first stage depends on, and gives each block an adversary."""
    first, columns = scaled.first, scaled.first.columns
    used = {number: measures_in_use(first, scaled.blocks[number]) for number in measured}
    for number, measures in used.items():
        for measure in measures:  # no mean is below the least cost that the bounds allow
            block = with_epigraph(scaled.blocks[number], measure.column)
            block = penalized(block, len(columns), 1 / measure.unit)
            columns = with_least_worst_case(columns, block)
    builder, found = Builder.on(replace(first, columns=columns)), []
    for number, block in enumerate(scaled.blocks):
        if (worst := epigraph_column(block)) is not None or not used.get(number):
            found.append((Restated(with_epigraph(block, worst)), number, True))
        for measure in used.get(number, ()):
            found += [(each, number, False) for each in measured[number].restate(builder, measure)]
    if measured:
        first = builder.problem()
        found = [
            (replace(each, block=with_first_width(each.block, builder.width)), number, is_plain)
            for each, number, is_plain in found
        ]
    if any(has_prices(each.block) or not is_plain for each, _, is_plain in found):
        blocks = tuple(each.block for each, _, _ in found)
        terms = np.concatenate([first.rows.matrix.data, *map(_objective_terms, blocks)])
        if np.abs(terms).max(initial=0.0) > MAX_COEFFICIENT:
            raise replace(engine, risky=True).trouble("the weights of a risk measure are too large")
        plain = replace(scaled, first=first, blocks=blocks)
        engine = replace(
            engine, risky=engine.risky or has_risky_numbers(plain) or is_risky(terms, first.cost)
        )
    posed = [
        Posed(adversary_for(engine, each, first, strategy), number, is_plain)
        for each, number, is_plain in found
    ]
    for each in posed:
        each.adversary.subproblem.is_measure = not each.is_plain
    return Formulation(first, posed, engine)


def _objective_terms(block: Block) -> Floats:
    if (objective := block.objective) is None:
        return np.zeros(0)
    terms, prices = objective.terms, [] if objective.prices is None else [objective.prices]
    matrices = terms.first, terms.uncertain, terms.recourse, *prices
    return np.concatenate([terms.products.value, *(each.data for each in matrices)])


def adversary_for(
    engine: Engine, restated: Restated, first: Problem, strategy: Strategy
) -> Adversary:
    """The adversary of a block that has no measures, with the rows that the strategy adds to it."""
    block = restated.block
    if strategy.lift_cuts:
        block = with_variable_bounds(block, first.columns)
    adversary = Adversary(engine, block, strategy)
    adversary.subproblem.seeds += map(adversary.uncertainty.narrow, restated.seeds)
    if adversary.subproblem.has_counterpart:
        text = "block %s: it has no recourse, so its robust counterpart joins the master"
        log.info(text, block.name)
    return adversary
