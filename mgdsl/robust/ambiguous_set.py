"""An uncertainty set with its ambiguity: its list of scenarios, and a distribution that it allows.

Scenarios here are points over all the set's columns, and a list of them is a sparse matrix with one
in each row. Only the `needed` columns are sure to hold their values.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.diagnostics import Note, error
from mgdsl.milp.builder import Builder, opened, placed, row_of_entries, rows_at
from mgdsl.milp.naming import entry_list
from mgdsl.milp.problem import Flags, Floats, Problem
from mgdsl.milp.program import Ambiguity, UncertaintySet, static_block
from mgdsl.milp.structure import used_columns
from mgdsl.reformulate.caps import with_caps
from mgdsl.reformulate.choices import cases, find_choice, listed_cases
from mgdsl.reformulate.probabilities import only_distribution, probabilities_on, rarity
from mgdsl.reformulate.slack import slack_problem
from mgdsl.robust.convex_terms import defining_entries, is_convex_term
from mgdsl.robust.scenario_list import list_scenarios
from mgdsl.robust.tuning import Tuning
from mgdsl.robust.uncertainty_set import EASY, PreparedSet, has_members
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.iis import minimal_subset
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import FEASIBILITY, Solution

SPARE = 8  # a list may be this many times too long before the vertices of no use are dropped


class AmbiguousSet:
    """A set that is not empty, scaled, and the columns of it that some block mentions."""

    def __init__(
        self, engine: Engine, chosen: UncertaintySet, mentioned: Flags, tuning: Tuning
    ) -> None:
        self._engine, self._tuning = replace(engine, span=chosen.span), tuning
        self.set = chosen = with_caps(chosen, mentioned)
        self.ambiguity, self.rarity = chosen.ambiguity, rarity(chosen.ambiguity, chosen.columns)
        self.averaged = used_columns(self.ambiguity.means) if self.ambiguity else mentioned & False
        self.needed = mentioned | self.averaged
        self._cases, choice = listed_cases(chosen), find_choice(chosen, self.averaged)
        self.is_complete = self._cases is not None  # its scenarios hold every column
        self.is_discrete = self.is_complete or bool(chosen.columns.integer[self.needed].all())
        self.support = csr_array((0, len(mentioned)))
        self.pieces = [chosen]  # sets whose union is this one, such as the cases of its choice
        is_short = choice and tuning.split_choices and len(choice) <= tuning.max_cases
        if choice and is_short and not (self.is_complete or choice.may_be_none):
            self.pieces = [each for each in cases(chosen, choice) if has_members(engine, each)]
            self.needed[choice.columns] = True

    @cached_property
    def _prepared(self) -> list[PreparedSet]:
        return list(map(self._prepare, self.pieces))

    @cached_property
    def _whole(self) -> PreparedSet:
        return self._prepared[0] if len(self.pieces) == 1 else self._prepare(self.set)

    def _prepare(self, chosen: UncertaintySet) -> PreparedSet:
        return PreparedSet(self._engine, static_block(chosen, self.needed), self._tuning)

    def listed(self, most: int) -> csr_array | None:
        """Every scenario, or every vertex that can matter, unless there are more than `most`."""
        found = self._list(most) if self._cases is None else self._cases
        return found if found is not None and found.shape[0] <= most else None

    def _list(self, most: int) -> csr_array | None:
        found, limits = list[csr_array](), self._tuning.longest_list
        for done, prepared in enumerate(self._prepared):
            share = (most - sum(each.shape[0] for each in found)) // (len(self._prepared) - done)
            spare = 1 if prepared.discrete else SPARE
            left = replace(limits, scenarios=min(spare * share, limits.scenarios))
            if (points := list_scenarios(self._engine, prepared, left)) is None:
                return None
            full = np.tile(prepared.narrowed.base, (len(points), 1))
            full[:, prepared.narrowed.positions] = points[:, prepared.mentioned]
            found.append(csr_array(full[self._are_tight(full)]))
        return vstack(found, format="csr")

    def _are_tight(self, points: Floats) -> Flags:
        """Flags the points at which each convex term has its true value, as far as they show it.

        Lowering a term to its true value never hurts the adversary, so the others can be left out.
        """
        rows, columns = self.set.rows, self.set.columns
        rows = rows_at(rows, np.flatnonzero(rows.flagged(is_convex_term)))
        matrix, kept = rows.matrix, np.ones(len(points), dtype=bool)
        is_term, defines = columns.flagged(is_convex_term), defining_entries(rows, columns)
        is_tight = points @ matrix.T >= rows.upper - FEASIBILITY
        is_tight |= abs(matrix) @ ~self.needed > 0
        for j in np.flatnonzero(is_term & self.needed):
            kept &= is_tight[:, row_of_entries(matrix)[defines & (matrix.indices == j)]].any(axis=1)
        return kept

    def furthest(self, direction: Floats) -> list[Floats]:
        """For each piece, a scenario that maximizes `direction @ u` in it."""
        return [
            each.narrowed.original(each.furthest(each.narrow(direction))) for each in self._prepared
        ]

    def complete(self, scenarios: csr_array) -> csr_array:
        """The scenarios with values for all the variables that results show."""
        columns = self.set.columns
        shown = columns.flagged(lambda family: family.public) & (columns.lower < columns.upper)
        if self.is_complete or not (shown & ~self.needed).any():
            return scenarios
        at = self._whole.narrowed.positions
        return csr_array(np.array([self._whole.complete(u[at]) for u in scenarios.toarray()]))

    def require_a_distribution(self, listed: csr_array | None = None) -> None:
        """Finds the `support` of one distribution that is allowed, or raises if there is none.

        `listed` holds all the scenarios, if they have been listed.
        """
        listed = self._cases if listed is None else listed
        if (found := self._support(self.ambiguity, listed)) is None:
            raise self._no_distribution(listed)
        self.support = found

    def _support(self, ambiguity: Ambiguity | None, listed: csr_array | None) -> csr_array | None:
        """Adds the scenarios that lessen the ambiguity's violation most, until that is 0."""
        if (scenarios := listed) is None:
            starts = self._point_mass(ambiguity) or self.furthest(np.zeros(len(self.needed)))
            scenarios = united(None, starts)
        while ambiguity is not None:
            allowed = probabilities_on(ambiguity, scenarios)
            problem = allowed.problem
            # For a long list this is far faster. But tiny probabilities can mislead its presolve.
            found = Solution("failed") if listed is None else self._solve(problem)
            if found.x is None:
                found = self._solve(slack_problem(problem.columns, problem.rows))
            if found.x is None or found.duals is None:
                raise self._engine.trouble("the search for a distribution has no solution")
            if found.objective <= FEASIBILITY:
                return scenarios[np.flatnonzero(found.x[: allowed.count] > 0)]
            if listed is not None:
                return None
            duals = allowed.duals(found.duals)
            direction = duals.ambiguity @ ambiguity.means
            gains = ((u, direction @ u + duals.probabilities) for u in self.furthest(direction))
            scenarios = united(scenarios, (u for u, gain in gains if gain > FEASIBILITY / 10))
            if scenarios.shape[0] == allowed.count:
                return None
        return scenarios

    def _solve(self, problem: Problem) -> Solution:
        return self._engine.accept(solve_exactly(self._engine, self._engine.open(problem), EASY))

    def _point_mass(self, ambiguity: Ambiguity | None) -> list[Floats]:
        """A scenario that may have all the probability, as the mean of a continuous set may."""
        if ambiguity is None or self.set.columns.integer.any():
            return []
        builder = Builder()
        u = builder.include(self.set.columns, self.set.rows)
        terms = (
            placed(ambiguity.means, u),
            placed(ambiguity.own, builder.include(ambiguity.columns)),
        )
        builder.add_rows(ambiguity.families, ambiguity.lower, ambiguity.upper, *terms)
        found = self._solve(builder.problem())
        return [] if found.x is None else [found.x[u]]

    def _no_distribution(self, listed: csr_array | None) -> Exception:
        ambiguity = self.ambiguity
        assert ambiguity is not None
        names = [each.name for each in ambiguity.families if each.rewrite != "convex"]

        def rows_of(kept: list[str]) -> Flags:
            return ambiguity.flagged(lambda family: family.name in kept)

        def fails(kept: list[str]) -> bool:
            off = rows_of(names) & ~rows_of(kept)
            return self._support(opened(ambiguity, off, off), listed) is None

        at = np.flatnonzero(rows_of(minimal_subset(list(dict.fromkeys(names)), fails)))
        hint = "probabilities add up to 1, and a mean lies within the set; relax one of them"
        fixed = None if listed is None else only_distribution(ambiguity, listed)
        if fixed is not None and abs(fixed.sum() - 1) > FEASIBILITY:
            hint = f"these probabilities add up to {fixed.sum():.10g}; divide each by their sum"
        return error(
            f"no probability distribution on `{self.set.name}` meets these constraints",
            self.set.span,
            hint,
            *(Note(text, family.span) for family, text in entry_list(ambiguity, at)),
        )


def united(known: csr_array | None, more: Iterable[Floats]) -> csr_array:
    """A list of scenarios, followed by those others that it does not hold."""
    distinct: dict[bytes, Floats] = {}
    for u in (*([] if known is None else known.toarray()), *more):
        distinct.setdefault((np.round(u, 12) + 0.0).tobytes(), u)
    return csr_array(np.array(list(distinct.values())))
