"""The report says nothing of a variant that holds only for the library."""

import json
import re
from pathlib import Path

import pytest

from mgdsl.api.result import Result
from mgdsl.report.checks import survival_section
from mgdsl.report.page.values import values
from tests.library.feeders import BATTERY, GENERATOR, SOLAR, solve, write
from tests.power.checking import verified, write_year
from tests.power.variants import OWN_SOURCE, SECOND_BLOCK, against_failure, limited
from tests.report.test_page import assumed, page_words

STORED = Path(__file__).parents[1] / "released" / "format1"
ALL_THREE = "build = {(DG, 1), (DG, 4), (PV, 2), (BS, 3)}"
NOTES = {
    "weather": "counts on PV at 100 %",
    "charge": "Storage (BS) never runs empty",
    "fuel": "Generators (DG) never run out of fuel",
    "failure": "no DER fails",
    "substation": "The substation never fails",
    "flow": "may each reach a line's rating",
    "dispatch": "Dispatch knows each day in advance",
}


def checked(folder, variant, *flags):
    model = write(folder, "islanding", GENERATOR, SOLAR, BATTERY, variant)
    return verified(model, ALL_THREE, *flags, given="grid_supply = 10 kW")[1]


@pytest.mark.parametrize(
    ("variant", "lost"),
    [
        ("", set()),
        ("few: count[DG] <= 2\nreplace minimize annual_cost: investment + 2 * operation", set()),
        (against_failure(limited("renewables", 0.5)), {"weather", "failure"}),
        (against_failure(limited("storage", 0)), {"charge", "failure"}),
        (against_failure("lost: p_grid <= 10 kW * (1 - down)"), {"substation", "failure"}),
        ("robust adequacy {\n tank: 4 h * p_der[DG, 1] <= 100 kWh\n}", {"fuel", "failure"}),
        ("robust adequacy {\n own: p_line[1, 2] + q_line[1, 2] <= 1 MW\n}", {"flow"}),
        ("own[d in days, h in hours]: bought[d, h] <= 500 kW", {"dispatch"}),
        (SECOND_BLOCK, set(NOTES)),
    ],
)
def test_a_note_goes_where_the_model_changes_its_equations(tmp_path, variant, lost):
    text = assumed(checked(tmp_path, variant))
    assert {topic for topic, words in NOTES.items() if words not in text} == lost
    assert ("are left out" in text) == bool(lost)
    assert ("`down`" in text) == ("down" in variant)


def test_a_name_of_a_library_file_that_is_not_used_means_nothing(tmp_path):
    own = "param outage_duration = 2 h\nparam grid_supply = 1 MW"
    text = page_words(solve(tmp_path, "", GENERATOR, own).to_dict())
    assert "An island is tested for one instant" in text
    assert "The substation never fails" not in text


def test_the_page_lists_the_departures(tmp_path):
    text = page_words(
        checked(tmp_path, against_failure(limited("storage", 0)) + "drop one_per_bus")
    )
    assert "p_der_cut added what a source can give down model.mgp:" in text
    assert "one_per_bus dropped the plan" in text


def test_an_island_is_not_called_short_of_a_source_that_the_report_does_not_know(tmp_path):
    """One generator and the 50 kW truck serve the 150 kW."""
    result = solve(tmp_path, "", GENERATOR, OWN_SOURCE)
    text = page_words(result.to_dict())
    assert result.objective == pytest.approx(1000)
    assert "50 short" not in text
    assert "This table takes no account of `p_balance`" in text


def test_grown_load_is_the_islands_load(tmp_path):
    model = write(tmp_path, "growth", GENERATOR)
    given = "critical = 2; max_growth = 50 %; growth_budget = 1"
    assert "100 kW, 50 short" in page_words(verified(model, "build = {(DG, 2)}", given=given)[1])


def test_costs_of_the_models_own_are_pointed_out(tmp_path):
    text = page_words(checked(tmp_path, "replace let operation: $ = 5 $"))
    assert "The model changes `operation`" in text
    assert "Operation is costed for" not in text


def test_a_result_of_the_first_release_claims_only_what_it_shows():
    stored = json.loads((STORED / "checked.json").read_text())
    text = page_words(stored)
    assert "does not record whether its model changes the library" in text
    assert "holds only if the model uses the library's equations unchanged" in text
    assert "no DER fails" not in text
    stored["survival"] |= {"exhaustive": True, "scenarios": ["no line open; stalls[DG, 1] = 1"]}
    verdict, _, scope = survival_section(stored).blocks[:3]
    assert (verdict.tone, "NOT established" in verdict.words) == ("warn", True)
    assert "took no account of the uncertain variable `stalls`" in verdict.words
    assert "every scenario" not in scope.words


def test_the_first_releases_survival_did_not_follow_outage_shape(tmp_path):
    model, year = write(tmp_path, "outage", GENERATOR), write_year(tmp_path, load=[1])
    given = "outage_duration = 1 h; outage_shape = 0.5"
    _, old = verified(model, "build = {(DG, 2)}", "--survival", 1, "--profiles", year, given=given)
    del old["departures"], old["survival"]["uninterpreted"], old["survival"]["vertices"]
    assert "took no account of the model's `outage_shape`" in page_words(old)


@pytest.mark.parametrize(
    "hours", [[23, 0, 1], ["9:00", "10:00", "11:00"], ["12 AM", "1 AM", "2 AM"]]
)
def test_a_sparse_table_keeps_the_order_of_its_set(load_text, hours):
    """The first day lacks the first hour, so the table mentions that hour last."""
    members = ", ".join(map(json.dumps, hours))
    document = load_text(
        f"set days = {{2, 1}}\nset hours = {{{members}}}\n"
        "var x[d in days, h in hours if d == 1 or h != first(hours)] in 1..1\n"
    ).solve()
    document = document.to_dict()
    found = Result(document).values
    assert (found["hours"].values.tolist(), found["days"].values.tolist()) == (hours, [2, 1])
    assert found["x"].isnull().values.tolist() == [[True, False, False], [False] * 3]
    assert values(document).blocks[0].blocks[0].headers[1:] == [f">{each}" for each in hours]


def test_a_long_series_is_drawn_in_the_order_of_its_set(load_text):
    """Step 300 comes first, so the line never runs back to the left."""
    text = "set steps = {300, 0..299}\nvar x[s in steps] in s..s\n"
    chart = values(load_text(text).solve().to_dict()).blocks[0].blocks[0].blocks[1].svg
    line = max(re.findall(r' d="([^"]*)"', chart), key=len)
    across = list(map(float, re.findall(r"-?[\d.]+", line)))[::2]
    assert len(across) == 301
    assert across == sorted(across)


def test_the_dispatch_is_drawn_in_the_order_of_the_hours(tmp_path):
    given = 'hours = {"11 PM", "12 AM", "1 AM", "2 AM"}; weight = 1'
    text = page_words(solve(tmp_path, "", GENERATOR, given=given).to_dict())
    assert re.search(r"11 PM 12 AM 1 AM 2 AM kW hour", text)
