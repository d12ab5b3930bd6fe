"""`mgdsl verify`"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.cli import answers, options

if TYPE_CHECKING:
    from mgdsl.api.result import Result

LONGEST_OUTAGE = 720  # hours


def _pairs(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    if not all(name.strip() and column.strip() for name, _, column in pairs):
        raise click.BadParameter("write NAME=COLUMN, as in WT=wind")
    return {name.strip(): column.strip() for name, _, column in pairs}


@click.command("verify")
@options.model
@click.option(
    "--plan",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A result.json or its folder, a table, or a file of assignments.",
)
@click.option("--exhaustive", is_flag=True, help="List the scenarios, and solve each directly.")
@click.option("--ac", is_flag=True, help="Run an AC power flow on each island.")
@click.option(
    "--survival",
    "hours",
    type=click.IntRange(1, LONGEST_OUTAGE),
    metavar="HOURS",
    help="From how many start hours does each island last this long? Needs --profiles.",
)
@click.option(
    "--profiles",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A year of load and weather, hourly or finer.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_pairs,
    metavar="NAME=COLUMN",
    help="The column of --profiles for `load` or a renewable; repeatable.",
)
@options.overrides
@options.solver
@options.time_limit
@options.as_json
@options.out
def command(
    model: Path,
    plan: Path,
    exhaustive: bool,
    ac: bool,
    hours: int | None,
    profiles: Path | None,
    columns: dict[str, str],
    overrides: tuple[str, ...],
    solver: str,
    time_limit: float | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Check a plan against every scenario of MODEL.

    Exits with 0 if it is robust, 3 if it fails or breaks a limit under --ac, and 4 if the time
    ran out first.
    """
    if (hours is None) != (profiles is None) or (columns and hours is None):
        raise click.UsageError("Survival needs both --survival HOURS and --profiles FILE.")
    if out and out.resolve() in _folders_of(plan):
        raise click.UsageError("--out would replace the result that --plan names; choose another.")
    from mgdsl.api.checks import Wanted, verify_with_checks
    from mgdsl.api.model import load
    from mgdsl.report.checks import show_checks
    from mgdsl.report.diagnostics import diagnostics_of
    from mgdsl.report.folder import require_writable
    from mgdsl.report.summary import plain_console, show_check
    from mgdsl.results.document import require_result

    verified: list[Result] = []
    faults, interrupted = [], False
    with answers.working():
        loaded, wanted = load(model, overrides), Wanted(ac, hours, profiles, columns)
        if out:
            require_writable(out)
        try:
            result = verify_with_checks(
                loaded, plan, wanted, exhaustive, solver, time_limit, verified.append
            )
        except (Exception, KeyboardInterrupt) as fault:
            if not verified:
                raise
            result = verified[0]
            interrupted = isinstance(fault, KeyboardInterrupt)
            faults = list(diagnostics_of(fault)) if isinstance(fault, Exception) else []
    document = require_result(result._document)
    if interrupted:
        status = "limit" if result.robust else document["status"]
        document = document | {"interrupted": True, "status": status}

    def summary() -> None:
        show_check(plain_console(), document)
        show_checks(plain_console(), document)

    if (ac or hours) and not document.keys() & {"ac", "survival"}:
        click.echo("The run was stopped before --ac or --survival was done.", err=True)
    answers.deliver(document, out, as_json, summary, faults)
    passed = "ac" not in document or document["ac"]["passed"]
    raise SystemExit(options.EXIT_CODES[document["status"] if passed else "infeasible"])


def _folders_of(plan: Path) -> list[Path]:
    """Those in which a new result.json would take the plan's place."""
    return [plan.resolve(), *([plan.resolve().parent] if plan.name == "result.json" else [])]
