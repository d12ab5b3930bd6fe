"""How a command delivers its answer.

Files are written first, and the terminal comes second. With `--json`, standard output gets exactly
one document, however the command ends.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.cli import streams
from mgdsl.diagnostics import Diagnostic, ModelError

if TYPE_CHECKING:
    from mgdsl.results.schema import Document, SweepRow

# Keys of the click context's `meta`, which lasts for one command.
_JSON_IS_DUE, _STARTED = "mgdsl.json_is_due", "mgdsl.started"


def expect_json(context: click.Context, parameter: click.Parameter, wanted: bool) -> bool:
    """Records that `--json` was given, so that even a failure prints a document."""
    context.meta[_JSON_IS_DUE] = wanted
    return wanted


def print_json(text: str) -> None:
    """Prints the one JSON document of the command."""
    click.get_current_context().meta[_JSON_IS_DUE] = False
    click.echo(text.removesuffix("\n"))


def print_failure(diagnostics: Iterable[Diagnostic], points: list[SweepRow] | None = None) -> None:
    """Prints the document of a command that ended in an error, if `--json` still needs one."""
    if click.get_current_context().meta.get(_JSON_IS_DUE):
        from mgdsl.report.diagnostics import as_json
        from mgdsl.results.building import failure_document
        from mgdsl.results.storage import to_text

        document = failure_document(map(as_json, diagnostics))
        if points is not None:
            document["points"] = points
        print_json(to_text(document))


def print_interruption() -> None:
    """Prints the document of a command that Ctrl-C ended, if `--json` still needs one."""
    if click.get_current_context().meta.get(_JSON_IS_DUE):
        from mgdsl.results.building import interruption_document
        from mgdsl.results.storage import to_text

        print_json(to_text(interruption_document()))


@contextmanager
def working(live: bool = False) -> Iterator[None]:
    """Encloses the work of a command, during which nothing may reach standard output.

    Whatever a library prints from Python goes to standard error instead. With `live`, a terminal
    shows the live line until the block ends.
    """
    with ExitStack() as stack:
        if live and sys.stderr.isatty():
            from mgdsl.cli.live_line import live_line

            stack.enter_context(live_line(started()))
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def started() -> float:
    """Returns the time at which the command began its work, on the monotonic clock."""
    return click.get_current_context().meta.setdefault(_STARTED, time.monotonic())


def deliver(
    document: Document,
    out: Path | None,
    as_json: bool,
    show: Callable[[], None],
    earlier: Iterable[Diagnostic] = (),
) -> None:
    """Saves a result in `out` and then prints it, so that a failure of one step spares the other.

    `show` prints the summary for a person. If that fails and the result is not saved, the JSON is
    printed in its place. `earlier` holds errors that arose after the result was found. They are
    raised at the end, together with any errors from saving and printing.
    """
    from mgdsl.report.diagnostics import as_json as plain
    from mgdsl.report.diagnostics import collecting
    from mgdsl.results.storage import to_text
    from mgdsl.service.documents import save_result

    errors, saved = list(earlier), False

    def with_errors() -> Document:
        return document | {"diagnostics": [*document["diagnostics"], *map(plain, errors)]}

    try:
        if out:
            with collecting(errors), working(live=True):
                save_result(with_errors(), out)
                streams.answer_is_saved()
                saved = True
    finally:  # the result is printed even after a Ctrl-C while the report is drawn
        shown = False
        if not as_json:
            with collecting(errors):
                show()
                shown = True
        if as_json or not (shown or saved):
            with collecting(errors):
                print_json(to_text(with_errors()))
    if saved:
        click.echo(f"Written to {out}.", err=True)
    if errors:
        raise ModelError(*errors)
