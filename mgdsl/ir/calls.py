"""Checks calls of the built-in functions against the table in `mgdsl.functions`."""

from dataclasses import replace
from fractions import Fraction

from mgdsl import functions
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

_NO_VARIABLES = (
    "only `sum`, `abs`, `min`, `max` and `norm` take variables, and no exact linear form of this "
    "function is known"
)
_HINTS = {
    "sqrt": "for the root of a sum of squares, write `norm(a, b, ...)`; and `sqrt(a) >= b` with "
    "b >= 0 is `b ^ 2 <= a`",
    "floor": "for `floor(a) >= b`, declare an integer k with `k <= a` and `k >= b`",
    "ceil": "for `ceil(a) <= b`, declare an integer k with `k >= a` and `k <= b`",
}


def unknown_function(name: tree.Name) -> ModelError:
    """The error for a name that is no built-in function, with the nearest one as a hint."""
    return error(f"unknown function `{name.text}`", name.span, nearest(name.text, functions.FORMS))


def fold(span: Span, function: tree.Name, loop: Loop, body: Expr) -> Expr:
    """Checks a call over a loop, such as `sum(e for i in s)`."""
    name = function.text
    if (row := functions.OVER_LOOPS.get(name)) is None:
        hint = "these do: " + ", ".join(functions.OVER_LOOPS)
        raise error(f"`{name}` does not take a loop", function.span, hint)
    if row.body == "condition":
        return Fold(span, TRUTH, name, loop, as_truth(body))
    body = as_number(body)
    return Fold(span, replace(body.type, bare=False, binary=False), name, loop, body)


def call(span: Span, name: str, arguments: list[Expr]) -> Expr:
    """Checks a call with plain arguments. Their number decides which form of the function it is."""
    rows = [table[name] for table in (functions.ON_SETS, functions.ON_NUMBERS) if name in table]
    if not rows:
        raise error(f"`{name}` needs a loop", span, f"write `{name}(... for i in s)`")
    chosen = next((row for row in rows if row.takes(len(arguments))), None)
    for argument in arguments if chosen and not chosen.takes_variables else ():
        as_data(argument, f"`{name}`", _HINTS.get(name, _NO_VARIABLES))
    match chosen:
        case functions.OnSet() as row:
            return _on_set(span, row, [*map(as_key, arguments[:-1]), as_set(arguments[-1])])
        case functions.OnNumbers() as row:
            return _on_numbers(span, row, tuple(map(as_number, arguments)))
    count = sum(each != "..." for each in rows[0].arguments)
    raise error(f"`{name}` takes {plural(count, 'argument')}, not {len(arguments)}", span)


def _on_numbers(span: Span, row: functions.OnNumbers, numbers: tuple[Expr, ...]) -> Expr:
    kind = common_type(numbers)
    if row.unit_power is None:
        if kind.dimensioned:
            raise mismatch(numbers[0], "a plain number", f"divide it by `1 {kind.unit.text}`")
        kind = replace(NUMBER, bare=kind.bare)
    elif row.unit_power != 1:
        kind = raised(kind, Fraction(row.unit_power))
    return Apply(span, kind, row.name, numbers)


def _on_set(span: Span, row: functions.OnSet, arguments: list[Expr]) -> Expr:
    members = arguments[-1]
    common_dims(arguments[::-1])
    dims = members.type.dims or (None,)
    if row.result == "label" and len(dims) > 1:
        raise mismatch(members, "a set of labels")
    kind = NUMBER if row.result == "number" else Type("tuple" if dims[1:] else "label", dims=dims)
    return Apply(span, kind, row.name, tuple(arguments))
