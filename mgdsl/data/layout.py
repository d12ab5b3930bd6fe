"""Finds the parts of a sheet: its header, and any rows that hold units, remarks or totals."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mgdsl.data import cells
from mgdsl.data.cells import CellError, text_of
from mgdsl.data.headers import Wanted, matching, parse_header
from mgdsl.data.sheets import Row, Sheet
from mgdsl.diagnostics import Span, error
from mgdsl.units import Unit

_HEADER_SEARCH = 60  # the header must be among this many filled rows
_FOOTNOTE = re.compile(r"\*|[^:]{1,40}: ")
_TOTAL = re.compile(
    r"((grand )?total[es]?|sum|summe|gesamt|somme|suma|итого|合计|合計)[ :]*", re.IGNORECASE
)


def header_and_rows(
    sheets: list[Sheet], columns: Sequence[Wanted], path: Path, span: Span | None
) -> tuple[Sheet, Row, list[Row]]:
    """Returns the sheet that best fits these columns, its header, and the rows below that."""
    readings = [_Reading.of(each, columns) for each in sheets]
    best = _best_reading([each for each in readings if each], path, span)
    header, *rows = [*best.top, *best.sheet.rows]
    return best.sheet, header, rows


@dataclass(frozen=True)
class _Reading:
    """One sheet with its most likely header row, and that row's score."""

    sheet: Sheet
    top: list[Row]  # the header, and the rows read so far below it
    score: tuple[int, bool, bool]

    @classmethod
    def of(cls, sheet: Sheet, columns: Sequence[Wanted]) -> "_Reading | None":
        """Looks for the header among a sheet's first rows. Returns None if the sheet is empty."""
        top = list(islice(sheet.rows, _HEADER_SEARCH))
        if not top:
            return None
        width = sorted(map(_filled, top))[len(top) // 2]
        scores, perfect = [], (len(columns), True, width > 1)
        for row in top:
            scores.append(_header_score(row, columns, width))
            if scores[-1] == perfect:  # of rows that score alike, the first one wins
                break
        start = scores.index(max(scores))
        return cls(sheet, top[start:], scores[start])


def _header_score(row: Row, columns: Sequence[Wanted], width: int) -> tuple[int, bool, bool]:
    """Scores a row as the header of a table with `width` columns. Higher is better.

    First counts how many wanted names it holds, then whether it spans the table, and then whether
    that table has more than one column.
    """
    texts = [text_of(cell) for cell in row.cells]
    spans = _filled(row) >= width or 1 < _filled(row) == width - 1  # an index has no header
    return sum(bool(matching(name, texts)) for name in columns), spans, spans and width > 1


def _best_reading(readings: list[_Reading], path: Path, span: Span | None) -> _Reading:
    if not readings:
        raise error(f"{path} is empty", span or Span(str(path)))
    best = max(readings, key=lambda each: (each.score, _filled(each.top[0])))
    rivals = [each.sheet.name for each in readings if each.score[:2] == best.score[:2]]
    if best.sheet.name and len(rivals) > 1:
        names = ", ".join(f"`{name}`" for name in rivals)
        hint = f'name one, as in "{path.name}#{best.sheet.name}"'
        raise error(f"{path} has several sheets: {names}", span or Span(str(path)), hint)
    return best


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def without_remarks(rows: list[Row], width: int) -> list[Row]:
    """Leaves out comments, and footnotes such as `Source: ...` that follow an empty row."""
    rows = [row for row in rows if not _is_comment(row, width)]
    end = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        filled = [cell for cell in rows[at].cells if cell != ""]
        if len(filled) >= width or any(map(cells.is_number, filled)):
            break
        if rows[at].number > rows[at - 1].number + 1 and _FOOTNOTE.match(text_of(filled[0])):
            end = at
    return rows[:end]


def _is_comment(row: Row, width: int) -> bool:
    first = text_of(row.cells[0])
    return first.startswith("#") and _filled(row) < width and not re.match(r"#[A-Z0-9]", first)


def is_unit_row(row: Row, below: Row) -> bool:
    """Whether each filled cell of a row is a unit that stands above a number.

    A row of data with a key such as `A` does not pass, because it holds a number too.
    """
    texts = [text_of(cell).strip("()[]-") for cell in row.cells]
    stated = [(text, cell) for text, cell in zip(texts, below.cells, strict=False) if text]
    return len(texts) > 1 and all(_unit(text) and cells.is_number(cell) for text, cell in stated)


def with_units(headers: tuple[str, ...], units: Row) -> tuple[str, ...]:
    """Returns the headers with the units of a unit row added in brackets."""
    under = [*(text_of(cell).strip("()[]-") for cell in units.cells), *[""] * len(headers)]
    return tuple(
        f"{header} ({unit})" if unit and not _states(header, unit) else header
        for header, unit in zip(headers, under, strict=False)
    )


def _states(header: str, unit: str) -> bool:
    return parse_header(header).unit == _unit(unit)


def units_beside(headers: tuple[str, ...], rows: list[Row], position: int) -> dict[Unit, int]:
    """Returns the units in a column `unit` to the right of this one, each with its first row.

    There are none if that column lists generating units, or units of different dimensions.
    """
    if not matching(("unit", "units", "uom"), headers[position + 1 : position + 2]):
        return {}
    found: dict[Unit, int] = {}
    for row in rows:
        value, text = [*row.cells[position : position + 2], "", ""][:2]
        unit = _unit(text_of(text)) if len(text_of(text)) > 1 or text in ("W", "%") else None
        if unit is None or not cells.is_number(value or 0.0):
            return {}
        found.setdefault(unit, row.number)
    return found if len({unit.dimension for unit in found}) == 1 else {}


def _unit(text: str) -> Unit | None:
    return parse_header(f"x ({text})").unit


def ends_in_totals(rows: list[Row]) -> bool:
    """Whether the last row holds the totals of the others.

    The word alone proves nothing, since `total` may be a key. Some column must also add up.
    """
    if len(rows) < 2 or not any(_TOTAL.fullmatch(text_of(cell)) for cell in rows[-1].cells):
        return False
    marks = cells.marks_in(cell for row in rows for cell in row.cells)
    for position in range(len(rows[-1].cells)):
        column = [row.cells[position] if position < len(row.cells) else "" for row in rows]
        with suppress(CellError):
            *parts, total = (cells.number_of(cell or 0.0, marks) for cell in column)
            if total and math.isclose(sum(parts), total, rel_tol=0.005):  # the cells may be rounded
                return True
    return False
