"""The parts of a document that any model can have: tables, rounds, scenarios and diagnostics."""

from typing import Generic, Literal, NotRequired, TypedDict, TypeVar

from mgdsl.labels import Label
from mgdsl.results.schema.microgrid import SourceLimit

Value = TypeVar("Value")


class TableOf(TypedDict, Generic[Value]):
    """The entries of one indexed name, in its declared unit.

    `index` has one list of labels for each item of `value`, so a scalar has the index `[[]]`.
    """

    unit: str | None
    dims: list[str]  # the name of each position in an index
    index: list[list[Label]]
    value: list[Value]
    kind: NotRequired[Literal["set", "param", "let", "var"]]  # a table of duals has no kind


Table = TableOf[float]
# A parameter may hold labels as well as numbers. A set lists its members, each with the value 1.
DataTable = TableOf[float | Label]


class Position(TypedDict):
    """A position in a file, counted from 1. Every key is None if there is no such position."""

    file: str | None
    line: int | None
    column: int | None


class Place(Position):
    """A position in a file, with the text of its line."""

    source: str | None


class NoteEntry(Position):
    """A remark on a diagnostic, which may point to a second position."""

    message: str


class DiagnosticEntry(Position):
    """An error, a warning or a note."""

    severity: Literal["error", "warning", "note"]
    message: str
    hint: str | None
    notes: list[NoteEntry]


class GoalEntry(TypedDict):
    """The objective as the model declares it."""

    name: str
    unit: str | None
    maximize: bool


class OptionsEntry(TypedDict):
    """The settings with which a run was made."""

    solver: str
    method: str
    gap: float
    time_limit: float | None
    set: list[str]  # the assignments that `--set` gave
    assigned: NotRequired[list[str]]  # the names that got data from `Model.assign`
    customized: NotRequired[bool]  # True if `Model.solve(customize=f)` was used


class InputFile(TypedDict):
    """A file that the model read. The digest is None if the file could not be read again."""

    file: str
    sha256: str | None


class IterationEntry(TypedDict):
    """One round: a solve of the master problem, and the separation that followed it."""

    lower: float | None  # the bounds on the optimum after the round; None if there is none yet
    upper: float | None
    violation: float  # the total residual of the worst scenario found, each row in its own unit
    seconds: float
    master_seconds: NotRequired[float]  # the part of `seconds` spent in the master problem
    separation_seconds: NotRequired[float]  # the part of `seconds` spent in separation


class Unmet(Place):
    """A constraint or a bound that a plan violates."""

    name: str
    index: list[Label]
    amount: float  # by how much the left-hand side is too high, or if negative too low
    unit: str | None


class ScenarioEntry(TypedDict):
    """A scenario that the run found, with its recourse if there is a plan to solve that for."""

    block: str
    round: int | None  # in which it was found: 0 before the first, and None in the final proof
    worst: bool
    uncertain: dict[str, Table]
    feasible: NotRequired[bool]
    objective: NotRequired[float | None]
    values: NotRequired[dict[str, Table]]  # the recourse variables, and the block's lets
    unmet: NotRequired[list[Unmet]]
    source_limits: NotRequired[list[SourceLimit]]


class WeightedScenario(TypedDict):
    """A scenario to which a worst distribution gives some probability."""

    probability: float
    weight: float  # its share in the measure: for a CVaR, of the tail; else its probability
    objective: float  # the block's best objective in it
    uncertain: dict[str, Table]  # only the entries that are not 0


class DistributionEntry(TypedDict):
    """The worst distribution of one expectation or CVaR, with the worst scenario first."""

    name: str  # such as `expected(loss)` or `cvar(loss, 0.95)`
    index: list[Label]  # the entry of an indexed block
    block: str
    level: float  # of a CVaR, and 0 for an expectation
    value: float  # the sum of each scenario's weight times its objective
    unit: str | None
    scenarios: list[WeightedScenario]
