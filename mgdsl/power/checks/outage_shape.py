"""Maps a model's own `outage_shape` onto the hours of a year, for the survival check."""

import math
import re
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from mgdsl.compile.instance import Values
from mgdsl.ir import nodes
from mgdsl.ir.model import Assignment, Model
from mgdsl.labels import Label
from mgdsl.milp.problem import Floats
from mgdsl.power import library as lib

_DAY = 24  # hours
_CLOCK = re.compile(r"(\d{1,2})(?::(\d\d))?(?::00)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)


@dataclass(frozen=True)
class OutageShape:
    """The islands' load in an outage, as a multiple of their critical load."""

    days: Floats  # by typical day and step, both in the order of their sets
    hours: list[Label]
    step: float  # in hours
    header: str | None  # of the column that the model reads it from
    times_load_shape: float | None  # the factor, if it is stated as a multiple of `load_shape`
    is_load_shape: bool  # whether it has the values of `load_shape`

    def over(self, length: int) -> tuple[list[Floats], list[str]]:
        """Repeats each distinct typical day for `length` hours from midnight.

        Returns those hourly loads, and notes on what was assumed in making them.
        """
        days, span = np.unique(self.days, axis=0), self.step * len(self.hours)
        if np.ptp(days) == 0:
            note = (
                f"the load is held at {days.max():g} times its value, as `{lib.OUTAGE_SHAPE}` says"
            )
            return [np.full(length, days.max())], [note]
        if not math.isclose(length / span, round(length / span)):
            note = (
                f"the file's {length:,} h are not a multiple of the model's day of {span:g} h, "
                f"so the load is held at the peak of `{lib.OUTAGE_SHAPE}`, "
                "which can only lower the shares"
            )
            return [np.full(length, days.max())], [note]
        start = _first_hour(self.hours, self.step)
        # For each hour of the file, the first and the last step that it overlaps.
        edges = (np.arange(length + 1) - (start or 0.0)) / self.step
        first, last = np.floor(edges[:-1] + 1e-9), np.ceil(edges[1:] - 1e-9) - 1
        steps = np.minimum(first + np.arange((last - first).max() + 1)[:, None], last)
        loads = [day[steps.astype(np.intp) % len(self.hours)].max(axis=0) for day in days]
        notes = [
            f"the load follows the model's `{lib.OUTAGE_SHAPE}` by time of day, "
            "not a column of the file"
        ]
        if start is None:
            notes.append(f"the step `{self.hours[0]}` is taken to begin at midnight")
        if len(steps) > 1:
            notes.append(f"each hour takes the highest `{lib.OUTAGE_SHAPE}` of its steps")
        if len(days) > 1:
            notes.append(
                "the file does not say which typical day a date is, so a start counts only if it "
                f"is ridden through with each of the {len(days)} daily shapes"
            )
        return loads, notes


def given_shape(
    model: Model, data: dict[str, Values], from_python: Container[str]
) -> OutageShape | None:
    """Returns the outage shape that a model states.

    Returns None if the model has no outage, or leaves the shape at the library's default.
    `from_python` holds the names that got their data from `Model.assign`.
    """
    if not {lib.OUTAGE_SHAPE, lib.OUTAGE_STARTS, lib.DAYS, lib.HOURS, lib.STEP} <= data.keys():
        return None
    days, hours = ([key[0] for key in data[name].keys] for name in (lib.DAYS, lib.HOURS))

    def table(name: str) -> Floats:
        cells = dict(zip(data[name].keys, data[name].values, strict=True)) if name in data else {}
        return np.array([[cells.get((d, h), 1.0) for h in hours] for d in days], dtype=float)

    declared, shape, usual = (
        model.params[lib.OUTAGE_SHAPE],
        table(lib.OUTAGE_SHAPE),
        table(lib.LOAD_SHAPE),
    )
    stated = [each for each in declared.assignments if not _is_default(each, declared.index)]
    if not stated and lib.OUTAGE_SHAPE not in from_python:
        return None
    stated = [] if lib.OUTAGE_SHAPE in from_python else _in_force(stated)
    headers = set(map(header_read, stated))
    factor = float(shape.max() / usual.max()) if usual.any() else 0.0
    scaled = any(map(_mentions_load_shape, stated)) and np.allclose(shape, factor * usual)
    return OutageShape(
        shape,
        hours,
        float(data[lib.STEP].values[0]),
        headers.pop() if len(headers) == 1 else None,
        factor if scaled else None,
        bool(np.allclose(shape, usual)),
    )


def header_read(given: Assignment) -> str | None:
    """Returns the header of the column from which an assignment reads, if it reads one."""
    last = given.value.table.columns[-1] if isinstance(given.value, nodes.Tabled) else None
    return str(last.value) if isinstance(last, nodes.Constant) else None


def _is_default(given: Assignment, index: nodes.Loop) -> bool:
    value = given.value
    return given.target is index and isinstance(value, nodes.Constant) and value.value == 1


def _in_force(stated: list[Assignment]) -> list[Assignment]:
    """Leaves out each assignment that is overridden by one to the entire parameter."""
    unindexed = [each for each in stated if each.target.width == 0]
    return [each for each in stated if not any(w.origin.beats(each.origin) for w in unindexed)]


def _mentions_load_shape(given: Assignment) -> bool:
    parts = nodes.within(given.value)
    return any(isinstance(part, nodes.Entry) and part.name == lib.LOAD_SHAPE for part in parts)


def _first_hour(hours: list[Label], step: float) -> float | None:
    """Returns the time of day at which the first step begins, or None if the labels do not tell.

    The order of the steps is always that of the set. The labels only place it on the clock, and
    only if they read as times that are one step apart and cover a full day.
    """
    times = [time for label in hours if (time := _time_of_day(label)) is not None]
    if len(times) != len(hours) or not math.isclose(step * len(hours), _DAY):
        return None
    if not np.allclose(np.diff(times) % _DAY, step):
        return None
    # Labels such as 1 to 24 name the end of each step.
    return times[0] - step if _DAY in times else times[0]


def _time_of_day(label: Label) -> float | None:
    if not (match := _CLOCK.fullmatch(str(label).strip())):
        return None
    hour, minutes, half = int(match[1]), int(match[2] or 0), match[3]
    return (hour % 12 + 12 * (half.lower() == "p") if half else hour) + minutes / 60
