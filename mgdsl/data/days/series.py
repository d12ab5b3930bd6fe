"""Reads a table of timed readings into complete days of hourly means."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from mgdsl.data.cells import is_number
from mgdsl.data.days.times import STAMP, assumed_year, counts_rows, lacks_year, read_times
from mgdsl.data.headers import parse_header
from mgdsl.data.tables import Table, read_table
from mgdsl.diagnostics import Diagnostic, ModelError, Note, error
from mgdsl.units import NAMED
from mgdsl.words import plural, some

HOURS = 24
_HOUR = timedelta(hours=1)
_CLOCK_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_CLOCK_CHANGE_HOURS = (23, 0, 1, 2, 3)


@dataclass(frozen=True)
class Series:
    """The readings of each complete day, as hourly means."""

    columns: list[str]
    dates: list[date]
    hourly: np.ndarray  # by date, hour and column
    highest: np.ndarray  # the largest single reading, by date and column
    mean: np.ndarray  # of every reading of those dates, by column
    span_days: int  # from the first date to the last
    notes: list[Diagnostic]


def read_series(
    path: Path, columns: Sequence[str] = (), time: str | None = None, order: str | None = None
) -> Series:
    """Reads the named columns of a table, or else all of its numeric ones.

    `time` names the column of times, and `order` is "dmy" or "mdy". Each is detected if it is None.
    Gaps of up to an hour are interpolated and incomplete days are left out, each with a note.
    """
    table = read_table(path, columns=[time or STAMP, "hour", *columns])
    if len(table) < HOURS:
        raise error("the table holds less than a day of readings", table.header_span())
    return _Reader(table).read(columns, time, order)


class _Reader:
    """Turns one table into a `Series`, and collects notes on what it had to assume."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._notes: list[Diagnostic] = []

    def read(self, columns: Sequence[str], time: str | None, order: str | None) -> Series:
        """Returns the series. The arguments are those of `read_series`."""
        times, time_columns = self._times(time, order)
        step = self._step(times)
        names, values = self._values(columns, time_columns, step)
        first, last = min(times), max(times)
        if (first - step).time() == last.time() == datetime.min.time():
            self._note("each time is read as the end of its interval")
            times = [moment - step for moment in times]
        rows = self._rows_by_time(times, step)
        readings = {moment: values[found].mean(axis=0) for moment, found in rows.items()}
        self._fill_short_gaps(readings, step)
        days = self._complete_days(readings, step)
        kept = [moment.date() in days for moment in times]
        stacked = np.array(list(days.values()))
        hourly = stacked.reshape(len(days), HOURS, -1, len(names)).mean(axis=2)
        span_days = (max(days) - min(days)).days + 1
        mean = values[kept].mean(axis=0)
        return Series(names, list(days), hourly, stacked.max(axis=1), mean, span_days, self._notes)

    def _times(self, name: str | None, order: str | None) -> tuple[list[datetime], list[str]]:
        """Returns each row's time and the columns that state it. A missing year is assumed."""
        table = self._table
        first, *others = table.headers
        try:
            times, used = read_times(table, name, order)
        except ModelError:
            # Dates anywhere else, even invalid ones, take precedence over a row counter.
            dated = name or any(not _holds_values(table, header) for header in others)
            counter = [first] if counts_rows(table, first) else []
            undated = counter or (not table.has(STAMP) and _rises_and_falls(table, first))
            if dated or not undated or not (year := assumed_year(len(table))):
                raise
            missing, times, used = "there are no dates", year, counter
        else:
            if name or not lacks_year(table):
                return times, used
            missing = "there is no year"
        message = f"{missing}: the rows are taken to start on {times[0]:%A %Y-%m-%d}"
        self._notes.append(Diagnostic(message, severity="warning"))
        return times, used

    def _step(self, times: list[datetime]) -> timedelta:
        """Returns the most common interval between readings, which must divide an hour."""
        gaps = Counter(later - earlier for earlier, later in pairwise(sorted(set(times))))
        step = gaps.most_common(1)[0][0] if gaps else timedelta(0)
        if not step or _HOUR % step:
            message = f"the readings are {step} apart, but must be hourly or divide the hour"
            hint = "give each reading a row of its own, with its date and its time of day"
            raise error(message, self._table.span(1), hint)
        return step

    def _values(
        self, wanted: Sequence[str], time_columns: list[str], step: timedelta
    ) -> tuple[list[str], np.ndarray]:
        """Returns the headers and the numbers, with energy per interval converted to power."""
        table = self._table
        others = [header for header in table.headers if header and header not in time_columns]
        counter = table.headers[0] if counts_rows(table, table.headers[0]) else None
        numeric = [name for name in others if name != counter and _holds_values(table, name)]
        if not wanted and numeric != others:
            self._note(f"left out: column {some(h for h in others if h not in numeric)}")
        headers = list(dict.fromkeys(map(table.header, wanted))) or numeric
        if not headers or all(map(is_number, headers)):
            raise error("found no named column of numbers beside the times", table.header_span())
        values = np.array([table.numbers(header) for header in headers]).T
        for position, header in enumerate(headers):
            parsed = parse_header(header)
            unit = None if parsed.remark else table.unit(header)
            if unit and unit.dimension == NAMED["kWh"].dimension:
                power = "kvar" if "var" in unit.text else "kW"
                values[:, position] *= unit.scale * (_HOUR / step)
                headers[position] = f"{parsed.stem} ({power})" if parsed.stem else power
                self._note(f"`{header}` is energy per interval, and becomes `{headers[position]}`")
            elif unit and not parsed.unit:  # from a column of units
                headers[position] = f"{header} ({unit.text})"
        return headers, values

    def _rows_by_time(self, times: list[datetime], step: timedelta) -> dict[datetime, list[int]]:
        """Groups the rows by time. Only the hour in which the clocks go back may occur twice."""
        rows = defaultdict(list)
        offset = Counter(timedelta(minutes=t.minute) % step for t in times).most_common(1)[0][0]
        for row, moment in enumerate(times):
            if timedelta(minutes=moment.minute) % step != offset:
                message = f"{moment:%Y-%m-%d %H:%M} is out of step with readings {step} apart"
                raise error(message, self._table.span(row))
            rows[moment - offset].append(row)
        changes: list[datetime] = []
        for moment, found in sorted(rows.items()):
            if len(found) == 1 or (len(found) == 2 and changes and moment - changes[-1] < _HOUR):
                continue
            hour = [moment + n * step for n in range(_HOUR // step)]
            repeated = all(len(rows.get(each, ())) == 2 for each in hour)
            if not (repeated and _clocks_may_change(moment, changes)):
                note = Note("first given here", self._table.span(found[0]))
                message = f"{moment:%Y-%m-%d %H:%M} is given twice"
                raise error(message, self._table.span(found[-1]), None, note)
            changes.append(moment)
            self._note(f"the clocks go back at {moment:%Y-%m-%d %H:%M}: the two hours are averaged")
        return rows

    def _fill_short_gaps(self, readings: dict[datetime, np.ndarray], step: timedelta) -> None:
        filled = []
        for before, after in pairwise(sorted(readings)):
            if step < after - before <= _HOUR + step:
                count = (after - before) // step
                line = np.linspace(readings[before], readings[after], count + 1)
                readings |= {before + n * step: line[n] for n in range(1, count)}
                filled.append(f"{before + step:%Y-%m-%d %H:%M}")
        if filled:
            gaps = plural(len(filled), "gap")
            self._note(f"interpolated {gaps} of up to an hour, at {some(filled, 3)}")

    def _complete_days(
        self, readings: dict[datetime, np.ndarray], step: timedelta
    ) -> dict[date, list[np.ndarray]]:
        days = defaultdict(list)
        for moment in sorted(readings):
            days[moment.date()].append(readings[moment])
        complete = {day: rows for day, rows in days.items() if len(rows) == HOURS * (_HOUR // step)}
        if not complete:
            raise error("no day has all of its readings", self._table.header_span())
        if partial := [day for day in days if day not in complete]:
            message = f"left out: {plural(len(partial), 'incomplete day')} ({some(partial, 3)})"
            self._notes.append(Diagnostic(message, severity="warning"))
        return complete

    def _note(self, message: str) -> None:
        self._notes.append(Diagnostic(message, severity="note"))


def _holds_values(table: Table, header: str) -> bool:
    """Whether a column holds readings, and is not one of the keys `day` and `hour`.

    It is enough that most cells are numbers, so that a mistyped cell is reported as an error and
    does not hide the column.
    """
    filled = [cell for cell in table.column(header) if cell != ""]
    is_key = parse_header(header).full in ("day", "hour")
    return not is_key and 2 * sum(map(is_number, filled)) > len(filled)


def _rises_and_falls(table: Table, header: str) -> bool:
    """Whether a column often rises and often falls, as readings do and times do not."""
    if not _holds_values(table, header):
        return False
    changes = np.diff(table.numbers(header))
    return bool(min((changes > 0).sum(), (changes < 0).sum()) > 100)


def _clocks_may_change(moment: datetime, earlier: list[datetime]) -> bool:
    yearly = not earlier or moment - earlier[-1] > timedelta(days=300)
    return yearly and moment.month in _CLOCK_CHANGE_MONTHS and moment.hour in _CLOCK_CHANGE_HOURS
