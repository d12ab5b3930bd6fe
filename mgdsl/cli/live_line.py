"""The live line: one transient line on a terminal, which shows that a long command is alive.

It holds a spinner, the latest DEBUG message of the `mgdsl` loggers, and the elapsed seconds. A
thread of its own redraws it, so it keeps ticking while the main thread waits for a solver. While it
runs, standard error is replaced by a stream that erases the line before it writes anything else.

The line is drawn with carriage returns and spaces alone, which every terminal understands.

The extra thread makes `solvers/backends/quiet.py` leave file descriptor 1 alone. That does no harm,
because `streams.protect` has pointed that descriptor at standard error for the whole process.
"""

import logging
import os
import sys
import threading
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from itertools import cycle
from typing import Any, TextIO

from mgdsl.cli.steps import handling

DELAY_SECONDS = 1.0  # a command that ends sooner shows no line
TICK_SECONDS = 0.1
_MARGIN = 3  # columns left free, so that the terminal's echo of Ctrl-C does not wrap the line


@contextmanager
def live_line(started: float) -> Iterator[None]:
    """Shows the line on standard error, which must be a terminal, and erases it at the end.

    `started` is the time on the monotonic clock at which the command began.
    """
    activity, terminal, ended = _LatestActivity(), _Terminal(sys.stderr), threading.Event()

    def tick() -> None:
        for spinner in cycle("|/-\\"):
            if ended.wait(TICK_SECONDS):
                return
            if (elapsed := time.monotonic() - started) >= DELAY_SECONDS:
                terminal.draw(f"{spinner} {activity.message}", f" ({elapsed:.0f} s)")

    with handling(activity), redirect_stderr(terminal):
        try:
            threading.Thread(target=tick, name="mgdsl live line", daemon=True).start()
            yield
        finally:
            ended.set()
            terminal.retire()


class _LatestActivity(logging.Handler):
    """Keeps the message of the latest DEBUG record."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG)
        self.message = "working"

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.DEBUG:
            self.message = record.getMessage()


class _Terminal:
    """A text stream on which ordinary output and the live line take turns."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._lock = stream, threading.RLock()
        self._drawn = 0  # the width of the live line that is on the screen
        self._line_is_free = True  # False while other output has an unfinished line
        self._retired = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._lock:
            if text:
                self._erase()
                self._line_is_free = text[-1] == "\n"
            return self._stream.write(text)

    def flush(self) -> None:
        self._stream.flush()

    def close(self) -> None:
        """Does nothing, because the stream belongs to the process."""

    def draw(self, text: str, ending: str) -> None:
        """Replaces the live line. `text` is cut so that `ending` still fits the terminal."""
        with self._lock:
            if self._retired or not self._line_is_free or self._is_in_background():
                return
            width = self._width()
            line = (self._one_cell_each(text)[: max(width - len(ending), 0)] + ending)[:width]
            line = line.ljust(min(self._drawn, width))  # to cover a longer line before it
            self._drawn = len(line)
            self._stream.write(f"\r{line}")
            self.flush()

    def retire(self) -> None:
        """Erases the live line for good. Ordinary output still passes through."""
        with self._lock:
            self._retired = True
            self._erase()

    def _erase(self) -> None:
        if self._drawn:
            width = min(self._drawn, self._width()) + len("^C")
            self._stream.write(f"\r{' ' * width}\r")
            self.flush()
            self._drawn = 0

    def _width(self) -> int:
        try:
            columns = os.get_terminal_size(self._stream.fileno()).columns
        except OSError:
            columns = 0
        return max((columns or 80) - _MARGIN, 0)

    def _one_cell_each(self, text: str) -> str:
        """Puts `?` for each character that might not take exactly one column."""
        narrow = (
            each if each.isprintable() and unicodedata.east_asian_width(each) not in "WF" else "?"
            for each in text
        )
        # A stream that can only write ASCII reports Latin-1, so only UTF is taken at its word.
        encoding = "utf-8" if self._stream.encoding.lower().startswith("utf") else "ascii"
        return "".join(narrow).encode(encoding, "replace").decode(encoding)

    def _is_in_background(self) -> bool:
        """A job that the shell runs in the background must not draw over the prompt."""
        try:
            return hasattr(os, "tcgetpgrp") and os.tcgetpgrp(self._stream.fileno()) != os.getpgrp()
        except OSError:  # it is not the controlling terminal, so there is no job control
            return False
