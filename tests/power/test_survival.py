"""Survival, against counts by hand and a linear program with perfect foresight."""

import numpy as np
import pytest
from scipy.optimize import linprog

from mgdsl import ModelError
from mgdsl.power.checks.ride_through import Store, hours_lasted
from tests.library.feeders import BATTERY, GENERATOR, SOLAR, write
from tests.power.checking import run, verified, write_year

SUN = [0, 1, 1, 0]


def survival(model, plan, hours, *flags, given="", **columns):
    flags = "--survival", hours, "--profiles", write_year(model.parent, **columns), *flags
    return verified(model, plan, *flags, given=given)[1]["survival"]


def test_the_window_is_not_off_by_one_and_wraps(tmp_path):
    """Of loads 1, 2, 4, 8, two hours take 3, 6, 12 or 9 kWh, and three take 7, 14, 13 or 11."""
    model, load = write(tmp_path, "", BATTERY), [0.01, 0.02, 0.04, 0.08]
    found = survival(model, "build = {(BS, 2)}", 2, given="critical = 2; energy = 9 kWh", load=load)
    assert found["share"] == 0.75
    assert found["curve"][:4] == [1, 0.75, 0.25, 0]


def test_solar_needs_a_battery_to_form_the_grid_and_to_pass_the_night(tmp_path):
    """200 kWh carry 150 kW for one dark hour. Only a start in the second dark hour lasts four."""
    model = write(tmp_path, "", SOLAR, BATTERY)
    both = survival(model, "build = {(PV, 1), (BS, 2)}", 2, load=[1], pv=SUN)
    assert both["curve"][:5] == [1, 0.75, 0.5, 0.25, 0]
    assert survival(model, "build = {(PV, 1)}", 1, load=[1], pv=SUN)["share"] == 0


def test_each_island_has_its_own_share(tmp_path):
    model = write(tmp_path, "", GENERATOR)
    given = "islands = 2; switches = {(2, 3)}; power = 60 kW"
    found = survival(model, "build = {(DG, 2), (DG, 4)}", 1, given=given, load=[0.5, 0.6, 0.7, 1])
    assert [(each["buses"], each["share"]) for each in found["islands"]] == [
        ([1, 2], 0.5),
        ([3, 4], 1),
    ]
    assert (found["share"], found["mean_share"]) == (0.5, 0.75)


def test_fuel_and_reactive_power_run_short(tmp_path):
    model, plan = write(tmp_path, "outage", GENERATOR), "build = {(DG, 2)}"
    given = "critical = 2; outage_duration = 1 h; fuel_limit = 250 kWh;"
    assert survival(model, plan, 1, given=given, load=[1])["curve"][:3] == [1, 1, 0]
    short = survival(model, plan, 1, given=given + "load_q = 80 kvar", load=[0.5, 1])
    assert short["share"] == 0.5


def test_grown_load_counts(tmp_path):
    model = write(tmp_path, "growth", GENERATOR)
    given = "critical = 2; max_growth = 50 %; growth_budget = 1"
    assert survival(model, "build = {(DG, 2)}", 1, given=given, load=[0.6, 0.7])["share"] == 0.5


def test_columns_can_be_chosen_and_load_may_be_in_kw(tmp_path):
    model, plan = write(tmp_path, "", GENERATOR, SOLAR), "build = {(DG, 2), (PV, 1)}"
    columns = {"site": [600, 1000], "roof": [0, 0, 1, 1]}
    flags = "--column", "PV=roof", "--column"
    assert survival(model, plan, 1, *flags, "load=site", **columns)["share"] == 0.75
    assert survival(model, plan, 1, *flags, "load=flat", **columns)["share"] == 0.5


@pytest.mark.parametrize(
    ("flags", "columns", "message"),
    [
        ((), {"load": [1]}, "no column `PV`"),
        ((), {"load": [1], "pv": [250]}, "share of rated power"),
        ((), {"load": [-1], "pv": [1]}, "not be negative"),
        (("--column", "WT=pv"), {"load": [1], "pv": [1]}, "neither the load nor a renewable"),
    ],
)
def test_bad_profiles_are_refused(tmp_path, flags, columns, message):
    with pytest.raises(ModelError, match=message):
        survival(write(tmp_path, "", SOLAR), "build = {(PV, 1)}", 1, *flags, **columns)


def test_wrong_command_lines(tmp_path):
    model = write(tmp_path, "", GENERATOR)
    assert run(model, "build = {}", "--survival", 4).exit_code == 2
    assert run(model, "build = {}", "--column", "WT").exit_code == 2
    assert run(model, "", "--plan", tmp_path / "result.json", "--out", tmp_path).exit_code == 2


def can_last(deficit, stores):
    """Columns are each store's discharge in each hour, and then its charge."""
    hours, so_far = len(deficit), np.tril(np.ones((len(deficit),) * 2))
    supply = np.hstack([np.eye(hours)] * len(stores))
    gained = np.diag([each.round_trip for each in stores])
    used = np.hstack([np.kron(np.eye(len(stores)), so_far), -np.kron(gained, so_far)])
    start, capacity = (
        np.repeat([getattr(s, n) for s in stores], hours) for n in ("start", "capacity")
    )
    most = np.repeat([s.power for s in stores] + [s.charging for s in stores], hours)
    rows = np.vstack([np.hstack([-supply, supply]), used, -used])
    sides = np.concatenate([-deficit, start, capacity - start])
    return linprog(0 * most, rows, sides, bounds=[(0, each) for each in most]).status == 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("count", "charging", "best"), [(1, True, True), (3, False, True), (3, True, False)]
)
def test_the_rule_against_perfect_foresight(seed, count, charging, best):
    """What it survives can be survived. With one store, or no charging, nothing does better."""
    random = np.random.default_rng(seed)
    stores = [
        Store(power, 0.7 * energy, energy, power * charging, 0.8)
        for power, energy in random.uniform([20, 30], [80, 200], (count, 2))
    ]
    deficit = random.uniform(-25, 45, 8) * count
    for start, lasted in enumerate(hours_lasted(deficit, stores, 12)):
        window = deficit[(start + np.arange(12)) % len(deficit)]
        assert lasted == 0 or can_last(window[:lasted], stores)
        assert not best or lasted == 12 or not can_last(window[: lasted + 1], stores)
