import math

import pytest
from pytest import approx

from mgdsl import limits
from mgdsl.compile.evaluator import Evaluator
from mgdsl.diagnostics import ModelError
from tests.compile.modelling import built, checked, data_of, error_of, first_rows, marked, plain

SETS = 'set s = {3, 1, 2}\nset w = {"a", "b"}\nset arcs = {(1, 2), (1, 3), (3, 3), (2, 3)}\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{1, 4..6, "a"}', [1, 4, 5, 6, "a"]),
        ('{7, "7", "007", 7.0}', [7, "007"]),
        ("{s, {5, {1}}}", [3, 1, 2, 5]),
        ("3", [3]),
        ("(1, 2)", [(1, 2)]),
        ("5..4", []),
        ("-1..1", [-1, 0, 1]),
        ("s | 0..1", [3, 1, 2, 0]),
        ("s & 1..2", [1, 2]),
        ("s - {1} - 2", [3]),
        ("{1} | {2} & {3}", [1]),
        ("w * {1} * {2}", [("a", 1, 2), ("b", 1, 2)]),
        ("{(i, j) for i in s, j in s if i < j}", [(1, 3), (1, 2), (2, 3)]),
        ("{j for i in {1}, (i, j) in arcs}", [2, 3]),
        ("{i for (i, 3) in arcs}", [1, 3, 2]),
        ("{i for (i, i) in arcs}", [3]),
        ("{(a, 0) for a in arcs if a != first(arcs) and a != (3, 3)}", [(1, 3, 0), (2, 3, 0)]),
        ("{i..i + 1 for i in {1, 5}}", [1, 2, 5, 6]),
        ("{i / 2 for i in {2, 4}}", [1, 2]),
        ("{first(s) if i == 2 else i + 10 for i in 1..2}", [11, 3]),
        ("{next(i, s) for i in s if i != last(s)}", [1, 2]),
        ("{prev(last(arcs), arcs)}", [(3, 3)]),
        ("{(i, j) for i in {1}, j in {k for k in s if k > 1}}", [(1, 3), (1, 2)]),
        ("{(i, j) for n in {2}, (i, j) in w * {k for k in s if k > n}}", [("a", 3), ("b", 3)]),
        ("{i for n in {2}, (i, sum(k for k in s if k <= n)) in w * s}", ["a", "b"]),
        ("s if size(w) > 2 else {}", []),
        ("{123456789012345679}", [123456789012345679]),
    ],
)
def test_sets(text, expected):
    assert data_of(f"{SETS}set t = {text}")["t"] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2 ^ 2 + 2 ^ 3 ^ 2 + 2 ^ -1", 508.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("size(arcs) + min(s) + 10 * max(s) + 100 * first(s) + 1000 * last(s)", 2335),
        ("sum(i * j for (i, j) in arcs if i < j)", 11),
        ("sum(i for i in {})", 0),
        ("sum(j for i in s, j in 1..i)", 10),
        ("min(-i for i in s) + max(i for i in s) + min(4, 5) + max(1, 2, 0)", 6),
        ("abs(-2) + sqrt(9) + floor(-1.5) + ceil(1.2) + mod(-1, 24)", 28),
        ("exp(1) + log(2) + sin(1) + cos(1)", math.e + math.log(2) + math.sin(1) + math.cos(1)),
        ("floor(0.3 / 0.1) + ceil(0.1 * 3 / 0.3)", 4),
        ("1 if 1 > 0 else 1 / 0", 1),
        ('"7" + 1', 8),
    ],
)
def test_numbers(text, expected):
    assert data_of(f"{SETS}param p = {text}")["p"] == approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 < 2 <= 2 != 3", True),
        ("1 < 3 < 2", False),
        ('"a" in w and 4 not in s', True),
        ("(2, 1) in arcs", False),
        ("not 1 > 2 and 1 > 2", False),
        ("1 < 2 or 1 / 0 > 1", True),
        ("all(i > 0 for i in s) and not any(i > 3 for i in s)", True),
        ("all(i > 9 for i in {})", True),
        ("0.1 + 0.2 == 0.3 and not 0.1 * 3 > 0.3", True),
        ("1e15 + 1 == 1e15", False),
        ("4 * 15 min == 1 h", True),
        ("2.0 in 1..3", True),
        ("5 in 1..1e12", True),
        ("{1, 2} <= s and s == 1..3", True),
        ('"a" < "b" and first(w) != 1', True),
    ],
)
def test_conditions(text, expected):
    assert data_of(f"{SETS}param p = 1 if {text} else 0")["p"] == expected


@pytest.mark.parametrize(
    ("text", "culprit", "words"),
    [
        ("1 if 0.5 in 0..1 else 0", "0.5", "fraction"),
        ("size(1..2.5)", "2.5", "integers"),
        ("size({1.5})", "1.5", "no label"),
        ("size({1, (1, 2)})", "(1, 2)", "mixed"),
        ("sum(1 / (i - 1) for i in s)", "i - 1", "division by zero, where i = 1"),
        ("9 ^ 9 ^ 9", "9 ^ 9 ^ 9", "too large"),
        ("1e308 * 10", "1e308 * 10", "too large"),
        ("1e308 + 1e308", "1e308 + 1e308", "too large"),
        ("1e999", "1e999", "too large"),
        ("sqrt(-1)", "sqrt(-1)", "no value"),
        ("(-8) ^ 0.5", "(-8) ^ 0.5", "no value"),
        ("log(0)", "log(0)", "no value"),
        ("mod(1, 0)", "mod(1, 0)", "no value"),
        ("max(i for i in {})", "max(i for i in {})", "empty"),
        ("first(s - s)", "first(s - s)", "empty"),
        ("prev(3, s)", "prev(3, s)", "first"),
        ("next(9, s)", "next(9, s)", "not in"),
        ("sum(i for i in w)", "i", '"a" is text'),
        ("max(s | w)", "max(s | w)", "mixes"),
        ("sum(1 for i in s, i in s)", "i", "already in use"),
        ("sum(1 for (i, j, k) in arcs)", "i, j, k", "3 positions"),
    ],
)
def test_errors_are_located(text, culprit, words):
    found = error_of(f"{SETS}param p = {text}")
    assert words in found.message
    assert marked(found.span) == culprit


@pytest.mark.parametrize("use", ["set t = arcs | extra", "set t = {i for (i, j) in extra}"])
def test_an_empty_set_holds_what_its_use_shows(use):
    assert data_of(f"{SETS}set extra = {{}}\n{use}", data={"extra": [(5, 6)]})["extra"] == [(5, 6)]


def test_a_set_from_python_may_be_filtered_by_its_own_data():
    text = "param p[s]\nset s\nset high = {i for i in s if p[i] > 1}\nset low = s - high"
    assert data_of(text, data={"s": [1, 2], "p": [1, 2]})["low"] == [1]


def test_a_set_after_an_empty_one_is_not_needed():
    assert len(built("set absent\nvar x[{}, absent]").program.first.columns) == 0


def test_a_lag_that_runs_off_its_set():
    found = error_of("set T = 1..3\nvar s[T]\nvar q[T]\nc[t in T]: s[t] == s[t - 1] + q[t]")
    assert (marked(found.span), found.message) == ("t - 1", "there is no `s[0]`: 0 is not in `T`")


def test_an_index_may_wrap_round():
    text = "set T = 1..2\nparam p[T] = [5, 6]\nparam q[t in T] = p[first(T) if t == 2 else t + 1]"
    assert data_of(text)["q"] == {1: 6, 2: 5}


def test_entries_may_build_on_other_entries_to_any_depth():
    text = """
    set T = 1..3000
    param togo[t in T] = 1 kW if t == last(T) else togo[t + 1] + 1 kW
    var q[1..3]
    let level[t in 1..3] = q[t] + (level[t - 1] if t > 1 else 0)
    c: level[3] <= togo[1] / 1 kW
    """
    assert first_rows(text)["c"][1:] == ({"q[1]": 1, "q[2]": 1, "q[3]": 1}, 3000)
    assert "itself" in error_of("param p = 1\np = p + 1").message


def test_long_sums_and_long_chains_of_names():
    chain = "".join(f"let e{i} = e{i + 1} + 1\n" for i in range(1000))
    text = f"var x\nc: e0 <= 0\n{chain}let e1000 = {' + '.join(['x'] * 5000)}"
    assert first_rows(text)["c"][1:] == ({"x": 5000}, -1000)


def test_a_join_costs_its_matches():
    """Scanning all arcs for each node would take twice the steps that a model may."""
    assert limits.LOOP_ITERATIONS < 10_000 * 9_999
    text = """
    set nodes = 1..10000
    set arcs within nodes * nodes = {(i, i + 1) for i in 1..9999}
    let into[j in nodes] = sum(i for (i, j) in arcs)
    """
    assert plain(built(text).lets([])["into"])[10_000] == 9_999


@pytest.mark.parametrize(
    "text",
    [
        "set big = 1..1e12",
        "set big = (1..1e6) * (1..1e6)",
        "set big = {(i, j) for i in 1..5000, j in 1..5000}",
        "set big = 1..4e6 | 3e6..7e6",
        "set big = {(i, j) for i in 1..4000, j in 1..4000 if i != j}",
        "var big[1..1e6, 1..1e6]",
        "var big[i in 1..4000, j in 1..4000 if i != j]",
        "big[i in 1..5000, j in 1..i]: 0 <= 1",
        "big[i in 1..1e5]: sum(j for j in 1..i) >= 0",
        "big[i in 1..1e6, j in 1..1e6 if i == j]: 0 <= 1",
        "param big = sum(i for i in 1..1e6, j in 1..1e6)",
        "param big = sum(i for i in 1..1e6, j in 1..i)",
        "param big = sum(sum(i * j for j in 1..1e6) for i in 1..1e6)",
        "var x\nminimize big: sum(sum(x for j in 1..1e6) for i in 1..1e6)",
        "var b[1..40]: binary\nminimize big: " + " * ".join(f"(1 + b[{i + 1}])" for i in range(40)),
    ],
)
def test_a_huge_declaration_is_refused_by_name(text):
    assert error_of(text).message.startswith("`big` is too large")


def test_a_sparse_use_of_a_huge_parameter():
    text = "param gap[i in 1..1e6, j in 1..1e6] = abs(i - j)\nvar x\nc: x <= gap[3, 10]"
    assert first_rows(text)["c"][2] == 7


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("1..900 | 101..1000 | 5..7 | 9..1", 1000),
        ("{(i, j) for i in 1..40, j in 1..50 if j <= 25}", 1000),
        ("{(i, j) for i in 1..44, j in 1..i}", 990),
    ],
)
def test_a_set_that_just_fits_is_not_refused(text, size):
    model = checked(f"param p = size({text})")
    assert Evaluator(model, {}, max_members=size).params["p"].get(()) == size
    with pytest.raises(ModelError, match="too large"):
        Evaluator(model, {}, max_members=size - 1).params["p"].get(())


def test_a_second_for_gets_a_hint():
    assert "one `for`" in error_of("param p = sum(i for i in 1..2 for j in 1..2)").hint


def test_an_index_that_adds_index_names():
    text = "param p[i in -9..9] = 10 * i\nparam q[i in 1..2, j in 3..4] = p[1 - j + i + i]"
    assert data_of(text)["q"] == {(1, 3): 0, (1, 4): -10, (2, 3): 20, (2, 4): 10}
    assert "text, not a number" in error_of(text.replace("3..4", '{3, "a"}')).message
    assert "must be an integer" in error_of(text.replace("1 - j", "0.5 - j")).message
