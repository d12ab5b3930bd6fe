"""The indices of indexed blocks, which declare one block, an *entry*, for each key.

Whatever such a block declares has the block's index before its own. Inside the block that first
part may be left out, and so may that of the names of the sets which the block stands against.
"""

from collections.abc import Iterator
from dataclasses import replace

from mgdsl.diagnostics import ModelError, Note, error
from mgdsl.ir import nodes, slots
from mgdsl.ir.coercion import as_key
from mgdsl.ir.errors import ErrorLog
from mgdsl.ir.expressions import Scope, SignatureLookup
from mgdsl.ir.memo import Memo
from mgdsl.ir.nodes import Expr, Loop
from mgdsl.ir.patterns import tuple_of
from mgdsl.ir.placed import Placed, Symbol
from mgdsl.ir.types import Type
from mgdsl.syntax import tree
from mgdsl.words import plural

Targets = dict[Symbol, tuple[Expr, ...] | None]  # a key is None if it has an error


class BlockIndices:
    """The index of each block, and the entries of the sets that a robust block stands against."""

    def __init__(self, signatures: SignatureLookup, memo: Memo, errors: ErrorLog) -> None:
        self._signatures, self._symbols = signatures, signatures.symbols
        self._memo, self._errors = memo, errors

    def index(self, block: Symbol) -> Loop:
        """The index of a block, which its first part states."""
        return self._parts(block)[block.placed][0]

    def around(self, placed: Placed) -> tuple[Loop, Scope]:
        """The index of the block around a statement, and the scope in which the statement stands.

        Outside an indexed block, the index is empty.
        """
        block = self._symbols.stage(placed)
        if block and (part := block.part_around(placed)):
            loop, scope = self._parts(block)[part]
            # A copy means the same in any block, so it does not see that block's index names.
            return loop, replace(scope, source=placed.source, bound={}) if placed.host else scope
        return nodes.scalar_index(placed.node.span), Scope(self._signatures, placed.source)

    def against(self, block: Symbol) -> Targets:
        """The uncertainty sets that a block stands against, each with the key of its entry."""
        return self._memo.once(self._against, block)

    def implied_key(self, symbol: Symbol, scope: Scope) -> tuple[Expr, ...]:
        """The key of the block that declares `symbol`, if `scope` says which entry is meant."""
        home = self._symbols.indexed_block(symbol.placed)
        if home is None or scope.block is None:
            return ()
        key = scope.block_key if home is scope.block else self.against(scope.block).get(home, ())
        if key is None:
            raise ModelError
        return tuple(slots.moved_inside(part, scope.depth) for part in key)

    def _parts(self, block: Symbol) -> dict[Placed, tuple[Loop, Scope]]:
        return self._memo.once(self._check_parts, block)

    def _check_parts(self, block: Symbol) -> dict[Placed, tuple[Loop, Scope]]:
        found = {}
        for part in block.parts:
            loop, scope = _part_index(block, part, Scope(self._signatures, part.source))
            found[part] = loop, replace(scope, block=block, block_key=loop.key)
        return found

    def _against(self, block: Symbol) -> Targets:
        found: Targets = {}
        for part, name, written in targets(block):
            with self._errors.caught():
                chosen = self._symbols.find(name, part.source)
                if chosen.kind != "uncertainty":
                    message = f"`{name.text}` is {chosen.noun}, not an uncertainty set"
                    raise error(message, name.span, None, chosen.note)
                earlier = found.setdefault(chosen, None)
                key = self._key(chosen, name, written, self._parts(block)[part][1])
                if earlier is not None and not slots.are_alike(earlier, key):
                    message = f"`{block.name}` stands against two entries of `{name.text}`"
                    hint = (
                        "a block faces one entry of a set. To face several together, take the "
                        "index off the set, and put it on the set's variables and constraints"
                    )
                    raise error(message, name.span, hint, Note("the other one", earlier[0].span))
                found[chosen] = key
        return found

    def _key(
        self, chosen: Symbol, name: tree.Name, written: tuple[tree.Expr, ...], scope: Scope
    ) -> tuple[Expr, ...]:
        """Checks the key that picks one entry of an uncertainty set."""
        key, width = tuple(as_key(scope.check(each)) for each in written), self.index(chosen).width
        if (given := sum(each.type.width for each in key)) != width:
            hint = None if given else f"name one of its entries, as in `{name.text}[...]`"
            message = f"`{name.text}` takes {plural(width, 'index', 'indices')}, not {given}"
            raise error(message, name.span, hint, chosen.note)
        return key


def _part_index(block: Symbol, part: Placed, outside: Scope) -> tuple[Loop, Scope]:
    """The index of one part of a block, and the scope in which its index names are bound.

    The first part says which entries there are. A later part with no index adds to all of them,
    and one with an index adds to those that it names.
    """
    first, written = block.placed.node, part.node
    assert isinstance(first, tree.Block) and isinstance(written, tree.Block)
    if first.index is None and written.index is None:
        return nodes.scalar_index(block.span), outside
    if first.index is None:
        hint = "the first part of a block says which entries it has"
        message = f"`{block.name}` is declared without an index"
        raise error(message, part.name.span, hint, block.note)
    loop, scope = replace(outside, source=block.placed.source).loop(first.index)
    if written is first:
        return loop, scope
    if written.index is None:
        return loop, replace(outside, depth=scope.depth)
    own, scope = outside.loop(written.index, labels=True)
    if _shape(own) != _shape(loop):
        note = Note("its first part has this index", loop.span)
        raise error(f"this index of `{block.name}` has another form", own.span, None, note)
    return own, scope


def _shape(loop: Loop) -> list[int | None]:
    return [part.slot if isinstance(part, nodes.Local) else None for part in loop.key]


def targets(block: Symbol) -> Iterator[tuple[Placed, tree.Name, tuple[tree.Expr, ...]]]:
    """Each set that a block stands against: the part that names it, its name and its key."""
    for part in block.parts:
        for target in part.node.targets if isinstance(part.node, tree.Block) else ():
            if isinstance(target, tree.Entry):
                yield part, target.name, target.arguments
            else:
                yield part, target, ()


def nested(outer: Loop, inner: Loop) -> Loop:
    """One loop that runs `inner` in each step of `outer`."""
    if not outer.items:
        return inner
    if not inner.items:
        return outer
    *items, last = outer.items
    if outer.condition is not None:
        # The inner sets may exist only where the condition holds, so it must be applied first.
        key = outer.key[-len(last.pattern) :]
        member = tuple_of(last.span, list(key)) if key[1:] else key[0]
        passing = Loop(outer.span, (last,), outer.condition, key)
        kind = Type("set", dims=member.type.dims)
        last = replace(last, source=nodes.Fold(outer.span, kind, "set", passing, member))
    return Loop(inner.span, (*items, last, *inner.items), inner.condition, outer.key + inner.key)
