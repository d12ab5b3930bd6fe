"""`mgdsl check`: find the errors in a model and its data, without solving it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.cli import EXIT_ERROR, answers, options
from mgdsl.diagnostics import Diagnostic, ModelError
from mgdsl.report.diagnostics import as_json as plain
from mgdsl.report.diagnostics import diagnostics_of, show

if TYPE_CHECKING:
    from mgdsl.service.sizes import Size


@click.command("check")
@options.model
@options.overrides
@options.as_json
@click.pass_context
def command(ctx: click.Context, model: Path, overrides: tuple[str, ...], as_json: bool) -> None:
    """Check a model and its data without solving it, and print its size."""
    try:
        diagnostics, sizes = _check(model, overrides)
    except Exception as failure:
        diagnostics, sizes = list(diagnostics_of(failure)), None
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
    ctx.exit(EXIT_ERROR if failed else 0)


def _check(path: Path, overrides: Iterable[str]) -> tuple[list[Diagnostic], list[Size] | None]:
    """Returns the diagnostics, and the sizes if the model could be compiled."""
    from mgdsl.compile.instance import MissingValue
    from mgdsl.service.model import load_model
    from mgdsl.service.sizes import sizes_of

    model = load_model(path, overrides)
    try:
        instance = model.instance
    except ModelError as failure:
        diagnostics = failure.diagnostics
        if isinstance(failure, MissingValue) and model.checked.is_library:
            message = f"{diagnostics[0].message}, so the file is checked as a library"
            diagnostics = (Diagnostic(message, severity="note"),)
        return [*model.checked.warnings, *diagnostics], None
    return list(instance.warnings), sizes_of(instance.program)


def _summary(path: Path, sizes: list[Size] | None) -> Iterator[str]:
    from mgdsl.service.sizes import COUNTS, by_declaration, size_title

    if sizes is None:
        yield f"{path}: no errors. It is a library with no data, so the checks were static only:"
        yield "names, indices, units, stages and linearity."
        return
    yield f"{path}: no errors."
    sizes = by_declaration(sizes)
    titles = list(map(size_title, sizes))
    width = max(map(len, titles))
    yield " " * width + "".join(f"{heading:>13}" for heading in COUNTS)
    for title, size in zip(titles, sizes, strict=True):
        yield title.ljust(width) + "".join(f"{size[count]:>13,}" for count in COUNTS)
