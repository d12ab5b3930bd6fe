"""The calendar, the load, the outage and the finance of a REopt scenario."""

import calendar
import math
from dataclasses import dataclass
from datetime import date, timedelta

from mgdsl.power.reopt.equipment import Renewable
from mgdsl.power.reopt.scenario import HOURS, Scenario

KG_PER_LB = 0.45359237


@dataclass(frozen=True)
class Load:
    """The load in kW, and what must be served of it while the grid is down."""

    metered: list[float]
    net_of: list[str]  # the arrays whose output `metered` lacks
    peak: float  # of the true load
    critical: list[float] | None  # None where it is `critical_share` of the true load
    critical_share: float


@dataclass(frozen=True)
class Party:
    """The rates of the site, which REopt calls the offtaker, or of an owner of the equipment."""

    discount: float
    tax: float


@dataclass(frozen=True)
class Finance:
    """How money is counted. `owner` is None unless a third party owns the equipment."""

    years: int
    offtaker: Party
    owner: Party | None
    escalation: dict[str, float]  # by REopt's word for the cost
    other_capital: float
    other_yearly: float


def dates_of(scenario: Scenario, weekdays_matter: bool) -> list[date]:
    """Returns the date of each of the 365 days."""
    load = scenario["ElectricLoad"]
    year = load.whole("year", 1, 9999) if weekdays_matter or "year" in load else 2022
    if calendar.isleap(year):
        fault = "is a leap year, whose series are taken to lack 29 February"
        load.warn("year", f"{fault}; newer versions of REopt leave out 31 December instead")
    days = (date(year, 1, 1) + timedelta(n) for n in range(365 + calendar.isleap(year)))
    return [day for day in days if (day.month, day.day) != (2, 29)]


def metered_load(scenario: Scenario) -> list[float]:
    """Returns the load that the scenario lists, in kW."""
    section, scaling = scenario["ElectricLoad"], "normalize_and_scale_load_profile_input"
    if "loads_kw" not in section:
        hint = "copy `ElectricLoad.load_series_kw` from REopt's results"
        raise section.error("loads_kw", "is missing, and a study needs the load of each hour", hint)
    if section.flag(scaling):
        hint = "give `loads_kw` in kW, as `ElectricLoad.load_series_kw` in REopt's results does"
        raise section.error(scaling, "asks for the load to be scaled, which is not done", hint)
    return section.hourly("loads_kw", -math.inf)


def outage_of(scenario: Scenario) -> range:
    """Returns the hours of the year, counted from 1, that the outage touches."""
    utility, steps = scenario["ElectricUtility"], scenario.steps
    keys = "outage_start_time_step", "outage_end_time_step"
    start, end = (utility.whole(key, 0, HOURS * steps) for key in keys)
    if scenario.off_grid or start == end == 0:
        return range(0)
    if start == 0:
        raise utility.error(keys[0], f"must be given with `{keys[1]}`, and counts from 1")
    if end < start:
        utility.not_honoured(
            keys[0], f"`{keys[1]}` is before it, so as in REopt there is no outage"
        )
        return range(0)
    return range(math.ceil(start / steps), math.ceil(end / steps) + 1)


def load_of(
    scenario: Scenario, metered: list[float], renewables: list[Renewable], outage: range
) -> Load:
    """Returns the load. Only existing PV can hide behind a meter."""
    section = scenario["ElectricLoad"]
    arrays = [each for each in renewables if each.existing_kw]

    def true_load(series: list[float], is_net: bool) -> list[float]:
        hidden = arrays if is_net else []
        return [
            kw + sum(a.existing_kw * a.profile[h] for a in hidden) for h, kw in enumerate(series)
        ]

    is_net = bool(arrays) and not scenario.off_grid and section.flag("loads_kw_is_net")
    if scenario.off_grid:
        _name_off_grid_rules(scenario)
        # Without a grid, REopt serves the critical load in every hour.
        metered = section.hourly("critical_loads_kw") if "critical_loads_kw" in section else metered
        is_net = bool(arrays) and section.flag("critical_loads_kw_is_net")
    gross = true_load(metered, is_net)
    if (lowest := min(gross)) < 0:
        hint = "if the meter is net of PV, give `PV.existing_kw` and `loads_kw_is_net`"
        fault = f"leaves a load of {lowest:g} kW in hour {gross.index(lowest) + 1:,}"
        raise section.error("loads_kw", fault, hint)
    if not any(gross):
        raise section.error("loads_kw", "is 0 in every hour, so there is nothing to plan for")
    net_of = [each.name for each in arrays if is_net]
    if not outage:
        given = "critical_load_fraction" in section and "critical_loads_kw" not in section
        share = section.number("critical_load_fraction") if given else 0
        return Load(metered, net_of, max(gross), None, min(share, 1))

    critical_is_net = bool(arrays) and section.flag("critical_loads_kw_is_net")
    if (key := "critical_loads_kw") in section:
        critical = section.hourly(key, -math.inf)
    else:
        share = section.number(key := "critical_load_fraction")
        if share <= 1 and not is_net and not critical_is_net:
            return Load(metered, net_of, max(gross), None, share)
        critical = [share * kw for kw in metered]  # REopt takes it before it adds the PV back
    critical = true_load(critical, critical_is_net)
    if any(critical[hour - 1] < 0 for hour in outage):
        section.not_honoured(key, "where it makes the critical load negative, that is taken as 0")
    return Load(metered, net_of, max(gross), [max(kw, 0) for kw in critical], 1)


def _name_off_grid_rules(scenario: Scenario) -> None:
    section = scenario["ElectricLoad"]
    if section.share(key := "operating_reserve_required_fraction", 0.1):
        section.not_honoured(key, "no operating reserve is kept")
    if section.share(key := "min_load_met_annual_fraction", 1) < 1:
        section.not_honoured(key, "all of the load is served")


def grid_co2_of(scenario: Scenario) -> list[float] | None:
    """Returns the kg of CO2 for each kWh bought in each hour, if the scenario states them."""
    utility, key = scenario["ElectricUtility"], "emissions_factor_series_lb_CO2_per_kwh"
    return [KG_PER_LB * lb for lb in utility.hourly(key, or_one=True)] if key in utility else None


def finance_of(scenario: Scenario, burns_fuel: bool) -> Finance:
    """Returns the horizon and the rates."""
    section, site = scenario["Financial"], scenario["Site"]
    if site.value("sector") != "commercial/industrial":
        site.not_honoured("sector", "the defaults are those of a commercial site")

    def party(name: str) -> Party:
        discount = section.number(f"{name}_discount_rate_fraction", 0, 0.99)
        return Party(discount, section.number(f"{name}_tax_rate_fraction", 0, 0.99))

    def off_grid_cost(kind: str) -> float:
        return section.number(f"offgrid_other_{kind}_costs") if scenario.off_grid else 0

    costs = ["elec", "om", *(["generator_fuel"] if burns_fuel else [])]
    return Finance(
        section.whole("analysis_years", 1, 200),
        party("offtaker"),
        party("owner") if section.flag("third_party_ownership") else None,
        {
            cost: section.number(f"{cost}_cost_escalation_rate_fraction", -0.5, 0.5)
            for cost in costs
        },
        off_grid_cost("capital"),
        off_grid_cost("annual"),
    )
