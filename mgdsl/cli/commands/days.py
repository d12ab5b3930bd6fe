"""`mgdsl days`: reduce a year of readings to a few weighted typical days."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.cli import answers, options, streams
from mgdsl.power import library as lib

if TYPE_CHECKING:
    from mgdsl.data.days.typical import TypicalDays


@click.command("days")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--method",
    type=click.Choice(["cluster", "season"]),
    default="cluster",
    show_default=True,
    help="cluster uses k-means, and season takes a weekday and a weekend day for each season.",
)
@click.option(
    "--count",
    type=click.IntRange(2),
    help="The number of clustered days, including the peak day. [default: 8]",
)
@click.option("--column", "columns", multiple=True, help="A column to keep. [default: all]")
@click.option(
    "--per-unit", "shapes", multiple=True, metavar="COLUMN", help="Divide this column by its peak."
)
@click.option(
    "--peak", metavar="COLUMN", help="Keep the day on which this column peaks. [default: load]"
)
@click.option("--no-peak", is_flag=True, help="Keep no peak day.")
@click.option("--time", metavar="COLUMN", help="The column of dates and times.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2021.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="days",
    show_default=True,
    help="The folder for days.csv and typical_days.csv.",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@options.as_json
def command(
    file: Path,
    method: str,
    count: int | None,
    columns: tuple[str, ...],
    shapes: tuple[str, ...],
    peak: str | None,
    no_peak: bool,
    time: str | None,
    date_order: str | None,
    out: Path,
    force: bool,
    as_json: bool,
) -> None:
    """Reduce a year of readings to weighted typical days.

    FILE is a CSV, TSV or xlsx table with a column of times, hourly or finer.
    """
    if count and method == "season":
        raise click.UsageError("--count goes with --method cluster; there are 8 seasonal days.")
    if peak and no_peak:
        raise click.UsageError("Give --peak or --no-peak, not both.")
    from mgdsl.data.days.series import read_series
    from mgdsl.data.days.typical import find_column, per_unit, typical_days
    from mgdsl.data.writer import write_files

    series = read_series(file, columns, time, date_order)
    kept = None if no_peak else find_column(series, peak)
    for name in shapes:
        series = per_unit(series, name)
    days = typical_days(series, None if method == "season" else count or 8, kept)
    written = write_files(out, days.texts(), force)
    streams.answer_is_saved()
    if as_json:
        answers.print_json(json.dumps(_document(days, method, written), indent=2))
    else:
        click.echo("\n".join(_report(days, written)))


def _document(days: TypicalDays, method: str, written: list[Path]) -> dict[str, object]:
    return {
        "format": 1,
        "method": method,
        "weights": days.weights,
        "peak_day": days.peak_date and days.peak_date.isoformat(),
        "errors": {name: asdict(fit) for name, fit in days.fits.items()},
        "notes": [note.message for note in days.notes],
        "written": [str(path) for path in written],
    }


def _report(days: TypicalDays, written: list[Path]) -> list[str]:
    width = max(map(len, [*days.weights, *days.columns, "Error of"])) + 2
    lines = [f"{'Day':<{width}}{'weight':>8}"]
    lines += [f"{name:<{width}}{weight:>8.4g}" for name, weight in days.weights.items()]
    if days.peak_date:
        lines[-1] += f"  ({days.peak_date})"
    titles = ("energy", "peak", "hourly rms", "duration rms")
    lines += ["", f"{'Error of':<{width}}" + "".join(f"{title:>14}" for title in titles)]
    for name, fit in days.fits.items():
        lines.append(f"{name:<{width}}" + "".join(f"{x:>z14.2%}" for x in asdict(fit).values()))
    lines += ["", *(f"{note.severity}: {note.message}" for note in days.notes)]
    weights, profiles = (f'"{path.as_posix()}"' for path in written)
    return [
        *lines,
        f"Wrote {written[0]} and {written[1]}. In a model:",
        f'  {lib.DAYS} = read({weights}, "day")',
        f'  {lib.WEIGHT} = read({weights}, "day", "weight")',
        f'  read({profiles}, "day", "hour", COLUMN) '
        f"as {lib.LOAD_SHAPE}, {lib.DEMAND} or a {lib.PROFILE}",
    ]
