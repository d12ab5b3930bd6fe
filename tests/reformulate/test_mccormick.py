"""McCormick envelopes leave exactly the product of a binary and a bounded factor."""

import numpy as np
import pytest

from mgdsl.milp.builder import Builder, numbered
from mgdsl.reformulate.mccormick import add_products
from tests.support.matrices import optimum


@pytest.mark.parametrize("seed", range(20))
def test_mccormick_leaves_only_the_true_product(seed):
    rng = np.random.default_rng(seed)
    least, most = np.sort(rng.uniform(-5, 5, (2, 1)), axis=0)
    for bit in (0, 1):
        for value in (least[0], most[0], rng.uniform(least[0], most[0])):
            for sense in (1, -1):
                builder = Builder()
                binary = builder.add_columns(numbered("b", 1), bit, bit)
                factor = builder.add_columns(numbered("v", 1), value, value)
                builder.add_cost(add_products(builder, "w", binary, factor, least, most), sense)
                assert optimum(builder.problem()) == pytest.approx(sense * bit * value, abs=1e-9)
