"""Scenarios worth solving before any search: the far ends of the set.

They start the climbs, and they show the large duals for which rows must be weighted up.
"""

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import System
from mgdsl.milp.structure import row_lengths
from mgdsl.robust.uncertainty_set import PreparedSet

MAX_PROBES = 100


def far_ends(uncertainty: PreparedSet, system: System) -> list[Floats]:
    """Where each row is pressed hardest, where all are at once, and each column's two ends."""
    moving = np.flatnonzero(row_lengths(system.shift))[: 20 * MAX_PROBES]
    moved, rows = system.shift[moving].toarray(), system.rows
    pressed = np.vstack(
        [moved[np.isfinite(rows.upper[moving])], -moved[np.isfinite(rows.lower[moving])]]
    )
    units = np.eye(len(uncertainty.narrowed.positions), len(uncertainty.mentioned))
    scaled = pressed / np.abs(pressed).max(axis=1, keepdims=True, initial=0.0)
    directions = np.unique(np.vstack([scaled, units, -units]) + 0.0, axis=0)
    step = max(-(-len(directions) // MAX_PROBES), 1)
    together = [pressed.sum(axis=0), moved.sum(axis=0), -moved.sum(axis=0)]
    return [uncertainty.furthest(direction) for direction in [*together, *directions[::step]]]
