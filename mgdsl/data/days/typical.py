"""Makes typical days. Each is the hourly mean of a group of days, weighted by the group's size."""

import warnings
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from mgdsl.data.days.series import HOURS, Series
from mgdsl.data.extras import require
from mgdsl.data.headers import matching, parse_header
from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import Diagnostic, error

_PEAK = "peak"
_SEASONS = ("winter", "spring", "summer", "autumn")
_SEASONAL_DAYS = [f"{season}_{kind}" for season in _SEASONS for kind in ("weekday", "weekend")]
_YEAR = 365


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
    weights: dict[str, float]
    values: np.ndarray  # by typical day, hour and column
    peak_date: date | None
    fits: dict[str, Fit]
    notes: list[Diagnostic]

    def texts(self) -> dict[str, str]:
        """Returns the CSV files of the weights and of the profiles, by their names."""
        rows = (
            [name, hour, *(float(f"{value:.10g}") for value in day[hour])]
            for name, day in zip(self.weights, self.values, strict=True)
            for hour in range(HOURS)
        )
        return {
            "days.csv": csv_text(["day", "weight"], self.weights.items()),
            "typical_days.csv": csv_text(["day", "hour", *self.columns], rows),
        }


def per_unit(series: Series, name: str) -> Series:
    """Returns the series with one column divided by its largest hour, which makes it a shape."""
    column = find_column(series, name)
    header, largest = series.columns[column], float(series.hourly[..., column].max())
    if largest <= 0:
        raise error(f"`{header}` is never above 0, so it has no peak to divide by")
    scales = np.where(np.arange(len(series.columns)) == column, largest, 1)
    note = Diagnostic(f"`{header}` is divided by its largest hour, {largest:.8g}", severity="note")
    stem = parse_header(header).stem or "shape"  # a header may be only a unit
    return replace(
        series,
        columns=[stem if each == header else each for each in series.columns],
        hourly=series.hourly / scales,
        mean=series.mean / scales,
        notes=[*series.notes, note],
    )


def find_column(series: Series, name: str | None) -> int:
    """Returns the position of the named column.

    With no name, that is the load, or else the first column that varies. A constant one may be a
    meter's number.
    """
    found = matching(name or ("load", "demand"), series.columns)
    if name and not found:
        raise error(f"there is no column `{name}`", None, f"choose of {', '.join(series.columns)}")
    return found[0] if found else int((np.ptp(series.hourly, axis=(0, 1)) > 0).argmax())


def typical_days(series: Series, count: int | None, peak: int | None) -> TypicalDays:
    """Reduces a series to `count` days by clustering, or by season and weekday if that is None.

    If `peak` is the position of a column, the day with its highest reading is kept as it is, and is
    one of the `count` days.
    """
    peak_day = None if peak is None else int(series.highest[:, peak].argmax())
    others = [day for day in range(len(series.dates)) if day != peak_day]
    if count is None:
        groups = _by_season(series, others)
    else:
        groups = _by_cluster(series, others, count - (peak_day is not None))
    if peak_day is not None:
        groups[_PEAK] = [peak_day]
    values = np.array([series.hourly[members].mean(axis=0) for members in groups.values()])
    sizes = np.array([len(members) for members in groups.values()], dtype=float)
    ordinary = len(groups) - (peak_day is not None)
    _keep_energy(series, values, sizes, ordinary)

    rebuilt = np.empty_like(series.hourly)
    for typical, members in zip(values, groups.values(), strict=True):
        rebuilt[members] = typical
    fits = {name: _fit(series, rebuilt, column) for column, name in enumerate(series.columns)}
    notes = list(series.notes)
    if len(series.dates) not in (_YEAR, _YEAR + 1) or series.span_days > _YEAR + 1:
        year = _YEAR + (series.span_days == _YEAR + 1)
        held = len(series.dates)
        message = f"the data holds {held} complete days; the weights are scaled to {year}"
        notes.append(Diagnostic(message, severity="warning"))
        sizes *= year / sizes.sum()
    weights = dict(zip(groups, sizes.tolist(), strict=True))
    peak_date = None if peak_day is None else series.dates[peak_day]
    return TypicalDays(series.columns, weights, values, peak_date, fits, notes)


def _by_season(series: Series, days: list[int]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {name: [] for name in _SEASONAL_DAYS}
    for day in days:
        when = series.dates[day]
        groups[_SEASONAL_DAYS[2 * (when.month % 12 // 3) + (when.weekday() >= 5)]].append(day)
    return {name: members for name, members in groups.items() if members}


def _by_cluster(series: Series, days: list[int], count: int) -> dict[str, list[int]]:
    """Groups the days by k-means on their hourly values, with each column scaled by its range."""
    if not days:
        return {}
    require("sklearn", "scikit-learn", "clustering (but not `--method season`)", None)
    from sklearn.cluster import KMeans

    ranges = np.ptp(series.hourly, axis=(0, 1))
    features = (series.hourly[days] / np.where(ranges > 0, ranges, 1)).reshape(len(days), -1)
    with warnings.catch_warnings(action="ignore"):  # fewer distinct days than clusters is fine
        clusters = KMeans(min(count, len(days)), n_init=10, random_state=0).fit_predict(features)
    groups: dict[int, list[int]] = {}
    for day, cluster in zip(days, clusters, strict=True):
        groups.setdefault(cluster, []).append(day)
    return {f"day_{number}": members for number, members in enumerate(groups.values(), 1)}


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
