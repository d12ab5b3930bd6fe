"""The `explanation` of a document: why a model is infeasible or unbounded."""

from typing import NotRequired, TypedDict, final

from mgdsl.labels import Label
from mgdsl.results.schema.parts import Place, ScenarioEntry


class DataEntry(Place):
    """One entry of a parameter that a conflict depends on, and where it got its value."""

    name: str
    index: list[Label]
    value: float
    unit: str | None


class ConflictEntry(Place):
    """The entries of one constraint, or the bounds of one variable, that are in the IIS."""

    kind: str  # "constraint", "lower bound" or "upper bound"
    name: str
    index: list[list[Label]]
    value: NotRequired[list[float]]  # for bounds, the value of each
    scenario: int | None  # a position in `Infeasibility.scenarios`; None in the first stage
    shortfall: float | None  # the least total amount by which these entries must be relaxed
    unit: str | None
    data: list[DataEntry]


class Remedy(Place):
    """A change to one parameter that is proved to make the model feasible."""

    name: str
    index: list[list[Label]] | None  # the entries to change; None stands for all of them
    value: float  # the present value
    enough: float  # the nearest value with which there is a plan
    unit: str | None


class BlockEntry(Place):
    """A robust block that is in the conflict as a whole, with its set and its risk measures."""

    name: str


@final
class Infeasibility(TypedDict):
    """Why no plan exists: an irreducible infeasible subsystem (IIS), and ways to remove it."""

    scenarios: list[ScenarioEntry]  # the scenarios that no single plan can meet
    conflict: list[ConflictEntry]
    blocks: NotRequired[list[BlockEntry]]  # if no few scenarios can show the conflict
    needs_integers: bool  # True if the conflict vanishes once integrality is relaxed
    minimal: bool  # False if the search ended before the conflict was proved irreducible
    remedies: list[Remedy]


class UnboundedEntry(Place):
    """A variable that moves along the ray on which the objective improves without end."""

    name: str
    index: list[Label]
    rising: bool


@final
class Unboundedness(TypedDict):
    """Why the objective has no finite optimum."""

    unbounded: list[UnboundedEntry]
