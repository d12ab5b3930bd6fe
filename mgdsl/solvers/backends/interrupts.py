"""Running a solver library so that Ctrl-C stops it within seconds, whatever it is doing.

Python handles a signal only between its own steps, and a solver checks its stop flag only now and
then: neither HiGHS nor SCIP does so during the root LP of branch and bound. So the solver works in
another thread, and is abandoned if it does not answer.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from mgdsl.solvers.clock import Clock

PATIENCE = 2.0  # seconds that a solver gets to hand over its best solution after a Ctrl-C

Ending = Literal["returned", "raised", "abandoned"]


def run_interruptibly(
    work: Callable[[], object], cancel: Callable[[], None], clock: Clock
) -> Ending:
    """Calls `work` in another thread, and `cancel` repeatedly once the clock is interrupted.

    It returns how the work ended. An abandoned solver stops by itself when it next checks its flag,
    and must never be used again.
    """
    returned = threading.Event()

    def attempt() -> None:
        with suppress(Exception):  # PySCIPOpt raises nothing more specific
            work()
            returned.set()

    worker, deadline = threading.Thread(target=attempt, daemon=True), None
    worker.start()
    try:
        while worker.is_alive():
            worker.join(0.05)
            if clock.interrupted and worker.is_alive():
                deadline = deadline or time.monotonic() + PATIENCE
                if time.monotonic() > deadline:
                    return "abandoned"
                with suppress(Exception):  # SCIP refuses between two of its stages
                    cancel()
    except KeyboardInterrupt:
        with suppress(Exception):
            cancel()
        raise
    return "returned" if returned.is_set() else "raised"
