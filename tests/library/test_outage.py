"""The outage variant. Each value is worked out by hand, on the feeder of feeders.py."""

import pytest

import mgdsl
from mgdsl import ModelError
from tests.library.feeders import BATTERY, GENERATOR, SOLAR, cost, solve, write

ONE_BATTERY = "critical = 2; limit[BS] = 1; sites[BS] = 2;"


def lasts(folder, given, *parts):
    return cost(folder, "outage", BATTERY, *parts, given=ONE_BATTERY + given) is not None


def test_batteries_run_empty(tmp_path):
    """150 kW for 3 h is 450 kWh: three batteries, where the instant needs one."""
    assert cost(tmp_path, "", BATTERY) == 400
    assert cost(tmp_path, "outage", BATTERY, given="outage_duration = 3 h") == 1200


def test_step_and_efficiency(tmp_path):
    """100 kW for four 15-minute steps at an efficiency of 0.9 takes 111.11 kWh."""
    given = "step = 0.25 h; outage_duration = 1 h; efficiency = 0.9; energy[BS] = "
    assert lasts(tmp_path, given + "111.12 kWh")
    assert not lasts(tmp_path, given + "111.10 kWh")


@pytest.mark.parametrize(("start", "energy"), [(2, 2 + 4), (4, 8 + 1)])
def test_the_window_is_not_off_by_one_and_wraps(tmp_path, start, energy):
    given = (
        f'load_p[2] = 1 kW; outage_shape = [[1, 2, 4, 8]]; outage_starts = {{("any", {start})}};'
        "outage_duration = 2 h; energy[BS] = "
    )
    assert lasts(tmp_path, given + f"{energy} kWh")
    assert not lasts(tmp_path, given + f"{energy - 0.01} kWh")


def test_only_the_charge_between_the_start_and_the_floor_counts(tmp_path):
    given = "outage_duration = 1 h; min_charge = 0.2; outage_charge = "
    assert lasts(tmp_path, given + "0.7")
    assert not lasts(tmp_path, given + "0.69")


def test_the_sun_charges_a_battery_at_a_loss_both_ways(tmp_path):
    """From empty, hour 3's surplus must carry hour 4: 100 kW + 100 kW / 0.8^2 = 256.25 kW of PV."""
    given = (
        'outage_starts = {("any", 3)}; outage_duration = 2 h; outage_charge = 0; efficiency = 0.8;'
        "limit[PV] = 1; power[PV] = "
    )
    assert lasts(tmp_path, given + "256.3 kW", SOLAR)
    assert not lasts(tmp_path, given + "256.2 kW", SOLAR)


def test_the_worst_start_is_at_night(tmp_path):
    """By day PV carries the load, with a battery to form the grid. A night takes 300 kWh."""
    given = "outage_duration = 2 h;"
    by_day = given + 'outage_starts = {("any", 2)};'
    assert cost(tmp_path, "outage", SOLAR, BATTERY, given=given) == 800
    assert cost(tmp_path, "outage", SOLAR, BATTERY, given=by_day) == 600
    assert cost(tmp_path, "outage", SOLAR, BATTERY, given=by_day + "grid_forming = ders") == 200


@pytest.mark.parametrize("sun", ["[0, 1, 1, 0]", "[0.2, 0.1, 0.6, 0.3]", "[0.3, 0.3, 0.3, 0.3]"])
def test_skipping_the_easier_starts_changes_nothing(tmp_path, sun):
    given = f"outage_duration = 3 h; outage_charge = 0.6; profile = [[{sun}]]"
    every = cost(tmp_path, "outage", SOLAR, BATTERY, "drop hardest_starts", given=given)
    assert every is not None
    assert cost(tmp_path, "outage", SOLAR, BATTERY, given=given) == every


def test_fuel_runs_out(tmp_path):
    """600 kWh from tanks of 200 kWh."""
    given = "outage_duration = 4 h; fuel_limit = 200 kWh"
    assert cost(tmp_path, "outage", GENERATOR, given=given) == 3000


def test_a_battery_that_is_kept_charged_cannot_trade(tmp_path):
    """Moving 100 kWh from a free hour to one at 1 $/kWh saves 100 $ of 150 $."""
    given = ONE_BATTERY + (
        "outage_duration = 1 h; weight = 1; tariff = [1, 0, 0, 0]; energy[BS] = 100 kWh;"
    )
    assert cost(tmp_path, "outage", BATTERY, given=given) == 400 + 50
    assert cost(tmp_path, "outage", BATTERY, given=given + "kept_charged = {BS}") == 400 + 150


@pytest.mark.parametrize(
    "hours",
    ['{"0:00", "3:00", "6:00", "12:00"}', '{"12 AM", "6 AM", "12 PM", "6 PM"}', "{0, 2, 1, 3}"],
)
def test_steps_follow_the_order_of_the_set_and_not_of_its_labels(tmp_path, hours):
    """The heaviest two steps in a row take 8 + 4 kWh. Sorted by label, they are no neighbours."""
    given = f"hours = {hours}; load_p[2] = 1 kW; outage_duration = 2 h;"
    given += "outage_shape = [[8, 4, 1, 1]]; energy[BS] = "
    assert lasts(tmp_path, given + "12 kWh")
    assert not lasts(tmp_path, given + "11.9 kWh")


def test_a_duration_between_steps_is_refused(tmp_path):
    with pytest.raises(ModelError, match="whole number of steps"):
        solve(tmp_path, "outage", BATTERY, given="outage_duration = 1.5 h")


def test_hours_from_a_python_set_have_no_order_and_that_is_a_warning(tmp_path):
    model = mgdsl.load(write(tmp_path, "outage", BATTERY), ["outage_duration = 1 h"])
    hours = ["0:00", "3:00", "6:00", "12:00"]

    def warnings(given):
        return [
            each["message"] for each in model.assign(hours=given).solve().to_dict()["diagnostics"]
        ]

    assert any("alphabetical order" in each for each in warnings(set(hours)))
    assert not any("alphabetical order" in each for each in warnings(hours))
