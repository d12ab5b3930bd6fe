"""A conflict in which each robust block counts as a whole.

No few scenarios explain a limit on an expectation, a CVaR or the cost at uncertain prices, or a row
that must hold over a ball. So the members of this conflict are whole blocks, and the constraints
and bounds of the first stage. Each test of some members solves the robust model that they form.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from mgdsl.diagnostics import ModelError
from mgdsl.explain.clauses import SHORTFALL_GAP, Clause, Diagnosis, by_declaration, relaxing
from mgdsl.milp.builder import costless, opened, relaxed
from mgdsl.milp.problem import Named, Problem
from mgdsl.milp.program import Block
from mgdsl.milp.stages import with_first_width
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.iis import minimal_subset

MAX_TESTS = 24  # for the entries of one declaration, which finds one among a few thousand

Member = Clause | int  # or the number of a block


def diagnose_by_blocks(run: Run) -> Diagnosis:
    """Explains an infeasible run. If the clock stops, it gives what it has."""
    trials, clock = _Trials(run), run.engine.clock
    with clock.grace(clock.remaining / 2):  # the other half is for the shortfalls
        numbers, members = range(len(run.program.blocks)), list[Member](trials.candidates)
        blocks = trials.pared(numbers, members)
        members = trials.pared(members, blocks)
        for at, clause in enumerate(_clauses(members)):
            members[at] = trials.narrowed(clause, [*members[:at], *members[at + 1 :], *blocks])
    clauses, chosen = _clauses(members), _numbers(blocks)
    suspects = [each for number in chosen for each in _inside(run.program.blocks[number])]
    diagnosis = Diagnosis(clauses=clauses, blocks=chosen, suspects=suspects)
    diagnosis.minimal = trials.is_exact
    with suppress(Stopped, ModelError):
        first = trials.first_with(clauses)
        if first.columns.integer.any():
            diagnosis.needs_integers = trials.least(relaxed(first), chosen) < inf
        for at, clause in enumerate(clauses):
            clauses[at] = replace(clause, shortfall=trials.shortfall(clause))
    return diagnosis


class _Trials:
    """Solves the model with only some of its members."""

    def __init__(self, run: Run) -> None:
        self._run, self._first = run, costless(run.program.first)
        self._options = replace(run.options, gap=SHORTFALL_GAP)
        self.is_exact = True  # until some test is left undecided
        rows, columns = self._first.rows, self._first.columns
        # As in any conflict, a lower bound of 0 and the bounds of a binary always hold.
        is_free = ~columns.flagged(lambda family: family.binary)
        below = is_free & np.isfinite(columns.lower) & (columns.lower != 0)
        above = is_free & np.isfinite(columns.upper)
        self.candidates = [
            *_declared("constraint", rows),
            *(
                Clause("lower bound", columns, at)
                for at in by_declaration(columns, *below.nonzero())
            ),
            *(
                Clause("upper bound", columns, at)
                for at in by_declaration(columns, *above.nonzero())
            ),
        ]

    def pared(
        self, members: Sequence[Member], given: Sequence[Member], tests: float = inf
    ) -> list[Member]:
        """The fewest members that leave no plan beside those `given`, within so many tests."""

        def fails(some: list[Member]) -> bool:
            nonlocal tests
            tests, kept = tests - 1, [*some, *given]
            with suppress(Stopped, ModelError):
                if tests >= 0:
                    return self.least(self.first_with(_clauses(kept)), _numbers(kept)) == inf
            self.is_exact = False
            return False  # so the members stay, which keeps the conflict true

        return minimal_subset(members, fails)

    def narrowed(self, clause: Clause, given: Sequence[Member]) -> Clause:
        """The clause with only those of its entries that the conflict needs."""
        if len(clause.positions) == 1:
            return clause
        entries = [replace(clause, positions=at) for at in clause.positions[:, None]]
        kept = _clauses(self.pared(entries, given, MAX_TESTS)) or entries
        return replace(clause, positions=np.sort([each.positions[0] for each in kept]))

    def first_with(self, clauses: list[Clause]) -> Problem:
        """The first stage without the candidates that are not among these clauses."""
        rows, columns = self._first.rows, self._first.columns
        off = {each: np.zeros(len(columns), dtype=bool) for each in ("lower bound", "upper bound")}
        off["constraint"] = np.zeros(len(rows), dtype=bool)
        for group, is_off in ((self.candidates, True), (clauses, False)):
            for each in group:
                off[each.kind][each.positions] = is_off
        return replace(
            self._first,
            rows=opened(rows, off["constraint"], off["constraint"]),
            columns=opened(columns, off["lower bound"], off["upper bound"]),
        )

    def least(self, first: Problem, numbers: Sequence[int]) -> float:
        """The optimum of a first stage with these blocks, which is infinite if there is no plan."""
        program, clock = self._run.program, self._run.engine.clock
        clock.check()
        blocks = tuple(with_first_width(program.blocks[at], len(first.columns)) for at in numbers)
        program = replace(program, first=first, goal=None, sets=(), blocks=blocks)
        trial = Run(program, self._options, clock)
        state = trial.search()
        if state.status == "limit":
            raise Stopped
        return inf if state.status == "infeasible" else trial.value(state.upper) or 0.0

    def shortfall(self, clause: Clause) -> float | None:
        """The least total by which a clause must give in the whole model, if any is enough."""
        weights = np.ones(len(clause.positions))
        first = relaxing(self._first, clause.kind, clause.positions, weights)
        found = self.least(first, range(len(self._run.program.blocks)))
        return found if found < inf else None


def _clauses(members: Sequence[Member]) -> list[Clause]:
    return [each for each in members if isinstance(each, Clause)]


def _numbers(members: Sequence[Member]) -> list[int]:
    return sorted(each for each in members if isinstance(each, int))


def _declared(kind: str, named: Named) -> list[Clause]:
    return [Clause(kind, named, at) for at in by_declaration(named, np.arange(len(named)))]


def _inside(block: Block) -> Iterator[Clause]:
    """The constraints of a block and of its set, whose parameters may give a remedy."""
    for named in (block.uncertainty.ambiguity, block.uncertainty.rows, block.rows):
        yield from _declared("constraint", named) if named is not None else ()
