"""A scaled program has the optimum of the model, in numbers that a solver can hold."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.milp.builder import Builder
from mgdsl.milp.stages import add_scenario
from mgdsl.reformulate.scaling import scale, scale_set
from tests.support.matrices import (
    make,
    optimum,
    program_of,
    uncertainty_set,
)
from tests.support.running import EXAMPLES, load_text
from tests.support.two_stage import (
    brute_force,
    extreme_points,
    random_model,
    rescaled,
)


@pytest.mark.parametrize("kind", ["integer", "box", "budget", "polytope"])
def test_the_scaled_program_has_the_same_optimum(kind):
    solved = 0
    for seed in range(15):
        model = replace(random_model(seed, kind, size=2), maximize=False)
        scaled = scale(program_of(rescaled(model, seed)))
        builder = Builder.on(scaled.program.first)
        for k, u in enumerate(extreme_points(model.u, model.set_rows, model.set_sides)):
            add_scenario(builder, scaled.program.blocks[0], u / scaled.blocks[0].uncertain, str(k))
        found, (_, expected) = optimum(builder.problem()), brute_force(model)
        assert (found and found / scaled.cost) == pytest.approx(expected, abs=1e-4)
        solved += expected is not None
    assert solved >= 3


def test_scaling_rounds_nothing():
    for seed in range(20):
        model = rescaled(random_model(seed, "polytope"), seed)
        scaled = scale(program_of(model))
        own, rows = scaled.blocks[0], scaled.stated.blocks[0].rows
        assert np.array_equal(rows.recourse.toarray() / own.rows[:, None] / own.recourse, model.W)
        assert np.array_equal(rows.uncertain.toarray() / own.rows[:, None] / own.uncertain, model.C)
        assert np.array_equal(rows.upper / own.rows, model.ceiling)
        terms = rows.products
        factors = own.rows[terms.row] * own.uncertain[terms.uncertain] * scaled.columns[terms.first]
        assert np.array_equal(terms.value / factors, model.P[model.P != 0])


def test_a_narrow_range_of_a_set_becomes_about_one_wide():
    chosen, factors = scale_set(uncertainty_set(make([], [], [], [0], [0.001])))
    assert factors.tolist() == [2.0**-10]
    assert chosen.columns.upper - chosen.columns.lower == pytest.approx([1.024])


def test_tiny_impedances_do_not_distort_the_scaling_of_the_flows(tmp_path):
    text = f'use "{EXAMPLES.as_posix()}/variants/faults.mgp"'
    given = "rating = 1e9 kVA", "reactance = 1e-7 ohm", "resistance[1, 2] = 1e-8 ohm"
    block = scale(load_text(tmp_path, text, *given)._program).program.blocks[0]
    assert np.abs(block.rows.recourse.data).max() < 100
    assert np.abs(block.rows.uncertain.data).max() < 1e4
