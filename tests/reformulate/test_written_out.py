"""Copies of a recourse for a list of scenarios."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder
from mgdsl.milp.stages import add_scenario
from mgdsl.reformulate.probabilities import fixed_at, probabilities_on
from mgdsl.reformulate.written_out import copies_of
from tests.support.blocks import MEASURES, SCENARIOS, compiled, shop
from tests.support.matrices import optimum


@pytest.mark.parametrize(("level", "value"), [(0, 30), (0.8, 105)])
def test_known_probabilities_give_the_extensive_form(tmp_path, level, value):
    program = shop(tmp_path)
    copies = copies_of(program.blocks[0], csr_array(SCENARIOS, dtype=float))
    builder = Builder.on(program.first)
    block = copies.measured(fixed_at(np.array([0.5, 0.4, 0.1]), level), epigraph=1)
    add_scenario(builder, block, np.zeros(0), "all")
    assert optimum(builder.problem()) == pytest.approx(value)


@pytest.mark.parametrize(("odds", "level", "value"), MEASURES)
def test_other_probabilities_give_it_with_their_dual(tmp_path, odds, level, value):
    program, listed = shop(tmp_path, odds), csr_array(SCENARIOS, dtype=float)
    allowed = probabilities_on(program.sets[0].ambiguity, listed, level)
    builder, copies = Builder.on(program.first), copies_of(program.blocks[0], listed)
    add_scenario(builder, copies.measured(allowed, epigraph=1), np.zeros(0), "all")
    assert optimum(builder.problem()) == pytest.approx(value)


def test_each_copy_has_the_products_and_the_prices_of_its_scenario(tmp_path):
    text = """
    var x
    uncertainty U { var u[1..2] in 0..9 }
    robust R against U {
        var y in 0..9
        row: 2 * y + u[1] * x >= 3 * u[1] + 1
        maximize gain: u[2] * y + 4 * u[1] * x - u[2] + 7
    }
    maximize total: expected(gain)
    """
    copies = copies_of(compiled(tmp_path, text).blocks[0], csr_array([[1.0, 2], [5, 0]]))
    assert copies.rows.lower.tolist() == [4, 16]
    assert copies.rows.first.toarray()[:, 0].tolist() == [1, 5]
    assert copies.rows.recourse.toarray().tolist() == [[2, 0], [0, 2]]
    costs = copies.costs_at(np.array([10.0, 0]), np.array([3.0, 6]))
    assert costs.tolist() == [-(6 + 40 - 2 + 7), -(200 + 7)]
