"""Bilinear terms as McCormick rows: by hand, and by trying every value of their factors."""

from itertools import product
from math import prod

import pytest
from pytest import approx

from tests.compile.modelling import STAGED, built, error_of, first_rows, held, least, names, rows_of


@pytest.mark.parametrize("bounds", [(0, 4), (2, 5), (-3, 2), (-5, -1), (3, 3)])
@pytest.mark.parametrize("term", ["a * x", "x * a * b", "a * b * a * x"])
def test_the_rows_force_the_column_to_equal_the_product(term, bounds):
    low, high = bounds
    text = f"var a: binary\nvar b: binary\nvar x in {low}..{high}\nminimize m: {term}"
    first = built(text).program.first
    rows = first.rows.matrix, first.rows.lower, first.rows.upper
    for values in product((0, 1), (0, 1), (low, (low + high) / 2, high)):
        point = dict(zip("abx", values, strict=True))
        columns, expected = held(first.columns, point), prod(map(point.get, term.split(" * ")))
        assert least(first.cost, columns, *rows) == approx(expected, abs=1e-6)
        assert -least(-first.cost, columns, *rows) == approx(expected, abs=1e-6)


def test_the_square_of_a_binary_is_the_binary():
    assert first_rows("var b: binary\nc: 3 * b * b == 1") == {"c": (1, {"b": 3}, 1)}


def test_a_product_gets_one_column_however_it_is_written():
    text = "var b: binary\nvar x in 0..1\nc: b * x <= 1\nd: x * (2 * b + 1) <= 1"
    assert names(built(text).program.first.columns) == ["b", "x", "_b_times_x"]


def test_a_product_that_cancels_gets_no_column():
    text = "var b: binary\nvar x in 0..1\nc: b * x - x * b <= 1"
    assert names(built(text).program.first.columns) == ["b", "x"]


@pytest.mark.parametrize(
    ("term", "words"),
    [("b * x", "`x` needs an upper bound"), ("n * y", "not linear"), ("b * y * y", "not linear")],
)
def test_a_product_that_cannot_be_linearized(term, words):
    declared = "var b: binary\nvar n: integer in 0..3\nvar x >= 0\nvar y in 0..1\n"
    assert words in error_of(f"{declared}c: {term} <= 1").message


def test_each_product_goes_to_the_later_stage_of_its_factors():
    text = """
    var z: binary
    robust R { d: z * x + b[1] * y + b[1] * b[2] * 1 kW + b[1] * b[1] * x <= 0 }
    """
    program = built(STAGED + text).program
    (block,) = program.blocks
    assert names(program.first.columns) == ["x", "z", "_x_times_z"]
    assert names(block.recourse) == ["y", "_b_times_y[1]"]
    assert names(block.uncertainty.columns)[3:] == ["_b_times_b[1, 2]"]
    assert list(block.uncertainty.columns.integer) == [False, True, True, True]
    assert len(rows_of(block.uncertainty.rows, block.uncertainty.columns)) == 4
    assert (len(program.sets[0].columns), list(block.rows.products.uncertain)) == (3, [0, 1])
