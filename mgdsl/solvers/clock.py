"""The time limit and Ctrl-C, as one reason to stop."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class Stopped(Exception):
    """The time is up, or the user asked to stop."""


class Clock:
    """The time that is left for a run. `limit` is in seconds from now, and None means no limit."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        """The seconds since the clock was made."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """The seconds that are left, which is 0 after a Ctrl-C."""
        return 0.0 if self.interrupted else max(self._limit - self.elapsed, 0.0)

    def check(self) -> None:
        """Raises `Stopped` if no time is left."""
        if self.remaining <= 0:
            raise Stopped

    @contextmanager
    def grace(self, seconds: float) -> Iterator[None]:
        """Gives the enclosed work a time limit of its own, even if the clock has stopped."""
        limit, interrupted = self._limit, self.interrupted
        self._limit, self.interrupted = self.elapsed + seconds, False
        try:
            yield
        finally:
            self._limit, self.interrupted = limit, interrupted or self.interrupted

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Gives the enclosed work at most this long. If only that ends it, the run goes on."""
        limit, self._limit = self._limit, min(self._limit, self.elapsed + seconds)
        try:
            with suppress(Stopped):
                yield
        finally:
            self._limit = limit
        self.check()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Makes the first Ctrl-C stop the clock, so that the best plan so far survives.

        A second Ctrl-C raises `KeyboardInterrupt`. Outside the main thread, this does nothing.
        """
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def stop(number: int, frame: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        before = signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)
