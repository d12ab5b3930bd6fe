import html
import re

import pytest

import mgdsl
from mgdsl.api.result import Result
from mgdsl.power.assumptions import assumptions_of
from mgdsl.power.economics import der_accounts, grid_accounts
from mgdsl.power.island_balance import balances
from mgdsl.power.microgrid import Microgrid
from mgdsl.report.folder import report_files
from mgdsl.report.page.answer import headline
from mgdsl.report.summary import as_text
from tests.report import hamlet


def words(page):
    bare = re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", page)
    return " ".join(html.unescape(bare).split())


def page_words(document):
    return words(report_files(document)["report.html"].decode())


def assumed(document):
    return " ".join(f"{a.title} {a.words}" for a in assumptions_of(Microgrid.of(document)))


def test_accounts_match_the_hand_calculation(document):
    grid = Microgrid.of(document)
    dg, pv = der_accounts(grid)
    assert (dg.units, dg.investment, dg.fuel, dg.energy) == pytest.approx((2, 2e4, 87_600, 438_000))
    assert (dg.average_cost, dg.capacity_factor) == pytest.approx((107_600 / 438_000, 0.125))
    assert (pv.investment, pv.energy, pv.capacity_factor) == pytest.approx((2000, 219_000, 0.25))
    assert [each.cost for each in grid_accounts(grid)] == pytest.approx([65_700, 0, 0])
    assert document["objective"] == pytest.approx(hamlet.COST)


def test_a_unit_that_exists_costs_no_investment(tmp_path):
    document = hamlet.solved(tmp_path, "existing_at[DG] = {5}\n")
    assert der_accounts(Microgrid.of(document))[0].investment == pytest.approx(10_000)
    assert "exists already" in page_words(document)


def test_weights_that_make_no_year_are_pointed_out(document, tmp_path):
    assert "is costed for" not in assumed(document)
    one_day = hamlet.solved(tmp_path, set=["weight=1"])
    assert "costed for 24 h" in assumed(one_day) and "costed for 24 h" in as_text(one_day)


def test_a_der_without_credit_gives_an_island_no_power(tmp_path):
    changes = ["limit[DG]=0", "credit[PV]=0", "load_q=0 kvar"]
    assert "Only DG gives it, and limit[DG] is 0." in as_text(hamlet.solved(tmp_path, set=changes))


def test_a_voltage_band_upside_down_is_an_error(tmp_path):
    with pytest.raises(mgdsl.ModelError, match="v_min must not be above v_max"):
        hamlet.solved(tmp_path, set=["v_min=95"])


def test_the_page_of_a_plan(document):
    text = page_words(document)
    assert "Optimal, and proved robust" in text
    assert "investment 22,000 $ 12.5 % operation 153,300 $ 87.5 % annual_cost 175,300 $" in text
    assert "DG 2 400 20,000 87,600 438 0.246 12.5 %" in text
    assert "<b>day, 365 days a year" in text


def test_a_customized_result_says_so_and_claims_nothing_of_the_model_file(document):
    assert "Python" not in as_text(document) + page_words(document)
    document["options"]["customized"] = True
    for text in (as_text(document), page_words(document)):
        assert text.count("in every scenario. The first stage was customized from Python") == 1
        assert "not for the model file alone" in text
        assert "may not add up to the objective" in text
    # The parts do add up here, but an added term may be 0 by chance.
    assert "87.5 %" not in page_words(document)
    assert "no plan of the customized model can do better" in page_words(document)


def test_the_parts_of_a_round_s_time_are_shown_where_they_are_known(document):
    plain = {"lower": 1.0, "upper": 2.0, "violation": 0.0, "seconds": 3.0}
    document["iterations"] = [plain]
    assert "Violation Seconds 1 1 2 0 3.00" in page_words(document)
    document["iterations"] = [plain | {"master_seconds": 0.5, "separation_seconds": 2.25}, plain]
    table = "Seconds Master problem (s) Separation (s) 1 1 2 0 3.00 0.50 2.25 2 1 2 0 3.00 - -"
    assert table in page_words(document)


def test_shares_are_given_only_for_parts_that_add_up(document):
    document["values"]["operation"]["value"] = [1000.0]
    assert "not claimed to add up" in page_words(document)


def test_assumptions_follow_the_model(document, tmp_path):
    assert "counts on PV at 100 %" in assumed(document)
    assert "one instant" in assumed(document)
    assert "Storage" not in assumed(document)
    assert "counts on" not in assumed(hamlet.solved(tmp_path, "credit[PV] = 0\n"))
    outage = assumed(hamlet.solved(tmp_path, 'use "outage"\noutage_duration = 12 h\n'))
    assert "no more than 12 h" in outage
    assert "DG has fuel for all of it" in outage
    assert "one instant" not in outage
    assert "counts on" not in outage


def test_an_island_with_no_source_sheds_its_load(tmp_path):
    faults = 'use "faults"\nshed_price = 1 $/kW\n'
    document = hamlet.solved(tmp_path, faults, ["limit[DG]=0"])
    found = balances(Microgrid.of(document), document["scenarios"][-1])
    assert sum(each.island.need_p for each in found) == 150
    assert sum(each.drawn_p for each in found) == pytest.approx(0, abs=1e-6)
    assert "Load served" in page_words(document)
    assert "up to 150 kW of it unserved" in assumed(document)


def test_a_closed_tie_joins_islands(document):
    document["data"]["ties"]["index"] = [["Жук", 5]]
    scenario = document["scenarios"][0]
    scenario["values"]["closed"] = {
        "unit": None,
        "dims": ["from_bus", "to_bus"],
        "index": [[hamlet.SCRIPT, hamlet.FORMULA], ["Жук", 5]],
        "value": [0, 1],
    }
    (whole,) = balances(Microgrid.of(document), scenario)
    assert (whole.island.need_p, whole.supply_p) == (150, 500)
    assert " tie " in page_words(document)


def test_a_plan_that_fails_its_check(tmp_path):
    (tmp_path / "plan.csv").write_text("ders,buses,build\nDG,5,1\n")
    text = page_words(mgdsl.load(hamlet.write(tmp_path)).verify(tmp_path / "plan.csv").to_dict())
    assert "NOT robust" in text
    assert "0 kW, 100 short" in text
    assert "Optimal" not in text


def test_an_infeasible_microgrid_says_why(tmp_path):
    text = page_words(hamlet.solved(tmp_path, set=["limit[DG]=1"]))
    assert "Why it is infeasible" in text
    assert "limit[DG]" in text
    assert "flatter" not in text


@pytest.mark.parametrize(
    ("model", "limit", "wanted"),
    [
        ("var x >= 0\nmaximize gain: x\n", None, "x can rise without end"),
        ("var x in 0..1\nenough: x >= 2\n", None, "Why it is infeasible"),
        ("var x in 3..3\n", None, "Feasible."),
        ("var x in 0..2\ncap: x <= 1\nmaximize gain: 3 * x\n", None, "Name Value cap 3"),
        ("var x in 0..2\nmaximize gain: x\n", 1e-9, "Stopped at the time limit"),
    ],
)
def test_any_model_has_a_page(load_text, model, limit, wanted):
    assert wanted in page_words(load_text(model).solve(time_limit=limit).to_dict())


def test_warnings_are_on_the_page(document):
    document["diagnostics"] = [{"severity": "warning", "message": "<i> is idle", "hint": None}]
    assert "Warning: <i> is idle" in page_words(document)


def test_a_notebook_shows_the_plan_with_no_script(document, load_text):
    shown = Result(document)._repr_html_()
    assert "<svg" in shown
    assert "<script" not in shown
    assert "175,300 $" in words(shown)
    assert "x 2 kW" in words(
        load_text("var x: kW in 0..2 kW\nmaximize gain: x\n").solve()._repr_html_()
    )


def test_a_failed_ac_check_is_in_the_verdict(document):
    head = headline(document | {"assumed": [], "ac": {"passed": False}})
    assert (head.tone, "FAILS the AC check" in head.verdict) == ("bad", True)


@pytest.mark.parametrize(
    ("library", "first", "last", "absent"),
    [
        ("adequacy", "days =", None, "typical day"),
        ("dispatch", "critical =", "interest =", "one instant"),
    ],
)
def test_a_model_with_part_of_the_library(tmp_path, library, first, last, absent):
    text, path = hamlet.MODEL, hamlet.write(tmp_path)
    text = text[: text.index(first)] + (text[text.index(last) :] if last else "")
    unknown = "fuel" if library == "adequacy" else "reactive"
    text = re.sub(f" *{unknown} = .*\n", "", text).replace("microgrid", library)
    path.write_text(text + "minimize cost: investment\n", encoding="utf-8")
    shown = page_words(mgdsl.load(path).solve().to_dict())
    assert "Assumptions that flatter" in shown
    assert absent not in shown
