"""Finds the data behind a row or a column, so that an explanation can name a number to change."""

from dataclasses import dataclass

from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.index import CompiledIndex
from mgdsl.compile.evaluate.linear import compile_linear
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.rows import part_names
from mgdsl.compile.values import shown
from mgdsl.diagnostics import Span
from mgdsl.ir.model import Model
from mgdsl.ir.nodes import Expr
from mgdsl.labels import Key, Label
from mgdsl.milp.problem import Family


@dataclass(frozen=True)
class Input:
    """One entry of a parameter, and where it got its value."""

    name: str
    key: Key
    value: float | Label
    unit: str | None
    span: Span


def inputs_of(evaluator: Evaluator, family: Family, key: Key) -> list[Input]:
    """The parameter entries that a row, or a column's bounds, depend on, directly or not."""
    model = evaluator.model
    tables = model.variables, model.constraints, model.objectives
    declared = next((table[family.name] for table in tables if family.name in table), None)
    compiler = ExpressionCompiler(evaluator)
    if declared is None or (env := CompiledIndex(declared.index, compiler).bind(key)) is None:
        return []
    evaluator.forget()
    for expr in _parts(model, family):
        compile_linear(expr, compiler)(env, 1.0, [])
    read = [(store, list(store.known.items())) for store in evaluator.params.values()]
    return [
        Input(param.name, at, shown(value, param), param.unit.text or None, store.span_of(at))
        for store, entries in read
        for param in [store.declaration]
        for at, value in entries
    ]


def _parts(model: Model, family: Family) -> list[Expr]:
    if variable := model.variables.get(family.name):
        return [bound for bound in (variable.lower, variable.upper) if bound]
    if objective := model.objectives.get(family.name):
        return [objective.value]
    constraint = model.constraints[family.name]
    named = zip(part_names(constraint), constraint.relations, strict=True)
    parts = [each.difference for part, each in named if family.part.startswith(part)]
    return [*parts, *filter(None, [constraint.condition])]
