"""Joins files of readings into one series: the same hours of the same days, on one clock."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np

from mgdsl.data.days import calendars, clocks
from mgdsl.data.days.hours import Day, complete_days
from mgdsl.data.days.options import Options
from mgdsl.data.days.readings import Readings, read_file
from mgdsl.data.days.values import with_file
from mgdsl.data.headers import parse_header
from mgdsl.diagnostics import Diagnostic, Span, error


@dataclass(frozen=True)
class Origin:
    """Where a column of a series comes from."""

    path: Path | None  # None for a sum
    written: str = ""  # its header there, unless it was computed
    rating: float | None = None  # the kW by which it was divided


@dataclass(frozen=True)
class Series:
    """The readings of each complete day, as hourly means."""

    columns: list[str]
    origins: list[Origin]
    dates: list[date]
    hourly: np.ndarray  # by date, hour and column
    highest: np.ndarray  # the largest single reading, by date and column
    mean: np.ndarray  # of every reading of those dates, by column
    described: list[Diagnostic]  # for each file, how its times were taken
    notes: list[Diagnostic]

    @property
    def span_days(self) -> int:
        """The number of days from the first date to the last."""
        return (self.dates[-1] - self.dates[0]).days + 1

    def check_unbroken(self, span: Span | None) -> None:
        """Raises `ModelError` unless each day follows the one before it."""
        for before, after in pairwise(self.dates):
            if (after - before).days > 1:
                message = f"the readings lack complete days between {before} and {after}"
                hint = 'add "--fill" to replace each by the nearest complete day of its weekday'
                raise error(message, span, hint)


def joined(options: Options, span: Span | None) -> Series:
    """Reads the files and aligns them by time. `span` is where a model names them."""
    files = [read_file(file, options, span) for file in options.files]
    if any(file.makes_pv for file in options.files) and not any(f.export.weather for f in files):
        hint = "mgdsl reads EPW, TMY3, NSRDB and PVGIS weather files"
        raise error("--tilt and --azimuth need a weather file", span, hint)
    notes: list[Diagnostic] = []
    zone, year = options.zone or clocks.site_zone(files, notes), calendars.main_year(files)
    # A shift stands in for a conversion, unless the site's zone is given too.
    days = [
        complete_days(
            each.in_year(year), zone if each.options.shift is None else options.zone, options.fill
        )
        for each in files
    ]
    dates = calendars.common_dates(days, year)
    for each in days:
        name = each.readings.path.name
        for note in (*each.readings.notes, *each.notes, *calendars.calendar_notes(each, dates)):
            is_clear = len(files) == 1 or name in note.message
            notes.append(note if is_clear else replace(note, message=f"{name}: {note.message}"))
    kept = [
        [each.by_date[own] for own in calendars.own_dates(each, dates).values()] for each in days
    ]
    return Series(
        _headers(files),
        [Origin(each.path, column.written) for each in files for column in each.columns],
        dates,
        np.concatenate([[day.hourly for day in each] for each in kept], axis=2),
        np.concatenate([[day.highest for day in each] for each in kept], axis=1),
        np.concatenate(list(map(_mean, kept))),
        list(map(clocks.described, days)),
        notes + clocks.summer_time_warnings(days),
    )


def _mean(days: list[Day]) -> np.ndarray:
    return np.sum([day.total for day in days], axis=0) / sum(day.count for day in days)


def _headers(files: list[Readings]) -> list[str]:
    """Returns all the headers. One that two files share gets the name of its file in front."""
    stems = [{parse_header(column.header).stem for column in each.columns} for each in files]
    shared = Counter(stem for each in stems for stem in each)
    headers = [
        with_file(c.header, each.path) if shared[parse_header(c.header).stem] > 1 else c.header
        for each in files
        for c in each.columns
    ]
    for header, count in Counter(headers).items():
        if count > 1:
            raise error(
                f"two columns would be called `{header}`", None, "rename a file or a column"
            )
    return headers
