"""Choosing what to explain, for a model with expectations, CVaRs, uncertain prices or cones.

The search for a conflict in single scenarios needs blocks that only have a worst case, and that
have it at one of a few vertices. Most models that have more are infeasible without it too.
"""

from dataclasses import replace

from mgdsl.milp.builder import costless
from mgdsl.milp.program import Block
from mgdsl.milp.stages import epigraph_column, measures_of
from mgdsl.reformulate.ambiguity import with_epigraph
from mgdsl.reformulate.prices import priced_part
from mgdsl.robust.run import Run


def plain_run(run: Run) -> tuple[Run, list[int]] | None:
    """An infeasible run on plain blocks, and the block of `run` that each of its own is.

    It is None if the model is infeasible only because of what is not plain.
    """
    blocks = run.program.blocks
    plain = {number: own for number, block in enumerate(blocks) if (own := _plain(block))}
    if all(plain.get(number) is block for number, block in enumerate(blocks)):
        return run, list(plain)
    first = costless(run.program.first)
    program = replace(run.program, first=first, sets=(), blocks=tuple(plain.values()))
    trial = Run(program, run.options, run.engine.clock)
    status = trial.search().status
    run.engine.clock.check()
    return (trial, list(plain)) if status == "infeasible" else None


def _plain(block: Block) -> Block | None:
    """As much of a block as single scenarios can explain."""
    if len(block.uncertainty.columns.cones):
        return None
    if priced_part(block).any():
        return replace(block, objective=None)
    return with_epigraph(block, epigraph_column(block)) if measures_of(block) else block
