"""The dual of a measure, with every scenario added, has the value that was worked out by hand."""

import numpy as np
import pytest

from mgdsl.milp.builder import Builder
from mgdsl.milp.stages import add_scenario, measures_of
from mgdsl.reformulate.ambiguity import add_dual, measures_in_use
from tests.support.blocks import KNOWN, MEASURES, SCENARIOS, SHOP, compiled, shop
from tests.support.matrices import optimum


@pytest.mark.parametrize(("odds", "level", "value"), MEASURES)
def test_the_dual_is_a_worst_case_with_the_value_of_the_measure(tmp_path, odds, level, value):
    program = shop(tmp_path, odds, level)
    (block,), builder = program.blocks, Builder.on(program.first)
    blocks = add_dual(builder, block, *measures_of(block))
    assert len(blocks) == (2 if level else 1)
    for plain in blocks:
        assert not measures_of(plain)
        for u in SCENARIOS:
            add_scenario(builder, plain, np.array(u, dtype=float), "copy")
    assert optimum(builder.problem()) == pytest.approx(value)


def test_a_measure_that_only_a_let_shows_is_not_in_use(tmp_path):
    goal = "cvar(loss, 0.5)\nlet shown = expected(loss)"
    program = compiled(tmp_path, SHOP.format(odds=KNOWN, goal=goal))
    assert len(measures_of(program.blocks[0])) == 2
    assert [each.level for each in measures_in_use(program.first, program.blocks[0])] == [0.5]
