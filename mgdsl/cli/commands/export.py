"""`mgdsl export`: write a model as a solver file, or typeset it as mathematics."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from mgdsl.cli import answers, options
from mgdsl.diagnostics import error
from mgdsl.files import write_text
from mgdsl.words import plural

if TYPE_CHECKING:
    from mgdsl.export.solver_files import SolverFile
    from mgdsl.robust.options import Options
    from mgdsl.service.model import LoadedModel

_FORMATS = {".lp": "lp", ".mps": "mps", ".tex": "latex", ".md": "markdown"}


@click.command("export")
@options.model
@click.option(
    "-o",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write to this file instead of standard output.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_FORMATS.values())),
    help="The default follows the ending of FILE (.lp, .mps, .tex, .md), and is lp with no FILE.",
)
@click.option(
    "--problem",
    type=click.Choice(["master", "separation", "extensive"]),
    default="master",
    show_default=True,
    help="Which problem an LP or MPS file holds.",
)
@click.option(
    "--first-round", is_flag=True, help="Write the problem of the first round, without solving."
)
@click.option(
    "--block",
    metavar="NAME",
    help="The robust block to separate, if there are several. An indexed one is named 'NAME[2]'.",
)
@options.overrides
@options.solver
@options.gap
@options.time_limit
@options.verbose
def command(
    model: Path,
    out: Path | None,
    form: str | None,
    problem: str,
    first_round: bool,
    block: str | None,
    overrides: tuple[str, ...],
    solver: str,
    gap: float,
    time_limit: float | None,
) -> None:
    """Write MODEL for a solver (LP, MPS), or as mathematics (LaTeX, Markdown).

    By default, MODEL is solved first. The master problem holds the scenarios that the solve found,
    so it has the model's optimum. The separation problem finds the scenario that the plan violates
    most. The extensive form holds every scenario, and needs no solve.
    """
    import logging

    from mgdsl.service.model import load_model

    out = None if out in (Path("-"), Path("/dev/stdout")) else out
    form = form or (_FORMATS.get(out.suffix.lower()) if out else "lp")
    _check_usage(form, problem, out)
    finished, notes = True, []
    if form in ("latex", "markdown"):
        from mgdsl.export.mathematics.document import typeset

        text = typeset(load_model(model, overrides).checked, latex=form == "latex")
    else:
        from mgdsl.robust.options import Options

        if out and not _is_device(out):
            with _writing(out):  # tried now, so that a long solve is not in vain
                out.parent.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=out.parent).close()
        with answers.working():
            settings = Options(solver, gap=gap, time_limit=time_limit)
            loaded = load_model(model, overrides)
            file, finished = _solver_file(loaded, problem, first_round, block, settings)
        text = "".join(f"{line}\n" for line in (file.lp() if form == "lp" else file.mps()))
        notes = file.mps_notes() if form == "mps" else file.cone_notes()
    _deliver(text, out)
    logging.getLogger(__name__).info(
        "wrote %s of %s to %s", plural(text.count("\n"), "line"), form, out or "standard output"
    )
    if notes:
        click.echo(f"note: {' '.join(notes)}", err=True)
    if not finished:
        click.echo("warning: the solve was stopped, so this is not its last round", err=True)
        raise SystemExit(options.EXIT_CODES["limit"])


def _check_usage(form: str | None, problem: str, out: Path | None) -> None:
    """Refuses options that would have no effect with this format and this problem."""
    context = click.get_current_context()

    def refuse(name: str, reason: str) -> None:
        if context.get_parameter_source(name) == ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} {reason}")

    if form is None:
        raise click.UsageError(f"give --format, or a FILE that ends in {', '.join(_FORMATS)}")
    if out and out.suffix.lower() == ".mgp":
        raise click.UsageError("an export must not be named like a model (.mgp)")
    if form in ("latex", "markdown"):
        for name in ("problem", "first_round", "block"):
            refuse(name, "is for LP and MPS files")
    if problem != "separation":
        refuse("block", "goes with --problem separation")
    if problem == "extensive":
        refuse("first_round", "does not apply to the extensive form")


def _solver_file(
    model: LoadedModel, problem: str, first_round: bool, block: str | None, settings: Options
) -> tuple[SolverFile, bool]:
    """Returns the chosen problem, and False if it needed a solve and that was stopped early."""
    import logging

    from mgdsl.export.solver_files import SolverFile
    from mgdsl.report.diagnostics import show
    from mgdsl.service import problems
    from mgdsl.service.solving import solve_model

    log = logging.getLogger(__name__)
    show(model.instance.warnings)
    program, outcome = model.instance.program, None
    if problem != "extensive" and program.blocks and not first_round:
        outcome = solve_model(model, settings, explain=False).outcome
    log.debug("building the %s problem", problem)
    if problem == "extensive":
        stated = problems.extensive_form(program, settings.solver)
    elif problem == "master":
        stated = problems.master_problem(program, settings, outcome)
    else:
        stated = problems.separation_problem(program, settings.solver, outcome, block)
    columns, rows = len(stated.problem.columns), len(stated.problem.rows)
    size = f"{plural(columns, 'variable')}, {plural(rows, 'constraint')}"
    log.info("built the %s problem: %s", problem, size)
    file = SolverFile(stated.problem, stated.objective, stated.maximize)
    return file, outcome is None or outcome.status != "limit"


def _deliver(text: str, out: Path | None) -> None:
    if out is None:
        click.echo(text.encode(), nl=False)
        return
    with _writing(out):
        if _is_device(out):
            out.write_bytes(text.encode())
        else:
            write_text(out, text)
    click.echo(f"Written to {click.format_filename(out)}.", err=True)


def _is_device(path: Path) -> bool:
    """Tells a device or a named pipe, which is written to, from a file, which is replaced."""
    with _writing(path):
        return path.is_char_device() or path.is_fifo()


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        raise error(f"cannot write {out}: {failure.strerror}") from None
