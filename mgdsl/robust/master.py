"""The master problem: the first stage, and what the scenarios found so far demand of it.

It is a relaxation of the robust problem, so its optimum is a lower bound. Each round only appends
rows and columns, so it stays loaded in the solver unless it has shared sums. Large LPs within it
may be projected out, and are then present only as cuts (`projected`).
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import Builder, concatenated, numbered, relaxed
from mgdsl.milp.problem import Floats, Problem, Rows
from mgdsl.milp.program import Block
from mgdsl.milp.stages import add_scenario, linking, with_least_worst_case
from mgdsl.milp.structure import middle, row_lengths
from mgdsl.reformulate.counterpart import add_counterpart
from mgdsl.reformulate.projection import FirstStagePart, Pieces, find_hubs, split_first_stage
from mgdsl.reformulate.shared_sums import with_shared_sums
from mgdsl.robust.convex_terms import is_convex_term, with_true_terms
from mgdsl.robust.cut_pool import Cut, CutPool
from mgdsl.robust.hub_search import Fixed, HubSearch
from mgdsl.robust.in_out import InOut
from mgdsl.robust.projected import Projected
from mgdsl.robust.recourse import Recourse
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.crossover import has_long_rows, lead_near_the_optimum
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly
from mgdsl.solvers.interface import Handle, Solution, SolveParams
from mgdsl.words import plural


class Master:
    """The growing master problem. Its leading columns are those of `first`."""

    def __init__(
        self, engine: Engine, first: Problem, blocks: Sequence[Block], tuning: Tuning
    ) -> None:
        self.first, self._engine, self._tuning = first, engine, tuning
        self._width = len(first.columns)
        linked = np.zeros(self._width, dtype=bool)
        for block in blocks:
            linked |= linking(block) | linking(block, objective=True)
            if tuning.benders_cuts and len(block.recourse):
                first = replace(first, columns=with_least_worst_case(first.columns, block))
        self._links_terms = bool((linked & first.columns.flagged(is_convex_term)).any())
        self.columns = first.columns  # with the bounds that the blocks imply
        parts: list[FirstStagePart] = []
        # With a long row, the LP that hubs leave would be as slow as the whole.
        self._hubs = find_hubs(first, tuning.projection_limits) & tuning.projection
        self._is_led = bool(self._hubs.any()) and has_long_rows(first)
        if tuning.projection and not self._is_led:
            first, parts = split_first_stage(first, linked, tuning.projection_limits)
        self._builder, self._own_rows = Builder.on(first), len(first.rows)
        # Only a model whose blocks need no rounds has duals in its result.
        has_rounds = any(len(block.recourse) for block in blocks)
        self._has_duals = not (has_rounds or first.columns.integer.any())
        self._parts = [(part, self._project(part, number)) for number, part in enumerate(parts, 1)]
        self._projected = [projected for _, projected in self._parts]
        self._hub_search: HubSearch | None = None
        if any(part.has_hubs for part in parts):
            in_out = InOut(self._projected.copy(), first.cost)
            steps = (lambda: self.problem), self._solve_relaxation, self._search
            integer = np.flatnonzero(first.columns.integer)
            self._hub_search = HubSearch(in_out, integer, has_rounds, *steps)
        self._pool = CutPool(first.columns, linked, tuning.strengthen_cuts)
        self._cut_rows: list[int] = []  # where each cut of the pool stands
        self._has_copies = False
        self._copies: Counter[str] = Counter()
        self._held: set[tuple[int, bytes]] = set()
        self._handle: Handle | None = None
        self._relaxation: Handle | None = None

    def _project(self, part: FirstStagePart, number: int) -> Projected:
        recourse = Recourse(self._engine, part.block, reduces=not part.has_hubs)
        # A hub's upper bound may only mean "no limit", so the middle of its range says nothing.
        columns = self.columns
        start = np.clip(0.0, columns.lower, columns.upper) if part.has_hubs else middle(columns)
        u, tag = np.zeros(0), f"part_{number}"
        return Projected(self._builder, recourse, part.pieces, u, start, tag, self._has_duals)

    def __str__(self) -> str:
        size = f"{plural(self._builder.height, 'row')} and {plural(self._builder.width, 'column')}"
        return f"{size} (Benders cuts: {len(self._pool):,}, scenario copies: {len(self._held):,})"

    @property
    def height(self) -> int:
        """The number of rows, which grows with whatever the master learns."""
        return self._builder.height

    @property
    def was_rough(self) -> bool:
        """Whether the last solution has a wider gap than was asked for."""
        return self._hub_search is not None and self._hub_search.was_rough

    @property
    def problem(self) -> Problem:
        problem = self._builder.problem()
        problem.rows.lower[np.array(self._cut_rows, dtype=np.intp)[~self._pool.alive]] = -np.inf
        return problem

    def add_counterpart(self, block: Block) -> None:
        """Adds the rows that make a block with no recourse hold in every scenario."""
        add_counterpart(self._builder, block)

    def add_scenario(self, block: Block, u: Floats) -> bool:
        """Adds a copy of the recourse for one scenario. False if that is here already."""
        if tag := self._new_tag(block, u):
            add_scenario(self._builder, block, u, tag)
            self._has_copies = True
        return bool(tag)

    def add_projected(self, recourse: Recourse, pieces: Pieces, u: Floats, x: Floats) -> bool:
        """Does what `add_scenario` does, with the copy projected out."""
        if tag := self._new_tag(recourse.block, u):
            self._projected.append(Projected(self._builder, recourse, pieces, u, x, tag))
        return bool(tag)

    def _new_tag(self, block: Block, u: Floats) -> str | None:
        # Several blocks may have one name, if they stand for the measures of one.
        if (id(block), u.tobytes()) in self._held:
            return None
        self._held.add((id(block), u.tobytes()))
        self._copies[block.name] += 1
        return f"scenario_{self._copies[block.name]}"

    def add_cuts(self, cuts: Rows) -> None:
        """Adds the Benders cuts that say something new."""
        matrix, new = cuts.matrix, []
        for i in np.flatnonzero(np.isfinite(cuts.lower)).tolist():
            at = slice(matrix.indptr[i], matrix.indptr[i + 1])
            if cut := self._pool.admit(Cut(matrix.indices[at], matrix.data[at], cuts.lower[i])):
                new.append(cut)
        if new:
            terms = [(np.full(len(c.values), i), c.columns, c.values) for i, c in enumerate(new)]
            names, floors = numbered(f"cut_{self.height}", len(new)), [cut.floor for cut in new]
            self._cut_rows += range(self.height, self.height + len(new))
            self._builder.add_rows(names, floors, np.inf, concatenated(*terms))

    def solve(self, params: SolveParams) -> Solution:
        """A solution and a lower bound. One that reaches the target of `params` is optimal.

        With hubs, the gap of an early round may be wider than `params` allows: see `was_rough`.
        """
        found = self._hub_search.solve(params) if self._hub_search else None
        if found is None and self._hub_search:
            self.restore_projected()
        if found is None:
            self._tighten_relaxation(params.gap)
            found = self._search(params)
        if found.duals is None or not self._parts:
            return found
        return replace(found, duals=self._first_stage_duals(found.duals))

    def _first_stage_duals(self, duals: Floats) -> Floats | None:
        if not self._has_duals:
            return None
        found, is_kept = np.zeros(len(self.first.rows)), np.ones(len(self.first.rows), dtype=bool)
        for part, projected in self._parts:
            found[part.rows], is_kept[part.rows] = projected.duals(duals), False
        found[is_kept] = duals[: self._own_rows]
        return found

    def _search(self, params: SolveParams) -> Solution:
        """Solves the master with the cuts that it has."""
        problem = self._summed()
        if len(problem.columns) > self._builder.width:
            handle, self._handle = self._engine.open(problem), None
        elif self._relaxation and not problem.columns.integer.any():
            handle = self._relaxation = self._loaded(self._relaxation, problem)  # which is warm
        else:
            handle = self._handle = self._loaded(self._handle, problem)
        # A master that is solved round after round is faster without the solver's costly features.
        recurs = self._held or len(self._pool) or self._projected
        if self._tuning.master_hints and recurs and problem.columns.integer.any():
            params = replace(params, small=True, rounding=self._has_copies)
        if self._is_led and has_long_rows(problem):
            hubs = np.pad(self._hubs, (0, len(problem.columns) - self._width))
            params = replace(params, small=lead_near_the_optimum(handle, hubs))
        found = solve_exactly(self._engine, handle, params)
        if found.status == "unfinished":
            # A solution that reached the target may miss it once its integers are rounded.
            if found.objective > params.target:
                return self._search(replace(params, target=-np.inf))
            found = replace(found, status="optimal")
        return found if found.x is None else replace(found, x=found.x[: self._builder.width])

    def _summed(self) -> Problem:
        """The problem as branch and bound gets it, with a column for each sum that cuts share."""
        problem, is_cut = self.problem, np.zeros(self.height, dtype=bool)
        is_cut[np.array(self._cut_rows, dtype=np.intp)[self._pool.alive]] = True
        entries = row_lengths(problem.rows.matrix)[is_cut].sum()
        if self._tuning.shared_sums and entries >= self._tuning.min_sum_nonzeros:
            return with_shared_sums(problem, is_cut)
        return problem

    def _loaded(self, handle: Handle | None, problem: Problem) -> Handle:
        if handle is None or handle.problem.columns.integer.any() != problem.columns.integer.any():
            return self._engine.open(problem)
        handle.update(problem)
        return handle

    def _solve_relaxation(self, fixed: Fixed) -> tuple[Handle, Solution]:
        """Solves the LP relaxation, with some columns held at values if those are given."""
        problem = relaxed(self.problem)
        if fixed is not None:
            problem.columns.lower[fixed[0]] = problem.columns.upper[fixed[0]] = fixed[1]
        self._relaxation = self._loaded(self._relaxation, problem)
        return self._relaxation, solve_exactly(self._engine, self._relaxation, SolveParams())

    def _tighten_relaxation(self, gap: float, fixed: Fixed = None) -> None:
        """Cuts the projected LPs at the optima of the LP relaxation, which are cheap to find."""
        projected = [each for each in self._projected if not each.is_restored]
        for _ in range(self._tuning.max_relaxed_rounds if projected else 0):
            _, found = self._solve_relaxation(fixed)
            if found.status != "optimal" or found.x is None:
                return
            tolerance = max(gap * abs(found.objective) / len(projected), TOLERANCE)
            if not sum(each.tighten(found.x, tolerance) for each in projected):
                return

    def plan(self, x: Floats) -> Floats | None:
        """The first-stage plan of a solution, with the projected LPs solved and cut at it.

        It is None if one of the first stage's has no solution, and the master then knows that.
        """
        added = sum(each.tighten(x) for each in self._projected)
        plan = x[: self._width].copy()
        for part, projected in self._parts:
            if (solved := projected.evaluate(x)).fails:
                if not (added or self.restore_projected()):
                    raise self._engine.trouble("the first stage has a solution only in part")
                return None
            plan[part.columns] = solved.y
        return with_true_terms(self._engine, self.first, plan) if self._links_terms else plan

    def plan_with_integers(self, x: Floats, gap: float) -> tuple[Floats, float] | None:
        """The best plan that has the integers of `x`, and its cost. One warm LP finds it."""
        integer = self.first.columns.integer
        fixed = np.flatnonzero(integer), x[integer]
        self._tighten_relaxation(gap, fixed)
        _, found = self._solve_relaxation(fixed)
        plan = None if found.x is None or found.status != "optimal" else self.plan(found.x)
        return None if plan is None else (plan, found.objective)

    def restore_projected(self) -> bool:
        """Puts back the projected LPs, for when cuts have stalled. False if there are none."""
        projected = [each for each in self._projected if not each.is_restored]
        for each in projected:
            each.restore()
        self._hub_search = None
        return bool(projected)
