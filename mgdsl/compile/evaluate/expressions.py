"""Compiles an expression to a closure that gives its value.

The value is a float in base units, a label, a key, a bool or `Members`, according to the
expression's type. A variable gives its value at the evaluator's current point. To get linear terms
instead, see `linear`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from mgdsl.arithmetic import as_label
from mgdsl.compile.errors import Env
from mgdsl.compile.evaluate import scalars, sets
from mgdsl.compile.evaluate.context import Function, KeyOf
from mgdsl.compile.evaluate.loops import CompilerBase
from mgdsl.compile.evaluate.members import Members
from mgdsl.ir import nodes
from mgdsl.labels import Key


class ExpressionCompiler(CompilerBase):
    """Compiles any expression, by passing each kind to `scalars`, `sets` or the context."""

    def value(self, expr: nodes.Expr) -> Function:
        match expr:
            case nodes.Constant(value=constant):
                return lambda env: constant
            case nodes.Local():
                return itemgetter(expr.slot)
            case nodes.Entry():
                return self.context.reader(expr, self.key(expr.arguments))
            case nodes.Risk():
                measured, value_of = self.risk(expr), self.context.value_of
                return lambda env: value_of((found := measured(env))[0]) * found[1]
        costly = expr.type.kind == "set" or isinstance(expr, nodes.Fold | nodes.Apply)
        if costly and not expr.type.variables and nodes.is_closed(expr):
            with self.inside(None):
                return self._once(expr)
        return self._compound(expr)

    def risk(self, expr: nodes.Risk) -> Callable[[Env], tuple[int, float]]:
        """A closure that gives the column of a risk measure, and the scale of its unit."""
        key, level = self.key(expr.arguments), expr.level and self.value(expr.level)
        return lambda env: self.context.risk_column(expr, key(env), level(env) if level else 0.0)

    def _compound(self, expr: nodes.Expr) -> Function:
        if isinstance(expr, nodes.Choice):
            with self.inside(None):
                test, then, otherwise = map(self.value, (expr.condition, expr.then, expr.otherwise))
            if expr.type.kind == "label":
                return lambda env: as_label(then(env) if test(env) else otherwise(env))
            return lambda env: then(env) if test(env) else otherwise(env)
        if expr.type.kind == "set":
            return sets.compile_set(expr, self)
        if isinstance(expr, nodes.Apply) and expr.function == "()":
            return self.key(expr.arguments)
        if isinstance(expr, nodes.Apply) and sets.is_set_query(expr):
            return sets.compile_set_query(expr, self)
        return scalars.compile_scalar(expr, self)

    def _once(self, expr: nodes.Expr) -> Function:
        """Compiles an expression that uses no outer index name, to be evaluated only once."""
        function, outer_slots = self._compound(expr), nodes.first_own_slot(expr) or 0
        cache: list[Any] = []
        if expr.type.kind != "set":
            self.context.caches.append(cache)

        def remembered(env: Env) -> Any:
            if not cache:
                cache.append(function([None] * outer_slots))
            return cache[0]

        return remembered

    def key(self, parts: Sequence[nodes.Expr]) -> KeyOf:
        parts = [each for part in parts for each in _flattened(part)]
        slots = [part.slot for part in parts if isinstance(part, nodes.Local)]
        if len(slots) == len(parts):
            if len(slots) > 1:
                return itemgetter(*slots)
            slot = slots[0] if slots else None
            return (lambda env: ()) if slot is None else (lambda env: (env[slot],))
        functions = list(map(self.value, parts))
        if all(part.type.kind != "tuple" for part in parts):
            return _joined(functions)
        as_keys = [
            function if part.type.kind == "tuple" else self.key([part])
            for part, function in zip(parts, functions, strict=True)
        ]
        return lambda env: tuple([label for function in as_keys for label in function(env)])

    def keys(self, expr: nodes.Expr) -> Callable[[Env], Members | tuple[Key]]:
        if expr.type.kind == "set":
            return self.value(expr)
        key = self.key([expr])
        return lambda env: (key(env),)

    def contains(self, expr: nodes.Expr) -> Callable[[Env, Key], bool]:
        return sets.compile_contains(expr, self)


def _joined(labels: list[Function]) -> KeyOf:
    """Builds a key from its labels. Short keys are spelled out, since a loop is far slower."""
    match labels:
        case [a]:
            return lambda env: (a(env),)
        case [a, b]:
            return lambda env: (a(env), b(env))
        case [a, b, c]:
            return lambda env: (a(env), b(env), c(env))
    return lambda env: tuple([label(env) for label in labels])


def _flattened(part: nodes.Expr) -> list[nodes.Expr]:
    if isinstance(part, nodes.Apply) and part.function == "()":
        return [each for inner in part.arguments for each in _flattened(inner)]
    return [part]
