"""Checks the operators on numbers, sets and conditions, and finds the types of their results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product
from math import prod

from mgdsl.diagnostics import Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.coercion import (
    CONDITION_HINT,
    all_dims,
    as_data,
    as_key,
    as_members,
    as_number,
    as_set,
    as_truth,
    common_dims,
    common_type,
    joined,
    mismatch,
)  # fmt: skip
from mgdsl.ir.nodes import Apply, Constant, Expr
from mgdsl.ir.types import TRUTH, Type
from mgdsl.syntax.tree import between
from mgdsl.units import DIMENSIONLESS, Dimension, combine

Multiplies = Callable[[str, str], bool]  # whether two variables may be multiplied
_NONLINEAR_HINT = (
    "one factor must be data or binary, or else just one must be uncertain. A square is written "
    "`e ^ 2`. Other products of continuous variables have no exact rewrite"
)
_RISK_HINT = (
    "a risk measure may be multiplied only by data. Declare a variable t that covers it, as in "
    "`worst(cost) <= t`, with bounds that hold all its values. A binary may multiply t"
)
_MEAN_HINT = "an expectation may be multiplied only by data, and there is no exact rewrite"
_DIVISOR_HINT = (
    "if it is always positive, multiply both sides of the constraint by it. A ratio in an "
    "objective has no such rewrite"
)
_POWER_HINT = (
    "a variable may only be squared, with the 2 written out. `x ^ 4` is `(x ^ 2) ^ 2`, and a "
    "positive power of a binary is that binary. Other powers have no exact rewrite in general"
)


def operation(span: Span, operands: list[Expr], marks: list[str], allowed: Multiplies) -> Expr:
    """Checks a run of operators of one precedence, such as `a + b - c`."""
    mark = marks[0]
    if mark in ("and", "or"):
        return Apply(span, TRUTH, mark, tuple(map(as_truth, operands)))
    if mark == "..":
        return _range(span, operands)
    if mark == "^":
        return _power(span, *map(as_number, operands))
    kinds = [operand.type.kind for operand in operands]
    if mark in "|&" or kinds[0] == "set" or (mark == "*" and "set" in kinds):
        return _set_operation(span, operands, marks)
    numbers = list(map(as_number, operands))
    if mark in "+-":
        return add(span, numbers, [1.0, *(1.0 if each == "+" else -1.0 for each in marks)])
    return _multiply(span, numbers, ["*", *marks], allowed)


def add(span: Span, terms: Sequence[Expr], signs: Sequence[float]) -> Expr:
    """The signed sum of numbers, which must have one dimension."""
    return nodes.Sum(span, common_type(terms), tuple(terms), tuple(signs))


def negative(span: Span, operand: Expr) -> Expr:
    """The negative of a number. That of a constant is a constant."""
    if isinstance(operand, Constant) and not isinstance(operand.value, str):
        return Constant(span, operand.type, 0 - operand.value)
    return add(span, [operand], [-1.0])


def _multiply(span: Span, operands: list[Expr], marks: list[str], allowed: Multiplies) -> Expr:
    dimension: Dimension | None = DIMENSIONLESS
    factors, divisors = [], []
    for operand, mark in zip(operands, marks, strict=True):
        if mark == "*":
            factors.append(operand)
        else:
            divisors.append(as_data(operand, "a divisor", _DIVISOR_HINT))
        if dimension is None or operand.type.dimension is None:
            dimension = None
        else:
            dimension = combine(dimension, operand.type.dimension, 1 if mark == "*" else -1)
    for left, right in combinations([each for each in factors if each.type.variables], 2):
        _check_linear(left, right, allowed)
    kind = replace(joined(operands), dimension=dimension)
    return nodes.Product(span, kind, tuple(factors), tuple(divisors))


def _check_linear(left: Expr, right: Expr, allowed: Multiplies) -> None:
    for one, other in product(sorted(left.type.variables), sorted(right.type.variables)):
        if not allowed(one, other):
            message = f"the product of `{one}` and `{other}` is not linear"
            hint = _RISK_HINT if nodes.is_risk(one) or nodes.is_risk(other) else _NONLINEAR_HINT
            if nodes.EXPECTATION in left.type.variables | right.type.variables:
                message, hint = "a product with `expected(...)` is not linear", _MEAN_HINT
            raise error(message, between(left.span, right.span), hint)


def _power(span: Span, base: Expr, exponent: Expr) -> Expr:
    hint = "there is no exact rewrite, unless binaries can choose among its few values"
    as_data(exponent, "an exponent", hint)
    if base.type.variables and _fraction(exponent) != 2:
        as_data(base, "this power", _POWER_HINT)
    if exponent.type.dimensioned:
        raise mismatch(exponent, "a plain number", f"divide it by `1 {exponent.type.unit.text}`")
    if not base.type.dimensioned:
        kind = replace(joined([base, exponent]), dimension=DIMENSIONLESS)
        return Apply(span, kind, "^", (base, exponent))
    power = _fraction(exponent)
    if power is None:
        hint = f"divide the base by `1 {base.type.unit.text}`"
        raise error("a quantity with a unit needs a fixed, simple power", exponent.span, hint)
    return Apply(span, raised(base.type, power), "^", (base, exponent))


def raised(kind: Type, power: Fraction) -> Type:
    """The type of a number of this type, raised to a power."""
    dimension = kind.dimension and combine(DIMENSIONLESS, kind.dimension, power)
    return Type("number", dimension, kind.units, kind.variables, bare=kind.bare)


def _fraction(expr: Expr) -> Fraction | None:
    """The exponent as a fraction, if it is a simple constant such as `2` or `1 / 3`."""
    if isinstance(expr, Constant):
        simple = Fraction(expr.value).limit_denominator(100)
        return simple if float(simple) == expr.value and abs(simple) <= 100 else None
    if not isinstance(expr, nodes.Product):
        return None
    above, below = ([_fraction(e) for e in each] for each in (expr.factors, expr.divisors))
    if not all(above + below):
        return None
    return Fraction(prod(filter(None, above))) / prod(filter(None, below))


def _range(span: Span, ends: list[Expr]) -> Expr:
    for end in ends:
        fraction = isinstance(end, Constant) and isinstance(end.value, float) and end.value % 1
        if fraction or as_number(end).type.dimensioned:
            message = "outside bounds, `a..b` is a set of integers"
            raise error(message, end.span, "to test an interval, write `a <= x <= b`")
    return Apply(span, Type("set"), "..", tuple(map(as_key, ends)))


def _set_operation(span: Span, operands: list[Expr], marks: list[str]) -> Expr:
    for operand, mark in zip(operands[1:], marks, strict=True):
        if mark in "+/":
            hint = "`|` unites sets, and `size(s)` counts one"
            raise error(f"`{mark}` does not apply to sets", operand.span, hint)
    mark = marks[0]
    sets = tuple(map(as_set if mark == "*" else as_members, operands))
    types = [each.type for each in sets]
    if mark == "*":
        known = all(each.dims for each in types)
        dims = all_dims(span, sets) if known else ()
        return Apply(span, Type("set", dims=dims), mark, sets)
    dims = common_dims(sets)
    if mark == "|":
        either_end = all(each.either_end for each in types)
    else:
        dims = types[0].dims or dims
        either_end = any(each.either_end for each in (types if mark == "&" else types[:1]))
    return Apply(span, Type("set", dims=dims, either_end=either_end), mark, sets)


def compare(left: Expr, mark: str, right: Expr) -> Expr:
    """Checks one comparison or membership test on data."""
    span = between(left.span, right.span)
    for side in (left, right):
        as_data(side, "a condition", CONDITION_HINT)
    if mark in ("in", "not in"):
        test = _membership(span, left, as_set(right))
        return test if mark == "in" else Apply(span, TRUTH, "not", (test,))
    kinds = {left.type.kind, right.type.kind}
    if kinds <= {"number", "label"}:
        common_type([left, right])
    elif len(kinds) > 1:
        raise mismatch(right, left.type.describe())
    elif mark not in ("==", "!=") and kinds != {"set"}:
        raise error(f"`{mark}` cannot order {left.type.describe()}", span)
    else:
        common_dims([left, right])
    return Apply(span, TRUTH, mark, (left, right))


def _membership(span: Span, member: Expr, among: Expr) -> Expr:
    if member.type.kind == "set":
        raise mismatch(member, "a label", "`a <= b` tests whether one set lies in another")
    if member.type.kind == "number" and not member.type.dimensioned:
        member = Apply(member.span, Type("label"), "tested", (member,))
    common_dims([among, member := as_key(member)])
    return Apply(span, TRUTH, "in", (member, among))


def choice(span: Span, condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    """Checks `then if condition else otherwise`, and finds a type that fits both branches."""
    branches = [then, otherwise]
    kinds = {branch.type.kind for branch in branches}
    if "set" in kinds:
        branches = list(map(as_members, branches))
        either_end = all(each.type.either_end or not each.type.dims for each in branches)
        kind = Type("set", dims=common_dims(branches), either_end=either_end)
    elif kinds == {"number", "label"} and not any(map(_is_quantity, branches)):
        kind = Type("label")  # it stands for whichever is needed, like an integer index
    elif "number" in kinds:
        branches = list(map(as_number, branches))
        kind = replace(common_type(branches), binary=all(each.type.binary for each in branches))
    elif len(kinds) > 1:
        note = Note(f"the other branch is {then.type.describe()}", then.span)
        raise error(f"this branch is {otherwise.type.describe()}", otherwise.span, None, note)
    else:
        kind = Type(then.type.kind, dims=common_dims(branches))
    return nodes.Choice(span, kind, as_truth(condition), *branches)


def _is_quantity(expr: Expr) -> bool:
    return expr.type.dimensioned or bool(expr.type.variables)
