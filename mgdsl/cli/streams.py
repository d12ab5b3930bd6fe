"""Standard output and standard error whose failures cannot lose a command's work.

`protect` replaces both streams for the whole process. After it, printing never raises: text that
the encoding lacks is escaped, and text for a closed pipe or a full disk is dropped. File
descriptor 1 is pointed at standard error, so that nothing a solver prints from C, in this process
or in a worker, can land in the command's output.
"""

import codecs
import io
import os
import select
import sys
from typing import Any, TextIO


class _Outlet(io.RawIOBase):
    """A stream to a file descriptor that records its first failure, and then drops all writes."""

    def __init__(self, descriptor: int) -> None:
        self._file = open(descriptor, "wb", buffering=0, closefd=False)  # noqa: SIM115
        self.failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while rest and self.failure is None:
            try:
                if (written := self._file.write(rest)) is None:  # a non-blocking pipe is full
                    select.select([], [self._file], [])
                rest = rest[written or 0 :]
            except OSError as failure:
                self.failure = failure
        return size

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()


class _AsciiText(io.TextIOWrapper):
    """A text stream that escapes everything but ASCII.

    It reports its encoding as Latin-1, because click sends UTF-8 to a stream that reports ASCII.
    """

    def write(self, text: str) -> int:
        super().write(str.encode(text, "ascii", "backslashreplace").decode())
        return len(text)


_output: _Outlet | None = None
_saved = False


def protect() -> None:
    """Replaces standard output and standard error with streams whose writes never raise."""
    global _output
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # it is closed, so the next file to be opened would take its place
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    if sys.stdout:
        sys.stdout.flush()
    _output = _Outlet(os.dup(1))
    os.dup2(2, 1)
    sys.stdin = sys.stdin or open(0, closefd=False)  # noqa: SIM115
    sys.stdout, sys.stderr = _text(_output, sys.stdout), _text(_Outlet(2), sys.stderr)


def _text(outlet: _Outlet, original: TextIO | None) -> TextIO:
    encoding = original.encoding if original else "utf-8"
    stream: Any = outlet  # a raw stream serves, as it does under `python -u`
    if codecs.lookup(encoding).name == "ascii":
        return _AsciiText(stream, "latin-1", write_through=True)
    return io.TextIOWrapper(stream, encoding, "backslashreplace", write_through=True)


def answer_is_saved() -> None:
    """Records that the command's answer is in files, so that its output is only a summary."""
    global _saved
    _saved = True


def report_lost_output() -> bool:
    """Says on standard error if output was lost, and returns whether the answer was lost with it.

    A reader that closes its pipe, as `head` does, has all that it wants, so that is not a loss.
    """
    failure = _output.failure if _output else None
    if failure is None or isinstance(failure, ConnectionError):
        return False
    severity = "warning" if _saved else "error"
    print(f"{severity}: cannot write to standard output: {failure.strerror}", file=sys.stderr)
    return not _saved
