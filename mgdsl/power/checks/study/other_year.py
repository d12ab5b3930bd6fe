"""Reads another year of load and weather for a study's survival check."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mgdsl.data.days.columns import read_series
from mgdsl.data.days.options import options_in
from mgdsl.data.headers import parse_header
from mgdsl.diagnostics import Span, error
from mgdsl.ir.model import Model
from mgdsl.labels import Label
from mgdsl.milp.problem import Floats
from mgdsl.power import library as lib
from mgdsl.power.checks.study.real_year import DAY, Readings, critical_meters
from mgdsl.power.checks.year import LOAD, MAX_SHAPE, columns_read, out_of_range, read_column
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.units import parse_unit

MAX_OUTPUT = 2.0  # for each kW of a renewable, as the library allows
MAX_RATIO = 2.0  # between the peak of a column in kW and the study's own


def other_year(
    words: Sequence[str], model: Model, study: Study, chosen: Mapping[str, str]
) -> Readings:
    """Reads a column for each meter with critical load, and for each renewable.

    `words` are the files, and any options that say how to read them. A column is the one that is
    `chosen`, or else the one that the model itself reads, or else the one of the same name.
    """
    options = options_in(words, Path())
    paths = [str(each.path) for each in options.files]
    meters, renewables = critical_meters(study), study.labels(names.RENEWABLES)
    span, known = Span(paths[0]), list(map(str, [*meters, *renewables]))
    usual = [LOAD, "demand"] if len(meters) == 1 else []
    if usual and LOAD in chosen and LOAD not in known:
        chosen = {str(meters[0]) if name == LOAD else name: each for name, each in chosen.items()}
    if stray := [name for name in chosen if name not in known]:
        message = f"`{stray[0]}` is neither a meter of critical load nor a renewable of the model"
        raise error(message, None, f"a column can be chosen for {', '.join(known)}")
    series, columns = read_series(options), dict[str, str]()
    notes = [each.message for each in series.notes]

    def column(label: Label, params: tuple[str, str], others: list[str]) -> tuple[str, Floats]:
        name, read = str(label), [h for each in params for h in columns_read(model, each, label)]
        wanted = [chosen[name]] if name in chosen else [*read, name, *others]
        columns[name], values = read_column(series, name, wanted, span)
        return columns[name], values

    weather, loads = dict[Label, Floats](), dict[Label, Floats]()
    for der in renewables:
        header, values = column(der, (names.YEAR_PROFILE, names.PROFILE), [])
        if values.min() < 0 or values.max() > MAX_OUTPUT:
            raise out_of_range(header, values, "be the output of one kW, in 0..2", span)
        weather[der] = values
    for meter in meters:
        header, values = column(meter, (names.YEAR_LOAD, names.LOAD_SHAPE), usual)
        loads[meter] = gross = _shape(study, meter, header, values, span, notes)
        for (behind, der), size in study.table(names.HIDDEN, 2).items():
            gross = gross + (behind == meter) * size * weather[der]
        if gross.min() < 0:
            wanted = f"not be negative, but for the output of the plants in `{names.NET_OF}`"
            raise out_of_range(header, values, wanted, span)
    days: list[Label | None] = [None] * len(series.dates)
    return Readings(", ".join(paths), columns, notes, loads, weather, DAY * len(days), days)


def _shape(
    study: Study, meter: Label, header: str, values: Floats, span: Span, notes: list[str]
) -> Floats:
    """Returns a meter's column as a multiple of `load_p`, and notes if it was read as a power."""
    tables = (study.table(name, n) for name, n in ((names.YEAR_LOAD, 2), (names.LOAD_SHAPE, 3)))
    own = max(value for table in tables for key, value in table.items() if key[0] == meter)
    unit, kw = parse_header(header).unit, parse_unit("kW")
    if unit is None or unit.dimensionless:
        if values.max() <= MAX_SHAPE * max(own, 1.0):
            return values
    elif kw and unit.dimension == kw.dimension:
        values = values * unit.scale / kw.scale
    else:
        raise error(f"the column `{header}` must be a power, or a multiple of `{lib.LOAD_P}`", span)
    metered, peak = study.table(names.METERED)[meter,], float(values.max())
    if not own * metered / MAX_RATIO <= peak <= own * metered * MAX_RATIO or metered <= 0:
        raise error(
            f"the column `{header}` peaks at {peak:,.6g} kW, and the study's meter `{meter}` at "
            f"{own * metered:,.6g} kW",
            span,
            f"give the load of the meter's buses, or a column of multiples of their `{lib.LOAD_P}`",
        )
    notes.append(f"`{header}` is divided by the meter's total `{lib.LOAD_P}`, {metered:,.6g} kW")
    return values / metered
