"""Writes a study and its tables from a feeder, a series of readings and a tariff."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mgdsl.data.days.groups import Grouping
from mgdsl.data.days.hours import HOURS
from mgdsl.data.days.roles import Roles, roles_of
from mgdsl.data.days.series import Series
from mgdsl.data.days.typical import TypicalDays, typical_days
from mgdsl.data.feeders import plants, radial
from mgdsl.data.feeders.model import Bus, Datum, Feeder, Network
from mgdsl.data.feeders.tabular import table_texts
from mgdsl.data.tariffs import read_tariff, tariff_assignments
from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import Diagnostic, Span, error
from mgdsl.labels import Label
from mgdsl.power.starter import (
    ASSUMED_KV,
    MODEL,
    Planner,
    check_complete,
    comment_lines,
    round_up,
    template,
)
from mgdsl.power.study.starter import limits
from mgdsl.power.study.starter.meters import Metering, in_kw
from mgdsl.text import read_noted
from mgdsl.words import plural, some

_Key = TypeVar("_Key")

_SITE = "site"  # the one bus of a study that has no feeder
_TARIFF = "data/tariff.json"
_OUTAGE_HOURS = 24
_LITRES_PER_KWH = 0.29
_BATTERY_HOURS = 2  # of an existing battery whose file gives no kWh
_ALL_CHECKED = 32_000  # lines times hours, up to which the power flow is checked in every hour
_FEW_CHECKED = 6_000  # and to how many it is cut beyond that


def study_files(
    feeder: Network | None, series: Series, tariff: Path | None, origin: str, span: Span
) -> tuple[dict[str, str], list[Diagnostic]]:
    """Returns the texts of the study and its data by relative path, and notes on what it assumes.

    Without a feeder, the study has one bus. `origin` names the data in a comment. Raises
    `ModelError` if the data leaves a doubt, or lacks something that a study needs.
    """
    if feeder:
        check_complete(feeder, span)
    series.check_unbroken(None)
    roles = roles_of(series, feeder.buses if feeder else ())
    network = feeder or _one_bus(series, roles, span)
    metering = Metering(series, roles, network)
    year = metering.series()
    days = typical_days(year, Grouping("season", by_month=True, peak=0, by_weekday=True))
    grid = limits.limits_of(network, [(m.buses, metering.gross(m)) for m in metering.meters])
    existing = [
        replace(each, kwh=each.kwh or _BATTERY_HOURS * each.kw)
        if each.kind == plants.STORAGE
        else each
        for each in metering.plants
    ]
    has_all_months = len({(when.month, when.weekday() >= 5) for when in year.dates}) == 2 * 12
    billing, rates, tariff_notes = _billing(tariff, has_all_months)
    checked = _checked(network, metering, days)
    feeder_notes = [note for note in network.notes if note not in network.plant_notes]
    assumed = [*metering.notes, *_plant_notes(metering), *grid.notes]
    if checked:
        message = (
            f"on this large feeder, the power flow is checked in only {checked['hours']} hours"
        )
        assumed.append(Diagnostic(f"{message} of the typical days", severity="warning"))
    model = template(Path(__file__).with_name("study.mgp.j2")).render(
        _islands(network, metering, grid),
        origin=" ".join(origin.split()),
        network=network,
        notes=comment_lines([*feeder_notes, *assumed]),
        base_voltage=len(network.base_voltage) < len(network.buses) and ASSUMED_KV,
        limits=limits,
        grid=grid,
        checked=checked,
        meters=metering.meters,
        profiles=metering.profiles,
        existing={each.kind for each in existing},
        hours=HOURS * len(year.dates),
        outage_hours=_OUTAGE_HOURS,
        litres_per_kwh=_LITRES_PER_KWH,
        billing=billing,
        has_all_months=has_all_months,
    )
    tables = table_texts(network) if network.lines else {}
    tables |= days.texts() | _year_texts(year, days) | plants.plant_texts(existing)
    files = {f"data/{name}": text for name, text in tables.items()} | rates | {MODEL: model}
    return files, [*feeder_notes, *days.notes, *tariff_notes, *assumed]


def _one_bus(series: Series, roles: Roles, span: Span) -> Network:
    """Returns a feeder of one bus, whose load is the peak of the meter."""
    assert roles.load is not None
    values, is_kw = in_kw(series, roles.load)
    if not is_kw:
        header = series.columns[roles.load]
        hint = f'give the feeder with --network, or the unit, as in --unit "{header}=MW"'
        raise error(f"`{header}` seems to be a shape, so the load has no size", None, hint)
    site = Feeder(span, [], {_SITE: Bus(span, float(f"{values.max():.6g}"))}, sources=[_SITE])
    return radial.radial_network(site, radial.grids_of(site)[0], _SITE)


def _islands(network: Network, metering: Metering, grid: limits.Limits) -> dict[str, Any]:
    """Returns the plain starter's areas and switches, chosen for each bus's highest load."""
    peaks: dict[Label, float] = {}
    for meter in metering.meters:
        peaks |= dict.fromkeys(meter.buses, limits.HEADROOM * float(metering.gross(meter).max()))

    def changed(data: Mapping[_Key, float]) -> dict[_Key, Datum]:
        return {key: Datum(value, Span("")) for key, value in data.items()}

    ratings = dict.fromkeys(network.lines, grid.rating or 0.0)
    ratings |= {line: each.value for line, each in network.rating.items()} | grid.raised
    planned = Planner(
        replace(
            network,
            load_p=changed({bus: peaks[bus] * each.value for bus, each in network.load_p.items()}),
            load_q=changed({bus: peaks[bus] * each.value for bus, each in network.load_q.items()}),
            rating=changed(ratings),
        )
    ).assumptions()
    largest = max(area.kw for area in planned["areas"])
    return planned | {
        "litres": round_up(_LITRES_PER_KWH * _OUTAGE_HOURS * largest),
        "plot_kw": round_up(float(metering.total().max()) / len(planned["areas"])),
    }


def _checked(network: Network, metering: Metering, days: TypicalDays) -> dict[str, Any] | None:
    """Returns the load and the outputs above which an hour is checked, or None to check all."""
    values = dict(zip(days.columns, days.values.reshape(-1, len(days.columns)).T, strict=True))
    if len(network.lines) * len(days.values) * HOURS <= _ALL_CHECKED:
        return None
    values[""] = np.sum([meter.kw * values[meter.name] for meter in metering.meters], axis=0)
    for meter in metering.meters:
        for kind in meter.net_of:
            values[""] = values[""] + metering.existing(meter, kind) * values[kind]
    kinds = ["", *metering.profiles]
    count = max(_FEW_CHECKED // (len(network.lines) * len(kinds)), 1)
    # Each threshold lies below its last hour, so that rounding cannot lose that.
    least = {kind: float(np.sort(values[kind])[-count]) * (1 - 1e-4) for kind in kinds}
    hours = np.any([values[kind] >= least[kind] for kind in kinds], axis=0).sum()
    return {"hours": int(hours), "kw": least.pop(""), "outputs": least}


def _billing(
    path: Path | None, has_all_months: bool
) -> tuple[dict[str, Any] | None, dict[str, str], list[Diagnostic]]:
    """Returns what the model says of a tariff, the copy of its file, and the notes on it."""
    if path is None:
        return None, {}, []
    tariff, span = read_tariff(path), Span(str(path))
    if not has_all_months:
        hint = "give a whole year of readings, or leave out --tariff"
        raise error("a tariff needs working days and weekends of all 12 months", span, hint)
    billing = {
        "name": comment_lines([Diagnostic(f"the tariff: {tariff.name or path.name}")]),
        "lines": tariff_assignments(_TARIFF, tariff),
        "has_exports": tariff.export_price is not None,
    }
    return billing, {_TARIFF: read_noted(path, span)[0]}, list(tariff.notes)


def _plant_notes(metering: Metering) -> Iterator[Diagnostic]:
    """Says which existing equipment the study takes, and which it cannot."""
    for kind in dict.fromkeys(each.kind for each in metering.plants):
        found = [each for each in metering.plants if each.kind == kind]
        buses = some(dict.fromkeys(each.bus for each in found))
        said = f"{sum(each.kw for each in found):,.6g} kW of `{kind}` at bus {buses}"
        if kind == plants.UNKNOWN:
            hint = f"move it to the column of its kind in {plants.PLANTS_FILE}, and read that"
            yield Diagnostic(f"left out: the existing {said}", None, hint, (), "warning")
        elif kind in (plants.PV, plants.WIND) and kind not in metering.profiles:
            hint = f"add its profile as a column `{kind}`"
            yield Diagnostic(f"left out: the existing {said}", None, hint, (), "warning")
        else:
            yield Diagnostic(f"existing equipment: {said}", severity="note")
        if kind == plants.STORAGE and (bare := sum(each.kwh is None for each in found)):
            message = f"no kWh is given for {plural(bare, 'battery', 'batteries')}"
            yield Diagnostic(f"{message}, so {_BATTERY_HOURS} h are ASSUMED", severity="warning")
    if plants.PV not in metering.profiles:
        hint = "add a file with a column `pv`, or a weather file with --tilt and --azimuth"
        yield Diagnostic("no column is PV, so the study has none", None, hint, (), "note")


def _year_texts(year: Series, days: TypicalDays) -> dict[str, str]:
    """Returns the table of every hour, and that of the typical day of every date."""
    hours = (
        [f"{when} {hour:02}:00", *values]
        for when, day in zip(year.dates, year.hourly.tolist(), strict=True)
        for hour, values in enumerate(day)
    )
    typical = {when: name for name, dates in days.dates.items() for when in dates}
    numbered = ([number, typical[when]] for number, when in enumerate(year.dates, 1))
    return {
        "year.csv": csv_text(["start time", *year.columns], hours),
        "calendar.csv": csv_text(["number", "typical"], numbered),
    }
