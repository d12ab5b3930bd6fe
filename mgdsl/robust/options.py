"""How a run is to be made."""

import math
from dataclasses import dataclass

METHODS = ("auto", "textbook", "extensive")


@dataclass(frozen=True)
class Options:
    solver: str = "highs"
    method: str = "auto"
    gap: float = 1e-6
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"the method must be one of {', '.join(METHODS)}")
        if not 0 <= self.gap < 1:
            raise ValueError("the gap must be a ratio of at least 0 and below 1")
        if self.time_limit is not None and not 0 <= self.time_limit < math.inf:
            raise ValueError("the time limit must be a number of seconds, 0 or more")
