"""Checking an expression or a loop, with the index names that are bound around it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Protocol

from mgdsl import functions
from mgdsl.diagnostics import Note, Span, error
from mgdsl.functions import READERS
from mgdsl.ir import calls, literals, nodes, operators
from mgdsl.ir.coercion import (
    as_data,
    as_key,
    as_members,
    as_number,
    as_set,
    as_truth,
    common_dims,
    mismatch,
)  # fmt: skip
from mgdsl.ir.nodes import Apply, Constant, Expr, Item, Loop
from mgdsl.ir.patterns import PatternBinder, split_item, tuple_of
from mgdsl.ir.placed import Symbol
from mgdsl.ir.sources import Source
from mgdsl.ir.symbols import Symbols
from mgdsl.ir.types import LABEL, TRUTH, Type
from mgdsl.labels import label
from mgdsl.syntax import tree
from mgdsl.units import parse_unit
from mgdsl.words import plural


class SignatureLookup(Protocol):
    """What an expression needs to know of the declarations."""

    symbols: Symbols

    def width(self, symbol: Symbol) -> int: ...
    def type(self, symbol: Symbol) -> Type: ...
    def implied_key(self, symbol: Symbol, scope: Scope) -> tuple[Expr, ...]: ...
    def risk(self, measure: nodes.Measure, objective: Symbol) -> Type: ...
    def may_multiply(self, one: str, other: str) -> bool: ...


@dataclass(frozen=True)
class Scope:
    """Checks the expressions of one file, with the index names that are `bound` around them."""

    signatures: SignatureLookup
    source: Source
    bound: Mapping[str, Expr] = field(default_factory=dict)
    depth: int = 0  # the slots in use
    block: Symbol | None = None  # the uncertainty set or robust block around the expressions
    block_key: tuple[Expr, ...] = ()  # the entry of that block, if it is indexed

    def check(self, node: tree.Expr) -> Expr:
        """Resolves the names of an expression and works out its type. Raises `ModelError`."""
        span = node.span
        match node:
            case tree.Name():
                return (
                    replace(self.bound[node.text], span=span)
                    if node.text in self.bound
                    else (self._entry(span, node, ()))
                )
            case tree.Number():
                return self._number(node)
            case tree.String():
                return Constant(span, LABEL, label(node.text))
            case tree.Entry():
                return self._entry(span, node.name, node.arguments)
            case tree.Operation():
                marks = [word.text for word in node.operators]
                operands = list(map(self.check, node.operands))
                return operators.operation(span, operands, marks, self.signatures.may_multiply)
            case tree.Group():
                return self.check(node.inner)
            case tree.Comparison():
                return self._comparison(node)
            case tree.Unary():
                return self._unary(node)
            case tree.Choice():
                parts = map(self.check, (node.condition, node.then, node.otherwise))
                return operators.choice(span, *parts)
            case tree.Call():
                return self._call(node)
            case tree.Fold():
                self._check_function(node.function)
                loop, inner = self.loop(node.loop)
                return calls.fold(span, node.function, loop, inner.check(node.body))
        return self._collection(node)

    def _collection(self, node: tree.Expr) -> Expr:
        match node:
            case tree.Tuple():
                return tuple_of(node.span, [as_key(self.check(item)) for item in node.items])
            case tree.Members():
                return self.members(node.span, node.items)
            case tree.Comprehension():
                loop, inner = self.loop(node.loop)
                body = _member(inner.check(node.body))
                return nodes.Fold(node.span, Type("set", dims=body.type.dims), "set", loop, body)
        what = "a list" if isinstance(node, tree.List) else "a map"
        hint = "give it to a parameter, and index that; a set is written `{1, 2}`"
        raise error(f"{what} can only be the value of a set or parameter", node.span, hint)

    def members(self, span: Span, items: tuple[tree.Expr, ...]) -> Expr:
        """Checks a set that is written out, such as `{1, 2..4}`."""
        parts = tuple(_member(self.check(item)) for item in items)
        return Apply(span, Type("set", dims=common_dims(parts)), "{}", parts)

    def _number(self, node: tree.Number) -> Expr:
        unit = node.unit
        if (
            unit
            and not parse_unit(unit.text)
            and (unit.text in self.bound or self._symbol(unit.text))
        ):
            hint = f"to multiply, write `{node.text} * {unit.text}`"
            raise error(f"`{unit.text}` is not a unit", unit.span, hint)
        return literals.number(node)

    def _symbol(self, text: str) -> Symbol | None:
        return self.signatures.symbols.get(text, self.source)

    def _entry(self, span: Span, name: tree.Name, written: tuple[tree.Expr, ...]) -> Expr:
        if name.text in self.bound:
            raise error(f"`{name.text}` is an index name, and has no entries", span)
        names = (part.name for part in self.block_key if isinstance(part, nodes.Local))
        if self.block and name.text in names and not self._symbol(name.text):
            remedy = f"to use the index of `{self.block.name}`, repeat it on this part of the block"
            raise error(f"unknown name `{name.text}`", name.span, remedy, self.block.note)
        symbol = self.signatures.symbols.find(name, self.source, tuple(self.bound))
        if symbol.kind == "der" and not written:
            return Constant(span, LABEL, label(name.text))
        if symbol.kind not in ("set", "param", "var", "let"):
            staged = symbol.kind == "objective" and symbol.placed.block
            hint = f"write `worst({name.text})` or `expected({name.text})`" if staged else None
            message = f"`{name.text}` is {symbol.noun}, and has no value"
            raise error(message, name.span, hint, symbol.note)
        arguments = self._key(span, name, symbol, written)
        return nodes.Entry(span, self.signatures.type(symbol), symbol.name, arguments)

    def _key(
        self, span: Span, name: tree.Name, symbol: Symbol, written: tuple[tree.Expr, ...]
    ) -> tuple[Expr, ...]:
        """Checks the key of an entry, and puts its block's key before it if that is implied."""
        arguments = tuple(as_key(self.check(argument)) for argument in written)
        given, width = sum(each.type.width for each in arguments), self.signatures.width(symbol)
        if given == width:
            return arguments
        implied = self.signatures.implied_key(symbol, self)
        width -= sum(each.type.width for each in implied)
        if given == width:
            return *(replace(each, span=span) for each in implied), *arguments
        message = f"`{name.text}` takes {plural(width, 'index', 'indices')}, not {given}"
        hint = None
        if not implied and (home := self.signatures.symbols.indexed_block(symbol.placed)):
            hint = f"outside `{home.name}`, the index of that block comes first"
        raise error(message, span, hint, symbol.note)

    def _unary(self, node: tree.Unary) -> Expr:
        operand = self.check(node.operand)
        if node.operator.text == "not":
            return Apply(node.span, TRUTH, "not", (as_truth(operand),))
        number = as_number(operand)
        return operators.negative(node.span, number) if node.operator.text == "-" else number

    def _comparison(self, node: tree.Comparison) -> Expr:
        sides = pairwise(map(self.check, node.operands))
        tests = tuple(
            operators.compare(left, word.text, right)
            for (left, right), word in zip(sides, node.operators, strict=True)
        )
        return tests[0] if len(tests) == 1 else Apply(node.span, TRUTH, "and", tests)

    def _check_function(self, name: tree.Name) -> None:
        if name.text in functions.FORMS:
            return
        if symbol := self._symbol(name.text):
            message = f"`{name.text}` is {symbol.noun}, not a function"
            raise error(message, name.span, f"an entry is written `{name.text}[...]`")
        raise calls.unknown_function(name)

    def _call(self, node: tree.Call) -> Expr:
        self._check_function(node.function)
        first, *rest = node.arguments
        match node.function.text:
            case function if function in READERS:
                arguments = map(self.check, node.arguments)
                return calls.read(node.span, function, self.source.folder, arguments)
            case "expected" if not rest and not self._is_objective(first):
                return calls.expectation(node.span, self.check(first))
            case "worst" | "expected" | "cvar" as measure:
                return self._risk(node, measure)  # type: ignore[arg-type]
        return calls.call(node.span, node.function.text, list(map(self.check, node.arguments)))

    def _is_objective(self, node: tree.Expr) -> bool:
        name = node.name if isinstance(node, tree.Entry) else node
        if not isinstance(name, tree.Name) or name.text in self.bound:
            return False
        return (symbol := self._symbol(name.text)) is not None and symbol.kind == "objective"

    def _risk(self, node: tree.Call, measure: nodes.Measure) -> Expr:
        """Checks `worst(objective)`, `expected(objective)` or `cvar(objective, level)`."""
        entry, *rest = node.arguments
        name, key = (entry.name, entry.arguments) if isinstance(entry, tree.Entry) else (entry, ())
        if len(rest) != (measure == "cvar") or not isinstance(name, tree.Name):
            more = ", and a level such as 0.95" if measure == "cvar" else ""
            message = f"`{measure}` takes the name of a robust block's objective{more}"
            raise error(message, node.span)
        objective = self.signatures.symbols.find(name, self.source)
        if objective.kind != "objective" or not objective.placed.block:
            message = f"`{objective.name}` is not the objective of a robust block"
            raise error(message, node.span, None, objective.note)
        levels = [as_data(as_number(self.check(each)), "a level") for each in rest]
        if levels and levels[0].type.dimensioned:
            raise mismatch(levels[0], "a plain number")
        kind, level = self.signatures.risk(measure, objective), next(iter(levels), None)
        arguments = self._key(entry.span, name, objective, key)
        return nodes.Risk(node.span, kind, measure, objective.name, arguments, level)

    def loop(self, node: tree.LoopClause, *, labels: bool = False) -> tuple[Loop, Scope]:
        """Checks a loop, and returns it with the scope inside it.

        With `labels`, an item may also be one label or tuple, as in the assignment `p[1] = 5`.
        """
        scope = self
        items: list[Item] = []
        key: list[Expr] = []
        tests: list[Expr] = []
        for written in node.items:
            names, members = split_item(written)
            source = (as_members if labels and not names else as_set)(scope.check(members))
            if len(names) == 1:
                scope._check_free(names[0])
            binder = PatternBinder(scope, source, names)
            items += binder.items(written.span)
            key += binder.key
            tests += binder.tests
            scope = replace(scope, bound=binder.bound, depth=binder.depth)
        if node.condition is not None:
            tests.append(as_truth(scope.check(node.condition)))
        condition = Apply(node.span, TRUTH, "and", tuple(tests)) if tests[1:] else None
        return Loop(
            node.span, tuple(items), condition or next(iter(tests), None), tuple(key)
        ), scope

    def _check_free(self, name: tree.Expr) -> None:
        if not isinstance(name, tree.Name):
            raise error("expected an index name before `in`", name.span)
        if name.text in self.bound:
            note = Note("it is bound here", self.bound[name.text].span)
            hint = "choose another name; only in a tuple does a bound name mean a match"
            raise error(f"the index name `{name.text}` is already in use", name.span, hint, note)
        if symbol := self.signatures.symbols.visible(name.text, self.source):
            message = f"the index name `{name.text}` hides {symbol.noun}"
            raise error(message, name.span, "choose another name", symbol.note)

    def is_new(self, name: tree.Expr) -> bool:
        """Whether a position of a tuple pattern binds a name, rather than matching a value."""
        if not isinstance(name, tree.Name) or name.text in self.bound:
            return False
        symbol = self.signatures.symbols.visible(name.text, self.source)
        if symbol and symbol.kind in ("der", "param"):
            scalar = symbol.kind == "der" or not self.signatures.width(symbol)
            if scalar and self.check(name).type.kind == "label":
                return False
        self._check_free(name)
        return True


def _member(expr: Expr) -> Expr:
    return expr if expr.type.kind == "set" else as_key(expr)
