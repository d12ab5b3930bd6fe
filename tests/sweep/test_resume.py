"""The command's bookkeeping, on a worker inside this process. Real ones are in test_cluster.py."""

import csv
import json
import shutil
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import mgdsl
from mgdsl.cli import main
from mgdsl.robust.options import Options
from mgdsl.service.model import load_model
from mgdsl.sweep import cluster
from mgdsl.sweep.store import open_store

distributed = pytest.importorskip("distributed")

# The cheapest way to cover the need is to buy just that, at the price in the file: 2 a unit.
MODEL = """\
use "parts/most.mgp"
set goods = {"oil"}
param source: label = "a.csv"
param price[goods] = read(source, "good", "price")
param need >= -5 = 1
var buy in -5..most
enough: buy >= need
check need != 7, "seven is out"
minimize cost: price["oil"] * buy
"""


@pytest.fixture(scope="module")
def client():
    address = {"protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=1, host="127.0.0.1", **address
    ) as connected:
        yield connected


@pytest.fixture(autouse=True)
def solved(client, tmp_path, monkeypatch):
    """A project in the current folder. The list gains each program that goes to a worker."""
    sent = []

    class Counting(cluster.Cluster):
        def submit(self, program, options):
            sent.append(program)
            return super().submit(program, options)

    @contextmanager
    def in_process(workers, points):
        yield Counting(client)

    monkeypatch.setattr(cluster, "local_cluster", in_process)
    (tmp_path / "project/parts").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project")
    Path("m.mgp").write_text(MODEL)
    Path("parts/most.mgp").write_text("param most = 4\n")
    Path("a.csv").write_text("good,price\noil,2\n")
    Path("b.csv").write_text("good,price\noil,3\n")
    return sent


def sweep(*arguments, model="m.mgp", code=0):
    ran = CliRunner().invoke(
        main, ["sweep", model, "--out", "out", *arguments], catch_exceptions=False
    )
    assert ran.exit_code == code, ran.output
    return ran


def column(name):
    with Path("out/sweep.csv").open(encoding="utf-8-sig") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_table_plot_and_results():
    index = json.loads(sweep("--vary", "need=-1,3,5", "--json").stdout)
    header = Path("out/sweep.csv").read_text().splitlines()[0]
    assert header.startswith("need,status,objective,gap,rounds,seconds,buy,")
    assert column("need") == ["-1", "3", "5"]
    assert column("status") == ["optimal", "optimal", "infeasible"]
    assert column("objective") == ["-2", "6", ""]
    assert index == json.loads(Path("out/sweep.json").read_text())
    assert (index["format"], index["status"]) == (1, "complete")
    assert mgdsl.Result.load(Path("out", column("result")[1])).values["buy"].item() == 3
    assert len(ElementTree.parse("out/sweep.svg").findall(".//{*}circle")) == 2


def test_a_point_is_saved_as_a_run_would_save_it():
    sweep("--vary", "need=3")
    saved = mgdsl.Result.load(Path("out", column("result")[0])).to_dict()
    direct = mgdsl.load("m.mgp", ["need=3"]).solve().to_dict()
    timed = {"seconds": None, "iterations": None}
    assert saved | timed == direct | timed | {"point": {"need": "3"}}


def test_a_rerun_solves_only_what_is_missing(solved):
    sweep("--vary", "need=1..2", "--vary", "most=4")
    sweep("--vary", "need=2", "--vary", "most=4", "--time-limit", "60")
    assert len(solved) == 2
    sweep("--vary", "most=4.0", "--vary", "need=1..3")
    assert len(solved) == 3
    assert column("objective") == ["2", "4", "6"]


@pytest.mark.parametrize(
    ("file", "old", "new", "objective"),
    [
        ("m.mgp", "buy >= need", "buy >= 2 * need", "8"),
        ("parts/most.mgp", "4", "1", ""),
        ("a.csv", "2", "5", "10"),
    ],
)
def test_a_changed_file_is_noticed_and_undoing_it_needs_no_solve(solved, file, old, new, objective):
    sweep("--vary", "need=2")
    before, text = column("objective"), Path(file).read_text()
    Path(file).write_text(text.replace(old, new))
    assert f"{Path(file)} changed" in sweep("--vary", "need=2").stderr
    assert (column("objective"), len(solved)) == ([objective], 2)
    Path(file).write_text(text)
    sweep("--vary", "need=2")
    assert (column("objective"), len(solved)) == (before, 2)


def test_a_file_that_only_some_points_read(solved):
    sweep("--vary", 'source="a.csv","b.csv"')
    Path("b.csv").write_text("good,price\noil,9\n")
    sweep("--vary", 'source="a.csv","b.csv"')
    assert (column("objective"), len(solved)) == (["2", "9"], 3)


def test_another_library_is_noticed(solved, tmp_path, monkeypatch):
    Path("m.mgp").write_text(MODEL.replace('"parts/most.mgp"', '"most"'))
    for most, status in (4, "optimal"), (1, "infeasible"):
        library = tmp_path / f"release{most}"
        library.mkdir()
        (library / "most.mgp").write_text(f"param most = {most}\n")
        monkeypatch.setattr("mgdsl.ir.sources.shipped", lambda _, at=library: at)
        sweep("--vary", "need=2")
        assert column("status") == [status]


@pytest.mark.parametrize("option", [("--gap", "0.1"), ("--solver", "scip"), ("--set", "most=3")])
def test_changed_options_are_noticed(solved, option):
    sweep("--vary", "need=2")
    assert f"{option[0]} changed" in sweep("--vary", "need=2", *option).stderr
    assert len(solved) == 2
    assert [mgdsl.Result.load(each).objective for each in Path("out/earlier").glob("*/1")] == [4]


def test_a_moved_project_keeps_its_results(solved, tmp_path, monkeypatch):
    sweep("--vary", "need=2", model=str(Path("m.mgp").absolute()))
    monkeypatch.chdir(shutil.copytree(Path.cwd(), tmp_path / "copy"))
    sweep("--vary", "need=2")
    assert len(solved) == 1
    Path("a.csv").write_text("good,price\noil,5\n")  # the first project's file is as it was
    sweep("--vary", "need=2")
    assert column("objective") == ["10"]


def test_data_that_changes_midway_stops_the_sweep(monkeypatch):
    submit = cluster.Cluster.submit

    def meddling(*arguments):
        Path("a.csv").write_text("good,price\noil,5\n")
        return submit(*arguments)

    monkeypatch.setattr(cluster.Cluster, "submit", meddling)
    assert "a.csv changed while" in sweep("--vary", "need=1..3", code=1).stderr
    sweep("--vary", "need=1..3")
    assert column("objective") == ["5", "10", "15"]


def test_limits_errors_and_damaged_results_are_tried_again(solved):
    sweep("--vary", "need=1..2", "--time-limit", "0", code=4)
    assert column("status") == ["limit", "limit"]
    assert "m.mgp:8" in sweep("--vary", "need=1,2,7", code=1).stderr
    assert column("status") == ["optimal", "optimal", "error"]
    assert "seven is out" in column("message")[2]
    Path("out", column("result")[0], "result.json").write_text('{"format": 1, "sta')
    again = sweep("--vary", "need=1,2,7", code=1).stderr
    assert "damaged" in again
    assert "1 saved earlier, 2 to solve" in again
    assert column("objective") == ["2", "4", ""]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--vary", "need=3..1"], 2, "never lead"),
        (["--vary", "ned=1..3"], 1, "--vary:1:1"),
        (["--vary", "need=1,2 kW,3"], 1, "--vary:1:6"),
        (["--vary", "need=1,-6,3"], 1, "at least -5"),
        (["--vary", 'price["gas"]=1,2'], 1, "gas"),
        (["--vary", "need=1,2", "--set", "need=3"], 1, "two values"),
        (["--vary", "need=1", "--workers", "2", "--scheduler", "127.0.0.1:1"], 2, "--workers"),
    ],
)
def test_a_bad_value_is_found_before_any_solve(solved, arguments, code, words):
    assert words in sweep(*arguments, code=code).stderr
    assert not solved


def test_a_folder_that_is_not_ours_to_write_in():
    with open_store(Path("out")):
        assert "another sweep" in sweep("--vary", "need=1", code=1).stderr
    Path("out/sweep.json").write_text('{"format": 2}')
    assert "format 2" in sweep("--vary", "need=1", code=1).stderr
    Path("out/sweep.json").unlink()
    Path("out/sweep.csv").write_text("mine")
    assert "no sweep wrote" in sweep("--vary", "need=1", code=1).stderr
    assert Path("out/sweep.csv").read_text() == "mine"


def test_a_folder_of_format_1_still_resumes(solved, monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "format1", tmp_path / "old"))
    sweep("--vary", "need=1..3")
    assert (column("objective"), len(solved)) == (["2", "4", "6"], 1)


def test_without_dask_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install distributed" in sweep("--vary", "need=1", code=1).stderr


# A market split problem, which is far too hard to end by itself.
ENDLESS = """\
set rows = 1..6
set items = 1..60
param a[r in rows, i in items] = mod(floor(abs(sin(r * 61 + i * i)) * 100000), 100)
var x[items]: binary
var over[rows] >= 0
split[r in rows]:
    sum(a[r, i] * x[i] for i in items) - over[r] == floor(sum(a[r, i] for i in items) / 2)
minimize miss: sum(over[r] for r in rows)
"""


def test_a_point_that_nobody_waits_for_frees_its_worker(client):
    Path("m.mgp").write_text(ENDLESS)
    program = load_model("m.mgp").instance.program
    job = cluster.Cluster(client).submit(program, Options(time_limit=200))
    while not client.cluster.workers[0].active_keys and not job.done():
        time.sleep(0.02)
    time.sleep(0.1)
    assert not job.done()
    job.cancel()
    assert client.submit(abs, -1).result(timeout=100) == 1
