"""Keeps what a solver library prints from C off the standard output of a Python program.

Some messages ignore every logging option, so only the file descriptor can catch them. The command
line needs none of this, because it diverts the descriptor for the whole process.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from mgdsl.milp.problem import Problem
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import Handle, Solution, SolveParams


class Quiet(Handle):
    """Wraps another handle, so that its solver prints to standard error if it prints at all.

    The output is diverted for loading, solving and `forget`. Edits are frequent, so they are passed
    on without the system calls that this takes.
    """

    def __init__(
        self, open_: Callable[[Problem, Clock], Handle], problem: Problem, clock: Clock
    ) -> None:
        super().__init__(problem, clock)
        with _output_diverted():
            self._inner = open_(problem, clock)

    def _edit(self, old: Problem, new: Problem) -> None:
        self._inner.update(new)

    def forget(self) -> None:
        with _output_diverted():
            self._inner.forget()

    def solve(self, params: SolveParams | None = None) -> Solution:
        return self._solve(params or SolveParams())  # the inner handle deals with the special cases

    def _solve(self, params: SolveParams) -> Solution:
        with _output_diverted():
            return self._inner.solve(params)


@contextmanager
def _output_diverted() -> Iterator[None]:
    """Points the file descriptor of standard output at standard error, where that is safe."""
    kept = None
    # The descriptor belongs to the whole process, and another thread's output must stay in place.
    if threading.active_count() == 1:
        with suppress(OSError):  # a standard stream may be closed
            os.fstat(2)
            kept = os.dup(1)
    if kept is None:
        yield
        return
    try:
        _c_library().fflush(None)
        os.dup2(2, 1)
        yield
    finally:
        _c_library().fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
