"""Each file is read and solved by HiGHS, by SCIP, and by each other solver that is installed."""

import locale
import re
from math import inf
from pathlib import Path

import highspy
import numpy as np
import pyscipopt
import pytest
from click.testing import CliRunner
from scipy.sparse import csr_array

from mgdsl.cli import main
from mgdsl.export.solver_files import SolverFile
from mgdsl.milp.problem import Columns, Family, Problem, Rows
from tests.export.readers import other_optima

ROOT = Path(__file__).parents[2]
# Zeng and Zhao (2013) report 33,680.
LOCATION = """\
set sites = 1..3
param fixed[sites] = [400, 414, 326]
param price[sites] = [18, 25, 20]
param base[sites] = [206, 274, 220]
param freight[sites, sites] = [[22, 33, 24], [33, 23, 30], [20, 25, 27]]
var open[sites]: binary
var room[sites] >= 0
gate[i in sites]: room[i] <= 800 * open[i]
uncertainty demand {
    var surge[sites] in 0..1
    overall: sum(surge[j] for j in sites) <= 1.8
    nearby: surge[1] + surge[2] <= 1.2
}
robust delivery against demand {
    var ship[sites, sites] >= 0
    supply[i in sites]: sum(ship[i, j] for j in sites) <= room[i]
    deliver[j in sites]: sum(ship[i, j] for i in sites) >= base[j] + 40 * surge[j]
    minimize shipping: sum(freight[i, j] * ship[i, j] for i in sites, j in sites)
}
minimize cost: sum(fixed[i] * open[i] + price[i] * room[i] for i in sites) + worst(shipping)
"""
# The first plan is x = 0, which falls short by 5 + 2. The best is x = 7.
COVER = """\
var x >= 0
uncertainty event { var u: binary }
robust meet against event {
    var y >= 0
    fits: y <= x
    serves: y >= 5 + 2 * u
}
minimize cost: x + 100
"""
WHOLE = "var x: integer in 0..10\nvar y >= 0\n"


def solved(path):
    """The optimum, or None if there is no solution. All solvers must agree.

    The sign is reversed where the file itself says so.
    """
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-8)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    scip = pyscipopt.Model()
    scip.hideOutput()
    # Importing OpenDSS in another test sets a locale that PySCIPOpt's reader cannot restore.
    locale.setlocale(locale.LC_NUMERIC, "C")
    scip.readProblem(str(path))
    assert {v.name for v in scip.getVars()} == set(highs.getLp().col_names_)
    scip.optimize()
    assert scip.getStatus() == highs.modelStatusToString(highs.getModelStatus()).lower()
    value = None if scip.getStatus() == "infeasible" else scip.getObjVal()
    for reader, found in other_optima(path).items():
        assert found == (None if value is None else pytest.approx(value, 1e-7, 1e-5)), reader
    if value is None:
        return None
    assert value == pytest.approx(highs.getObjectiveValue(), abs=1e-6)
    return -value if "with its sign reversed" in path.read_text() else value


def export(*arguments):
    return CliRunner().invoke(main, ["export", *map(str, arguments)])


@pytest.fixture(params=["lp", "mps"])
def target(request, tmp_path):
    return tmp_path / f"out.{request.param}"


def exported(text, target, *options):
    model = target.with_name("model.mgp")
    model.write_text(text, encoding="utf-8")
    result = export(model, "-o", target, *options)
    assert result.exit_code == 0, result.output
    return target


def written(target, columns, rows, offset=0.0, maximize=False):
    """Columns are (name, key, lower, upper, integer, cost), and rows (lower, upper, terms)."""
    _, _, lower, upper, whole, cost = (
        np.array(each, dtype=object) for each in zip(*columns, strict=True)
    )
    families = tuple(Family(name, [key]) for name, key, *_ in columns)
    matrix = np.zeros((len(rows), len(columns)))
    for at, (*_, terms) in enumerate(rows):
        matrix[at, list(terms)] = list(terms.values())
    sides = (np.array([row[side] for row in rows], dtype=float) for side in (0, 1))
    names = tuple(
        Family(*columns[at % len(columns)][:1], [(at,)] if at % 2 else [()])
        for at in range(len(rows))
    )
    problem = Problem(
        Columns(lower.astype(float), upper.astype(float), families, whole.astype(bool)),
        Rows(*sides, names, csr_array(matrix)),
        cost.astype(float),
        offset,
    )
    file = SolverFile(problem, columns[0][0], maximize)
    target.write_text("\n".join(getattr(file, target.suffix[1:])()) + "\n", encoding="ascii")
    return target


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        (LOCATION, "", 33680),
        (LOCATION, "--solver scip", 33680),
        (LOCATION, "--problem extensive", 33680),
        (LOCATION, "--problem separation", 0),
        (COVER, "", 107),
        (COVER, "--first-round", 100),
        (COVER, "--problem separation --first-round", 7),
        (COVER + "cap: x <= 6", "", None),
        ("var x: integer in 0.5..7.5\nmaximize gain: 2 * x - 3", "", 11),
        ("var x in 1..2\nnever: sum(x for i in 1..0) >= 1", "", None),
        ("minimize cost: 4", "", 4),
        (WHOLE + "need: 2*x + y >= 7.5\nminimize cost: 3*x + 2*y + 100", "", 112),  # x = 4
        (WHOLE + "cap: 2*x + y <= 7.5\nmaximize profit: 3*x + y + 100", "", 110.5),  # x = 3
    ],
    ids=range(13),
)
def test_a_solver_alone_reaches_the_value(target, text, options, value):
    assert solved(exported(text, target, *options.split())) == pytest.approx(value, abs=1e-5)


def test_a_negated_maximum_is_announced(tmp_path):
    (tmp_path / "m.mgp").write_text("var x in 0..2\nmaximize profit: x + 100")
    mps, lp = (export(tmp_path / "m.mgp", "--format", form) for form in ("mps", "lp"))
    sentence = "The maximum of profit is the file's optimum with its sign reversed."
    assert f"* {sentence}" in mps.stdout and sentence in mps.stderr
    assert " N  minus.profit\n" in mps.stdout and "OBJSENSE" not in mps.stdout
    assert lp.stdout.startswith("Maximize") and lp.stderr == ""


def test_the_feeder_keeps_its_names_and_its_optimum(tmp_path):
    target = tmp_path / "feeder.lp"
    assert export(ROOT / "examples/ieee33.mgp", "--set", "islands=2", "-o", target).exit_code == 0
    assert " build(DG,8) " in target.read_text()
    assert solved(target) == pytest.approx(1579006.396)  # from a C&CG written apart from mgdsl


@pytest.mark.parametrize("maximize", [False, True])
def test_every_kind_of_bound_and_row(target, maximize):
    columns = [
        ("a", (), 0, inf, True, 1),  # 3, by its ranged row
        ("b", (), -inf, inf, True, 1),  # -4, by its ranged row
        ("c", (), -inf, -2, False, -1 / 3),  # -2
        ("d", (), -3, inf, True, 1),  # -3
        ("f", (), 0, inf, True, -1),  # 9, by its row
        ("g", (), 5, 5, True, 1),  # 5
        ("h", (), -inf, -1.5, True, -1),  # -2
        ("unused", (), 0, inf, True, 0),
    ]
    rows = [
        (2.5, 7.5, {0: 1}), (-4.5, 3.5, {1: 1}), (-inf, 9.5, {4: 1}),
        (-1, 1, {}), (0, 0, {}), (-inf, inf, {0: 1}),
    ]  # fmt: skip
    least = 3 - 4 + 2 / 3 - 3 - 9 + 5 + 2 + 10.5
    value = solved(written(target, columns, rows, 10.5, maximize))
    assert value == pytest.approx(-least if maximize else least)
    assert "0.3333333333333333" in target.read_text()


@pytest.mark.parametrize("bounds", [(2, 1, False), (0.2, 0.8, True), (0, -1, False)])
def test_crossed_bounds_stay_infeasible(target, bounds):
    assert solved(written(target, [("x", (), *bounds, 1)], [])) is None


def test_any_name_and_label_gives_a_legal_name_of_its_own(target):
    labels = [
        "a b",
        "a_b",
        "a\nb",
        "a,b",
        "北京",
        "é",
        "e",
        "x" * 300,
        "x" * 301,
        "",
        -1,
        "m1",
        ":<=\\",
    ]
    words = (
        "inflow nanogrid e1 E2x e free st min Max end bounds bin gen general semi sos RHS BOUND "
        "NAME ROWS RANGES ENDATA OBJSENSE MARKER subject to Integer obj мощность"
    )
    names = [("x", (each,)) for each in labels] + [("y" * 300, ("z" * 300,) * 9)]
    names += [(word, ()) for word in words.split() for _ in range(2)]
    columns = [(*name, 0, inf, at % 3 == 0, 1) for at, name in enumerate(names)]
    rows = [(at, inf, {at: 1}) for at in range(len(columns))]
    assert solved(written(target, columns, rows)) == pytest.approx(sum(range(len(columns))))
    assert max(map(len, target.read_text().split())) <= 101  # CBC's longest name, and a colon
    assert re.search(r"x\(a_b\)#4\s", target.read_text())


def test_standard_output_holds_the_file_alone(tmp_path):
    (tmp_path / "m.mgp").write_text(COVER)
    (tmp_path / "piped.mps").write_text(export(tmp_path / "m.mgp", "--format", "mps").stdout)
    assert solved(tmp_path / "piped.mps") == pytest.approx(107)


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("-o out.txt", 2, "--format"),
        ("-o m.mgp --format lp", 2, "named like a model"),
        ("-o out.tex --problem master", 2, "LP and MPS"),
        ("--block meet", 2, "separation"),
        ("--problem separation --block none", 1, "meet"),
        ("-o m.mgp/out.lp", 1, "cannot write"),
        ("--time-limit 0", 4, "stopped"),
    ],
)
def test_what_cannot_be_done_is_said(tmp_path, monkeypatch, options, code, words):
    monkeypatch.chdir(tmp_path)
    Path("m.mgp").write_text(COVER)
    result = export("m.mgp", *options.split())
    assert (result.exit_code, words in result.stderr) == (code, True), result.output
    assert Path("m.mgp").read_text() == COVER
