"""Infers the width of a set's members from how the set is used, where no file gives it members."""

from collections.abc import Iterator
from functools import cached_property

from mgdsl.ir.assignments import AssignmentTable
from mgdsl.ir.placed import Symbol
from mgdsl.ir.symbols import Symbols
from mgdsl.syntax import tree

_MAX_OPERANDS = 8


class Usage:
    """Finds what each set is combined or compared with in the user's files."""

    def __init__(self, symbols: Symbols, assignments: AssignmentTable) -> None:
        self._symbols, self._assignment_table = symbols, assignments

    def peers(self, symbol: Symbol) -> Iterator[int | Symbol]:
        """The widths, and the other sets, that this set's members must match.

        For a set `s`, `(i, j) in s` gives 2, and `arcs | s` gives `arcs` unless that is made from
        `s`.
        """
        for peer in self._peers.get(symbol, ()):
            if isinstance(peer, int) or symbol not in self._behind(peer):
                yield peer

    @cached_property
    def _peers(self) -> dict[Symbol, dict[int | Symbol, None]]:
        found: dict[Symbol, dict[int | Symbol, None]] = {}
        for placed in self._symbols.statements:
            for node in () if placed.source.shipped else (placed.node, *tree.walk(placed.node)):
                group = _of_one_width(node)
                texts = (each.text for each in group if isinstance(each, tree.Name))
                named = (self._symbols.get(text, placed.source) for text in texts)
                sets = [symbol for symbol in named if symbol and symbol.kind == "set"]
                widths = [len(each.items) for each in group if isinstance(each, tree.Tuple)]
                for symbol in sets:
                    found.setdefault(symbol, {}).update(dict.fromkeys([*widths, *sets]))
        return found

    def _behind(self, start: Symbol) -> set[Symbol]:
        """The symbol, and every symbol that its declaration and its values depend on."""
        seen, waiting = {start}, [start]
        while waiting:
            symbol = waiting.pop()
            given = self._assignment_table.assigned.get(symbol, ())
            roots = [(part, each.source) for each in given for part in (each.index, each.value)]
            for root, source in [(symbol.placed.node, symbol.placed.source), *roots]:
                nodes = (root, *tree.walk(root)) if root else ()
                named = (
                    self._symbols.get(n.text, source) for n in nodes if isinstance(n, tree.Name)
                )
                fresh = {each for each in named if each and each not in seen}
                seen |= fresh
                waiting += fresh
        return seen


def _of_one_width(node: tree.Node) -> tuple[tree.Node, ...]:
    """The operands of a node whose members must all have the same width."""
    match node:
        case tree.Comparison() if node.operators[0].text in ("in", "not in"):
            return node.operands[:2]
        case tree.Operation() if node.operators[0].text in "|&-":
            return node.operands[:_MAX_OPERANDS]
        case tree.Assignment(value=tree.Name()):
            return node.name, node.value
    return ()
