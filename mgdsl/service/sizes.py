"""The size of each part of a compiled program, for `mgdsl check` and for the log."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Final, TypedDict

from mgdsl.results.document import declared_name
from mgdsl.words import plural

if TYPE_CHECKING:
    from mgdsl.milp.problem import Columns
    from mgdsl.milp.program import Program

COUNTS: Final = ("variables", "integer", "constraints", "nonzeros")


class Size(TypedDict):
    """The size of one part. It is also an entry of `sizes` in `mgdsl check --json`."""

    kind: str  # "first stage", "uncertainty", "distribution" or "robust"
    name: str | None
    variables: int
    integer: int  # how many of the variables are integer
    constraints: int
    nonzeros: int


def sizes_of(program: Program) -> list[Size]:
    """Returns the sizes of the first stage, of each uncertainty set and of each robust block.

    A set's constraints on expectations follow it, as a part of the kind "distribution".
    """
    first = program.first
    sizes = [_size("first stage", None, first.columns, len(first.rows), first.rows.matrix.nnz)]
    for each in program.sets:
        terms = each.rows.matrix.nnz
        sizes.append(_size("uncertainty", each.name, each.columns, len(each.rows), terms))
        if (own := each.ambiguity) is not None:
            terms = own.means.nnz + own.own.nnz
            sizes.append(_size("distribution", each.name, own.columns, len(own), terms))
    for block in program.blocks:
        rows = block.rows
        terms = rows.first.nnz + rows.uncertain.nnz + rows.recourse.nnz + len(rows.products.row)
        sizes.append(_size("robust", block.name, block.recourse, len(rows), terms))
    return sizes


def by_declaration(sizes: Iterable[Size]) -> list[Size]:
    """Returns the sizes with the entries of each indexed block added up, for people to read."""
    groups: dict[tuple[str, str], list[Size]] = {}
    for size in sizes:
        groups.setdefault((size["kind"], declared_name(size["name"] or "")), []).append(size)
    totals = []
    for (_, name), group in groups.items():
        totals.append(total := group[0].copy())
        if len(group) > 1:
            total["name"] = f"{name} ({len(group):,} entries)"
            for count in COUNTS:
                total[count] = sum(each[count] for each in group)
    return totals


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
        "constraints": rows + len(columns.cones),
        "nonzeros": int(terms),
    }
