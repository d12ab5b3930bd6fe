"""`mgdsl sweep`: solve a model for many values of its parameters."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.cli import answers, options, streams

if TYPE_CHECKING:
    from mgdsl.sweep.axes import Axis


def _axes(context: click.Context, parameter: click.Parameter, texts: list[str]) -> "list[Axis]":
    from mgdsl.sweep.axes import BadAxis, parse_axis, points_of

    try:
        axes = list(map(parse_axis, texts))
        points_of(axes)
    except BadAxis as failure:
        raise click.BadParameter(str(failure)) from None
    return axes


@click.command("sweep")
@options.model
@click.option(
    "--vary",
    "axes",
    multiple=True,
    required=True,
    callback=_axes,
    metavar="'NAME=VALUES'",
    help="A name and its values, such as 'islands=1..5', 'rating=60 kVA,3 MVA' or "
    "'interest=3..9 % step 2'. It may be repeated.",
)
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for each point's result, the table and the plot.",
)
@options.overrides
@options.solver
@options.method
@options.gap
@options.time_limit
@click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="The number of local worker processes. The default is one for each core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster, not local workers.")
@options.as_json
@options.verbose
def command(
    model: Path,
    axes: "list[Axis]",
    out: Path,
    overrides: tuple[str, ...],
    solver: str,
    method: str,
    gap: float,
    time_limit: float | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Solve MODEL for every combination of values, in parallel.

    Each combination is a point. A point is saved as soon as it ends, and running the command again
    solves only what is missing. The time limit applies to each point. The exit code is 0 if every
    point is proved optimal, infeasible or unbounded, 1 on an error at any point, and 4 at a time
    limit or on Ctrl-C.
    """
    from mgdsl.data.extras import require
    from mgdsl.report.diagnostics import diagnostics_of
    from mgdsl.report.summary import plain_console
    from mgdsl.results.storage import to_text
    from mgdsl.robust.options import Options
    from mgdsl.sweep.cluster import local_cluster, remote_cluster
    from mgdsl.sweep.progress import showing_progress
    from mgdsl.sweep.runner import Connect, Sweep
    from mgdsl.sweep.store import open_store
    from mgdsl.sweep.study import Study
    from mgdsl.sweep.table import PENDING, as_table

    if workers and scheduler is not None:
        raise click.UsageError("--workers starts local workers, so it cannot go with --scheduler")
    connect: Connect = (
        partial(local_cluster, workers)
        if scheduler is None
        else lambda _: remote_cluster(scheduler)
    )
    sweep = None
    try:
        with answers.working():
            require("distributed", "distributed", "a sweep", None)
            study = Study(model, overrides, Options(solver, method, gap, time_limit))
            with open_store(out) as store, showing_progress() as progress:
                sweep = Sweep(study, axes, store, progress)
                index = sweep.run(connect)
    except Exception as failure:
        # The points that have ended are printed even so, because they may not have been saved.
        if sweep and any(row["status"] != PENDING for row in sweep.rows):
            answers.print_failure(diagnostics_of(failure), sweep.rows)
            if not as_json:
                console = plain_console()
                console.print(as_table(sweep.rows, console.width))
        raise
    streams.answer_is_saved()
    if as_json:
        answers.print_json(to_text(index))
    else:
        console = plain_console()
        console.print(as_table(index["points"], console.width))
    if any(row["status"] == PENDING for row in index["points"]):
        click.echo("Interrupted. The same command solves the rest.", err=True)
    click.echo(f"Written to {out}.", err=True)
    raise SystemExit(options.EXIT_CODES.get(index["status"], 0))
