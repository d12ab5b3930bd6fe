"""Tells whether two tables mean the same days by the same labels.

Each run of `mgdsl days` calls its days `day_1` or `peak`, but they are other days each time. A
model that took its load from one run and its sun from another would pair unrelated days.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mgdsl.data.cells import text_of
from mgdsl.data.tables import Table, read_table
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span
from mgdsl.labels import Label

DAYS_FILE, PROFILES_FILE, DATES_FILE = "days.csv", "typical_days.csv", "dates.csv"
_BY_CALENDAR = re.compile(r"[a-z]+_week(day|end)")  # such a label means the same in every run
_BY_RUN = re.compile(
    r"([a-z]{3}_)?((weekday_)?peak|week(day|end)_\d+)|(day|dark|calm|[a-z]{3})_\d+"
)
_TOGETHER = "give all the files to one `mgdsl days` or `read_year`, and read only its tables"


@dataclass(frozen=True)
class Run:
    """What is known of the days in one table that a model reads."""

    name: str
    span: Span  # where the model reads it
    labels: frozenset[Label]  # those whose meaning depends on the run
    dates: Mapping[Label, list[str]] | None = None  # that each label stands for
    folder: Path | None = None  # if the table is as `mgdsl days` wrote it there
    has_hours: bool = True

    def weights(self) -> dict[Label, list[str]] | None:
        """Returns the weight of each label, if the run's table of days is at hand."""
        return _by_day(self.folder / DAYS_FILE, "weight") if self.folder else None


def run_of(table: Table, span: Span) -> Run | None:
    """Returns the run behind a table with a column `day`, or None if it seems to be hand-made."""
    labels = {label for (label,) in table.keys(["day"])}
    own = frozenset(label for label in labels if not _BY_CALENDAR.fullmatch(str(label)))
    run = Run(str(table.path), span, own, has_hours=table.has("hour"))
    if table.path.name in (DAYS_FILE, PROFILES_FILE):
        folder = table.path.resolve().parent
        return Run(run.name, span, own, _by_day(folder / DATES_FILE, "date"), folder, run.has_hours)
    return run if _look_generated(labels) else None


def _look_generated(labels: set[Label]) -> bool:
    return all(_BY_CALENDAR.fullmatch(str(x)) or _BY_RUN.fullmatch(str(x)) for x in labels)


def mismatch(first: Run, second: Run) -> Diagnostic | None:
    """Returns an error if a label means other days in two tables, and a warning if it may."""
    shared = sorted(first.labels & second.labels, key=str)
    if not shared or (first.folder and first.folder == second.folder):
        return None
    has_dates = first.dates and second.dates
    one, other = (first.dates, second.dates) if has_dates else (first.weights(), second.weights())
    notes = (Note(f"{first.name} is read here", first.span),)
    if one and other and (differing := [x for x in shared if one.get(x) != other.get(x)]):
        message = f"day `{differing[0]}` is not the same in {second.name} as in {first.name}"
        return Diagnostic(
            f"{message}, so the model would pair unrelated days", second.span, _TOGETHER, notes
        )
    # One run writes one table of hours, so two of them are from two runs or were edited.
    is_second = first.has_hours and second.has_hours and first.name != second.name
    if not has_dates and is_second and _look_generated(set(shared)):
        message = f"day `{shared[0]}` may not be the same in {second.name} as in {first.name}"
        return Diagnostic(message, second.span, _TOGETHER, notes, "warning")
    return None


def _by_day(path: Path, column: str) -> dict[Label, list[str]] | None:
    """Returns the cells of a column for each day, or None if there is no such table."""
    with suppress(ModelError):
        table, found = read_table(path, columns=["day", column]), dict[Label, list[str]]()
        for (day,), cell in zip(table.keys(["day"]), table.column(column), strict=True):
            found.setdefault(day, []).append(text_of(cell))
        return found
    return None
