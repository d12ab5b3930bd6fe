"""What the terminal, the page and the checks say of years, risk measures and indexed blocks."""

import re

import pytest

import mgdsl
from mgdsl.power.microgrid import Microgrid
from mgdsl.report.breakdown import cost_parts
from mgdsl.report.page.render import page_html, sections_of
from mgdsl.report.summary import as_text
from tests.library.feeders import BATTERY, GENERATOR, solve, write
from tests.power.checking import run, verified, write_year
from tests.support.running import ROOT

# The load of 150, 225 and 337.5 kW needs 2, 3 and 4 units. Each costs 1000 $ a year.
GROWING = "years = 2030..2032; growth_rate = 50 %; discount_rate = 25 %;"
# The shedding costs 600 $ with probability 0.1, and 200 $ with probability 0.5.
ODDS = "grid_supply = 1 MW; shed_price = 4 $/kW; failure_probability = [0.1, 0.2, 0.3]"
TWO_PLANNED = "standing = {(2030..2032, DG, 2), (2031..2032, DG, 4)}"


def shown(document):
    """Returns the words of the terminal and of the page, each with single spaces."""
    page = re.sub(r"<[^>]*>", " ", page_html(document, sections_of(document)))
    return [" ".join(each.split()) for each in (as_text(document), page)]


def amounts(document):
    return [{each.name: round(each.value, 4) for each in group} for group in cost_parts(document)]


def test_the_schedule_by_year(tmp_path):
    order = "early: standing[2030, DG, 2] == 1\nlate: standing[2031, DG, 1] == 0"
    given = GROWING + "existing_at[DG] = {3}; weight = 100; fuel = 0.01 $/kWh; tariff = 1 $/kWh;"
    given += "sell_ratio = 0"
    document = solve(tmp_path, "expansion", GENERATOR, order, given=given).to_dict()
    terminal, page = shown(document)
    for words in terminal, page:  # the fuel for 400 h costs 4 $ for each kW of load
        assert "2030 100.0 % DG at 2 1,000 $ 600 $ 1,600 $" in words
        assert "2031 150.0 % DG at 4 2,000 $ 900 $ 2,320 $" in words
        assert "2032 225.0 % DG at 1 3,000 $ 1,350 $ 2,784 $ All 6,704 $" in words
    assert "describe 2032 alone" in page and "DG 4 400 3,000 1,350 135" in page
    assert "DG 2031" in page and "any in 2032" in page
    assert amounts(document) == [{"investment": 4520, "operation": 2184}, {}]


def test_an_island_has_the_load_and_the_units_of_its_year(tmp_path):
    """One unit serves the 90 kW of the first year, and two serve 135 kW but not 202.5 kW."""
    model, year = write(tmp_path, "expansion", GENERATOR), write_year(tmp_path, load=[1])
    given = GROWING + "load_p = [0, 60, 0, 30]"
    flags = "--ac", "--survival", 2, "--profiles", year
    code, document = verified(model, TWO_PLANNED, *flags, given=given)
    assert code == 3 and document["survival"]["uninterpreted"] == []
    lasting = {(i["load_kw"], len(i["units"]), i["share"]) for i in document["survival"]["islands"]}
    assert lasting == {(90, 1, 1), (135, 2, 1), (202.5, 2, 0)}
    assert sorted(len(each["sources"]) for each in document["ac"]["islands"]) == [1, 2, 2]


def test_the_year_that_no_plan_can_meet_has_its_own_load(tmp_path):
    model = write(tmp_path, "expansion", GENERATOR)
    document = mgdsl.load(model, [*GROWING.split(";")[:3], "limit = 3"]).solve().to_dict()
    (scenario,) = document["explanation"]["scenarios"]
    assert [each.need_p for each in Microgrid(document).islands(scenario)] == [337.5]
    assert "Built by year" not in shown(document)[1]


def test_only_the_mended_clash_of_two_library_files_is_a_departure(tmp_path):
    given = "years = 1; outage_duration = 1 h"
    result = solve(tmp_path, "expansion outage", BATTERY, "drop charge_kept", given=given)
    assert [each["name"] for each in result.to_dict()["departures"]] == ["charge_kept"]


def test_an_expectation_is_a_part_of_the_cost_and_the_worst_case_is_not(tmp_path):
    document = solve(tmp_path, "fragility", GENERATOR, given=ODDS).to_dict()
    free = {"investment": 0, "operation": 0, "hardening": 0}
    assert amounts(document)[0] == free | {"expected(shedding)": 160}
    assert document["departures"] == []
    assert all("expected(shedding) 160 $" in words for words in shown(document))


def test_weighted_measures_are_listed_beside_parts_that_add_up(tmp_path):
    """The worst fifth of the years is half at 600 $ and half at 200 $."""
    goal = (
        "replace minimize annual_cost: investment + (expected(shedding) + cvar(shedding, 0.8)) / 2"
    )
    parts, others = amounts(solve(tmp_path, "fragility", GENERATOR, goal, given=ODDS).to_dict())
    assert parts["the objective less the amounts above"] == sum(parts.values()) == 280
    assert (others["expected(shedding)"], others["cvar(shedding, 0.8)"]) == (160, 400)


@pytest.mark.parametrize("inside", ["", "replace param need_p[buses]: kW = y * 37.5 kW"])
def test_islands_in_an_indexed_block_are_not_interpreted(tmp_path, inside):
    """The second entry of the block draws 300 kW."""
    library = (ROOT / "models" / "adequacy.mgp").read_text("utf-8")
    block = library[library.index("robust adequacy") :].replace("adequacy", "yearly[y in 1..2]")
    block = block.replace("{", "{\n" + inside) if inside else block.replace("need_p", "y * need_p")
    parts = GENERATOR, "drop adequacy", block
    document = solve(tmp_path, "", *parts).to_dict()
    assert document["objective"] == pytest.approx(3000)
    terminal, page = shown(document)
    assert "islands need" not in terminal and "Critical load 0" not in page
    with pytest.raises(mgdsl.ModelError, match="`p_der` as the library declares it"):
        run(write(tmp_path, "", *parts), "build[DG, 1..3] = 1", "--ac")
