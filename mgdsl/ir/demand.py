"""Computes values on demand, even where a chain of dependencies is deeper than Python's stack."""

from collections.abc import Callable, Hashable
from typing import Any

Task = tuple[Callable[[Any], Any], Hashable]


class Demand:
    """Tracks the computations that are under way, and restarts them if the stack overflows."""

    def __init__(self) -> None:
        self.active: dict[Task, None] = {}  # in the order in which they were asked for

    def run(self, compute: Callable[[Any], Any], key: Hashable) -> Any:
        """Gives `compute(key)`, which must remember its own result and may call `run` in turn."""
        active, task = self.active, (compute, key)
        if active:
            active[task] = None
            try:
                value = compute(key)
            except RecursionError:
                raise
            except BaseException:
                active.pop(task)
                raise
            del active[task]
            return value
        active[task] = None
        try:
            return self._from_the_deepest()
        finally:
            active.clear()

    def _from_the_deepest(self) -> Any:
        """Runs the unfinished tasks, the deepest first, each from an empty stack.

        A task that is run again finds the results of the deeper ones remembered.
        """
        while True:
            waiting = len(self.active)
            compute, key = next(reversed(self.active))
            try:
                value = compute(key)
            except RecursionError:
                if len(self.active) == waiting:
                    raise
                continue
            self.active.popitem()
            if not self.active:
                return value
