"""What the first release stored still opens, and the models that it ran give the same answers.

`format1/` was written by commit 1a382f5, and only the folder of the library was cut from its paths.
Never write it again. The costs are worked out by hand, as in `tests/library/`.
"""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import mgdsl
from mgdsl.cli import main
from tests.support.running import near

STORED = Path(__file__).parent / "format1"
# For each stored result: its model, its status and its objective.
RESULTS = {
    "base": ("feeder.mgp", "optimal", 2 * 400),
    "faults": ("faults.mgp", "optimal", 4 * 150),
    "outage": ("outage.mgp", "optimal", 3 * 400),
    "lp": ("lp.mgp", "optimal", 2 * 3),
    "checked": ("outage.mgp", "optimal", 3 * 400),
    "failed": ("feeder.mgp", "infeasible", None),
    "infeasible": ("feeder.mgp", "infeasible", None),
    "unbounded": ("unbounded.mgp", "unbounded", None),
    "limit": ("feeder.mgp", "limit", None),
}


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole_and_has_a_report(copy, name):
    stored = json.loads(Path(f"{name}.json").read_text())
    result = mgdsl.Result.load(f"{name}.json")
    assert (result.status, result.objective) == pytest.approx(RESULTS[name][1:])
    assert result.to_dict() == stored
    assert set(result.values) == set(stored["values"])
    assert len(result.iterations) == len(stored["iterations"])
    assert len(result.scenarios) == len(stored["scenarios"])
    assert str(result)
    assert CliRunner().invoke(main, ["report", f"{name}.json"]).exit_code == 0
    assert RESULTS[name][0] in Path(f"{name}.report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["base", "faults", "outage", "lp"])
def test_a_stored_plan_still_verifies_and_its_model_gives_the_same_keys(copy, name):
    stored = json.loads(Path(f"{name}.json").read_text())
    model, cost = mgdsl.load(RESULTS[name][0], stored["options"]["set"]), RESULTS[name][2]
    assert model.verify(f"{name}.json").objective == near(cost)
    fresh = model.solve().to_dict()
    assert fresh["objective"] == near(cost)
    assert fresh.keys() >= stored.keys()
    assert fresh["values"].keys() >= stored["values"].keys()
    assert fresh["data"].keys() >= stored["data"].keys()


def test_a_stored_sweep_of_the_library_goes_on_and_loses_no_result(copy):
    before = {each.read_bytes() for each in Path("sweep").rglob("result.json")}
    words = ["--vary", "limit[DG]=1..3", "--set", "limit[BS]=0", "--workers", "1", "--json"]
    ran = CliRunner().invoke(main, ["sweep", "feeder.mgp", *words, "--out", "sweep"])
    assert ran.exit_code == 0
    assert [each["objective"] for each in json.loads(ran.stdout)["points"]] == [None, 2000, 2000]
    assert before <= {each.read_bytes() for each in Path("sweep").rglob("result.json")}
