"""`--verbose`: showing the log records of the `mgdsl` loggers on standard error.

Every module logs to `logging.getLogger(__name__)`. An INFO record reports a step that is done, with
its sizes and times. A DEBUG record says in a few words what is being done at that moment. Only the
command line installs handlers, and only for as long as a command runs.
"""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def handling(handler: logging.Handler) -> Iterator[None]:
    """Sends the records of mgdsl to the handler, from the handler's own level upwards."""
    logger = logging.getLogger("mgdsl")
    level, propagate = logger.level, logger.propagate
    logger.setLevel(min(handler.level, logger.getEffectiveLevel()))
    logger.propagate = False  # a library may give the root logger a handler, which would print them
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate


class StepPrinter(logging.Handler):
    """Prints each record as a line, after the seconds since `started` on the monotonic clock.

    A `verbosity` of 1 prints INFO records, and one of 2 or more prints DEBUG records too.
    """

    def __init__(self, verbosity: int, started: float) -> None:
        super().__init__(logging.INFO if verbosity == 1 else logging.DEBUG)
        self._started = started

    def emit(self, record: logging.LogRecord) -> None:
        # The live line and a sweep's progress bar each replace sys.stderr, so it is looked up here.
        sys.stderr.write(f"[{time.monotonic() - self._started:7.2f} s] {record.getMessage()}\n")
        sys.stderr.flush()
