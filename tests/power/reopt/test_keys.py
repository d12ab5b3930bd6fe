"""What is said of the keys of a scenario: those not honoured, those assumed, and bad ones."""

import pytest
from click.testing import CliRunner

from mgdsl.cli import main
from mgdsl.diagnostics import ModelError
from mgdsl.power.reopt import reopt_files
from tests.power.reopt.scenarios import converted, pv, scenario, solved
from tests.support.running import near


def named(remarks):
    return {each.message.split("`")[1] for each in remarks if each.severity == "warning"}


def test_each_key_that_is_not_honoured_is_named_in_a_warning_and_in_the_model(tmp_path):
    generator = {"min_turn_down_fraction": 0.3, "electric_efficiency_half_load": 0.2}
    document = scenario(
        Settings={"include_climate_in_objective": True},
        Site={"renewable_electricity_max_fraction": 0},
        ElectricTariff={"demand_lookback_percent": 0.5, "monthly_energy_rates": [0.1] * 12},
        ElectricUtility={"outage_durations": [4], "interconnection_limit_kw": 5},
        PV=[pv(), pv(federal_itc_pct=0.3)],
        Generator=generator | {"federal_itc_fraction": 0.1},
        ElectricStorage={"model_degradation": True, "soc_init_fraction": 0.1},
        CHP={},
        generator={"max_kw": 5},
    )
    files, remarks = converted(tmp_path, document)
    assert named(remarks) == {
        "Settings.include_climate_in_objective",
        "Site.renewable_electricity_max_fraction",
        "ElectricTariff.demand_lookback_percent",
        "ElectricTariff.blended_annual_energy_rate",
        "ElectricUtility.outage_durations",
        "ElectricUtility.interconnection_limit_kw",
        "PV[2].federal_itc_pct",
        "Generator.min_turn_down_fraction",
        "Generator.electric_efficiency_half_load",
        "Generator.federal_itc_fraction",
        "ElectricStorage.model_degradation",
        "ElectricStorage.soc_init_fraction",
        "CHP",
        "generator",
    }
    top = files["model.mgp"].split('use "study"')[0]
    assert [key for key in named(remarks) if f"`{key}`" not in top] == []
    assert "did you mean `federal_itc_fraction`?" in " ".join(each.message for each in remarks)


def test_keys_that_cannot_change_the_answer_are_passed_over(tmp_path):
    inputs = scenario(
        Settings={"include_climate_in_objective": False, "solver_name": "HiGHS"},
        ElectricTariff={"coincident_peak_load_active_time_steps": [[]], "urdb_label": ""},
        Financial={"value_of_lost_load_per_kwh": 100, "owner_tax_rate_fraction": 0.9},
        PV=pv(tilt=20, state_ibi_fraction=0, existing_kw=None),
        Wind={"max_kw": 0, "production_incentive_max_kw": 5},
    )
    _, remarks = converted(tmp_path, {"inputs": inputs, "outputs": {}})
    assert remarks == []


def test_the_defaults_that_change_the_cost_are_listed(tmp_path):
    array = pv(existing_kw=5)
    del array["installed_cost_per_kw"]
    files, remarks = converted(tmp_path, scenario(PV=array))
    listed = ["PV: installed_cost_per_kw=1790", "ElectricLoad: loads_kw_is_net=true"]
    assert [each.message.split(" for ")[1] for each in remarks] == listed
    assert all(f"# - {each}\n" in files["model.mgp"] for each in listed)


def test_text_from_the_scenario_stays_text(tmp_path):
    odd = 'Süd µ² 隘"\nload_p = 5 kW\u2028\ud800{{ 1 }}'
    document = scenario(PV=pv(0, existing_kw=1, name=odd), Site={odd: 1})
    assert solved(tmp_path, document).objective == near(87_600)


def test_steps_shorter_than_an_hour_are_averaged(tmp_path):
    document = scenario(
        Settings={"time_steps_per_hour": 2},
        ElectricLoad={"loads_kw": [50, 150] * 8760, "critical_load_fraction": 0},
        ElectricUtility={"outage_start_time_step": 4, "outage_end_time_step": 5},
    )
    files, remarks = converted(tmp_path, document)
    assert named(remarks) == {"Settings.time_steps_per_hour"}
    assert "load_p = 100 kW" in files["model.mgp"] and "for s in 2..3}" in files["model.mgp"]


def test_a_leap_year_lacks_29_february(tmp_path):
    files, remarks = converted(tmp_path, scenario(ElectricLoad={"year": 2020}))
    # 28 February 2020 was a Friday, and 1 March a Sunday.
    assert "\n59,2,5\n60,3,7\n" in files["data/days.csv"]
    assert named(remarks) == {"ElectricLoad.year"}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"ElectricLoad": {"loads_kw": None, "doe_reference_name": "Hospital"}}, "kw` is missing"),
        ({"ElectricLoad": {"loads_kw": [1] * 8784}}, "has 8,784 values, but must have 8,760"),
        ({"ElectricLoad": {"loads_kw": [1] * 8759 + [None]}}, "has null as its value 8,760"),
        ({"ElectricLoad": {"loads_kw": [1] * 8759 + [-2]}}, "a load of -2 kW in hour 8,760"),
        ({"ElectricLoad": {"loads_kw": [0] * 8760}}, "nothing to plan for"),
        ({"PV": {}}, "`PV.production_factor_series` is missing"),
        ({"Wind": {"production_factor_series": [35] * 8760}}, "reaches 35"),
        ({"PV": pv(min_kw=5, max_kw=2)}, "`PV.min_kw` is 5, but `max_kw` is 2"),
        ({"PV": pv(macrs_option_years=6)}, "must be one of 0, 5, 7"),
        ({"PV": pv(can_curtail="no")}, "must be true or false"),
        ({"PV": pv(installed_cost_per_kw=float("nan"))}, "is NaN, but must be a number"),
        ({"Generator": [1]}, "`Generator` has \\[1\\] where keys"),
        ({"Financial": {"offtaker_tax_rate_fraction": 26}}, "from 0 to 0.99"),
        ({"Financial": {"analysis_years": 2.5}}, "must be a whole number"),
        ({"ElectricTariff": {"urdb_label": "5ed6"}}, "does not download"),
        ({"ElectricTariff": {"urdb_response": {"mincharge": 9}}}, "response`, `mincharge` states"),
        ({"ElectricTariff": {"blended_annual_energy_rate": None}}, "no price of energy"),
        ({"ElectricUtility": {"outage_end_time_step": 5}}, "counts from 1"),
    ],
)
def test_a_scenario_that_gives_no_study_is_refused(tmp_path, sections, message):
    with pytest.raises(ModelError, match=message):
        converted(tmp_path, scenario(**sections))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"ElectricLoad": {\n"year": }', ":2:9: this is not JSON"),
        ('{"Scenario": {"Site": {}}}', "no REopt scenario"),
        ('{"ElectricLoad": {"year": 1, "year": 2}}', "two different values"),
        ('{"loads_kw": 0,\n"ElectricLoad": {\n "loads_kw": 5}}', ":3:2: `ElectricLoad.loads_kw`"),
    ],
)
def test_an_error_is_located(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(ModelError, match=message):
        reopt_files(tmp_path / "bad.json")


def test_the_command_writes_the_study_and_prints_the_warnings(tmp_path):
    files, _ = converted(tmp_path, scenario(Site={"altitude": 5}))
    words = ["new", str(tmp_path / "study"), "--reopt", str(tmp_path / "scenario.json")]
    done = CliRunner().invoke(main, words)
    assert done.exit_code == 0 and "warning: `Site.altitude` is not honoured" in done.output
    assert {name: (tmp_path / "study" / name).read_text("utf-8") for name in files} == files
