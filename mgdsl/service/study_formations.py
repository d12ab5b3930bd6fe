"""Listing the formations of a study, and the distinct islands that they make."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, numbered
from mgdsl.milp.program import NO_PRODUCTS, Block, Program, RobustRows
from mgdsl.power import library as lib
from mgdsl.power.checks.study.islands import Feeder, Island
from mgdsl.power.microgrid import Line
from mgdsl.power.study import names
from mgdsl.results.schema import ScenarioEntry
from mgdsl.robust.run import Run
from mgdsl.service.check_scenarios import all_or_sample
from mgdsl.words import plural, some


def formations_only(program: Program) -> Program:
    """Returns a program with no plan, whose scenarios are the states of the lines.

    The study's own blocks would not do: one faces the starts too, and the other need not mention
    the lines. Without formations, the program has no block.
    """
    nothing, none = Builder().problem(), csr_array((1, 0))
    chosen = tuple(each for each in program.sets if each.name == names.FORMATION)
    blocks = []
    for each in chosen:
        closed = csr_array(1.0 * each.columns.flagged(lambda f: f.name == lib.CLOSED)[None])
        sides = np.array([-np.inf]), np.zeros(1)
        rows = RobustRows(*sides, numbered(lib.CLOSED, 1), none, closed, none, NO_PRODUCTS)
        blocks.append(Block(each.name, each.span, each, nothing.columns, rows, None))
    return Program(nothing, None, chosen, tuple(blocks))


class Formations:
    """The formations in words, and each island with critical load with those that have it.

    `run` is one of `formations_only`. The `known` scenarios begin a sample, if one is needed.
    """

    def __init__(self, run: Run, feeder: Feeder, known: list[ScenarioEntry]) -> None:
        self.exhaustive, self.found, lines = True, 0, feeder.study.lines
        self.words: list[str] = []
        self.islands: dict[Island, list[int]] = {}
        self._are_stated = bool(run.program.blocks)
        for opened in self._open_lines(run, lines, known) if self._are_stated else [[]]:
            for island in feeder.islands([line for line in lines if line not in opened]):
                self.islands.setdefault(island, []).append(len(self.words))
            listed = some([f"{i}-{j}" for i, j in opened], 12)
            self.words.append(f"open: {listed}" if opened else "no line open")

    @property
    def sentence(self) -> str:
        """What a check of these islands covers."""
        if not self._are_stated:
            return "The study has no formations, so the whole feeder is one island."
        which = f"every formation, {len(self.words):,} in all"
        if not self.exhaustive:
            which = f"only {plural(len(self.words), 'formation')} of too many to list"
        return f"It covers {which}, with {plural(len(self.islands), 'distinct island')}."

    def _open_lines(
        self, run: Run, lines: list[Line], known: list[ScenarioEntry]
    ) -> Iterator[list[Line]]:
        selection = all_or_sample(run, 0, known)
        self.exhaustive, self.found = selection.exhaustive, selection.found
        columns = run.program.blocks[0].uncertainty.columns
        family, where = next(each for each in columns.slices() if each[0].name == lib.CLOSED)
        narrowed, units = run.adversaries[0].uncertainty.narrowed, run.scaled.blocks[0].uncertain
        for u in selection.scenarios:
            states = dict(zip(family.keys, (narrowed.original(u) * units)[where], strict=True))
            yield [line for line in lines if states.get(line, 1.0) < 0.5]
