"""Directions in which a master is unbounded, and whether some scenario closes them.

A robust problem is unbounded when it has a plan, and a direction of falling cost that every
scenario allows. A scenario allows a direction if the block, with all its sides and bounds set to 0,
has a recourse there. That is a robust block like any other.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, numbered, recession_cone, relaxed, single_row
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Block
from mgdsl.milp.stages import all_rows
from mgdsl.robust.adversary import Adversary
from mgdsl.solvers.engine import Engine


def unbounded_ray(engine: Engine, master: Problem, width: int) -> Floats | None:
    """In the first `width` columns, which are the first stage."""
    cone = Problem(
        recession_cone(relaxed(master).columns), recession_cone(master.rows), master.cost
    )
    lower, upper = cone.columns.lower.copy(), cone.columns.upper.copy()
    lower[:width], upper[:width] = np.maximum(lower[:width], -1), np.minimum(upper[:width], 1)
    boxed = replace(cone, columns=replace(cone.columns, lower=lower, upper=upper))
    # A steep direction gains next to nothing within the box, so it is asked for a gain of 1.
    steep = Builder.on(cone)
    steep.add_rows(numbered("gain", 1), -1.0, np.inf, single_row(np.arange(steep.width), cone.cost))
    for problem, least in ((boxed, 1e-9), (steep.problem(), 0.5)):
        found = engine.settled(engine.open(problem))
        if found.x is not None and found.objective < -least and np.abs(found.x).max() > 0.5:
            return found.x[:width]
    return None


def closing_scenario(adversary: Adversary, direction: Floats, method: str) -> Floats | None:
    """A scenario in which a plan cannot move that way for ever."""
    block = adversary.block
    rows = all_rows(block)
    receding: Block = replace(
        block,
        recourse=replace(
            recession_cone(block.recourse), integer=np.zeros(len(block.recourse), bool)
        ),
        rows=replace(recession_cone(rows), uncertain=csr_array(rows.uncertain.shape)),
        objective=None,
    )
    judge = Adversary(adversary.engine, receding, method)
    failures = judge.examine(direction).failures
    if not failures:
        return None
    return adversary.uncertainty.scenario(
        judge.uncertainty.complete(failures[0].u, everything=True)
    )
