"""The tables that a model's `read_year` reads: every day and every hour of a series."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mgdsl.data.days.columns import read_series
from mgdsl.data.days.groups import Grouping
from mgdsl.data.days.options import options_in
from mgdsl.data.days.runs import Run
from mgdsl.data.days.typical import typical_days
from mgdsl.data.headers import matching
from mgdsl.data.sheets import file_and_sheet
from mgdsl.data.tables import Table, computed_table
from mgdsl.diagnostics import ModelError, Span


class YearTables:
    """A series that has been read, as one table of days and one of hours."""

    def __init__(self, words: Sequence[str], folder: Path, span: Span) -> None:
        """Reads the files that `words` name, with the options among them, at the call `span`."""
        try:
            options = options_in(words, folder)
            series = read_series(options, span)
        except ModelError as failure:
            located = (replace(each, span=each.span or span) for each in failure.diagnostics)
            raise ModelError(*located) from None
        series.check_unbroken(span)
        days = typical_days(series, Grouping("all"))
        self.files = [file_and_sheet(each.path)[0] for each in options.files]
        self.name = " with ".join(path.name for path in self.files)
        self.notes = days.notes
        self._dates = {day: [str(when) for when in dates] for day, dates in days.dates.items()}
        headers, rows = days.hour_rows()
        hours = ([*headers, "hour_of_year"], [[*row, n] for n, row in enumerate(rows, 1)])
        self._parts = [days.day_rows(), hours]

    def run(self, span: Span) -> Run:
        """Returns which date each day is, for the call at `span`."""
        return Run(self.name, span, frozenset(self._dates), self._dates)

    def table(self, columns: Sequence[str], span: Span) -> Table:
        """Returns the table of days if it has all these columns, and otherwise that of hours."""
        days, hours = self._parts
        headers, rows = days if all(matching(name, days[0]) for name in columns) else hours
        return computed_table(self.files[0], self.name, headers, rows, span)
