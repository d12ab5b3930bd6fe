"""Works out the index and the type of each declaration.

A name may be used before it is declared, so each result is found when it is first needed.
"""

from dataclasses import replace

from mgdsl.diagnostics import error
from mgdsl.ir import network, nodes
from mgdsl.ir.assignments import AssignmentTable, WrittenValue
from mgdsl.ir.block_index import BlockIndices, nested
from mgdsl.ir.coercion import as_number, as_set, in_unit, joined, mismatch
from mgdsl.ir.errors import ErrorLog
from mgdsl.ir.expressions import Scope
from mgdsl.ir.literals import unit_of
from mgdsl.ir.memo import Memo
from mgdsl.ir.nodes import Expr, Loop
from mgdsl.ir.placed import Symbol
from mgdsl.ir.symbols import Symbols
from mgdsl.ir.types import EMPTY, LABEL, NUMBER, Type, quantity
from mgdsl.ir.usage import Usage
from mgdsl.ir.values import Receiver, is_plain, leaves, member_dims
from mgdsl.syntax import tree
from mgdsl.units import ONE, Unit
from mgdsl.words import plural

_INTEGER_TYPES = ("binary", "integer")
_ANY_NUMBER = Type("number", None)


def unit_word(symbol: Symbol) -> str:
    """What a declaration writes after its `:`, such as `kW` or `binary`, or else ""."""
    word = getattr(symbol.placed.node, "unit", None)
    return word.text if word else ""


class Signatures:
    """The index, unit and type of every symbol."""

    def __init__(self, symbols: Symbols, assignments: AssignmentTable, errors: ErrorLog) -> None:
        self.symbols = symbols
        self.by_name = {symbol.name: symbol for symbol in symbols}
        self.measures: dict[tuple[nodes.Measure, str], None] = {}
        self._assignment_table = assignments
        self._usage = Usage(symbols, assignments)
        self._memo = Memo(errors)
        self._recursive: set[Symbol] = set()
        self.blocks = BlockIndices(self, self._memo, errors)

    def implied_key(self, symbol: Symbol, scope: Scope) -> tuple[Expr, ...]:
        """The first part of a symbol's key, as far as it may be left out in this scope."""
        return self.blocks.implied_key(symbol, scope)

    def index(self, symbol: Symbol) -> tuple[Loop, Scope]:
        """The checked index of a declaration, and the scope inside it."""
        return self._memo.once(self._index, symbol)

    def _index(self, symbol: Symbol) -> tuple[Loop, Scope]:
        outer, scope = self.blocks.around(symbol.placed)
        written = getattr(symbol.placed.node, "index", None)
        own, scope = scope.loop(written) if written else (nodes.scalar_index(symbol.span), scope)
        return nested(outer, own), scope

    def width(self, symbol: Symbol) -> int:
        """The number of labels in a key of the declaration."""
        return self.index(symbol)[0].width

    def declared_unit(self, symbol: Symbol) -> Unit | None:
        """The unit that a declaration states, or None. `binary`, `integer` and `label` mean 1."""
        word = getattr(symbol.placed.node, "unit", None)
        if word is None:
            return None
        words = (*_INTEGER_TYPES, "label") if symbol.kind == "param" else _INTEGER_TYPES
        return ONE if word.text in words else unit_of(word, words)

    def unit(self, symbol: Symbol) -> Unit:
        """The declared unit, or else the one inferred from the declaration's value."""
        return self.declared_unit(symbol) or self.type(symbol).unit

    def type(self, symbol: Symbol) -> Type:
        """The type of one entry of the declaration."""
        if self._memo.is_open(self._type, symbol):
            # An entry may be made of other entries. Whether that ever ends is seen with the data.
            if symbol.kind == "set":
                return EMPTY
            if symbol.kind == "param" or (
                self._memo.working_on()[-1] is symbol and self.width(symbol)
            ):
                self._recursive.add(symbol)
                return _ANY_NUMBER
        return self._memo.once(self._type, symbol)

    def _type(self, symbol: Symbol) -> Type:
        if symbol.kind == "set":
            return self._set_type(symbol)
        unit, word = self.declared_unit(symbol), unit_word(symbol)
        kind = replace(quantity(unit or ONE), binary=word == "binary")
        if symbol.kind == "var":
            return replace(kind, variables=frozenset({symbol.name}))
        if symbol.kind == "param":
            return LABEL if word == "label" else kind if unit else self._inferred(symbol)
        value = self._memo.known[self._formula, symbol] = self._formula(symbol)
        if symbol in self._recursive:
            del self._memo.known[self._formula, symbol]  # checked again once its type is known
        if unit:
            return replace(kind, variables=value.type.variables)
        return replace(value.type, bare=False)

    def formula(self, symbol: Symbol) -> Expr:
        """The checked expression of a let or an objective."""
        self.type(symbol)
        return self._memo.once(self._formula, symbol)

    def _formula(self, symbol: Symbol) -> Expr:
        node = symbol.placed.node
        assert isinstance(node, tree.Let | tree.Objective)
        value = self.index(symbol)[1].check(node.value)
        if unit := self.declared_unit(symbol):
            return in_unit(value, unit, symbol.name, symbol.span)
        if symbol.kind == "objective":
            return as_number(value)
        if value.type.kind in ("set", "tuple"):
            raise mismatch(value, "a number", "declare a set with `set`")
        return value

    def _inferred(self, symbol: Symbol) -> Type:
        """The type of a parameter that states no unit, from the value in its declaration."""
        node = symbol.placed.node
        assert isinstance(node, tree.Param)
        if node.value is None:
            return NUMBER
        _, scope = self.blocks.around(symbol.placed) if is_plain(node.value) else self.index(symbol)
        values = [scope.check(leaf) for leaf in leaves(node.value) if not _is_numeral(leaf)]
        everything = len(values) == sum(1 for _ in leaves(node.value))
        if (
            values
            and everything
            and not node.bounds
            and all(v.type.kind == "label" for v in values)
        ):
            return LABEL
        first = next((value for value in values if value.type.dimensioned), None)
        return quantity((first.type if first else joined(values)).unit)

    def within(self, symbol: Symbol) -> Expr | None:
        """The checked `within` clause of a set, if it has one."""
        node = symbol.placed.node
        assert isinstance(node, tree.Set)
        return self._memo.once(self._within, symbol) if node.within else None

    def _within(self, symbol: Symbol) -> Expr:
        node = symbol.placed.node
        assert isinstance(node, tree.Set) and node.within
        return as_set(self.index(symbol)[1].check(node.within))

    def _set_type(self, symbol: Symbol) -> Type:
        from_network = any(home.name == network.NETWORK_FILE for home in symbol.homes)
        if from_network and symbol.name in network.BRANCH_SETS:
            return Type("set", dims=network.BRANCH_DIMS, either_end=True)
        parent = self.within(symbol)
        dims = parent.type.dims if parent else ()
        receiver = Receiver(symbol.name, symbol.span, EMPTY, ONE)
        for given in self._assignment_table.of(symbol):
            dims = dims or member_dims(self.given(symbol, given, receiver)[1])
        if not dims:
            peers = self._usage.peers(symbol)
            widths = (peer if isinstance(peer, int) else self.type(peer).width for peer in peers)
            dims = (None,) * next(filter(None, widths), 1)
        if len(dims) == 1 and not self.width(symbol):
            dims = (symbol.name,)
        elif len(dims) > 1 and (None in dims or len(set(dims)) < len(dims)):
            dims = tuple(f"{symbol.name}_{position + 1}" for position in range(len(dims)))
        return Type("set", dims=dims, either_end=bool(parent and parent.type.either_end))

    def given(
        self, symbol: Symbol, given: WrittenValue, receiver: Receiver
    ) -> tuple[Loop, nodes.Value]:
        """Checks an assignment. Returns the loop over the entries it names, and their value."""
        index, inner = self.index(symbol)
        if given.declared and not is_plain(given.value) and not _is_empty(given.value):
            return index, receiver.value(given.value, inner, 0)
        target, scope = nodes.scalar_index(given.span), Scope(self, given.source)
        if given.declared and (outer := self.blocks.around(symbol.placed))[0].items:
            # Each entry of the block is given the list, map or table. The loop is copied, because
            # the declaration's own index would mark the value as a formula.
            target, scope = replace(outer[0]), outer[1]
        if given.index is not None:
            target, scope = scope.loop(given.index, labels=True)
        if target.width > index.width:
            message = f"`{symbol.name}` takes {plural(index.width, 'index', 'indices')}"
            hint = (
                "a field is a parameter or set with a value for each DER" if given.field else None
            )
            raise error(f"{message}, not {target.width}", given.span, hint, symbol.note)
        return target, receiver.value(given.value, scope, index.width - target.width)

    def risk(self, measure: nodes.Measure, objective: Symbol) -> Type:
        """The type of a risk measure of an objective. It also records that the measure is used."""
        variables = frozenset({nodes.risk_name(measure, objective.name)})
        self.measures[measure, objective.name] = None
        return replace(quantity(self.unit(objective)), variables=variables)

    def may_multiply(self, one: str, other: str) -> bool:
        """Whether the product of two variables may be linear. The data decide the rest."""
        if one not in self.by_name or other not in self.by_name:
            return False  # a risk measure or an expectation
        pair = self.by_name[one], self.by_name[other]
        # Whether an integer is binary depends on its bounds, which are data.
        if any(unit_word(symbol) in _INTEGER_TYPES for symbol in pair):
            return True
        return sum(symbol.placed.block_kind == "uncertainty" for symbol in pair) == 1


def _is_numeral(node: tree.Expr) -> bool:
    return isinstance(node, tree.Number) and node.unit is None


def _is_empty(node: tree.Expr) -> bool:
    return isinstance(node, tree.Members) and not node.items
