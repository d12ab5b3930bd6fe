"""Real documents, both fresh and released, have the types that the schema declares."""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import mgdsl
from mgdsl.cli import main
from mgdsl.results.schema import Document, Failure, Interruption, StoredDocument, SweepIndex
from tests.power.checking import write_year
from tests.results.conformance import mismatches
from tests.support.running import CASES, EXAMPLES, ROOT

RELEASED = ROOT / "tests" / "released" / "format1"
STORED = [CASES / "format_1.json", *sorted(RELEASED.rglob("*.json"))]
STORED += sorted((ROOT / "tests" / "sweep" / "format1").rglob("*.json"))
# A generator that gives too little to cover the line losses, which departs from the library.
VARIANT = """use "feeder.mgp"
robust adequacy {
    derated[b in buses]: p_der[DG, b] <= 50 kW
}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "models"))


def printed(*words):
    return json.loads(CliRunner().invoke(main, [*map(str, words), "--json"]).stdout)


@pytest.mark.parametrize("path", STORED, ids=lambda path: str(path.relative_to(ROOT / "tests")))
def test_released_documents(path):
    expected = SweepIndex if path.name == "sweep.json" else StoredDocument
    assert mismatches(json.loads(path.read_text()), expected) == []


@pytest.mark.parametrize(
    ("words", "status", "part"),
    [
        (["run", "faults.mgp"], "optimal", ("ScenarioEntry", "values")),
        (["run", "lp.mgp"], "optimal", ("Document", "duals")),
        (["run", "unbounded.mgp"], "unbounded", ("UnboundedEntry", "rising")),
        (["run", "feeder.mgp", "--set", "limit=0"], "infeasible", ("Remedy", "enough")),
        (["run", "feeder.mgp", "--time-limit", 0], "limit", ("Document", "seconds")),
        (["run", EXAMPLES / "ieee33.mgp", "--time-limit", 0], "limit", ("Document", "coordinates")),
        (["verify", "feeder.mgp", "--plan", "one.csv"], "infeasible", ("Unmet", "amount")),
        (["run", "feeder.mgp", "--set", "limit=nothing"], "error", ("DiagnosticEntry", "hint")),
    ],
)
def test_fresh_results(words, status, part):
    document, seen = printed(*words), set()
    assert mismatches(document, StoredDocument, seen=seen) == []
    assert document["status"] == status and part in seen


def test_a_result_from_python_is_plain_data():
    document = mgdsl.load("feeder.mgp").assign(limit=3).solve().to_dict()
    assert mismatches(document, Document) == []
    assert document["options"]["assigned"] == ["limit"]


def test_the_checks_of_a_variant():
    pytest.importorskip("pandapower")
    Path("variant.mgp").write_text(VARIANT)
    Path("plan.mgp").write_text("build = {(DG, 2), (DG, 4)}")
    checks = "--ac", "--survival", 2, "--profiles", write_year(Path(), load=[1])
    document, seen = printed("verify", "variant.mgp", "--plan", "plan.mgp", *checks), set()
    assert mismatches(document, Document, seen=seen) == []
    parts = {"Departure", "SourceLimit", "SourceOutput", "BrokenLimit", "LimitedSite"}
    assert parts <= {name for name, _ in seen}


def test_an_interrupted_command(monkeypatch):
    def interrupted(*given):
        raise KeyboardInterrupt

    monkeypatch.setattr("mgdsl.ir.load", interrupted)
    assert mismatches(printed("run", "lp.mgp"), Interruption) == []


def test_a_sweep_with_a_point_that_fails():
    pytest.importorskip("distributed")
    Path("m.mgp").write_text('param a = 1\ncheck a != 2, "not 2"\nvar x >= a\nminimize c: x')
    index = printed("sweep", "m.mgp", "--vary", "a=1,2", "--workers", 1, "--out", "out")
    assert mismatches(index, SweepIndex) == []
    for row, expected in zip(index["points"], (Document, Failure), strict=True):
        saved = Path("out", row["result"], "result.json").read_text()
        assert mismatches(json.loads(saved), expected) == []


def test_each_kind_of_drift_is_found():
    document = json.loads(Path("lp.json").read_text())
    del document["gap"]
    document["options"]["speed"] = 1
    document["status"] = "fine"
    name, table = next(iter(document["values"].items()))
    table["value"][0] = "many"
    places = {each.split()[0] for each in mismatches(document, Document, "top")}
    assert places == {"top", "top/options", "top/status", f"top/values/{name}/value/0"}
