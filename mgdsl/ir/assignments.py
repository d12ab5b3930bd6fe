"""Sorts the assignments of a model by their target: a set, a parameter or a network field."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mgdsl.diagnostics import Diagnostic, Note, Span, error
from mgdsl.ir import network
from mgdsl.ir.copies import STAGED
from mgdsl.ir.errors import ErrorLog, nearest
from mgdsl.ir.model import Origin, Rank
from mgdsl.ir.placed import Placed, Symbol
from mgdsl.ir.sources import Source
from mgdsl.ir.symbols import Symbols
from mgdsl.syntax import tree


@dataclass(frozen=True)
class WrittenValue:
    """A value as an assignment or a declaration writes it, before it is checked."""

    span: Span
    source: Source
    origin: Origin
    index: tree.LoopClause | None
    value: tree.Expr
    field: bool = False  # it is a field of a `der` block

    @property
    def declared(self) -> bool:
        return self.origin.rank == Rank.DECLARED


class AssignmentTable:
    """The values assigned to each symbol, and the winning value of each network field."""

    def __init__(self, symbols: Symbols, errors: ErrorLog) -> None:
        self._symbols, self._errors = symbols, errors
        self.assigned: dict[Symbol, list[WrittenValue]] = {}
        self._fields: dict[str, list[WrittenValue]] = {}
        for placed in symbols.statements:
            if isinstance(placed.node, tree.Assignment):
                with errors.caught():
                    self._sort(placed, placed.node)
        self.fields = self._network_fields()

    def of(self, symbol: Symbol) -> list[WrittenValue]:
        """All values of a set or parameter, starting with that of its declaration if it has one."""
        node, source = symbol.placed.node, symbol.placed.source
        assert isinstance(node, tree.Set | tree.Param)
        assigned = self.assigned.get(symbol, [])
        if node.value is None:
            return assigned
        return [WrittenValue(node.span, source, Origin(Rank.DECLARED), None, node.value), *assigned]

    def beaten_replacements(self) -> Iterator[Diagnostic]:
        """Warns where the value in a `replace` loses to an assignment in a used file.

        A replacement is still a declaration, so any assignment beats its value.
        """
        for symbol, assignments in self.assigned.items():
            placed = symbol.placed
            beats = [
                g
                for g in assignments
                if g.source.name in placed.source.uses and g.origin.rank == Rank.ASSIGNED
            ]
            if placed.replaces and beats and self.of(symbol)[0].declared:
                message = f"an assignment beats this value of `{symbol.name}`"
                hint = f"assign yours too: `{symbol.name} = ...`"
                note = Note("the assignment", beats[-1].span)
                yield Diagnostic(message, symbol.span, hint, (note,), "warning")

    def _sort(self, placed: Placed, node: tree.Assignment) -> None:
        text, source = node.name.text, placed.source
        given = WrittenValue(node.span, source, source.origin, node.index, node.value)
        if placed.block_kind == "network" and node.index is None:
            names_file = text in network.TABLE_FIELDS and isinstance(node.value, tree.String)
            if names_file or text in network.READER_FIELDS:
                self._fields.setdefault(text, []).append(given)
                return
            if text in network.FILLING_FIELDS:
                given = replace(given, origin=replace(given.origin, rank=Rank.FILLED_IN))
        if self._symbols.is_dropped(text, source):
            return
        if placed.block and placed.block.name and placed.block_kind == "der":
            name = tree.String(node.name.span, placed.block.name.text)
            index = node.index or tree.LoopClause(node.name.span, (), None)
            given = replace(given, index=replace(index, items=(name, *index.items)), field=True)
        receiver = self._receiver(placed, node.name)
        if placed.block_kind in STAGED:
            self._require_no_implied_key(placed, receiver)
        self.assigned.setdefault(receiver, []).append(given)

    def _require_no_implied_key(self, placed: Placed, receiver: Symbol) -> None:
        """An assignment takes whole keys, so it is refused where a block's may be left out."""
        if block := self._symbols.indexed_block(placed):
            message = f"an assignment cannot stand in the indexed block `{block.name}`"
        elif block := self._symbols.indexed_block(receiver.placed):
            message = (
                f"`{receiver.name}` has the index of `{block.name}`, so no block may assign it"
            )
        else:
            return
        hint = f"move it outside, where the names of `{block.name}` take that block's index first"
        raise error(message, placed.node.span, hint)

    def _receiver(self, placed: Placed, name: tree.Name) -> Symbol:
        symbols, kind = self._symbols, placed.block_kind
        if kind in ("network", "der") and not symbols.get(name.text, placed.source):
            data = [symbol.name for symbol in symbols if symbol.kind in ("set", "param")]
            hint = nearest(name.text, network.FIELDS if kind == "network" else data) or (
                f"the fields are {', '.join(network.FIELDS)}"
                if kind == "network"
                else f"declare it first, as in `param {name.text}[{network.DERS}]`"
            )
            raise error(f"unknown field `{name.text}`", name.span, hint)
        symbol = symbols.find(name, placed.source)
        if symbol.kind not in ("set", "param"):
            hints = {"var": f"to fix it, write a constraint: `fixed: {name.text} == ...`"}
            hint = hints.get(symbol.kind, "to change it, declare it again after `replace`")
            message = f"`{name.text}` is {symbol.noun}; only sets and parameters take values"
            raise error(message, name.span, hint, symbol.note)
        return symbol

    def _network_fields(self) -> dict[str, WrittenValue]:
        if self._fields:
            # The reader needs the root to point the lines away from it, wherever it is assigned.
            for symbol in [each for each in self.assigned if each.name == network.ROOT]:
                self._fields[network.ROOT] = self.assigned.pop(symbol)
        fields = {
            name: self._winner(name, assignments) for name, assignments in self._fields.items()
        }
        # A feeder file takes the place of the tables of a file that it beats, and the reverse.
        files = {name: fields[name].origin for name in network.FILE_FIELDS if name in fields}
        for name, origin in files.items():
            rivals = (files[other] for other in files if (other == "file") != (name == "file"))
            if any(rival.beats(origin) for rival in rivals):
                del fields[name]
        return fields

    def _winner(self, name: str, assignments: list[WrittenValue]) -> WrittenValue:
        best = max(assignments, key=lambda given: given.origin.strength)
        for given in assignments:
            if given is not best and not best.origin.beats(given.origin):
                note = Note("the other value", best.span)
                message = f"`{name}` is given two values, and neither wins"
                self._errors.add(message, given.span, None, note)
        return best
