"""A model with its data: the program to solve, and the mapping from its numbers back to names."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mgdsl.compile.errors import MissingValue, expanding, in_unit
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.index import CompiledIndex
from mgdsl.compile.evaluate.linear import compile_linear
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.expansion import Expansion
from mgdsl.compile.rows import part_names
from mgdsl.compile.stores.python_data import assignments, unordered_sets
from mgdsl.compile.stores.sets_and_params import ParamStore, SetStore
from mgdsl.compile.stores.variables import LetStore
from mgdsl.diagnostics import Diagnostic, ModelError, Span, error
from mgdsl.garbage import collection_paused
from mgdsl.ir.model import Let, Model, Param
from mgdsl.ir.nodes import Expr
from mgdsl.ir.stages import stages_of
from mgdsl.labels import Key, Label
from mgdsl.milp.problem import Family, Floats
from mgdsl.milp.program import Block, Program

if TYPE_CHECKING:
    from mgdsl.data.network import Network

__all__ = ["Input", "Instance", "MissingValue", "Values", "instantiate"]

_MAX_LISTED = 200_000  # beyond it, a parameter shows only the entries written out or used


@dataclass(frozen=True)
class Values:
    """The entries of one name, in its declared unit.

    For a set, each key ends in a member and has the value 1.
    """

    kind: Literal["set", "param", "let", "var"]
    dims: tuple[str, ...]
    keys: Sequence[Key]
    values: Sequence[float | Label]
    unit: str | None


@dataclass(frozen=True)
class Input:
    """One entry of a parameter, and where it got its value."""

    name: str
    key: Key
    value: float | Label
    unit: str | None
    span: Span


@collection_paused()
def instantiate(model: Model, data: Mapping[str, Any] | None = None) -> Instance:
    """Compiles a checked model. `data` gives values from Python, which beat even `--set`.

    Raises `ModelError`, which is a `MissingValue` if missing values are the only errors.
    """
    return Instance(model, data or {})


class Instance:
    """A model with its data, compiled to `program`. Made by `instantiate`."""

    def __init__(self, model: Model, data: Mapping[str, Any]) -> None:
        self.model = model
        self._evaluator = evaluator = Evaluator(model, assignments(model, data))
        self._assembly = Expansion(evaluator).run()
        self.program = self._assembly.program
        self.network: Network | None = evaluator.network()
        notes, files = (self.network.notes, self.network.files) if self.network else ((), ())
        self.warnings: tuple[Diagnostic, ...] = (
            *model.warnings,
            *evaluator.tables.warnings,
            *notes,
            *unordered_sets(model, data),
        )
        self.files: tuple[Path, ...] = tuple(
            dict.fromkeys((*model.files, *files, *evaluator.tables.files))
        )

    def with_program(self, program: Program) -> Instance:
        """This instance with a program whose first stage may have gained columns and rows.

        Raises if an added one has a name that the model declares, since results go by name.
        """
        model, stated = self.model, self.program.first
        declared = {*model.sets, *model.params, *model.variables, *model.lets}
        declared |= {*model.constraints, *model.objectives}
        added = (
            *program.first.columns.families[len(stated.columns.families) :],
            *program.first.rows.families[len(stated.rows.families) :],
        )
        for family in added:
            if family.name in declared:
                message = f"the model declares `{family.name}` already"
                raise error(message, family.span, "give what you add another name")
        extended = copy.copy(self)
        extended.program = program
        return extended

    def data(self) -> dict[str, Values]:
        """The values of the public sets and parameters. Entries with no value are left out."""
        evaluator, found = self._evaluator, {}
        stores: dict[str, SetStore | ParamStore] = {**evaluator.sets, **evaluator.params}
        for name, store in stores.items():
            declared = store.declaration
            evaluator.budget.renew()
            with suppress(ModelError), expanding(name, declared.span):
                entries = _entries(store, store.keys(_MAX_LISTED)) if declared.public else {}
                if isinstance(declared, Param) and entries:
                    found[name] = _values("param", declared, entries)
                elif entries and not isinstance(declared, Param):
                    keys = [key + member for key, members in entries.items() for member in members]
                    dims = declared.dims + declared.member_dims
                    if keys or declared.span.file != "<built-in>":
                        found[name] = Values("set", dims, keys, [1.0] * len(keys), None)
        return found

    def lets(
        self,
        x: Floats,
        block: Block | str | None = None,
        u: Floats | None = None,
        y: Floats | None = None,
    ) -> dict[str, Values]:
        """Evaluates public lets at the first-stage point `x`.

        Without a block, it gives the first-stage lets. With a robust block, it gives those that
        depend on the block's scenario `u` or its recourse `y`, as far as these are passed. An entry
        is left out if it needs a risk measure that is NaN in `x`, or another entry of a block.
        """
        layout, point = self._assembly, np.full(len(self._evaluator.columns), np.nan)
        point[layout.first_columns] = x[: len(layout.first_columns)]
        keys: dict[str | None, Key] = {None: ()}  # of each stage that is known
        if name := block.name if isinstance(block, Block) else block:
            placed = layout.placements[name]
            for values, columns, stages in (
                (u, placed.uncertain, placed.against),
                (y, placed.recourse, [placed.entry]),
            ):
                if values is not None:
                    point[columns] = values
                    keys.update(stages)
        self._evaluator.move_to([_UNKNOWN if v != v else v for v in point.tolist()])
        found = {}
        for store in self._evaluator.lets.values():
            let = store.declaration
            needs = stages_of(self.model, let.value)
            if let.is_shown and needs <= keys.keys() and (not name or needs - {None}):
                with suppress(MissingValue), expanding(let.name, let.span):
                    wanted = store.keys_within(keys.get(let.block, ()))
                    if (entries := _known(store, wanted)) or not wanted:
                        found[let.name] = _values("let", let, entries)
        return found

    def inputs(self, family: Family, key: Key) -> list[Input]:
        """The parameter entries that a row, or a column's bounds, depend on, directly or not."""
        evaluator, model = self._evaluator, self.model
        tables = model.variables, model.constraints, model.objectives
        declared = next((table[family.name] for table in tables if family.name in table), None)
        compiler = ExpressionCompiler(evaluator)
        if declared is None or (env := CompiledIndex(declared.index, compiler).bind(key)) is None:
            return []
        evaluator.forget()
        for expr in self._parts(family):
            compile_linear(expr, compiler)(env, 1.0, [])
        read = [(store, list(store.known.items())) for store in evaluator.params.values()]
        return [
            Input(param.name, at, _shown(value, param), param.unit.text or None, store.span_of(at))
            for store, entries in read
            for param in [store.declaration]
            for at, value in entries
        ]

    def _parts(self, family: Family) -> list[Expr]:
        if variable := self.model.variables.get(family.name):
            return [bound for bound in (variable.lower, variable.upper) if bound]
        if objective := self.model.objectives.get(family.name):
            return [objective.value]
        constraint = self.model.constraints[family.name]
        named = zip(part_names(constraint), constraint.relations, strict=True)
        parts = [each.difference for part, each in named if family.part.startswith(part)]
        return [*parts, *filter(None, [constraint.condition])]


def _entries(store: SetStore | ParamStore, keys: Iterable[Key]) -> dict[Key, Any]:
    found = {}
    for key in keys:
        try:  # `suppress` would take longer than the look-up
            if (value := store.get(key)) is not None:
                found[key] = value
        except MissingValue:
            continue
    return found


class _NotKnown(Exception):
    """A let needs a column that has no value."""


class _Unknown:
    """The value of such a column. Each reader multiplies a column by the scale of its unit."""

    def __mul__(self, scale: float) -> float:
        raise _NotKnown


_UNKNOWN: Any = _Unknown()


def _known(store: LetStore, keys: Iterable[Key]) -> dict[Key, Any]:
    found = {}
    for key in keys:
        try:
            found[key] = store.get(key)
        except _NotKnown:
            continue
    return found


def _shown(value: Any, declared: Param | Let) -> float | Label:
    if isinstance(value, float):
        return in_unit(value, declared.unit)
    return float(value) if isinstance(value, bool) else value


def _values(
    kind: Literal["param", "let"], declared: Param | Let, entries: dict[Key, Any]
) -> Values:
    values = [_shown(value, declared) for value in entries.values()]
    return Values(kind, declared.dims, list(entries), values, declared.unit.text or None)
