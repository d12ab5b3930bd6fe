"""Writes the folder of `--out`: the result, its tables and its report (docs/report.md)."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import click

from mgdsl.diagnostics import Diagnostic, ModelError, Note, error
from mgdsl.report.diagnostics import collecting
from mgdsl.report.figures.saving import figure_bytes
from mgdsl.report.netcdf import netcdf_bytes
from mgdsl.report.owned import OwnedFiles, file_stems
from mgdsl.report.page.blocks import figures_in
from mgdsl.report.page.render import page_html, sections_of
from mgdsl.report.tables import csv_files
from mgdsl.results.schema import Document
from mgdsl.results.storage import to_text


def write_folder(document: Document, folder: Path) -> None:
    """Writes `result.json`, and then each of the other files that are made from it.

    If one of those fails, the rest are still written, and `ModelError` is raised at the end.
    """
    with _writing(folder, document) as owned:
        # The result is saved first, so that an error in drawing cannot lose a long solve.
        owned.write({"result.json": to_text(document).encode()})
        files, errors = dict[str, bytes](), list[Diagnostic]()
        try:
            with collecting(errors):
                texts = csv_files(document)
                files |= {name: text.encode(errors="replace") for name, text in texts.items()}
            with collecting(errors):
                files["result.nc"] = netcdf_bytes(document)
            with collecting(errors):
                files |= report_files(document)
        finally:  # the report of an earlier run must not stay beside this result
            with collecting(errors), _explaining_os_errors(folder):
                owned.remove_all_but(["result.json", *files])
                owned.write(files)
    if errors:
        safe = Note(f"the result itself is saved in {folder / 'result.json'}")
        raise ModelError(*(replace(each, notes=(*each.notes, safe)) for each in errors))


def report_files(document: Document, formats: Sequence[str] = ()) -> dict[str, bytes]:
    """Returns the page, and its figures in each of `formats`, by their paths in the folder."""
    sections = sections_of(document)
    files = {"report.html": page_html(document, sections).encode()}
    figures = [each for section in sections if formats for each in figures_in(section.blocks)]
    for stem, figure in zip(file_stems(each.name for each in figures), figures, strict=True):
        files |= {f"figures/{stem}.{kind}": figure_bytes(figure.svg, kind) for kind in formats}
    return files


def add_files(document: Document, folder: Path, files: dict[str, bytes]) -> None:
    """Writes more files into a result's folder, and removes none of those that are there."""
    with _writing(folder, document) as owned:
        owned.write(files)


def require_writable(folder: Path) -> None:
    """Creates the folder, and raises `ModelError` if no file can be written in it.

    Call it before a long solve, so that the result is not lost.
    """
    with _explaining_os_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def _writing(folder: Path, document: Document) -> Iterator[OwnedFiles]:
    owned = OwnedFiles(folder, (Path(each["file"]) for each in document["inputs"]))
    try:
        with _explaining_os_errors(folder):
            yield owned
    finally:
        for note in owned.notes:
            click.echo(f"note: {note}", err=True)


@contextmanager
def _explaining_os_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        raise error(f"cannot write in {folder}: {failure.strerror}") from None
