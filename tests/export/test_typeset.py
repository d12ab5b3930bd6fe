import re
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from markdown_it import MarkdownIt

from mgdsl.cli import main
from mgdsl.export.reference import reference
from mgdsl.ir import load

ROOT = Path(__file__).parents[2]
ATTACK = r"\input{x} $$ & % # ^^41 ~ _ {{ <script>alert(1)</script> [a](b) `c` *d* \end{document}"
HOSTILE = f"""\
# {ATTACK} Zürich Жук 北京 😀
set places = {{"{ATTACK}", "\\bye}}", "<b>$$", "北京", "São Tomé", "",
    "{"x" * 300}", "a\u202eb\tc"}}
# {ATTACK}
param größe_ñ[places] = 1e-9
var мощность[п in places]: kW in 0..größe_ñ[п] * 1 kW  # сколько {"длинно " * 60}
var _x__1: binary
uncertainty 风 {{ var α[places] in 0..1 }}
robust r_1 against 风 {{
    var y_: integer in 0..3
    c_[p in places if p != "\\\\"]: _x__1 => α[p] * 1 kW <= мощность[p] + y_ * 5 % * 1 kW
}}
"""
EVERY_FORM = """\
set s = 1..9
set t[i in s] within s * s = {(i, j) for j in s - {2} & s | {3} if not (j > 2 or j not in s)}
param k: binary = 1
param p[i in s] =
    abs(-i) + sqrt(i) ^ -2 ^ 2 + floor(i / 2) * ceil(exp(log(i))) - mod(i, 2) * max(s) * min(1, 2)
let ok = 1 if k and all(p[i] > 0 for i in s) and any(i == last(s) for i in s) else size(s)
var x[s * s] <= max(p[i] for i in s)
c[l in t[1]]: k => x[l] + x[first(t[2])] == 1
uncertainty w { var u[s] in -1..1 }
robust static against w { e[i in s]: u[i] * x[i, i] == 1 }
robust deep against w {
    var y
    let a = y + 1
    let b = 2 * a
    f: b <= u[1]
}
maximize o: sum(x[i, i] for i in s) * 2
"""
RISKS = """\
set s = 1..3
var x[s] in 0..1
var z: binary
cone: norm(x[1], 2 * x[2]) + (x[3] - 1) ^ 2 + max(abs(x[i]) for i in s) <= 4
uncertainty w_1[y in s if y > 1] {
    param top[i in s] = y * i
    var u[i in s] in 0..top[i]
    total: sum(u[i] for i in s) <= 5
    spread: expected(sum(abs(u[i] - 1) for i in s)) <= 2
    near[i in s]: abs(expected(u[i]) - 1) <= 0.5
}
robust r_1[y in 2..3] against w_1[y] {
    var v[s] in 0..9
    meet[i in s]: z * v[i] >= max(u[i], x[i])
    minimize q_1: sum(v[i] for i in s)
}
uncertainty ball {
    var e[s]
    round: norm(e[i] for i in s) + e[1] ^ 2 <= 1
}
robust static against ball { maximize gain: sum(e[i] * x[i] for i in s) + e[1] * abs(x[1]) }
robust cases against ball { both: abs(e[1] - x[1]) <= 2 }
uncertainty market { var p in 1..2 }
robust priced against market, w_1[2] {
    var buy >= 1
    minimize bill: p * buy + u[1]
}
floor: cvar(gain, 90 %) >= -5
minimize all_in: sum(expected(q_1[y]) * 2 + worst(q_1[y]) for y in 2..3) + cvar(bill, 0.5)
"""


def bare(text):
    return re.sub(r"(?<!\\)[{}]|\s", "", text)


def typeset(folder, text, suffix):
    model = text if isinstance(text, Path) else folder / "my_model #1.mgp"
    if model is not text:
        model.write_text(text, encoding="utf-8")
    result = CliRunner().invoke(main, ["export", str(model), "-o", str(folder / f"out.{suffix}")])
    assert result.exit_code == 0, result.output
    return (folder / f"out.{suffix}").read_text(encoding="utf-8")


def compiled(folder, text):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext")
    typeset(folder, text, "tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "out"]
    run = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    log = run.stdout.decode(errors="replace")
    assert run.returncode == 0, log[-1500:]
    read = subprocess.run(
        ["pdftotext", "out.pdf", "-"], cwd=folder, capture_output=True, check=True
    )
    return log, read.stdout.decode()


@pytest.mark.parametrize(
    "model",
    [ROOT / "examples/ieee33.mgp", ROOT / "models/adequacy.mgp", EVERY_FORM, RISKS],
    ids=["feeder", "library", "every form", "risks"],
)
def test_the_latex_compiles_within_its_margins(tmp_path, model):
    log, text = compiled(tmp_path, model)
    assert "Overfull" not in log
    assert "stationarity" in text


def test_hostile_text_stays_text_in_latex(tmp_path):
    _, text = compiled(tmp_path, HOSTILE)
    for words in ("input{x}", "alert(1)", "end{document}", "Жук", "北京", "the slack dual"):
        assert words in text


def test_hostile_text_stays_text_in_markdown(tmp_path):
    page = typeset(tmp_path, HOSTILE, "md")
    tags = set(re.findall(r"<(\w+)", MarkdownIt().render(page)))
    assert tags <= {"h1", "h2", "h3", "p", "strong", "em"}  # `em` from subscripts
    assert all(line == "$$" for line in page.splitlines() if "$$" in line)
    assert "Жук 北京" in page


@pytest.mark.parametrize(
    ("statement", "tex"),
    [
        ("c: x - (y - 1) <= -(x + y)", r"x - (y - 1) \le -(x + y)"),
        ("c: 2 * (x + y) / 3 >= (-2) ^ 2", r"\frac{2 \cdot (x + y)}{3} \ge (-2)^{2}"),
        ("c: 0 <= x <= 2.5e7 * 5 %", r"0 \le x \le 25000000 \cdot 5\,{\%}"),
        ("c: norm(x, y - 1) <= 2", r"\lVert (x, y - 1) \rVert_2 \le 2"),
        (
            "c: norm(x + i for i in {4}) * 2 <= 9",
            r"\lVert (x + i)_{i \in \{4\}} \rVert_2 \cdot 2 \le 9",
        ),
        ("c: (x - y) ^ 2 + abs(x) <= 1", r"(x - y)^2 + \lvert x \rvert \le 1"),
        ("c: max(x - i for i in {4}) <= 1", r"\max_{i \in \{4\}} (x - i) \le 1"),
        ("c: not z => x == 1e-9", r"z = 0 \;\Rightarrow\; x = 10^{-9}"),
        ("c: sum(i for i in 1..3) * x == 1", r"\Bigl(\sum_{i \in \{1, \dots, 3\}} i\Bigr) \cdot x"),
        ("c: sum(x + i for i in {4}) == 1", r"\sum_{i \in \{4\}} (x + i) = 1"),
        (
            "c[i in {1}]: sum(x for (i, j) in {(1, 2)}) == 1",
            r"\sum_{j\,:\,(i, j) \in \{(1, 2)\}} x",
        ),
    ],
)
def test_the_notation(tmp_path, statement, tex):
    page = typeset(tmp_path, f"var x\nvar y\nvar z: binary\n{statement}", "md")
    assert bare(tex) in bare(page)


def test_the_notation_of_risks_and_indexed_blocks(tmp_path):
    page = typeset(tmp_path, RISKS.replace("_1", ""), "md")
    page = bare(re.sub(r"\\\\\n& \\qquad|\\text(rm|it|sf|bf)|\\math(bb|cal)|\\qquad", "", page))
    for tex in (
        r"(\sup_{P \in P^r_y} E_P[Q^q_y]) \cdot 2 + \eta^q_y",
        r"\inf_{P \in P^static} \operatorname{CVaR}^P_{90\,\%}[Q^gain] \ge -5",
        r"r_y\ against\ w_y \forall\, y \in \{2, \dots, 3\}",
        r"priced\ against\ market,\; w_2",
        r"0 \le u_{y, i} \le top_{y, i} \forall\, y \in s,\; y \gt 1,\; i \in s",
        r"\theta^gain.cvar \le t^gain.cvar",
        "Constraints on the distribution",
        "each case gets its robust counterpart",
        "minimax theorem",
    ):
        assert bare(tex) in page
    support, means = page.split("Uncertaintysetball")[0].split("Constraintsonthedistribution")
    assert "**total**" in support and "**spread**" in means and "**near**" in means


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("var y\nc: norm(y, u) <= 1", "refuses a norm"),
        ("var y\nc: u * abs(y) <= 1", "multiplied by a variable"),
        ("var y\nlet a[i in 1..3] = a[i - 1] + y if i > 1 else y\nc: a[3] <= u", "themselves"),
        (
            "var a0\n"
            + "".join(f"let a{n + 1} = max(a{n}, a{n})\n" for n in range(25))
            + "c: a25 <= u",
            "too long",
        ),
    ],
    ids=["cone", "product", "recursion", "doubling"],
)
def test_the_document_says_why_it_has_no_dual(tmp_path, body, reason):
    text = f"uncertainty w {{ var u: binary }}\nrobust r against w {{\n{body} }}"
    page = typeset(tmp_path, text, "md")
    assert reason in page and "Derived" not in page


def test_lets_that_double_at_each_step_are_not_written_out(tmp_path):
    lets = "\n".join(f"let a{n + 1} = a{n} + a{n}" for n in range(25))
    text = (
        f"uncertainty w {{ var u: binary }}\nrobust r against w {{\nvar a0\n{lets}\nc: a25 <= u }}"
    )
    assert "The dual is not shown" in typeset(tmp_path, text, "md")


def test_the_library_reference_is_current():
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    assert page == reference(), "run: python -m mgdsl.export.reference > docs/library.md"


def test_the_library_reference_has_every_public_name():
    page, model = reference(), load(ROOT / "models/microgrid.mgp")
    for table in (model.sets, model.params, model.variables, model.lets, model.constraints):
        for name, declared in table.items():
            if declared.span.file.endswith(".mgp"):
                assert bool(re.search(rf"\| `(\w+ )?{name}\b", page)) == declared.public
