"""`mgdsl check`: find the faults in a model and its data, without solving it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mgdsl.cli import MODEL_FAULT, answers, options
from mgdsl.diagnostics import Diagnostic, ModelError
from mgdsl.report.diagnostics import as_json as plain
from mgdsl.report.diagnostics import diagnostics_of, show

if TYPE_CHECKING:
    from mgdsl.milp.problem import Columns
    from mgdsl.milp.program import Program


@click.command("check")
@click.argument("model", type=click.Path(path_type=Path))
@click.option("--set", "overrides", multiple=True, metavar="NAME=VALUE", help="Assign data.")
@options.as_json
@click.pass_context
def command(ctx: click.Context, model: Path, overrides: tuple[str, ...], as_json: bool) -> None:
    """Check a model and its data without solving it, and print its size."""
    try:
        diagnostics, sizes = _check(model, overrides)
    except Exception as fault:
        diagnostics, sizes = list(diagnostics_of(fault)), None
    failed = any(each.severity == "error" for each in diagnostics)
    show(diagnostics)
    if as_json:
        document = {
            "format": 1,
            "status": "error" if failed else "ok",
            "sizes": sizes,
            "diagnostics": list(map(plain, diagnostics)),
        }
        answers.print_json(json.dumps(document))
    elif not failed:
        click.echo("\n".join(_summary(model, sizes)))
    ctx.exit(MODEL_FAULT if failed else 0)


def _check(path: Path, overrides: Iterable[str]) -> tuple[list[Diagnostic], Any]:
    from mgdsl.compile.instance import MissingValue, instantiate
    from mgdsl.ir import load

    try:
        model = load(path, overrides)
    except ModelError as fault:
        return list(fault.diagnostics), None
    try:
        instance = instantiate(model)
    except ModelError as fault:
        if isinstance(fault, MissingValue) and model.is_library:
            lacks = fault.diagnostics[0].message
            note = Diagnostic(f"{lacks}, so the file is checked as a library", severity="note")
            return [*model.warnings, note], None
        return [*model.warnings, *fault.diagnostics], None
    return list(instance.warnings), list(_sizes(instance.program))


def _sizes(program: Program) -> Iterator[dict[str, Any]]:
    first = program.first
    yield _size("first stage", None, first.columns, len(first.rows), first.rows.matrix.nnz)
    for each in program.sets:
        yield _size("uncertainty", each.name, each.columns, len(each.rows), each.rows.matrix.nnz)
    for block in program.blocks:
        rows = block.rows
        terms = rows.first.nnz + rows.uncertain.nnz + rows.recourse.nnz + len(rows.products.row)
        yield _size("robust", block.name, block.recourse, len(rows), terms)


def _size(kind: str, name: str | None, columns: Columns, rows: int, terms: int) -> dict[str, Any]:
    counts = len(columns), int(columns.integer.sum()), rows, int(terms)
    return {"kind": kind, "name": name, **dict(zip(_COUNTS, counts, strict=True))}


_COUNTS = ("variables", "integer", "constraints", "nonzeros")


def _summary(path: Path, sizes: list[dict[str, Any]] | None) -> Iterator[str]:
    if sizes is None:
        yield f"{path}: no errors. It is a library with no data, so the checks were static only:"
        yield "names, indices, units, stages and linearity."
        return
    yield f"{path}: no errors."
    titles = [f"{size['kind']} {size['name'] or ''}".strip() for size in sizes]
    width = max(map(len, titles))
    yield " " * width + "".join(f"{heading:>13}" for heading in _COUNTS)
    for title, size in zip(titles, sizes, strict=True):
        yield title.ljust(width) + "".join(f"{size[count]:>13,}" for count in _COUNTS)
