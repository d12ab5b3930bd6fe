"""The options that several commands share."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from pathlib import Path

import click

from mgdsl.cli.answers import expect_json, started

EXIT_CODES = {"optimal": 0, "error": 1, "infeasible": 3, "unbounded": 3, "limit": 4}


def _solver(context: click.Context, parameter: click.Parameter, name: str) -> str:
    from mgdsl.solvers.engine import UnknownSolver, default_solver, opener

    try:
        name = name.lower() if name else default_solver()
        opener(name)
    except UnknownSolver as failure:
        raise click.BadParameter(str(failure)) from None
    return name


def _finite(
    context: click.Context, parameter: click.Parameter, value: float | None
) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter("it must be a finite number")
    return value


model = click.argument("model", type=click.Path(path_type=Path))
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="'NAME=VALUE'",
    help="Assign data, as a line of the model would. It may be repeated.",
)
solver = click.option(
    "--solver",
    metavar="NAME",
    callback=_solver,
    help="The MILP solver: highs (the default), scip, cbc, glpk, or another that linopy finds.",
)
method = click.option(
    "--method",
    type=click.Choice(["auto", "textbook", "extensive"]),
    default="auto",
    show_default=True,
    help="textbook is plain column-and-constraint generation, and extensive solves all the "
    "scenarios in one problem.",
)
gap = click.option(
    "--gap",
    type=click.FloatRange(0, 1, max_open=True),
    default=1e-6,
    show_default=True,
    callback=_finite,
    help="The relative gap at which a plan counts as optimal.",
)
time_limit = click.option(
    "--time-limit",
    type=click.FloatRange(0),
    callback=_finite,
    metavar="S",
    help="Stop solving after this many seconds.",
)
out = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write the result, its tables and a report in this folder.",
)
as_json = click.option(
    "--json",
    "as_json",
    is_flag=True,
    is_eager=True,
    callback=expect_json,
    help="Print the answer as one JSON document.",
)


def verbose(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `-v` to a command, and prints the log while it runs. The command gets no argument."""

    @click.option(
        "-v",
        "--verbose",
        "verbosity",
        count=True,
        help="Log each step to standard error. With -vv, also log each activity as it starts.",
    )
    @wraps(command)
    def logged(verbosity: int, **arguments: object) -> None:
        from mgdsl.cli.steps import StepPrinter, handling

        start = started()
        with handling(StepPrinter(verbosity, start)) if verbosity else nullcontext():
            command(**arguments)

    return logged
