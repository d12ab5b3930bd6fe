"""Closures for numbers, labels and conditions."""

from __future__ import annotations

import math
from collections.abc import Callable

from mgdsl import functions
from mgdsl.arithmetic import COMPARISONS, snapped, total
from mgdsl.compile.errors import Env, error_at
from mgdsl.compile.evaluate.context import Function
from mgdsl.compile.evaluate.loops import CompilerBase
from mgdsl.ir import nodes

OVERFLOW = "this is too large to compute"
_EXACT = 2**53  # a float holds every integer below this


def compile_scalar(expr: nodes.Expr, compiler: CompilerBase) -> Function:
    """Compiles arithmetic, logic, a comparison, a fold, or a function of numbers."""
    match expr:
        case nodes.Sum():
            return _sum(expr, compiler)
        case nodes.Product():
            return _product(expr, compiler)
        case nodes.Fold():
            return _fold(expr, compiler)
    assert isinstance(expr, nodes.Apply)
    if expr.function in ("and", "or", "not", "truth"):
        return _logic(expr, compiler)
    arguments = list(map(compiler.value, expr.arguments))
    if expr.function in COMPARISONS:
        return _comparison(expr, *arguments)
    if expr.function == "^":
        return _function(expr, math.pow, arguments)
    if row := functions.ON_NUMBERS.get(expr.function):
        return _function(expr, row.compute, arguments)
    if expr.function == "number":
        return _to_number(expr, *arguments)
    return _with_integer_path(expr.arguments[0], _to_label(expr, *arguments))


def _sum(expr: nodes.Sum, compiler: CompilerBase) -> Function:
    terms = list(zip(expr.signs, map(compiler.value, expr.terms), strict=True))

    def add(env: Env) -> float:
        value = total([sign * term(env) for sign, term in terms])
        if value - value:  # NaN, and so true, unless the value is finite
            raise error_at(expr, env, OVERFLOW)
        return value

    return add


def _product(expr: nodes.Product, compiler: CompilerBase) -> Function:
    factors = list(map(compiler.value, expr.factors))
    divisors = [(each, compiler.value(each)) for each in expr.divisors]

    def multiply(env: Env) -> float:
        value = 1.0
        for factor in factors:
            value *= factor(env)
        for node, divisor in divisors:
            if not (below := divisor(env)):
                raise error_at(node, env, "division by zero")
            value /= below
        if value - value:
            raise error_at(expr, env, OVERFLOW)
        return value

    return multiply


def _fold(expr: nodes.Fold, compiler: CompilerBase) -> Function:
    loop, name = compiler.loop(expr.loop), expr.function
    row = functions.OVER_LOOPS[name]
    reduce, may_be_empty = row.reduce, row.may_be_empty
    # A fold of conditions stops early, so its body is not certain to be evaluated in every step.
    with compiler.inside(None if row.body == "condition" else loop):
        body, run = compiler.value(expr.body), loop.run
    if row.body == "condition":
        return lambda env: reduce(body(env) for _ in run(env))

    def fold(env: Env) -> float:
        values = [body(env) for _ in run(env)]
        if not values and not may_be_empty:
            raise error_at(expr, env, f"this `{name}` is over an empty loop")
        value = reduce(values)
        if value - value:
            raise error_at(expr, env, OVERFLOW)
        return value

    return fold


def _logic(expr: nodes.Apply, compiler: CompilerBase) -> Function:
    with compiler.inside(None):
        tests = list(map(compiler.value, expr.arguments))
    first, decisive = tests[0], expr.function == "or"
    if len(tests) == 1:
        return (
            (lambda env: not first(env))
            if expr.function == "not"
            else (lambda env: bool(first(env)))
        )

    def connect(env: Env) -> bool:
        for test in tests:
            if test(env) == decisive:
                return decisive
        return not decisive

    return connect


def _comparison(expr: nodes.Apply, left: Function, right: Function) -> Function:
    holds = COMPARISONS[expr.function]
    if expr.arguments[0].type.kind in ("tuple", "truth"):
        wanted = expr.function == "=="
        return lambda env: (left(env) == right(env)) == wanted

    def compare(env: Env) -> bool:
        a, b = left(env), right(env)
        try:
            return holds(a, b)
        except TypeError:
            raise error_at(expr, env, f"{a!r} and {b!r} cannot be put in order") from None

    return compare


def _function(
    expr: nodes.Apply, function: Callable[..., float], arguments: list[Function]
) -> Function:
    name = expr.function

    def apply(env: Env) -> float:
        values = [argument(env) for argument in arguments]
        try:
            return function(*values)
        except OverflowError:
            raise error_at(expr, env, OVERFLOW) from None
        except (ValueError, ZeroDivisionError):
            shown = [f"{value:.12g}" for value in values]
            text = " ^ ".join(shown) if name == "^" else f"{name}({', '.join(shown)})"
            raise error_at(expr, env, f"`{text}` has no value") from None

    return apply


def _to_number(expr: nodes.Apply, argument: Function) -> Function:
    def number(env: Env) -> float:
        label = argument(env)
        if type(label) is str:
            raise error_at(expr, env, f'"{label}" is text, not a number')
        return float(label)

    return number


def _to_label(expr: nodes.Apply, argument: Function) -> Function:
    def label(env: Env) -> int:
        value = argument(env)
        rounded = snapped(value) if value % 1 else value
        if rounded % 1 == 0 and abs(rounded) < 1e18:
            return int(rounded)
        if expr.function == "tested" and rounded % 1:
            message = f"the fraction {value:.12g} is tested against a set of labels"
            raise error_at(expr, env, message, "to test an interval, write `a <= x <= b`")
        message = f"this is {value:.12g}, but an index or a member of a set must be an integer"
        raise error_at(expr, env, message if rounded % 1 else f"{message} of up to 18 digits")

    return label


def _with_integer_path(expr: nodes.Expr, general: Function) -> Function:
    """Speeds up an index such as `s + t - 1`, which adds only index names and whole numbers.

    Integers need no care for rounding. Anything else is left to `general`, with its errors.
    """
    if not isinstance(expr, nodes.Sum):
        return general
    offset, slots = 0, []
    for sign, term in zip(expr.signs, expr.terms, strict=True):
        match term:
            case nodes.Constant(value=float(number)) if number.is_integer():
                offset += int(sign * number)
            case nodes.Apply(function="number", arguments=(nodes.Local(slot=slot),)):
                slots.append((int(sign), slot))
            case _:
                return general

    def label(env: Env) -> int:
        value = offset
        for sign, slot in slots:
            if type(part := env[slot]) is not int:
                return general(env)
            value += sign * part
        return value if -_EXACT < value < _EXACT else general(env)

    return label
