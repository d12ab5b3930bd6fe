"""`mgdsl run`"""

from itertools import count
from pathlib import Path

import click

from mgdsl.cli import answers, options


@click.command("run")
@options.model
@options.overrides
@options.solver
@options.method
@options.gap
@options.time_limit
@options.as_json
@options.out
def command(
    model: Path,
    overrides: tuple[str, ...],
    solver: str,
    method: str,
    gap: float,
    time_limit: float | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Solve MODEL, and print the plan.

    Exits with 0 if it is proved optimal and robust, 1 on a fault in the model, 3 if the model is
    infeasible or unbounded, and 4 at the time limit or on Ctrl-C.
    """
    from mgdsl.api.model import load
    from mgdsl.report.diagnostics import show
    from mgdsl.report.summary import plain_console, round_line, show_result
    from mgdsl.results.building import iteration_entry
    from mgdsl.results.document import require_result

    rounds = count(1)
    with answers.working():
        loaded = load(model, overrides)
        show(loaded._instance.warnings)
        if out:
            from mgdsl.report.folder import require_writable

            require_writable(out)
        result = loaded.solve(
            solver=solver,
            method=method,
            gap=gap,
            time_limit=time_limit,
            progress=lambda each: click.echo(
                round_line(next(rounds), iteration_entry(each)), err=True
            ),
        )
    document = require_result(result._document)

    def summary() -> None:
        click.echo(err=True)
        show_result(plain_console(), document)

    try:
        answers.deliver(document, out, as_json, summary)
    finally:
        for each in document["diagnostics"][len(loaded._instance.warnings) :]:
            click.echo(f"warning: {each['message']}", err=True)
    raise SystemExit(options.EXIT_CODES[result.status])
