"""Works out the index and the type of each declaration.

A name may be used before it is declared, so each result is found when it is first needed.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mgdsl.diagnostics import ModelError, Note, error
from mgdsl.ir import block_index, network, nodes
from mgdsl.ir.assignments import AssignmentTable, WrittenValue
from mgdsl.ir.coercion import as_number, as_set, in_unit, joined, mismatch
from mgdsl.ir.demand import Demand
from mgdsl.ir.errors import ErrorLog
from mgdsl.ir.expressions import Scope, unit_of
from mgdsl.ir.nodes import Expr, Loop
from mgdsl.ir.placed import Placed, Symbol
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
    """The index, unit and type of every symbol. It also finds definitions that are circular."""

    def __init__(self, symbols: Symbols, assignments: AssignmentTable, errors: ErrorLog) -> None:
        self.symbols = symbols
        self.by_name = {symbol.name: symbol for symbol in symbols}
        self.measures: dict[tuple[nodes.Measure, str], None] = {}
        self._assignment_table, self._errors = assignments, errors
        self._usage = Usage(symbols, assignments)
        self._demand = Demand()
        self._known: dict[Any, Any] = {}
        self._recursive: set[Symbol] = set()

    def _once(self, find: Callable[[Symbol], Any], symbol: Symbol) -> Any:
        """Remembers `find(symbol)`. A failure is logged once, and raises an empty `ModelError`."""
        task = find, symbol
        if task not in self._known:
            if (self._remember, task) in self._demand.active:
                raise self._cycle(symbol)
            self._demand.run(self._remember, task)
        if self._known[task] is None:
            raise ModelError
        return self._known[task]

    def _remember(self, task: tuple[Callable[[Symbol], Any], Symbol]) -> None:
        found = None
        with self._errors.caught():
            found = task[0](task[1])
        self._known[task] = found

    def _working_on(self) -> list[Symbol]:
        tasks: list[Any] = list(self._demand.active)
        return [symbol for _, (_, symbol) in tasks]

    def _is_open(self, find: Callable[[Symbol], Any], symbol: Symbol) -> bool:
        return (self._remember, (find, symbol)) in self._demand.active

    def _cycle(self, symbol: Symbol) -> ModelError:
        chain = self._working_on()
        others = dict.fromkeys(each for each in chain[chain.index(symbol) :] if each is not symbol)
        notes = (Note(f"through `{each.name}`", each.span) for each in list(others)[:5])
        return error(f"`{symbol.name}` is defined in terms of itself", symbol.span, None, *notes)

    def around(self, placed: Placed) -> tuple[Loop, Scope]:
        """The index of the block around a statement, and the scope in which the statement stands.

        Outside an indexed block, that is an empty index and the plain scope of the file.
        """
        block = self.symbols.stage(placed)
        part = next((p for p in block.parts if p.node is placed.block), None) if block else None
        if block is None or part is None:
            return nodes.scalar_index(placed.node.span), Scope(self, placed.source)
        loop, scope = self._part_indices(block)[part]
        return loop, replace(scope, implied={block: loop.key, **self.against(block)})

    def _part_indices(self, block: Symbol) -> dict[Placed, tuple[Loop, Scope]]:
        return self._once(self._indices_of_parts, block)

    def _indices_of_parts(self, block: Symbol) -> dict[Placed, tuple[Loop, Scope]]:
        return {p: block_index.part_index(block, p, Scope(self, p.source)) for p in block.parts}

    def against(self, block: Symbol) -> dict[Symbol, tuple[Expr, ...]]:
        """The uncertainty sets that a block stands against, each with the key of its entry."""
        return self._once(self._against, block)

    def _against(self, block: Symbol) -> dict[Symbol, tuple[Expr, ...]]:
        found: dict[Symbol, tuple[Expr, ...]] = {}
        for part, name, written in block_index.targets(block):
            with self._errors.caught():
                chosen = self.symbols.find(name, part.source)
                if chosen.kind != "uncertainty":
                    message = f"`{name.text}` is {chosen.noun}, not an uncertainty set"
                    raise error(message, name.span, None, chosen.note)
                if written and chosen in found:
                    hint = "a block stands against one entry of a set, which is named once"
                    raise error(f"`{name.text}` is named twice", name.span, hint)
                scope, index = self._part_indices(block)[part][1], self.index(chosen)[0]
                found[chosen] = block_index.target_key(name, written, scope, index, chosen.note)
        return found

    def index(self, symbol: Symbol) -> tuple[Loop, Scope]:
        """The checked index of a declaration, and the scope inside it."""
        return self._once(self._index, symbol)

    def _index(self, symbol: Symbol) -> tuple[Loop, Scope]:
        if isinstance(symbol.placed.node, tree.Block):
            return self._part_indices(symbol)[symbol.placed]
        outer, scope = self.around(symbol.placed)
        written = getattr(symbol.placed.node, "index", None)
        own, scope = scope.loop(written) if written else (nodes.scalar_index(symbol.span), scope)
        return block_index.nested(outer, own), scope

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
        if self._is_open(self._type, symbol):
            # An entry may be made of other entries. Whether that ever ends is seen with the data.
            if symbol.kind == "set":
                return EMPTY
            if symbol.kind == "param" or (self._working_on()[-1] is symbol and self.width(symbol)):
                self._recursive.add(symbol)
                return _ANY_NUMBER
        return self._once(self._type, symbol)

    def _type(self, symbol: Symbol) -> Type:
        if symbol.kind == "set":
            return self._set_type(symbol)
        unit, word = self.declared_unit(symbol), unit_word(symbol)
        kind = replace(quantity(unit or ONE), binary=word == "binary")
        if symbol.kind == "var":
            return replace(kind, variables=frozenset({symbol.name}))
        if symbol.kind == "param":
            return LABEL if word == "label" else kind if unit else self._inferred(symbol)
        value = self._known[self._formula, symbol] = self._formula(symbol)
        if symbol in self._recursive:
            del self._known[self._formula, symbol]  # checked again once its type is known
        if unit:
            return replace(kind, variables=value.type.variables)
        return replace(value.type, bare=False)

    def formula(self, symbol: Symbol) -> Expr:
        """The checked expression of a let or an objective."""
        self.type(symbol)
        return self._once(self._formula, symbol)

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
        _, scope = self.around(symbol.placed) if is_plain(node.value) else self.index(symbol)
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
        return self._once(self._within, symbol) if node.within else None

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
        if given.declared and (outer := self.around(symbol.placed))[0].items:
            target, scope = outer  # a list, map or table is given to each entry of the block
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
