"""What a separation method is, and the three answers that it can give.

A scenario is *violated* if the plan has no recourse in it, or if it costs more than the costliest
scenario found so far for this plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from mgdsl.milp.problem import Floats
from mgdsl.robust.assessment import Assessment


@dataclass(frozen=True)
class Violated:
    """Scenarios that the method believes to be violated. Each must be a member of the set."""

    scenarios: Sequence[Floats]
    complete: bool = False  # every scenario of the set was solved, so none is worse than these


@dataclass(frozen=True)
class Proof:
    """No scenario is violated. Only an exact method may say so."""


@dataclass(frozen=True)
class Inconclusive:
    """The method found nothing, and cannot rule anything out."""

    reason: str = "it found no violated scenario"
    final: bool = False  # it would fare no better on later plans, so it is not asked again
    refusal: Exception | None = None  # what the user is told if no other method concludes


SeparationResult = Violated | Proof | Inconclusive


class Cost(Enum):
    """What one call of an exact method costs, which decides when it is called."""

    LOW = auto()  # it runs at once, and the heuristics are skipped
    MEDIUM = auto()  # it runs after the heuristics, for every plan that they do not find to fail
    HIGH = auto()  # but for early proofs, it runs only if the heuristics cannot reject the plan


class SeparationMethod(Protocol):
    """A way to find violated scenarios. Its class is called with a `Subproblem`, once a block."""

    @property
    def exact(self) -> bool:
        """Whether it may return a `Proof`. A method that may not is a heuristic."""

    @property
    def cost(self) -> Cost:
        """What one call costs on this block. It matters only for an exact method."""

    @property
    def description(self) -> str:
        """What a result says of a block that this method has proved."""

    def obstacle(self) -> str | None:
        """Why the method does not apply to this block, or None if it does."""

    def separate(self, assessment: Assessment) -> SeparationResult:
        """Seeks violated scenarios for the plan `assessment.x`."""
