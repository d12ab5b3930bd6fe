"""`mgdsl verify`: check a given plan against every scenario, and run the further checks."""

from pathlib import Path

import click

from mgdsl.cli import answers, options

MAX_OUTAGE_HOURS = 720
NEEDS_BOTH = "Survival needs both --survival HOURS and --profiles FILE."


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
    help="The plan: a result.json or its folder, a table, or a file of assignments.",
)
@click.option("--exhaustive", is_flag=True, help="List the scenarios, and solve each directly.")
@click.option("--ac", is_flag=True, help="Run an AC power flow on each island.")
@click.option(
    "--survival",
    "hours",
    type=click.IntRange(1, MAX_OUTAGE_HOURS),
    metavar="HOURS",
    help="Find the share of start hours from which each island survives an outage this long. "
    "It needs --profiles, unless the model is a study with a real year.",
)
@click.option(
    "--profiles",
    multiple=True,
    metavar="FILE",
    help="A year of load and weather, hourly or finer. Repeat it for each file, and for each "
    'option of `mgdsl days` that they need, as in --profiles "--zone UTC-7".',
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_pairs,
    metavar="NAME=COLUMN",
    help="The column of --profiles for `load`, a meter or a renewable. It may be repeated.",
)
@options.overrides
@options.solver
@options.time_limit
@options.as_json
@options.out
@options.verbose
def command(
    model: Path,
    plan: Path,
    exhaustive: bool,
    ac: bool,
    hours: int | None,
    profiles: tuple[str, ...],
    columns: dict[str, str],
    overrides: tuple[str, ...],
    solver: str,
    time_limit: float | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Check a plan against every scenario of MODEL.

    The exit code is 0 if the plan is robust, 1 on an error, 3 if the plan fails in a scenario or
    breaks a limit under --ac, and 4 at the time limit or on Ctrl-C.
    """
    if (profiles and hours is None) or (columns and not profiles):
        raise click.UsageError(NEEDS_BOTH)
    if out and out.resolve() in _folders_of(plan):
        raise click.UsageError("--out would replace the result that --plan names; choose another.")
    from mgdsl.report.checks import show_checks
    from mgdsl.report.diagnostics import diagnostics_of
    from mgdsl.report.folder import require_writable
    from mgdsl.report.summary import plain_console, show_check
    from mgdsl.service.checks import CheckRequest, Checks, with_checks_stopped
    from mgdsl.service.model import load_model
    from mgdsl.service.solving import verification_options, verify_plan
    from mgdsl.service.study_checks import is_study

    errors = []
    with answers.working(live=True):
        loaded = load_model(model, overrides)
        if hours and not profiles and not is_study(loaded):
            raise click.UsageError(NEEDS_BOTH)
        if out:
            require_writable(out)
        checks = Checks(loaded, CheckRequest(ac, hours, profiles, columns)) if ac or hours else None
        settings = verification_options(solver, exhaustive, time_limit)
        verified = verify_plan(loaded, plan, settings)
        document = verified.document
        try:  # whatever becomes of the checks, the verification is still delivered
            if checks:
                document = checks.run(verified, settings, plan)
        except KeyboardInterrupt:
            document = with_checks_stopped(document, interrupted=True)
        except Exception as failure:
            errors = list(diagnostics_of(failure))

    def summary() -> None:
        show_check(plain_console(), document)
        show_checks(plain_console(), document)

    if (ac or hours) and not document.keys() & {"ac", "survival"}:
        click.echo("The run was stopped before --ac or --survival was done.", err=True)
    answers.deliver(document, out, as_json, summary, errors)
    passed = "ac" not in document or document["ac"]["passed"]
    raise SystemExit(options.EXIT_CODES[document["status"] if passed else "infeasible"])


def _folders_of(plan: Path) -> list[Path]:
    """Returns the folders in which a new result.json would replace the plan."""
    return [plan.resolve(), *([plan.resolve().parent] if plan.name == "result.json" else [])]
