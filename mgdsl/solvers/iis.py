"""Finding an irreducible infeasible subsystem (IIS) of an LP or a MILP, by a deletion filter.

An IIS is a set of rows and bounds that cannot all hold, but can if any one of them is left out. A
deletion filter drops members for as long as what is left stays infeasible. This one drops them in
halves (Junker's QuickXplain): first entire declarations, then single entries. It needs only a
solver's verdict, so it works alike on every back end, and also where integrality is the cause.

Most trials are feasible, and often with the integer values of an earlier solution, called a
*witness*. An LP confirms a witness far sooner than branch and bound finds one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from mgdsl.milp.builder import costless, opened, relaxed
from mgdsl.milp.problem import Floats, Indices, Problem
from mgdsl.milp.structure import used_columns
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.interface import Handle, SolveParams

Member = TypeVar("Member")
MAX_WITNESSES = 12  # an infeasible trial pays for one LP for each witness that is kept
MAX_TRIAL_NODES = 2000  # so that one hard trial cannot use up the time; it then counts as feasible
_NONE = np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class IIS:
    """The positions of the rows and bounds that cannot all hold."""

    rows: Indices
    lower: Indices  # columns whose lower bound takes part
    upper: Indices
    needs_integers: bool  # the problem's LP relaxation is feasible
    minimal: bool  # False if time or nodes ran out first; the members are still infeasible


def minimal_subset(
    members: Sequence[Member], fails: Callable[[list[Member]], bool]
) -> list[Member]:
    """Returns members that fail together, but not with any one left out (QuickXplain).

    All the members together must fail, and adding members must never cure a failure. Where there is
    a choice, earlier members are preferred.
    """

    def search(kept: list[Member], candidates: list[Member], grew: bool) -> list[Member]:
        if grew and fails(kept):
            return []
        if len(candidates) <= 1:
            return candidates
        half = len(candidates) // 2
        late = search(kept + candidates[:half], candidates[half:], True)
        return search(kept + late, candidates[:half], bool(late)) + late

    return search([], list(members), True)


def find_iis(engine: Engine, problem: Problem) -> IIS:
    """Returns an IIS of the problem, which must be infeasible.

    A lower bound of 0 and the bounds of a declared binary always hold, and are never listed.
    """
    problem = costless(problem)
    oracle = _FeasibilityOracle(engine, relaxed(problem))
    needs_integers = not oracle.fails([oracle.members])
    if needs_integers:
        oracle = _FeasibilityOracle(engine, problem)
    try:
        groups = minimal_subset(oracle.declarations(), oracle.fails)
        entries = [group[i : i + 1] for group in groups for i in range(len(group))]
        oracle.smallest = np.sort(np.concatenate([_NONE, *minimal_subset(entries, oracle.fails)]))
    except Stopped:
        oracle.decided = False
    height, width = len(problem.rows), len(problem.columns)
    rows, lower, upper = np.split(oracle.smallest, np.searchsorted(oracle.smallest, oracle.starts))
    held = used_columns(problem.rows.matrix[rows]) | (problem.columns.lower > problem.columns.upper)
    lower, upper = lower - height, upper - height - width
    return IIS(rows, lower[held[lower]], upper[held[upper]], needs_integers, oracle.decided)


class _FeasibilityOracle:
    """Says whether a subset of a problem's rows and bounds is infeasible.

    The members are numbered in one sequence: the rows, the lower bounds, then the upper bounds.
    `smallest` is the smallest subset that has been found infeasible so far.
    """

    def __init__(self, engine: Engine, problem: Problem) -> None:
        self._engine, self._problem = engine, problem
        self._handle = engine.open(problem)
        self._witnesses: list[Floats] = []  # the integers of earlier solutions, the latest first
        self.decided = True  # every trial so far had a verdict
        rows, columns = problem.rows, problem.columns
        self.starts = [len(rows), len(rows) + len(columns)]
        # That a quantity is not negative, or that a choice is 0 or 1, is part of its meaning. A
        # user cannot relax it, so it is no member.
        binary = columns.flagged(lambda family: family.binary) & (columns.upper == 1)
        self._not_binary = ~binary
        # Nor is the column that is fixed at 1 in the cone of a square.
        unit = np.isin(np.arange(len(columns)), columns.cones.at[:, 1]) & (columns.lower > 0)
        self._optional = np.concatenate(
            [
                np.ones(len(rows), dtype=bool),
                np.isfinite(columns.lower) & (columns.lower != 0) & ~unit,
                np.isfinite(columns.upper) & ~binary & ~unit,
            ]
        )
        self.members = self.smallest = np.flatnonzero(self._optional)

    def declarations(self) -> list[Indices]:
        """Returns the members grouped by declaration, in the order in which to prefer them.

        Small declarations come first, and a declared bound before a linearization that has copied
        it.
        """
        rows, columns = self._problem.rows, self._problem.columns
        # Of a bilinear term's rows, those that tie it to its factor lead back to the factor's
        # bounds.
        ties = abs(rows.matrix).sign() @ self._not_binary
        ties = np.pad(ties, (0, 2 * len(columns)))
        ranked = []
        for start, named in zip([0, *self.starts], (rows, columns, columns), strict=True):
            for family, where in named.slices():
                at = start + np.arange(where.start, where.stop)
                if len(at := at[self._optional[at]]):
                    copied = (1, -ties[at].max()) if family.rewrite else (0, 0)
                    ranked.append(((copied, len(at)), at))
        return [at for _, at in sorted(ranked, key=lambda each: each[0])]

    def fails(self, groups: list[Indices]) -> bool:
        """Says whether the members in these groups are proved infeasible together."""
        chosen = np.sort(np.concatenate([_NONE, *groups]))
        on = ~self._optional
        on[chosen] = True
        no_row, no_lower, no_upper = np.split(~on, self.starts)
        rows = opened(self._problem.rows, no_row, no_row)
        columns = opened(self._problem.columns, no_lower, no_upper)
        trial = replace(self._problem, rows=rows, columns=columns)
        failed = not self._witnessed(trial) and self._infeasible(trial)
        if failed and len(chosen) < len(self.smallest):
            self.smallest = chosen
        return failed

    @cached_property
    def _linear(self) -> Handle:
        return self._engine.open(relaxed(self._problem))

    def _witnessed(self, trial: Problem) -> bool:
        """Says whether the trial is feasible with its integers fixed at one of the witnesses."""
        is_integer = trial.columns.integer
        for number, witness in enumerate(self._witnesses):
            lower, upper = trial.columns.lower.copy(), trial.columns.upper.copy()
            lower[is_integer] = upper[is_integer] = np.clip(
                witness, lower[is_integer], upper[is_integer]
            )
            columns = replace(self._linear.problem.columns, lower=lower, upper=upper)
            self._linear.update(replace(trial, columns=columns))
            if self._linear.solve().status == "optimal":
                self._witnesses.insert(0, self._witnesses.pop(number))
                return True
        return False

    def _infeasible(self, trial: Problem) -> bool:
        self._handle.update(trial)
        found = self._engine.settled(self._handle, SolveParams(nodes=MAX_TRIAL_NODES, small=True))
        is_integer = trial.columns.integer
        if found.x is not None and is_integer.any():
            self._witnesses = [np.round(found.x[is_integer]), *self._witnesses][:MAX_WITNESSES]
        self.decided &= found.x is not None or found.status != "unfinished"
        return found.status in ("infeasible", "unbounded")  # with no cost, nothing is unbounded
