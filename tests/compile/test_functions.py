"""Every row of the table of built-in functions is checked, evaluated, typeset and documented."""

import re
from pathlib import Path

import pytest
from pytest import approx

from mgdsl import functions
from mgdsl.compile.evaluate.sets import SET_FUNCTIONS
from mgdsl.export.mathematics.document import typeset
from mgdsl.ir import load
from tests.compile.modelling import built, error_of, plain

PRELUDE = """
set s = {3, 1, 4, 2}
uncertainty U { var u in 0..1 }
robust R against U { minimize later: u }
"""
# For each row of the table: a call, its value by hand, and a part of its TeX.
CALLS = {
    "sum(e for i in s)": ("sum(2 * i for i in s)", 20, r"\sum_"),
    "min(e for i in s)": ("min(-i for i in s)", -4, r"\min_"),
    "max(e for i in s)": ("max(-i for i in s)", -1, r"\max_"),
    "norm(e for i in s)": ("norm(i for i in s if i > 2)", 5, r"\lVert"),
    "all(condition for i in s)": ("all(i > 1 for i in s)", 0, r"\bigwedge_"),
    "any(condition for i in s)": ("any(i > 3 for i in s)", 1, r"\bigvee_"),
    "size(s)": ("size(s)", 4, r"\lvert \textsf{s}\rvert"),
    "min(s)": ("min(s)", 1, r"\operatorname{min}(\textsf{s})"),
    "max(s)": ("max(s)", 4, r"\operatorname{max}(\textsf{s})"),
    "first(s)": ("first(s)", 3, r"\operatorname{first}("),
    "last(s)": ("last(s)", 2, r"\operatorname{last}("),
    "prev(i, s)": ("prev(4, s)", 1, r"\operatorname{prev}(4, "),
    "next(i, s)": ("next(4, s)", 2, r"\operatorname{next}(4, "),
    "min(a, b, ...)": ("min(2 kW, 1 MW, 500 W)", 0.5, r"\operatorname{min}(2"),
    "max(a, b, ...)": ("max(2 kW, 1 MW)", 1000, r"\operatorname{max}(2"),
    "norm(a, ...)": ("norm(3 kW, 4000 W)", 5, r"\lVert"),
    "mod(a, b)": ("mod(-7, 3)", 2, r"\operatorname{mod}(-7, 3)"),
    "abs(a)": ("abs(-2)", 2, r"\lvert -2\rvert"),
    "sqrt(a)": ("sqrt(6.25)", 2.5, r"\sqrt{6.25}"),
    "exp(a)": ("exp(1)", 2.7182818, r"\operatorname{exp}(1)"),
    "log(a)": ("log(2)", 0.6931472, r"\operatorname{log}(2)"),
    "sin(a)": ("sin(1)", 0.8414710, r"\operatorname{sin}(1)"),
    "cos(a)": ("cos(1)", 0.5403023, r"\operatorname{cos}(1)"),
    "floor(a)": ("floor(-2.5)", -3, r"\lfloor -2.5\rfloor"),
    "ceil(a)": ("ceil(2.5)", 3, r"\lceil 2.5\rceil"),
    'read("file", key columns..., value column)': (
        'size(read("t.csv", "k"))', 2, r"\operatorname{read}(",
    ),
    "read_year(files and options, key columns..., value column)": (
        'size(read_year("y.csv", "day", "hour"))', 8760, r"\operatorname{read\_year}(",
    ),
    'read_tariff("file", key columns..., value column)': (
        'size(read_tariff("r.json", "month", "hour"))', 288, r"\operatorname{read\_tariff}(",
    ),
    "worst(objective)": ("worst(later)", 7, r"\eta^{\textrm{later}}"),
    "expected(objective)": ("expected(later)", 7, r"\textrm{later}"),
    "expected(e)": ("expected(3)", 3, "3"),
    "cvar(objective, level)": ("cvar(later, 0.9)", 7, "0.9"),
}  # fmt: skip


@pytest.mark.parametrize("row", functions.TABLE, ids=lambda row: row.usage)
def test_each_row_has_an_implementation_and_a_notation(row, tmp_path, monkeypatch):
    call, value, tex = CALLS[row.usage]
    text = f"{PRELUDE}let result = {call}"
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("k,v\na,1\nb,2\n")
    Path("y.csv").write_text("5\n" * 8760)
    Path("r.json").write_text('{"energyratestructure": [[{"rate": 0.1}]]}')
    Path("model.mgp").write_text(text)
    instance = built(text)
    point = [7.0] * len(instance.program.first.columns)
    assert plain(instance.lets(point)["result"]) == approx(value)
    assert tex in typeset(load("model.mgp"), latex=False)


def test_nothing_is_implemented_or_tested_that_the_table_lacks():
    assert set(SET_FUNCTIONS) == set(functions.ON_SETS)
    assert sorted(CALLS) == sorted(row.usage for row in functions.TABLE)


def test_the_language_reference_names_every_function():
    text = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
    assert [name for name in functions.FORMS if not re.search(rf"`{name}[`(]", text)] == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("mod(1)", "`mod` takes 2 arguments, not 1"),
        ("size(s, s)", "`size` takes 1 argument, not 2"),
        ("sum(s)", "`sum` needs a loop"),
        ("abs(i for i in s)", "`abs` does not take a loop"),
        ("min(3)", "expected a set"),
        ("max(s * s)", "expected a set of labels"),
        ("log(2 kW)", "expected a plain number"),
        ("sqrt(-1)", "`sqrt(-1)` has no value"),
    ],
)
def test_a_call_that_fits_no_row(call, message):
    assert message in error_of(f"{PRELUDE}param p = {call}").message
