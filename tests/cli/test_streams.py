"""A command's work survives whatever happens to its standard output and standard error."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.running import EXAMPLES, command

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs /dev/full")

FIRST = EXAMPLES / "first.mgp"
POLISH = 'set sites = {"Łódź"}\nvar x[sites] >= 1\nminimize c: sum(x[s] for s in sites)\n'
# Makes each solve of HiGHS print from C, through the C library's buffer.
NOISY = """
import ctypes, highspy
run = highspy.Highs.run
highspy.Highs.run = lambda self: (ctypes.CDLL(None).puts(b"a banner"), run(self))[1]
"""


def redirected(redirection, *words, cwd):
    """Runs the command in a shell, whose own standard output is a pipe that nobody reads."""
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as broken:
        shell = ["sh", "-c", f'"$@" {redirection}', "sh", *command(*words)]
        return subprocess.run(shell, stdout=broken, stderr=subprocess.PIPE, text=True, cwd=cwd)


@pytest.mark.parametrize("redirection", ["2>&1", "<&- >&- 2>&-", ">/dev/full 2>&1"])
def test_a_run_is_saved(tmp_path, redirection):
    assert redirected(redirection, "run", FIRST, "--out", "o", cwd=tmp_path).returncode == 0
    assert json.loads((tmp_path / "o/result.json").read_text())["objective"] == 129_000
    assert (tmp_path / "o/report.html").exists()


def test_a_sweep_is_saved(tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "m.mgp").write_text("param a = 1\nvar x >= a\nminimize c: x")
    words = "sweep m.mgp --vary a=2,3 --workers 1 --out o".split()  # noqa: SIM905
    assert redirected("2>&1", *words, cwd=tmp_path).returncode == 0
    points = json.loads((tmp_path / "o/sweep.json").read_text())["points"]
    assert [each["objective"] for each in points] == [2, 3]


def test_every_file_is_formatted(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.mgp").write_text("param   p=1")
    assert redirected("2>&1", "fmt", ".", cwd=tmp_path).returncode == 0
    assert [(tmp_path / f"{name}.mgp").read_text() for name in "ab"] == ["param p = 1\n"] * 2


@pytest.mark.parametrize(
    ("words", "code", "severity"),
    [(["new", "study"], 0, "warning"), (["export", FIRST, "--format", "latex"], 1, "error")],
)
def test_a_full_disk_is_an_error_if_the_answer_is_lost(tmp_path, words, code, severity):
    done = redirected(">/dev/full", *words, cwd=tmp_path)
    assert done.returncode == code
    assert done.stderr.startswith(f"{severity}: cannot write to standard output")


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", r"\u0141ód\u017a"), ("ascii", r"\u0141\xf3d\u017a")]
)
def test_what_the_encoding_lacks_is_escaped(tmp_path, monkeypatch, encoding, shown):
    (tmp_path / "m.mgp").write_text(POLISH, encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    words = command("run", "m.mgp", "--out", "Łódź")
    done = subprocess.run(words, capture_output=True, encoding=encoding, cwd=tmp_path)
    assert done.returncode == 0 and shown in done.stdout and f"Written to {shown}" in done.stderr
    saved = json.loads((tmp_path / "Łódź/result.json").read_text())
    assert saved["values"]["x"]["index"] == [["Łódź"]]


@pytest.mark.parametrize(
    "use",
    [
        "import sys; from mgdsl.cli import start; sys.argv.insert(1, 'run'); start()",
        "import sys, mgdsl; print(mgdsl.load(sys.argv[1]).solve())",
    ],
    ids=["command", "python"],
)
def test_what_a_solver_prints_from_c_stays_off_standard_output(use):
    done = subprocess.run(
        [sys.executable, "-c", NOISY + use, FIRST], capture_output=True, text=True
    )
    assert "a banner" in done.stderr
    assert "129,000 $" in done.stdout and "a banner" not in done.stdout
