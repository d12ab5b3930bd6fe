"""The scenarios to solve before any search, among them the far ends of the set.

They are the starts of the local search. They also give the level-set method its first level and the
large duals by which it weights its rows, and the nested method its first pattern.
"""

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import System
from mgdsl.milp.structure import row_lengths
from mgdsl.robust.separation.systems import stated_system
from mgdsl.robust.subproblem import Subproblem
from mgdsl.robust.uncertainty_set import PreparedSet

MAX_PROBES = 100  # not a setting, because the accuracy of a worst-case cost rests on the probes


def starting_scenarios(subproblem: Subproblem, x: Floats) -> list[Floats]:
    """One scenario for each plan, and the far ends the first time, if the block needs them."""
    if not (subproblem.has_cost or subproblem.has_integer_recourse):
        return []
    scenarios = [subproblem.uncertainty.some_scenario]
    if subproblem.needs_probes:
        scenarios += _far_ends(subproblem.uncertainty, stated_system(subproblem, x))
        subproblem.needs_probes = False
    return scenarios


def _far_ends(uncertainty: PreparedSet, system: System) -> list[Floats]:
    """The scenarios that tighten each row most, or all at once, and each variable's two ends."""
    moving = np.flatnonzero(row_lengths(system.shift))[: 20 * MAX_PROBES]
    moved, rows = system.shift[moving].toarray(), system.rows
    tightening = np.vstack(
        [moved[np.isfinite(rows.upper[moving])], -moved[np.isfinite(rows.lower[moving])]]
    )
    units = np.eye(len(uncertainty.narrowed.positions), len(uncertainty.mentioned))
    scaled = tightening / np.abs(tightening).max(axis=1, keepdims=True, initial=0.0)
    directions = np.unique(np.vstack([scaled, units, -units]) + 0.0, axis=0)
    step = max(-(-len(directions) // MAX_PROBES), 1)
    together = [tightening.sum(axis=0), moved.sum(axis=0), -moved.sum(axis=0)]
    return [uncertainty.furthest(direction) for direction in [*together, *directions[::step]]]
