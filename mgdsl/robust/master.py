"""The master problem: the first stage, and what the scenarios found so far demand of it.

It is a relaxation of the robust problem, so its optimum is a lower bound. It stays loaded in the
solver, and each round only appends rows and columns.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, numbered, placed
from mgdsl.milp.problem import Floats, Problem, Rows
from mgdsl.milp.program import Block
from mgdsl.milp.stages import add_scenario
from mgdsl.reformulate.counterpart import add_counterpart
from mgdsl.robust.master_heuristic import equal_cost_plan
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import Handle, Solution, SolveParams
from mgdsl.words import plural


class Master:
    """The growing master problem. Its leading rows and columns are those of `first`."""

    def __init__(self, engine: Engine, first: Problem, tuning: Tuning) -> None:
        self.first = first
        self._engine, self._builder, self._tuning = engine, Builder.on(first), tuning
        self._handle: Handle | None = None
        self._copies: Counter[str] = Counter()
        self._held: set[tuple[str, bytes]] = set()
        self._cuts: set[bytes] = set()
        self._margin = np.zeros(len(first.columns))  # the sum of the cuts, each of unit size
        self._width = len(first.columns)
        self._last: Solution | None = None

    def __str__(self) -> str:
        size = f"{plural(self._builder.height, 'row')} and {plural(self._builder.width, 'column')}"
        return f"{size} (Benders cuts: {len(self._cuts):,}, scenario copies: {len(self._held):,})"

    @property
    def problem(self) -> Problem:
        return self._builder.problem()

    def add_counterpart(self, block: Block) -> None:
        """Adds the rows that make a block with no recourse hold in every scenario."""
        add_counterpart(self._builder, block)

    def add_scenario(self, block: Block, u: Floats) -> bool:
        """Adds a copy of the recourse for one scenario. False if that is here already."""
        if (block.name, u.tobytes()) in self._held:
            return False
        self._held.add((block.name, u.tobytes()))
        self._copies[block.name] += 1
        add_scenario(self._builder, block, u, f"scenario_{self._copies[block.name]}")
        return True

    def add_cuts(self, cuts: Rows) -> int:
        """Adds the Benders cuts that are not here already, and counts them."""
        matrix, new = cuts.matrix, []
        for i, (start, stop) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
            at, values = matrix.indices[start:stop], matrix.data[start:stop]
            size = np.abs(values).max(initial=0.0) or 1.0
            shape = np.append(values, cuts.lower[i]) / size
            key = at.astype(np.int64).tobytes() + np.round(shape, 10).tobytes()
            if key not in self._cuts:
                self._cuts.add(key)
                self._margin[at] += shape[:-1] / max(abs(shape[-1]), 1.0)
                new.append(i)
        if new:
            terms = placed(csr_array(matrix[new]), np.arange(matrix.shape[1]))
            names = numbered(f"cut_{self._builder.height}", len(new))
            self._builder.add_rows(names, cuts.lower[new], np.inf, terms)
        return len(new)

    def solve(self, params: SolveParams, heuristic: bool) -> Solution:
        """An optimal plan and a lower bound. With `heuristic`, `master_heuristic` goes first."""
        problem, last = self.problem, self._last
        if heuristic and last is not None and last.x is not None:
            x = equal_cost_plan(self._engine, problem, last.x, self._margin, self._tuning)
            if x is not None and not np.array_equal(x[: self._width], last.x[: self._width]):
                self._last = replace(last, x=x, duals=None)
                return self._last
        if self._handle is None or _has_integers(self._handle.problem) != _has_integers(problem):
            self._handle = self._engine.open(problem)
        else:
            self._handle.update(problem)
        found = solve_exactly(self._engine, self._handle, params)
        if heuristic and found.status == "optimal" and found.x is not None:
            x = equal_cost_plan(self._engine, problem, found.x, self._margin, self._tuning)
            found = found if x is None else replace(found, x=x)
        self._last = found if found.status == "optimal" else None
        return found


def _has_integers(problem: Problem) -> bool:
    return bool(problem.columns.integer.any())
