"""Finds how far an island's load could grow before it fails in an outage."""

import numpy as np

from mgdsl.power.checks.study.dispatch import Dispatch, ridden
from mgdsl.power.checks.study.island_lp import IslandLp
from mgdsl.solvers.engine import Engine

MOST = 100.0  # a larger factor is given as this
HALVINGS = 10


def largest_load(engine: Engine, dispatch: Dispatch) -> float:
    """Returns the largest factor on every load with which the island still rides its outage.

    It is below 1 if the island fails. Where a line or a voltage sets it, it is found by bisection.
    """
    island, hours = dispatch.island, dispatch.hours
    load = (1 + island.feeder.margin) * hours.load.sum(axis=0)
    lp = IslandLp(island, len(load), 0.0)
    lp.add_outage(hours.with_load(0.0))
    factor = lp.columns((1,), MOST)
    lp.cost(factor, -1)
    # With no load of its own, what the program has too much of is the load that it serves.
    for (lacking, spare), need in ((lp.short[:2], load.real), (lp.short[2:], load.imag)):
        lp.rows(0, 0, (lacking, 1), (spare, -1), (np.repeat(factor, len(load)), need))
    low, high = 0.0, -engine.settled(engine.open(lp.builder.problem())).objective
    if ridden(engine, island, hours.with_load(high)).met:
        return high + 0.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_met = ridden(engine, island, hours.with_load(middle)).met
        low, high = (middle, high) if is_met else (low, middle)
    return low
