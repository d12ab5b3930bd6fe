"""An LP that has been projected out of the master, and the cuts that stand for it there.

`mgdsl.reformulate.projection` finds such LPs, in the first stage or in a block's recourse. The
master holds one variable for the cost of each piece. Whenever it underestimates those costs, the LP
is solved at its plan, and each piece gives an optimality cut.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, concatenated, diagonal, numbered, placed, rows_at
from mgdsl.milp.problem import Floats, Indices, Rows
from mgdsl.milp.stages import add_scenario, at_scenario, with_more_rows
from mgdsl.reformulate.projection import Pieces
from mgdsl.robust.benders import ZERO_DUAL, Cuts, benders_cuts, weighted_cuts
from mgdsl.robust.recourse import Evaluation, PlannedRecourse, Recourse
from mgdsl.solvers.integrality import TOLERANCE

# The costs are counted in a unit that keeps them below about this. A year's cost is the sum of
# thousands of terms, and would otherwise leave the solver no digits for its tolerance.
LARGEST_COST = 2.0**12
FAR_FLOOR = 2.0**6  # a floor that is further from 0 than this many costs says nothing of their size


class Projected:
    """One block in one scenario `u`. The builder's first columns must be the first stage.

    If the block has an epigraph variable, that bounds the sum of the pieces' costs. If not, they go
    into the objective. `plan` is any first-stage point, which shows how large they are.
    Only if it `keeps_weights` can it give the duals of its rows.
    """

    def __init__(
        self,
        builder: Builder,
        recourse: Recourse,
        pieces: Pieces,
        u: Floats,
        plan: Floats,
        tag: str,
        keeps_weights: bool = False,
    ) -> None:
        self._builder, self._recourse, self._pieces = builder, recourse, pieces
        self._u, self._tag, self._width = u, tag, len(plan)
        self._seen: set[bytes] = set()
        self._solved: tuple[PlannedRecourse, Evaluation, Cuts] | None = None
        # For each cut, its row in the master, and the rows of the LP that it combines.
        self._weights: list[tuple[int, Indices, Floats]] | None = [] if keeps_weights else None
        # Each piece's cost is one more row, whose upper bound of 0 stands for its variable.
        self._rows = with_more_rows(recourse.block.rows, "piece", pieces.costs)
        self._restored_at: int | None = None  # where its own rows begin in the master

        solved, cuts = self._solve(plan)
        size = np.abs(pieces.costs @ solved.y).max()
        lowest = np.abs(pieces.floors[np.isfinite(pieces.floors)]).max(initial=0.0)
        size = max(size, min(lowest, FAR_FLOOR * size) if size else lowest)
        self._unit = 2.0 ** np.ceil(np.log2(max(size / LARGEST_COST, 1.0)))
        count, height = len(pieces.floors), len(recourse.block.rows)
        self._costs = builder.add_columns(
            numbered(f"{tag}_cost", count), pieces.floors / self._unit
        )
        self._limit: Rows | None = None
        if len(recourse.all_rows) > height:
            self._limit = limit = rows_at(at_scenario(recourse.all_rows, u), np.array([height]))
            total = np.zeros(count, dtype=np.intp), self._costs, np.full(count, self._unit)
            first = placed(limit.matrix, np.arange(self._width))
            builder.add_rows(numbered(f"{tag}_total", 1), limit.lower, limit.upper, first, total)
        else:
            builder.add_cost(self._costs, self._unit)
        if not solved.fails:
            self._add(cuts, np.flatnonzero(np.isfinite(cuts.lower)), priced=True)

    @property
    def is_restored(self) -> bool:
        """Whether the master holds the LP itself."""
        return self._restored_at is not None

    def evaluate(self, x: Floats) -> Evaluation:
        """Solves the LP at a solution of the master."""
        return self._solve(x)[0]

    def _solve(self, x: Floats) -> tuple[Evaluation, Cuts]:
        """The LP's answer and its cuts. Most rounds leave the LP as it was, so the last is kept."""
        planned = self._recourse.at(x)
        if self._solved is None or self._solved[0] is not planned:
            solved = planned.evaluate(self._u, relaxed=False)
            cuts = benders_cuts(self._recourse, solved) if solved.fails else self._cuts(solved)
            self._solved = planned, solved, cuts
        return self._solved[1:]

    def _cuts(self, solved: Evaluation) -> Cuts:
        """A cut for each piece, without the term for its cost."""
        count, support = len(self._pieces.floors), np.flatnonzero(np.abs(solved.duals) > ZERO_DUAL)
        weights = concatenated(
            (self._pieces.of_row[support], support, solved.duals[support]),
            diagonal(len(solved.duals) + np.arange(count), -1.0),
        )
        return weighted_cuts(self._recourse, solved, self._rows, count, weights)

    def tighten(self, x: Floats, tolerance: float = TOLERANCE) -> int:
        """Adds the cuts that a solution of the master violates, and counts them."""
        if self.is_restored:
            return 0
        solved, cuts = self._solve(x)
        short = cuts.lower - cuts.matrix @ x[: self._width]
        if solved.fails:
            return self._add(cuts, np.flatnonzero(short > TOLERANCE), priced=False)
        if (limit := self._limit) is not None:
            spare = limit.upper - limit.matrix @ x[: self._width]
            if (self._pieces.costs @ solved.y).sum() <= spare[0] + tolerance:
                return 0
        least = max(tolerance / len(short), TOLERANCE * self._unit / 10)
        return self._add(cuts, np.flatnonzero(short - self._unit * x[self._costs] > least), True)

    def _add(self, cuts: Cuts, chosen: Indices, priced: bool) -> int:
        matrix, new = cuts.matrix, []
        for i in chosen.tolist():
            at = slice(matrix.indptr[i], matrix.indptr[i + 1])
            key = np.hstack(
                [priced, i, cuts.lower[i], matrix.indices[at], matrix.data[at]]
            ).tobytes()
            if key not in self._seen:
                self._seen.add(key)
                new.append(i)
        if new:
            unit = self._unit if priced else 1.0
            terms = [placed(csr_array(matrix[new] / unit), np.arange(self._width))]
            terms += [diagonal(self._costs[new])] if priced else []
            names = numbered(f"{self._tag}_cut_{self._builder.height}", len(new))
            if self._weights is not None:
                owner, rows, weights = cuts.weights
                for row, i in enumerate(new, self._builder.height):
                    self._weights.append((row, rows[owner == i], weights[owner == i] / unit))
            self._builder.add_rows(names, cuts.lower[new] / unit, np.inf, *terms)
        return len(new)

    def price(self, x: Floats) -> bool:
        """Writes the pieces' true costs into a solution of the master. False if the LP fails."""
        solved = self.evaluate(x)
        x[self._costs] = self._pieces.costs @ solved.y / self._unit
        return not solved.fails

    def duals(self, master: Floats) -> Floats:
        """The duals of the LP's rows, given those of the master's."""
        assert self._weights is not None
        duals, height = np.zeros(len(self._rows)), len(self._recourse.block.rows)
        for row, at, weights in self._weights:
            if row < len(master) and master[row]:
                np.add.at(duals, at, master[row] * weights)
        if self._restored_at is not None:
            duals[:height] += master[self._restored_at :][:height]
        return duals[:height]

    def restore(self) -> None:
        """Puts the LP's own rows and columns into the master, which then needs no more cuts."""
        block = replace(self._recourse.block, objective=None)
        self._restored_at = self._builder.height
        y = add_scenario(self._builder, block, self._u, self._tag)
        terms = placed(-self._pieces.costs, y), diagonal(self._costs, self._unit)
        self._builder.add_rows(
            numbered(f"{self._tag}_priced", len(self._costs)), 0.0, np.inf, *terms
        )
