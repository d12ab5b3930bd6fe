"""`mgdsl new`: write a starter model and its data."""

import shlex
from pathlib import Path
from typing import Any

import click

from mgdsl.cli import streams
from mgdsl.cli.commands.network import feeder_fields, feeder_options
from mgdsl.diagnostics import Span


@click.command("new")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--network",
    "file",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Your feeder, in any form that `mgdsl network` reads. [default: a made-up one]",
)
@feeder_options
@click.option(
    "--reopt",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A REopt scenario (.json), to be written as a study.",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
def command(
    folder: Path, file: Path | None, reopt: Path | None, force: bool, **choices: Any
) -> None:
    """Write a commented starter model that runs as it is.

    Its critical loads, switches, costs and profiles are placeholders, each marked ASSUMED.
    """
    from mgdsl.data.network import load_network
    from mgdsl.data.writer import write_files
    from mgdsl.power.starter import MODEL, sample_network, starter_files

    if reopt:
        if file or any(choices.values()):
            raise click.UsageError("--reopt goes with no other option but --force.")
        from mgdsl.power.reopt import reopt_files

        files, notes = reopt_files(reopt)
        write_files(folder, files, force)
        streams.answer_is_saved()
        for note in notes:
            click.echo(
                f"{note.severity}: {note.message}" + (f" ({note.hint})" if note.hint else "")
            )
        click.echo(f"Wrote {folder / MODEL}, and its tables in {folder / 'data'}.")
        click.echo(f"Next: mgdsl run {shlex.quote(str(folder / MODEL))}")
        return
    span = Span(str(file or folder))
    if file:
        network, origin = load_network(feeder_fields(file, **choices), span), file.absolute().name
    elif any(choices.values()):
        raise click.UsageError("--grid, --substation and --open need --network.")
    else:
        network, origin = sample_network(), "a made-up feeder"
    write_files(folder, starter_files(network, origin, span), force)
    streams.answer_is_saved()
    for note in network.notes:
        click.echo(f"{note.severity}: {note.message}")
    click.echo(f"Wrote {folder / MODEL}, and its tables in {folder / 'data'}.")
    click.echo("Its critical loads, switches, costs and profiles are placeholders, marked ASSUMED.")
    click.echo(f"Next: mgdsl run {shlex.quote(str(folder / MODEL))}")
