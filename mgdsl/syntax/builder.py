"""Builds the tree's node for each rule of the grammar.

The parser calls a rule's function when it reduces that rule, with all the rule's tokens and nodes.
"""

from collections.abc import Callable
from types import SimpleNamespace, UnionType
from typing import Any

from mgdsl.diagnostics import Span
from mgdsl.syntax import tree
from mgdsl.syntax.tokens import Token

Parts = list[Any]


def _span(parts: Parts) -> Span:
    return tree.between(parts[0].span, parts[-1].span)


def _word(token: Token | tree.Word) -> tree.Word:
    return tree.Word(token.span, token.text)


def _name(token: Token) -> tree.Name:
    return tree.Name(token.span, token.text)


def _string(token: Token) -> tree.String:
    return tree.String(token.span, token.text[1:-1])


def _nodes(parts: Parts, kind: type | UnionType = tree.Node) -> tuple[Any, ...]:
    return tuple(part for part in parts if isinstance(part, kind))


def _after(parts: Parts, text: str) -> Any:
    for position, part in enumerate(parts):
        if isinstance(part, Token) and part.text == text:
            return parts[position + 1]
    return None


def _index(parts: Parts) -> tree.LoopClause | None:
    return next(iter(_nodes(parts, tree.LoopClause)), None)


def _signature(parts: Parts) -> tuple[Span, tree.Name, tree.LoopClause | None, tree.Word | None]:
    signature = parts[1]
    unit = _after(signature, ":")
    span = _span([parts[0], *signature, *parts[2:]])
    return span, _name(signature[0]), _index(signature), _word(unit) if unit else None


def _block(parts: Parts) -> tree.Block:
    keyword, *rest = parts[0]
    kinds = (_name(part) for part in rest[1:] if isinstance(part, Token) and part.type == "NAME")
    targets = *kinds, *_nodes(rest, tree.Name | tree.Entry)
    name = None if not rest else _name(rest[0]) if rest[0].type == "NAME" else _string(rest[0])
    span = _span([keyword, parts[-1]])
    return tree.Block(span, _word(keyword), name, _index(rest), targets, parts[2])


def _constraint(parts: Parts) -> tree.Constraint:
    condition = parts[-3] if _after(parts, "=>") else None
    return tree.Constraint(_span(parts), _name(parts[0]), _index(parts), condition, parts[-1])


def _loop(parts: Parts) -> tree.LoopClause:
    items = parts[1]
    span = _span([parts[0], *items, *parts[2:]])
    condition = _after(items, "if")
    return tree.LoopClause(span, _nodes(items[:-1] if condition else items), condition)


def _operation(parts: Parts) -> tree.Operation:
    return tree.Operation(_span(parts), tuple(parts[::2]), tuple(map(_word, parts[1::2])))


def _parentheses(parts: Parts) -> tree.Expr:
    if len(parts[1]) == 1:
        return tree.Group(_span(parts), parts[1][0])
    return tree.Tuple(_span(parts), parts[1])


def _series(parts: Parts) -> tuple[tree.Expr, ...]:
    return parts[1] if len(parts) == 3 else ()


_LEVELS = ("or", "and", "union", "intersection", "range", "sum", "product", "power")
_RULES: dict[str, Callable[[Parts], Any]] = {
    **dict.fromkeys(("header", "signature", "items"), list),
    **dict.fromkeys(("start", "series"), _nodes),
    **dict.fromkeys(("index", "loop"), _loop),
    **dict.fromkeys(_LEVELS, _operation),
    "use": lambda p: tree.Use(_span(p), _string(p[1]), _name(p[3]) if p[2:] else None),
    "replace": lambda p: tree.Replace(_span(p), p[1]),
    "drop": lambda p: tree.Drop(_span(p), _name(p[1])),
    "assignment": lambda p: tree.Assignment(_span(p), _name(p[0]), _index(p), p[-1]),
    "check": lambda p: tree.Check(_span(p), p[1], _string(p[3])),
    "block": _block,
    "set": lambda p: tree.Set(
        _span(p), _name(p[1]), _index(p), _after(p, "within"), _after(p, "=")
    ),
    "param": lambda p: tree.Param(*_signature(p), _nodes(p, tree.Bound), _after(p, "=")),
    "var": lambda p: tree.Var(*_signature(p), _nodes(p, tree.Bound)),
    "let": lambda p: tree.Let(*_signature(p), p[-1]),
    "constraint": _constraint,
    "objective": lambda p: tree.Objective(_span(p), _word(p[0]), _name(p[1]), p[3]),
    "bound": lambda p: tree.Bound(_span(p), _word(p[0]), p[1]),
    "choice": lambda p: tree.Choice(_span(p), p[0], p[2], p[4]),
    "unary": lambda p: tree.Unary(_span(p), _word(p[0]), p[1]),
    "comparison": lambda p: tree.Comparison(_span(p), tuple(p[::2]), tuple(p[1::2])),
    "relation": lambda p: tree.Word(_span(p), " ".join(token.text for token in p)),
    "number": lambda p: tree.Number(_span(p), p[0].text, _word(p[1]) if p[1:] else None),
    "string": lambda p: _string(p[0]),
    "name": lambda p: _name(p[0]),
    "entry": lambda p: tree.Entry(_span(p), _name(p[0]), p[2]),
    "call": lambda p: tree.Call(_span(p), _name(p[0]), p[2]),
    "fold": lambda p: tree.Fold(_span(p), _name(p[0]), p[2], p[3]),
    "parentheses": _parentheses,
    "list": lambda p: tree.List(_span(p), _series(p)),
    "members": lambda p: tree.Members(_span(p), _series(p)),
    "comprehension": lambda p: tree.Comprehension(_span(p), p[1], p[2]),
    "map": lambda p: tree.Map(_span(p), _nodes(p)),
    "pair": lambda p: tree.Pair(_span(p), p[0], p[2]),
}
BUILDER = SimpleNamespace(**_RULES)
