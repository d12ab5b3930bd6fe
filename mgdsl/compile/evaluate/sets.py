"""Closures that build sets, and closures for the tests and functions that take a set."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from itertools import accumulate, chain, pairwise, product
from math import prod
from typing import Any

from mgdsl.compile.errors import Env, check_size, error_at, member_text, set_text
from mgdsl.compile.evaluate.context import Function
from mgdsl.compile.evaluate.loops import CompilerBase
from mgdsl.compile.evaluate.members import Integers, Members
from mgdsl.ir import nodes
from mgdsl.labels import Key

_INCLUSIONS: dict[str, Callable[[set[Key], set[Key]], bool]] = {
    "==": set.__eq__, "!=": set.__ne__, "<=": set.__le__, ">=": set.__ge__,
    "<": set.__lt__, ">": set.__gt__,
}  # fmt: skip


def compile_set(expr: nodes.Expr, compiler: CompilerBase) -> Function:
    """Compiles an expression whose value is a set."""
    match expr:
        case nodes.Known():
            return lambda env: Members(expr.members)
        case nodes.Read():
            rows = compiler.context.table_rows(expr, compiler.key(expr.names))
            return lambda env: Members(rows(env))
        case nodes.Fold():
            return _comprehension(expr, compiler)
    assert isinstance(expr, nodes.Apply)
    if expr.function == "..":
        return _range(expr, compiler)
    operands, spend = list(map(compiler.keys, expr.arguments)), compiler.budget.spend
    combine = {"*": _product, "&": _filtered, "-": _filtered}.get(expr.function, _united)
    limit = compiler.context.max_members

    def build(env: Env) -> Members:
        parts = [operand(env) for operand in operands]
        members = combine(expr, env, parts, limit)
        spend(max([len(members), *map(len, parts[:1])]), expr.span)
        return members

    return build


def _united(expr: nodes.Apply, env: Env, parts: list[Collection[Key]], limit: int) -> Members:
    in_ranges = _covered(part.numbers for part in parts if isinstance(part, Integers))
    check_size("members", in_ranges, limit, expr.span)
    found: dict[Key, None] = {}
    for part in parts:
        found.update(dict.fromkeys(part))
        check_size("members", len(found), limit, expr.span)
    return Members(found)


def _covered(ranges: Iterable[range]) -> int:
    """How many integers lie in any of the ranges."""
    count, reached = 0, None
    for each in sorted(filter(None, ranges), key=lambda each: each.start):
        start = each.start if reached is None else max(each.start, reached)
        count, reached = count + max(each.stop - start, 0), max(each.stop, start)
    return count


def _product(expr: nodes.Apply, env: Env, parts: list[Any], limit: int) -> Members:
    check_size("members", count := prod(map(len, parts)), limit, expr.span)
    return Members(tuple(chain.from_iterable(keys)) for keys in product(*parts) if count)


def _filtered(expr: nodes.Apply, env: Env, parts: list[Any], limit: int) -> Members:
    kept, first, keep = parts[0], expr.arguments[0], expr.function == "&"
    for node, other in zip(expr.arguments[1:], parts[1:], strict=True):
        if first.type.either_end and not node.type.either_end:
            _refuse_reversed(node, env, other, parts[0])
        elif keep and node.type.either_end and not first.type.either_end:
            _refuse_reversed(first, env, parts[0], other)
        kept = [key for key in kept if (key in other) == keep]
    return Members(kept)


def _refuse_reversed(node: nodes.Expr, env: Env, given: Any, pairs: Members) -> None:
    """Raises an error for a reversed pair, which would otherwise silently match nothing."""
    for key in given:
        if key not in pairs and key[::-1] in pairs and key[::-1] not in given:
            hint = f"the pair is {member_text(key[::-1])}, in that direction"
            raise error_at(node, env, f"the pair {member_text(key)} is reversed", hint)


def _ends(expr: nodes.Apply, compiler: CompilerBase) -> Callable[[Env], range]:
    ends = compiler.key(expr.arguments)

    def numbers(env: Env) -> range:
        low, high = ends(env)
        if isinstance(low, str) or isinstance(high, str):
            raise error_at(expr, env, f"`{low}..{high}` is no range of integers")
        return range(low, high + 1)

    return numbers


def _range(expr: nodes.Apply, compiler: CompilerBase) -> Function:
    ends, limit = _ends(expr, compiler), compiler.context.max_members

    def integers(env: Env) -> Members:
        check_size("members", len(numbers := ends(env)), limit, expr.span)
        return Integers(numbers)

    return integers


def _comprehension(expr: nodes.Fold, compiler: CompilerBase) -> Function:
    loop, spend = compiler.loop(expr.loop), compiler.budget.spend
    with compiler.inside(loop):
        body = compiler.keys(expr.body)
    # If the body is the loop's own key, every step gives a new member.
    slots = {getattr(part, "slot", None) for part in getattr(expr.body, "arguments", [expr.body])}
    distinct = expr.body.type.kind == "tuple" and slots >= {
        part.slot for part in expr.loop.key if isinstance(part, nodes.Local)
    }
    once, limit = nodes.is_closed(expr), compiler.context.max_members

    def collect(env: Env) -> Members:
        if distinct and (loop.is_product or once):
            loop.check_count("members", limit, env)
        found: dict[Key, None] = {}
        for _ in loop.run(env):
            keys = body(env)
            if len(keys) > 1:
                spend(len(keys), expr.span)
            for key in keys:
                found[key] = None
            check_size("members", len(found), limit, expr.span)
        return Members(found)

    return collect


def compile_contains(expr: nodes.Expr, compiler: CompilerBase) -> Callable[[Env, Key], bool]:
    """Compiles a membership test. A product, union or range is tested without being built."""
    if isinstance(expr, nodes.Apply) and expr.function == "..":
        ends = _ends(expr, compiler)
        return lambda env, key: isinstance(key[0], int) and key[0] in ends(env)
    if isinstance(expr, nodes.Apply) and expr.function in "|*" and expr.type.dims:
        tests = list(map(compiler.contains, expr.arguments))
        if expr.function == "|":
            return lambda env, key: any(test(env, key) for test in tests)
        edges = pairwise(accumulate((each.type.width for each in expr.arguments), initial=0))
        parts = [(test, slice(*edge)) for test, edge in zip(tests, edges, strict=True)]
        return lambda env, key: all(test(env, key[part]) for test, part in parts)
    members = compiler.value(expr)
    return lambda env, key: key in members(env)


def is_set_query(expr: nodes.Apply) -> bool:
    """Whether this is a membership test, a comparison of sets, or a function on a set."""
    return expr.arguments[-1].type.kind == "set"


def compile_set_query(expr: nodes.Apply, compiler: CompilerBase) -> Function:
    """Compiles an expression for which `is_set_query` holds."""
    name = expr.function
    if name == "in":
        return _membership(expr, compiler)
    members = compiler.value(expr.arguments[-1])
    if name in _INCLUSIONS:
        left, holds = compiler.value(expr.arguments[0]), _INCLUSIONS[name]
        return lambda env: holds(set(left(env)), set(members(env)))
    function = SET_FUNCTIONS[name](expr, compiler)
    if expr.type.kind == "label":
        return lambda env: function(env, members(env))[0]
    return lambda env: function(env, members(env))


def _membership(expr: nodes.Apply, compiler: CompilerBase) -> Function:
    member, among = expr.arguments
    key, contains = compiler.key([member]), compiler.contains(among)
    if not (among.type.either_end and nodes.is_closed(member)):
        return lambda env: contains(env, key(env))
    pairs = compiler.value(among)

    def written_out(env: Env) -> bool:
        _refuse_reversed(member, env, [key(env)], pairs(env))
        return contains(env, key(env))

    return written_out


def _size(expr: nodes.Apply, compiler: CompilerBase) -> Callable[[Env, Members], float]:
    return lambda env, members: float(len(members))


def _extreme(expr: nodes.Apply, compiler: CompilerBase) -> Callable[[Env, Members], Key]:
    name, source = expr.function, set_text(expr.arguments[0])

    def pick(env: Env, members: Members) -> Key:
        if not len(members):
            raise error_at(expr, env, f"{source} is empty")
        if name in ("first", "last") or isinstance(members, Integers):
            return members.at(0 if name in ("first", "min") else -1)
        compiler.budget.spend(len(members), expr.span)
        try:
            return min(members) if name == "min" else max(members)
        except TypeError:
            raise error_at(expr, env, f"{source} mixes text and numbers") from None

    return pick


def _neighbour(expr: nodes.Apply, compiler: CompilerBase) -> Callable[[Env, Members], Key]:
    key_of, source = compiler.key(expr.arguments[:1]), set_text(expr.arguments[1])
    step, end = (1, "last") if expr.function == "next" else (-1, "first")

    def pick(env: Env, members: Members) -> Key:
        key = key_of(env)
        if key not in members:
            raise error_at(expr, env, f"{member_text(key)} is not in {source}")
        position = members.position(key) + step
        if not 0 <= position < len(members):
            message = f"{member_text(key)} is the {end} of {source}, so it has no `{expr.function}`"
            raise error_at(expr, env, message, f"treat `{end}(...)` apart, with `if`")
        return members.at(position)

    return pick


# For each `OnSet` row of `mgdsl.functions`, what compiles a call. The closure that it returns is
# given the members of the call's last argument, and gives a number or a member's key.
SET_FUNCTIONS: dict[str, Callable[[nodes.Apply, CompilerBase], Callable[[Env, Members], Any]]] = {
    "size": _size,
    **dict.fromkeys(("first", "last", "min", "max"), _extreme),
    **dict.fromkeys(("prev", "next"), _neighbour),
}
