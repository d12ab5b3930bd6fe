"""The parts of a document that only a study has. docs/results.md describes them for users."""

from typing import Literal, NotRequired, TypedDict

from mgdsl.labels import Label
from mgdsl.results.schema.parts import Table


class Case(TypedDict):
    """The same study under other assumptions, which the plan is compared with."""

    status: Literal["optimal", "infeasible", "unbounded", "limit", "error"]
    objective: float | None  # None unless a feasible plan was found
    bound: float | None
    set: list[str]  # the assignments that make this case of the model
    values: dict[str, Table]  # its sizes, costs, bills and yearly totals, without the dispatch
    seconds: float
    message: NotRequired[str]  # why the status is "error"


class Economics(TypedDict):
    """What the plan is worth, in dollars after tax. A figure that is not known is None."""

    level_yearly_cost: float | None  # the same amount in each year, with the same present value
    net_present_value: float | None  # the cost of business as usual less that of the plan
    resilience_cost: float | None  # the cost of the plan less that of the best without resilience
    cash_flows: list[float] | None  # what the plan saves in each year, from year 0, undiscounted
    payback_years: float | None  # None also if the cash flows never pay the plan back


class OutageSite(TypedDict):
    """What one plant does in each hour of an outage."""

    der: Label
    bus: Label
    output_kw: list[float]
    charge_kw: NotRequired[list[float]]
    # The next three are amounts at the start, and then at the end of each hour.
    stored_kwh: NotRequired[list[float]]
    fuel_burnt_l: NotRequired[list[float]]  # since the outage began
    fuel_left_l: NotRequired[list[float]]  # if the site has a tank


class OutageIsland(TypedDict):
    """One island through an outage."""

    buses: list[Label]
    load_kw: list[float]  # its critical load, without the margin for losses
    sites: list[OutageSite]


class HardestOutage(TypedDict):
    """The outage, of those that were compared, in which the load could grow least."""

    start: int  # the hour of the year, from 1
    open: list[list[Label]]  # the lines
    load_factor: float | None  # the most of its load that could be served; None from 100 up
    compared: int  # how many outages were compared
    islands: list[OutageIsland]  # those with critical load
    uninterpreted: NotRequired[list[str]]  # the model's own equations, which this ignores
