"""`mgdsl run`: solve a model, and print or save the result."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.cli import answers, options

if TYPE_CHECKING:
    from mgdsl.robust.outcome import Iteration


@click.command("run")
@options.model
@options.overrides
@options.solver
@options.method
@options.gap
@options.time_limit
@click.option(
    "--no-compare",
    is_flag=True,
    help="For a study, do not also solve business as usual and the plan without resilience.",
)
@options.as_json
@options.out
@options.verbose
def command(
    model: Path,
    overrides: tuple[str, ...],
    solver: str,
    method: str,
    gap: float,
    time_limit: float | None,
    no_compare: bool,
    as_json: bool,
    out: Path | None,
) -> None:
    """Solve MODEL, and print the plan.

    The exit code is 0 if the plan is proved optimal and robust, 1 on an error, 3 if the model is
    infeasible or unbounded, and 4 at the time limit or on Ctrl-C.
    """
    from mgdsl.report.diagnostics import show
    from mgdsl.report.summary import plain_console, round_line, show_result
    from mgdsl.results.building import iteration_entry
    from mgdsl.robust.options import Options
    from mgdsl.service.model import load_model
    from mgdsl.service.solving import solve_model

    rounds = count(1)

    def show_round(iteration: "Iteration") -> None:
        click.echo(round_line(next(rounds), iteration_entry(iteration)), err=True)

    with answers.working(live=True):
        loaded = load_model(model, overrides)
        show(loaded.instance.warnings)
        if out:
            from mgdsl.report.folder import require_writable

            require_writable(out)
        settings = Options(solver, method, gap, time_limit)
        document = solve_model(
            loaded, settings, compare=not no_compare, progress=show_round
        ).document

    def summary() -> None:
        click.echo(err=True)
        show_result(plain_console(), document)

    try:
        answers.deliver(document, out, as_json, summary)
    finally:
        # The warnings about the model were shown before the solve. The rest are about the plan.
        for each in document["diagnostics"][len(loaded.instance.warnings) :]:
            click.echo(f"warning: {each['message']}", err=True)
    raise SystemExit(options.EXIT_CODES[document["status"]])
