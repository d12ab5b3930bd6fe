"""`verify --survival` and `--ac` on a study, against hand calculations and the compiled model.

The site is that of tests/support/studies.py: 100 kW, all of it critical, and a year of one day.
"""

import numpy as np
import pytest

from mgdsl import ModelError, load
from mgdsl.power.checks.study import survival
from mgdsl.power.checks.study.dispatch import outage_dispatch
from mgdsl.power.checks.study.islands import Feeder
from mgdsl.power.checks.study.load_growth import largest_load
from mgdsl.power.checks.study.real_year import RealYear, own_year
from mgdsl.power.study.view import Study
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from tests.power.checking import run, verified, write_year
from tests.support.studies import (
    BASE,
    THREE_BUSES,
    TWO_BUSES,
    battery,
    generator,
    solar,
)

RIDING = "days_follow = 1; critical = buses; outage_duration = 4 h"
PEAK = "load_shape[m in meters, d in days, h in hours] = 2 if h == 18 else 1"
LOSSY = f"{TWO_BUSES}; loss_margin = 3 %"
ENGINE = Engine("highs", Clock(None))
G, B = generator("sites = {1}"), battery("sites = {1}")


def model(folder, *parts, use="ride_through"):
    base = [f'use "{use}"', BASE, RIDING if use == "ride_through" else ""]
    for name, lines in (("base", base), ("model", ['use "base.mgp"', *parts])):
        (folder / f"{name}.mgp").write_text("\n".join(lines).replace(";", "\n"))
    return folder / "model.mgp"


def checked(folder, plan, *parts, flags=("--survival", 4), **options):
    return verified(model(folder, *parts, **options), plan.replace(";", "\n"), *flags)[1]


def share(folder, plan, *parts, **options):
    """The number of starts, of the 24, that the worst island rides through."""
    return round(24 * checked(folder, plan, *parts, **options)["survival"]["share"], 6)


def ac(folder, plan, *parts, **options):
    return checked(folder, plan, *parts, flags=["--ac"], **options)["ac"]


def broken(check):
    """The largest value and the limit of each kind of limit that is broken."""
    limits = sorted(
        (each for flow in check["islands"] for each in flow["broken"]),
        key=lambda each: each["value"] or 0,
    )
    assert check["passed"] == (not limits)
    return {each["kind"]: (each["value"], each["limit"]) for each in limits}


def sent(kw, ohms):
    """What a source at 10 kV gives for a load behind a resistance: P = kw + ohms P^2 / V^2."""
    k = ohms / 1e5
    return (1 - np.sqrt(1 - 4 * k * kw)) / (2 * k)


def test_a_tight_plan_survives_every_start_and_a_smaller_one_does_not(tmp_path):
    """Four starts see the peak, and need 500 kWh and the margin."""
    parts, plan = (PEAK, B, "loss_margin = 3 %"), "new_kw[B, 1] = 206; new_kwh[B, 1] = {}"
    assert share(tmp_path, plan.format(515), *parts) == 24
    check = checked(tmp_path, plan.format(514.9), *parts)["survival"]
    assert check["share"] == pytest.approx(20 / 24) and check["curve"][2] == 1
    assert "batteries start full" in check["notes"][0]


def test_a_battery_starts_with_its_reserve_above_its_minimum(tmp_path):
    """(600 - 100) * 0.8 kWh last just four hours of 100 kW."""
    store = battery("discharge_efficiency = 0.8; min_charge = 10 %")
    plan = "new_kw[B, 1] = 200; new_kwh[B, 1] = 1000; reserve[B, 1] = 600"
    assert share(tmp_path, plan, PEAK, store) == 20


SLOW = "robust riding {; slow[t in outage_steps]: island_output[G, 1, t] <= 200 kW; }"
SMALL_TANK = "new_kw[G, 1] = 150; new_kw[B, 1] = 50; new_kwh[B, 1] = 50; reserve[B, 1] = 0"


@pytest.mark.parametrize(
    ("rule", "litres", "starts"), [(True, 128.125, 22), (False, 128.125, 22), (False, 128, 20)]
)
def test_a_generator_recharges_a_battery_before_a_peak(tmp_path, monkeypatch, rule, litres, starts):
    """The peak needs 50 kWh from an empty battery, which take 62.5 kWh and two hours to charge.

    So two of the four starts that see it can last, on 512.5 kWh of fuel.
    """
    if not rule:  # the linear program must find the same by itself
        monkeypatch.setattr(survival, "lasted_by_rule", lambda *_: np.zeros(24, dtype=int))
    store = battery("charge_efficiency = 0.8; discharge_efficiency = 1")
    assert share(tmp_path, SMALL_TANK, PEAK, store, generator(f"tank = {litres} L")) == starts


def test_the_sun_is_degraded_and_a_net_meter_hides_load(tmp_path):
    """The true load is 140 kW in the sun, and 200 kW of PV give half of that in their last year.

    The generator's 100 kW cover the rest. Its 280 kWh last if at least two hours are sunny.
    """
    pv = solar("existing_kw = {1: 40}; degradation = 50 %")
    parts = pv, 'horizon = 2 yr; net_of["load"] = {PV}', generator("tank = 70 L")
    assert share(tmp_path, "new_kw[G, 1] = 100; new_kw[PV, 1] = 160", *parts) == 5


def test_an_inverter_shares_its_kva_between_kw_and_kvar(tmp_path):
    """100 kW and 57.7 kvar lie at a corner of the polygon, and take 115.5 kVA."""
    plan, parts = "new_kw[B, 1] = {}; new_kwh[B, 1] = 400", (B, "load_q = 57.735 kvar")
    assert [share(tmp_path, plan.format(kw), *parts) for kw in (115.5, 115.4)] == [24, 0]


@pytest.mark.parametrize("forming_share", [0, 0.25])
def test_each_distinct_island_is_simulated_with_its_own_meter(tmp_path, forming_share):
    """Bus 3 peaks alone. It needs 100 kW that form the grid, if any are asked for."""
    feeder = f"""buses = 1..3; lines = {{(1, 2), (2, 3)}}; load_p = [0, 100, 400]
    critical_share = [1, 1, 0.5]; switches = lines; islands = 1..3; forming_share = {forming_share}
    meters = {{"a", "b"}}; meter[3] = "b"; load_shape["b", 1, 18] = 2; grid_forming = {{G}}"""
    plan = "new_kw[G, 2] = 400; new_kw[G, 3] = 40; new_kw[B, 3] = 160; new_kwh[B, 3] = 2000"
    check = checked(tmp_path, plan, feeder, generator(), battery())["survival"]
    assert check["exhaustive"] and len(check["scenarios"]) == 4
    shares = {tuple(each["buses"]): round(24 * each["share"]) for each in check["islands"]}
    assert shares == {(2,): 24, (2, 3): 24, (3,): 0 if forming_share else 20}


def test_survival_agrees_with_the_compiled_model(tmp_path):
    """Two tanks and two unlike batteries, with kvar. The model must fail at just those starts."""
    shape = np.random.default_rng(0).uniform(0.4, 1.8, 24).round(2).tolist()
    parts = [f'load_shape["load", 1] = {shape}', "load_q = 60 kvar", solar(), battery(name="C")]
    parts += [battery("charge_efficiency = 0.8"), generator("tank = 60 L")]
    parts += [generator("tank = 30 L", name="H")]
    plan = """new_kw[G, 1] = 60; new_kw[H, 1] = 50; new_kw[PV, 1] = 60
    new_kw[B, 1] = 40; new_kwh[B, 1] = 200; reserve[B, 1] = 160
    new_kw[C, 1] = 50; new_kwh[C, 1] = 60; reserve[C, 1] = 30"""
    study = Study(checked(tmp_path, plan, *parts))
    year = RealYear(Feeder(study), own_year(study))
    lasts = survival.hours_lasted(ENGINE, year.feeder.whole(), year, 4) >= 4
    good, bad = ((1 + np.flatnonzero(each)).tolist() for each in (lasts, ~lasts))
    assert good and bad
    for starts in [good, *([each] for each in bad)]:
        stated = load(tmp_path / "model.mgp", [f"outage_starts = {set(starts)}"])
        assert stated.verify(tmp_path / "plan.txt").robust == (starts is good)


def test_a_study_without_outages_is_one_island_with_what_the_dispatch_left(tmp_path):
    """The battery fills in the cheap hour 0 and empties in the dear hour 10."""
    prices = "buy_price[1, 0] = 0; buy_price[1, 10] = 1 $/kWh"
    parts = (
        battery("charge_efficiency = 0.99; discharge_efficiency = 1"),
        prices,
        "critical = {1}; days_follow = 1; export_limit = 0",
    )
    plan = "new_kw[B, 1] = 200; new_kwh[B, 1] = 100"
    check = checked(tmp_path, plan, *parts, flags=("--survival", 1), use="study")["survival"]
    assert check["share"] == pytest.approx(10 / 24)


def test_typical_days_need_a_real_year(tmp_path):
    with pytest.raises(ModelError, match="needs a real year"):
        checked(tmp_path, "new_kw[G, 1] = 100", G, use="study")


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"load": [1] * 23 + [1.5]}, []),
        ({"load (MW)": [0.1] * 23 + [0.15]}, []),
        ({"load": [9], "east": [100] * 23 + [150]}, ["--column", "load=east"]),
    ],
)
def test_another_year_may_be_in_multiples_or_in_power(tmp_path, columns, flags):
    flags = ["--survival", 4, "--profiles", write_year(tmp_path, **columns), *flags]
    check = checked(tmp_path, "new_kw[G, 1] = 120", G, flags=flags)["survival"]
    assert (check["starts"], check["share"]) == (48, pytest.approx(40 / 48))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"load (kW)": [10], "PV": [0]}, "peaks at 10 kW, and the study's meter `load` at 100 kW"),
        ({"load": [1, -1], "PV": [0]}, "not be negative"),
        ({"load": [1], "PV": [80]}, "the output of one kW"),
    ],
)
def test_another_year_that_does_not_fit_is_refused(tmp_path, columns, words):
    flags = "--survival", 4, "--profiles", write_year(tmp_path, **columns)
    with pytest.raises(ModelError, match=words):
        checked(tmp_path, "new_kw[G, 1] = 100", G, solar(), flags=flags)


@pytest.mark.parametrize(
    ("change", "unread"),
    [
        (f"drop load_served; island_fed = {{1}}; {SLOW}", ["slow", "load_served", "island_fed"]),
        ("budget: capital_cost <= 5000 $; replace let upkeep_cost: $ = 0", []),
    ],
)
def test_changed_equations_are_named_and_not_passed(tmp_path, change, unread):
    ran = run(model(tmp_path, G, change), "new_kw[G, 1] = 100", "--ac", "--survival", 4)
    assert ("is INCOMPLETE" in ran.stdout) == ("NOT established" in ran.stdout) == bool(unread)
    assert ran.stdout.count(f"It cannot interpret `{'`, `'.join(unread)}`, and") == 2 * bool(unread)


@pytest.mark.parametrize(("ohms", "passes"), [(25, True), (40, False)])
def test_the_margin_is_the_headroom_for_losses(tmp_path, ohms, passes):
    check = ac(tmp_path, "new_kw[G, 1] = 103", LOSSY, G, f"resistance = {ohms} ohm")
    assert check["losses_kw"] == pytest.approx(sent(100, ohms) - 100, abs=0.01)
    over = {} if passes else {"active_power": pytest.approx((sent(100, ohms), 103), abs=0.01)}
    assert broken(check) == over


def test_losses_may_empty_a_tank_that_has_power_to_spare(tmp_path):
    parts = LOSSY, generator("sites = {1}; tank = 103 L"), "resistance = 40 ohm"
    limit = broken(ac(tmp_path, "new_kw[G, 1] = 200", *parts))["active_power"][1]
    assert limit == pytest.approx(103)


def test_reactive_losses_may_overload_an_inverter(tmp_path):
    """Across 30 ohm of reactance, the source gives Q = 30 (100^2 + Q^2) / 1e5 = 3.003 kvar."""
    check = ac(
        tmp_path, "new_kw[B, 1] = 100; new_kwh[B, 1] = 900", TWO_BUSES, B, "reactance = 30 ohm"
    )
    assert broken(check) == {"apparent_power": pytest.approx((100.046, 100), abs=0.002)}


def test_an_island_dispatch_keeps_off_a_weak_line(tmp_path):
    """The battery's energy is the cheaper, but only 30 kVA of it can reach the load."""
    parts = TWO_BUSES, B, generator("sites = {2}"), "rating = 30 kVA; checked_hours = {}"
    plan = "new_kw[G, 2] = 100; new_kw[B, 1] = 100; new_kwh[B, 1] = 900; reserve[B, 1] = 900"
    flows = ac(tmp_path, plan, *parts)["islands"]
    assert [each["loading"] for each in flows if each["step"]] == [pytest.approx(0.9, abs=1e-3)]
    assert flows[0]["step"] is None and flows[0]["loading"] > 3


def test_the_grid_holds_its_voltage_and_inverters_help(tmp_path):
    """Linearly, 100 kW across 48 ohm leave 0.9508 pu, but in truth 0.5 + sqrt(0.25 - 0.048)."""
    parts = TWO_BUSES, battery("sites = {2}"), "resistance = 48 ohm"
    check = ac(tmp_path, "new_kw[B, 2] = 0", *parts, use="study")
    assert broken(check) == {"voltage": pytest.approx((0.5 + 0.202**0.5, 0.95))}
    assert check["exhaustive"] and len(check["scenarios"]) == 24
    helped = ac(tmp_path, "new_kw[B, 2] = 20", *parts, "reactance = 20 ohm", use="study")
    assert helped["passed"] and helped["islands"][0]["sources"][1]["kvar"] == pytest.approx(20)


def test_losses_count_towards_the_rating_of_a_line(tmp_path):
    parts = TWO_BUSES, G, "resistance = 20 ohm; rating = 101 kVA"
    check = ac(tmp_path, "new_kw[G, 1] = 0", *parts, use="study")
    assert broken(check) == {"loading": pytest.approx((sent(100, 20), 101), abs=0.01)}


def test_a_scheduled_outage_is_run_as_an_island(tmp_path):
    parts = G, "critical = {1}; scheduled_outage = {(1, 3)}"
    check = ac(tmp_path, "new_kw[G, 1] = 101", *parts, use="study")
    assert check["passed"] and len(check["scenarios"]) == 24
    assert check["islands"][-1]["sources"][0]["kw"] == pytest.approx(100)


def test_the_dispatch_uses_the_sun_then_the_battery_then_fuel(tmp_path):
    """From 12:00, two sunny hours charge 2 * 30 kWh, of which the dark ones then draw all."""
    sizes = [
        generator("existing_kw = {3: 100}; most_kw = 0; tank = 100 L"),
        battery("existing_kw = {3: 30}; existing_kwh = {3: 60}; most_kw = 0; most_kwh = 0"),
        solar("existing_kw = {3: 150}; most_kw = 0"),
    ]
    study = Study(checked(tmp_path, "reserve[B, 3] = 0", THREE_BUSES, *sizes, flags=[]))
    (dispatch,) = outage_dispatch(ENGINE, study, study.lines, 13)
    kw = {
        each.site[0]: row.real
        for each, row in zip(dispatch.island.plants, dispatch.power, strict=True)
    }
    wanted = {"PV": [130, 130, 0, 0], "B": [-30, -30, 30, 30], "G": [0, 0, 70, 70]}
    assert dispatch.met and kw == {der: pytest.approx(each) for der, each in wanted.items()}
    # The dark hours have 130 kW at most, and the generator can help to charge for them.
    assert largest_load(ENGINE, dispatch) == pytest.approx(1.3)
