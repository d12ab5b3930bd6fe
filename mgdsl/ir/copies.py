"""Makes the copy of a file that `use "file" as prefix` asks for.

Each name that the file declares gets the prefix, so one model can hold the same equations several
times. The copy keeps the file's spans, and so an error in it points to the line that was written.
"""

from dataclasses import replace
from typing import Any

from mgdsl.syntax import tree

Statements = tuple[tree.Statement, ...]


def copied(statements: Statements, prefix: str, around: tree.Block | None) -> Statements:
    """A file's statements with its own names prefixed, as a part of the block `around`, if any."""
    names = {name: prefixed(name, prefix) for name in _declared(statements)}
    renamed: Statements = tuple(_renamed(each, names) for each in statements)
    if around is None:
        return renamed
    outside = tuple(each for each in renamed if _only_includes(each))
    body = tuple(each for each in renamed if not _only_includes(each))
    return *outside, replace(around, body=body)


def prefixed(name: str, prefix: str) -> str:
    """The name in a copy. A private name needs no prefix, since each copy has its own."""
    return name if name.startswith("_") else f"{prefix}_{name}"


def _only_includes(statement: tree.Statement) -> bool:
    if isinstance(statement, tree.Block):
        return statement.keyword.text == "network"
    return isinstance(statement, tree.Use) and statement.prefix is None


def _declared(statements: Statements) -> set[str]:
    names = set()
    for each in statements:
        if isinstance(each, tree.Block):
            names |= _declared(each.body)
        elif isinstance(each, tree.Declaration):
            names.add(each.name.text)
    return names


def _renamed(node: Any, names: dict[str, str]) -> Any:
    if isinstance(node, tree.Name):
        return replace(node, text=names.get(node.text, node.text))
    if isinstance(node, tuple):
        return tuple(_renamed(each, names) for each in node)
    if not isinstance(node, tree.Node) or isinstance(node, tree.Use):
        return node
    # Functions have a namespace of their own.
    fields = (each for each in node.__match_args__[1:] if each != "function")
    return replace(node, **{each: _renamed(getattr(node, each), names) for each in fields})
