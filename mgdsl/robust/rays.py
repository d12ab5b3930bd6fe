"""The rays of an unbounded master, and the scenarios that cut them off.

A robust problem is unbounded when it has a plan, and a ray of falling cost that every scenario
allows. A scenario allows a ray if the block, with all its right-hand sides and bounds set to 0, has
a recourse along it. That recession cone is a robust block like any other, so the usual separation
methods decide the question.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, numbered, recession_cone, relaxed, single_row
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Block
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.strategy import Strategy
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.conic import endless_direction
from mgdsl.solvers.engine import Engine


def unbounded_ray(engine: Engine, master: Problem, width: int) -> Floats | None:
    """A ray along which the cost falls, in the first `width` columns, or None if there is none."""
    if len(master.columns.cones):  # its ray must be told from what the tolerance on cones allows
        ray = endless_direction(master, engine.clock)
        engine.clock.check()
        return None if ray is None else ray[:width] / (np.abs(ray[:width]).max() or 1.0)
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


def closing_scenario(subproblem: Subproblem, ray: Floats, strategy: Strategy) -> Floats | None:
    """A scenario in which a plan cannot follow the ray for ever, or None if there is none."""
    block = subproblem.block
    rows = subproblem.recourse.all_rows
    receding: Block = replace(
        block,
        recourse=replace(
            recession_cone(block.recourse), integer=np.zeros(len(block.recourse), bool)
        ),
        rows=replace(recession_cone(rows), uncertain=csr_array(rows.uncertain.shape)),
        objective=None,
    )
    judge = Adversary(subproblem.engine, receding, strategy)
    failures = judge.examine(ray).failures
    if not failures:
        return None
    return subproblem.uncertainty.scenario(
        judge.uncertainty.complete(failures[0].u, everything=True)
    )
