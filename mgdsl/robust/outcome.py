"""What a run found, by column and row, in the model's own units and sense."""

from dataclasses import dataclass, field

from scipy.sparse import csr_array

from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Measure
from mgdsl.robust.state import Status


@dataclass(frozen=True)
class Iteration:
    """One round. The optimum lies within `lower..upper`, where None means no bound yet."""

    lower: float | None
    upper: float | None
    violation: float  # the worst scenario's total shortfall, each row in its own unit
    seconds: float  # the round's total, which includes the two below
    master_seconds: float | None = None  # None in a stored result that does not have it
    separation_seconds: float | None = None


@dataclass(frozen=True)
class Scenario:
    """A scenario, solved anew for the final plan. Without a plan, only `u` is known."""

    block: int
    round: int | None  # in which it was found; 0 before the first, None in the final proof
    u: Floats
    y: Floats | None = None
    objective: float | None = None
    residual: Floats | None = None  # for each row, if the plan fails here
    worst: bool = False


@dataclass(frozen=True)
class Distribution:
    """The worst distribution of one measure for the final plan, its costliest scenario first."""

    block: int
    measure: Measure
    value: float  # which is `weights @ objectives`
    scenarios: csr_array  # one in each row
    probabilities: Floats
    weights: Floats  # for an expectation the probabilities, and for a CVaR those in its tail
    objectives: Floats


@dataclass(frozen=True)
class Outcome:
    """The answer of a run. `x` is the plan, and `robust` says whether it is proved.

    An expectation or a CVaR is NaN in `x` if the run was stopped before its value was known.
    """

    status: Status
    x: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    robust: bool = False
    iterations: list[Iteration] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    methods: dict[str, str] = field(default_factory=dict)  # by block
    duals: Floats | None = None
    direction: Floats | None = None  # in which an unbounded objective improves without end
    interrupted: bool = False
    distributions: list[Distribution] = field(default_factory=list)
