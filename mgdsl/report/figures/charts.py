"""Line, bar and stacked charts. A value that is None or not finite leaves a gap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from mgdsl.report.figures import svg
from mgdsl.report.figures.axes import Frame, categories, numeric

MAX_DOTS = 40


@dataclass(frozen=True)
class Series:
    """The values of one line, or of one set of bars or areas."""

    name: str
    values: Sequence[float | None]  # one for each x
    colour: str | None = None
    dashed: bool = False

    def known(self) -> dict[int, float]:
        """Returns the finite values by their positions."""
        return {k: v for k, v in enumerate(self.values) if v is not None and math.isfinite(v)}


def line_chart(
    x: Sequence[Any],
    series: Sequence[Series],
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    y_includes: Sequence[float] = (),
    steps: bool = False,
    width: float = 640,
    height: float = 320,
) -> str:
    """Draws a line for each series.

    `x` holds numbers, or else labels, which are spaced evenly. The y axis also covers the values of
    `y_includes`. With `steps`, each value is held until the next one.
    """
    heights = [*y_includes, *(v for each in series for v in each.known().values())]
    frame = Frame(numeric(heights), title, y_label, width, height)
    measured = all(isinstance(each, int | float) for each in x)
    frame.x = numeric(x, padded=True) if measured else categories(x, frame.room)
    marks, keys = [], []
    for each, shade in _shaded(series):
        known = each.known()
        points = {k: frame.at(x[k] if measured else k, value) for k, value in known.items()}
        runs = [_stepped(run) if steps else run for run in _runs(points)]
        marks.append(_line(svg.trace(runs), each, shade))
        if len(x) <= MAX_DOTS and not steps:
            for k, (cx, cy) in points.items():
                tip = svg.tooltip(f"{each.name}, {x[k]}: {known[k]:,.10g}")
                marks.append(svg.tag("circle", tip, cx=cx, cy=cy, r=3.5, fill=shade))
        keys.append((_line("M-8 0H8", each, shade), each.name))
    return frame.around(marks, x_label, keys if len(keys) > 1 else [])


def bar_chart(
    x: Sequence[Any],
    series: Sequence[Series],
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    y_includes: Sequence[float] = (),
    stacked: bool = False,
    width: float = 640,
    height: float = 320,
) -> str:
    """Draws a group of bars, or one stacked bar, for each label of `x`."""
    spans = _stacked(series) if stacked else [_from_zero(each) for each in series]
    frame = Frame(numeric([0, *y_includes, *_ends(spans)]), title, y_label, width, height)
    frame.x = categories(x, frame.room)
    group = min(0.76, 60 * (1 if stacked else len(series)) * len(x) / frame.room)
    thick, marks = group if stacked else group / max(len(series), 1), []
    for place, (each, shade) in enumerate(_shaded(series)):
        for k, (low, high) in spans[place].items():
            start = k - group / 2 + (0 if stacked else place * thick)
            (x0, y0), (x1, y1) = frame.at(start, high), frame.at(start + thick, low)
            tip = svg.tooltip(f"{each.name}, {x[k]}: {each.values[k]:,.10g}")
            size = {"width": x1 - x0, "height": y1 - y0}
            marks.append(svg.tag("rect", tip, x=x0, y=y0, fill=shade, **size))
    keys = [(svg.swatch(shade), each.name) for each, shade in _shaded(series)]
    return frame.around(marks, x_label, keys if len(keys) > 1 else [])


def stack_chart(
    x: Sequence[Any],
    series: Sequence[Series],
    lines: Sequence[Series] = (),
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    y_includes: Sequence[float] = (),
    width: float = 640,
    height: float = 320,
) -> str:
    """Draws areas that stack up and down from zero, with `lines` on top of them.

    Each value is constant through its step of `x`.
    """
    spans = _stacked(series)
    heights = [0, *y_includes, *_ends(spans), *(v for s in lines for v in s.known().values())]
    frame = Frame(numeric(heights), title, y_label, width, height)
    frame.x = categories(x, frame.room)

    def level(values: dict[int, float]) -> list[svg.Point]:
        return [frame.at(k + side, v) for k, v in values.items() for side in (-0.5, 0.5)]

    marks, keys = [], []
    for (each, shade), span in zip(_shaded(series), spans, strict=True):
        cells = [
            level({k: high}) + level({k: low})[::-1]
            for k, (low, high) in span.items()
            if high > low
        ]
        d = "".join(svg.trace([cell]) + "z" for cell in cells)
        marks.append(svg.tag("path", svg.tooltip(each.name), d=d, fill=shade))
        keys.append((svg.swatch(shade), each.name))
    for each in lines:
        shade = each.colour or svg.INK
        if known := each.known():
            marks.append(_line(svg.trace([level(known)]), each, shade))
        keys.append((_line("M-8 0H8", each, shade), each.name))
    return frame.around(marks, x_label, keys)


def _shaded(series: Sequence[Series]) -> list[tuple[Series, str]]:
    return [(each, each.colour or svg.colour(k)) for k, each in enumerate(series)]


def _line(d: str, series: Series, shade: str) -> str:
    return svg.stroke(d, shade, 2, stroke_dasharray="5 5" if series.dashed else None)


def _runs(points: dict[int, svg.Point]) -> Iterator[list[svg.Point]]:
    for _, run in groupby(enumerate(points), key=lambda pair: pair[1] - pair[0]):
        yield [points[k] for _, k in run]


def _stepped(run: list[svg.Point]) -> list[svg.Point]:
    corners = run[:1]
    for x, y in run[1:]:
        corners += [(x, corners[-1][1]), (x, y)]
    return corners


Spans = dict[int, tuple[float, float]]  # for each x, the low and the high end


def _from_zero(series: Series) -> Spans:
    return {k: (min(value, 0), max(value, 0)) for k, value in series.known().items()}


def _stacked(series: Sequence[Series]) -> list[Spans]:
    reached: dict[tuple[int, bool], float] = {}
    stack: list[Spans] = []
    for each in series:
        stack.append({})
        for k, value in each.known().items():
            base = reached.get((k, value < 0), 0.0)
            reached[k, value < 0] = end = base + value
            stack[-1][k] = (min(base, end), max(base, end))
    return stack


def _ends(spans: list[Spans]) -> list[float]:
    return [end for each in spans for span in each.values() for end in span]
