"""The bills of a study, worked by hand on the site of tests/support/studies.py."""

import pytest

from tests.support.running import both_solvers, near
from tests.support.studies import (
    BILL,
    TWELVE_DAYS,
    battery,
    cost,
    generator,
    refusal,
    solar,
    solve,
    value,
)

TARIFF = {"without": ["buy_price"]}
PRICES = "[m in months, w in weekdays, h in hours]"
SUMMER = f"energy_price{PRICES} = (0.2 if 6 <= m <= 8 else 0.1) * 1 $/kWh"
WORKING_HOURS = f"energy_price{PRICES} = (0.3 if w <= 5 and 12 <= h < 18 else 0.1) * 1 $/kWh"
TWO_KINDS_OF_DAY = "days = 1..2; weekday = [3, 7]; weight = [261, 104]"
PERIOD = 'demand_periods = {"on"}; period_charge = 5 $/kW; period_hours = {"on"} * '
# 300 kW for four hours a day, of which the load takes 100.
ROOF = solar("existing_kw = 300 kW; most_kw = 0")
NIGHT_BILL = 2000 * 365 * 0.1
CHEAP_MORNING = "buy_price[d in days, h in hours] = (0.1 if h < 12 else 0.3) * 1 $/kWh"
OWN_BATTERY = "existing_kw = 100 kW; existing_kwh = 200 kWh; most_kw = 0"


def test_energy_by_month(tmp_path):
    """2,400 kWh a day, on 92 days at 0.20 $ and 273 at 0.10 $. No weekday is needed."""
    result = solve(tmp_path, TWELVE_DAYS, SUMMER, **TARIFF)
    assert result.objective == near(109_680)
    assert [value(result, "bill", m) for m in (2, 6)] == near([28 * 240, 30 * 480])


def test_energy_by_weekday_and_hour(tmp_path):
    """With 50 kW more at 17:00, a weekday costs 650 * 0.3 + 1,800 * 0.1, and a Sunday 245 $."""
    shape = "load_shape[m in meters, d in days, h in hours] = 1.5 if h == 17 else 1"
    total = cost(tmp_path, TWO_KINDS_OF_DAY, WORKING_HOURS, shape, **TARIFF)
    assert total == near(261 * 375 + 104 * 245)


def test_demand_and_fixed_charges(tmp_path):
    """The peak is 150 kW at 3:00, but within the summer afternoons it is 130 kW."""
    shape = (
        "load_shape[m in meters, d in days, h in hours] = 1.5 if h == 3 else 1.3 if h == 17 else 1"
    )
    charges = "demand_charge = {1..11: 10, 12: 20}; fixed_charge = 25 $"
    result = solve(tmp_path, TWELVE_DAYS, shape, charges, PERIOD + "(6..8) * weekdays * (12..17)")
    assert result.objective == near(365 * 248 + 150 * 130 + 3 * 5 * 130 + 12 * 25)
    assert value(result, "demand_bill", 7) == near(1500 + 650)
    assert value(result, "bill", 12) == near(31 * 248 + 3000 + 25)


def test_a_demand_period_sees_only_its_weekdays_and_a_peak_counts_once(tmp_path):
    """The Sunday draws 200 kW, which sets the month's peak but not that of the period."""
    given = 'load_shape["load", 2] = 2; demand_charge = {1: 10}'
    total = cost(tmp_path, TWO_KINDS_OF_DAY, given, PERIOD + "{1} * (1..5) * hours")
    assert total == near(261 * 240 + 104 * 480 + 10 * 200 + 5 * 100)


def test_a_battery_shaves_the_peak(tmp_path):
    """One hour at 148 kW is levelled to 102 kW, by 46 kW and 46 kWh at 5 $ for the pair."""
    shape = "load_shape[m in meters, d in days, h in hours] = 1.48 if h == 17 else 1"
    result = solve(tmp_path, shape, "demand_charge = {1: 50}", battery())
    assert result.objective == near(365 * 244.8 + 50 * 102 + 5 * 46)
    assert value(result, "peak_import", 1) == near(102)


@pytest.mark.parametrize(
    ("given", "earned"),
    [
        ("export_price = 0.04 $/kWh", 800 * 0.04),
        (f"export_price{PRICES} = (0.05 if h == 10 else 0) * 1 $/kWh", 200 * 0.05),
        ("export_price = 0.04 $/kWh; export_limit = 50 kW", 200 * 0.04),
        ("export_price = 0.04 $/kWh; exporters = {}", 0),
        ("export_price = -0.04 $/kWh", 0),
    ],
)
def test_exports(tmp_path, given, earned):
    assert cost(tmp_path, ROOF, given) == near(NIGHT_BILL - 365 * earned)


@both_solvers
def test_selling_above_the_buying_price_sells_only_the_surplus(tmp_path, solver):
    """Selling all 300 kW while buying 100 would earn more, but the site has one meter."""
    result = solve(tmp_path, ROOF, "sell_price = 0.25 $/kWh", solver=solver)
    assert result.objective == near(NIGHT_BILL - 365 * 800 * 0.25)
    assert float((result.values["bought"] * result.values["sold"]).max()) == near(0)


def test_a_negative_price_buys_the_load_and_no_more(tmp_path):
    """The roof is curtailed, and nothing is bought only to be sold at 0."""
    assert cost(tmp_path, ROOF, "buy_price = -0.1 $/kWh") == near(-BILL)


def test_a_negative_price_wastes_no_more_than_a_battery_can(tmp_path):
    """At 50 % each way it charges for 48 minutes of each hour, and so loses 80 - 20 kWh."""
    lossy = battery(OWN_BATTERY, "charge_efficiency = 0.5")
    assert cost(tmp_path, lossy, "buy_price = -0.1 $/kWh") == near(-1.6 * BILL)


def test_the_import_limit_calls_for_a_generator(tmp_path):
    total = cost(tmp_path, generator(kind="generators"), "import_limit = 70 kW")
    assert total == near(30 * 10 + 8760 * (70 * 0.1 + 30 * 0.5))


@pytest.mark.parametrize(
    ("given", "saved"),
    [("grid_charged = {}", 0), ("min_charge = 25 %", 150 * 0.2)],
)
def test_a_battery_moves_energy_to_the_dear_hours(tmp_path, given, saved):
    assert cost(tmp_path, CHEAP_MORNING, battery(OWN_BATTERY), given) == near(365 * (480 - saved))


def test_each_efficiency_counts_once(tmp_path):
    """250 kWh at 0.10 $ fill 200, which give 180 in place of energy at 0.30 $."""
    lossy = battery(OWN_BATTERY, "charge_efficiency = 0.8; discharge_efficiency = 0.9")
    assert cost(tmp_path, CHEAP_MORNING, lossy) == near(365 * (480 + 25 - 54))


@pytest.mark.parametrize(("exporters", "earned"), [("{}", 0), ("{B}", 190 * 0.3 - 200 * 0.1)])
def test_a_battery_sells_only_as_an_exporter(tmp_path, exporters, earned):
    """The load is 10 kW at noon alone. Serving it from the battery saves 3 $ a day."""
    given = (
        "load_shape[m in meters, d in days, h in hours] = 0.1 if h == 12 else 0;"
        f"sell_price[d in days, h in hours] = buy_price[d, h]; exporters = {exporters}"
    )
    total = cost(tmp_path, CHEAP_MORNING, battery(OWN_BATTERY), given)
    assert total == near(365 * (-earned if earned else 1))


def test_grid_energy_does_not_pass_through_one_battery_into_another(tmp_path):
    """Only the 200 kWh of the battery that may charge from the grid are moved."""
    both = battery(OWN_BATTERY), battery(OWN_BATTERY, name="C")
    total = cost(tmp_path, CHEAP_MORNING, *both, "grid_charged = {B}; exporters = {B}")
    assert total == near(365 * (480 - 40))


def test_fuel_and_emissions(tmp_path):
    """Fuel at 0.05 $/kWh beats the grid, until 50,000 L have made 200,000 kWh."""
    cheap = "fuel_price = 0.2 $/L; running_cost = 0.01 $/kWh; yearly_fuel = 50000 L"
    owned = generator(cheap, "existing_kw = 100 kW; most_kw = 0", kind="generators")
    result = solve(tmp_path, owned)
    assert result.objective == near(200_000 * 0.06 + 676_000 * 0.1)
    assert value(result, "co2") == near((50_000 * 2.69 + 676_000 * 0.37) / 1000)


def test_net_metering_does_not_count_exports_as_imports(tmp_path):
    """At equal prices it costs nothing to sell all the output and buy the load."""
    forced = "all_sold[h in 10..13]: sold[1, h] == 300 kW"
    result = solve(tmp_path, ROOF, "sell_price = 0.1 $/kWh", forced)
    assert value(result, "co2") == near(2000 * 365 * 0.37 / 1000)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (SUMMER, "`_days_at_energy_price[6, 1]` is 0"),
        (f"{WORKING_HOURS}; weekday = 2", "`_days_at_energy_price[1, 6]` is 0"),
        (WORKING_HOURS, "`weekday[1]` has no value"),
        (f"buy_price = 0; export_price{PRICES} = m * 1 $/kWh", "`_days_at_export_price[2, 1]`"),
        ("", "`energy_price[1, 2, 0]` has no value"),
        ("buy_price = 0; demand_charge = 5 $/kW", "needs days of its own"),
        (f"buy_price = 0; weekday = 7; {PERIOD} {{1}} * (1..5) * hours", "there is no day"),
        ('buy_price = 0; demand_periods = {"on"}; period_charge = 5 $/kW', "but no hours"),
    ],
)
def test_no_part_of_a_tariff_is_left_out(tmp_path, given, message):
    assert message in refusal(tmp_path, given, **TARIFF)
