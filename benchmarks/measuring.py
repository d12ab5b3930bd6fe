"""Times a piece of work in a process of its own, so that no measurement affects another."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from statistics import median
from typing import Any, Generic, TypeVar

from benchmarks.feeders import EXAMPLES

T = TypeVar("T")


@dataclass(frozen=True)
class Measured(Generic[T]):
    """What a piece of work took, and what it returned."""

    seconds: float  # the median wall time
    megabytes: float  # the peak memory of the process
    answer: T


_done: dict[tuple, Measured] = {}


def measure(work: Callable[..., T], *arguments: Any, repeats: int = 3) -> Measured[T]:
    """Runs `work(*arguments)` in a new process. The same request is measured only once."""
    request = work, arguments, repeats
    if request not in _done:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            _done[request] = pool.submit(partial(_measure_here, *request)).result()
    return _done[request]


def _measure_here(work: Callable[..., T], arguments: tuple, repeats: int) -> Measured[T]:
    import mgdsl

    # This solve imports the libraries, including those that linopy imports for its first model.
    mgdsl.load(EXAMPLES / "first.mgp").solve()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work(*arguments)
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(median(seconds), peak / (2**20 if sys.platform == "darwin" else 2**10), answer)
