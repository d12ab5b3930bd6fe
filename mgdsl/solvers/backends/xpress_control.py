"""Makes a solve on Xpress silent and lets Ctrl-C stop it.

Xpress prints while it loads a problem, before linopy sets any option. While it solves, it replaces
the handler of Ctrl-C with the system's default, which would end the whole process.

`interrupts.run_interruptibly` does not fit here, for three reasons. The watching thread has to put
the handler back again and again, even when nobody has pressed Ctrl-C. An exception has to reach the
caller, because it names a licence's limit. And the solve must never be abandoned, because it may
replace the handler again after the watching has ended.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from mgdsl.solvers.clock import Clock

T = TypeVar("T")
POLL_SECONDS = 0.005  # short, because a Ctrl-C before the handler is back would end the process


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
