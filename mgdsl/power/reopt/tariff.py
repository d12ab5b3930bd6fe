"""The prices of a REopt scenario, and the terms on which the site may export."""

import json
import math
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from mgdsl.data.tariffs import Tariff, tariff_assignments, tariff_from
from mgdsl.diagnostics import Diagnostic, ModelError
from mgdsl.power.reopt.equipment import Generator, Plant
from mgdsl.power.reopt.scenario import HOURS, Scenario, Section
from mgdsl.power.study import names

RATE_FILE = "data/tariff.json"
_HOURLY, _MONTHLY, _BLENDED = (
    "tou_energy_rates_per_kwh",
    "monthly_energy_rates",
    "blended_annual_energy_rate",
)
_MONTHLY_DEMAND, _BLENDED_DEMAND = "monthly_demand_rates", "blended_annual_demand_rate"
_ANY = -math.inf


@dataclass
class Prices:
    """The prices of each hour, and the demand charge of each month."""

    buy: list[float]
    sell: list[float]
    demand: list[float]
    monthly: list[float] | None = None  # the same as `buy`, where it is given by month
    rate: str = ""  # the text of `RATE_FILE`
    reads: dict[str, str] = field(default_factory=dict)  # the lines that read it, by parameter
    notes: list[Diagnostic] = field(default_factory=list)


@dataclass(frozen=True)
class NetMetering:
    """The terms of net metering. The lists hold the names of DERs."""

    limit: float
    connection_limit: float | None
    counted: list[str]  # towards both limits
    sellers: list[str]
    beyond: list[str]  # those that may sell more than the site buys
    beyond_price: list[float]
    optional: bool  # whether the site may do better without it


@dataclass(frozen=True)
class Exports:
    """Who may sell at the wholesale price, and the net metering that is on offer."""

    sellers: list[str]
    two_meters: bool  # whether it can pay to buy and sell at once, and the site may
    net: NetMetering | None


def prices_of(scenario: Scenario, dates: list[date]) -> Prices:
    """Returns the prices, taken from the same keys as REopt would take them."""
    section = scenario["ElectricTariff"]
    if scenario.off_grid:
        if "ElectricTariff" in scenario.top:
            scenario.top.not_honoured("ElectricTariff", "the site has no grid")
        return Prices([0] * HOURS, [0] * HOURS, [0] * 12)
    used: list[str] = []

    def monthly(key: str, low: float) -> list[float]:
        used.append(key)
        return section.numbers(key, [12], "12", low) if key in section else [0] * 12

    def hourly(key: str) -> list[float]:
        used.append(key)
        return section.hourly(key, _ANY, or_one=key != _HOURLY) if key in section else [0] * HOURS

    def by_hour(months: list[float]) -> list[float]:
        return [months[day.month - 1] for day in dates for _ in range(24)]

    prices = Prices([0] * HOURS, hourly("wholesale_rate"), [0] * 12)
    if (source := "urdb_response") in section:
        _read_rate(section, prices, dates)
        if section.flag("add_monthly_rates_to_urdb_rate"):
            _add(prices, by_hour(monthly(_MONTHLY, _ANY)), monthly(_MONTHLY_DEMAND, 0))
        if section.flag("add_tou_energy_rates_to_urdb_rate"):
            _add(prices, hourly(_HOURLY), [0] * 12)
    elif named := [key for key in ("urdb_label", "urdb_rate_name") if key in section]:
        hint = "save the rate from OpenEI as JSON, and give that as `urdb_response`"
        raise section.error(named[0], "names a rate that mgdsl does not download", hint)
    elif (source := _HOURLY) in section:
        _add(prices, hourly(_HOURLY), monthly(_MONTHLY_DEMAND, 0))
    elif (source := _MONTHLY) in section:
        prices.monthly = monthly(_MONTHLY, _ANY)
        _add(prices, by_hour(prices.monthly), monthly(_MONTHLY_DEMAND, 0))
    elif (source := _BLENDED) in section and _BLENDED_DEMAND in section:
        used.append(_BLENDED_DEMAND)
        _add(prices, hourly(_BLENDED), [section.number(_BLENDED_DEMAND)] * 12)
    elif _BLENDED in section:
        _add(prices, hourly(_BLENDED), monthly(_MONTHLY_DEMAND, 0))
    else:
        hint = f"give `{_BLENDED}`, `{_MONTHLY}`, `{_HOURLY}` or `urdb_response`"
        raise scenario.top.error("ElectricTariff", "gives no price of energy", hint)
    for key in (_HOURLY, _MONTHLY, _BLENDED, _MONTHLY_DEMAND, _BLENDED_DEMAND):
        if key in section and key not in used and section.value(key) != 0:
            section.not_honoured(key, f"like REopt, the study leaves it out beside `{source}`")
    return prices


def _add(prices: Prices, energy: list[float], demand: list[float]) -> None:
    """Adds to the prices. Those that change are no longer the ones in the rate's file."""
    if any(energy):
        prices.buy = [a + b for a, b in zip(prices.buy, energy, strict=True)]
        prices.reads.pop(names.ENERGY_PRICE, None)
    if any(demand):
        prices.demand = [a + b for a, b in zip(prices.demand, demand, strict=True)]
        prices.reads.pop(names.DEMAND_CHARGE, None)


def _read_rate(section: Section, prices: Prices, dates: list[date]) -> None:
    rate = _as_reopt_reads(section)
    tariff = _tariff(section, rate)
    hours = [(day.month, day.isoweekday(), hour) for day in dates for hour in range(24)]
    prices.buy = [tariff.energy_price[at] for at in hours]
    prices.demand = [tariff.demand_charge[month] for month in range(1, 13)]
    if sell := tariff.export_price:
        prices.sell = [price + sell[at] for price, at in zip(prices.sell, hours, strict=True)]
    prices.rate = json.dumps(rate) + "\n"
    prices.reads = {line.split()[0]: line for line in tariff_assignments(RATE_FILE, tariff)}
    prices.reads.pop(names.EXPORT_PRICE, None)
    prices.notes = [_within_rate(section, note) for note in tariff.notes]


def _as_reopt_reads(section: Section) -> Any:
    """The rate without the fields that REopt passes over, and without tiers if that is asked."""
    if not isinstance(rate := section.value("urdb_response"), dict):
        return rate
    fuel = "fueladjustmentsmonthly"
    if isinstance(rate.get(fuel), list) and any(rate[fuel]):
        section.not_honoured(f"urdb_response.{fuel}", "like REopt, the study leaves it out")
    rate = {key: rate[key] for key in rate if key not in (fuel, "dgrules", "usenetmetering")}
    kept = {"energyrate": slice(1), "demandrate": slice(-1, None), "flatdemand": slice(-1, None)}
    for kind, tier in kept.items() if section.flag("remove_tiers") else ():
        if isinstance(periods := rate.get(f"{kind}structure"), list):
            rate[f"{kind}structure"] = [p[tier] if isinstance(p, list) else p for p in periods]
    return rate


def _tariff(section: Section, rate: Any) -> Tariff:
    try:
        return tariff_from(rate, section.span("urdb_response"))
    except ModelError as failure:
        raise ModelError(*(_within_rate(section, each) for each in failure.diagnostics)) from None


def _within_rate(section: Section, found: Diagnostic) -> Diagnostic:
    return replace(found, message=f"in {section.named('urdb_response')}, {found.message}")


def exports_of(scenario: Scenario, prices: Prices, plants: list[Plant]) -> Exports:
    """Returns the terms for the renewables and the generator in `plants`."""
    if scenario.off_grid:
        return Exports([], False, None)
    utility, key = scenario["ElectricUtility"], "allow_simultaneous_export_import"
    sellers = _allowed(plants, "can_wholesale") if sum(prices.sell) > 0 else []
    net = _net_metering(scenario, plants, bool(sellers))
    resale_pays = bool(sellers) and any(map(float.__gt__, map(float, prices.sell), prices.buy))
    if net and (resale_pays or net.beyond) and not utility.flag(key):
        utility.not_honoured(key, "with net metering, the site may buy and sell in the same hour")
    return Exports(sellers, resale_pays and not net and utility.flag(key), net)


def _allowed(plants: list[Plant], key: str) -> list[str]:
    return [
        each.name
        for each in plants
        if each.section.flag(key)
        and (not isinstance(each, Generator) or each.section.flag("sells_energy_back_to_grid"))
    ]


def _net_metering(scenario: Scenario, plants: list[Plant], wholesale: bool) -> NetMetering | None:
    utility, tariff = scenario["ElectricUtility"], scenario["ElectricTariff"]
    limit = utility.number("net_metering_limit_kw")
    connection = utility.number(key := "interconnection_limit_kw")
    counted = [each for each in plants if limit and each.section.flag("can_net_meter")]
    largest = sum(each.existing_kw + each.most_kw for each in counted or plants)
    if not counted:
        if connection < largest:
            utility.not_honoured(key, "like REopt, the study applies it only with net metering")
        return None
    sellers, beyond, price = _allowed(counted, "can_net_meter"), [], [0.0]
    if (key := "export_rate_beyond_net_metering_limit") in tariff:
        price = tariff.hourly(key, _ANY, or_one=True)
        beyond = _allowed(counted, "can_export_beyond_nem_limit") if sum(price) > 0 else []
    return NetMetering(
        min(limit, largest),
        connection if connection < largest else None,
        [each.name for each in counted],
        sellers,
        beyond,
        price,
        optional=wholesale or limit < min(connection, largest),
    )
