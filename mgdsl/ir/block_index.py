"""The indices of indexed blocks, which declare one block, an *entry*, for each key.

Whatever such a block declares has the block's index before its own. Inside the block that first
part may be left out, and so may that of the names of the sets which the block stands against.
"""

from collections.abc import Iterator
from dataclasses import replace

from mgdsl.diagnostics import Note, error
from mgdsl.ir import nodes
from mgdsl.ir.coercion import as_key
from mgdsl.ir.expressions import Scope
from mgdsl.ir.nodes import Expr, Loop
from mgdsl.ir.patterns import tuple_of
from mgdsl.ir.placed import Placed, Symbol
from mgdsl.ir.types import Type
from mgdsl.syntax import tree
from mgdsl.words import plural


def part_index(block: Symbol, part: Placed, outside: Scope) -> tuple[Loop, Scope]:
    """The index of one part of a block, and the scope in which its index names are bound.

    The first part says which entries there are. A later part with no index adds to all of them,
    and one with an index adds to those that it names.
    """
    first, written = block.placed.node, part.node
    assert isinstance(first, tree.Block) and isinstance(written, tree.Block)
    if first.index is None and written.index is None:
        return nodes.scalar_index(block.span), outside
    if first.index is None:
        hint = "every part of a block has the index of its first part, or none"
        message = f"`{block.name}` is declared without an index"
        raise error(message, part.name.span, hint, block.note)
    loop, scope = replace(outside, source=block.placed.source).loop(first.index)
    if written is first:
        return loop, scope
    if written.index is None:
        return loop, replace(outside, depth=scope.depth)
    own, scope = outside.loop(written.index)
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


def target_key(
    name: tree.Name, written: tuple[tree.Expr, ...], scope: Scope, index: Loop, note: Note
) -> tuple[Expr, ...]:
    """Checks the key that picks one entry of an indexed uncertainty set."""
    key = tuple(as_key(scope.check(each)) for each in written)
    if (given := sum(each.type.width for each in key)) != index.width:
        hint = None if given else f"name one of its entries, as in `{name.text}[...]`"
        message = f"`{name.text}` takes {plural(index.width, 'index', 'indices')}, not {given}"
        raise error(message, name.span, hint, note)
    return key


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
