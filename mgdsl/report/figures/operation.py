"""Draws the dispatch of a typical day, and chooses each DER's colour for all figures."""

from itertools import cycle

from mgdsl.labels import Label
from mgdsl.power import library as lib
from mgdsl.power.dispatch import Day, Flow, typical_days
from mgdsl.power.microgrid import Microgrid
from mgdsl.report.figures.charts import Series, stack_chart

_KIND_COLOURS = {
    lib.GENERATORS: ("#c4510a", "#8c564b", "#b23a6b"),
    lib.RENEWABLES: ("#00855f", "#b07d00", "#0072b2", "#6b7a12"),
    lib.STORAGE: ("#6f52bd", "#a3509a", "#3f4a9e"),
}
_FLOW_COLOURS = {lib.BOUGHT: "#b4bfcc", lib.SOLD: "#6b7888", lib.SHED: "#e11d2e"}
_FLOW_NAMES = {lib.BOUGHT: "bought", lib.SOLD: "sold", lib.SHED: "load shed"}


def der_colours(grid: Microgrid) -> dict[Label, str]:
    """Returns each DER's colour, from a palette for generators, renewables or storage."""
    shades = dict.fromkeys(grid.built, "#5b6775")
    for kind, own in _KIND_COLOURS.items():
        shades |= dict(zip((key[0] for key in grid.members(kind)), cycle(own)))
    return shades


def dispatch_chart(grid: Microgrid, day: Label, *, width: float = 640, height: float = 320) -> str:
    """Draws the dispatch of one typical day."""
    return dispatch_charts(grid, typical_days(grid), [day], width, height)[day]


def dispatch_charts(
    grid: Microgrid, days: dict[Label, Day], wanted: list[Label], width: float, height: float
) -> dict[Label, str]:
    """Draws the dispatch of the `wanted` days, on a scale that fits all of the `days`.

    Supply lies above the axis, and charging and exports lie below it.
    """
    shades, reach = der_colours(grid), [end for day in days.values() for end in day.reach()]
    charts = {}
    for name in wanted:
        day = days[name]
        weight = "" if day.weight in (None, 1) else f", {day.weight:.4g} days a year"
        year = "" if grid.year is None else f" in {grid.year}"
        charts[name] = stack_chart(
            day.hours,
            [flow_series(flow, shades) for flow in day.flows],
            [Series("demand", day.demand)] if day.demand else [],
            title=f"{name}{year}{weight}",
            x_label="hour" if day.hourly else "step",
            y_label=day.unit or "",
            y_includes=reach,
            width=width,
            height=height,
        )
    return charts


def flow_series(flow: Flow, shades: dict[Label, str]) -> Series:
    """Returns a flow with its name and its colour. `shades` has the colour of each DER."""
    if flow.der is None:
        return Series(_FLOW_NAMES[flow.name], flow.power, _FLOW_COLOURS[flow.name])
    if flow.name == lib.CHARGE:
        return Series(f"{flow.der} charging", flow.power, _tint(shades[flow.der], 0.6))
    return Series(str(flow.der), flow.power, _tint(shades[flow.der], 0.15))


def _tint(shade: str, white: float) -> str:
    channels = bytes.fromhex(shade[1:])
    return "#" + bytes(round(each + (255 - each) * white) for each in channels).hex()
