"""The hardest outage of a study, and plans of sizes."""

import csv
import json

import pytest
from pytest import approx

from mgdsl import ModelError
from mgdsl.power.study.view import Study
from mgdsl.results.schema import Document
from mgdsl.sweep.table import row_of
from tests.results.conformance import mismatches
from tests.support.studies import BILL, TWO_BUSES, battery, generator, load

# The load is 100 kW, but 150 kW from 18:00 to 20:00. An outage lasts three hours.
EVENING = """
critical = {1}; outage_duration = 3 h; days_follow = 1; outage_starts = {3, 18, 21}
load_shape[m in meters, d in days, h in hours] = 1.5 if 18 <= h < 20 else 1
"""
EVENING_BILL = BILL + 3650
# The tank holds 300 kWh, and the outage from 17:00 needs 400 kWh.
MIXED = generator("tank = 75 L; existing_kw = 150 kW; most_kw = 0 kW"), battery()


def study(folder, *parts):
    return load(folder, EVENING, *parts, use="ride_through")


def test_the_hardest_outage_hour_by_hour(tmp_path):
    result = study(tmp_path, *MIXED).solve()
    document = result.to_dict()
    assert mismatches(json.loads(json.dumps(document)), Document) == []
    outage = document["hardest_outage"]
    assert (outage["start"], outage["load_factor"]) == (18, approx(1))
    ((_, load_kw, (burner, store)),) = [each.values() for each in outage["islands"]]
    assert load_kw == [100, 150, 150]
    # The smallest battery gives its 100 kWh evenly.
    assert store["stored_kwh"] == approx([100, 200 / 3, 100 / 3, 0], abs=0.01)
    assert burner["fuel_left_l"] == approx([75, 175 / 3, 87.5 / 3, 0], abs=0.01)
    assert document["economics"]["resilience_cost"] == approx(300 + 200 / 3)
    assert "The hardest outage runs from day 1 17:00 (hour 18). Its load cannot" in str(result)
    for each in document["scenarios"]:
        if each["block"] == "riding":
            assert each["uncertain"]["begins"]["value"] == [1]
            assert "island_output" not in each["values"]

    result.save(tmp_path / "out")
    assert "Fuel left in island 1" in (tmp_path / "out" / "report.html").read_text("utf-8")
    with (tmp_path / "out" / "tables" / "hardest_outage.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if (row["der"], row["hour"]) == ("B", "1")]
    assert [float(row["stored (kWh)"]) for row in rows] == approx([200 / 3], abs=0.01)


def test_a_plan_with_room_is_ranked_by_that_room(tmp_path):
    model = study(tmp_path, generator("existing_kw = 180 kW"))
    outage = model.solve(compare=False).to_dict()["hardest_outage"]
    assert (outage["start"], outage["load_factor"]) == (18, approx(1.2))


def test_a_variants_own_equations_are_named(tmp_path):
    gentle = "robust riding {; gentle[t in outage_steps]: island_output[G, 1, t] <= 160 kW; }"
    result = study(tmp_path, generator("existing_kw = 180 kW"), gentle).solve(compare=False)
    assert "This takes no account of `gentle`." in str(result)


def test_an_outage_that_the_library_cannot_follow_is_not_shown(tmp_path):
    result = study(tmp_path, generator("tank = 1 L"), "drop fuel_lasts").solve(compare=False)
    document = result.to_dict()
    assert result.status == "optimal" and "hardest_outage" not in document
    assert "the hardest outage is not shown" in document["diagnostics"][-1]["message"]


def test_an_infeasible_study_names_its_outage(tmp_path):
    parts = TWO_BUSES, "critical = {2}; switches = {(1, 2)}; islands = 2; outage_starts = {18}"
    model = load(
        tmp_path,
        *parts,
        "outage_duration = 1 h; days_follow = 1; checked_hours = {}",
        generator("sites = {1}"),
        "forming_share = 0",
        use="ride_through",
    )
    result = model.solve()
    assert "riding: open: 1-2; from day 1 17:00 (hour 18)\n" in str(result)
    result.save(tmp_path / "out")
    assert "Why it is infeasible" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("hours", "hour", "words"),
    [(8760, 1417, "1 Mar 00:00"), (8784, 1417, "29 Feb 00:00"), (8760, 8760, "31 Dec 23:00")],
)
def test_an_hour_of_the_year_has_its_date(hours, hour, words):
    year = {"index": [[each + 1] for each in range(hours)]}
    view = Study({"data": {"year_hours": year}, "values": {}})
    assert view.when(hour) == f"{words} (hour {hour})"


@pytest.mark.parametrize(
    ("name", "text", "cost"),
    [
        ("plan.csv", "der,bus,new_kw,new_kwh\nG,1,0,\nB,1,50,120\n", 460),
        ("plan.csv", "Bus,DER,new_kwh (MWh),New_kW,note\n1,B,0.12,50,x\n", 460),
        ("plan.mgp", "new_kw[B, 1] = 50 kW\nnew_kwh[B, 1] = 90 kWh", None),
    ],
)
def test_a_plan_of_sizes_is_verified(tmp_path, name, text, cost):
    (tmp_path / name).write_text(text, encoding="utf-8")
    result = study(tmp_path, *MIXED).verify(tmp_path / name)
    assert result.objective == (cost and approx(EVENING_BILL + cost))
    assert ("life-cycle cost" if cost else "from day 1 17:00 (hour 18)") in str(result)


def test_a_blank_size_is_refused(tmp_path):
    (tmp_path / "plan.csv").write_text("der,bus,new_kw,new_kwh\nB,1,50,\n", encoding="utf-8")
    with pytest.raises(ModelError, match=r"new_kwh\[B, 1\] is blank"):
        study(tmp_path, *MIXED).verify(tmp_path / "plan.csv")


def test_the_table_of_sizes_is_a_plan_and_a_sweep_shows_them(tmp_path):
    model = study(tmp_path, *MIXED)
    result = model.solve(compare=False)
    result.save(tmp_path / "out")
    again = model.verify(tmp_path / "out" / "tables" / "sizes.csv")
    assert again.objective == approx(EVENING_BILL + 300 + 200 / 3)
    row = row_of({"islands": "1"}, result.to_dict())
    sizes = {"new_kw[G] (kW)": 0, "new_kw[B] (kW)": 100 / 3, "new_kwh[B] (kWh)": 100}
    assert row["built"] == approx(sizes)
    assert row["sites"] == "G 150 kW at 1; B 33 kW, 100 kWh at 1"
