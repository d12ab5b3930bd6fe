"""Makes the copy of a file that `use "file" as prefix` asks for.

Each name that the file declares gets the prefix, so one model can hold the same equations several
times. The copy keeps the file's spans, and so an error in it points to the line that was written.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mgdsl.diagnostics import Note, error
from mgdsl.syntax import tree

STAGED = ("uncertainty", "robust")
Statements = tuple[tree.Statement, ...]


def with_blocks(statements: Statements) -> Iterator[tuple[tree.Statement, tree.Block | None]]:
    """Each statement of a file, with the block around it."""
    for statement in statements:
        yield statement, None
        if isinstance(statement, tree.Block):
            yield from ((inner, statement) for inner in statement.body)


def staged_blocks(statements: Statements) -> Iterator[tree.Name | tree.String]:
    """The names of a file's uncertainty sets and robust blocks."""
    for each in statements:
        if isinstance(each, tree.Block) and each.keyword.text in STAGED and each.name:
            yield each.name


def require_copyable(statements: Statements, prefix: tree.Name, joins_block: bool) -> None:
    """Refuses a file that cannot be copied at the `use` which has this prefix."""
    for each, _ in with_blocks(statements):
        if isinstance(each, tree.Use) and each.prefix:
            message = "a file that takes a copy of another cannot be copied itself"
            hint = "take both copies in this file"
            raise error(message, prefix.span, hint, Note("it takes a copy here", each.span))
    for name in staged_blocks(statements) if joins_block else ():
        message = f"this copy cannot join a block, since it has the block `{name.text}`"
        hint = "blocks do not nest, so move the `use` outside"
        raise error(message, prefix.span, hint, Note("it is declared here", name.span))


def copied(statements: Statements, prefix: tree.Name, shared: Collection[str]) -> Statements:
    """A file's statements with its own names prefixed.

    `shared` names the blocks of the files that it uses, to which it only adds.
    """
    own = [each.name for each, _ in with_blocks(statements) if isinstance(each, tree.Declaration)]
    blocks = [name for name in staged_blocks(statements) if name.text not in shared]
    names = {name.text: prefixed(name.text, prefix.text) for name in (*own, *blocks)}
    originals = {new: old for old, new in names.items() if new not in names}
    for node in (node for each in statements for node in tree.walk(each)):
        if isinstance(node, tree.Name) and node.text in originals:
            message = f"this prefix turns `{originals[node.text]}` into `{node.text}`"
            note = Note("but the file already uses that name here", node.span)
            raise error(message, prefix.span, "choose another prefix", note)
    return tuple(_renamed(each, names) for each in statements)


def prefixed(name: str, prefix: str) -> str:
    """The name in a copy. A private name needs no prefix, since each copy has its own."""
    return name if name.startswith("_") else f"{prefix}_{name}"


def _renamed(node: Any, names: Mapping[str, str]) -> Any:
    if isinstance(node, tree.Name):
        return replace(node, text=names.get(node.text, node.text))
    if isinstance(node, tuple):
        return tuple(_renamed(each, names) for each in node)
    # A `drop` acts on the name of a used file, also where this file declares that name afresh.
    if not isinstance(node, tree.Node) or isinstance(node, tree.Drop):
        return node
    # Functions have a namespace of their own.
    every: tuple[str, ...] = node.__match_args__
    fields = [each for each in every[1:] if each != "function"]
    return replace(node, **{each: _renamed(getattr(node, each), names) for each in fields})
