"""The options of one run, as the user gives them."""

import math
from dataclasses import dataclass

from mgdsl.robust.strategy import PRESETS, Strategy

METHODS = tuple(PRESETS)


@dataclass(frozen=True)
class Options:
    """The solver, the method, and when to stop. `method` is a preset's name or a `Strategy`."""

    solver: str = "highs"
    method: str | Strategy = "auto"
    gap: float = 1e-6
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, Strategy) and self.method not in METHODS:
            raise ValueError(f"the method must be one of {', '.join(METHODS)}")
        if not 0 <= self.gap < 1:
            raise ValueError("the gap must be a ratio of at least 0 and below 1")
        if self.time_limit is not None and not 0 <= self.time_limit < math.inf:
            raise ValueError("the time limit must be a number of seconds, 0 or more")

    @property
    def strategy(self) -> Strategy:
        return self.method if isinstance(self.method, Strategy) else PRESETS[self.method]
