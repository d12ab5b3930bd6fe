"""What cannot be solved exactly is refused at its place, and each rewrite in a hint is sound.

A rewrite is solved, and compared with the optimum of the refused model, worked out by hand.
"""

import pytest
from pytest import approx

from tests.compile.modelling import error_of, marked, solved

STAGES = """
var x in -2..3
var z: binary
uncertainty U { var u in 0..2 }
robust R against U {
    var y in 0..9
    meet: y >= 1
    minimize cost: y
}
"""
PRICED = 'use "base.mgp"\nrobust R { replace minimize cost: u * y }\n'
SHIELD = "`u * (1 - shield)`"


@pytest.mark.parametrize(
    ("text", "culprit", "message", "hint"),
    [
        ("c: abs(x) == 1", "abs(x)", "is convex", "`not z => m == -e`"),
        ("minimize m: min(x, z)", "min(x, z)", "is concave", "`z => m >= a`"),
        ("minimize m: -2 * max(x, z)", "max(x, z)", "is convex", "`z => m <= a`"),
        ("let a = abs(x)\nc: z => a >= 1", "abs(x)", "is convex", "binary z"),
        ("robust R { c: abs(y - u) >= 1 }", "abs(y - u)", "is convex", "integer recourse"),
        ("uncertainty U { c: expected(abs(u)) >= 1 }", "abs(u)", "is convex", "binary z"),
        ("uncertainty U { c: abs(expected(u)) >= 1 }", "abs(expected(u))", "convex", "no exact"),
        ("c: max(worst(cost), 0) >= 1", "max(worst(cost), 0)", "is convex", "no exact"),
        ("c: norm(x, z) >= 1", "norm(x, z)", "is convex", "no exact"),
        ("c: abs(abs(x) - 1) <= 1", "abs(abs(x) - 1)", "neither convex", "cannot be negative"),
        ("c: max(x, z) ^ 2 + max(x, -1) ^ 2 <= 1", "max(x, -1) ^ 2", "neither", "be negative"),
        ("c: min(worst(cost), 5) <= 1", "min(worst(cost), 5)", "neither convex", "no exact"),
        ("c: worst(cost) >= 1", "worst(cost)", "optimistic side", "no exact"),
        ("c: z * worst(cost) <= 1", "z * worst(cost)", "not linear", "`worst(cost) <= t`"),
        ("c: z => worst(cost) <= 1", "c", "needs an upper bound", "`worst(cost) <= t`"),
        ("c: z * x ^ 2 <= 1", "z * x ^ 2", "cannot be multiplied", "`(z * e) ^ 2`"),
        ("robust R { c: y ^ 2 <= 4 }", "y ^ 2", "in a robust block", "`abs(e) <= sqrt(c)`"),
        ("robust S against U { c: norm(u, x) <= 4 }", "norm(u, x)", "in a robust", "no exact"),
        ("uncertainty U { c: norm(u, 1) <= 4 }", "norm(u, 1)", "which has recourse", "no exact"),
        ("uncertainty U { c: expected(u) ^ 2 <= 1 }", "expected(u) ^ 2", "of expectations", "abs"),
        ("uncertainty U { c: u <= expected(u) }", "c", "the bare variable `u`", "no exact"),
        ("uncertainty U { c: abs(expected(u) - u) <= 1 }", "c", "bare variable `u`", "no exact"),
        ("uncertainty U { c: u * expected(u) <= 1 }", "u * expected(u)", "not linear", "no exact"),
        ("let e = expected(u - expected(u))", "expected(u - expected(u))", "inside", "move out"),
        ("uncertainty U { c: u <= 1 - z }", "z", "the decision `z`", SHIELD),
        ("uncertainty U { c: z => u == 0 }", "z", "the decision `z`", SHIELD),
        ("uncertainty U { c: expected(u) <= 1 - z }", "z", "the decision `z`", SHIELD),
        ("uncertainty U { var v in 0..1 - z }", "z", "a bound cannot depend", SHIELD),
        ("let open = 1 - z\nuncertainty U { c: u <= open }", "open", "through `open`", SHIELD),
        ("robust R { c: u * y <= 4 }", "u * y", "only in the objective", "no exact"),
        (PRICED + "robust R { c: y >= u }", "u * y", "also stands in a constraint", "no exact"),
        (PRICED + "robust R { var n: binary }", "u * y", "`n` is integer", "no exact"),
        (PRICED + "uncertainty U {\n var b: binary\n c: u <= b }", "u * y", "`b`", "no exact"),
    ],
)  # fmt: skip
def test_a_refusal(text, culprit, message, hint):
    found = error_of(text if text.startswith("use") else STAGES + text, base=STAGES)
    assert marked(found.span) == culprit
    assert message in found.message
    assert hint in found.hint


XY = "var x in -2..3\nvar y in 1..2\nvar z: binary\nvar m in -9..9\nvar k: integer\n"
LOSS = "uncertainty U { var u in 0..2 }\nrobust R against U { minimize cost: u + x }\n"
STEPS = """
uncertainty U { var u: integer in 0..2 }
robust R against U {
    var r in 0..5
    minimize cost: r
}
minimize g: worst(cost)
"""
SPREAD = """
uncertainty U { var u in 0..2 }
robust R against U { minimize cost: u }
minimize g: expected(cost)
"""
BALL = "uncertainty U {\n var u[1..2]\n ball: norm(u[1], u[2]) <= 1 }\nrobust R against U {}\n"


def rows(*constraints):
    return "".join(f"c{at}: {each}\n" for at, each in enumerate(constraints))


REWRITES = {
    "abs": (
        "maximize g: abs(x - 1)",
        "`m >= 0`, `z => m == e` and `not z => m == -e`",
        rows("m >= 0", "z => m == x - 1", "not z => m == 1 - x") + "maximize g: m",
        3,
    ),
    "max": (
        "maximize g: max(x, y) - 2 * x",
        "`m >= a`, `m >= b`, `z => m <= a` and `not z => m <= b`",
        rows("m >= x", "m >= y", "z => m <= x", "not z => m <= y") + "maximize g: m - 2 * x",
        6,
    ),
    "min inside max": (
        "minimize g: max(min(x, y), 0) - x",
        "`m <= a`, `m <= b`, `z => m >= a` and `not z => m >= b`",
        rows("m <= x", "m <= y", "z => m >= x", "not z => m >= y") + "minimize g: max(m, 0) - x",
        -2,
    ),
    "a square from below": (
        "c: x ^ 2 >= 6.25\nminimize g: x",
        "`abs(e) >= sqrt(c)`",
        rows("m >= sqrt(6.25)", "z => m == x", "not z => m == -x") + "minimize g: x",
        2.5,
    ),
    "a square of binaries": (
        "var w: binary\nmaximize g: (z - 2 * w) ^ 2",
        "`e * e`",
        "var w: binary\nmaximize g: (z - 2 * w) * (z - 2 * w)",
        4,
    ),
    "a square in a block": (
        LOSS + "robust R { c: (x - u) ^ 2 <= 2.25 }\nminimize g: x",
        "`abs(e) <= sqrt(c)`",
        LOSS + "robust R { c: abs(x - u) <= sqrt(2.25) }\nminimize g: x",
        0.5,
    ),
    "a binary times abs": (
        "minimize g: z * abs(x - 5) - 3 * z",
        "`abs(z * x)`",
        "minimize g: abs(z * (x - 5)) - 3 * z",
        -1,
    ),
    "a binary times a square": (
        "minimize g: z * (x - 5) ^ 2 - 6 * z",
        "`(z * e) ^ 2`",
        "minimize g: (z * (x - 5)) ^ 2 - 6 * z",
        -2,
    ),
    "a product with itself": ("minimize g: y * y", "`e ^ 2`", "minimize g: y ^ 2", 1),
    "a fourth power": ("minimize g: y ^ 4", "`(x ^ 2) ^ 2`", "minimize g: (y ^ 2) ^ 2", 1),
    "a root": (
        "c: sqrt(x) >= y\nmaximize g: y",
        "`b ^ 2 <= a`",
        "c: y ^ 2 <= x\nmaximize g: y",
        3**0.5,
    ),
    "floor": (
        "c: floor(x) >= 1.5\nminimize g: x",
        "`k <= a` and `k >= b`",
        rows("k <= x", "k >= 1.5") + "minimize g: x",
        2,
    ),
    "ceil": (
        "c: ceil(x) <= 1.5\nmaximize g: x",
        "`k >= a` and `k <= b`",
        rows("k >= x", "k <= 1.5") + "maximize g: x",
        1,
    ),
    "mod": (
        "var n: integer in -5..-3\nmaximize g: mod(n, 7)",
        "`0 <= a - b * k <= b - 1`",
        "var n: integer in -5..-3\nc: 0 <= n - 7 * k <= 6\nmaximize g: n - 7 * k",
        4,
    ),
    "a divisor": (
        "c: x / y <= 1.25\nmaximize g: x",
        "if it is always positive, multiply both sides",
        "c: x <= 1.25 * y\nmaximize g: x",
        2.5,
    ),
    "an integer factor": (
        "var n: integer in 0..3\nmaximize g: n * x - 2 * n",
        "weighted sum of binaries",
        "var b[0..1]: binary\nlet n = b[0] + 2 * b[1]\nmaximize g: n * x - 2 * n",
        3,
    ),
    "a switched worst case": (
        LOSS + "c: z => worst(cost) <= 1\nmaximize g: x + 5 * z",
        "`worst(cost) <= t`",
        LOSS + rows("worst(cost) <= m", "z => m <= 1") + "maximize g: x + 5 * z",
        4,
    ),
    "a binary times a worst case": (
        LOSS + "minimize g: z * worst(cost) - 3 * z - x / 2",
        "A binary may multiply t",
        LOSS + "c: worst(cost) <= m\nminimize g: z * m - 3 * z - x / 2",
        -2,
    ),
    "abs of recourse": (  # at u = 1 the recourse must reach 3
        STEPS + "robust R { c: abs(r - u) >= 2 }",
        "integer recourse",
        STEPS + "robust R {\n var s in 2..9\n var w: binary\n"
        + rows("w => s == r - u", "not w => s == u - r") + "}",
        3,
    ),
    "abs under an expectation": (  # u is 2 with the probability 1/2, and else 0
        SPREAD + "uncertainty U { c: expected(abs(u - 2)) >= 1 }",
        "`m >= 0`, `z => m == e`",
        SPREAD + "uncertainty U {\n var s in 0..2\n var w: binary\n"
        + rows("w => s == u - 2", "not w => s == 2 - u", "expected(s) >= 1") + "}",
        1,
    ),
    "a convex objective against a ball": (
        BALL + "robust R { minimize e: abs(3 * u[1] + 4 * u[2] - y) }\nminimize g: worst(e)",
        "require `e <= t`",
        BALL + "robust R { c: abs(3 * u[1] + 4 * u[2] - y) <= m }\nminimize g: m",
        6,
    ),
}  # fmt: skip


@pytest.mark.parametrize(("refused", "hint", "rewritten", "value"), REWRITES.values(), ids=REWRITES)
def test_a_rewrite_keeps_the_meaning(refused, hint, rewritten, value):
    assert hint in error_of(XY + refused).hint
    assert solved(XY + rewritten) == approx(value, rel=1e-4)


def test_a_shield_keeps_the_meaning():
    """One of three losses strikes, and a shield costs 3. Shielding the 9 alone is best: 3 + 5."""
    text = """
param loss[1..3] = [9, 5, 4]
var shield[1..3]: binary
uncertainty U {{
    var u[1..3]: binary
    one: sum(u[i] for i in 1..3) <= 1
    {}
}}
robust R against U {{ minimize harm: sum(loss[i] * {} for i in 1..3) }}
minimize g: 3 * sum(shield[i] for i in 1..3) + worst(harm)
"""
    assert SHIELD in error_of(text.format("c[i in 1..3]: u[i] <= 1 - shield[i]", "u[i]")).hint
    assert solved(text.format("", "u[i] * (1 - shield[i])")) == approx(8)


def test_a_set_may_be_made_non_convex_with_a_binary():
    text = """
uncertainty U {{
    var u in -3..1
    {}
}}
robust R against U {{ minimize harm: u }}
minimize g: worst(harm)
"""
    assert "binary z" in error_of(text.format("c: abs(u) >= 2")).hint
    exact = "var z: binary\nvar m in 0..3\n" + rows("m >= 2", "z => m == u", "not z => m == -u")
    assert solved(text.format(exact)) == approx(-2)
