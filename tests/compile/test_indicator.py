"""Indicator constraints as big-M rows: by hand, and by trying every point of a small box."""

import operator
import random
from itertools import product
from math import inf

import numpy as np
import pytest

from mgdsl.compile.columns import ColumnTable, RowGroup
from mgdsl.compile.linearize.bilinear import ProductTable
from mgdsl.compile.linearize.convex import ConvexTable
from mgdsl.compile.linearize.indicator import BigM
from mgdsl.diagnostics import ModelError
from mgdsl.milp.problem import Family
from tests.compile.modelling import built, error_of, first_rows

RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


def test_big_m_comes_from_the_side_that_needs_it():
    text = "var z: binary\nvar x <= 10\nvar y in 1..4\nc: z => x - y <= 2\nd: not z => y == 3"
    assert first_rows(text) == {
        "c": (-inf, {"z": 7, "x": 1, "y": -1}, 9),
        "d.at_most": (-inf, {"z": -1, "y": 1}, 3),
        "d.at_least": (3, {"z": 2, "y": 1}, inf),
    }
    assert "`x` needs a lower bound" in error_of(text + "\ne: z => x >= 0").message


def test_data_may_switch_a_row():
    text = "param on[1..2]: binary = [1, 0]\nvar x\nc[i in 1..2]: on[i] => x <= i"
    assert first_rows(text) == {"c[1]": (-inf, {"x": 1}, 1)}


@pytest.mark.parametrize("on", [0, 1])
@pytest.mark.parametrize("mark", RELATIONS)
@pytest.mark.parametrize("seed", range(8))
def test_the_rows_allow_exactly_the_points_that_the_implication_allows(seed, mark, on):
    rng = random.Random(seed)
    a, b, c, rhs = (rng.randint(-3, 3) for _ in range(4))
    xs, ys = (range(low, low + 4) for low in (rng.randint(-4, 2), rng.randint(-4, 2)))
    rows = built(
        f"var z: binary\nvar x in {xs[0]}..{xs[-1]}\nvar y in {ys[0]}..{ys[-1]}\n"
        f"row: {'' if on else 'not '}z => {a} * x + {b} * y + {c} * z {mark} {rhs}"
    ).program.first.rows
    for z, x, y in product((0, 1), xs, ys):
        activity = rows.matrix @ np.array([z, x, y])
        allowed = z != on or RELATIONS[mark](a * x + b * y + c * z, rhs)
        assert ((rows.lower <= activity) & (activity <= rows.upper)).all() == allowed


def test_a_row_that_the_bounds_imply_needs_no_big_m():
    assert first_rows("var z: binary\nvar x in 0..3\nc: z => x <= 5") == {"c": (-inf, {"x": 1}, 5)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("c: n => y <= 1", "0 or 1"),
        ("c: 2 * b => y <= 1", "0 or 1"),
        ("c: b => x <= 1", "`x` needs an upper bound"),
        ("var h in 0..1e308\nc: b => 10 * h <= 1", "too large to compute with"),
    ],
)
def test_a_condition_that_cannot_be_linearized(text, words):
    declared = "var b: binary\nvar n: integer in 0..3\nvar x >= 0\nvar y in 0..1\n"
    assert words in error_of(declared + text).message


def test_a_bound_that_a_row_implies_counts_only_when_asked_for():
    """With 2 x <= 10, `z => x <= 1` is x + 4 z <= 5."""
    table = ColumnTable()
    (z,), (x,) = (table.declare(Family(name, [()], ()), None, name == "z") for name in "zx")
    table.upper[x] = inf

    def at_most(coefficient, rhs):
        return RowGroup(
            Family("c", [()], ()), *(np.array([v]) for v in (0, x, coefficient, -inf, rhs))
        )

    big_m = BigM(table, ConvexTable(table, ProductTable(table, ())))
    with pytest.raises(ModelError, match="`x` needs an upper bound"):
        list(big_m.linearize(at_most(1.0, 1.0), np.array([z])))
    big_m.use_implied_bounds([at_most(2.0, 10.0)])
    (row,) = big_m.linearize(at_most(1.0, 1.0), np.array([z]))
    assert dict(zip(row.column, row.value, strict=True)) == pytest.approx({z: 4, x: 1})
    assert row.upper == pytest.approx([5])
