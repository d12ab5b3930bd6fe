"""`mgdsl lsp`: run the language server for an editor."""

import os
import sys

import click

from mgdsl.data.extras import require


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)  # many editors pass it
def command() -> None:
    """Run the language server on standard input and output, for an editor."""
    require("pygls", "pygls", "the language server", None)
    from mgdsl.editor.server import server

    # Whatever a library prints must not land between the protocol's messages.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    sys.stdout = sys.stderr
    server.start_io(sys.stdin.buffer, channel)
    # A check of large data may still be running, and there is nobody left to tell.
    os._exit(0 if server.was_shut_down else 1)
