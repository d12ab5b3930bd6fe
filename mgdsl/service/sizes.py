"""The size of each part of a compiled program, for `mgdsl check` and for the log."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

from mgdsl.words import plural

if TYPE_CHECKING:
    from mgdsl.milp.problem import Columns
    from mgdsl.milp.program import Program


class Size(TypedDict):
    """The size of one part. It is also an entry of `sizes` in `mgdsl check --json`."""

    kind: str  # "first stage", "uncertainty" or "robust"
    name: str | None
    variables: int
    integer: int  # how many of the variables are integer
    constraints: int
    nonzeros: int


def sizes_of(program: Program) -> list[Size]:
    """Returns the sizes of the first stage, of each uncertainty set and of each robust block."""
    first = program.first
    sizes = [_size("first stage", None, first.columns, len(first.rows), first.rows.matrix.nnz)]
    for each in program.sets:
        terms = each.rows.matrix.nnz
        sizes.append(_size("uncertainty", each.name, each.columns, len(each.rows), terms))
    for block in program.blocks:
        rows = block.rows
        terms = rows.first.nnz + rows.uncertain.nnz + rows.recourse.nnz + len(rows.products.row)
        sizes.append(_size("robust", block.name, block.recourse, len(rows), terms))
    return sizes


def size_title(size: Size) -> str:
    """Returns the name of the part, such as "robust adequacy"."""
    return f"{size['kind']} {size['name'] or ''}".strip()


def size_words(size: Size) -> str:
    """Returns the name and the size of the part as one line of text."""
    variables = f"{plural(size['variables'], 'variable')} ({size['integer']:,} integer)"
    rest = f"{plural(size['constraints'], 'constraint')}, {plural(size['nonzeros'], 'nonzero')}"
    return f"{size_title(size)}: {variables}, {rest}"


def _size(kind: str, name: str | None, columns: Columns, rows: int, terms: int) -> Size:
    return {
        "kind": kind,
        "name": name,
        "variables": len(columns),
        "integer": int(columns.integer.sum()),
        "constraints": rows,
        "nonzeros": int(terms),
    }
