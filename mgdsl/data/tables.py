"""Reads a table as people save it, in CSV, TSV or xlsx, and remembers where each cell is."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

from mgdsl.data import cells
from mgdsl.data.cells import Cell, CellError, Marks, text_of
from mgdsl.data.column_units import ColumnUnits
from mgdsl.data.headers import Wanted, matching, parse_header
from mgdsl.data.layout import Layout, layout_of, split_at_header
from mgdsl.data.rows import Row, Sheet
from mgdsl.data.sheets import file_and_sheet, read_sheets
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.labels import Key
from mgdsl.units import NAMED, Unit

_Value = TypeVar("_Value")
_MAX_ERRORS = 10


class Table:
    """The rows below a header, which are counted from 0.

    A column is asked for by a name that `headers.matching` finds. Every error is raised as a
    `ModelError` that points to the cell.
    """

    def __init__(self, path: Path, layout: Layout, named_at: Span | None = None) -> None:
        """`path` is the file without any sheet name, and `named_at` is where a model names it."""
        self.path, self.layout, self.headers = path, layout, layout.headers
        self.totals = layout.totals and layout.sheet.span(layout.totals.number)
        self._sheet, self._rows, self._named_at = layout.sheet, layout.rows, named_at
        self._units = ColumnUnits(layout)
        self._positions: dict[Wanted, int] = {}
        self._check_widths()

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """What was guessed to read the file, and the units taken from captions so far."""
        return *self._sheet.notes, *self._units.notes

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
        position, column = self._position(name), self.column(name)
        if merged := [row for row, each in enumerate(self._rows) if position in each.continued]:
            message = f"a number is merged over several rows, {self._where(merged[0], name)}"
            hint = "it may be that of each row or their total: unmerge it, and fill in each row"
            raise error(message, self.span(merged[0], name), hint)
        marks = cells.marks_in(column) or self._marks
        has_percent = any(isinstance(cell, str) and cell.endswith("%") for cell in column)
        unit = self._units.of(position, [NAMED["%"]]) if has_percent else None
        return self._converted(name, lambda cell: _number(cell, marks, unit))

    def unit(self, name: Wanted, *expected: Unit, sole: bool = False) -> Unit | None:
        """Returns the unit that the table states for a column. See `ColumnUnits.of`."""
        position = self._position(name)
        header = parse_header(self.headers[position])
        named_in_full = isinstance(name, str) and parse_header(name).full == header.full
        if header.remark and (not named_in_full or "/" in header.remark):
            message = f"`{header.remark}` in the header `{self.headers[position]}` is no known unit"
            hint = "write a unit such as kW, MW or $/kWh there, or take the brackets out"
            raise error(message, self.header_span(name), hint)
        return self._units.of(position, expected, sole)

    def column(self, name: Wanted) -> list[Cell]:
        """Returns a column's cells as they were read."""
        position = self._position(name)
        return [row.at(position) for row in self._rows]

    def header(self, name: Wanted) -> str:
        """Returns the header of the column that fits the name."""
        return self.headers[self._position(name)]

    def span(self, row: int, name: Wanted | None = None) -> Span:
        """Returns the place of a cell in the file, or of the row's start if no column is named."""
        position = 0 if name is None else self._position(name)
        return self._sheet.span(self._rows[row].number, position)

    def header_span(self, name: Wanted | None = None) -> Span:
        """Returns the place of a column's header, or of the start of the header row."""
        return self._sheet.span(self.layout.header_row, 0 if name is None else self._position(name))

    @cached_property
    def caption(self) -> str:
        """The text of the titles, comments and footnotes, with a comma between cells."""
        rows = self.layout.captions
        return "\n".join(", ".join(text_of(c) for c in row.cells if c != "") for row in rows)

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

    def _check_widths(self) -> None:
        """Refuses a text row with too many cells, since its cells may be in the wrong columns."""
        width, delimiter = len(self.headers), self._sheet.delimiter
        for row in self._rows if delimiter else ():
            if any(row.cells[width:]):
                message = f"row {row.number} has {len(row.cells)} cells, but the header has {width}"
                hint = "a comma inside a number, as in 1,234, splits it in two"
                place = self._sheet.span(row.number, width)
                raise error(message, place, hint if delimiter == "," else None)

    def _position(self, name: Wanted) -> int:
        if name not in self._positions:
            self._positions[name] = self._find(name)
        return self._positions[name]

    def _find(self, name: Wanted) -> int:
        found = matching(name, self.headers)
        usual = name if isinstance(name, str) else name[0]
        if len(found) > 1:
            both = " and ".join(f"`{self.headers[position]}`" for position in found[:2])
            place = self._sheet.span(self.layout.header_row, found[1])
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
        if rows and self._rows[rows[0]].widths:
            hint = "a cell that is merged over several columns counts only for the first of them"
        elif self._sheet.name:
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
    path, sheet = file_and_sheet(path) if sheet is None else (Path(path), sheet)
    parts = split_at_header(read_sheets(path, sheet, span), columns, path, span)
    return Table(path, layout_of(*parts), span)


@dataclass(frozen=True)
class _Computed(Sheet):
    """A sheet that is in no file, so its cells are located at the call that reads it."""

    call: Span = field(kw_only=True)

    def span(self, line: int, position: int = 0) -> Span:
        return self.call


def computed_table(
    path: Path, name: str, headers: Sequence[str], rows: Iterable[Iterable[Any]], call: Span
) -> Table:
    """Returns a table of numbers that are worked out from a file, for the call that reads it."""
    numbered = [Row(n, list(map(float, row))) for n, row in enumerate(rows, 1)]
    return Table(
        path, Layout(_Computed(name, iter(()), call=call), 0, tuple(headers), numbered, [])
    )


def _number(cell: Cell, marks: Marks, unit: Unit | None) -> float | None:
    """Reads a cell of a column in `unit`, so that a percent sign counts once."""
    if cell == "":
        return None
    value = cells.number_of(cell, marks)
    if not (isinstance(cell, str) and cell.endswith("%")):
        return value
    if unit and not unit.dimensionless:
        raise CellError(f"a percentage is no number of {unit.text}", None)
    return value if unit and unit.text == "%" else value / 100
