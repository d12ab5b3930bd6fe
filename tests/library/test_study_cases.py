"""Small cases that the paper's family gets wrong or cannot state, each with its right answer.

No money is discounted, and the horizon is the life of the equipment. Each has a load of 100 kW at
the end of a feeder, whose energy costs 87,600 $ a year.
"""

from math import pi, sin

import pytest

from tests.support.running import near
from tests.support.studies import (
    BILL,
    THREE_BUSES,
    TWO_BUSES,
    battery,
    der,
    generator,
    riding,
    solve,
    value,
)

DIESEL = "unit_kw = 150 kW; most_kw = 300 kW; price_kw = 800 $/kW"  # 120,000 $ a unit
STORE = "unit_kw = 150 kW; price_kw = 200 $/kW; price_kwh = 150 $/kWh"
ONE_START = "outage_starts = {1}"


def test_a_roof_with_pv_leaves_room_for_a_generator(tmp_path):
    roof = der("Roof", "renewables", "existing_kw = {2: 10}; most_kw = 0; profile = 0.2")
    engine = generator("unit_kw = 100 kW; price_kw = 500 $/kW; sites = {2}")
    total = riding(tmp_path, TWO_BUSES, "horizon = 10 yr", roof, engine, bill=0)
    assert total == near(50_000 + 10 * 0.98 * BILL)


def test_two_units_stand_at_one_bus(tmp_path):
    """Two of 60 kW carry 100 kW, for 93,600 $ a year."""
    engine = generator("unit_kw = 60 kW; price_kw = 500 $/kW; sites = {2}")
    given = "horizon = 10 yr; outage_duration = 2 h"
    assert riding(tmp_path, TWO_BUSES, given, engine, bill=0) == near(10 * 93_600)


def test_a_meter_reads_below_zero_under_its_roof(tmp_path):
    """The true load is 40 kW, under 60 kW of PV. An island needs the 40 kW that the night shows.

    Through a day it burns fuel only for the readings above 0, so a tank of a litre less fails.
    """
    sun = [max(sin(pi * (h - 6) / 12), 0) for h in range(24)]
    readings = [40 - 60 * each for each in sun]
    bought, sold = (sum(max(sign * each, 0) for each in readings) for sign in (1, -1))
    given = (
        f"load_p = 1 kW; load_shape = [[{readings}]]; net_of = {{PV}}; sell_price = 0.03 $/kWh;"
        f"outage_duration = 24 h; {ONE_START}",
        der("PV", "renewables", f"existing_kw = 60 kW; most_kw = 0; profile = [{sun}]"),
    )
    total = riding(tmp_path, *given, generator(f"tank = {bought / 4 + 0.01} L"), bill=0)
    assert total == near(400 + 365 * (0.1 * bought - 0.03 * sold))
    assert riding(tmp_path, *given, generator(f"tank = {bought / 4 - 1} L")) is None


def test_a_dark_spell_is_not_averaged_away(tmp_path):
    """On the mean day, 700 kW of PV carry the load for four hours, so 2,000 kWh would do.

    On the two dark days of the real year they give 35 kW, so 24 hours take 2,400 - 140 kWh.
    """
    sun = "profile[PV, d in days, h in hours] = 0.68 if 10 <= h < 14 else 0"
    year = """days_follow = 0; year_hours = 1..144; year_load = 1; outage_duration = 24 h
    year_profile[PV, s in year_hours] =
        0 if not 10 <= mod(s - 1, 24) < 14 else 0.05 if 48 < s <= 96 else 1
    """
    array = der("PV", "renewables", "existing_kw = 700 kW; most_kw = 0")
    total = riding(tmp_path, sun, year, array, battery(), "buy_price = 0")
    assert total == near(2 * 100 + 3 * 2260)


def test_a_calm_that_spans_midnight_counts_in_full(tmp_path):
    """The wind blows on one morning and on the next evening, so it is calm for 24 hours between.

    Two batteries of 1,200 kWh last through that. Half the time the turbine sells 200 kW.
    """
    wind = der("WT", "renewables", "unit_kw = 300 kW; most_kw = 300 kW; price_kw = 100 $/kW")
    given = """days = 1..2; horizon = 15 yr; sell_price = 0.08 $/kWh; outage_duration = 24 h
    profile[WT, d in days, h in hours] = 0 if 12 <= 24 * (d - 1) + h < 36 else 1
    """
    store = battery(STORE, "least_hours = 8 h; most_hours = 8 h")
    total = riding(tmp_path, given, wind, store, bill=0)
    assert total == near(30_000 + 2 * 210_000 + 15 * 4380 * (10 - 16))


def test_pv_is_no_larger_than_its_line_can_export(tmp_path):
    """Behind 150 kVA it can give 250 kW, and not the 2,250 kW of an array of 2.5 MW."""
    array = der("PV", "renewables", "sites = {3}; most_kw = 2500 kW; price_kw = 1000 $/kW")
    given = """rating = 150 kVA; buy_price = 0.15 $/kWh; sell_price = 0.12 $/kWh; horizon = 20 yr
    profile[PV, d in days, h in hours] = 0.9 if 9 <= h < 15 else 0
    """
    result = solve(tmp_path, THREE_BUSES, given, array)
    assert value(result, "size_kw") == near(250 / 0.9)
    assert result.objective == near(250_000 / 0.9 + 20 * 365 * (18 * 15 - 6 * 18))


def test_a_battery_without_energy_is_no_supply(tmp_path):
    both = generator(DIESEL), battery(STORE, "most_kwh = 0")
    assert riding(tmp_path, THREE_BUSES, ONE_START, *both, use="line_faults") == near(120_000)


def test_an_inverter_gives_the_kvar_and_no_diesel_is_needed(tmp_path):
    """100 kW and 30 kvar are within 150 kVA, so one battery of 300 kWh does."""
    both = generator(DIESEL), battery(STORE, "unit_kwh = 300 kWh")
    total = riding(tmp_path, THREE_BUSES, ONE_START, "load_q = [0, 0, 30]", *both)
    assert total == near(30_000 + 45_000)


def test_a_generator_absorbs_the_kvar_of_a_leading_load(tmp_path):
    total = riding(tmp_path, THREE_BUSES, ONE_START, "load_q = [0, 0, -1]", generator(DIESEL))
    assert total == near(120_000)


@pytest.mark.parametrize(("rating", "holds"), [(124.9, False), (128.2, True)])
def test_a_line_is_limited_in_kva(tmp_path, rating, holds):
    """100 kW and 75 kvar are 125 kVA, for which the polygon asks 128.1."""
    given = f"load_q = [0, 0, 75]; rating = {rating} kVA"
    island = f"checked_hours = {{}}; {ONE_START}"
    total = riding(tmp_path, THREE_BUSES, given, island, generator(DIESEL, "sites = {1}"))
    assert total == (near(120_000) if holds else None)
