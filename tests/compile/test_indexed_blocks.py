"""Indexed blocks, against values by hand and against the same model written block by block."""

import re
from random import Random

import numpy as np
import pytest
from pytest import approx

from tests.compile.modelling import built, data_of, error_of, marked, names, plain, solved

YEARS = """
set years = 1..3
var x[years] in 0..1
uncertainty growth[k in years] {
    param cap = 10 * k
    var u in 0..cap
}
robust run[y in years] against growth[y] {
    var r >= 0
    meet: r >= u
    minimize rent: r
}
minimize m: sum(worst(rent[y]) for y in years)
"""
USED = 'use "base.mgp"\n'


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("", 60),
        ("cap = 4", 12),
        ("cap[2] = 1", 41),
        ("cap = [1, 2, 4]", 7),
        ("years = {}", 0),
        ("replace param cap = 7", 21),
        ("uncertainty growth { replace param cap = 5 }", 15),
        ("uncertainty growth { low: u <= 15 }", 40),
        ("uncertainty growth[j in years] { low: u <= j }", 6),
        ("uncertainty growth[j in years if j > 1] { low: u <= j }", 15),
        ("uncertainty growth[3] { low: u <= 1 }", 31),
        ("robust run[j in years] against growth[j] { more: r >= j * u }", 140),
        ("robust run[j in {2}] { replace meet: r >= 2 * u }", 40),
        ("robust run { more: r >= cap + 1 }", 63),
        ("drop meet", 0),
        ("robust one against growth[2] { c: 20 * x[1] >= u }\nreplace minimize m: x[1]", 1),
        (
            "robust ahead[y in 1..2] against growth[y + 1] { minimize g: y * u }\n"
            "replace minimize m: worst(g[1]) + worst(g[2])",
            80,
        ),
        (
            "robust one against growth[which] {\n param which = 3\n minimize g: u }\n"
            "replace minimize m: worst(g)",
            30,
        ),
    ],
)
def test_a_change_from_another_file(text, value):
    assert solved(USED + text, base=YEARS) == approx(value)


def test_a_loop_in_the_key_of_a_set_leaves_the_loops_inside_the_block_alone():
    text = """
set epochs = {1, 3}
uncertainty growth[e in epochs] { var u[i in 1..2] in 0..10 * e + i }
robust run[y in 2..3] against growth[max(e for e in epochs if e <= y)] {
    minimize c: sum(i * u[i] for i in 1..2)
}
minimize m: worst(c[2]) + worst(c[3])
"""
    assert solved(text) == approx(11 + 2 * 12 + 31 + 2 * 32)


def test_tuples_and_conditions():
    text = """
set arcs = {(1, 2), (2, 3)}
uncertainty flow[(i, j) in arcs] { var u[n in i..j] in 0..n }
robust run[a in arcs, k in 1..2 if k == 1 or a == (2, 3)] against flow[a] {
    var r[1..k] >= 0
    d[n in 1..k]: r[n] >= u[2]
    minimize c: sum(r[n] for n in 1..k)
}
minimize m: worst(c[1, 2, 1]) + worst(c[2, 3, 2])
"""
    blocks = built(text).program.blocks
    assert [each.name for each in blocks] == ["run[1, 2, 1]", "run[2, 3, 1]", "run[2, 3, 2]"]
    assert names(blocks[2].recourse) == ["r[2, 3, 2, 1]", "r[2, 3, 2, 2]"]
    assert solved(text) == approx(6)


def test_each_entry_has_its_own_adversary_on_a_shared_set():
    text = """
uncertainty U { var u in -1..1 }
robust run[s in {-1, 1}] against U { minimize c: s * u }
minimize m: worst(c[-1]) + worst(c[1])
"""
    assert solved(text) == approx(2)


INSIDE = """
uncertainty U[e in 1..3 if e > 1] {
    set s = read("t.csv", "k")
    set upto = 1..e
    param listed[s] = [1, 2]
    param mapped[s]: kW = {1: e * 1 kW, 2: 4}
    param tabled[s] = read("t.csv", "k", "v")
    param sized = size(upto) + listed[2]
    check sized < 7, "too large"
}
"""


def test_data_inside_a_block_is_given_to_each_entry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("k,v\n1,5\n2,7\n")
    data = data_of(INSIDE, "listed[3, 2] = 0")
    assert data["s"] == [(2, 1), (2, 2), (3, 1), (3, 2)]
    assert data["mapped"] == {(2, 1): 2, (2, 2): 4, (3, 1): 3, (3, 2): 4}
    assert data["tabled"] == {(2, 1): 5, (2, 2): 7, (3, 1): 5, (3, 2): 7}
    assert data["sized"] == {2: 4, 3: 3}
    assert error_of(INSIDE, "listed[3, 2] = 4").message == "too large, where e = 3"


def test_python_data_has_the_index_of_the_block_first():
    sets = built(YEARS, data={"cap": {2: 5}}).program.sets
    assert [each.columns.upper[0] for each in sets] == [10, 5, 30]


def test_dropping_a_block_drops_what_has_its_index():
    base = YEARS + 'robust run {\n param p = cap\n check p < 0, "never" }'
    program = built(USED + "drop run\ndrop m", base=base).program
    assert (len(program.sets), program.blocks) == (3, ())


def test_each_entry_shows_only_its_own_lets():
    text = (
        YEARS
        + """
robust run[y in years] {
    let spare = r - u + x[y]
    let planned = 2 * x[y]
}
uncertainty growth { let share = u / cap }
let doubled[y in years] = 2 * r[y]
let mixed[y in years] = u[4 - y] + x[1] if y > 1 else x[2]
let apart[y in {1, 3}] = r[y]
let together = sum(r[y] for y in years)
let bill[y in years] = worst(rent[y])
"""
    )
    instance, x = built(text), np.array([0.1, 0.2, 0.3, 10, np.nan, 30])
    first = {name: plain(each) for name, each in instance.lets(x).items()}
    assert first == {"planned": {1: 0.2, 2: 0.4, 3: 0.6}, "bill": {1: 10, 3: 30}}
    second = instance.lets(x, "run[2]", np.array([5.0]), np.array([7.0]))
    assert {name: plain(each) for name, each in second.items()} == {
        "spare": {2: 2.2},
        "share": {2: 0.25},
        "doubled": {2: 14},
        "mixed": {1: 0.2, 2: 5.1},
    }


@pytest.mark.parametrize(
    "term",
    [
        "r[1]",
        "u[1]",
        "other",
        "x[1] * u[1]",
        "abs(u - u[1])",
        "max(r[1], 0)",
        "b * r[1]",
        "b[1] * u",
        "b[1] * r",
        "b[1] * x[1]",
    ],
)
def test_an_entry_cannot_reach_another(term):
    text = f"""{USED}
let other = r[1] + 1
uncertainty growth {{ var b: binary }}
robust run {{ replace var r in 0..99 }}
robust run[2] {{ reach: {term} <= 50 }}
"""
    found = error_of(text, base=YEARS)
    assert re.match(
        r"`reach\[2]` cannot mention `\w\[1]`, which belongs to `\w+\[1]`", found.message
    )
    assert marked(found.span) == "reach"


@pytest.mark.parametrize(
    ("text", "message", "culprit"),
    [
        ("uncertainty growth[2] { c: u <= u[1] }", "cannot mention `u[1]`", "c"),
        ("uncertainty growth[2] { c: expected(abs(u[1])) <= 1 }", "cannot mention `u[1]`", "c"),
        ("robust one against growth[2] { minimize g: u[1] }", "belongs to `growth[1]`", "g"),
        ("robust b[y in years] against growth[y + 1] {}", "no `growth[4]` for `b[3]`", "y + 1"),
        ("robust b against growth { c: u <= 1 }", "takes 1 index, not 0", "growth"),
        ("robust b against growth[x[1]] { c: u <= 1 }", "cannot depend on", "x[1]"),
        ("robust b against growth[1], growth[2] {}", "two entries of `growth`", "growth"),
        ("robust run[y in years] against growth[4 - y] {}", "two entries of `growth`", "growth"),
        ("robust run[4] { var s }", "`run[4]`, which does not exist", "s"),
        ("robust run[years, years] {}", "has another form", "[years, years]"),
        ("robust run { c: r >= y }", "unknown name `y`", "y"),
        ("uncertainty growth { cap = 1 }", "cannot stand in the indexed block", "cap = 1"),
        ("robust b against growth[1] { cap[2] = 1 }", "no block may assign it", "cap[2] = 1"),
        ("c: worst(rent) <= 1", "takes 1 index, not 0", "rent"),
        ("c: worst(rent[4]) <= 1", "there is no `rent[4]`", "4"),
        ("c: cvar(rent[2], 0.5) >= 1", "`cvar(rent[2], 0.5)` stands on", "cvar(rent[2], 0.5)"),
    ],
)  # fmt: skip
def test_a_mistake_is_one_error_at_its_place(text, message, culprit):
    found = error_of(USED + text, base=YEARS)
    assert message in found.message
    assert marked(found.span) == culprit


SET_ROWS = [
    "sum(u[i] for i in 1..2) <= {n} + K",
    "abs(u[1] - u[2]) <= K",
    "b => u[1] <= {n} / K",
    "b * u[2] + max(u[1], K) <= 3 + {n}",
]
BLOCK_ROWS = [
    "r[1] + x[K] >= {n} * u[1] - cap",
    "r[2] >= abs(u[2] * x[K] - {n} * K)",
    "b => r[1] >= K + {n} - x[1]",
    "min(r[1], r[2]) >= b * u[1] + abs(x[K] - {n})",
    "r[2] + b * r[1] >= K * u[2]",
]
OWN_NAMES = r"\b(u|b|cap|s\d|U)\b|\b(r|c\d|cost|R)\b"


def written_out(text, set_key, block_key):
    """One entry of a block, with its number in each of its names."""
    named = re.sub(OWN_NAMES, lambda m: f"{m[0]}_{set_key if m[1] else block_key}", text)
    return named.replace("K", str(block_key))


@pytest.mark.parametrize("seed", range(12))
def test_an_indexed_model_equals_its_blocks_written_out(seed):
    rng = Random(seed)

    def rows(letter, choices):
        picked = enumerate(rng.sample(choices, 2))
        return "".join(f"{letter}{i}: {row.format(n=rng.randint(1, 3))}\n" for i, row in picked)

    inside = "param cap = K + 1\nvar u[1..2] in 0..cap\nvar b: binary\n" + rows("s", SET_ROWS)
    body = "var r[1..2] in 0..40\nminimize cost: K * r[1] + r[2]\n" + rows("c", BLOCK_ROWS)
    key, skipped = rng.choice(["K", "4 - K", "2", "max(1, K - 1)"]), rng.randint(1, 4)
    kept = [k for k in (1, 2, 3) if k != skipped]
    first = "var x[1..3] in 0..3\nminimize m: x[1] + 2 * x[2] + x[3] / 2 + "
    indexed = f"""{first}sum(worst(cost[K]) for K in 1..3 if K != {skipped})
uncertainty U[K in 1..3] {{ {inside} }}
robust R[K in 1..3 if K != {skipped}] against U[{key}] {{ {body} }}
"""
    lines = [first + " + ".join(f"worst(cost_{k})" for k in kept)]
    lines += [written_out(f"uncertainty U {{ {inside} }}", k, k) for k in (1, 2, 3)]
    lines += [written_out(f"robust R against U {{ {body} }}", eval(key, {"K": k}), k) for k in kept]
    value = solved("\n".join(lines))
    assert value is not None and solved(indexed) == approx(value, rel=1e-5)
