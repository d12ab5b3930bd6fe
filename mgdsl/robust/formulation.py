"""The plain robust program that C&CG solves, in which each risk measure has become a worst case."""

import logging
from dataclasses import dataclass, replace

from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Problem
from mgdsl.milp.program import Program
from mgdsl.milp.stages import epigraph_column, with_first_width, with_least_worst_case
from mgdsl.reformulate.ambiguity import measures_in_use, with_epigraph
from mgdsl.reformulate.prices import without_prices
from mgdsl.reformulate.variable_bounds import with_variable_bounds
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.measured import MeasuredBlock, Restated
from mgdsl.robust.strategy import Strategy
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.magnitudes import has_risky_numbers, require_solvable_numbers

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
    if any(
        not is_plain or each.block is not without_prices(each.block) for each, _, is_plain in found
    ):
        blocks = tuple(without_prices(each.block) for each, _, _ in found)
        require_solvable_numbers(plain := replace(scaled, first=first, blocks=blocks))
        engine = replace(engine, risky=engine.risky or has_risky_numbers(plain))
    posed = [
        Posed(adversary_for(engine, each, first, strategy), number, is_plain)
        for each, number, is_plain in found
    ]
    for each in posed:
        each.adversary.subproblem.is_measure = not each.is_plain
    return Formulation(first, posed, engine)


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
