"""Many scenarios of a small recourse, solved side by side as one LP.

A small LP takes less time to solve than to hand to the solver, and this shares that cost. Each
answer is also kept under its right-hand side. Where a plan only switches scenarios off, as a
defence does, the next plan meets mostly the same right-hand sides again.
"""

from hashlib import blake2b

import numpy as np
from scipy.sparse import block_diag

from mgdsl.milp.problem import Floats
from mgdsl.robust.recourse import Recourse
from mgdsl.robust.recourse_lp import Box, RecourseLp, RecourseRows
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE

SIZE = 8  # scenarios in one LP; with more, the time for each falls no further
MAX_KEPT = 1_000_000  # answers, which then take about 150 MB


class Batch:
    """Finds a recourse in each of many scenarios of one block, whose recourse must be linear."""

    def __init__(self, engine: Engine, recourse: Recourse) -> None:
        self._recourse, block, rows = recourse, recourse.block, recourse.rows
        matrix = block_diag([rows.matrix] * SIZE, format="csr")
        copies = RecourseRows(matrix, np.tile(rows.cost, SIZE), np.tile(rows.is_single, SIZE))
        below, above = (np.tile(np.isfinite(s), SIZE) for s in (block.rows.lower, block.rows.upper))
        self._lp = RecourseLp(engine, copies, np.zeros(matrix.shape[1], bool), (below, above))
        self._own = Box.of(np.tile(block.recourse.lower, SIZE), np.tile(block.recourse.upper, SIZE))
        self._kept: dict[bytes, float] = {}

    def costs(self, x: Floats, scenarios: Floats) -> Floats:
        """The cost of some recourse in each scenario, nearly always the least. inf if it fails."""
        block, planned = self._recourse.block, self._recourse.at(x)
        shifts = (block.rows.first @ x)[None] + scenarios @ planned.system.shift.T + 0.0
        keys = [blake2b(each.tobytes(), digest_size=16).digest() for each in shifts]
        if len(self._kept) > MAX_KEPT:
            self._kept.clear()
        new = list({key: i for i, key in enumerate(keys) if key not in self._kept}.values())
        # Each copy takes a run of neighbours, so that it starts from a similar scenario's basis.
        for at in np.resize(new, (SIZE, -(-len(new) // SIZE))).T.astype(np.intp):
            self._kept.update(zip((keys[i] for i in at), self._solved(shifts[at]), strict=True))
        own = np.array([self._kept[key] for key in keys])
        return own + scenarios @ planned.cost_shift + planned.plan_cost

    def _solved(self, shifts: Floats) -> list[float]:
        rows = self._recourse.block.rows
        found = self._lp.solve(
            self._own, (rows.lower - shifts).ravel(), (rows.upper - shifts).ravel()
        )
        fails = np.abs(found.residual).reshape(SIZE, -1).sum(axis=1) > TOLERANCE
        return np.where(fails, np.inf, found.y.reshape(SIZE, -1) @ self._recourse.cost).tolist()
