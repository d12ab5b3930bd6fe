"""The pool clips each cut and keeps only the strongest, and neither changes the integer points."""

from itertools import product

import numpy as np
import pytest

from mgdsl.milp.problem import Columns
from mgdsl.robust.cut_pool import Cut, CutPool

# Three integers, and a continuous column that stands for a cost.
COLUMNS = Columns(np.array([0.0, 0, -1, 0]), np.array([1.0, 1, 2, np.inf]), (), np.arange(4) < 3)


def cut(values, floor):
    at = np.flatnonzero(values)
    return Cut(at, np.array(values, dtype=float)[at], floor)


def test_a_big_m_is_clipped_and_a_stronger_cut_retires_a_weaker():
    pool = CutPool(COLUMNS, np.ones(4, dtype=bool), strengthen=True)
    clipped = pool.admit(cut([900, 3, 0, 1], 5))
    assert (clipped.values.tolist(), clipped.floor) == ([5, 3, 1], 5)
    assert pool.admit(cut([10, 8, 0, 2], 10)) is None
    assert pool.admit(cut([5, 0, 0, 1], 5)) is not None
    assert pool.alive.tolist() == [False, True]


@pytest.mark.parametrize("seed", range(10))
def test_the_living_cuts_allow_the_same_points_as_all_that_were_offered(seed):
    rng, pool = np.random.default_rng(seed), CutPool(COLUMNS, np.ones(4, dtype=bool), True)
    offered = [cut([*rng.choice([0, 1, 2, 50, -40], 3), 1], rng.integers(-40, 5)) for _ in range(8)]
    held = list(filter(None, map(pool.admit, offered)))
    living = [each for each, alive in zip(held, pool.alive, strict=True) if alive]
    for point in product([0, 1], [0, 1], [-1, 0, 1, 2]):
        x = np.array([*point, 0.0])
        before, after = (
            max([0, *(each.floor - each.values @ x[each.columns] for each in cuts)])
            for cuts in (offered, living)
        )
        assert after == pytest.approx(before, abs=1e-9)
