"""The library's reference page: `python -m mgdsl.export.reference > docs/library.md`."""

import re
import sys
from collections.abc import Iterator

from mgdsl.files import shipped
from mgdsl.syntax.outline import Outline, Statement, outline
from mgdsl.text import read_source

_INTRODUCTION = """\
# The model library

Every public name of the files in `models/`. A model takes one with `use "NAME"`, gives values to
its sets and parameters, and may `replace` or `drop` any declaration.
A value after `=` is a default.

The files form two families, which share only `formation` and cannot be used in one model.
[Studies](study.md) describes `study`, `ride_through`, `line_faults` and the files that they use.
[Variants](variants.md) describes the paper's family: `microgrid` and the files that extend it.

This page is generated: `python -m mgdsl.export.reference > docs/library.md`.
"""
_TABLES = {
    "Sets": ("set",),
    "Parameters": ("param",),
    "Values given to other files' names": ("assignment",),
    "Variables": ("var",),
    "Expressions": ("let",),
    "Constraints": ("constraint",),
    "Objectives": ("minimize", "maximize"),
    "Dropped": ("drop",),
    "Checks on the data": ("check",),
}


def reference() -> str:
    """The Markdown page that lists every public name of the model library."""
    paths = sorted(shipped("models").glob("*.mgp"))
    files = {path.stem: outline(read_source(path)) for path in paths}
    lines = [_INTRODUCTION, "| Model | What it states |", "|---|---|"]
    for name, file in files.items():
        summary = re.split(r"(?<=\.)\s", file.remark, maxsplit=1)[0]
        lines.append(f"| [`{name}`](#{name}) | {_cell(summary)} |")
    for name, file in files.items():
        lines += _section(name, file)
    return "\n".join(lines) + "\n"


def _section(name: str, file: Outline) -> Iterator[str]:
    yield from ("", f"## {name}", "", file.remark)
    if used := [_used(each) for each in file.statements if each.kind == "use"]:
        yield from ("", f"Uses {', '.join(used)}.")
    if any(each.kind == "network" for each in file.statements):
        yield from ("", "Needs a `network`.")
    for block in file.statements:
        if block.opens_block and block.remark:
            yield from ("", f"{_code(block)}: {block.remark}")
    public = [each for each in file.statements if not (each.name and each.name.text[0] == "_")]
    for title, kinds in _TABLES.items():
        if rows := [_row(each) for each in public if each.kind in kinds]:
            yield from ("", f"### {title}", "")
            yield from _table(rows)


def _used(use: Statement) -> str:
    name = use.tokens[1].text.strip('"')
    link = f"[`{name}`](#{name})"
    if not use.prefix:
        return link
    inside = f" in `{use.block.declares}`" if use.block else ""
    return f"a copy of {link}{inside} whose names start with `{use.prefix.text}_`"


def _row(statement: Statement) -> dict[str, str]:
    block = statement.block.declares if statement.block else None
    staged = block and statement.kind in ("var", "constraint", "minimize", "maximize")
    shown = statement.tokens[-1].text.strip('"') if statement.kind == "check" else _code(statement)
    return {
        "Statement": shown,
        "Block": f"`{block}`" if staged else "",
        "Comment": statement.remark,
    }


def _table(rows: list[dict[str, str]]) -> Iterator[str]:
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    yield f"| {' | '.join(headings)} |"
    yield "|---" * len(headings) + "|"
    for row in rows:
        yield f"| {' | '.join(_cell(row[heading]) for heading in headings)} |"


def _code(statement: Statement) -> str:
    text = re.sub(r"(?<=[(\[{])\n\s*|,?\n\s*(?=[)\]}])", "", statement.text)
    return f"`{' '.join(text.split())}`"


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
