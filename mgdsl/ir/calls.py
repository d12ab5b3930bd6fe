"""Checks calls of the built-in functions against the table in `mgdsl.functions`."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from mgdsl import functions
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.ir.coercion import (
    as_data,
    as_key,
    as_members,
    as_number,
    as_set,
    as_truth,
    common_dims,
    common_type,
    mismatch,
)  # fmt: skip
from mgdsl.ir.errors import nearest
from mgdsl.ir.nodes import EXPECTATION, Apply, Expectation, Expr, Fold, Loop, Read
from mgdsl.ir.operators import raised
from mgdsl.ir.types import NUMBER, TRUTH, Type
from mgdsl.syntax import tree
from mgdsl.words import plural

_NO_VARIABLES = (
    "only `sum`, `abs`, `min`, `max` and `norm` take variables. There is no exact rewrite, unless "
    "the argument has a few known values, among which binaries can choose"
)
_HINTS = {
    "sqrt": "for the root of a sum of squares, write `norm(a, b, ...)`. Where b cannot be "
    "negative, `sqrt(a) >= b` is `b ^ 2 <= a`",
    "floor": "for `floor(a) >= b`, declare an integer k with `k <= a` and `k >= b`",
    "ceil": "for `ceil(a) <= b`, declare an integer k with `k >= a` and `k <= b`",
    "mod": "if a is an integer and b a positive integer parameter, declare an integer k and "
    "require `0 <= a - b * k <= b - 1`. Then `a - b * k` is the remainder",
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
    match chosen:
        case functions.OnSet() as row:
            return _on_set(span, row, [*map(as_key, arguments[:-1]), as_set(arguments[-1])])
        case functions.OnNumbers() as row:
            return _on_numbers(span, row, tuple(map(as_number, arguments)))
    count = sum(each != "..." for each in rows[0].arguments)
    raise error(f"`{name}` takes {plural(count, 'argument')}, not {len(arguments)}", span)


def read(span: Span, function: str, folder: Path, arguments: Iterable[Expr]) -> Read:
    """Checks a call of `read` or another reader, whose files are relative to `folder`."""
    first, *others = arguments
    file = as_members(first) if function == "read_year" else as_key(first)
    columns = tuple(map(as_key, others))
    for name in (file, *columns):
        if name.type.kind == "tuple" or name.type.width > 1:
            raise mismatch(name, "the name of a file or column")
    if not columns:
        hint = f'write `{function}("file.csv", "key", "value")`'
        raise error(f"`{function}` needs a file and at least one column", span, hint)
    return Read(span, Type("set", dims=(None,) * len(columns)), function, folder, file, columns)


def expectation(span: Span, body: Expr) -> Expr:
    """Checks `expected(body)`, where the body is no objective. That of data is the data."""
    body = as_number(body)
    if EXPECTATION in body.type.variables:
        hint = (
            "a linear term can move out, as in `expected(u) - expected(v)` for "
            "`expected(u - expected(v))`. A deviation from a mean that is not fixed has no exact "
            "rewrite; if the mean is fixed, write its value"
        )
        raise error("`expected` cannot stand inside `expected`", span, hint)
    if not body.type.variables:
        return body
    kind = replace(body.type, variables=body.type.variables | {EXPECTATION}, binary=False)
    return Expectation(span, kind, body)


def _on_numbers(span: Span, row: functions.OnNumbers, numbers: tuple[Expr, ...]) -> Expr:
    for number in () if row.takes_variables else numbers:
        as_data(number, f"`{row.name}`", _HINTS.get(row.name, _NO_VARIABLES))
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
