"""Reads the charges of a URDB rate.

The fields are those of https://openei.org/services/doc/rest/util_rates. A *structure* lists the
periods of one kind of charge, and each period lists its tiers. A *schedule* gives the position of
a period in that list for each month, or for each hour of a weekday or a weekend day in each month.
"""

import calendar
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from mgdsl.data.tariffs.fields import Fields, api_name, shown
from mgdsl.data.tariffs.tariff import Hour, Tariff
from mgdsl.data.tariffs.unmodelled import WITHOUT, refusals, remark, remarks
from mgdsl.diagnostics import Diagnostic, ModelError, Span, error
from mgdsl.text import read_text
from mgdsl.words import plural, some

_When = TypeVar("_When")
_Part = TypeVar("_Part")
_MONTHS = range(1, 13)
_ENERGY, _DEMAND, _FLAT = "energyratestructure", "demandratestructure", "flatdemandstructure"
_FUEL = "fueladjustmentsmonthly"


def read_tariff(path: Path, span: Span | None = None) -> Tariff:
    """Reads a JSON file that holds one rate. `span` is where a model names the file."""
    text, where = read_text(path, span), Span(str(path))

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        for key, value in pairs if len(record) < len(pairs) else ():
            if record[key] != value:
                raise error(f"`{key}` is given twice, with different values", where)
        return record

    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
        return _tariff(Fields(_only_rate(document, where), where, text))
    except json.JSONDecodeError as failure:
        place = Span(str(path), failure.lineno, failure.colno)
        hint = "a tariff is one rate of OpenEI's Utility Rate Database, saved as JSON"
        raise error(f"this is not JSON: {failure.msg}", place, hint) from None
    except (RecursionError, ValueError):
        raise error("this JSON is nested too deeply, or has too long a number", where) from None


def tariff_from(rate: Any, where: Span) -> Tariff:
    """Reads a rate that is already parsed. Errors and notes are located at `where`."""
    return _tariff(Fields(_only_rate(rate, where), where))


def _only_rate(document: Any, where: Span) -> dict[str, Any]:
    if isinstance(document, dict) and "error" in document and "items" not in document:
        raise error(f"this is an error from OpenEI, not a rate: {shown(document['error'])}", where)
    rates = document.get("items", document) if isinstance(document, dict) else document
    rates = rates if isinstance(rates, list) else [rates]
    if not rates or not all(isinstance(rate, dict) for rate in rates):
        raise error("there is no URDB rate here", where)
    if len(rates) > 1:
        names = some(shown(_name(Fields(rate, where))) for rate in rates)
        hint = "keep one of them, or ask the API for one with `getpage=` and its label"
        raise error(f"there are {len(rates):,} rates here: {names}", where, hint)
    return dict(rates[0])


def _name(rate: Fields) -> str:
    parts = (rate.values[name] for name in ("name", "utility", "label") if name in rate.values)
    return " ".join(", ".join(map(str, parts)).split()) or "a rate without a name"


def _tariff(rate: Fields) -> Tariff:
    errors = list(refusals(rate))

    def attempt(read: Callable[[Fields], dict[_When, _Part]]) -> dict[_When, _Part]:
        """Goes on after an error, so that all that is refused is named at once."""
        try:
            return read(rate)
        except ModelError as failure:
            errors.extend(failure.diagnostics)
            return {}

    energy, timed = attempt(_energy_prices), attempt(_timed_demand)
    flat, fixed = attempt(_flat_demand), attempt(_fixed_charges)
    if errors:
        raise ModelError(*errors)
    sells = any(sell is not None for _, sell in energy.values())
    return Tariff(
        _name(rate),
        energy_price={at: price for at, (price, _) in energy.items()},
        export_price={at: sell or 0.0 for at, (_, sell) in energy.items()} if sells else None,
        demand_charge=flat,
        fixed_charge=fixed,
        period_charge=dict(sorted(timed.values())),
        period_at={at: period for at, (period, _) in timed.items()},
        notes=(*_assumptions(rate), *remarks(rate, bool(timed) or any(flat.values()))),
    )


def _assumptions(rate: Fields) -> Iterator[Diagnostic]:
    if rate.number("fixedchargefirstmeter") and not rate.word("fixedchargeunits"):
        yield remark(rate, "fixedchargefirstmeter", "has no unit, so it is taken for each month")
    if any(_fuel_adjustments(rate)):
        yield remark(rate, _FUEL, "is added to the price of imports in each month")


def _energy_prices(rate: Fields) -> dict[Hour, tuple[float, float | None]]:
    """The price of imports in each hour, and that of exports if it is stated."""
    if _ENERGY not in rate.values:
        hint = "if the rate is from the API, ask for it with `detail=full`"
        raise rate.error(_ENERGY, "is missing, so the rate has no energy price", hint)
    prices, fuel = _prices(rate, _ENERGY, _hourly(rate, "energy")), _fuel_adjustments(rate)
    return {at: (price + fuel[at[0] - 1], sell) for at, (price, sell) in prices.items()}


def _fuel_adjustments(rate: Fields) -> list[float]:
    months = rate.as_list(_FUEL, rate.values.get(_FUEL, [0] * 12), 12, "months")
    return [0.0 if each is None else rate.as_number(_FUEL, each) for each in months]


def _timed_demand(rate: Fields) -> dict[Hour, tuple[int, float]]:
    """The period and its charge, in each hour that has one. OpenEI's pages count periods from 1."""
    periods = _hourly(rate, "demand")
    charges = _demand_charges(rate, _DEMAND, "demandrateunit", periods)
    return {at: (periods[at] + 1, charge) for at, charge in charges.items() if charge}


def _flat_demand(rate: Fields) -> dict[int, float]:
    name = "flatdemandmonths"
    months = rate.as_list(name, _schedule(rate, name, _FLAT, [0] * 12), 12, "months")
    periods = {month: _period(rate, name, _FLAT, months[month - 1]) for month in _MONTHS}
    return _demand_charges(rate, _FLAT, "flatdemandunit", periods)


def _demand_charges(
    rate: Fields, structure: str, unit: str, periods: Mapping[_When, int]
) -> dict[_When, float]:
    charges = {at: price for at, (price, _) in _prices(rate, structure, periods).items()}
    if any(charges.values()) and rate.word(unit) not in ("", "kw"):
        fault = f"is {shown(rate.values[unit])}, but only a charge on a month's kW is modelled"
        raise rate.error(unit, fault, "if a charge on kW is near enough, write that in a copy")
    if min(charges.values()) < 0:
        raise rate.error(structure, "has a negative demand charge, which is not modelled", WITHOUT)
    return charges


def _fixed_charges(rate: Fields) -> dict[int, float]:
    """The charge of each month, in a year of 365 days."""
    amount, monthly = rate.number("fixedchargefirstmeter"), rate.number("fixedmonthlycharge")
    if not amount:
        return dict.fromkeys(_MONTHS, monthly)
    unit = rate.word("fixedchargeunits") or "$/month"
    days: list[float] = [calendar.monthrange(2001, month)[1] for month in _MONTHS]
    times = {"$/day": days, "$/month": [1.0] * 12, "$/year": [1 / 12] * 12}.get(unit)
    if times is None:
        fault = f"is {shown(rate.values['fixedchargeunits'])}, but must be $/day, $/month or $/year"
        raise rate.error("fixedchargeunits", fault)
    if monthly and not math.isclose(12 * monthly, amount * sum(times), rel_tol=1e-3):
        fault = f"and `{rate.key('fixedchargefirstmeter')}` state different fixed charges"
        raise rate.error("fixedmonthlycharge", fault, "delete one of them")
    return {month: amount * times[month - 1] for month in _MONTHS}


def _hourly(rate: Fields, kind: str) -> dict[Hour, int]:
    """The period of each hour of each weekday in each month."""
    structure = f"{kind}ratestructure"
    periods: dict[Hour, int] = {}
    for days, weekdays in (("weekday", range(1, 6)), ("weekend", range(6, 8))):
        name = f"{kind}{days}schedule"
        months = rate.as_list(name, _schedule(rate, name, structure, [[0] * 24] * 12), 12, "months")
        for month, listed in enumerate(months, 1):
            hours = [
                _period(rate, name, structure, p) for p in rate.as_list(name, listed, 24, "hours")
            ]
            periods |= {(month, w, h): hours[h] for w, h in product(weekdays, range(24))}
    return dict(sorted(periods.items()))


def _schedule(rate: Fields, name: str, structure: str, one_period: list[Any]) -> Any:
    if name not in rate.values and (count := len(_periods(rate, structure))) > 1:
        raise rate.error(structure, f"has {count} periods, but no `{name}` says when each applies")
    return rate.values.get(name, one_period)


def _periods(rate: Fields, structure: str) -> list[Any]:
    periods = rate.values.get(structure, [[]])
    if not isinstance(periods, list):
        raise rate.error(structure, f"has {shown(periods)} where a list of periods must be")
    return periods


def _period(rate: Fields, schedule: str, structure: str, value: Any) -> int:
    position, count = rate.as_number(schedule, value), len(_periods(rate, structure))
    if position not in range(count):
        has = plural(count if structure in rate.values else 0, "period")
        fault = f"names period {position:g}, but `{rate.key(structure)}` has {has}"
        raise rate.error(schedule, fault, "a schedule counts them from 0")
    return int(position)


def _prices(
    rate: Fields, structure: str, periods: Mapping[_When, int]
) -> dict[_When, tuple[float, float | None]]:
    """The price and the selling price at each time. A period that never applies is not read."""
    prices = {p: _price(rate, structure, p) for p in sorted(set(periods.values()))}
    return {at: prices[period] for at, period in periods.items()}


def _price(rate: Fields, structure: str, period: int) -> tuple[float, float | None]:
    tiers, where = _periods(rate, structure)[period], f"in period {period + 1}"
    if isinstance(tiers, dict) and all(api_name(key).endswith("tiers") for key in tiers):
        tiers = next(iter(tiers.values()), []) if len(tiers) < 2 else tiers  # as in the download
    if not isinstance(tiers, list) or not all(isinstance(tier, dict) for tier in tiers):
        raise rate.error(structure, f"has {shown(tiers)} {where}, where a list of tiers must be")
    prices, sells = [], set()
    for tier in (Fields(each, rate.span(structure)) for each in tiers or [{}]):
        if unknown := sorted(tier.values.keys() - {"rate", "adj", "sell", "max", "unit"}):
            fault = f"has `{tier.key(unknown[0])}` {where}, which is no field of a tier"
            raise rate.error(structure, fault, "a tier has rate, adj, sell, max and unit")
        # An energy tier's unit, such as `kWh daily`, is that of its `max` alone.
        if not re.fullmatch("(kwh.*)?" if structure == _ENERGY else "(kw)?", tier.word("unit")):
            fault = f"has the unit {shown(tier.values['unit'])} {where}, which is not modelled"
            raise rate.error(structure, fault)
        is_priced = tier.values.keys() & {"rate", "adj"}
        if "rate" in tier.blank or (structure == _ENERGY and not is_priced):
            raise rate.error(structure, f"has no `rate` {where}", "write 0 if there is no charge")
        price, adjustment, sell = (
            rate.as_number(structure, tier.values.get(name, 0)) for name in ("rate", "adj", "sell")
        )
        prices.append(price + adjustment)
        sells |= {sell} if "sell" in tier.values else set()
    if len(sells) > 1 or not math.isclose(min(prices), max(prices), abs_tol=1e-12):
        differing = sorted(sells) if len(sells) > 1 else prices
        fault = f"has tiers {where}, at {some(f'{each:g}' for each in differing)}"
        hint = "keep only the tier in which the site's last kWh or kW falls, in a copy of the file"
        raise rate.error(
            structure, f"{fault}, and a price that depends on use is not modelled", hint
        )
    return prices[0], min(sells, default=None)
