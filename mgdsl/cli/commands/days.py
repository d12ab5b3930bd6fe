"""`mgdsl days`: reduce a year of readings to a few weighted typical days."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mgdsl.cli import answers, options, streams
from mgdsl.data.days import options as reading
from mgdsl.diagnostics import Diagnostic, ModelError
from mgdsl.power import library as lib
from mgdsl.power.study import names
from mgdsl.words import plural

if TYPE_CHECKING:
    from mgdsl.data.days.series import Series
    from mgdsl.data.days.typical import TypicalDays

_LISTED_DAYS = 60  # more typical days than these are only counted


def reading_options(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that say how to read time series, which `mgdsl new` has too."""
    for option in reversed(reading.TABLE):
        kind: dict[str, Any] = {"multiple": True} if option.metavar else {"is_flag": True}
        add = click.option(option.flag, metavar=option.metavar or None, help=option.help, **kind)
        function = add(function)
    return function


def _spell(usual: str) -> Callable[[Any, Any, str | None], tuple[str, int] | None]:
    """Returns the parser of `[COLUMN=]DAYS`, whose column is `usual` unless it is named."""

    def parse(_context: Any, _option: Any, text: str | None) -> tuple[str, int] | None:
        if text is None:
            return None
        if not (parts := re.fullmatch(r"(?:(.+)=)?([1-9]\d?)", text)):
            raise click.BadParameter("give a number of days from 1 to 99, as in 3 or roof=3")
        return parts[1] or usual, int(parts[2])

    return parse


@click.command("days")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@reading_options
@click.option(
    "--method",
    type=click.Choice(["cluster", "season", "all"]),
    default="cluster",
    show_default=True,
    help="cluster uses k-means, season takes a weekday and a weekend day for each season, "
    "and all keeps every day.",
)
@click.option(
    "--count",
    type=click.IntRange(2),
    help="The number of clustered days, including the peak day. [default: 8, or 3 for each month]",
)
@click.option("--months", is_flag=True, help="Group each month alone, and keep each day's month.")
@click.option(
    "--weekdays",
    is_flag=True,
    help="Keep working days and weekends apart, and keep each day's weekday.",
)
@click.option(
    "--peak", metavar="COLUMN", help="Keep the day on which this column peaks. [default: load]"
)
@click.option("--no-peak", is_flag=True, help="Keep no peak day.")
@click.option(
    "--darkest",
    metavar="[COLUMN=]DAYS",
    callback=_spell("pv"),
    help="Keep the days in a row that have the least pv.",
)
@click.option(
    "--calmest",
    metavar="[COLUMN=]DAYS",
    callback=_spell("wind"),
    help="Keep the days in a row that have the least wind.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="days",
    show_default=True,
    help="The folder for days.csv, typical_days.csv and dates.csv.",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@options.as_json
def command(
    files: tuple[Path, ...],
    method: str,
    count: int | None,
    months: bool,
    weekdays: bool,
    peak: str | None,
    no_peak: bool,
    darkest: tuple[str, int] | None,
    calmest: tuple[str, int] | None,
    out: Path,
    force: bool,
    as_json: bool,
    **stated: Any,
) -> None:
    """Reduce a year of readings to weighted typical days.

    Each FILE is a CSV, TSV or xlsx table of readings, hourly or finer, or a weather file. Give all
    the files of a study together, so that their days are the same days. An option that starts with
    [FILE=] holds for all files, or for the one that it names.
    """
    if count and method != "cluster":
        raise click.UsageError("--count goes with --method cluster.")
    if weekdays and count == 2 and not no_peak:
        raise click.UsageError("--weekdays needs a --count of at least 3, with the peak day.")
    if peak and no_peak:
        raise click.UsageError("Give --peak or --no-peak, not both.")
    if method == "all" and (peak or darkest or calmest):
        raise click.UsageError("--method all keeps every day, so it needs no peak day or spell.")
    from mgdsl.data.days.columns import find_column, read_series
    from mgdsl.data.days.groups import Grouping
    from mgdsl.data.days.typical import typical_days
    from mgdsl.data.writer import write_files

    series = read_series(options_given(files, stated))
    series.notes.extend(_negative_load(series))
    spells = {
        name: (find_column(series, spell[0]), spell[1])
        for name, spell in (("dark", darkest), ("calm", calmest))
        if spell
    }
    highest = None if no_peak else find_column(series, peak)
    count = count or (3 if months else 8)
    days = typical_days(series, Grouping(method, count, months, highest, spells, weekdays))
    written = write_files(out, days.texts(), force)
    streams.answer_is_saved()
    if as_json:
        is_kept = highest is not None and method != "all"
        peak_day = (
            series.dates[series.highest[:, highest].argmax()].isoformat() if is_kept else None
        )
        answers.print_json(json.dumps(_document(days, method, peak_day, written), indent=2))
    else:
        click.echo("\n".join(_report(days, written)))


def options_given(files: tuple[Path, ...], stated: dict[str, Any]) -> reading.Options:
    """Returns what the values of `reading_options` say about these files."""
    given = [
        (option, text)
        for option in reading.TABLE
        for text in (stated[option.name] if option.metavar else [""] * stated[option.name])
    ]
    try:
        return reading.options_of(files, given)
    except ModelError as failure:
        raise click.UsageError(f"{failure}.") from None


def _negative_load(series: Series) -> Iterator[Diagnostic]:
    from mgdsl.data.days.roles import is_load

    for column, header in enumerate(series.columns):
        hours = series.hourly[..., column]
        if (count := int((hours < 0).sum())) and is_load(header):
            message = f"`{header}` is negative in {plural(count, 'hour')}, down to {hours.min():g}"
            hint = f"if its meter is net of existing PV, a study says so with `{names.NET_OF}`"
            yield Diagnostic(message, None, hint, (), "note")


def _document(
    days: TypicalDays, method: str, peak_day: str | None, written: list[Path]
) -> dict[str, object]:
    return {
        "format": 1,
        "method": method,
        "weights": days.weights,
        "peak_day": peak_day,
        "kept_days": {name: when.isoformat() for name, when in days.kept.items()},
        "errors": {name: asdict(fit) for name, fit in days.fits.items()},
        "notes": [note.message for note in days.notes],
        "written": [str(path) for path in written],
    }


def _report(days: TypicalDays, written: list[Path]) -> list[str]:
    width = max(len(str(name)) for name in [*days.weights, *days.columns, "Error of"]) + 2
    lines = [f"{'Day':<{width}}{'weight':>8}"]
    for name, weight in days.weights.items():
        date = f"  ({days.kept[name]})" if name in days.kept else ""
        lines.append(f"{name:<{width}}{weight:>8.4g}{date}")
    if len(days.weights) > _LISTED_DAYS:
        lines = [f"{len(days.weights)} days"]
    titles = ("energy", "peak", "hourly rms", "duration rms")
    lines += ["", f"{'Error of':<{width}}" + "".join(f"{title:>14}" for title in titles)]
    for name, fit in days.fits.items():
        lines.append(f"{name:<{width}}" + "".join(f"{x:>z14.2%}" for x in asdict(fit).values()))
    lines.append("")
    for note in days.notes:
        lines.append(f"{note.severity}: {note.message}" + (f" ({note.hint})" if note.hint else ""))
    weights, profiles = (f'"{path.as_posix()}"' for path in written[:2])
    return [
        *lines,
        f"Wrote {written[0]}, {written[1]} and {written[2]}. In a model:",
        f'  {lib.DAYS} = read({weights}, "day")',
        f'  {lib.WEIGHT} = read({weights}, "day", "weight")',
        f'  read({profiles}, "day", "hour", COLUMN) '
        f"as {lib.LOAD_SHAPE}, {lib.DEMAND} or a {lib.PROFILE}",
    ]
