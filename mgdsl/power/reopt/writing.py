"""Puts the values of a REopt scenario into the templates and the tables of a study."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from statistics import fmean

import jinja2

from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import Diagnostic, Span
from mgdsl.power.reopt import equipment, site, tariff
from mgdsl.power.reopt.keys import SECTIONS, VERSION
from mgdsl.power.reopt.scenario import HOURS, Scenario, printable
from mgdsl.power.starter import MODEL

_DAYS, _HOURS = "data/days.csv", "data/hours.csv"


def reopt_files(path: Path) -> tuple[dict[str, str], list[Diagnostic]]:
    """Returns the texts of a study and its data by relative path, and the remarks on them.

    Each key that is not honoured has a warning, and each section with assumed defaults a note.
    Raises `ModelError` if the scenario is invalid, or lacks a series that a study needs.
    """
    scenario = Scenario(path)
    metered, outage = site.metered_load(scenario), site.outage_of(scenario)
    dates = site.dates_of(scenario, "urdb_response" in scenario["ElectricTariff"])
    renewables = equipment.renewables_of(scenario, fmean(metered))
    generator, battery = equipment.generator_of(scenario), equipment.battery_of(scenario)
    producers: list[equipment.Plant] = [*renewables, *filter(None, [generator])]
    plants = [*producers, *filter(None, [battery])]
    load = site.load_of(scenario, metered, renewables, outage)
    prices = tariff.prices_of(scenario, dates)
    values = {
        "origin": printable(path.name),
        "off_grid": scenario.off_grid,
        "dates": dates,
        "outage": outage,
        "load": load,
        "shape": [kw / load.peak for kw in load.metered],
        "critical": load.critical and [kw / load.peak for kw in load.critical],
        "grid_co2": site.grid_co2_of(scenario),
        "finance": site.finance_of(scenario, burns_fuel=generator is not None),
        "prices": prices,
        "exports": tariff.exports_of(scenario, prices, producers),
        "plants": plants,
        "renewables": renewables,
        "shared_spaces": _shared_spaces(renewables),
        "generator": generator,
        "battery": battery,
    }
    # The keys of a technology that is ruled out cannot change the answer.
    settings = [name for name in SECTIONS if "max_kw" not in SECTIONS[name].readable]
    for section in (scenario.top, *(scenario[n] for n in settings), *(p.section for p in plants)):
        section.name_the_rest()

    assumed = [_listed(title, defaults) for title, defaults in scenario.assumed.items()]
    table = _HourlyTable()
    model = _template().render(
        values,
        hourly=table.read,
        days_file=_DAYS,
        version=VERSION,
        warnings=scenario.warnings,
        assumed=assumed,
    )
    days = ([number, day.month, day.isoweekday()] for number, day in enumerate(dates, 1))
    files = {_DAYS: csv_text(["day", "month", "weekday"], days), _HOURS: table.text()}
    files |= {tariff.RATE_FILE: prices.rate} if prices.rate else {}
    notes = [
        Diagnostic(
            f"defaults of {VERSION} are assumed for {text}", Span(str(path)), severity="note"
        )
        for text in assumed
    ]
    return files | {MODEL: model}, [*scenario.warnings, *prices.notes, *notes]


def _listed(title: str, defaults: dict[str, object]) -> str:
    return f"{title}: {', '.join(f'{key}={json.dumps(v)}' for key, v in defaults.items())}"


def _shared_spaces(renewables: list[equipment.Renewable]) -> dict[str, tuple[list[str], float]]:
    """The arrays in each place that several share, and its kW. REopt goes by the last of them."""
    arrays, room = defaultdict(list), {}
    for each in renewables:
        if each.space:
            place, room[place] = each.space
            arrays[place].append(each.name)
    return {place: (names, room[place]) for place, names in arrays.items() if len(names) > 1}


class _HourlyTable:
    """The table of hourly series, which gains a column whenever the template reads one."""

    def __init__(self) -> None:
        self._columns: dict[str, list[float]] = {}

    def read(self, series: list[float], column: str, unit: str = "") -> str:
        """Returns the text of a value for each hour: one number if all are equal, else a `read`."""
        if len(set(series)) == 1 and unit:
            return f"{_number(series[0])} {unit}"
        self._columns[f"{column} ({unit})" if unit else column] = series
        return f'read("{_HOURS}", "day", "hour", "{column}")'

    def text(self) -> str:
        columns = self._columns.values()
        rows = ([h // 24 + 1, h % 24, *(series[h] for series in columns)] for h in range(HOURS))
        return csv_text(["day", "hour", *self._columns], rows)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: _number(value) if isinstance(value, float) else value,
    )
    environment.filters |= {"item": _item, "set": _set, "numbers": _numbers}
    return environment.get_template("study.mgp.j2")


def _number(value: float) -> str:
    return f"{value + 0.0:.15g}"


def _numbers(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_number, values))}]"


def _set(names: Iterable[str]) -> str:
    return f"{{{', '.join(names)}}}"


def _item(text: str) -> str:
    """One item of a list in a comment."""
    return textwrap.fill(text, 100, initial_indent="# - ", subsequent_indent="#   ")
