"""A study that is small enough to work by hand, and the pieces that tests add to it.

One bus draws 100 kW all year at 0.10 $/kWh, which is 87,600 $. The horizon is one year with no
discount, so the life-cycle cost is the capital plus that year's costs. `;` separates statements.
"""

import pytest

from mgdsl import ModelError
from tests.support.running import load_text

BILL = 87_600
BASE = """
network {}; buses = {1}; lines = {}; ties = {}; load_p = 100 kW; load_q = 0
resistance = 0.001 ohm; reactance = 0.001 ohm; base_voltage = 10 kV; rating = 5 MVA
days = 1..1; weight = 365 / size(days); month = 1; load_shape = 1; buy_price = 0.1 $/kWh
horizon = 1 yr; discount_rate = 0; loss_margin = 0
"""
# The load stands at the far end of a line, or of two.
TWO_BUSES = "buses = 1..2; lines = {(1, 2)}; load_p = [0, 100]"
THREE_BUSES = "buses = 1..3; lines = {(1, 2), (2, 3)}; load_p = [0, 0, 100]"
TWELVE_DAYS = """
days = 1..12; month[d in days] = d; weight = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
"""


def der(name, kind, *fields, **defaults):
    """A `der` block. Each of `fields` is added, or replaces the default of the same name."""
    stated = [each for part in fields for each in part.split(";")]
    names = {each.split("=")[0].split("[")[0].strip() for each in stated}
    stated += [f"{key} = {value}" for key, value in defaults.items() if key not in names]
    return f"der {name} in {kind} {{; {'; '.join(stated)}; }}"


def generator(*fields, kind="standby", name="G"):
    """At 10 $/kW. A kWh takes a quarter of a litre, and costs 0.50 $."""
    defaults = {"price_kw": "10 $/kW", "fuel_rate": "0.25 L/kWh", "fuel_price": "2 $/L"}
    return der(name, kind, *fields, **defaults)


def battery(*fields, name="B"):
    """At 2 $/kW and 3 $/kWh, without losses."""
    defaults = {"price_kw": "2 $/kW", "price_kwh": "3 $/kWh", "charge_efficiency": 1}
    return der(name, "storage", *fields, **defaults)


def solar(*fields):
    """At 100 $/kW. It gives its full size from 10:00 to 14:00, which is 1,460 kWh a year."""
    sun = "" if any("profile" in each for each in fields) else SUN
    return der("PV", "renewables", *fields, price_kw="100 $/kW") + sun


SUN = "; profile[PV, d in days, h in hours] = 1 if 10 <= h < 14 else 0"


def load(folder, *parts, use="study", without=(), more=""):
    """The base, with `more` and less the names in `without`. `parts` take precedence."""
    given = [each.strip() for each in (BASE + more).replace(";", "\n").splitlines()]
    kept = [each for each in given if each.split(" ")[0] not in without]
    (folder / "base.mgp").write_text("\n".join([f'use "{use}"', *kept]), encoding="utf-8")
    return load_text(folder, "\n".join(['use "base.mgp"', *parts]).replace(";", "\n"))


def solve(folder, *parts, solver="highs", **options):
    return load(folder, *parts, **options).solve(solver=solver, explain=False, compare=False)


def cost(folder, *parts, **options):
    """The least life-cycle cost, or None if there is no plan."""
    result = solve(folder, *parts, **options)
    assert result.status == "infeasible" or (result.status == "optimal" and result.robust)
    return result.objective


def value(result, name, *key):
    """One entry of a variable or let, or with no key the sum of all its entries."""
    array = result.values[name]
    return float(array.loc[key] if key else array.sum())


def refusal(folder, *parts, **options):
    """The text of the error for which a study is refused."""
    with pytest.raises(ModelError) as caught:
        solve(folder, *parts, **options)
    return str(caught.value)


def riding(folder, *parts, bill=None, use="ride_through", **options):
    """What a study with an outage costs beyond `bill`, which is by default its own bill.

    Unless `parts` say otherwise, all load is critical, for an hour from any start of the one day.
    """
    outage = "critical = buses; days_follow = 1; outage_duration = 1 h"
    result = solve(folder, *parts, use=use, more=outage, **options)
    if result.status == "infeasible":
        return None
    assert result.status == "optimal" and result.robust
    return result.objective - (value(result, "utility_cost") if bill is None else bill)
