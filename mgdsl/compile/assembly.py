"""Building the matrices of a program from the columns and rows of its stages."""

from dataclasses import dataclass, replace

import numpy as np

from mgdsl.compile import refusals
from mgdsl.compile.columns import RowGroup
from mgdsl.compile.entries import FIRST, BlockEntry, Entries, title
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.linearize.bilinear import Product, Stage
from mgdsl.compile.parts import Part, Positions, Stack
from mgdsl.compile.set_bounds import bound_atoms
from mgdsl.compile.stages import Objectives, Rows, Stages
from mgdsl.ir.model import Objective
from mgdsl.labels import entry_name
from mgdsl.milp import problem as milp
from mgdsl.milp.builder import sparse
from mgdsl.milp.problem import Columns, Cones, Problem
from mgdsl.milp.program import (
    NO_PRODUCTS,
    Ambiguity,
    Block,
    BlockObjective,
    Goal,
    Measure,
    Products,
    Program,
    RobustRows,
    UncertaintySet,
)  # fmt: skip
from mgdsl.reformulate.choices import listed_cases
from mgdsl.reformulate.prices import obstacle


@dataclass(frozen=True)
class Placement:
    """Which of the evaluator's columns stand in one robust block of the program."""

    entry: BlockEntry
    against: list[BlockEntry]
    uncertain: list[int]
    recourse: list[int]


class Assembly:
    """Builds `program`, and records which of the evaluator's columns stand in each stage."""

    def __init__(
        self, evaluator: Evaluator, entries: Entries, rows: Rows, objectives: Objectives
    ) -> None:
        self._evaluator, self._model, self._objectives = evaluator, evaluator.model, objectives
        self._stages = stages = Stages(evaluator, entries, rows, objectives)
        self._table, self._convex = evaluator.columns, evaluator.convex
        self._lower, self._upper = np.array(self._table.lower), np.array(self._table.upper)
        self._integer = np.array(self._table.integer, dtype=bool)
        for column, atom in self._convex.made.items():  # their rows bound them well enough
            self._lower[column] = 0.0 if atom.cones or atom.function == "abs" else -np.inf
            self._upper[column] = np.inf
        self.entries = entries
        self.first_columns = stages.parts[FIRST].columns
        self._first = Positions(self.first_columns)
        self.placements: dict[str, Placement] = {}  # by the name of the block in the program
        self._sets = {entry: self._set([entry], stages.parts[entry]) for entry in entries.sets}
        self.program = Program(
            self._problem(),
            _goal(objectives[None][0], FIRST) if None in objectives else None,
            tuple(self._sets.values()),
            tuple(self._block(entry, against) for entry, against in entries.against.items()),
        )

    def _columns(self, part: Part) -> Columns:
        at, cones = np.array(part.columns, dtype=np.intp), milp.NO_CONES
        if part.cones:
            cones = Cones(Positions(part.columns)(np.array(part.cones)), np.ones(len(part.cones)))
        bounds = self._lower[at], self._upper[at]
        return Columns(*bounds, tuple(part.families), self._integer[at], cones)

    def _plain_rows(self, part: Part) -> milp.Rows:
        stack = Stack(part.rows)
        rows = milp.Rows(*stack.named, stack.take(Positions(part.columns)))
        stack.require_all_taken()
        return rows

    def _problem(self) -> Problem:
        first, cost, offset = self._stages.parts[FIRST], np.zeros(self._first.width), 0.0
        if None in self._objectives:
            terms, constant = self._stages.objectives[FIRST]
            sign = -1.0 if self._objectives[None][0].maximize else 1.0
            cost[self._first(terms.column)] = sign * terms.value
            offset += sign * constant
        return Problem(self._columns(first), self._plain_rows(first), cost, offset)

    def _set(self, entries: list[BlockEntry], part: Part) -> UncertaintySet:
        """The set whose columns and rows are in `part`, with the ambiguity of these entries."""
        name, stated = ", ".join(map(title, entries)), self._stages.ambiguities
        span = self._model.uncertainties[str(entries[0][0])].span
        chosen = UncertaintySet(name, span, self._columns(part), self._plain_rows(part))
        limits = Part.united(stated[entry] for entry in entries if entry in stated)
        if len((stack := Stack(limits.rows)).lower):
            own, means = stack.take(Positions(limits.columns)), self._convex.means
            stack.column = np.array([means.get(c, c) for c in stack.column.tolist()], np.intp)
            rows = *stack.named, stack.take(Positions(part.columns)), own
            stack.require_all_taken()
            chosen = replace(chosen, ambiguity=Ambiguity(*rows, self._columns(limits)))
        return bound_atoms(chosen, part.columns, self._convex)

    def _block(self, entry: BlockEntry, against: list[BlockEntry]) -> Block:
        stages, name = self._stages, title(entry)
        recourse, uncertain = (
            stages.parts[entry],
            Part.united(map(stages.parts.__getitem__, against)),
        )
        present = set(uncertain.columns)
        products = [column for column in stages.products[entry] if column not in present]
        stages.linearize(uncertain, entry, Stage.UNCERTAIN, products)
        is_unchanged = len(against) == 1 and len(uncertain.columns) == len(present)
        chosen = self._sets[against[0]] if is_unchanged else self._set(against, uncertain)
        self.placements[name] = Placement(entry, against, uncertain.columns, recourse.columns)
        places = Positions(recourse.columns), Positions(uncertain.columns)
        rows, priced = self._robust_rows(recourse.rows, *places)
        for product, _ in priced:
            self._evaluator.products.require_price(product)
            raise refusals.price_in_constraint(product.span)
        span = self._model.blocks[str(entry[0])].span
        block = Block(name, span, chosen, self._columns(recourse), rows, None)
        self._require_no_cones(block, uncertain)
        return self._with_objective(block, entry, *places) if entry in stages.objectives else block

    def _require_no_cones(self, block: Block, uncertain: Part) -> None:
        """A set may have cones only if it is continuous, and the block has no recourse."""
        columns = block.uncertainty.columns
        if uncertain.cones and (len(block.recourse) or columns.integer.any()):
            is_recourse = len(block.recourse) > 0
            named, at = (block.recourse, 0) if is_recourse else (columns, columns.integer.argmax())
            atom = self._convex.made[uncertain.cones[0][2]]
            other, _ = named.locate(int(at))
            raise refusals.cone_facing(atom.function, atom.span, block.name, other, is_recourse)

    def _with_objective(self, block: Block, entry: BlockEntry, y: Positions, u: Positions) -> Block:
        (row, constant), stated = self._stages.objectives[entry], self._objectives[entry[0]][0]
        terms, priced = self._robust_rows([row], y, u)
        made = self._evaluator.risks[stated.name].made.get(entry[1], {})
        columns = dict(zip(made, self._first(list(made.values())).tolist(), strict=True))
        worst = columns.pop(("worst", 0.0), None)
        measures = tuple(Measure(column, level) for (_, level), column in columns.items())
        objective = BlockObjective(_goal(stated, entry), terms, constant, worst, measures)
        if not priced:
            return replace(block, objective=objective)
        at = u([each.left for each, _ in priced]), y([each.right for each, _ in priced])
        prices = sparse((u.width, y.width), (*at, np.array([value for _, value in priced])))
        block = replace(block, objective=replace(objective, prices=prices))
        # An expectation over listed scenarios is written out, and may then have any costs.
        is_listed = measures and worst is None and listed_cases(block.uncertainty) is not None
        if not is_listed and (found := obstacle(block)):
            for product, _ in priced:
                self._evaluator.products.require_price(product)
            span = priced[int(np.argmax(at[0] == found.price))][0].span
            price = block.uncertainty.columns.name(found.price)
            raise refusals.price_not_apart(price, span, found.reason, found.span)
        return block

    def _robust_rows(
        self, groups: list[RowGroup], y: Positions, u: Positions
    ) -> tuple[RobustRows, list[tuple[Product, float]]]:
        """Splits rows by stage. It also returns their priced products, each with its value."""
        stack, made = Stack(groups), self._evaluator.products.made
        recourse = stack.take(y)  # first, since a set may hold the same convex term
        first, uncertain = stack.take(self._first), stack.take(u)
        if not len(at := np.flatnonzero(stack.left)):
            return RobustRows(*stack.named, first, uncertain, recourse, NO_PRODUCTS), []
        found = [made[column] for column in stack.column[at].tolist()]
        left, right = u([each.left for each in found]), [each.right for each in found]
        stages = np.array([each.stage for each in found], dtype=int)
        mixed = (left >= 0) & (stages == Stage.MIXED)
        priced = (left >= 0) & (stages == Stage.PRICED) & (y(right) >= 0)
        stack.left[at[mixed | priced]] = False
        stack.require_all_taken()
        products = Products(
            stack.row[at[mixed]], left[mixed], self._first(right)[mixed], stack.value[at[mixed]]
        )
        prices = [(made[stack.column[i]], float(stack.value[i])) for i in at[priced]]
        return RobustRows(*stack.named, first, uncertain, recourse, products), prices


def _goal(objective: Objective, entry: BlockEntry) -> Goal:
    name = entry_name(objective.name, entry[1])
    return Goal(name, objective.span, objective.unit.text or None, objective.maximize)
