"""The types of the built-in functions."""

from dataclasses import replace
from fractions import Fraction

from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.ir.coercion import (
    as_data,
    as_key,
    as_number,
    as_set,
    as_truth,
    common_dims,
    common_type,
    mismatch,
)  # fmt: skip
from mgdsl.ir.errors import nearest
from mgdsl.ir.nodes import Apply, Expr, Fold, Loop
from mgdsl.ir.operators import raised
from mgdsl.ir.types import NUMBER, TRUTH, Type
from mgdsl.syntax import tree
from mgdsl.words import plural

FOLDS = ("sum", "min", "max", "all", "any")
_PLAIN = ("exp", "log", "sin", "cos", "floor", "ceil")
_ARGUMENTS = {
    **dict.fromkeys((*_PLAIN, "abs", "sqrt", "size", "first", "last"), 1),
    **dict.fromkeys(("mod", "prev", "next"), 2),
}
FUNCTIONS = frozenset({*FOLDS, *_ARGUMENTS, "read", "worst"})
_ONLY_SUM = "only `sum` takes variables; bound a new variable by constraints instead"


def unknown_function(name: tree.Name) -> ModelError:
    return error(f"unknown function `{name.text}`", name.span, nearest(name.text, FUNCTIONS))


def fold(span: Span, function: tree.Name, loop: Loop, body: Expr) -> Expr:
    name = function.text
    if name not in FOLDS:
        hint = "these do: " + ", ".join(FOLDS)
        raise error(f"`{name}` does not take a loop", function.span, hint)
    if name in ("all", "any"):
        return Fold(span, TRUTH, name, loop, as_truth(body))
    body = as_number(body if name == "sum" else as_data(body, f"`{name}`", _ONLY_SUM))
    return Fold(span, replace(body.type, bare=False, binary=False), name, loop, body)


def call(span: Span, name: str, arguments: list[Expr]) -> Expr:
    if name in ("sum", "all", "any"):
        raise error(f"`{name}` needs a loop", span, f"write `{name}(... for i in s)`")
    for argument in arguments:
        as_data(argument, f"`{name}`", _ONLY_SUM)
    if name in ("min", "max") and len(arguments) > 1:
        numbers = tuple(map(as_number, arguments))
        return Apply(span, common_type(numbers), name, numbers)
    if len(arguments) != (count := _ARGUMENTS.get(name, 1)):
        raise error(f"`{name}` takes {plural(count, 'argument')}, not {len(arguments)}", span)
    if name in ("size", "min", "max", "first", "last", "prev", "next"):
        return _on_set(span, name, [*map(as_key, arguments[:-1]), as_set(arguments[-1])])
    numbers = tuple(map(as_number, arguments))
    kind = common_type(numbers)
    if name in _PLAIN:
        if kind.dimensioned:
            raise mismatch(numbers[0], "a plain number", f"divide it by `1 {kind.unit.text}`")
        kind = replace(NUMBER, bare=kind.bare)
    return Apply(span, raised(kind, Fraction(1, 2)) if name == "sqrt" else kind, name, numbers)


def _on_set(span: Span, name: str, arguments: list[Expr]) -> Expr:
    members = arguments[-1]
    if name == "size":
        return Apply(span, NUMBER, name, (members,))
    common_dims(arguments[::-1])
    dims = members.type.dims or (None,)
    if name in ("min", "max"):
        if len(dims) > 1:
            raise mismatch(members, "a set of labels")
        name = "least" if name == "min" else "greatest"
    return Apply(span, Type("tuple" if dims[1:] else "label", dims=dims), name, tuple(arguments))
