"""The time limit and Ctrl-C, as one reason to stop."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(Exception):
    """The time is up, or the user asked to stop."""


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self._limit - self.elapsed, 0.0)

    def check(self) -> None:
        if self.remaining <= 0:
            raise Stopped

    @contextmanager
    def grace(self, seconds: float) -> Iterator[None]:
        """A time of its own for some last work, even after a stop."""
        limit, interrupted = self._limit, self.interrupted
        self._limit, self.interrupted = self.elapsed + seconds, False
        try:
            yield
        finally:
            self._limit, self.interrupted = limit, interrupted or self.interrupted

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C stops the clock, so that the best plan survives. A second one raises."""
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
