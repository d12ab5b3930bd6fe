"""A block's uncertainty set, checked to be non-empty and bounded, and prepared for searching."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from mgdsl.diagnostics import Note, error
from mgdsl.milp.builder import relaxed, row_of_entries
from mgdsl.milp.naming import entry_list
from mgdsl.milp.problem import Flags, Floats, Problem
from mgdsl.milp.program import Block, UncertaintySet
from mgdsl.milp.stages import mentioned
from mgdsl.milp.structure import activity, integer_bounds, row_lengths, singletons_as_bounds
from mgdsl.reformulate.choices import SetPart, independent_parts
from mgdsl.reformulate.collapsing import bounds_through_cones
from mgdsl.reformulate.encoding import Encoding, encode
from mgdsl.reformulate.narrowing import narrow
from mgdsl.reformulate.scaling import scale_set
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.iis import find_iis
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import Handle, SolveParams

EASY = SolveParams(small=True)
LOOSE = 100.0  # a scaled range this wide may stand for no limit, and would swamp the true one


def as_problem(chosen: UncertaintySet) -> Problem:
    """The set as a problem with no objective."""
    return Problem(chosen.columns, chosen.rows, np.zeros(len(chosen.columns)))


def has_members(engine: Engine, scaled: UncertaintySet) -> bool:
    """Says whether a scaled set has any scenario."""
    parts = independent_parts(scaled) if row_lengths(scaled.rows.matrix).all() else []
    if len(parts) == 1 and parts[0].cases is not None and parts[0].cases.shape[0]:
        return True
    handle = engine.open(as_problem(scaled))
    return engine.accept(solve_exactly(engine, handle, EASY)).status == "optimal"


def require_members(engine: Engine, chosen: UncertaintySet) -> None:
    """Raises, naming the constraints at fault, if the set is empty."""
    scaled = scale_set(replace(chosen, ambiguity=None))[0]
    if has_members(engine, scaled):
        return
    conflict = find_iis(engine, as_problem(scaled))
    bounds = np.union1d(conflict.lower, conflict.upper)
    notes = [
        Note(text, family.span)
        for family, text in entry_list(chosen.rows, conflict.rows)
        if not family.derived
    ]
    notes += [
        Note(f"the bounds of {text}", family.span)
        for family, text in entry_list(chosen.columns, bounds)
        if not family.derived
    ]
    integers = " in whole numbers" if conflict.needs_integers else ""
    raise error(
        f"the uncertainty set `{chosen.name}` is empty: these cannot all hold{integers}",
        chosen.span,
        "with no scenario, any plan would count as robust; relax one of them",
        *notes,
    )


class PreparedSet:
    """An uncertainty set, reduced to the variables that can vary, over which one can optimize.

    A scenario is a vector over the columns of `problem`. The `mentioned` ones are those that the
    block's rows use. The others are auxiliary: they only shape the set, and are 0 in a scenario.
    """

    def __init__(self, engine: Engine, block: Block, tuning: Tuning) -> None:
        self._engine, self._tuning = engine, tuning
        self._stated = as_problem(block.uncertainty)
        bounded = with_ranges(engine, block.uncertainty, mentioned(block))
        self.narrowed = narrow(block, bounded, tuning.presolve)
        self.block = self.narrowed.block
        self.problem = as_problem(self.block.uncertainty)
        self.mentioned: Flags = np.arange(len(self.problem.cost)) < len(self.narrowed.positions)
        self.discrete = bool(self.problem.columns.integer[self.mentioned].all())
        self._relaxation = engine.open(relaxed(self.problem))

    @cached_property
    def parts(self) -> list[SetPart]:
        """The independent parts that the block mentions. A set with cones is not taken apart."""
        parts = independent_parts(self.block.uncertainty)
        return [each for each in parts if self.mentioned[each.columns].any()]

    @cached_property
    def is_finite(self) -> bool:
        """Whether each variable of a scenario is an integer, or follows from a long choice."""
        is_known = self.problem.columns.integer | ~self.mentioned
        return self.discrete or (
            bool(self.parts)
            and all(p.cases is not None or is_known[p.columns].all() for p in self.parts)
        )

    def furthest(self, direction: Floats) -> Floats:
        """A scenario that maximizes `direction @ u`."""
        cost, engine = -direction / (np.abs(direction).max(initial=0.0) or 1.0), self._engine
        self._relaxation.set_cost(cost)
        found = engine.accept(solve_exactly(engine, self._relaxation, EASY))
        integers = None if found.x is None else found.x[self.problem.columns.integer]
        # An LP is far cheaper than a search, and for most sets its optimum is integer.
        if integers is None or (integers != np.round(integers)).any():
            self._handle.set_cost(cost)
            found = engine.accept(solve_exactly(engine, self._handle, EASY))
        if found.x is None:
            raise self._engine.trouble(f"no scenario of `{self.block.uncertainty.name}` is found")
        return self.scenario(found.x)

    @cached_property
    def _handle(self) -> Handle:
        return self._engine.open(self.problem)

    def scenario(self, point: Floats) -> Floats:
        """A solver's point in the set as a scenario: rounded, clipped, with auxiliaries at 0."""
        columns = self.problem.columns
        point = np.where(columns.integer, np.round(point), point)
        return np.where(self.mentioned, np.clip(point, columns.lower, columns.upper), 0.0) + 0.0

    def narrow(self, full: Floats) -> Floats:
        """The scenario for a point over the columns of the original set."""
        positions = self.narrowed.positions
        return np.pad(full[positions], (0, len(self.mentioned) - len(positions))) + 0.0

    @cached_property
    def corners(self) -> tuple[Floats, Floats]:
        """The points with all variables at their top and at their bottom. They may lie outside."""
        columns = self.problem.columns
        return self.scenario(columns.upper), self.scenario(columns.lower)

    @cached_property
    def widths(self) -> Floats:
        """The range of each variable of a scenario, and infinity for the auxiliary ones."""
        width = self.problem.columns.upper - self.problem.columns.lower
        return np.where(self.mentioned & (width > 0), width, np.inf)

    @cached_property
    def some_scenario(self) -> Floats:
        """One member of the set, the same on every call."""
        return self.furthest(-self.mentioned.astype(float))

    @cached_property
    def encoding(self) -> Encoding:
        """The set restated so that its products with dual variables can be made linear."""
        return encode(
            self.block.uncertainty,
            self.mentioned,
            self._minimizer,
            self._tuning.max_encoded_vertices,
        )

    def _minimizer(self, problem: Problem) -> Callable[[Floats], float]:
        handle = self._engine.open(relaxed(problem))

        def minimum(cost: Floats) -> float:
            handle.set_cost(cost)
            return self._engine.settled(handle).objective

        return minimum

    def complete(self, u: Floats, everything: bool = False) -> Floats:
        """The scenario in the original set's columns, with values for at least those shown."""
        full, columns = self.narrowed.original(u), self._stated.columns
        given = np.zeros(len(full), dtype=bool)
        given[self.narrowed.positions] = True
        for part in self._stated_parts if (self._shown & ~given).any() else ():
            if (case := part.case_at(full[part.columns], given[part.columns])) is not None:
                full[part.columns], given[part.columns] = case, True
        if not everything and not (self._shown & ~given).any():
            return full
        lower, upper = np.where(given, full, columns.lower), np.where(given, full, columns.upper)
        held = replace(self._stated, columns=replace(columns, lower=lower, upper=upper))
        found = self._engine.settled(self._engine.open(held), EASY)
        return full if found.x is None else np.where(columns.integer, np.round(found.x), found.x)

    @cached_property
    def _stated_parts(self) -> list[SetPart]:
        chosen, stated = self.block.uncertainty, self._stated
        return independent_parts(replace(chosen, columns=stated.columns, rows=stated.rows))

    @cached_property
    def _shown(self) -> Flags:
        """The columns that results show, less those that have but one value."""
        columns = singletons_as_bounds(self._stated).columns
        return columns.flagged(lambda family: family.public) & (columns.lower < columns.upper)


def _with_forced_values(problem: Problem) -> Problem:
    """Fixes the columns that a row leaves no choice, as a budget of 0 does."""
    rows, columns = problem.rows, problem.columns
    least, most = activity(rows.matrix, columns.lower, columns.upper)
    # 1 where a row can only be met at its least activity, and -1 where only at its greatest.
    forced = (1.0 * (least == rows.upper) - (most == rows.lower))[row_of_entries(rows.matrix)]
    pushed, at = forced * rows.matrix.data, rows.matrix.indices
    lower, upper = columns.lower.copy(), columns.upper.copy()
    upper[at[pushed > 0]], lower[at[pushed < 0]] = lower[at[pushed > 0]], upper[at[pushed < 0]]
    return replace(problem, columns=replace(columns, lower=lower, upper=np.maximum(lower, upper)))


def with_ranges(engine: Engine, chosen: UncertaintySet, needed: Flags) -> Problem:
    """The set with a true range for each column in use, as far as its rows imply one."""
    problem = _with_forced_values(singletons_as_bounds(as_problem(chosen)))
    columns = problem.columns
    if len(columns.cones):  # which make each solve costly
        lower, upper = bounds_through_cones(problem.rows, columns)
        lower, upper = np.where(needed, [lower, upper], [columns.lower, columns.upper])
        problem = replace(problem, columns=(columns := replace(columns, lower=lower, upper=upper)))
    continuous = (needed & ~columns.integer).any() and not len(columns.cones)
    loose = np.flatnonzero((columns.upper - columns.lower > LOOSE) & (needed | continuous))
    if len(loose) == 0:
        return problem
    ends = np.array([columns.lower, columns.upper])
    for part in independent_parts(replace(chosen, columns=columns, rows=problem.rows)):
        if part.cases is not None and part.cases.shape[0]:
            ends[:, part.columns] = (
                part.cases.min(axis=0).toarray(),
                part.cases.max(axis=0).toarray(),
            )
            loose = np.setdiff1d(loose, part.columns)
    handle = engine.open(relaxed(problem))
    for j, side in product(loose.tolist(), (0, 1)):
        cost = np.zeros(len(columns))
        cost[j] = -1.0 if side else 1.0
        handle.set_cost(cost)
        found = engine.settled(handle, SolveParams(outer=True))
        if found.x is not None:
            ends[side, j] = found.x[j]
        elif needed[j]:
            raise error(
                f"the uncertainty set `{chosen.name}` is unbounded: nothing limits "
                f"{columns.name(j)} from {'above' if side else 'below'}",
                columns.locate(j)[0].span or chosen.span,
                "give it bounds, or a constraint that implies them",
            )
    lower, upper = integer_bounds(ends[0], np.maximum(ends[0], ends[1]), columns.integer)
    return replace(problem, columns=replace(columns, lower=lower, upper=upper))
