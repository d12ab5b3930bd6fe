"""The linear systems that the separator is given, shaped by the scenarios solved so far."""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import columns_at, scaled_matrix
from mgdsl.milp.problem import Floats, Rows
from mgdsl.milp.stages import System, all_rows, at_plan, cost_sign, epigraph_column
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.solvers.engine import Engine

LARGEST_WEIGHT = 2.0**24


class Systems:
    def __init__(self, engine: Engine, recourse: Recourse) -> None:
        self._engine, self._recourse, self._block = engine, recourse, recourse.block
        self._rows, self._whole = all_rows(self._block), self._block.recourse.integer
        self._weights = np.ones(len(self._rows))
        self.patterns: dict[bytes, Floats] = {}  # values that the integer recourse has taken

    def note(self, met: Evaluation) -> None:
        """A row with dual d hides d of cost behind each unit of slack, unless it counts d times."""
        if self._whole.any():
            pattern = met.y[self._whole] + 0.0
            self.patterns[pattern.tobytes()] = pattern
        if epigraph_column(self._block) is not None:
            duals = np.maximum(np.abs(self._recourse.multipliers(met)), 1.0)
            self._weights[:-1] = np.maximum(self._weights[:-1], 2.0 ** np.floor(np.log2(duals)))

    def lack_of_resolution(self) -> Exception | None:
        """The refusal to give if a row's dual is too large for the separator to resolve."""
        if self._weights.max(initial=1.0) <= LARGEST_WEIGHT:
            return None
        row = int(np.argmax(self._weights))
        blamed = replace(self._engine, span=self._rows.locate(row)[0].span, risky=True)
        return blamed.trouble(f"the cost is too sensitive to {self._rows.name(row)}")

    def whole(self, x: Floats) -> System:
        """All the rows as they stand, the cost's among them."""
        return at_plan(self._block.recourse, self._rows, x)

    def at(self, x: Floats, level: float | None = None) -> list[System]:
        """One for each pattern, with the cost held to the level, or else to the plan's estimate."""
        block, weights, x = self._block, self._weights, x.copy()
        if level is not None and np.isfinite(level):
            x[epigraph_column(block)] = cost_sign(block) * level
        system, continuous = self.whole(x), np.flatnonzero(~self._whole)
        lower, upper = system.rows.lower * weights, system.rows.upper * weights
        if level is not None and not np.isfinite(level):
            upper[-1] = np.inf
        matrix = scaled_matrix(system.rows.matrix, weights)
        columns, shift = (
            columns_at(block.recourse, continuous),
            scaled_matrix(system.shift, weights),
        )
        rest, families = matrix[:, continuous], self._rows.families
        used = [matrix[:, self._whole] @ pattern for pattern in self.patterns.values()] or [0.0]
        return [
            System(columns, Rows(lower - each, upper - each, families, rest), shift)
            for each in used
        ]
