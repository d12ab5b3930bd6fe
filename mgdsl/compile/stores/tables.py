"""Reads the tables that a model names in `read`, `read_year` and `read_tariff`, each file once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgdsl.compile.errors import Env
from mgdsl.compile.evaluate.context import KeyOf
from mgdsl.data.days.runs import Run, mismatch, run_of
from mgdsl.data.headers import parse_header
from mgdsl.data.tables import Table, read_table
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Param
from mgdsl.labels import Key, entry_name
from mgdsl.units import ONE

if TYPE_CHECKING:
    from mgdsl.data.days.year_table import YearTables
    from mgdsl.data.tariffs import Tariff


@dataclass(frozen=True)
class Selection:
    """The columns that one `read` names."""

    table: Table
    columns: tuple[str, ...]
    run: Run | None = None  # which dates the days of a `read_year` are

    def keys(self) -> list[Key]:
        """The selected cells of each row, as labels."""
        return self.table.keys(self.columns)

    def span(self, row: int, position: int = -1) -> Span:
        """The place of one cell. By default it is in the last selected column."""
        return self.table.span(row, self.columns[position])


class Tables:
    """The tables that have been read, with their files and the warnings about them."""

    def __init__(self) -> None:
        self.files: dict[Path, None] = {}
        self.warnings: dict[Diagnostic, None] = {}
        self._read: dict[Path, list[Table]] = {}
        self._years: dict[tuple[Path, tuple[str, ...]], YearTables] = {}
        self._tariffs: dict[Path, Tariff] = {}
        self._runs: dict[tuple[str | None, Span, Path], Run | None] = {}

    def reader(self, read: nodes.Read, names: KeyOf) -> Callable[[Env], Selection]:
        """A closure that selects columns of a table. `names` gives its file, then the columns."""

        def select(env: Env) -> Selection:
            file, *others = names(env)
            columns = list(map(str, others))
            if read.function == "read":
                table = self._table(read.folder / str(file), columns, read.span)
                return Selection(table, tuple(columns))
            if read.function == "read_tariff":
                path = read.folder / str(file)
                table = self._tariff(path, read.span).table(columns, path, read.span)
                return Selection(table, tuple(columns))
            year = self._year(read, file)
            return Selection(year.table(columns, read.span), tuple(columns), year.run(read.span))

        return select

    def _tariff(self, path: Path, span: Span) -> Tariff:
        from mgdsl.data.tariffs import read_tariff

        if path not in self._tariffs:
            self._tariffs[path] = read_tariff(path, span)
            self.files[path] = None
            self.warnings |= dict.fromkeys(self._tariffs[path].notes)
        return self._tariffs[path]

    def _year(self, read: nodes.Read, members: Any) -> YearTables:
        from mgdsl.data.days.year_table import YearTables

        words = tuple(str(word) for (word,) in members)
        if (read.folder, words) not in self._years:
            year = self._years[read.folder, words] = YearTables(words, read.folder, read.span)
            self.files |= dict.fromkeys(year.files)
            self.warnings |= dict.fromkeys(year.notes)
        return self._years[read.folder, words]

    def check_days(self, selection: Selection, sets: list[str | None], span: Span) -> None:
        """Refuses a table whose days are not those of another that is indexed by the same set.

        `sets` names the set of each key column, and `span` is where the table is read.
        """
        table = selection.table
        keys = ("day", "hour_of_year") if selection.run else ("day",)
        for column, name in zip(selection.columns, sets, strict=False):
            if table.header(column) not in keys or (name, span, table.path) in self._runs:
                continue
            run = self._runs[name, span, table.path] = selection.run or run_of(table, span)
            # A set without a name, such as `1..365`, may be any other.
            olds = [
                old for (its, *_), old in self._runs.items() if name is None or its in (name, None)
            ]
            found = [each for old in olds[:-1] if old and run and (each := mismatch(old, run))]
            if errors := [each for each in found if each.severity == "error"]:
                raise ModelError(errors[0])
            self.warnings |= dict.fromkeys(found[:1])

    def _table(self, path: Path, columns: list[str], span: Span) -> Table:
        # In a workbook the columns may choose the sheet, so only a text file is surely the same.
        for table in self._read.setdefault(path, []):
            if path.suffix.lower() in (".csv", ".tsv") and all(map(table.has, columns)):
                return table
        table = read_table(path, None, columns, span)
        self._read[path].append(table)
        self.files[table.path] = None
        self.warnings |= dict.fromkeys(table.notes)
        if table.totals:
            message = "this row adds up those above it, so it is left out"
            hint = "if it is data, give it another label"
            self.warnings[Diagnostic(message, table.totals, hint, severity="warning")] = None
        return table

    def numbers(self, selection: Selection, param: Param, prefix: Key) -> list[float]:
        """The last selected column in base units.

        Its unit is the one that the table states, or else the parameter's.
        """
        table, column, unit = selection.table, selection.columns[-1], param.unit
        stated = table.unit(column, ONE if unit.dimensionless else unit)
        self.warnings |= dict.fromkeys(table.notes)
        scale = stated.scale if stated else 1.0 if unit.dimensionless else unit.scale
        if stated and stated.dimension != unit.dimension:
            has = f"is in {unit.text}" if unit.text else "has no unit"
            message = (
                f"the column `{table.header(column)}` is in {stated.text}, but `{param.name}` {has}"
            )
            place, note = table.header_span(column), Note("it is declared here", param.span)
            if unit.text:
                raise error(message, place, None, note)
            taken = parse_header(column).unit or stated  # `load_kw` asks for kW, whatever it finds
            hint = f"its numbers are taken as so many {taken.text}; declare a unit to keep it"
            self.warnings[Diagnostic(message, place, hint, (note,), "warning")] = None
            scale = stated.scale / taken.scale
        try:
            return [number * scale for number in table.numbers(column)]
        except ModelError as failure:
            keys = enumerate(table.keys(selection.columns[:-1]))
            names = {selection.span(row): entry_name(param.name, prefix + key) for row, key in keys}
            raise ModelError(*(_naming(each, names) for each in failure.diagnostics)) from None


def _naming(diagnostic: Diagnostic, entries: dict[Span, str]) -> Diagnostic:
    if diagnostic.span is None or diagnostic.span not in entries:
        return diagnostic
    return replace(diagnostic, message=f"{diagnostic.message}, for `{entries[diagnostic.span]}`")
