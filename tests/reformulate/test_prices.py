"""Moving the dual of uncertain prices into the recourse."""

import numpy as np
import pytest

from mgdsl.milp.builder import Builder
from mgdsl.milp.stages import add_scenario, mentioned
from mgdsl.reformulate.prices import priced_part, without_prices
from tests.support.blocks import compiled
from tests.support.matrices import optimum

TEXT = """
var x in 2..2
uncertainty U {{
    var p[1..2] in 0..1
    var spare in 0..0.5
    var need in 1..2
    budget: p[1] + p[2] <= 0.5 + spare
}}
robust R against U {{
    var buy[1..2] >= 0
    meet: buy[1] + buy[2] >= need
    {sense} bill: {sign} * ((1 + p[1]) * buy[1] + (1 + 3 * p[2]) * buy[2] + {more})
}}
minimize cost: {sign} * worst(bill)
"""


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
@pytest.mark.parametrize(
    ("more", "value"),
    [
        ("0", 2 * 1.75),  # at the prices 0.75 and 0.25 both hours cost the same
        ("p[1] * x", 2 * 1.75 + 1.5),  # moving further to the first would lose 6 and gain 2
        ("9 * p[1]", 2 + 9),  # and here it gains 9
    ],
)
def test_one_scenario_of_the_rest_gives_the_worst_over_all_prices(
    tmp_path, sense, sign, more, value
):
    program = compiled(tmp_path, TEXT.format(sense=sense, sign=sign, more=more))
    assert priced_part(program.blocks[0]).tolist() == [True, True, True, False]
    block, builder = without_prices(program.blocks[0]), Builder.on(program.first)
    assert mentioned(block).tolist() == [False, False, False, True]
    add_scenario(builder, block, np.array([0, 0, 0, 2.0]), "high")
    assert optimum(builder.problem()) == pytest.approx(value)
