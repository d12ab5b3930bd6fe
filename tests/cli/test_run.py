"""The command line, in processes of its own."""

import json
import random
import signal
import subprocess
import sys

import pytest

from tests.support.running import CASES, EXAMPLES, PUBLISHED, both_solvers, command, near, run

# Splitting a market into equal shares (Cornuejols and Dawande, 1999) is very slow to prove.
ENDLESS = """
set items = 1..50
set goods = 1..6
param share[g in goods, i in items] = mod(floor(1e4 * abs(sin(7 * g * i + i * i))), 100)
var pick[items]: binary
var off[goods] >= 0
split[g in goods]:
    -off[g] <= sum(share[g, i] * (pick[i] - 0.5) for i in items) + 0.25 <= off[g]
minimize missed: sum(off[g] for g in goods)
"""


def test_the_summary_reads_as_a_plan():
    done = run("run", EXAMPLES / "ieee33.mgp")
    assert done.returncode == 0 and done.stderr.startswith("round   1   lower")
    for words in (
        "proved robust",
        "1,592,577.49 $",
        "at buses",
        "investment",
        "Formations",
        "open: ",
    ):
        assert words in done.stdout


def test_json_is_the_only_output_and_is_what_is_saved(tmp_path):
    done = run("run", PUBLISHED / "location.mgp", "--json", "--out", tmp_path / "out")
    document = json.loads(done.stdout)
    assert document == json.loads((tmp_path / "out" / "result.json").read_text())
    assert (document["format"], document["status"], document["robust"]) == (1, "optimal", True)
    assert document["objective"] == near(33680) and document["bound"] == near(33680)
    assert set(document["iterations"][0]) == {
        "lower",
        "upper",
        "violation",
        "seconds",
        "master_seconds",
        "separation_seconds",
    }
    opened = document["values"]["open"]
    assert (opened["unit"], opened["index"], opened["value"]) == (None, [[1], [2], [3]], [1, 0, 1])


@pytest.mark.parametrize(
    ("words", "code", "status"),
    [
        ([CASES / "trap_empty_row.mgp"], 3, "infeasible"),
        ([PUBLISHED / "transport.mgp", "--set", "fright=1"], 1, "error"),
        (["no such file.mgp"], 1, "error"),
        ([EXAMPLES / "ieee33.mgp", "--time-limit", "0"], 4, "limit"),
    ],
)
def test_each_ending_has_its_code_and_a_document(words, code, status):
    done = run("run", *words, "--json")
    document = json.loads(done.stdout)
    assert (done.returncode, document["status"], document["robust"]) == (code, status, False)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("words", [["--gap", "nan"], ["--solver", "none"], ["--time-limit", "-1"]])
def test_a_wrong_command_line(words):
    assert run("run", EXAMPLES / "first.mgp", *words).returncode == 2


def interrupted(model, solver):
    """Presses Ctrl-C one second into the first master, and gives the exit code and the document."""
    announcing = (
        "import sys, threading\n"
        "from mgdsl.robust import master\n"
        "solve = master.solve_exactly\n"
        "def announced(*given):\n"
        "    threading.Timer(1, print, ['solving'], {'file': sys.stderr, 'flush': True}).start()\n"
        "    return solve(*given)\n"
        "master.solve_exactly = announced\n"
        "from mgdsl.cli import start\n"
        "start()"
    )
    words = ["run", model, "--json", "--solver", solver, "--time-limit", 60]
    with subprocess.Popen(
        [sys.executable, "-c", announcing, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert process.stderr.readline() == "solving\n"
        process.send_signal(signal.SIGINT)
        try:
            printed = process.communicate(timeout=30)[0]
        finally:
            process.kill()
    return process.returncode, json.loads(printed)


@both_solvers
def test_ctrl_c_inside_a_solver_keeps_the_best_plan(tmp_path, solver):
    (tmp_path / "endless.mgp").write_text(ENDLESS)
    code, document = interrupted(tmp_path / "endless.mgp", solver)
    assert (code, document["status"], document["interrupted"]) == (4, "limit", True)
    assert document["robust"] and document["bound"] <= document["objective"]
    assert len(document["values"]["pick"]["value"]) == 50


@both_solvers
@pytest.mark.parametrize("kind", ["", ": integer"], ids=["an LP", "the root of a search"])
def test_ctrl_c_stops_a_long_lp(tmp_path, kind, solver):
    """A random covering problem of 40,000 non-zeros, whose basis fills in, takes minutes."""
    rng = random.Random(1)
    arcs = [(i, j) for i in range(1, 5001) for j in rng.sample(range(1, 5001), 8)]
    rows = "".join(f"{i},{j},{rng.uniform(0.1, 1):.3f}\n" for i, j in arcs)
    (tmp_path / "a.csv").write_text("i,j,a\n" + rows)
    (tmp_path / "cover.mgp").write_text(f"""
        set arcs = read("a.csv", "i", "j")
        param a[arcs] = read("a.csv", "i", "j", "a")
        var x[1..5000]{kind} >= 0
        cover[i in 1..5000]: sum(a[i, j] * x[j] for (i, j) in arcs) >= 1
        minimize cost: sum(x[j] for j in 1..5000)
    """)
    code, document = interrupted(tmp_path / "cover.mgp", solver)
    assert (code, document["status"], document["interrupted"]) == (4, "limit", True)


def test_verify_exits_by_its_verdict(tmp_path):
    for plan, code, words in (("{1, 3, 4}", 0, "129,000 $"), ("{1, 2, 3}", 3, "20 kW too low")):
        (tmp_path / "plan.mgp").write_text(f"build = {plan}")
        done = run("verify", EXAMPLES / "first.mgp", "--plan", tmp_path / "plan.mgp")
        assert done.returncode == code and words in done.stdout


@pytest.mark.parametrize("words", [["--help"], ["check", EXAMPLES / "ieee33.mgp"]])
def test_starting_imports_neither_linopy_nor_a_solver(words):
    python, *rest = command(*words)
    done = subprocess.run([python, "-X", "importtime", *rest], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "click" in imported
    assert not imported & {"linopy", "highspy", "pyscipopt", "xarray", "pandas"}


@pytest.mark.parametrize(("absent", "used"), [("highspy", "scip"), ("pyscipopt", "highs")])
def test_either_solver_alone_is_enough(absent, used):
    script = f"import sys; sys.modules['{absent}'] = None; from mgdsl.cli import start; start()"
    words = ["run", str(EXAMPLES / "ieee33.mgp"), "--json", "--set", "islands=2"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    document = json.loads(done.stdout)
    assert document["options"]["solver"] == used and document["objective"] == near(1579006.396)
