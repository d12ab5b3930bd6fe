"""The stores of variables and lets: as columns and linear terms, and as values at a point."""

from __future__ import annotations

from functools import cached_property
from math import inf
from typing import Any

from mgdsl import limits
from mgdsl.arithmetic import snapped
from mgdsl.compile.columns import Terms
from mgdsl.compile.errors import Env, check_size, in_entry, in_unit
from mgdsl.compile.evaluate.context import Emit, Function, KeyOf, Out
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.linear import collected, compile_linear
from mgdsl.compile.stores.store import Store
from mgdsl.diagnostics import ModelError
from mgdsl.ir import nodes
from mgdsl.ir.model import Let, Variable
from mgdsl.labels import Key
from mgdsl.milp.problem import Family


class VariableStore(Store[Variable]):
    """The columns of one variable. An entry's value is that at the evaluator's point."""

    @cached_property
    def columns(self) -> dict[Key, int]:
        """The column of each entry. The columns are declared on first use, with the bounds 0..1."""
        variable, table = self.declaration, self.context.columns
        keys = self.index.keys("columns", limits.MODEL_COLUMNS)
        total = len(table) - 1 + len(keys)
        check_size("columns in the model", total, limits.MODEL_COLUMNS, variable.span)
        unit, binary = variable.unit.text or None, variable.binary
        family = Family(variable.name, keys, variable.dims, variable.span, unit, binary=binary)
        columns = table.declare(family, variable.block, variable.integer)
        return dict(zip(keys, columns, strict=True))

    def set_bounds(self) -> None:
        """Evaluates the declared bounds, and writes them to the column table."""
        variable, table, columns = self.declaration, self.context.columns, self.columns
        if columns:
            start = next(iter(columns.values()))
            least, most = (0.0, 1.0) if variable.binary else (-inf, inf)
            lower = [max(value, least) for value in self._bound_values(variable.lower, least)]
            upper = [min(value, most) for value in self._bound_values(variable.upper, most)]
            table.lower[start : start + len(columns)] = lower
            table.upper[start : start + len(columns)] = upper

    def _bound_values(self, bound: nodes.Expr | None, default: float) -> list[float]:
        variable = self.declaration
        if bound is None:
            return [default] * len(self.columns)
        function, values = ExpressionCompiler(self.context).value(bound), []
        closed = nodes.is_closed(bound)
        for key, env in self.index.entries("columns", limits.MODEL_COLUMNS):
            try:
                value = in_unit(function(env), variable.unit)
            except ModelError as failure:
                raise in_entry(failure, variable.name, key) from None
            values.append(snapped(value) if variable.integer else value)
            if closed:
                return values * len(self.columns)
        return values

    def compute(self, key: Key, env: Env) -> float:
        return self.context.point[self.columns[key]] * self.declaration.unit.scale

    def reader(self, entry: nodes.Entry, key_of: KeyOf) -> Function:
        columns, point, scale = self.columns, self.context.point, self.declaration.unit.scale

        def read(env: Env) -> float:
            column = columns.get(key := key_of(env))
            return self.fetch(key, entry) if column is None else point[column] * scale

        return read

    def emitter(self, entry: nodes.Entry, key_of: KeyOf) -> Emit:
        """A closure that emits the column of `entry`, scaled to base units."""
        columns, scale = self.columns, self.declaration.unit.scale

        def emit(env: Env, weight: float, out: Out) -> None:
            try:
                out += (columns[key_of(env)], weight * scale)
            except KeyError:
                raise self.index_error(key_of(env), entry) or ModelError() from None

        return emit


class LetStore(Store[Let]):
    """The values of a let. If it depends on variables, they hold at the current point only."""

    @cached_property
    def _function(self) -> Function:
        compiler = ExpressionCompiler(self.context)
        return compiler.value(self.declaration.value)

    def compute(self, key: Key, env: Env) -> Any:
        return self._function(env)

    def keys_within(self, block: Key) -> list[Key]:
        """The keys that start with the key of one entry of its block. With `()`, it is all."""
        if len(block) not in self._grouped:
            groups = self._grouped[len(block)] = {}
            for key in self.index.keys("entries", limits.SET_MEMBERS):
                groups.setdefault(key[: len(block)], []).append(key)
        return self._grouped[len(block)].get(block, [])

    @cached_property
    def _grouped(self) -> dict[int, dict[Key, list[Key]]]:
        return {}


class TermStore(Store[Let]):
    """The linear terms of a let, so that each entry is expanded once however many rows use it."""

    @cached_property
    def _emit(self) -> Emit:
        return compile_linear(self.declaration.value, ExpressionCompiler(self.context))

    def compute(self, key: Key, env: Env) -> Terms:
        return collected(self._emit, env)

    def emitter(self, entry: nodes.Entry, key_of: KeyOf) -> Emit:
        """A closure that emits the terms of `entry`."""
        read, spend = self.reader(entry, key_of), self.context.budget.spend

        def emit(env: Env, weight: float, out: Out) -> None:
            terms = read(env)
            spend(len(terms), entry.span)
            for column, value in terms:
                out += (column, weight * value)

        return emit
