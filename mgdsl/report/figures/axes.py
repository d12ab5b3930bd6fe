"""Scales with round ticks, and the frame that charts share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mgdsl.report.figures import svg

Tick = tuple[float, str]


@dataclass(frozen=True)
class Scale:
    """The range of an axis, and the value and label of each of its ticks."""

    low: float
    high: float
    ticks: Sequence[Tick]

    def share(self, value: float) -> float:
        """Returns how far along the axis a value lies, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)


def numeric(values: Iterable[float], *, padded: bool = False) -> Scale:
    """Returns a scale for these values. It ends on ticks, or if `padded` just beyond the values."""
    numbers = list(values) or [0.0, 1.0]
    low, high = min(numbers), max(numbers)
    all_integer = all(float(each).is_integer() for each in numbers)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-3):
        margin = max(abs(low) / 100, 1.0 if all_integer else 1e-6)
        low, high = low - margin * (low != 0), high + margin
    step = max(_round_step((high - low) / (8 if padded else 6)), 1.0 if all_integer else 0.0)
    if padded:
        low, high = low - (high - low) / 30, high + (high - low) / 30
        first, last = math.ceil(low / step), math.floor(high / step)
    else:
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        low, high = first * step, last * step
    return Scale(low, high, [(k * step, _tick(k * step, step)) for k in range(first, last + 1)])


def categories(labels: Sequence[object], room: float) -> Scale:
    """Returns a scale with label k at position k, leaving out labels that do not fit `room`."""
    names = [svg.shortened(each, 24) for each in labels]
    widest = max(map(svg.width_of, names), default=0) + 8
    every = max(1, math.ceil(widest * len(names) / room))
    return Scale(-0.5, max(len(names), 1) - 0.5, list(enumerate(names))[::every])


def _round_step(least: float) -> float:
    """Returns the smallest step of at least `least` that is 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(k * power for k in (1, 2, 5, 10) if k * power >= least * (1 - 1e-9))


def _tick(value: float, step: float) -> str:
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    plain = decimals <= 7 and abs(value) < 1e13
    return (f"{value:,.{decimals}f}" if plain else f"{value:.10g}").replace("-", "−")


class Frame:
    """The plot area of a chart, with its title and axes."""

    def __init__(self, y: Scale, title: str, y_label: str, width: float, height: float) -> None:
        self.y, self.title, self.y_label, self.width = y, title, y_label, width
        self.left = 24 + max(svg.width_of(name) for _, name in y.ticks)
        self.right = width - 20
        self.top = svg.heading(title)[1] + (32 if y_label else 16)
        self.bottom = height - 44
        self.x = Scale(0, 1, [])

    @property
    def room(self) -> float:
        """The width of the plot area."""
        return self.right - self.left

    def at(self, x: float, y: float) -> svg.Point:
        """Returns the point of the figure at which a pair of values is drawn."""
        return (
            self.left + self.x.share(x) * self.room,
            self.bottom - self.y.share(y) * (self.bottom - self.top),
        )

    def around(self, marks: Iterable[str], x_label: str, keys: list[tuple[str, str]]) -> str:
        """Returns the finished figure: the marks, with the title, axes and a legend of `keys`."""
        below = self.bottom + (44 if x_label else 26)
        legend, height = svg.legend(keys, below, self.width)
        middle = (self.left + self.right) / 2
        return svg.figure(
            self.width,
            below + height + 4,
            self.title or f"{self.y_label} by {x_label}",
            svg.heading(self.title)[0],
            svg.tag(
                "g",
                *self._axes(),
                svg.text(16, self.top - 14, self.y_label),
                svg.text(middle, self.bottom + 36, x_label, "middle"),
                fill=svg.MUTED,
            ),
            *marks,
            legend,
        )

    def _axes(self) -> Iterable[str]:
        for value, name in self.y.ticks:
            y = self.at(0, value)[1]
            rule = svg.trace([[(self.left, y), (self.right, y)]])
            yield svg.stroke(rule, svg.MUTED if value == 0 else svg.FAINT, 1)
            yield svg.text(self.left - 8, y + 4, name, "end")
        for value, name in self.x.ticks:
            x = self.at(value, 0)[0]
            yield svg.stroke(svg.trace([[(x, self.bottom), (x, self.bottom + 4)]]), svg.MUTED, 1)
            yield svg.text(x, self.bottom + 18, name, "middle")
