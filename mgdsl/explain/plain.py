"""Choosing what to explain, for a model with expectations, CVaRs or uncertain prices.

The search for a conflict needs a program in which each block only has a worst case. Most such
models are infeasible whatever their measures are, and those are then left out.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import costless, scaled_matrix
from mgdsl.milp.stages import epigraph_column
from mgdsl.reformulate.ambiguity import dualized, with_epigraph
from mgdsl.reformulate.prices import priced_part
from mgdsl.robust.run import Run

MAX_NAMED = 12  # a conflict that needs a longer list of scenarios says more without their rows


def plain_run(run: Run) -> tuple[Run, list[int]]:
    """An infeasible run on a plain program, and the block of `run` that each of its own is."""
    program = replace(run.program, first=costless(run.program.first))
    if not (run.measured or any(priced_part(block).any() for block in program.blocks)):
        return run, list(range(len(program.blocks)))
    unmeasured = tuple(with_epigraph(block, epigraph_column(block)) for block in program.blocks)
    lists = {
        number: scaled_matrix(listed, np.ones(listed.shape[0]), run.scaled.blocks[number].uncertain)
        for number, each in run.measured.items()
        if (listed := each.listed) is not None and listed.shape[0] > MAX_NAMED
    }
    for plain, origins in (dualized(replace(program, blocks=unmeasured)), dualized(program, lists)):
        trial = Run(plain, run.options, run.engine.clock)
        status = trial.search().status
        run.engine.clock.check()
        if status == "infeasible":
            return trial, origins
    raise run.engine.trouble("the model is infeasible, yet its dual form is not")
