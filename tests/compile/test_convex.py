"""Convex terms: their values by hand, their units, and the places in which they may stand."""

import numpy as np
import pytest
from pytest import approx

from tests.compile.modelling import built, error_of, marked, names, optimum, plain, solved

FIRST = "var x in -3..5\nvar y in 1..4\nvar z: binary\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("minimize m: abs(x - 7) + abs(y)", 3),
        ("maximize m: min(x, y, 3.5)", 3.5),
        ("maximize m: -max(x + 1, 2 - x)", -1.5),
        ("minimize m: -2 * min(x, 1 - x)", -1),
        ("minimize m: max(i * x - i ^ 2 for i in -1..2)", 0),
        ("minimize m: max(abs(x - 4), abs(x + 2)) / 2", 1.5),
        ("minimize m: abs(abs(x - 6) + y)", 2),
        ("minimize m: abs(min(x - 6, -y))", 1),
        ("minimize m: norm(x - 7)", 2),
        ("minimize m: x + abs(0 * x - 2) + max(0 * x, -1) + (0 * x - 3) ^ 2", 8),
        ("minimize m: x + norm(x for i in {})", -3),
        ("c: abs(x) <= 2 <= min(y, 3)\nminimize m: x + y", 0),
        ("c: z => abs(x - 4) <= 0.5\nminimize m: x - 7 * z", -3.5),
        ("c: z => abs(x - 4) <= 0.5\nminimize m: x - 6 * z", -3),
        ("c: not z => min(x, y) >= 2\nminimize m: x + y + 7 * z", 4),
        ("minimize m: abs(z * x - 9) + 3 * z", 7),
        ("let a = abs(x - 1)\nc: a - a == 0\nminimize m: x + 2 * a", 1),
        ("let q[t in 1..3] = max(t - x + (q[t - 1] if t > 1 else 0), 0)\nminimize m: q[3] + x", 3),
    ],
)
def test_a_first_stage_optimum(text, value):
    # In the last case q[3] + x is 6 - 2 x up to x = 1, then 5 - x up to 2, and then at least 3.
    assert optimum(built(FIRST + text).program) == approx(value)


def test_arguments_in_different_units():
    text = """
var p: MW in 0..2 MW
var q: kW in 0..100 kW
c: max(p, 10 * q) <= 800 kW
maximize m: (min(p, 1 GW) + q - abs(q - 0.05 MW) / 2) * 2 $/kW
"""
    assert optimum(built(text).program) == approx(2 * (800 + 80 - 15))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        # With p in kW, the cost (p - 1500)^2 / 1000 + p is least at 1000.
        ("var p: MW\nminimize m: (p - 1500 kW) ^ 2 * 1 $ / (1 kW * 1 MW) + p * 1 $/kW", 1250),
        ("var p: kW\nvar q: MW\nc: norm(p, q - 1 MW) <= 5 kW\nmaximize m: 3 * p + 4 * q", 4025),
        ("var s: % in 0..1\nc: s ^ 2 <= 25 %\nmaximize m: s", 0.5),
        ("var x\nc: (x ^ 2) ^ 2 <= 16\nmaximize m: x", 2),
        ("var x\nvar y\nc: norm(max(x, 0), y) <= 5\nd: y >= 4\nmaximize m: x", 3),
    ],
)
def test_cones_with_units_and_nesting(text, value):
    assert solved(text) == approx(value, rel=1e-4)


def test_a_norm_of_one_term_is_not_mistaken_for_a_norm_of_two():
    text = "var x in 1..2\nminimize m: sum(norm((-1) ^ i * x for i in 2..k) for k in 2..3)"
    assert solved(text) == approx(1 + 2**0.5, rel=1e-4)


def test_terms_at_one_place_in_two_files_get_different_names():
    text = 'use "base.mgp"\nb: abs(x - 1) <= 1'
    columns = built(text, base="var x\na: abs(x) <= 1").program.first.columns
    assert len(set(names(columns))) == 3


def test_one_let_serves_the_set_and_the_recourse():
    text = """
let away = abs(u - 1)
uncertainty U {
    var u in -9..9
    near: away <= 2
}
robust R against U {
    var y
    c: y >= 3 * away - u
    minimize later: y
}
minimize m: worst(later)
"""
    assert solved(text) == approx(7)


def test_a_block_without_recourse_stays_static():
    text = """
var x
uncertainty U { var u in -1..3 }
robust R against U { c: abs(x - u) + max(u, 0) <= 5 }
minimize m: x
"""
    (block,) = built(text).program.blocks
    assert (len(block.recourse), len(block.rows)) == (0, 4)
    assert solved(text) == approx(1)


def test_too_many_cases_become_recourse():
    text = """
var x
uncertainty U { var u[i in 1..5] in -i..1 }
robust R against U { c: sum(abs(u[i]) for i in 1..5) <= x }
minimize m: x
"""
    assert len(built(text).program.blocks[0].recourse) == 5
    assert solved(text) == approx(15)


def test_a_term_of_the_plan_alone_is_no_recourse():
    text = """
var x in -2..2
uncertainty U { var u in 1..2 }
robust R against U { minimize later: abs(x - 1) - u * x / 2 }
minimize m: worst(later)
"""
    assert len(built(text).program.blocks[0].recourse) == 0
    assert solved(text) == approx(-0.5)


def test_the_largest_of_two_worst_cases():
    text = """
var x in 0..9
uncertainty U { var u in 1..2 }
robust A against U { minimize a: u * x }
robust B against U { maximize b: x + u }
minimize m: max(worst(a), 7 - worst(b))
"""
    assert solved(text) == approx(4)


def test_a_let_shows_its_true_value():
    instance = built("var x\nlet a = min(abs(x), 2) + x ^ 2\nlet b = norm(x, 4)")
    lets = instance.lets(np.array([-3.0]))
    assert (plain(lets["a"]), plain(lets["b"])) == (11, 5)


def test_a_long_chain_of_terms_is_followed_once():
    text = """
var x in 0..1
var w >= 0
var z: binary
let q[t in 0..300] = max(q[t - 1] + x, q[t - 1] - x) if t > 0 else w
c: z => q[300] <= 5
"""
    assert "`w` needs an upper bound" in error_of(text).message


@pytest.mark.parametrize(
    ("term", "needed"),
    [
        ("max(a, b) <= 1", "`b` needs an upper"),
        ("min(a, b) >= 1", "`a` needs a lower"),
        ("abs(a) <= 1", "`a` needs a lower"),
        ("a ^ 2 <= 1", "`a` needs a lower"),
    ],
)
def test_an_indicator_names_the_bound_that_a_term_lacks(term, needed):
    assert needed in error_of(f"var a <= 5\nvar b >= 0\nvar z: binary\nc: z => {term}").message


def test_a_coefficient_that_overflows_inside_a_term():
    found = error_of("var x\nc: abs(1e200 * (1e200 * x)) <= 1")
    assert ("too large" in found.message, marked(found.span)[:4]) == (True, "abs(")


def test_the_new_functions_reserve_no_word():
    text = """
param expected = 1
param norm = 2
var cvar in -4..9
minimize worst: abs(cvar - expected - norm) + norm(norm, 0) + cvar / 2
"""
    assert optimum(built(text).program) == approx(3.5)
