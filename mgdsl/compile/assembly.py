"""Sorting the expanded columns and rows into the stages of a program."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from mgdsl.compile.columns import RowGroup
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.linearize.bilinear import Stage
from mgdsl.compile.rows import Expanded
from mgdsl.diagnostics import Span
from mgdsl.ir.model import Objective
from mgdsl.milp.builder import joined
from mgdsl.milp.problem import Columns, Family, Floats, Indices, Problem, Rows
from mgdsl.milp.program import (
    Block,
    BlockObjective,
    Goal,
    Products,
    Program,
    RobustRows,
    UncertaintySet,
)  # fmt: skip


@dataclass
class _Part:
    """The columns of one stage, in the order that they will have in the program, and its rows."""

    families: list[Family] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    rows: list[RowGroup] = field(default_factory=list)


class Assembly:
    """Builds `program`, and records which of the evaluator's columns stand in each stage."""

    def __init__(
        self,
        evaluator: Evaluator,
        rows: Mapping[str | None, list[RowGroup]],
        objectives: Mapping[str | None, tuple[Objective, Expanded]],
    ) -> None:
        self._evaluator, self._rows, self._objectives = evaluator, rows, objectives
        self._products, table = evaluator.products, evaluator.columns
        self._lower, self._upper = np.array(table.lower), np.array(table.upper)
        self._integer = np.array(table.integer, dtype=bool)
        model = evaluator.model
        stages = (None, *model.uncertainties, *model.blocks)
        self._needed = {stage: self._products.needed_by(self._groups(stage)) for stage in stages}
        self._first = self._part(None, Stage.FIRST, sorted(set().union(*self._needed.values())))
        self._sets = {
            n: self._part(n, Stage.UNCERTAIN, self._needed[n]) for n in model.uncertainties
        }
        self.first_columns = self._first.columns
        self.block_columns: dict[str, tuple[list[int], list[int]]] = {}  # uncertain, recourse
        sets = (self._set(n, model.uncertainties[n].span, part) for n, part in self._sets.items())
        goal = _goal(objectives[None][0]) if None in objectives else None
        self.program = Program(
            self._problem(), goal, tuple(sets), tuple(map(self._block, model.blocks))
        )

    def _groups(self, stage: str | None) -> list[RowGroup]:
        objective = [self._objectives[stage][1].rows] if stage in self._objectives else []
        return [*self._rows.get(stage, ()), *objective]

    def _part(self, stage: str | None, kind: Stage, products: Iterable[int]) -> _Part:
        part = _Part(rows=list(self._rows.get(stage, ())))
        for declared in self._evaluator.columns.declared:
            if declared.stage == stage:
                part.families.append(declared.family)
                part.columns += declared.columns
        self._linearize(part, kind, products)
        return part

    def _linearize(self, part: _Part, kind: Stage, products: Iterable[int]) -> None:
        """Adds to `part` the columns and McCormick rows of the products of its stage."""
        own = (column for column in products if self._products.made[column].stage == kind)
        for family, columns in self._products.families(own):
            part.families.append(family)
            part.columns += columns
            part.rows += self._products.rows(family, columns)

    def _columns(self, part: _Part) -> Columns:
        at = np.array(part.columns, dtype=np.intp)
        return Columns(self._lower[at], self._upper[at], tuple(part.families), self._integer[at])

    def _positions(self, columns: list[int]) -> Indices:
        """For each of the evaluator's columns, its position in `columns`, or -1."""
        positions = np.full(len(self._lower), -1, dtype=np.intp)
        positions[np.array(columns, dtype=np.intp)] = np.arange(len(columns))
        return positions

    def _plain_rows(self, part: _Part) -> Rows:
        stack = _Stack(part.rows)
        matrix = stack.matrix(self._positions(part.columns), len(part.columns))
        return Rows(stack.lower, stack.upper, stack.families, matrix)

    def _problem(self) -> Problem:
        cost, offset = np.zeros(len(self._first.columns)), 0.0
        if None in self._objectives:
            objective, terms = self._objectives[None]
            sign = -1.0 if objective.maximize else 1.0
            cost[self._positions(self._first.columns)[terms.rows.column]] = sign * terms.rows.value
            offset += sign * terms.constant
        return Problem(self._columns(self._first), self._plain_rows(self._first), cost, offset)

    def _set(self, name: str, span: Span, part: _Part) -> UncertaintySet:
        return UncertaintySet(name, span, self._columns(part), self._plain_rows(part))

    def _block(self, name: str) -> Block:
        model = self._evaluator.model
        declared, uncertain = model.blocks[name], _Part()
        for part in (self._sets[each] for each in declared.against):
            uncertain.families += part.families
            uncertain.columns += part.columns
            uncertain.rows += part.rows
        present = set(uncertain.columns)
        self._linearize(
            uncertain, Stage.UNCERTAIN, (c for c in self._needed[name] if c not in present)
        )
        recourse = self._part(name, Stage.RECOURSE, self._needed[name])
        self.block_columns[name] = uncertain.columns, recourse.columns
        parts = self._first, uncertain, recourse
        objective = None
        if name in self._objectives:
            stated, terms = self._objectives[name]
            worst = self._evaluator.worst.get(stated.name)
            column = self._first.columns.index(worst[0]) if worst else None
            row = self._robust_rows([terms.rows], parts)
            objective = BlockObjective(_goal(stated), row, terms.constant, column)
        span = model.uncertainties[declared.against[0]].span
        united = self._set(", ".join(declared.against), span, uncertain)
        rows = self._robust_rows(recourse.rows, parts)
        return Block(name, declared.span, united, self._columns(recourse), rows, objective)

    def _robust_rows(self, groups: list[RowGroup], parts: Sequence[_Part]) -> RobustRows:
        """Splits rows into first-stage, uncertain and recourse matrices, and bilinear terms."""
        stack, positions = _Stack(groups), [self._positions(part.columns) for part in parts]
        first, uncertain, recourse = (
            stack.matrix(at, len(part.columns)) for at, part in zip(positions, parts, strict=True)
        )
        mixed = np.maximum.reduce(positions)[stack.column] < 0
        made = [self._products.made[column] for column in stack.column[mixed].tolist()]
        products = Products(
            stack.row[mixed],
            positions[1][np.array([each.left for each in made], dtype=np.intp)],
            positions[0][np.array([each.right for each in made], dtype=np.intp)],
            stack.value[mixed],
        )
        named = stack.lower, stack.upper, stack.families
        return RobustRows(*named, first, uncertain, recourse, products)


class _Stack:
    """Groups of rows, one below the other."""

    def __init__(self, groups: list[RowGroup]) -> None:
        groups = [group for group in groups if len(group.lower)]
        starts = np.cumsum([0, *(len(group.lower) for group in groups)])
        self.families = tuple(group.family for group in groups)
        self.row = joined((g.row + at for g, at in zip(groups, starts, strict=False)), np.intp)
        self.column = joined((group.column for group in groups), np.intp)
        self.value: Floats = joined((group.value for group in groups), float)
        self.lower: Floats = joined((group.lower for group in groups), float)
        self.upper: Floats = joined((group.upper for group in groups), float)

    def matrix(self, positions: Indices, width: int) -> csr_array:
        """The submatrix of the columns that have a position, each at that position."""
        at = positions[self.column]
        here = at >= 0
        shape = len(self.lower), width
        return csr_array((self.value[here], (self.row[here], at[here])), shape=shape)


def _goal(objective: Objective) -> Goal:
    return Goal(objective.name, objective.span, objective.unit.text or None, objective.maximize)
