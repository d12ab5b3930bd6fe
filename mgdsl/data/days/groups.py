"""Decides which days of a series each typical day stands for."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mgdsl.data.days.series import Series
from mgdsl.data.extras import require
from mgdsl.diagnostics import error
from mgdsl.labels import Label

Groups = dict[Label, list[int]]  # the positions of the dates that each label stands for

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SEASONS = ("winter", "spring", "summer", "autumn")
_KINDS = ("weekday", "weekend")


@dataclass(frozen=True)
class Grouping:
    """How to group the days. Columns are given by their positions."""

    method: str = "cluster"  # or "season", or "all" to keep each day
    count: int = 8  # of clusters, including the peak day
    by_month: bool = False  # each month is grouped on its own, and has its own peak day
    peak: int | None = None
    spells: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # a column, and its days
    by_weekday: bool = False  # no group has both working days and weekend days


def grouped(series: Series, grouping: Grouping) -> tuple[Groups, Groups]:
    """Returns the groups whose mean is taken, and the single days that are kept as they are.

    A day that is kept is in no group, but it may be kept under several labels.
    """
    days = range(len(series.dates))
    if grouping.method == "all":
        return {day + 1: [day] for day in days}, {}
    periods: dict[str, list[int]] = {}
    for day in sorted(days, key=lambda day: grouping.by_month and series.dates[day].month):
        month = _MONTHS[series.dates[day].month - 1]
        periods.setdefault(f"{month}_" if grouping.by_month else "", []).append(day)
    kept: Groups = {}
    if (peak := grouping.peak) is not None:
        for prefix, members in periods.items():
            kept[f"{prefix}peak"] = [top := _highest(series, members, peak)]
            working, weekend = _by_kind(series, members)
            # A demand charge for working hours would otherwise see no peak at all.
            if grouping.by_weekday and working and top in weekend:
                kept[f"{prefix}{_KINDS[0]}_peak"] = [_highest(series, working, peak)]
    for name, (column, length) in grouping.spells.items():
        start = _leanest_spell(series, column, length)
        kept |= {f"{name}_{n + 1}": [start + n] for n in range(length)}
    taken = {day for (day,) in kept.values()}
    groups: Groups = {}
    for prefix, members in periods.items():
        others = [day for day in members if day not in taken]
        count = grouping.count - (peak is not None)
        if grouping.method == "season":
            groups |= _by_season(series, others, prefix)
        elif grouping.by_weekday:
            weekends = max(round(count * 2 / 7), 1)
            parts = zip(_KINDS, _by_kind(series, others), (count - weekends, weekends), strict=True)
            for kind, part, share in parts:
                groups |= _by_cluster(series, part, share, f"{prefix}{kind}_") if part else {}
        elif others:
            groups |= _by_cluster(series, others, count, prefix)
    return groups, kept


def _highest(series: Series, days: list[int], column: int) -> int:
    return days[int(series.highest[days, column].argmax())]


def _by_kind(series: Series, days: list[int]) -> list[list[int]]:
    """Returns the working days among these, and the weekend days."""
    return [[d for d in days if (series.dates[d].weekday() >= 5) == is_end] for is_end in (0, 1)]


def _leanest_spell(series: Series, column: int, length: int) -> int:
    """Returns the first of the `length` consecutive days over which a column has the least sum."""
    dates, totals = series.dates, series.hourly[..., column].sum(axis=1)
    starts = [
        n
        for n in range(len(dates) - length + 1)
        if (dates[n + length - 1] - dates[n]).days < length
    ]
    if not starts:
        raise error(f"the data has no {length} complete days in a row")
    return min(starts, key=lambda start: totals[start : start + length].sum())


def _by_season(series: Series, days: list[int], prefix: str) -> Groups:
    """Groups the weekdays and the weekend days of each season, or of the month with `prefix`."""
    groups: dict[tuple[int, bool], list[int]] = {}
    for day in days:
        when = series.dates[day]
        groups.setdefault((when.month % 12 // 3, when.weekday() >= 5), []).append(day)
    return {
        f"{prefix or _SEASONS[season] + '_'}{_KINDS[is_weekend]}": members
        for (season, is_weekend), members in sorted(groups.items())
    }


def _by_cluster(series: Series, days: list[int], count: int, prefix: str) -> Groups:
    """Groups the days by k-means on their hourly values, with each column scaled by its range."""
    require("sklearn", "scikit-learn", "clustering (but not `--method season`)", None)
    from sklearn.cluster import KMeans

    ranges = np.ptp(series.hourly, axis=(0, 1))
    features = (series.hourly[days] / np.where(ranges > 0, ranges, 1)).reshape(len(days), -1)
    with warnings.catch_warnings(action="ignore"):  # fewer distinct days than clusters is fine
        clusters = KMeans(min(count, len(days)), n_init=10, random_state=0).fit_predict(features)
    groups: dict[int, list[int]] = {}
    for day, cluster in zip(days, clusters, strict=True):
        groups.setdefault(cluster, []).append(day)
    return {f"{prefix or 'day_'}{n}": members for n, members in enumerate(groups.values(), 1)}
