"""Reads a year of hourly profiles for the survival check: the load and each renewable's output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mgdsl.data.days.columns import read_series
from mgdsl.data.days.options import options_in
from mgdsl.data.days.series import Series
from mgdsl.data.headers import matching, parse_header
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Model
from mgdsl.labels import Label
from mgdsl.milp.problem import Floats
from mgdsl.power import library as lib
from mgdsl.power.checks.outage_shape import OutageShape, header_read

LOAD = "load"
FLAT = "flat"  # in place of a column: 1 in every hour
MAX_SHAPE = 2.0  # a load column that goes higher is taken to be in kW


@dataclass(frozen=True)
class Origin:
    """Where a year of profiles comes from."""

    file: str
    columns: dict[str, str]  # the header read for each load and for each renewable
    notes: list[str]


@dataclass(frozen=True)
class Year(Origin):
    """The hourly load and weather through which outages are simulated."""

    loads: list[Floats]  # multiples of the critical load; an island must last under each
    weather: dict[Label, Floats]


def read_year(
    words: Sequence[str],
    model: Model,
    renewables: list[Label],
    chosen: Mapping[str, str],
    shape: OutageShape | None,
) -> Year:
    """Reads the profiles, and raises `ModelError` if one is missing or out of range.

    `words` are the files, and any options that say how to read them.

    A renewable's column is the one named in `chosen`, or else the one from which the model reads
    its profile, or else the one with the DER's name. The load's column is found in a like way,
    unless the model states an outage `shape` of its own.
    """
    options = options_in(words, Path())
    paths = [str(each.path) for each in options.files]
    names, span = [LOAD, *map(str, renewables)], Span(paths[0])
    if stray := [name for name in chosen if name not in names]:
        hint = f"a column can be chosen for {', '.join(names)}"
        raise error(f"`{stray[0]}` is neither the load nor a renewable of the model", None, hint)
    series = read_series(options)
    header, loads, notes = _load(series, model, chosen.get(LOAD), shape, span)
    columns, weather = {LOAD: header}, {}
    for der in renewables:
        name = str(der)
        wanted = (
            [chosen[name]] if name in chosen else [*columns_read(model, lib.PROFILE, der), name]
        )
        header, values = read_column(series, name, wanted, span)
        if values.min() < 0 or values.max() > 1 + 1e-9:
            raise out_of_range(header, values, "be a share of rated power, in 0..1", span)
        columns[name], weather[der] = header, values
    return Year(
        ", ".join(paths), columns, [n.message for n in series.notes] + notes, loads, weather
    )


def _load(
    series: Series, model: Model, chosen: str | None, shape: OutageShape | None, span: Span
) -> tuple[str, list[Floats], list[str]]:
    """Returns where the load comes from, its hourly values, and notes on how they were found."""
    usual = [*columns_read(model, lib.LOAD_SHAPE, None), LOAD, "demand"]
    if chosen or shape is None:
        header, load, notes = _load_column(series, [chosen] if chosen else usual, span)
        replaced = (
            [f"--column {LOAD} takes the place of the model's `{lib.OUTAGE_SHAPE}`"]
            if shape
            else []
        )
        return header, [load], notes + replaced
    if (factor := shape.times_load_shape) is not None and _has(series, usual):
        header, load, notes = _load_column(series, usual, span)
        notes.append(
            f"`{lib.OUTAGE_SHAPE}` is {factor:g} times `{lib.LOAD_SHAPE}`, "
            f"so the load is that times `{header}`"
        )
        return header, [factor * load], notes
    # If `load_shape` has other values under the same header, the file's column may be either.
    shared = shape.header in columns_read(model, lib.LOAD_SHAPE, None) and not shape.is_load_shape
    if shape.header and not shared and _has(series, [shape.header]):
        peak = max(float(shape.days.max()), 1.0)
        header, load, notes = _load_column(series, [shape.header], span, peak)
        return header, [load], notes
    return lib.OUTAGE_SHAPE, *shape.over(series.hourly[..., 0].size)


def _load_column(
    series: Series, wanted: list[str], span: Span, peak: float = 1.0
) -> tuple[str, Floats, list[str]]:
    """Reads the load as a shape. A column in kW is scaled so that its highest hour is `peak`."""
    header, load = read_column(series, LOAD, wanted, span)
    if load.min() < 0:
        raise out_of_range(header, load, "not be negative", span)
    unit = parse_header(header).unit
    if load.max() > MAX_SHAPE * peak or (unit and not unit.dimensionless and load.max() > 0):
        note = f"`{header}` is divided by its highest hour, {load.max():,.6g}"
        note += (
            f", and multiplied by the peak of `{lib.OUTAGE_SHAPE}`, {peak:g}" if peak != 1 else ""
        )
        return header, peak * load / load.max(), [note]
    return header, load, []


def out_of_range(header: str, values: Floats, wanted: str, span: Span) -> ModelError:
    """Returns the error for a column whose values are not as `wanted`."""
    spread = f"{values.min():g} to {values.max():g}"
    return error(f"the column `{header}` must {wanted}, but runs from {spread}", span)


def _has(series: Series, wanted: list[str]) -> bool:
    return bool(matching(tuple(wanted), series.columns))


def read_column(series: Series, name: str, wanted: list[str], span: Span) -> tuple[str, Floats]:
    """Returns the header and the hours of the first of the `wanted` columns that there is."""
    hours = series.hourly.reshape(-1, len(series.columns))
    found = matching(tuple(wanted), series.columns)
    if not found and wanted == [FLAT]:
        return FLAT, np.ones(len(hours))
    if len(found) != 1:
        problem = "several columns fit" if found else "there is no column"
        hint = f"choose of {', '.join(series.columns)} with --column {name}=COLUMN"
        raise error(f"{problem} `{wanted[0]}`, for {name}", span, hint)
    header = series.columns[found[0]]
    unit = parse_header(header).unit
    return header, hours[:, found[0]] * (unit.scale if unit and unit.dimensionless else 1.0)


def columns_read(model: Model, name: str, der: Label | None) -> list[str]:
    """Returns the headers from which the model reads a parameter, or one DER's entries of it."""
    headers = []
    for given in model.params[name].assignments if name in model.params else ():
        labels = [n.value for n in nodes.within(given.target) if isinstance(n, nodes.Constant)]
        if (header := header_read(given)) and (der is None or der in labels):
            headers.append(header)
    return headers[::-1]
