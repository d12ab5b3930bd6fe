"""Reads a series as the options say: its columns are summed, scaled, chosen and checked."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mgdsl.data.days.hours import HOURS
from mgdsl.data.days.options import Amount, Options, Terms
from mgdsl.data.days.series import Origin, Series, joined
from mgdsl.data.days.values import fitting, with_file
from mgdsl.data.headers import parse_header
from mgdsl.diagnostics import Diagnostic, ModelError, Span, error
from mgdsl.units import NAMED, ONE
from mgdsl.words import plural

_SOLAR = re.compile(r"(?i)(?<![a-z])(?:pv|ghi|sun)(?![a-z])|solar|photovolta|irradia")
_NOT_SOLAR = re.compile(r"(?i)load|demand|wind|price|cost|light|charg|angle|zenith|\bev\b")
_NOON = (10.5, 14.5)  # by the clock, the sun is highest between these hours almost anywhere


def read_series(options: Options, span: Span | None = None) -> Series:
    """Reads the files of `options` into one series. `span` is where a model names them."""
    series = joined(options, span)
    for name in (*options.unit, *options.register):
        _positions(series, name)
    parts = set()
    for name, terms in options.sum.items():
        parts |= {at for _, term in terms for at in _positions(series, term)}
        series = _with_sum(series, name, terms)
    kept = _kept(series, options, parts)
    for name, rating in options.rating.items():
        for column in _positions(series, name):
            series = _rated(series, column, rating)
    for name in options.per_unit:
        for column in _positions(series, name):
            series = _per_unit(series, column)
    series = replace(
        series,
        columns=[series.columns[at] for at in kept],
        origins=[series.origins[at] for at in kept],
        hourly=series.hourly[..., kept],
        highest=series.highest[:, kept],
        mean=series.mean[kept],
    )
    return replace(series, notes=[*series.notes, *_misplaced_sun(series)])


def find_column(series: Series, name: str | None) -> int:
    """Returns the position of the named column.

    With no name, that is the load, or else the first column that varies. A constant one may be a
    meter's number.
    """
    if name:
        return _positions(series, name)[0]
    found = fitting("load", series.columns) or fitting("demand", series.columns)
    return found[0] if found else int((np.ptp(series.hourly, axis=(0, 1)) > 0).argmax())


def _positions(series: Series, name: str) -> list[int]:
    """Returns the columns that an option names: by their header now, or by that in their file."""
    written = [
        origin.written or header
        for origin, header in zip(series.origins, series.columns, strict=True)
    ]
    in_file = [
        with_file(w, o.path) if o.path else w for o, w in zip(series.origins, written, strict=True)
    ]
    for headers in (series.columns, written, in_file):
        found = fitting(name, headers)
        if len(found) > 1 and "*" not in name:
            both = " and ".join(f"`{series.columns[at]}`" for at in found[:2])
            raise error(f"the columns {both} both fit `{name}`", None, "name one in full")
        if found:
            return found
    raise _no_column(series, name)


def _no_column(series: Series, name: str) -> ModelError:
    return error(f"there is no column `{name}`", None, f"choose of {', '.join(series.columns)}")


def _kept(series: Series, options: Options, parts: set[int]) -> list[int]:
    """Returns the columns that are named or summed, and all those of a file of which none is."""
    named = [at for name in options.column for at in _positions(series, name)]
    touched = {series.origins[at].path for at in (*named, *parts)} - {None} if named else set()
    others = [at for at, origin in enumerate(series.origins) if origin.path not in touched]
    return list(dict.fromkeys(named + others))


def _with_sum(series: Series, name: str, terms: Terms) -> Series:
    """Adds a column, in the unit of its first term."""
    if fitting(parse_header(name).name or name, series.columns) or parse_header(name).unit:
        hint = "give the sum a new name, without a unit"
        raise error(f"a sum cannot be called `{name}`", None, hint)
    signs = {at: sign for sign, term in terms for at in _positions(series, term)}
    units = {at: parse_header(series.columns[at]).unit for at in signs}
    (first, unit), weights = next(iter(units.items())), np.zeros(len(series.columns))
    for at, other in units.items():
        if (other or ONE).dimension != (unit or ONE).dimension:
            message = f"`{series.columns[first]}` and `{series.columns[at]}` cannot be added"
            raise error(message, None, "their units differ; state a missing one with --unit")
        weights[at] = signs[at] * (other or ONE).scale / (unit or ONE).scale
    hourly = series.hourly @ weights
    said = " ".join(
        f"{'+' if sign > 0 else '-'} `{series.columns[at]}`" for at, sign in signs.items()
    )
    return replace(
        series,
        columns=[*series.columns, f"{name} ({unit.text})" if unit else name],
        origins=[*series.origins, Origin(None)],
        hourly=np.dstack([series.hourly, hourly]),
        highest=np.column_stack([series.highest, hourly.max(axis=1)]),
        mean=np.append(series.mean, series.mean @ weights),
        notes=[
            *series.notes,
            Diagnostic(f"`{name}` is {said.removeprefix('+ ')}", severity="note"),
        ],
    )


def _rated(series: Series, column: int, rating: Amount) -> Series:
    """Divides a plant's output by its rating. What the plant draws at night is set to 0."""
    header, (number, stated) = series.columns[column], rating
    unit = parse_header(header).unit or (NAMED["kW"] if stated else ONE)
    if stated and unit.dimension != stated.dimension:
        raise error(f"`{header}` is no power, so it has no rating in {stated.text}")
    divisor = number * (stated or unit).scale / unit.scale
    message = f"`{header}` is divided by its rating, {divisor:.8g} {unit.text}".strip()
    notes, hours = [Diagnostic(message, severity="note")], series.hourly[..., column]
    if (most := hours.max() / divisor) > 1 + 1e-9 or most < 0.4:
        message = f"the largest hour of `{header}` is {most:.3g} times its rating"
        notes.append(Diagnostic(message, None, "check the rating, and the unit", (), "warning"))
    if negative := int((hours < 0).sum()):
        message = f"{plural(negative, 'hour')} of `{header}`, down to {hours.min():g}, are set to 0"
        notes.append(Diagnostic(message, severity="note"))
        drawn = np.zeros_like(series.hourly)
        drawn[..., column] = np.minimum(hours, 0)
        series = replace(
            series, hourly=series.hourly - drawn, mean=series.mean - drawn.mean((0, 1))
        )
    origins = list(series.origins)
    kw = None if unit.dimensionless else divisor * unit.scale / NAMED["kW"].scale
    origins[column] = replace(origins[column], rating=kw)
    return _divided(replace(series, origins=origins), column, divisor, notes)


def _per_unit(series: Series, column: int) -> Series:
    """Divides a column by its largest hour, which makes it a shape."""
    header, largest = series.columns[column], float(series.hourly[..., column].max())
    if largest <= 0:
        raise error(f"`{header}` is never above 0, so it has no peak to divide by")
    notes = [
        Diagnostic(f"`{header}` is divided by its largest hour, {largest:.8g}", severity="note")
    ]
    unit = parse_header(header).unit or ONE
    if unit.dimensionless and largest * unit.scale < 1:
        message = (
            f"`{header}` seems to be a share already, and --per-unit raises all of it by "
            f"{1 / (largest * unit.scale) - 1:.0%}"
        )
        hint = "leave --per-unit out for a profile that is a share of rated power"
        notes.append(Diagnostic(message, None, hint, (), "warning"))
    elif largest * unit.scale != 1 and is_solar(header, series.hourly[..., column]):
        message = (
            f"`{header}` seems to be PV, whose peak is below its rating, so its yield is overstated"
        )
        notes.append(Diagnostic(message, None, "divide it with --rating instead", (), "warning"))
    return _divided(series, column, largest, notes)


def _divided(series: Series, column: int, divisor: float, notes: list[Diagnostic]) -> Series:
    scales = np.where(np.arange(len(series.columns)) == column, divisor, 1)
    columns, origins = list(series.columns), list(series.origins)
    origins[column] = replace(origins[column], written=origins[column].written or columns[column])
    columns[column] = parse_header(columns[column]).name.lower() or "shape"  # it may be only a unit
    return replace(
        series,
        columns=columns,
        origins=origins,
        hourly=series.hourly / scales,
        mean=series.mean / scales,
        notes=[*series.notes, *notes],
    )


def is_solar(header: str, hourly: np.ndarray) -> bool:
    """Whether a column is named after the sun, or has nothing in the same six hours of each day."""
    if hourly.max() <= 0 or _NOT_SOLAR.search(header):
        return False
    dark = np.abs(hourly).max(axis=0) <= 0.005 * hourly.max()
    return bool(_SOLAR.search(header)) or 6 <= dark.sum() <= 18


def _misplaced_sun(series: Series) -> Iterator[Diagnostic]:
    """Warns of the first column that follows the sun, but peaks far from noon."""
    turns = np.exp(2j * np.pi * (np.arange(HOURS) + 0.5) / HOURS)
    for column, header in enumerate(series.columns):
        day = np.maximum(series.hourly[..., column], 0).mean(axis=0)
        centre = day @ turns / (day.sum() or 1)  # the mean direction on a 24-hour dial
        noon = np.angle(centre) / (2 * np.pi) * HOURS % HOURS
        is_off = abs(centre) > 0.3 and not _NOON[0] <= noon <= _NOON[1]
        if is_off and is_solar(header, series.hourly[..., column]):
            message = (
                f"`{header}` seems to follow the sun, but peaks near {noon:.0f}:00 and not at noon"
            )
            hint = "if its times are not local, give --from-zone and --zone, or --shift"
            yield Diagnostic(message, None, hint, (), "warning")
            return
