"""Survival and the AC check follow a variant's own equations, or name what they cannot follow.

Unless a test says otherwise, the only critical load is 100 kW at bus 2, and the feeder is whole.
"""

import json
import shutil
from pathlib import Path

import pytest

import mgdsl
from mgdsl.files import shipped
from tests.library.feeders import BATTERY, GENERATOR, SOLAR, write
from tests.power.checking import run, verified, write_year
from tests.power.variants import OWN_SOURCE, SECOND_BLOCK, against_failure, limited

STANDBY = Path(__file__).parent / "cases" / "standby"
ONE_DG, TWO_DG = "build = {(DG, 2)}", "build = {(DG, 1), (DG, 2)}"


def flags_for(model, hours=1, **columns):
    year = write_year(model.parent, **(columns or {"load": [1], "pv": [1]}))
    return "--exhaustive", "--survival", hours, "--profiles", year


def survival(model, plan, hours=1, given="", **columns):
    flags = flags_for(model, hours, **columns)
    return verified(model, plan, *flags, given=f"critical = 2; {given}")[1]["survival"]


def unread(check):
    return {each["name"]: each["uncertain"] for each in check["uninterpreted"]}


def test_a_generator_that_fails_to_start(tmp_path):
    """One generator of 100 kW cannot carry 120 kW, and two can."""
    model = shutil.copytree(STANDBY, tmp_path / "case") / "tiny.mgp"
    flags = *flags_for(model, 4, load=[1]), "--out", tmp_path / "out"
    shown = run(model, "", "--plan", model.with_name("two.csv"), *flags).stdout
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in (shown, page):
        assert "rides through 0.0 % of 48 start hours" in text
        assert "DG at 1 is out" in text
    assert "100 kW, 20 short" in page
    assert "no DER fails" not in page
    three = verified(model, "build = {(DG, 1), (DG, 2), (DG, 3)}", *flags_for(model, 4, load=[1]))
    assert (three[0], three[1]["survival"]["share"], unread(three[1]["survival"])) == (0, 1, {})


@pytest.mark.parametrize(
    "variant",
    [
        against_failure(limited("generators", 0.6)),
        # The variable is added to the library's own uncertainty set, and is private.
        "uncertainty formation {\n var _down: binary\n}\nrobust adequacy {\n"
        "cut[(d, j) in candidates]: 2 * p_der[d, j] + 80 kW * _down <= 200 kW\n}",
        against_failure(
            "replace p_limit[(d, j) in candidates]:"
            " 0 <= p_der[d, j] <= power[d] * build[d, j] * (1 - 0.4 * down)"
        ),
        against_failure("replace let credit[ders] = 1 - 0.4 * down"),
        "robust adequacy {\n cut[(d, j) in candidates]: p_der[d, j] <= 60 kW\n}",
        "robust adequacy {\n replace var p_der[candidates]: kW in 0..60 kW\n}",
    ],
)
def test_a_generator_derated_to_60_kw_in_any_words(tmp_path, variant):
    found = survival(write(tmp_path, "", GENERATOR, variant), ONE_DG, load=[0.5, 0.6, 0.7, 1])
    assert (found["share"], unread(found), found["exhaustive"]) == (0.5, {}, True)


def test_a_battery_that_fails_forms_no_grid_for_the_solar(tmp_path):
    model = write(tmp_path, "", SOLAR, BATTERY, against_failure(limited("storage", 0)))
    found = survival(model, "build = {(PV, 1), (BS, 2)}")
    states = [(each["share"], each["grid_forming"]) for each in found["islands"]]
    assert (states, unread(found)) == ([(0, False), (1, True)], {})


def test_a_battery_that_may_not_charge(tmp_path):
    """Its 200 kWh carry two dark hours. Were it recharged in between, it would never run out."""
    rule = "robust adequacy {\n one_way[(d, j) in candidates]: p_der[d, j] >= 0\n}"
    plan, columns = "build = {(PV, 1), (BS, 2)}", {"load": [1], "pv": [0, 1]}
    assert survival(write(tmp_path, "", SOLAR, BATTERY), plan, 8, **columns)["share"] == 1
    found = survival(write(tmp_path, "", SOLAR, BATTERY, rule), plan, 8, **columns)
    assert (found["curve"][3:6], unread(found)) == ([1, 0.5, 0], {})


def test_solar_that_fails_is_followed_but_a_derating_is_named(tmp_path):
    """The generator alone is short of 150 kW. A derating could be a cap or a share of the sun."""
    plan, columns = "build = {(PV, 1), (DG, 2)}", {"load": [1.5], "pv": [1]}
    model = write(tmp_path, "", SOLAR, GENERATOR, against_failure(limited("renewables", 0)))
    found = survival(model, plan, **columns)
    assert (found["share"], unread(found)) == (0, {})
    model = write(tmp_path, "", SOLAR, GENERATOR, against_failure(limited("renewables", 0.5)))
    assert unread(survival(model, plan, **columns)) == {"p_der_cut": ["down"]}


@pytest.mark.parametrize(
    ("library", "statement"),
    [
        ("", "replace let p_draw[j in buses]: kW = need_p[j] + (25 kW * down if j == 3 else 0)"),
        ("", "replace let need_p[j in buses]: kW = 100 kW + 25 kW * down if j == 2 else 0"),
        ("loads", "replace let load_factor[buses] = 1 + 0.25 * down"),
        ("loads", "replace let load_factor[buses] = 1.25"),
    ],
)
def test_extra_load_counts(tmp_path, library, statement):
    """100 kW carry 125 kW at a shape of 0.8, and not at 0.9."""
    model = write(tmp_path, library, GENERATOR, against_failure(statement))
    found = survival(model, ONE_DG, load=[0.8, 0.9])
    assert (found["share"], found["islands"][0]["load_kw"], unread(found)) == (0.5, 125, {})


def test_a_substation_that_fails(tmp_path):
    variant = against_failure("lost: p_grid <= grid_supply * (1 - down)")
    model = write(tmp_path, "islanding", GENERATOR, variant)
    found = survival(model, "build = {}", given="grid_supply = 1 MW")
    assert ([each["share"] for each in found["islands"]], unread(found)) == ([0, 1], {})


def test_under_outage_a_limit_is_exact_only_if_every_step_has_it(tmp_path):
    given, columns = "outage_duration = 2 h", {"load": [0.5, 1]}
    in_steps = against_failure(limited("generators", 0.6, "step_p_der", steps=True))
    found = survival(write(tmp_path, "outage", GENERATOR, in_steps), ONE_DG, 1, given, **columns)
    assert (found["share"], unread(found)) == (0.5, {})
    at_first = against_failure(limited("generators", 0.6))
    found = survival(write(tmp_path, "outage", GENERATOR, at_first), ONE_DG, 1, given, **columns)
    assert unread(found) == {"p_der_cut": ["down"]}


def test_a_tank_in_an_outage_of_one_step_is_not_taken_for_a_limit_on_power(tmp_path):
    tank = """robust adequacy {
        tank[(g, j) in candidates]: step * sum(step_p_der[g, j, t] for t in outage_steps) <= 90 kWh
    }"""
    model = write(tmp_path, "outage", GENERATOR, tank)
    assert unread(survival(model, ONE_DG, 2, "outage_duration = 1 h", load=[0.5, 1])) == {
        "tank": []
    }


@pytest.mark.parametrize(
    ("variant", "name", "uncertain"),
    [
        (SECOND_BLOCK, "reserve", ["down"]),
        (against_failure("spare: count[DG] - down >= 1"), "spare", ["down"]),
        (
            against_failure("own: p_der[DG, 1] + p_der[DG, 2] <= 200 kW * (1 - down)"),
            "own",
            ["down"],
        ),
        (against_failure("own: p_line[1, 2] <= 1 MW * (1 - down)"), "own", ["down"]),
        ("robust adequacy {\n least: p_der[DG, 2] >= 30 kW\n}", "least", []),
        (
            "robust adequacy {\n var truck: kW in 0..50 kW\n"
            "replace let p_draw[j in buses]: kW = need_p[j] - (truck if j == 2 else 0)\n}",
            "p_draw",
            [],
        ),
        (OWN_SOURCE, "p_balance", []),
        ("replace param efficiency[storage]: % = 90", "efficiency", []),
        ("drop p_limit", "p_limit", []),
        (
            "robust adequacy {\n replace p_limit[(d, j) in candidates]: p_der[d, j] <= power[d]\n}",
            "p_limit",
            [],
        ),
    ],
)
def test_what_survival_cannot_interpret_is_named(tmp_path, variant, name, uncertain):
    model, out = write(tmp_path, "", GENERATOR, variant), tmp_path / "out"
    shown = run(model, TWO_DG, *flags_for(model), "--out", out, given="critical = 2").stdout
    found = json.loads((out / "result.json").read_text())["survival"]
    assert (unread(found), found["exhaustive"]) == ({name: uncertain}, False)
    for text in (shown, (out / "report.html").read_text(encoding="utf-8")):
        assert "NOT established" in text
        assert all(f"`{each}`" in text for each in (name, *uncertain))
        assert "It covers" not in text


@pytest.mark.parametrize(
    "variant",
    [
        "few: count[DG] <= 2\ndrop one_per_bus",
        "uncertainty formation {\n var storm: binary\n calm: closed[2, 3] >= 1 - storm\n}",
        "robust adequacy {\n var dropped in 0..1\n little: dropped <= 0.5\n"
        "replace let shed_share[buses] = dropped\n}",
    ],
)
def test_a_change_that_leaves_the_islands_as_they_are_needs_no_caveat(tmp_path, variant):
    found = survival(write(tmp_path, "loads", GENERATOR, variant), ONE_DG, load=[1, 1.1])
    assert (found["share"], unread(found)) == (0.5, {})


def test_the_library_and_a_copy_of_it_are_no_departure(tmp_path):
    shutil.copy(shipped("models") / "outage.mgp", tmp_path / "copy.mgp")
    data = "outage_duration = 1 h; shed_price = 1 $/kW; max_growth = 0; growth_budget = 0"
    for uses in ("outage growth reconfiguration", "copy.mgp growth faults"):
        _, document = verified(write(tmp_path, uses, GENERATOR), ONE_DG, given=data)
        assert document["departures"] == []


def test_the_vertices_of_a_continuous_set_are_not_called_every_scenario(tmp_path):
    model = write(tmp_path, "growth", GENERATOR)
    given = "critical = 2; max_growth = 50 %; growth_budget = 1"
    shown = run(model, TWO_DG, *flags_for(model), given=given).stdout
    assert "2 vertices, but not the scenarios between them" in shown


class TestTheAcCheck:
    # A load of 100 kW at bus 2 loses 2.63 kW when it is fed from bus 1, or from bus 3.
    GIVEN = "critical = 2; reactance = 0; base_voltage = 2 kV"
    PLAN = "build = {(DG, 1), (DG, 3)}"

    @pytest.fixture(autouse=True)
    def _pandapower(self):
        pytest.importorskip("pandapower")

    def check(self, model, plan=PLAN, given=""):
        return verified(model, plan, "--ac", "--exhaustive", given=f"{self.GIVEN}; {given}")

    def test_a_unit_that_is_out_takes_no_losses(self, tmp_path):
        variant = against_failure("stalled: p_der[DG, 1] <= 100 kW * (1 - down)")
        code, document = self.check(write(tmp_path, "", GENERATOR, variant))
        sound, stalled = sorted(document["ac"]["islands"], key=lambda each: len(each["broken"]))
        (fault,) = stalled["broken"]
        assert (code, document["robust"], sound["broken"]) == (3, True, [])
        assert (fault["at"], fault["value"]) == (["DG", 3], pytest.approx(102.63, abs=0.01))
        assert [each["kw"] for each in stalled["sources"] if each["bus"] == 1] == [0]

    def test_a_unit_that_is_out_forms_no_grid(self, tmp_path):
        model = write(tmp_path, "", GENERATOR, SOLAR, against_failure(limited("generators", 0)))
        _, document = self.check(model, "build = {(DG, 1), (PV, 2)}")
        faults = [each["kind"] for island in document["ac"]["islands"] for each in island["broken"]]
        assert (document["robust"], faults) == (True, ["grid_forming"])

    def test_a_limit_in_the_steps_of_an_outage(self, tmp_path):
        variant = against_failure("stalled: step_p_der[DG, 1, 2] <= 100 kW * (1 - down)")
        model = write(tmp_path, "outage", GENERATOR, variant)
        _, document = self.check(model, given="outage_duration = 2 h")
        assert [each["step"] for each in document["ac"]["islands"] if each["broken"]] == [2]

    def test_a_pass_is_incomplete_where_a_part_is_not_interpreted(self, tmp_path):
        model = write(tmp_path, "", GENERATOR, SECOND_BLOCK)
        shown = run(model, self.PLAN, "--ac", "--exhaustive", given=self.GIVEN).stdout
        assert "AC check is INCOMPLETE" in shown
        assert "cannot interpret the uncertain variable `down` (in `reserve`)" in shown

    def test_a_source_of_its_own_is_refused_by_name(self, tmp_path):
        model = write(tmp_path, "", GENERATOR, OWN_SOURCE)
        with pytest.raises(mgdsl.ModelError, match="cannot interpret `p_balance`"):
            self.check(model, "build = {(DG, 1)}", "power = 60 kW")
