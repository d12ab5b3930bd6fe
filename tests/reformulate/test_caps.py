"""Bounding the variables that a set has only for their means."""

from math import inf

import numpy as np
import pytest

from mgdsl.reformulate.caps import with_caps
from tests.support.blocks import compiled

LIFTED = "above: 2 * v >= u - 2\nbelow: v >= 3 - u\n"


@pytest.mark.parametrize(
    ("rows", "mentioned", "cap"),
    [
        (f"{LIFTED}mean: expected(v) <= 1", False, (10 - 2) / 2),
        (f"{LIFTED}mean: expected(v) <= 1", True, inf),
        (f"{LIFTED}mean: expected(v) == 1", False, inf),  # a far larger v could make up the mean
        (f"{LIFTED}tied: v <= 5 * u\nmean: expected(v) <= 1", False, inf),
        ("var w >= 0\nshared: v + w >= u\nmean: expected(v + w) <= 1", False, inf),
        ("var w <= 0\nopen: v + w >= u\nmean: expected(v) <= 1", False, inf),
    ],
)
def test_only_a_variable_that_gains_nothing_from_rising_is_capped(tmp_path, rows, mentioned, cap):
    text = f"uncertainty U {{\nvar u in 0..10\nvar v >= 0\n{rows}\n}}"
    (chosen,) = compiled(tmp_path, text).sets
    flags = np.pad([True, mentioned], (0, len(chosen.columns) - 2))
    assert with_caps(chosen, flags).columns.upper[:2].tolist() == [10, cap]
