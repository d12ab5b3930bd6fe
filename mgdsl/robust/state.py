"""What C&CG knows between its rounds. All numbers are scaled, and the objective is minimized."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.robust.assessment import Assessment

Status = Literal["optimal", "infeasible", "unbounded", "limit"]


@dataclass(frozen=True)
class Round:
    """The bounds at the end of one round, what it found in each block, and where its time went."""

    lower: float
    upper: float
    assessments: list[Assessment]
    master_seconds: float
    separation_seconds: float


@dataclass(frozen=True)
class Incumbent:
    """A plan that is proved robust, with its epigraph variables at their proved costs."""

    plan: Floats
    assessments: list[Assessment]


@dataclass(frozen=True)
class FoundScenario:
    """A scenario that went into the master, as cuts or as a copy of the recourse."""

    block: int
    u: Floats
    round: int  # 0 for one that the master started with


@dataclass
class State:
    """What is known so far. It is true at every moment, so a stopped run can report it as it is."""

    status: Status = "limit"
    lower: float = -np.inf
    upper: float = np.inf
    rounds: int = 0
    best: Incumbent | None = None
    latest: Floats | None = None  # the master's last plan, proved or not
    duals: Floats | None = None  # of the last master, if that is an LP
    direction: Floats | None = None  # the ray of an unbounded problem
    scenarios: dict[tuple[int, bytes], FoundScenario] = field(default_factory=dict)

    def record(self, block: int, u: Floats) -> None:
        """Notes the round in which a scenario was first found."""
        self.scenarios.setdefault((block, u.tobytes()), FoundScenario(block, u, self.rounds))
