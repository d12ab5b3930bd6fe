"""Whole documents: the result of a run, and the records of runs that ended without one."""

from typing import Literal, NotRequired, TypedDict, final

from mgdsl.labels import Label
from mgdsl.results.schema.explanations import Infeasibility, Unboundedness
from mgdsl.results.schema.microgrid import AcCheck, Departure, SurvivalCheck
from mgdsl.results.schema.parts import (
    DataTable,
    DiagnosticEntry,
    DistributionEntry,
    GoalEntry,
    InputFile,
    IterationEntry,
    OptionsEntry,
    ScenarioEntry,
    Table,
    Unmet,
)
from mgdsl.results.schema.study import Case, Economics, HardestOutage
from mgdsl.results.schema.sweeps import SweepRow

FORMAT = 1


class Envelope(TypedDict):
    """The keys that every document has beside its `status`, however the run ended."""

    format: int
    objective: float | None
    bound: float | None  # a proved bound on the optimum
    gap: float | None
    robust: bool  # True if the plan is proved feasible in every scenario
    iterations: list[IterationEntry]
    values: dict[str, Table]  # the first-stage variables, and the lets of those alone
    version: str  # of mgdsl
    diagnostics: list[DiagnosticEntry]


@final
class Document(Envelope):
    """The result of solving a model, or of verifying a plan."""

    status: Literal["optimal", "infeasible", "unbounded", "limit"]
    goal: GoalEntry | None
    interrupted: bool
    methods: dict[str, str]  # how each robust block was solved, in words
    tolerance: float
    scenarios: list[ScenarioEntry]
    model: str
    options: OptionsEntry
    inputs: list[InputFile]
    data: dict[str, DataTable]
    seconds: float
    duals: NotRequired[dict[str, Table]]  # if the model is an LP
    distributions: NotRequired[list[DistributionEntry]]  # if it has `expected` or `cvar`
    explanation: NotRequired[Infeasibility | Unboundedness]
    coordinates: NotRequired[list[list[Label | float]]]  # each a label, its x and its y
    point: NotRequired[dict[str, str]]  # in a sweep, each varied name with its value
    # Only a verification has these two.
    assumed: NotRequired[list[str]]
    unmet: NotRequired[list[Unmet]]
    # Only a model of the microgrid library has these three.
    departures: NotRequired[list[Departure]]
    ac: NotRequired[AcCheck]
    survival: NotRequired[SurvivalCheck]
    # Only a study has these four.
    business_as_usual: NotRequired[Case]
    without_resilience: NotRequired[Case]
    economics: NotRequired[Economics]
    hardest_outage: NotRequired[HardestOutage]


@final
class Failure(Envelope):
    """The record of a run that ended in an error, which is the first of its `diagnostics`."""

    status: Literal["error"]
    # A point of a sweep says what was tried.
    model: NotRequired[str]
    options: NotRequired[OptionsEntry]
    inputs: NotRequired[list[InputFile]]
    point: NotRequired[dict[str, str]]
    # A sweep that fails as a whole lists its points, because they may not have been saved.
    points: NotRequired[list[SweepRow]]


class Interruption(Envelope):
    """What `--json` prints if Ctrl-C ends a command before it has a result."""

    status: Literal["limit"]
    interrupted: bool


# What a `result.json` can hold. Its `status` tells the two apart.
StoredDocument = Document | Failure
