"""Reads delimited text and workbooks as rows of cells, before any header is known."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mgdsl import limits
from mgdsl.data.cells import Cell
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.text import decode, read_bytes

_DELIMITERS = ",;\t|"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"


class Row(NamedTuple):
    """A row that has at least one filled cell."""

    number: int  # the line of a text file, or the row of a sheet
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or the text split at one delimiter."""

    file: str
    rows: Iterator[Row]  # the filled ones, read on demand
    name: str | None = None  # of a worksheet
    delimiter: str | None = None


def read_sheets(path: Path, name: str | None, span: Span | None) -> list[Sheet]:
    """Returns the ways to read a file: its worksheets, or its text split at each delimiter.

    `name` chooses one worksheet. Without it, all the visible ones are returned.
    """
    raw = read_bytes(path, span)
    place = span or Span(str(path))
    if raw.startswith(_ZIP):
        return _worksheets(raw, str(path), name, place)
    if raw.startswith(_OLD_EXCEL):
        hint = "save it as .xlsx or .csv, without a password"
        raise error(f"{path} is an .xls workbook, or an encrypted one", place, hint)
    if name is not None:
        raise error(f"{path} is not a workbook, so it has no sheet `{name}`", place)
    text = decode(raw, str(path))
    if text.count("\n") + max(map(text.count, _DELIMITERS)) > limits.TABLE_CELLS:
        raise _too_many_cells(str(path))
    lines = tuple(text.split("\n"))
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    delimiters = [declared[1]] if declared else [d for d in _DELIMITERS if d in text] or [","]
    return [Sheet(str(path), _split(lines, d, str(path)), None, d) for d in delimiters]


def _split(lines: tuple[str, ...], delimiter: str, file: str) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            cells: list[Cell] = [cell.strip(_INVISIBLE) for cell in record]
            # The added line ends leave an open quote holding the rest of the file.
            if reader.line_num == len(lines) > start and record[-1].endswith("\n"):
                raise csv.Error
            if any(cells) and not (start == 1 and record[0].lower().startswith("sep=")):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        place = Span(file, start, source=lines[start - 1][:200])
        raise error("a cell in this row never ends", place, "is a quote left open?") from None


def _worksheets(raw: bytes, file: str, name: str | None, span: Span) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.DATA_BYTES:
            most = limits.DATA_BYTES // 2**20
            raise error(f"{file} unpacks to more than the limit of {most} MB", span)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except ModelError:
        raise
    except Exception:  # a damaged archive fails in many ways
        raise _damaged(file, span) from None
    if name is None:
        pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    else:
        wanted = name.strip().casefold()
        pages = [page for page in book.worksheets if page.title.strip().casefold() == wanted]
    if not pages:
        titles = ", ".join(f"`{page.title}`" for page in book.worksheets)
        which = "visible sheet" if name is None else f"sheet `{name}`"
        raise error(f"{file} has no {which}", span, f"its sheets are {titles}")
    return [
        Sheet(f"{file}#{page.title}", _page_rows(page, file, span), page.title) for page in pages
    ]


def _page_rows(page: Any, file: str, span: Span) -> Iterator[Row]:
    page.reset_dimensions()  # some writers state them wrongly
    count = 0
    for number, stored in enumerate(_stored_rows(page, file, span), 1):
        count += len(stored) + 1
        if count > limits.TABLE_CELLS:
            raise _too_many_cells(file)
        cells = [_cell(cell) for cell in stored]
        if any(cell != "" for cell in cells):
            yield Row(number, cells)


def _stored_rows(page: Any, file: str, span: Span) -> Iterable[tuple[Any, ...]]:
    try:
        yield from page.iter_rows()
    except Exception:
        raise _damaged(file, span) from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # A serial date is a float, and falls just short of the minute that it shows.
        moment = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return unicodedata.normalize("NFC", str(value)).strip(_INVISIBLE)
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.14e}%"
    return float(value) if abs(value) < 1e308 else str(value)


def _damaged(file: str, span: Span) -> ModelError:
    return error(f"{file} is not a readable .xlsx workbook", span, "save it as .xlsx or .csv")


def _too_many_cells(file: str) -> ModelError:
    return error(f"the table has more than the limit of {limits.TABLE_CELLS:,} cells", Span(file))
