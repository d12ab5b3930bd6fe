"""Tightening huge limits must not change what a model means."""

from itertools import product

import numpy as np
import pytest

from mgdsl.milp.program import Program
from mgdsl.reformulate.tightening import tighten
from tests.support.matrices import fixed, make, minimum, optimum
from tests.support.running import EXAMPLES, load_text


def test_a_bound_is_carried_along_a_chain_of_any_length(tmp_path):
    """Each of 300 links passes on what the one before it gave, and at most 1 more."""
    text = """
        var flow[1..300] in -1e12..1e12
        var added[1..300] in 0..1
        link[k in 1..300]: flow[k] == added[k] + (flow[k - 1] if k > 1 else 0)
    """
    upper = tighten(load_text(tmp_path, text)._program).first.columns.upper[:300]
    assert (np.arange(1, 301) <= upper).all() and upper.max() <= 8 * 300


def test_an_ordinary_model_is_left_as_it_is(tmp_path):
    program = load_text(tmp_path, f'use "{EXAMPLES.as_posix()}/ieee33.mgp"')._program
    tightened = tighten(program)
    assert tightened.first.columns is program.first.columns
    assert tightened.blocks[0] is program.blocks[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_smaller_big_m_allows_the_same_for_every_value_of_the_integers(seed):
    """Two quantities are held by small rows, and switched by sums of three integers times 1e6."""
    rng = np.random.default_rng(seed)
    big = 1e6 * rng.integers(-1, 2, (3, 3))
    big[:, 0] = 1e6 * rng.choice([-1, 1], 3)
    switched = np.hstack([rng.integers(1, 4, (3, 2)) * rng.choice([-1, 1], (3, 2)), big])
    rhs = rng.integers(-3, 4, 3) + 1e6 * rng.integers(0, 2, 3)
    sign = rng.choice([-1, 1], 3)
    matrix = np.vstack([switched * sign[:, None], [1, 0, 0, 0, 0], [-1, 1, 0, 0, 0]])
    floor = [*np.where(sign < 0, -rhs, -np.inf), -4, -2]
    ceiling = [*np.where(sign > 0, rhs, np.inf), 5, 3]
    stated = make(
        matrix,
        floor,
        ceiling,
        [-1e9, -np.inf, 0, 0, -1],
        [1e9, np.inf, 1, 1, 1],
        None,
        [0, 0, 1, 1, 1],
    )
    tight = tighten(Program(stated, None, (), ())).first
    assert np.abs(tight.rows.matrix.data).max() < 1e3
    for integers in product((0, 1), (0, 1), (-1, 0, 1)):
        cost = [*rng.normal(size=2), 0, 0, 0]
        values = [
            optimum(
                make(
                    each.rows.matrix.toarray(),
                    each.rows.lower,
                    each.rows.upper,
                    [*each.columns.lower[:2], *integers],
                    [*each.columns.upper[:2], *integers],
                    cost,
                )
            )
            for each in (stated, tight)
        ]
        assert values[1] == pytest.approx(values[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_big_ms_of_different_sizes_in_one_row_each_still_open_it(sign):
    # flow <= 1 + 1e6 a + 3e8 b, with flow in 0..9, written with either sign.
    row_bounds = ([-np.inf], [1]) if sign > 0 else ([-1], [np.inf])
    stated = make(
        sign * np.array([1, -1e6, -3e8]), *row_bounds, [0] * 3, [9, 1, 1], None, [0, 1, 1]
    )
    tight = tighten(Program(stated, None, (), ())).first
    assert np.abs(tight.rows.matrix.data).max() < 100
    most = [-minimum(fixed(tight, [1, 2], bits), [-1, 0, 0]) for bits in product((0, 1), repeat=2)]
    assert most == pytest.approx([1, 9, 9, 9])
