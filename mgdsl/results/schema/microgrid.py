"""The parts of a document that only a model of the microgrid library has.

They are declared here so that the whole format is stated in one package. `mgdsl.power` computes
and interprets them, and docs/checks.md describes them for users.
"""

from typing import Literal, NotRequired, TypedDict

from mgdsl.labels import Label


class BriefDeparture(TypedDict):
    """A departure as a check lists it under `uninterpreted`, if it could not follow it."""

    name: str
    uncertain: list[str]  # the model's own uncertain variables that it uses


class Departure(BriefDeparture):
    """One declaration in which a model differs from the library."""

    change: Literal["added", "replaced", "dropped"]
    role: str  # what it acts on: a value of `mgdsl.power.variant.Role`
    concerns: list[str]  # the names that it changes or constrains
    ders: list[Label] | None  # the DERs that it constrains; None stands for any DER
    file: str | None
    line: int | None


class SourceLimit(TypedDict):
    """The range that the model's own constraints leave to one output of a source in a scenario."""

    name: str
    index: list[Label]
    least: float | None  # None if there is no limit in that direction
    most: float | None
    by: list[str]  # the names of the departures that set this range


class Coverage(TypedDict):
    """The scenarios on which a check was run."""

    exhaustive: bool  # True if every scenario was checked, and the whole model was interpreted
    found: int  # how many came from a solve; the rest put uncertain variables at their bounds
    vertices: NotRequired[bool]  # True if they are the vertices of a continuous uncertainty set
    scenarios: list[str]  # each in words; an island refers to them by position
    covered: NotRequired[list[str]]  # for a study, sentences on what was checked


class BrokenLimit(TypedDict):
    """A limit that an AC power flow violates."""

    # "grid_forming", "convergence", "voltage", "loading", "active_power", "reactive_power" or
    # "apparent_power"
    kind: str
    at: list[Label]  # a bus, the two ends of a line, or a source and its bus
    value: float | None  # None for the first two kinds, like `limit` and `unit`
    limit: float | None
    unit: str | None


class SourceOutput(TypedDict):
    """What one source gives in an AC power flow."""

    der: Label
    bus: Label
    kw: float
    kvar: float


class AcIsland(TypedDict):
    """One island at one operating point. It has the optional keys if its power flow converged."""

    buses: list[Label]
    lines: list[list[Label]]
    step: int | None  # of an outage; None for the instant at which adequacy is tested
    load_kw: float
    load_kvar: float
    converged: bool
    broken: list[BrokenLimit]
    scenarios: list[int]  # positions in `Coverage.scenarios`
    set_point: NotRequired[float]  # the voltage of the slack source, in pu
    voltages: NotRequired[list[float]]  # for each of `buses`, in pu
    loadings: NotRequired[list[float]]  # for each of `lines`, as a share of its rating
    v_min: NotRequired[float]
    v_min_bus: NotRequired[Label]
    v_max: NotRequired[float]
    loading: NotRequired[float]  # the largest of `loadings`
    losses_kw: NotRequired[float]
    losses_kvar: NotRequired[float]
    voltage_error: NotRequired[float | None]  # the largest error of the linear model, in pu
    sources: NotRequired[list[SourceOutput]]


class AcFindings(TypedDict):
    """What the AC check found. Each number is the extreme over the flows that converged."""

    passed: bool
    v_min: float | None
    v_max: float | None
    loading: float | None
    losses_kw: float | None
    voltage_error: float | None
    islands: list[AcIsland]
    uninterpreted: NotRequired[list[BriefDeparture]]


class AcCheck(AcFindings, Coverage):
    """The `ac` of a document."""


class LimitedSite(TypedDict):
    """A source that the model limits otherwise than the library does."""

    site: list[Label]  # a DER and its bus; empty for the substation
    kw: float
    kvar: float


class SurvivalIsland(TypedDict):
    """How long one island can serve its load."""

    buses: list[Label]
    load_kw: float
    load_kvar: float
    units: list[list[Label]]  # each a DER and its bus
    limited: NotRequired[list[LimitedSite]]
    grid_forming: bool
    share: float  # of the start hours from which it lasts for the whole outage
    curve: list[float]  # that share for each of `SurvivalFindings.durations`
    scenarios: list[int]  # positions in `Coverage.scenarios`


class SurvivalFindings(TypedDict):
    """What the survival check found, for the worst island and as a mean over the islands."""

    hours: int  # the length of the outage
    share: float
    mean_share: float
    durations: list[int]  # in hours
    curve: list[float]
    mean_curve: list[float]
    starts: int  # how many start hours were tried
    profiles: str  # the file of load and weather
    columns: dict[str, str]  # the header that was read for the load and for each renewable
    notes: list[str]
    islands: list[SurvivalIsland]
    uninterpreted: NotRequired[list[BriefDeparture]]


class SurvivalCheck(SurvivalFindings, Coverage):
    """The `survival` of a document."""
