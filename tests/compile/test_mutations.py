"""No text ends in a traceback: seeded mutations of the examples and the library."""

import random
import re

import pytest

from mgdsl.compile.instance import instantiate
from mgdsl.diagnostics import ModelError
from mgdsl.ir import load
from mgdsl.report.diagnostics import render
from tests.compile.modelling import EXAMPLES

_TOKEN = re.compile(r'#.*|"[^"\n]*"|\d+\.\d+|\w+|<=|>=|==|=>|\.\.|\n|\S')
_ODD = [
    "0", "-1", "1e308", "0.5", "1e12", "{}", "[]", '""', '"a"', "(1, 2)", "{(1, 2)}", "1..3", "kW",
    "%", "not", "replace", "drop", "worst", "read", "binary", "label", "_x", "é", "\t", '"', "^",
]  # fmt: skip
GENERAL = """
set s = {1, 2, "a"}
set arcs within s * s = {(1, 2), (2, "a")}
set near[i in s] = {j for (i, j) in arcs}
param p[s]: kW in 0..9 kW = {1..2: 3, "a": 4 kW}
param q[1..2, arcs] = [[1, 2], [3, 4]]
param home = first(s)
param on: binary = 1
q[1, (1, 2)] = max(p[i] for i in s) / 2 kW ^ 1
check all(p[i] > 0 for i in s) and size(near[1]) == 1, "positive"
var z[s]: binary
var x[a in arcs]: kW in -p[home]..mod(7, 4) * 1 kW
let e[t in 1..2] = (e[t - 1] if t > 1 else 0) + sum(q[t, a] * x[a] for a in arcs)
c[(i, j) in arcs if on]: not z[i] => 0 <= z[j] * x[i, j] <= p[next(i, s)]
uncertainty U { var u[s]: binary }
robust R against U {
    var y: kW in 0..1 MW
    d: u[1] => u[2] * y + u[1] * u[2] * e[2] >= sqrt(p[1] * p[2])
    minimize later: y
}
minimize cost: worst(later) - e[1]
"""
RISKY = """
set years = 1..2
var x[years]: kW in -1 kW..9 kW
var z: binary
let spread = norm(x[y] - 1 kW for y in years) + max(x[1], 0) ^ 2 / 1 kW
uncertainty U[k in 1..3 if k > 1] {
    param cap[1..2] = [k, 2]
    var u[i in 1..2] in 0..cap[i]
    var b: binary
    var p in 0..1
    let mean = expected(u[1])
    near: abs(mean - 1) + expected(abs(u[2] - b)) <= 1
    switch: b => max(u[i] for i in 1..2) <= 1
    check cap[1] > 0, "positive"
}
robust R[y in years] against U[y + 1] {
    var r: kW in 0..9 kW
    let spare = min(r, x[y]) - b * r
    c: z => spare >= abs(u[1] * x[y] - 1 kW) + spread
    minimize later: (1 + p) * r
}
robust R[2] { d: r >= u[2] * 1 kW }
robust S against U[2] { e: abs(u[1]) <= 9 * z }
minimize cost: spread + sum(expected(later[y]) + max(cvar(later[y], 0.5), 0) for y in years)
"""


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2])):
        tokens = [each for each in _TOKEN.finditer(text) if not each[0].startswith("#")]
        token, other = rng.choice(tokens), rng.choice(tokens)[0]
        alike = [each[0] for each in tokens if each[0][0].isalnum() == token[0][0].isalnum()]
        lines = text.splitlines()
        new = rng.choice(
            ["", other, f"{token[0]} {other}", f"\n{rng.choice(lines)}\n{token[0]}"]
            + [rng.choice(alike)] * 5
            + [rng.choice(_ODD)] * 3
        )
        text = text[: token.start()] + new + text[token.end() :]
    return text


def survives(root, changed, text):
    """Whether it compiles. Otherwise it must fail with located errors that can be shown."""
    try:
        instance = instantiate(load(root, sources={changed: text}))
    except ModelError as failure:
        assert failure.diagnostics, text
        assert all(each.span and render(each) for each in failure.diagnostics), text
        return False
    instance.data()
    instance.lets([1.0] * len(instance.program.first.columns))
    for block in instance.program.blocks:
        stages = instance.program.first.columns, block.uncertainty.columns, block.recourse
        x, u, y = ([1.0] * len(columns) for columns in stages)
        instance.lets(x, block, u, y)
    return True


@pytest.mark.parametrize("text", [GENERAL, RISKY], ids=["general", "risky"])
def test_a_model_of_every_construct(text):
    rng = random.Random(1)
    assert survives("m.mgp", "m.mgp", text)
    outcomes = {survives("m.mgp", "m.mgp", mutated(text, rng)) for _ in range(300)}
    assert outcomes == {True, False}


def test_the_examples():
    rng, paths = random.Random(2), sorted(EXAMPLES.rglob("*.mgp"))
    chosen = rng.choices(paths, k=40)
    assert False in [survives(p, p, mutated(p.read_text(encoding="utf-8"), rng)) for p in chosen]


def test_the_library_under_an_example():
    rng, root = random.Random(3), EXAMPLES / "ieee33.mgp"
    chosen = rng.choices(load(root).files, k=40)
    assert False in [survives(root, p, mutated(p.read_text(encoding="utf-8"), rng)) for p in chosen]
