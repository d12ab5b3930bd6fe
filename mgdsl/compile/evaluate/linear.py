"""Closures for expressions of variables.

`emit(env, weight, out)` appends `weight` times the expression to the flat list `out`, as column,
coefficient, column, coefficient. Column 0 is the constant 1. Repeats are added up later.
"""

from __future__ import annotations

from dataclasses import replace
from math import isfinite, prod

from mgdsl import limits
from mgdsl.arithmetic import total
from mgdsl.compile.columns import Terms
from mgdsl.compile.errors import Env, check_size, error_at
from mgdsl.compile.evaluate.context import Emit, Out
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.scalars import OVERFLOW
from mgdsl.ir import nodes
from mgdsl.ir.types import NUMBER


def collected(emit: Emit, env: Env, weight: float = 1.0) -> Terms:
    """Emits an expression, adds up the terms of each column, and drops those that come to 0."""
    out: Out = []
    emit(env, weight, out)
    if len(out) == 2:
        return [(out[0], out[1])] if out[1] else []
    terms = dict(zip(out[::2], out[1::2], strict=True))
    if 2 * len(terms) < len(out):
        repeats: dict[int, list[float]] = {}
        for column, value in zip(out[::2], out[1::2], strict=True):
            repeats.setdefault(column, []).append(value)
        terms = {column: total(values) for column, values in repeats.items()}
    return [term for term in terms.items() if term[1]]


def compile_linear(expr: nodes.Expr, compiler: ExpressionCompiler) -> Emit:
    """Compiles an expression of variables to a closure that emits its linear terms."""
    if isinstance(expr, nodes.Sum):
        return _sum(expr, compiler)
    if not expr.type.variables:
        value = compiler.value(expr)
        return lambda env, weight, out: out.extend((0, weight * value(env)))
    match expr:
        case nodes.Entry():
            return compiler.context.emitter(expr, compiler.key(expr.arguments))
        case nodes.Risk():
            measured = compiler.risk(expr)
            return lambda env, weight, out: _extend(out, [measured(env)], weight)
        case nodes.Expectation():
            body, mean = compile_linear(expr.body, compiler), compiler.context.convex.mean
            return lambda env, weight, out: _extend(out, mean(collected(body, env)), weight)
        case nodes.Product():
            return _product(expr, compiler)
        case nodes.Choice():
            with compiler.inside(None):
                test = compiler.value(expr.condition)
                then, otherwise = (compile_linear(e, compiler) for e in (expr.then, expr.otherwise))
            return lambda env, weight, out: (then if test(env) else otherwise)(env, weight, out)
        case nodes.Fold(function="sum"):
            return _fold(expr, compiler)
    assert isinstance(expr, nodes.Fold | nodes.Apply)
    return _convex(expr, compiler)


def _extend(out: Out, terms: Terms, weight: float) -> None:
    for column, value in terms:
        out += (column, weight * value)


def _convex(expr: nodes.Fold | nodes.Apply, compiler: ExpressionCompiler) -> Emit:
    """Compiles `abs`, `max`, `min`, `norm` or a square, whose column is in the arguments' unit."""
    name, table = "square" if expr.function == "^" else expr.function, compiler.context.convex
    loop = None
    if isinstance(expr, nodes.Fold):
        loop = compiler.loop(expr.loop)
        with compiler.inside(loop):
            parts = [compile_linear(expr.body, compiler)]
        scale = factor = expr.type.unit.scale
    elif name == "square":
        parts = [compile_linear(expr.arguments[0], compiler)]
        scale = expr.arguments[0].type.unit.scale
        factor = scale * scale
    else:
        parts = [compile_linear(each, compiler) for each in expr.arguments]
        scale = factor = expr.type.unit.scale

    def emit(env: Env, weight: float, out: Out) -> None:
        steps = loop.run(env) if loop else [None]
        sums = [collected(part, env, 1 / scale) for _ in steps for part in parts]
        if not sums and name != "norm":
            raise error_at(expr, env, f"this `{name}` is over an empty loop")
        if not all(isfinite(value) for terms in sums for _, value in terms):
            raise error_at(expr, env, OVERFLOW)
        check_size("convex terms", len(table.made), limits.MODEL_ROWS // 4, expr.span)
        _extend(out, table.term(name, sums, expr.span), weight * factor)

    return emit


def _sum(expr: nodes.Sum, compiler: ExpressionCompiler) -> Emit:
    terms = [(sign, compile_linear(term, compiler)) for sign, term in _signed(expr, 1.0)]

    def emit(env: Env, weight: float, out: Out) -> None:
        for sign, term in terms:
            term(env, sign * weight, out)

    return emit


def _signed(expr: nodes.Expr, sign: float) -> list[tuple[float, nodes.Expr]]:
    """Flattens nested sums into their terms, each with its sign."""
    if not isinstance(expr, nodes.Sum):
        return [(sign, expr)]
    pairs = zip(expr.terms, expr.signs, strict=True)
    return [each for term, own in pairs for each in _signed(term, sign * own)]


def _fold(expr: nodes.Fold, compiler: ExpressionCompiler) -> Emit:
    loop = compiler.loop(expr.loop)
    with compiler.inside(loop):
        body, run = compile_linear(expr.body, compiler), loop.run

    def emit(env: Env, weight: float, out: Out) -> None:
        for _ in run(env):
            body(env, weight, out)

    return emit


def _product(expr: nodes.Product, compiler: ExpressionCompiler) -> Emit:
    data = tuple(factor for factor in expr.factors if not factor.type.variables)
    factors = [compile_linear(each, compiler) for each in expr.factors if each.type.variables]
    inner = _distributed(expr, factors, compiler) if factors[1:] else factors[0]
    simple = len(data) == 1 and not expr.divisors
    scale = compiler.value(data[0] if simple else replace(expr, type=NUMBER, factors=data))
    return lambda env, weight, out: inner(env, weight * scale(env), out)


def _distributed(expr: nodes.Product, factors: list[Emit], compiler: ExpressionCompiler) -> Emit:
    """Multiplies out factors that all hold variables, with a column for each bilinear term."""
    products, span = compiler.context.products, expr.span
    multiplied, made = products.multiplied, products.made

    def emit(env: Env, weight: float, out: Out) -> None:
        terms, *rest = sorted((collected(factor, env) for factor in factors), key=len)
        count = prod(map(len, [terms, *rest]))
        # Each product may need four rows.
        check_size("products", len(made) + count, limits.MODEL_ROWS // 4, span)
        compiler.budget.spend(count, span)
        for others in rest:
            terms = multiplied(terms, others, span)
        _extend(out, terms, weight)

    return emit
