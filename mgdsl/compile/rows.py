"""Expands constraints and objectives into (row, column, value) triplets."""

from dataclasses import dataclass

import numpy as np

from mgdsl import limits
from mgdsl.compile.columns import RowGroup, added_up
from mgdsl.compile.errors import Env, check_size, error_at, in_entry
from mgdsl.compile.evaluate.context import Emit, Out
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.linear import collected, compile_linear
from mgdsl.compile.evaluator import Evaluator
from mgdsl.diagnostics import ModelError, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Constraint, Objective
from mgdsl.labels import Key, entry_name
from mgdsl.milp.problem import Family, Floats, Indices


@dataclass(frozen=True)
class Expanded:
    """The rows of one relation of a constraint, or a row for each entry of an objective."""

    rows: RowGroup
    # For an indicator constraint, a number for each row: c if the row must hold where column c
    # is 1, -c if it must hold where column c is 0, and 0 if it must always hold.
    switches: Indices | None = None
    constants: Floats | None = None  # of an objective


def part_names(constraint: Constraint) -> list[str]:
    """A name for each relation of a constraint: `a <= x <= b` has a `left` and a `right`."""
    count = len(constraint.relations)
    return {1: [""], 2: ["left", "right"]}.get(count) or [f"link{n + 1}" for n in range(count)]


class RowExpander:
    """Expands one declaration at a time, and holds the model's total size to the limits."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._rows = self._entries = 0

    def constraint(self, constraint: Constraint) -> list[Expanded]:
        """The rows of a constraint in its unit, as one group for each of its relations."""
        compiler = ExpressionCompiler(self._evaluator)
        index, condition = compiler.loop(constraint.index), constraint.condition
        switch_of = compile_linear(condition, compiler) if condition else None
        with compiler.inside(None if condition else index):
            parts: list[tuple[Emit, Out, list[int]]] = [
                (compile_linear(relation.difference, compiler), [], [])
                for relation in constraint.relations
            ]
        keys, switches, weight = [], [], 1 / constraint.unit.scale
        room = 2 * (limits.MODEL_NONZEROS - self._entries)
        for key, env in index.entries("rows", limits.MODEL_ROWS):
            try:
                if condition and switch_of:
                    if (switch := self._switch(condition, switch_of, env)) is None:
                        continue
                    switches.append(switch)
                for emit, out, ends in parts:
                    emit(env, weight, out)
                    ends.append(len(out))
            except ModelError as failure:
                raise in_entry(failure, constraint.name, key) from None
            keys.append(key)
            if len(out) > room:
                break
        self._count(constraint, len(keys) * len(parts), sum(len(out) // 2 for _, out, _ in parts))
        flips = np.array(switches, dtype=np.intp) if any(switches) else None
        return [
            Expanded(_bounded(_family(constraint, keys, name), out, ends, relation.operator), flips)
            for (_, out, ends), name, relation in zip(
                parts, part_names(constraint), constraint.relations, strict=True
            )
        ]

    def objective(self, objective: Objective) -> Expanded:
        """An objective in its unit, as a row without bounds and a constant for each entry."""
        compiler, keys, ends = ExpressionCompiler(self._evaluator), [], list[int]()
        out: Out = []
        index = compiler.loop(objective.index)
        with compiler.inside(index):
            emit = compile_linear(objective.value, compiler)
        for key, env in index.entries("rows", limits.MODEL_ROWS):
            try:
                emit(env, 1 / objective.unit.scale, out)
            except ModelError as failure:
                raise (in_entry(failure, objective.name, key) if key else failure) from None
            self._count(objective, 0, (len(out) - (ends[-1] if ends else 0)) // 2)
            keys.append(key)
            ends.append(len(out))
        family, endless = _family(objective, keys, ""), np.full(len(keys), np.inf)
        row, column, value, constants = _triplets(family, out, ends)
        return Expanded(RowGroup(family, row, column, value, -endless, endless), None, constants)

    def _count(self, declaration: Constraint | Objective, rows: int, entries: int) -> None:
        self._rows += rows
        self._entries += entries
        check_size("rows in the model", self._rows, limits.MODEL_ROWS, declaration.span)
        check_size("terms in the model", self._entries, limits.MODEL_NONZEROS, declaration.span)

    def _switch(self, condition: nodes.Expr, emit: Emit, env: Env) -> int | None:
        """Evaluates the left of `=>` to an item of `Expanded.switches`, or None to omit the row."""
        terms = dict(collected(emit, env))
        constant = terms.pop(0, 0.0)
        if not terms and constant in (0, 1):
            return 0 if constant else None
        if len(terms) == 1:
            ((column, value),) = terms.items()
            if (constant, value) in ((0, 1), (1, -1)) and self._evaluator.products.is_binary(
                column
            ):
                return column if value > 0 else -column
        hint = "it is a binary variable `z`, `not z`, or a condition on data"
        raise error_at(condition, env, "the left of `=>` must be 0 or 1", hint)


def _family(declared: Constraint | Objective, keys: list[Key], part: str) -> Family:
    unit = declared.unit.text or None
    return Family(declared.name, keys, declared.dims, declared.span, unit, part)


def _triplets(family: Family, out: Out, ends: list[int]) -> tuple[Indices, Indices, Floats, Floats]:
    """The rows, columns and values of the emitted terms, and then each row's constant."""
    flat = np.array(out, dtype=float)
    lengths = (np.diff([0, *ends]) // 2).astype(np.intp)
    rows = np.repeat(np.arange(len(ends)), lengths)
    row, column, value = added_up(rows, flat[::2].astype(np.intp), flat[1::2])
    if len(broken := row[~np.isfinite(value)]):
        name = entry_name(family.name, family.keys[broken[0]])
        raise error(f"a number in `{name}` is too large to compute", family.span)
    constants, variable = np.zeros(len(ends)), column > 0
    constants[row[~variable]] = value[~variable]
    return row[variable], column[variable], value[variable], constants


def _bounded(family: Family, out: Out, ends: list[int], operator: str) -> RowGroup:
    row, column, value, constants = _triplets(family, out, ends)
    rhs, infinite = 0.0 - constants, np.full(len(ends), np.inf)
    lower, upper = -infinite if operator == "<=" else rhs, infinite if operator == ">=" else rhs
    return RowGroup(family, row, column, value, lower, upper)
