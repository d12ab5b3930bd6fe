"""What a worker does: it solves one compiled program, and touches no file."""

import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from mgdsl.diagnostics import ModelError, error
from mgdsl.report.diagnostics import diagnostics_of
from mgdsl.robust.outcome import Outcome
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import UnknownSolver

Reply = tuple[Outcome | ModelError, float]  # how the solve ended, and the seconds that it took


def solve_packed(packed: bytes) -> bytes:
    """Solves a pickled program with its options, and returns the pickled `Reply`."""
    program, options = pickle.loads(packed)
    import_module("mgdsl.milp.lowering")  # slow, so it is kept out of the first point's time
    clock = Clock(options.time_limit)
    found: Outcome | ModelError
    if options.solver == "highs":
        _keep_highs_to_one_thread()
    try:
        with _stopping_if_cancelled(clock):
            found = Run(program, options, clock).solve()
    except UnknownSolver as failure:
        found = error(f"on a worker: {failure}")
    except Exception as failure:
        found = ModelError(*diagnostics_of(failure))
    return pickle.dumps((found, clock.elapsed))


def _keep_highs_to_one_thread() -> None:
    """Makes HiGHS use one thread, since the workers already share out the cores.

    The first run of HiGHS in a thread fixes the size of the pool that all its later runs use.
    """
    with suppress(ImportError):
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.run()


@contextmanager
def _stopping_if_cancelled(clock: Clock) -> Iterator[None]:
    """Stops the clock if the task is cancelled.

    Dask lets a cancelled task run on, which could occupy a shared worker for hours.
    """
    from distributed import get_worker

    worker, ended = get_worker(), threading.Event()
    task = worker.state.tasks.get(worker.get_current_task())

    def watch() -> None:
        while task is not None and not ended.is_set():
            if task.state == "cancelled":
                clock.interrupted = True
            time.sleep(0.2)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
