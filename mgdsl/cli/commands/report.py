"""`mgdsl report`: draw the report of a stored result again."""

from pathlib import Path

import click

from mgdsl.cli import streams
from mgdsl.cli.options import EXIT_CODES
from mgdsl.diagnostics import Span, error


@click.command("report")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
@click.option(
    "--figures",
    "formats",
    type=click.Choice(["svg", "png"], case_sensitive=False),
    multiple=True,
    help="Also write each figure as a file, in DIR/figures. Give it twice for both kinds.",
)
def command(folder: Path, formats: tuple[str, ...]) -> None:
    """Draw DIR/report.html again from the saved result, without solving.

    DIR is a folder that `--out` wrote. It may also be a result's JSON file, and then the report is
    written beside that.
    """
    from mgdsl.report.folder import add_files, report_files
    from mgdsl.results.document import require_result
    from mgdsl.results.storage import read_document

    stored, span = read_document(folder), Span(str(folder))
    if stored.get("status") not in list(EXIT_CODES):
        raise error(f"this result has the unknown status {stored.get('status')!r}", span)
    document = require_result(stored, span)
    try:
        files = report_files(document, formats)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as failure:
        message = f"this result is damaged or incomplete ({type(failure).__name__}: {failure})"
        hint = (
            "write it again with `mgdsl run MODEL --out DIR`; if it is just as mgdsl wrote it, "
            "this is a bug in mgdsl, so please report it"
        )
        raise error(message, span, hint) from None
    page = "report.html"
    if folder.is_file():
        page = page if folder.name == "result.json" else f"{folder.stem}.report.html"
        files[page], folder = files.pop("report.html"), folder.parent
    add_files(document, folder, files)
    streams.answer_is_saved()
    figures = f", and {len(files) - 1} files in {folder / 'figures'}" if len(files) > 1 else ""
    click.echo(f"Wrote {folder / page}{figures}.")
