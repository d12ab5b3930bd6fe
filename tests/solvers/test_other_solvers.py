"""CBC, GLPK and the commercial solvers. Each test skips the solvers that are not installed."""

import json
import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import mgdsl
from mgdsl.solvers.backends.certificates import is_optimal
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from tests.cli.test_run import ENDLESS
from tests.robust.test_known_answers import KNOWN
from tests.support.matrices import make, optimum, random_lp
from tests.support.running import EXAMPLES, PUBLISHED, ROOT, load_text, near, run
from tests.support.two_stage import SETS, brute_force, random_model, rescaled, source

INSTALLED = {"cbc": shutil.which("cbc"), "glpk": shutil.which("glpsol")} | {
    name: find_spec(module)
    for name, module in (("gurobi", "gurobipy"), ("xpress", "xpress"), ("cplex", "cplex"))
}
FIRST = (EXAMPLES / "first.mgp").read_text(encoding="utf-8")
posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and shell scripts")


def on(*names):
    marks = {name: pytest.mark.skipif(not INSTALLED[name], reason=f"no {name}") for name in names}
    return pytest.mark.parametrize("solver", [pytest.param(k, marks=v) for k, v in marks.items()])


programs, all_others = on("cbc", "glpk"), on(*INSTALLED)


@all_others
@pytest.mark.parametrize(
    ("text", "status", "value"),
    [
        (FIRST, "optimal", 129_000),
        (
            "var x[1..2]: integer in 0..3\na: 2*x[1] + 2*x[2] == 3\nminimize c: x[1]",
            "infeasible",
            0,
        ),
        ("var x >= 0\nvar y >= 0\na: x - y >= 5\nmaximize c: x", "unbounded", 0),
        ("var x: integer in 0.5..7.5\nvar idle in 2..3\nmaximize c: 2 * x - 3", "optimal", 11),
        ("var x: integer in 0..10\na: 2 * x == 3", "infeasible", 0),
    ],
    ids=["first", "infeasible", "unbounded", "no rows", "no objective"],
)
def test_each_verdict_is_reached_in_silence(tmp_path, capfd, solver, text, status, value):
    result = load_text(tmp_path, text).solve(solver=solver)
    assert (result.status, result.objective or 0) == (status, near(value))
    assert capfd.readouterr() == ("", "")


@programs
@pytest.mark.parametrize(
    "case",
    [
        case
        for case in KNOWN
        if any(part in case["file"] for part in ("trap_", "published/", "predetermined"))
        and "lots" not in case["file"]  # integer recourse is among the random models
    ],
    ids=lambda case: f"{case['file']} {case['set']}",
)
def test_known_answer(solver, case):
    model = mgdsl.load(ROOT / case["file"], filter(None, case["set"].split(";")))
    result = model.solve(solver=solver, explain=False)
    assert result.status == case["status"]
    assert not case["objective"] or result.objective == near(float(case["objective"]))


@programs
@pytest.mark.parametrize("seed", [0, 2, 4, 5, 8])
def test_random_models_equal_brute_force(tmp_path, solver, seed):
    model = random_model(seed, SETS[seed]) if seed < 8 else random_model(1, "binary", "integer")
    status, value = brute_force(model)
    result = load_text(tmp_path, source(rescaled(model, seed))).solve(solver=solver, explain=False)
    assert result.status == status
    assert value is None or result.objective == near(value)


@programs
def test_feasible_lps_are_never_called_infeasible(solver):
    """Left to itself, CBC says so of about a quarter of the unbounded ones."""
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(25):
        problem = random_lp(rng, 4, 6)  # it is feasible by construction
        found, value = Engine(solver, Clock()).open(problem).solve(), optimum(problem)
        assert found.status == ("unbounded" if value is None else "optimal")
        assert value is None or found.objective == pytest.approx(value, abs=1e-9)
        statuses.add(found.status)
    assert len(statuses) == 2


@all_others
def test_values_and_duals_keep_their_digits_and_signs(solver):
    # Minimize x - y with 3 x >= 1 and 1 <= 7 y <= 2.
    problem = make([[3, 0], [0, 7]], [1, 1], [np.inf, 2], [0, 0], [9, 9], [1, -1])
    found = Engine(solver, Clock()).open(problem).solve()
    assert found.x == pytest.approx([1 / 3, 2 / 7], abs=1e-14)
    assert found.duals == pytest.approx([1 / 3, -1 / 7], abs=1e-14)


@programs
def test_a_fine_gap_is_met_beside_a_large_cost(tmp_path, solver):
    text = """
        param weight[1..6] = [31, 37, 43, 47, 53, 59]
        var take[1..6]: binary
        var base >= 1
        enough: sum(weight[k] * take[k] for k in 1..6) >= 132.5
        minimize cost: 2e8 * base + sum((weight[k] + 0.01 * k) * take[k] for k in 1..6)
    """
    result = load_text(tmp_path, text).solve(solver=solver, gap=1e-9)
    # No subset weighs 134 to 136, and 133 is 31 + 43 + 59 or 37 + 43 + 53.
    assert result.objective == pytest.approx(2e8 + 133.1, abs=0.2)


@programs
def test_a_row_with_no_terms_holds_within_the_tolerance(solver):
    problem = make([[0]], [1e-16], [np.inf], [2], [9], [1])
    assert Engine(solver, Clock()).open(problem).solve().objective == 2


def test_a_false_optimum_fails_the_check():
    problem = make([[2]], [1], [np.inf], [0], [9], [1])  # minimize x with 2 x >= 1
    claims = [(0.5, 0.5), (0.5, -0.5), (0.5, 0.0), (0.6, 0.5), (0.4, 0.5)]
    verdicts = [is_optimal(problem, np.array([x]), np.array([dual])) for x, dual in claims]
    assert verdicts == [True, False, False, False, False]


@all_others
def test_a_time_limit_is_not_taken_for_a_verdict(tmp_path, solver):
    result = load_text(tmp_path, ENDLESS).solve(solver=solver, time_limit=0.7)
    assert result.status == "limit"
    assert result.bound is None or result.objective is None or result.bound < result.objective


@posix
@all_others
def test_ctrl_c_stops_the_solver(tmp_path, solver):
    (tmp_path / "endless.mgp").write_text(ENDLESS)
    script = (
        "import os, signal, threading\n"
        "from mgdsl.robust import master\n"
        "solve = master.solve_exactly\n"
        "def interrupted(*given):\n"
        f"    threading.Timer(0.6, os.killpg, [0, {signal.SIGINT:d}]).start()\n"
        "    return solve(*given)\n"
        "master.solve_exactly = interrupted\n"
        "from mgdsl.cli import start\n"
        "start()"
    )
    words = [sys.executable, "-c", script, "run", tmp_path / "endless.mgp", "--json"]
    # In a process group of its own, all of which gets the signal, as in a terminal.
    done = subprocess.run(
        [*words, "--solver", solver], capture_output=True, process_group=0, timeout=60
    )
    document = json.loads(done.stdout)
    assert (done.returncode, document["status"], document["interrupted"]) == (4, "limit", True)


@posix
@pytest.mark.parametrize(("solver", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
@pytest.mark.parametrize(
    ("script", "words"),
    [("kill -KILL $$", "signal"), ("echo no licence; exit 3", "no licence"), ("echo hm", "hm")],
)
def test_a_failing_solver_is_blamed(tmp_path, monkeypatch, solver, program, script, words):
    (tmp_path / program).write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(mgdsl.ModelError, match=f"the solver {solver} failed.*{words}") as caught:
        mgdsl.load(PUBLISHED / "transport.mgp").solve(solver=solver)
    assert "magnitude" not in str(caught.value)


def test_a_missing_program_is_a_wrong_command_line(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = run("run", EXAMPLES / "first.mgp", "--solver", "glpk")
    assert done.returncode == 2 and "`glpsol` is not on the PATH" in done.stderr


@on("gurobi", "xpress", "cplex")
def test_a_licence_limit_is_named(solver):
    size = 5001
    problem = make(np.ones(size), [1], [np.inf], np.zeros(size), np.ones(size), np.ones(size))
    try:
        found = Engine(solver, Clock()).open(problem).solve()
    except mgdsl.ModelError as failure:
        assert f"the solver {solver} failed" in str(failure)
        assert any(word in str(failure).lower() for word in ("licen", "community", "too many rows"))
    else:  # a full licence
        assert found.objective == near(1)


@on("gurobi", "xpress", "cplex")
def test_an_installed_solver_is_not_the_default(solver):
    assert mgdsl.load(EXAMPLES / "first.mgp").solve().to_dict()["options"]["solver"] == "highs"
