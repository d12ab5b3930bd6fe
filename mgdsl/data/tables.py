"""Reads a table as people save it, in CSV, TSV or xlsx, and remembers where each cell is."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

from mgdsl.data import cells, layout
from mgdsl.data.cells import Cell, CellError, Marks, text_of
from mgdsl.data.headers import Wanted, matching, parse_header
from mgdsl.data.sheets import Row, Sheet, read_sheets
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.labels import Key
from mgdsl.units import Unit

_Value = TypeVar("_Value")
_MAX_ERRORS = 10
_SHEET_IN_PATH = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The rows below a header, which are counted from 0.

    A column is asked for by a name that `headers.matching` finds. Every error is raised as a
    `ModelError` that points to the cell.
    """

    path: Path  # the file that was read, without any sheet name
    headers: tuple[str, ...]
    _sheet: Sheet
    _header_row: int
    _rows: list[Row]
    _units: tuple[Unit | None, ...]
    _named_at: Span | None
    totals: Span | None = None  # a last row that adds up the others, and was left out
    _positions: dict[Wanted, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: Wanted) -> bool:
        """Whether any column fits the name."""
        return bool(matching(name, self.headers))

    def keys(self, names: Sequence[Wanted]) -> list[Key]:
        """Returns the labels in these columns, row by row. Repeated keys are kept."""
        self._refuse([failure for name in names for failure in self._blanks(name)])
        columns = [self._converted(name, cells.label_of) for name in names]
        return list(zip(*columns, strict=True)) if names else [()] * len(self)

    def unique_keys(self, names: Sequence[Wanted]) -> list[Key]:
        """Returns the same as `keys`, but a repeated key is an error that shows both rows."""
        keys = self.keys(names)
        first: dict[Key, int] = {}
        errors: list[Diagnostic] = []
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row and len(errors) < _MAX_ERRORS:
                parts = (f"{self.header(n)} {part}" for n, part in zip(names, key, strict=True))
                message = f"{', '.join(parts)} is given twice" if names else "expected only one row"
                column = names[0] if names else None
                note = Note("first given here", self.span(first[key], column))
                errors.append(Diagnostic(message, self.span(row, column), notes=(note,)))
        self._refuse(errors)
        return keys

    def numbers(self, name: Wanted) -> list[float]:
        """Returns a column's numbers, in the unit of its header. A blank cell is an error."""
        self._refuse(self._blanks(name))
        return [value for value in self.numbers_or_blanks(name) if value is not None]

    def numbers_or_blanks(self, name: Wanted) -> list[float | None]:
        """Returns a column's numbers, with None for each blank cell."""
        marks = cells.marks_in(self.column(name)) or self._marks
        return self._converted(name, lambda cell: self._number(cell, marks, name))

    def unit(self, name: Wanted) -> Unit | None:
        """Returns the unit that a column's header, or a column of units beside it, states."""
        position = self._position(name)
        header = parse_header(self.headers[position])
        named_in_full = isinstance(name, str) and parse_header(name).full == header.full
        if header.remark and (not named_in_full or "/" in header.remark):
            message = f"`{header.remark}` in the header `{self.headers[position]}` is no known unit"
            hint = "write a unit such as kW, MW or $/kWh there, or take the brackets out"
            raise error(message, self.header_span(name), hint)
        beside = {} if header.unit else layout.units_beside(self.headers, self._rows, position)
        if len(beside) > 1:
            (first, _), (second, row), *_ = beside.items()
            message = f"`{self.headers[position]}` is in both {first.text} and {second.text}"
            raise error(message, _span(self._sheet, row, position + 1), "give it one unit")
        return self._units[position]

    def column(self, name: Wanted) -> list[Cell]:
        """Returns a column's cells as they were read."""
        position = self._position(name)
        return [row.cells[position] if position < len(row.cells) else "" for row in self._rows]

    def header(self, name: Wanted) -> str:
        """Returns the header of the column that fits the name."""
        return self.headers[self._position(name)]

    def span(self, row: int, name: Wanted | None = None) -> Span:
        """Returns the place of a cell in the file, or of the row's start if no column is named."""
        position = 0 if name is None else self._position(name)
        return _span(self._sheet, self._rows[row].number, position)

    def header_span(self, name: Wanted | None = None) -> Span:
        """Returns the place of a column's header, or of the start of the header row."""
        return _span(self._sheet, self._header_row, 0 if name is None else self._position(name))

    @cached_property
    def _marks(self) -> Marks:
        """The marks that the entire table uses, for a column that does not show its own."""
        marks = cells.marks_in(cell for row in self._rows for cell in row.cells)
        if not marks and self._sheet.delimiter == ";":
            return Marks(frozenset(".,"), frozenset())  # either mark is then in doubt
        return marks

    def _converted(self, name: Wanted, convert: Callable[[Cell], _Value]) -> list[_Value]:
        values, convert = [], cache(convert)  # a column of keys repeats a few labels
        errors: list[Diagnostic] = []
        for row, cell in enumerate(self.column(name)):
            try:
                values.append(convert(cell))
            except CellError as failure:
                message = f"{failure.args[0]}, {self._where(row, name)}"
                errors.append(Diagnostic(message, self.span(row, name), failure.args[1]))
                if len(errors) == _MAX_ERRORS:
                    break
        self._refuse(errors)
        return values

    def _number(self, cell: Cell, marks: Marks, name: Wanted) -> float | None:
        if cell == "":
            return None
        value = cells.number_of(cell, marks)
        if not (isinstance(cell, str) and cell.endswith("%")):
            return value
        unit = self._units[self._position(name)]
        if unit and not unit.dimensionless:
            raise CellError(f"a percentage is no number of {unit.text}", None)
        return value if unit and unit.text == "%" else value / 100

    def _position(self, name: Wanted) -> int:
        if name not in self._positions:
            self._positions[name] = self._find(name)
        return self._positions[name]

    def _find(self, name: Wanted) -> int:
        found = matching(name, self.headers)
        usual = name if isinstance(name, str) else name[0]
        if len(found) > 1:
            both = " and ".join(f"`{self.headers[position]}`" for position in found[:2])
            place = _span(self._sheet, self._header_row, found[1])
            raise error(f"the columns {both} both fit `{usual}`", place, "rename or remove one")
        if not found:
            close = difflib.get_close_matches(usual, self.headers, 1)
            listed = ", ".join(f"`{header[:40]}`" for header in self.headers[:20] if header)
            hint = f"did you mean `{close[0]}`?" if close else f"its columns are {listed}"
            notes = [Note("the header is here", self.header_span())] if self._named_at else []
            place = self._named_at or self.header_span()
            raise error(f"{self._sheet.file} has no column `{usual}`", place, hint, *notes)
        return found[0]

    def _blanks(self, name: Wanted) -> list[Diagnostic]:
        rows = [row for row, cell in enumerate(self.column(name)) if cell == ""][:_MAX_ERRORS]
        hint = "fill it in: a blank is never taken as 0"
        if self._sheet.name:
            hint += ", and a formula has no value until a spreadsheet program has saved it"
        return [
            Diagnostic(f"a blank cell {self._where(row, name)}", self.span(row, name), hint)
            for row in rows
        ]

    def _where(self, row: int, name: Wanted) -> str:
        return f"in row {self._rows[row].number}, column `{self.header(name)}`"

    @staticmethod
    def _refuse(errors: list[Diagnostic]) -> None:
        if errors:
            raise ModelError(*errors[:_MAX_ERRORS])


def read_table(
    path: Path | str,
    sheet: str | None = None,
    columns: Sequence[Wanted] = (),
    span: Span | None = None,
) -> Table:
    """Reads a table from a file. A worksheet is named by `sheet`, or as in `book.xlsx#sheet`.

    `columns` are the expected names, which help to find the header row, the delimiter and the
    worksheet. `span` is the place in the model that names the file.
    """
    named = _SHEET_IN_PATH.fullmatch(str(path))
    if named and sheet is None:
        path, sheet = named[1], named[2]
    path = Path(path)
    sheets = read_sheets(path, sheet, span)
    found, header, rows = layout.header_and_rows(sheets, columns, path, span)
    headers = tuple(" ".join(text_of(cell).split()) for cell in header.cells)
    rows = layout.without_remarks(rows, len(headers))
    if len(rows) > 1 and layout.is_unit_row(rows[0], rows[1]):
        headers = layout.with_units(headers, rows.pop(0))
    _check_widths(found, len(headers), rows)
    totals = _span(found, rows.pop().number, 0) if layout.ends_in_totals(rows) else None
    units = tuple(
        parse_header(text).unit or next(iter(layout.units_beside(headers, rows, position)), None)
        for position, text in enumerate(headers)
    )
    return Table(path, headers, found, header.number, rows, units, span, totals)


def _check_widths(sheet: Sheet, width: int, rows: list[Row]) -> None:
    """Refuses a text row with too many cells, since its cells may be in the wrong columns."""
    for row in rows if sheet.delimiter else ():
        if any(row.cells[width:]):
            message = f"row {row.number} has {len(row.cells)} cells, but the header has {width}"
            hint = "a comma inside a number, as in 1,234, splits it in two"
            place = _span(sheet, row.number, width)
            raise error(message, place, hint if sheet.delimiter == "," else None)


def _span(sheet: Sheet, line: int, position: int) -> Span:
    return Span(sheet.file, line, position + 1)
