"""The dual of a measure, with every scenario added, has the value that was worked out by hand."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder
from mgdsl.milp.stages import add_scenario, measures_of
from mgdsl.reformulate.ambiguity import dualized
from tests.support.blocks import KNOWN, MEASURES, SCENARIOS, SHOP, compiled, shop
from tests.support.matrices import optimum


@pytest.mark.parametrize(("odds", "level", "value"), MEASURES)
def test_the_dual_is_a_worst_case_with_the_value_of_the_measure(tmp_path, odds, level, value):
    plain, origins = dualized(shop(tmp_path, odds, level))
    assert origins == [0] * (2 if level else 1)
    builder = Builder.on(plain.first)
    for block in plain.blocks:
        assert not measures_of(block)
        for u in SCENARIOS:
            add_scenario(builder, block, np.array(u, dtype=float), "copy")
    assert optimum(builder.problem()) == pytest.approx(value)


@pytest.mark.parametrize(("odds", "level", "value"), MEASURES)
def test_a_listed_block_goes_into_the_first_stage(tmp_path, odds, level, value):
    plain, _ = dualized(shop(tmp_path, odds, level), {0: csr_array(SCENARIOS, dtype=float)})
    assert not plain.blocks
    assert optimum(plain.first) == pytest.approx(value)


def test_a_measure_that_only_a_let_shows_adds_nothing(tmp_path):
    program = compiled(tmp_path, SHOP.format(odds=KNOWN, goal="stock\nlet shown = expected(loss)"))
    plain, _ = dualized(program)
    assert len(plain.first.columns) == len(program.first.columns)
    assert [block.objective.worst for block in plain.blocks] == [None]
