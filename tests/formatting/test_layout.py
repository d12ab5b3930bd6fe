"""The layout, on cases written by hand and on files whose layout is scrambled."""

import random
import re
from pathlib import Path

import pytest

from mgdsl.diagnostics import ModelError
from mgdsl.syntax import formatting, parse, tree
from mgdsl.syntax.formatting import format_text
from mgdsl.syntax.layout import Layout
from mgdsl.syntax.scanning import scan

ROOT = Path(__file__).parents[2]
EVERYTHING = """\
use "a.mgp"
network {}
drop old
set s[i in t if i > 1] within t * t = {(i, j) for (i, j) in u, k in v if not i < j or k not in w}
replace param p[s]: $/kW/yr >= 0 <= 5 $/kW/yr = {1..3: [1, -2], "a # b": {2: 3 %}, (1, 2): [],}
var x[1..n + 1]: var in -1 var..2 kvar
let e = (a if b else c if d else - -2 m^2 ^ 2) / 5 kW / h * min(1, 2,) | {} & {1, 2,}
check all(p[i] > 0 for i in s) and q, "no"
robust r against u, v, w {
    c[s]: not z[1] => 1 <= x[1] * (2 + y) <= 3
    replace maximize o: sum(x[i] for i in s)
}
uncertainty g[y in {1, 2}, (i, j) in t if y > i] { m: expected(abs(d - 1)) <= norm(1, 2) ^ 2 }
robust o[y in 1..3] against g[y, first({(1, 2)}),], u, h[y + 1] { minimize z: max(a for a in s) }
minimize all_years: sum(cvar(z[y], 95 %) for y in 1..3)
der "a b" in k { f[1] = read("f.csv", "a") }
"""
TEXTS = {"everything": EVERYTHING} | {
    name: (ROOT / f"{name}.mgp").read_text(encoding="utf-8")
    for name in ("examples/ieee33", "models/dispatch")
}
BREAKS_BEFORE = {"+", "-", "*", "/", "..", "<=", ">=", "==", "=", "=>", "if", "else", "for", "in"}
LONG = "a_rather_long_name_for_a_thing"


@pytest.mark.parametrize(
    ("messy", "tidy"),
    [
        ("", ""),
        ("\n\n# only  \n\n\n#two", "# only\n\n#two\n"),
        ("var   x [ s ]:kW>=0#why", "var x[s]: kW >= 0  #why\n"),
        ("a=5kW*x+ - 2%\n\n\n\nb = 1 .. n+1", "a = 5 kW * x + -2 %\n\nb = 1 .. n + 1\n"),
        ("network\n{\n\n}", "network {}\n"),
        ("network { # none\n}", "network {  # none\n}\n"),
        ("der A in k{\n\n p=1\n\n#end\n\n}", "der A in k {\n    p = 1\n\n    #end\n}\n"),
        ("uncertainty g [ y in{1,2} ]{}", "uncertainty g[y in {1, 2}] {}\n"),
        ("robust r[y in s]against a[ y, ],b\n{ }", "robust r[y in s] against a[y], b {}\n"),
        (
            f"robust r[y in {LONG}] against {LONG}[y], {LONG} {{}}",
            f"robust r[y in {LONG}]\n    against {LONG}[y], {LONG} {{}}\n",
        ),
        (
            f"robust r[y in {LONG}, z in {LONG} if y < z + 1 + 2 + 3] against a[y] {{ var v }}",
            f"robust r[\n    y in {LONG}, z in {LONG} if y < z + 1 + 2 + 3\n"
            "] against a[y] {\n    var v\n}\n",
        ),
        (
            "robust r[y in s # each\n] against a[y], # own\nb { # shared\n}",
            "robust r[\n    y in s  # each\n]\n    against a[y],  # own\n    b {  # shared\n}\n",
        ),
        ("c:\n x\n <=\n f(1,\n2,)", "c: x <= f(1, 2)\n"),
        ("p = [[1,2],[3,4],]", "p = [\n    [1, 2],\n    [3, 4],\n]\n"),
        ("p = [1, 2 # night\n, 3, 4 # day\n]", "p = [\n    1, 2,  # night\n    3, 4,  # day\n]\n"),
        ("c: f(a) # one\n# two\n+ b <= 1", "c:\n    f(a)  # one\n    # two\n    + b\n    <= 1\n"),
        (
            f"c: {LONG} + {LONG} == {LONG} + {LONG}",
            f"c:\n    {LONG} + {LONG}\n    == {LONG} + {LONG}\n",
        ),
        (
            f"let e = sum({LONG} * {LONG} for i in {LONG})",
            f"let e = sum(\n    {LONG} * {LONG}\n    for i in {LONG}\n)\n",
        ),
        (
            f"a = {LONG} if p else {LONG} if q else {LONG}",
            f"a =\n    {LONG} if p\n    else {LONG} if q\n    else {LONG}\n",
        ),
        (
            f"s = {{{LONG}, {LONG}, {LONG}, {LONG}}}",
            f"s = {{\n    {LONG}, {LONG},\n    {LONG}, {LONG},\n}}\n",
        ),
    ],
)
def test_the_layout(messy, tidy):
    assert format_text(messy) == tidy
    assert format_text(tidy) == tidy


def tokens(text):
    return list(Layout([each for each in scan(text) if each.type != "COMMENT"], 0, []))


def scrambled(text, rng, commented):
    """The same tokens, with spaces, line breaks and comments wherever the language allows."""
    pieces, depth, previous, header = [], 0, None, False
    for token in tokens(text):
        ends = token.type == "END"
        header = header or token.text in ("network", "der", "robust", "uncertainty")
        free = depth or token.text in BREAKS_BEFORE or previous in ("=", ",", ":", "+", "{")
        if ends or (free and token.type != "UNIT" and rng.random() < 0.2):
            for _ in range(rng.choice([1, 1, 2]) if commented else 1):
                remark = f' # {len(pieces)} "}}' if commented and rng.random() < 0.5 else ""
                pieces.append(f"{remark}\n")
        pieces.append(rng.choice([" ", "  ", "\t"]) + token.text)
        if header and token.text == "{" and not depth:
            header = False
        elif token.text in ("(", "[", "{", ")", "]", "}"):
            depth = max(0, depth + (1 if token.text in "([{" else -1))
        previous = token.text
    return "".join(pieces)


def words(text):
    """The tokens and comments in order. Commas may come and go at the end of a bracket."""
    return [token.text.rstrip() for token in scan(text) if token.text != ","]


def meaning(text):
    return [(type(node), getattr(node, "text", None)) for node in tree.walk(parse(text))]


@pytest.mark.parametrize("name", TEXTS)
def test_spaces_and_line_breaks_do_not_matter(name):
    results = {format_text(scrambled(TEXTS[name], random.Random(n), False)) for n in range(4)}
    assert len(results) == 1
    assert max(map(len, results.pop().splitlines())) <= 100


@pytest.mark.parametrize("width", [20, 45, 100])
@pytest.mark.parametrize("name", TEXTS)
def test_comments_and_meaning_stay_and_a_second_pass_changes_nothing(name, width):
    for seed in range(12 if name == "everything" else 2):
        messy = scrambled(TEXTS[name], random.Random(seed), seed > 0)
        tidy = format_text(messy, width=width)
        assert words(tidy) == words(messy)
        assert meaning(tidy) == meaning(messy)
        assert format_text(tidy, width=width) == tidy
        assert not re.search(r"[ \t]\n|\n\n\n", tidy)


@pytest.mark.parametrize("wrong", ["a = 2  # c\n", "a = 1\n", "a = (1)  # c\n", "a =\n"])
def test_a_layout_that_changes_the_tree_is_refused(wrong, monkeypatch):
    monkeypatch.setattr(formatting.Page, "text", lambda _: wrong)
    with pytest.raises(ModelError, match="would change"):
        format_text("a = 1 # c")


def test_the_deepest_and_longest_expressions():
    for text in ("a = " + "f(" * 95 + "1" + ")" * 95, "a = " + " + ".join(["x[1]"] * 500)):
        assert words(format_text(text)) == words(text)
