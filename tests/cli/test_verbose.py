"""`-v` logs each step to standard error, and the Python API logs only if it is asked to."""

import json
import logging
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

import mgdsl
from mgdsl.cli import main
from tests.support.running import EXAMPLES, run

FIRST = EXAMPLES / "first.mgp"
# Two variables, of which one is integer, in one constraint.
SMALL = "param a = 1\nvar x >= 0\nvar n: integer in 0..3\nenough: x + n >= a\nminimize c: x + n"


def invoke(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def logged(done):
    """Returns the messages of the log, and checks that their times never go back."""
    lines = re.findall(r"(?m)^\[ *(\d+\.\d\d) s\] (.*)$", done.stderr)
    times = [float(seconds) for seconds, _ in lines]
    assert times == sorted(times)
    return [message for _, message in lines]


def in_order(messages, *beginnings):
    rest = iter(messages)
    return all(any(each.startswith(wanted) for each in rest) for wanted in beginnings)


def test_a_run_logs_its_steps_and_keeps_standard_output_clean(tmp_path):
    (tmp_path / "m.mgp").write_text(SMALL)
    done = run("run", "m.mgp", "-v", "--json", "--out", "o", cwd=tmp_path)
    assert json.loads(done.stdout)["objective"] == 1
    size = "first stage: 2 variables (1 integer), 1 constraint, 2 nonzeros"
    steps = "loaded m.mgp", "compiled", size, "the solve ended as optimal", "wrote the result"
    assert in_order(logged(done), *steps), done.stderr


def test_each_v_shows_more_and_nothing_outlasts_the_command():
    assert in_order(logged(invoke("run", FIRST, "-vv")), "compiling", "compiled")
    steps = logged(invoke("run", FIRST, "--verbose"))
    assert in_order(steps, "compiled") and not in_order(steps, "compiling")
    assert logged(invoke("run", FIRST)) == []
    logger = logging.getLogger("mgdsl")
    assert (logger.handlers, logger.level, logger.propagate) == ([], logging.NOTSET, True)


def test_an_explanation_is_one_step(tmp_path):
    (tmp_path / "m.mgp").write_text("param most = 1\nvar x in 0..most\nenough: x >= 2")
    steps = logged(invoke("run", tmp_path / "m.mgp", "-v"))
    assert in_order(steps, "the solve ended as infeasible", "explained the infeasibility")
    assert sum(each.startswith("compiled") for each in steps) == 1


def test_verify_logs_its_steps(tmp_path):
    (tmp_path / "plan.mgp").write_text("build = {1, 3, 4}")
    done = invoke("verify", FIRST, "--plan", tmp_path / "plan.mgp", "-v")
    assert in_order(logged(done), "compiled", "read the plan", "verified the plan")


def test_an_export_is_the_same_with_a_log():
    done = invoke("export", FIRST, "-v")
    assert done.stdout == invoke("export", FIRST).stdout
    assert in_order(logged(done), "compiled", "built the master problem", "wrote")


def test_a_sweep_logs_while_its_workers_run(tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "m.mgp").write_text(SMALL)
    words = "--vary", "a=1,2", "--workers", 1, "--out", "o", "--json", "-v"
    done = run("sweep", "m.mgp", *words, cwd=tmp_path)
    assert [each["objective"] for each in json.loads(done.stdout)["points"]] == [1, 2]
    steps = "started 1 local worker", "sent the point a=2", "saved the point a=2: optimal", "wrote"
    assert in_order(logged(done), *steps) and "distributed" not in done.stderr


def test_the_python_api_is_silent_by_default():
    script = "import sys, mgdsl; mgdsl.load(sys.argv[1]).solve()"
    done = subprocess.run([sys.executable, "-c", script, FIRST], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_the_python_api_logs_if_logging_is_configured(caplog):
    with caplog.at_level(logging.INFO, logger="mgdsl"):
        mgdsl.load(FIRST).solve()
    assert in_order(caplog.messages, "loaded", "compiled", "the solve ended")
