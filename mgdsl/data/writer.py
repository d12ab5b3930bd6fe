"""Writes CSV that is safe to open in a spreadsheet, and that `read_table` reads back unchanged."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mgdsl.data.cells import guarded
from mgdsl.diagnostics import error
from mgdsl.files import write_text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Returns a table as CSV. None becomes a blank, and a formula gets a leading apostrophe."""
    lines = io.StringIO()
    writer = csv.writer(lines, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    text = lines.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # Excel needs the mark to detect UTF-8


def write_files(folder: Path, texts: Mapping[str, str], force: bool) -> list[Path]:
    """Writes the texts under their relative paths, and returns the paths of the files.

    Unless `force` is set, it writes nothing and raises `ModelError` if a file exists with other
    content.
    """
    files = {folder / name: text for name, text in texts.items()}
    try:
        for path, text in files.items():
            if not force and path.exists() and not _holds(path, text):
                raise error(f"{path} exists already", None, "choose another folder, or add --force")
        for path, text in files.items():
            write_text(path, text)
    except OSError as failure:
        raise error(f"cannot write in {folder}: {failure.strerror}") from None
    return list(files)


def _holds(path: Path, text: str) -> bool:
    content = text.encode()
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    return guarded(value) if isinstance(value, str) else value
