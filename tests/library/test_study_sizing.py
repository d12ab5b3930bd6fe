"""The sizes of a study, worked by hand on the site of tests/support/studies.py.

A kW of PV costs 100 $ and saves 146 $ until it covers the load, so 100 kW gain 4,600 $.
"""

import pytest

from tests.support.running import near
from tests.support.studies import (
    BILL,
    SUN,
    THREE_BUSES,
    battery,
    cost,
    der,
    generator,
    refusal,
    solar,
    solve,
    value,
)


@pytest.mark.parametrize(
    ("fields", "built", "fixed"),
    [
        ("unit_kw = 35 kW", 105, 0),  # three units gain 4,100 $, and two 3,220 $
        ("site_cost = 4500 $", 100, 4500),
        ("site_cost = 4700 $", 0, 0),
        ("most_kw = 60 kW", 60, 0),
        ("least_kw = 2 MW", 2000, 0),
    ],
)
def test_the_size_of_pv(tmp_path, fields, built, fixed):
    result = solve(tmp_path, solar(fields))
    assert value(result, "size_kw") == near(built)
    assert result.objective == near(BILL + 100 * built + fixed - 146 * min(built, 100))


@pytest.mark.parametrize(("may_build", "built"), [(1, 62.5), (0, 0)])
def test_new_equipment_adds_to_what_exists(tmp_path, may_build, built):
    """Business as usual keeps the roof, and ignores the least size."""
    roof = solar("existing_kw = 37.5 kW; least_kw = 10 kW")
    total = cost(tmp_path, roof, f"may_build = {may_build}")
    assert total == near(BILL - 146 * 37.5 - 46 * built)


@pytest.mark.parametrize("closed", ["most_kw = 0", "sites = {}"])
def test_what_cannot_be_built_needs_no_price(tmp_path, closed):
    roof = der("PV", "renewables", "existing_kw = 50 kW", closed) + SUN
    store = der("B", "storage", "existing_kw = 5 kW; existing_kwh = 5 kWh", closed)
    assert cost(tmp_path, roof, store) == near(BILL - 146 * 50)


def test_limits_for_each_bus_and_for_all(tmp_path):
    """Two sites of 40 kW pay for their 1,000 $ each. The last 20 kW would gain only 920 $."""
    result = solve(tmp_path, THREE_BUSES, solar("site_kw = 40 kW; site_cost = 1000 $"))
    assert value(result, "developed") == near(2)
    assert result.objective == near(BILL - 46 * 80 + 2000)


@pytest.mark.parametrize(
    ("fields", "kw", "kwh"),
    [
        ("least_hours = 4 h", 100, 400),
        ("most_hours = 1 h", 200, 200),
        ("unit_kw = 30 kW; unit_kwh = 70 kWh", 120, 210),
    ],
)
def test_the_power_and_the_storage_of_a_battery(tmp_path, fields, kw, kwh):
    """It carries the load through two hours at 1.10 $/kWh."""
    dear = "buy_price[d in days, h in 17..18] = 1.1 $/kWh"
    result = solve(tmp_path, dear, battery(fields))
    assert [value(result, "size_kw"), value(result, "size_kwh")] == near([kw, kwh])
    assert result.objective == near(BILL + 2 * kw + 3 * kwh)


def test_pv_and_a_battery_share_a_bus(tmp_path):
    """A day's 2,400 kWh come from 600 kW, of which 500 kW are stored for 20 hours."""
    assert cost(tmp_path, solar(), battery()) == near(600 * 100 + 500 * 2 + 2000 * 3)


def test_the_default_limit_follows_the_real_load(tmp_path):
    """The readings are in kW, so `load_p` is only a unit."""
    assert cost(tmp_path, "load_p = 1 kW; load_shape = 100", solar()) == near(BILL - 4600)


def test_a_given_site_limit_lifts_the_default_limit(tmp_path):
    """A kW of exports earns 146 $ too, so all 3 MW are built: thirty times the load."""
    total = cost(tmp_path, "sell_price = 0.1 $/kWh", solar("site_kw = 3 MW"))
    assert total == near(BILL - 46 * 3000)


def test_names_of_ders_and_data_may_be_those_of_the_librarys_indices(tmp_path):
    given = "param j = 2; param t = 3; import_limit = j * t * 10 kW"
    total = cost(tmp_path, given, generator(kind="generators", name="k"), battery(name="b"))
    assert total == near(40 * 10 + 8760 * (60 * 0.1 + 40 * 0.5))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (battery("existing_kwh = 5 kWh"), "both existing_kw and existing_kwh"),
        (battery("existing_kw = 5 kW"), "both existing_kw and existing_kwh"),
        (f"{THREE_BUSES}; {solar('existing_kw = 5 kW')}", "at every bus"),
        (f"load_p = 0; {solar()}", "the feeder has no load"),
        (solar("least_kw = 5 kW; most_kw = 4 kW"), "least_kw must not be above"),
        (battery("least_hours = 3 h; most_hours = 2 h"), "least_hours must not be above"),
        (f"{solar()}; storage = {{PV}}", "just one of"),
        (der("PV", "renewables", "profile = 1"), "`price_kw[PV]` has no value"),
        (solar("profile = 80"), "must be at most 2"),
    ],
)
def test_doubtful_equipment_is_refused(tmp_path, given, message):
    assert message in refusal(tmp_path, given)
