"""Makes a solve on Xpress silent and lets Ctrl-C stop it.

Xpress prints while it loads a problem, before linopy sets any option. While it solves, it replaces
the handler of Ctrl-C with the system's default, which would end the whole process.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from mgdsl.solvers.clock import Clock

T = TypeVar("T")
POLL_SECONDS = 0.005


def solve_on_xpress(solve: Callable[[], T], model: Any, clock: Clock) -> T:
    """Calls `solve`, which solves the linopy `model`, in another thread while this one watches."""
    import xpress

    def interrupt() -> None:
        with suppress(Exception):  # the problem may not be loaded yet; it is asked again shortly
            model.solver_model.interrupt(xpress.StopType.USER)

    handler = signal.getsignal(signal.SIGINT)
    restorable = handler is not None and threading.current_thread() is threading.main_thread()
    printing = xpress.getOutputEnabled()
    xpress.setOutputEnabled(False)
    try:
        with ThreadPoolExecutor(1) as pool:
            work = pool.submit(solve)
            try:
                while wait([work], POLL_SECONDS).not_done:
                    if restorable:
                        signal.signal(signal.SIGINT, handler)
                    if clock.interrupted:
                        interrupt()
            except KeyboardInterrupt:
                interrupt()
                raise
        return work.result()
    finally:
        xpress.setOutputEnabled(printing)
