"""The factor that anchors set for each part of a program, by hand calculation."""

import numpy as np
import pytest

from mgdsl.reformulate.scaling.anchors import (
    excess_magnification,
    needed_magnification,
    reference,
    references,
)

INF = np.inf


def test_the_smallest_real_anchor_of_each_part_becomes_one():
    parts, sizes = np.array([0, 0, 0, 1, 1, 2]), np.array([8, 2, 0, 0.5, INF, 0])
    assert references(parts, sizes, sizes, 4).tolist() == [2, 0.5, 1, 1]


def test_a_big_m_does_not_hide_a_small_demand():
    sizes = np.array([1e-3, 1e6])
    assert references(np.zeros(2, int), sizes, sizes, 1).tolist() == [1e-3]


def test_a_stray_pulls_its_part_only_ten_powers_of_two_below_the_rest():
    sizes = np.array([1e-6] + [1.0] * 20)
    assert references(np.zeros(21, int), sizes, sizes, 1).tolist() == [2.0**-10]


def test_rounding_error_is_no_anchor():
    sizes = np.array([np.sin(np.pi), 0.5, 0.5])
    assert reference(sizes, sizes) == 0.5


def test_a_stray_stays_as_large_as_it_was_written():
    # It was written as 0.5, and the factors so far have shrunk it by 2^20.
    assert reference(np.array([2.0**-21] + [1.0] * 20), np.array([0.5] + [1.0] * 20)) == 2.0**-20


@pytest.mark.parametrize(
    ("sizes", "written", "power"),
    [([20, 20], [0, 0], 8), ([20, 20], [17, 17], 3), ([2, 20], [-9, -9], 2), ([5, 5], [0, 0], 0)],
    ids=["to 2^12", "to its written size", "to its reference", "not at all"],
)
def test_a_magnified_piece_shrinks_again(sizes, written, power):
    found = excess_magnification(np.zeros(2, int), np.exp2(sizes), np.exp2(written), 1)
    assert found.tolist() == [2**power]


def test_a_stray_is_magnified_only_if_it_is_costly():
    found = needed_magnification(np.arange(2), np.full(2, 2.0**-30), np.array([1, 2.0**25]))
    assert found.tolist() == [1, 2**14]  # which brings it to 2^-16
