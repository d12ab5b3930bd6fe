"""Makes typical days. Each is the hourly mean of a group of days, weighted by the group's size."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np

from mgdsl.data.days.groups import Grouping, grouped
from mgdsl.data.days.hours import HOURS
from mgdsl.data.days.runs import DATES_FILE, DAYS_FILE, PROFILES_FILE
from mgdsl.data.days.series import Series
from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import Diagnostic
from mgdsl.labels import Label

_YEAR = 365

Rows = tuple[list[str], list[list[Label | float]]]  # a header, and the rows below it


@dataclass(frozen=True)
class Fit:
    """The relative errors in a column when each day is replaced by its typical day."""

    energy: float  # in the total, relative to the sum of the readings' absolute values
    peak: float  # in the peak; this and the next two are relative to the largest absolute hour
    hourly: float  # the root mean square of the errors in each hour
    duration: float  # the same for the duration curve, in which the hours are sorted by size


@dataclass(frozen=True)
class TypicalDays:
    """The typical days of a series, with their weights and how well they fit it."""

    columns: list[str]
    weights: dict[Label, float]
    dates: dict[Label, list[date]]  # that each stands for
    kept: dict[Label, date]  # the peak days and the days of spells
    values: np.ndarray  # by typical day, hour and column
    calendar: list[str]  # which of `month` and `weekday` are known of each
    fits: dict[str, Fit]
    notes: list[Diagnostic]

    def day_rows(self) -> Rows:
        """Returns the table with a row for each typical day."""
        rows: list[list[Label | float]] = []
        for name, weight in self.weights.items():
            when = self.dates[name][0]
            known = {"month": when.month, "weekday": when.isoweekday()}
            rows.append([name, weight, *(known[each] for each in self.calendar)])
        return ["day", "weight", *self.calendar], rows

    def hour_rows(self) -> Rows:
        """Returns the table with a row for each hour of each typical day."""
        return ["day", "hour", *self.columns], [
            [name, hour, *(float(f"{value:.10g}") for value in day[hour])]
            for name, day in zip(self.weights, self.values, strict=True)
            for hour in range(HOURS)
        ]

    def texts(self) -> dict[str, str]:
        """Returns the CSV files by their names."""
        pairs = [(when.isoformat(), name) for name, dates in self.dates.items() for when in dates]
        return {
            DAYS_FILE: csv_text(*self.day_rows()),
            PROFILES_FILE: csv_text(*self.hour_rows()),
            DATES_FILE: csv_text(["date", "day"], sorted(pairs, key=lambda pair: pair[0])),
        }


def typical_days(series: Series, grouping: Grouping) -> TypicalDays:
    """Reduces a series to one day for each of its groups."""
    ordinary, kept = grouped(series, grouping)
    groups = ordinary | kept
    values = np.array([series.hourly[members].mean(axis=0) for members in groups.values()])
    uses = Counter(day for members in groups.values() for day in members)
    sizes = np.array([sum(1 / uses[day] for day in members) for members in groups.values()])
    if grouping.method != "all":
        _keep_energy(series, values, sizes, len(ordinary))

    rebuilt = np.empty_like(series.hourly)
    for typical, members in zip(values, groups.values(), strict=True):
        rebuilt[members] = typical
    fits = {name: _fit(series, rebuilt, column) for column, name in enumerate(series.columns)}
    notes = [*series.described, *series.notes]
    if len(series.dates) not in (_YEAR, _YEAR + 1) or series.span_days > _YEAR + 1:
        year = _YEAR + (series.span_days == _YEAR + 1)
        held = len(series.dates)
        message = f"the data holds {held} complete days; the weights are scaled to {year}"
        hint = "--year takes one year of it" if held > _YEAR + 1 else None
        notes.append(Diagnostic(message, None, hint, (), "warning"))
        sizes *= year / sizes.sum()
    calendar = {"month": grouping.by_month, "weekday": grouping.by_weekday}
    return TypicalDays(
        series.columns,
        dict(zip(groups, sizes.tolist(), strict=True)),
        {name: [series.dates[day] for day in members] for name, members in groups.items()},
        {name: series.dates[day] for name, (day,) in kept.items()},
        values,
        [name for name, is_known in calendar.items() if is_known or grouping.method == "all"],
        fits,
        notes,
    )


def _keep_energy(series: Series, values: np.ndarray, sizes: np.ndarray, ordinary: int) -> None:
    """Adjusts the first `ordinary` typical days so that the year has the energy of the readings.

    The means alone do that, except where hours were interpolated, or averaged as the clocks
    changed.
    """
    missing = series.mean * HOURS * sizes.sum() - np.einsum("d,dhc->c", sizes, values)
    # Each hour's share grows with its distance from the nearer extreme, so a dark night stays at 0.
    low, high = series.hourly.min(axis=(0, 1)), series.hourly.max(axis=(0, 1))
    room = np.maximum(np.minimum(values - low, high - values), 0)[:ordinary]
    total = np.einsum("d,dhc->c", sizes[:ordinary], room)
    values[:ordinary] += room * np.clip(missing / np.where(total > 0, total, np.inf), -1, 1)


def _fit(series: Series, rebuilt: np.ndarray, column: int) -> Fit:
    actual, typical = series.hourly[..., column].ravel(), rebuilt[..., column].ravel()
    largest = float(np.abs(actual).max()) or 1.0

    def rms(differences: np.ndarray) -> float:
        return float(np.sqrt(np.mean((differences / largest) ** 2)))

    return Fit(
        energy=float(typical.mean() - series.mean[column]) / (float(np.abs(actual).mean()) or 1.0),
        peak=float(typical.max() - actual.max()) / largest,
        hourly=rms(typical - actual),
        duration=rms(np.sort(typical) - np.sort(actual)),
    )
