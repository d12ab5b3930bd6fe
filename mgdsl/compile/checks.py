"""Enforcing the `check` statements of a model on its data."""

from mgdsl.compile.errors import amount, error_at, member_text
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluator import Evaluator
from mgdsl.diagnostics import ModelError, Note, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Check
from mgdsl.labels import entry_name
from mgdsl.syntax.tree import Node

_MAX_NOTES = 4


def enforce(check: Check, evaluator: Evaluator) -> None:
    """Raises `ModelError` if a `check` statement fails, with the values that made it fail.

    For `all(...)`, the error is about the first step of the loop in which the condition is false.
    """
    compiler, condition = ExpressionCompiler(evaluator), check.condition
    if compiler.value(condition)([]):
        return
    env: list[object] = []
    if isinstance(condition, nodes.Fold) and condition.function == "all":
        body = compiler.value(condition.body)
        next(None for _ in compiler.loop(condition.loop).run(env) if not body(env))
        del env[sum(match is None for item in condition.loop.items for match in item.pattern) :]
        condition = condition.body
    (failure,) = error_at(condition, env, check.message).diagnostics
    notes = _values_in(condition, env, evaluator)
    raise error(failure.message, failure.span, None, *notes[:_MAX_NOTES])


def _values_in(condition: nodes.Expr, env: list[object], evaluator: Evaluator) -> list[Note]:
    """Where the sets and parameters of a failed check got their values."""
    notes: dict[Note, None] = {}
    for entry in nodes.within(condition):
        if not isinstance(entry, nodes.Entry) or not _is_bound(entry, len(env)):
            continue
        store = evaluator.params.get(entry.name) or evaluator.sets.get(entry.name)
        try:
            key = ExpressionCompiler(evaluator).key(entry.arguments)(env)
        except ModelError:
            continue  # in a branch that was not taken
        if store is None or (value := store.known.get(key)) is None:
            continue
        if entry.type.kind == "set":
            first = [member_text(value.at(at)) for at in range(min(len(value), 6))]
            text = (
                f"{{{', '.join(first)}{f', ... {len(value):,} in all' if len(value) > 6 else ''}}}"
            )
        elif entry.type.kind == "number":
            text = amount(value, evaluator.model.params[entry.name].unit)
        else:
            text = member_text((value,))
        span = store.span_of(key)
        notes[Note(f"`{entry_name(entry.name, key)}` is {text}", span)] = None
    # A value from another file than the check's is the likelier cause.
    return sorted(
        notes, key=lambda n: not n.span or n.span.file.startswith(("<", condition.span.file))
    )


def _is_bound(node: Node, depth: int) -> bool:
    return all(each.slot < depth for each in nodes.within(node) if isinstance(each, nodes.Local))
