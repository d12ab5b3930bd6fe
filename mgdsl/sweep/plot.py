"""The plot of a sweep, which is stored as `sweep.svg`."""

from collections.abc import Sequence

from mgdsl.report.figures import Series, line_chart
from mgdsl.report.words import with_unit
from mgdsl.results.schema import SweepRow
from mgdsl.sweep.axes import Axis, assignments, in_unit, quantity

MAX_LINES = 8  # more lines could not be told apart by colour


def plot(axes: Sequence[Axis], rows: Sequence[SweepRow]) -> str:
    """Returns an SVG chart of the objective against the first name that has several values.

    There is a line for each combination of the other names. A point that is not proved optimal
    leaves a gap in its line.
    """
    across = next((axis for axis in axes if len(axis.values) > 1), axes[0])
    lines: dict[str, dict[str, float | None]] = {}
    for row in rows:
        others = {name: value for name, value in row["point"].items() if name != across.name}
        height = row["objective"] if row["status"] == "optimal" else None
        lines.setdefault(", ".join(assignments(others)), {})[row["point"][across.name]] = height
    places, unit = _places(across)
    series = [
        Series(name or "objective", [heights[value] for value in places])
        for name, heights in list(lines.items())[:MAX_LINES]
    ]
    goal = next((row["goal"] for row in rows if row["goal"]), None)
    proved = sum(row["status"] == "optimal" for row in rows)
    title = f"{proved:,} of {len(rows):,} points optimal"
    if len(lines) > MAX_LINES:
        title += f"; the first {MAX_LINES} of {len(lines):,} lines"
    return line_chart(
        list(places.values()),
        series,
        title=title,
        x_label=with_unit(across.name, unit),
        y_label=with_unit(goal["name"], goal["unit"]) if goal else "objective",
    )


def _places(axis: Axis) -> tuple[dict[str, float] | dict[str, str], str]:
    """Returns the position of each value on the horizontal axis, and the unit of that axis.

    If all values are numbers, they are sorted and placed to scale. Otherwise they keep their order.
    """
    plain = {value: found for value in axis.values if (found := quantity(value))}
    unit = next((own for _, own in plain.values() if own), "")
    converted = {value: in_unit(*found, unit) for value, found in plain.items()}
    numbers = {value: float(each) for value, each in converted.items() if each is not None}
    if len(numbers) < len(axis.values):
        return {value: value for value in axis.values}, ""
    return dict(sorted(numbers.items(), key=lambda pair: pair[1])), unit
