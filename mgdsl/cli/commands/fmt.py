"""`mgdsl fmt`: lay out model files in the standard way."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from mgdsl import limits
from mgdsl.cli import EXIT_ERROR
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.files import replacing
from mgdsl.report.diagnostics import show
from mgdsl.text import read_bytes

_PIPE = Path("-")


@click.command("fmt")
@click.argument("paths", nargs=-1, required=True, type=click.Path(allow_dash=True, path_type=Path))
@click.option(
    "--check", is_flag=True, help="Write nothing, and exit with 1 if a file would change."
)
def command(paths: tuple[Path, ...], check: bool) -> None:
    """Lay out .mgp files in the standard way.

    A folder stands for the .mgp files below it, and - for standard input and output. A file with
    a syntax error is left as it is.
    """
    changed = unchanged = failed = 0
    for path in dict.fromkeys(_files(paths)):
        try:
            differs = _format_pipe(check) if path == _PIPE else _format_file(path, check)
        except ModelError as failure:
            show(failure.diagnostics)
            failed += 1
            continue
        changed, unchanged = changed + differs, unchanged + (not differs)
        if differs and path != _PIPE:
            verb = "Would format" if check else "Formatted"
            click.echo(f"{verb} {click.format_filename(path)}", err=True)
    if paths != (_PIPE,):
        done = "to format" if check else "formatted"
        errors = f", {failed} with errors" if failed else ""
        click.echo(f"{changed} {done}, {unchanged} unchanged{errors}.", err=True)
    if failed or (check and changed):
        raise SystemExit(EXIT_ERROR)


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path == _PIPE or not os.path.isdir(path):  # noqa: PTH112 - this one never raises
            yield path
            continue
        for folder, below, names in os.walk(path):
            below[:] = sorted(name for name in below if not name.startswith("."))
            found = (name for name in names if name.lower().endswith(".mgp") and name[0] != ".")
            yield from (Path(folder, name) for name in sorted(found))


def _format_pipe(check: bool) -> bool:
    from mgdsl.syntax.formatting.stored import format_bytes

    raw = sys.stdin.buffer.read(limits.SOURCE_BYTES + 1)
    if len(raw) > limits.SOURCE_BYTES:
        raise error(f"the input is above the limit of {limits.SOURCE_BYTES // 2**20} MB")
    formatted = format_bytes(raw, "<stdin>")
    if not check:
        click.echo(formatted, nl=False)
    return formatted != raw


def _format_file(path: Path, check: bool) -> bool:
    from mgdsl.syntax.formatting.stored import format_bytes

    raw = read_bytes(path, limit=limits.SOURCE_BYTES)
    formatted = format_bytes(raw, str(path))
    if formatted != raw and not check:
        target = path.resolve()  # a link stays a link
        if not os.access(target, os.W_OK):
            raise error(f"cannot write {path}: it is read-only", Span(str(path)))
        try:
            with replacing(target) as scratch:
                scratch.write_bytes(formatted)
                shutil.copymode(target, scratch)
        except OSError as failure:
            raise error(f"cannot write {path}: {failure.strerror}", Span(str(path))) from None
    return formatted != raw
