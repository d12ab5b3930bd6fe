"""`mgdsl new`: write a starter model or a study, and its data."""

import shlex
from pathlib import Path
from typing import Any

import click

from mgdsl.cli import streams
from mgdsl.cli.commands.days import options_given, reading_options
from mgdsl.cli.commands.network import feeder_fields, feeder_options
from mgdsl.data.days import options as reading
from mgdsl.diagnostics import Diagnostic, Span

_PROFILES = "--profiles"
_FILE = click.Path(path_type=Path)

Written = tuple[dict[str, str], list[Diagnostic]]  # the texts by relative path, and the notes


class _Command(click.Command):
    """A command whose `--profiles` takes every word up to the next option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            follows = words[-2:-1] == [_PROFILES] or "".join(words[-1:]).startswith(f"{_PROFILES}=")
            words += [_PROFILES, word] if follows and not word.startswith("-") else [word]
        return super().parse_args(ctx, words)


@click.command("new", cls=_Command)
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--network",
    "file",
    metavar="FILE",
    type=_FILE,
    help="Your feeder, in any form that `mgdsl network` reads. "
    "[default: a made-up one, or with --profiles a single bus]",
)
@click.option(
    _PROFILES,
    metavar="FILE...",
    multiple=True,
    type=_FILE,
    help="Your readings of load, PV and wind, in any form that `mgdsl days` reads.",
)
@click.option("--tariff", metavar="FILE", type=_FILE, help="Your tariff, as OpenEI URDB JSON.")
@click.option("--reopt", metavar="FILE", type=_FILE, help="A REopt.jl scenario, as JSON.")
@click.option("--force", is_flag=True, help="Replace files that exist.")
@feeder_options
@reading_options
def command(
    folder: Path,
    file: Path | None,
    profiles: tuple[Path, ...],
    tariff: Path | None,
    reopt: Path | None,
    force: bool,
    **choices: Any,
) -> None:
    """Write a commented model that runs as it is.

    With --profiles or --reopt it is a study, with sizes, bills and a life-cycle cost. Otherwise it
    is a starter for the paper's model. Each placeholder is marked ASSUMED.

    The options from --grid on say how to read the feeder, and those from --column on how to read
    the profiles.
    """
    from mgdsl.data.writer import write_files
    from mgdsl.power.starter import MODEL

    stated = {option.name: choices.pop(option.name) for option in reading.TABLE}
    if reopt and any([file, profiles, tariff, *choices.values(), *stated.values()]):
        raise click.UsageError("--reopt goes with no other option but --force.")
    if not file and any(choices.values()):
        raise click.UsageError("--grid, --substation and --open need --network.")
    if not profiles and (tariff or any(stated.values())):
        flag = next((each.flag for each in reading.TABLE if stated[each.name]), "--tariff")
        raise click.UsageError(f"{flag} needs {_PROFILES}.")
    span = Span(str(file or folder))
    if reopt:
        from mgdsl.power.reopt import reopt_files

        (files, notes), made_up = reopt_files(reopt), None
    elif profiles:
        files, notes = _study(file, choices, options_given(profiles, stated), tariff, span)
        made_up = f"critical loads, outage, {'sites, ' * bool(file)}{'tariff, ' * (not tariff)}"
        made_up += "prices and finance"
    else:
        files, notes = _starter(file, choices, span)
        made_up = "critical loads, switches, costs and profiles"
    write_files(folder, files, force)
    streams.answer_is_saved()
    for note in notes:
        hint = f" ({note.hint})" if note.hint and (profiles or reopt) else ""
        click.echo(f"{note.severity}: {note.message}{hint}")
    click.echo(f"Wrote {folder / MODEL}, and its tables in {folder / 'data'}.")
    if made_up:
        click.echo(f"Its {made_up} are placeholders, marked ASSUMED.")
    click.echo(f"Next: mgdsl run {shlex.quote(str(folder / MODEL))}")


def _starter(file: Path | None, choices: dict[str, Any], span: Span) -> Written:
    from mgdsl.data.network import load_network
    from mgdsl.power.starter import sample_network, starter_files

    network = load_network(feeder_fields(file, **choices), span) if file else sample_network()
    origin = file.absolute().name if file else "a made-up feeder"
    return starter_files(network, origin, span), list(network.notes)


def _study(
    file: Path | None,
    choices: dict[str, Any],
    readings: reading.Options,
    tariff: Path | None,
    span: Span,
) -> Written:
    from mgdsl.data.days.columns import read_series
    from mgdsl.data.network import load_network, with_plants
    from mgdsl.power.study.starter.files import study_files
    from mgdsl.words import some

    network = (
        with_plants(load_network(feeder_fields(file, **choices), span), file) if file else None
    )
    origin = f"{file.absolute().name if file else 'one site'}, with the readings of "
    origin += some((each.path.name for each in readings.files), 3)
    return study_files(network, read_series(readings), tariff, origin, span)
