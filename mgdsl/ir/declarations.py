"""Checking each kind of declaration."""

from dataclasses import replace
from itertools import pairwise

from mgdsl.diagnostics import Span, error
from mgdsl.ir import model, network, nodes, operators
from mgdsl.ir.assignments import AssignmentTable
from mgdsl.ir.coercion import as_data, as_number, as_truth, common_type, in_unit, mismatch
from mgdsl.ir.errors import ErrorLog
from mgdsl.ir.expressions import Scope
from mgdsl.ir.model import Assignment, Origin, Rank
from mgdsl.ir.nodes import Constant, Expr, Loop
from mgdsl.ir.placed import Symbol
from mgdsl.ir.signatures import Signatures, unit_word
from mgdsl.ir.stages import SHIELD_HINT
from mgdsl.ir.types import LABEL, NUMBER
from mgdsl.ir.values import Receiver
from mgdsl.labels import Label
from mgdsl.syntax import tree
from mgdsl.units import ONE, Unit

Additions = dict[Symbol, dict[Label, Span]]


class Declarations:
    """Turns each symbol into the checked declaration that the model holds."""

    def __init__(
        self,
        signatures: Signatures,
        assignments: AssignmentTable,
        additions: Additions,
        errors: ErrorLog,
    ) -> None:
        self._signatures, self._assignment_table, self._errors = signatures, assignments, errors
        self._additions = additions
        first = next(iter(assignments.fields.values()), None)
        self._supplied = network.supplied(first.span) if first else {}

    def check(self, symbol: Symbol) -> model.Declaration:
        """Checks one set, parameter, variable, let, constraint or objective."""
        index, scope = self._signatures.index(symbol)
        common = symbol.name, symbol.span, index, _dims(symbol.name, index)
        stage = self._signatures.symbols.stage(symbol.placed)
        block = stage.name if stage else None
        node = symbol.placed.node
        if isinstance(node, tree.Set):
            return self._set(symbol, common)
        if isinstance(node, tree.Constraint):
            return model.Constraint(*common, block, *_constraint(node, scope))
        unit = self._signatures.unit(symbol)
        if isinstance(node, tree.Let):
            is_indexed = self._signatures.symbols.indexed_block(symbol.placed) is not None
            value = self._signatures.formula(symbol)
            return model.Let(*common, unit, value, block if is_indexed else None)
        if isinstance(node, tree.Objective):
            maximize, value = node.sense.text == "maximize", self._signatures.formula(symbol)
            return model.Objective(*common, block, unit, maximize, value)
        assert isinstance(node, tree.Var | tree.Param)
        word = unit_word(symbol)
        integrality = word in ("binary", "integer"), word == "binary"
        bounds = self._bounds(symbol, node, scope)
        if isinstance(node, tree.Var):
            return model.Variable(*common, unit, *integrality, *bounds, block)
        kind = self._signatures.type(symbol)
        assignments = self._assignments(symbol, Receiver(symbol.name, symbol.span, kind, unit))
        return model.Param(*common, unit, *integrality, *bounds, kind, assignments)

    def _set(self, symbol: Symbol, common: tuple[str, Span, Loop, tuple[str, ...]]) -> model.Set:
        kind = self._signatures.type(symbol)
        assignments = self._assignments(symbol, Receiver(symbol.name, symbol.span, kind, ONE))
        additions = tuple(self._additions.get(symbol, {}).items())
        root = None
        if symbol.name == network.TREE and self._is_network_name(network.ROOT):
            root = nodes.Entry(symbol.span, LABEL, network.ROOT, ())
        dims = _distinct([*common[3], *(dim or symbol.name for dim in kind.dims)])[len(common[3]) :]
        within = self._signatures.within(symbol)
        return model.Set(*common, kind, dims, within, assignments, additions, root)

    def _is_network_name(self, name: str) -> bool:
        symbol = self._signatures.by_name.get(name)
        return symbol is not None and symbol.placed.source.name == network.NETWORK_FILE

    def _assignments(self, symbol: Symbol, receiver: Receiver) -> tuple[Assignment, ...]:
        found = []
        for given in self._assignment_table.of(symbol):
            with self._errors.caught():
                target, value = self._signatures.given(symbol, given, receiver)
                found.append(Assignment(given.span, given.origin, target, value))
        if (supplied := self._supplied.get(symbol.name)) and self._takes_tables(symbol):
            everything = nodes.scalar_index(supplied.span)
            found.append(Assignment(supplied.span, Origin(Rank.TABLES), everything, supplied))
        return tuple(found)

    def _takes_tables(self, symbol: Symbol) -> bool:
        """Whether the network's files give this symbol its values.

        A replacement of one of the network's names takes them if it has no value of its own. It
        must then have the same shape.
        """
        node = symbol.placed.node
        if self._is_network_name(symbol.name):
            return True
        if not isinstance(node, tree.Set | tree.Param) or node.value is not None:
            return False
        if not any(home.name == network.NETWORK_FILE for home in symbol.homes):
            return False
        kind = self._signatures.type(symbol)
        shape = self._signatures.width(symbol), kind.kind, kind.width, kind.dimension
        if shape != network.SHAPES[symbol.name]:
            message = f"the network's `{symbol.name}` does not fit this declaration"
            raise error(message, symbol.span, "keep its index and unit, or give it a value")
        return True

    def _bounds(
        self, symbol: Symbol, node: tree.Var | tree.Param, scope: Scope
    ) -> tuple[Expr | None, Expr | None]:
        if node.bounds and unit_word(symbol) == "label":
            raise error("a label has no bounds", node.bounds[0].span)
        found: dict[str, Expr] = {}
        unit = self._signatures.unit(symbol)
        for bound in node.bounds:
            for side, written in _sides(bound).items():
                if side in found:
                    raise error(f"`{symbol.name}` has two {side} bounds", bound.span)
                value = scope.check(written)
                as_data(value, "a bound", self._bound_hint(symbol, value))
                found[side] = in_unit(value, unit, symbol.name, symbol.span)
        return found.get("lower"), found.get("upper")

    def _bound_hint(self, symbol: Symbol, bound: Expr) -> str:
        """What to write in place of a bound that depends on variables."""
        mentioned = filter(None, map(self._signatures.by_name.get, bound.type.variables))
        on_plan = any(each.placed.block is None for each in mentioned)
        is_uncertain = symbol.kind == "var" and symbol.placed.block_kind == "uncertainty"
        return SHIELD_HINT if on_plan and is_uncertain else "write a constraint instead"


def _sides(bound: tree.Bound) -> dict[str, tree.Expr]:
    if bound.operator.text != "in":
        return {"lower" if bound.operator.text == ">=" else "upper": bound.value}
    interval = tree.ungrouped(bound.value)
    if not isinstance(interval, tree.Operation) or interval.operators[0].text != "..":
        raise error("expected an interval `a..b`", interval.span, "bounds cannot be a set")
    return dict(zip(("lower", "upper"), interval.operands, strict=True))


def _constraint(
    node: tree.Constraint, scope: Scope
) -> tuple[Unit, tuple[model.Relation, ...], Expr | None]:
    body = tree.ungrouped(node.body)
    if not isinstance(body, tree.Comparison):
        hint = None
        if isinstance(body, tree.Choice):
            hint = "`if` binds most loosely, so put `a if c else b` in parentheses"
        elif isinstance(body, tree.Operation) and body.operators[0].text in ("and", "or"):
            hint = "write one constraint for each; for a choice, use a binary and `=>`"
        raise error("a constraint needs `<=`, `>=` or `==`", body.span, hint)
    for word in body.operators:
        if word.text not in ("<=", ">=", "=="):
            raise error(
                f"a constraint cannot use `{word.text}`", word.span, "use `<=`, `>=` or `==`"
            )
    sides = [as_number(scope.check(side)) for side in body.operands]
    unit = common_type(sides).unit
    relations = tuple(
        model.Relation(operators.add(body.span, pair, (1.0, -1.0)), word.text)
        for pair, word in zip(pairwise(sides), body.operators, strict=True)
    )
    return unit, relations, _switch(node.condition, scope) if node.condition else None


def _switch(node: tree.Expr, scope: Scope) -> Expr:
    """The left of `=>`, as a number that is 1 or 0."""
    node = tree.ungrouped(node)
    one = Constant(node.span, NUMBER, 1.0)
    if isinstance(node, tree.Unary) and node.operator.text == "not":
        return operators.add(node.span, (one, _switch(node.operand, scope)), (1.0, -1.0))
    expr = scope.check(node)
    if expr.type.kind == "truth":
        return nodes.Choice(node.span, NUMBER, as_truth(expr), one, replace(one, value=0.0))
    if expr.type.kind != "number" or expr.type.dimensioned:
        raise mismatch(expr, "a binary")
    return expr


def _dims(name: str, index: Loop) -> tuple[str, ...]:
    """Names each position of an index after its set, or else after the declaration."""
    own = (f"{name}_{getattr(part, 'name', '') or at}" for at, part in enumerate(index.key, 1))
    return _distinct([part.type.dims[0] or n for part, n in zip(index.key, own, strict=True)])


def _distinct(names: list[str]) -> tuple[str, ...]:
    found: list[str] = []
    for name in names:
        number, candidate = 1, name
        while candidate in found:
            number += 1
            candidate = f"{name}_{number}"
        found.append(candidate)
    return tuple(found)
