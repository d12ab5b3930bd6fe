"""The LP of the distributions on a list of scenarios."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.reformulate.probabilities import fixed_at, only_distribution, probabilities_on, rarity
from tests.support.blocks import KNOWN, MEAN, MEASURES, SCENARIOS, shop
from tests.support.matrices import optimum

LISTED = csr_array(SCENARIOS, dtype=float)


def worst_mean(allowed):
    cost = np.pad([0, -30, -180], (0, len(allowed.problem.cost) - 3))
    return -optimum(replace(allowed.problem, cost=cost))


@pytest.mark.parametrize(("odds", "level", "value"), MEASURES)
def test_its_maximum_is_the_measure(tmp_path, odds, level, value):
    ambiguity = shop(tmp_path, odds).sets[0].ambiguity
    assert worst_mean(probabilities_on(ambiguity, LISTED, level)) == pytest.approx(value)


def test_known_probabilities_limit_the_weights_of_the_tail():
    assert worst_mean(fixed_at(np.array([0.5, 0.4, 0.1]), 0.8)) == pytest.approx((30 + 180) / 2)


@pytest.mark.parametrize(
    ("odds", "only"),
    [
        (f"{KNOWN}\nfirst: expected(comes[1]) == 0.5", [0.5, 0.4, 0.1]),
        ("most[s in 1..3]: expected(comes[s]) <= s / 6", [1 / 6, 2 / 6, 3 / 6]),
        ("ball: sum(abs(expected(comes[s]) - 1 / 3) for s in 1..3) <= 0", [1 / 3] * 3),
        ("ball: sum(abs(expected(comes[s]) - 1 / 3) for s in 1..3) <= 1e-6", None),
        (MEAN, None),
    ],
)
def test_it_is_seen_when_just_one_distribution_is_allowed(tmp_path, odds, only):
    found = only_distribution(shop(tmp_path, odds).sets[0].ambiguity, LISTED)
    assert found is None if only is None else found == pytest.approx(only, rel=1e-12)


@pytest.mark.parametrize(
    ("odds", "smallest"),
    [
        (KNOWN, 1),
        ("seldom: expected(comes[3]) <= 1e-6", 1e-6),
        ("mostly: expected(comes[1]) >= 1 - 1e-5", 1e-5),
        ("never: expected(comes[3]) == 0", 1),
    ],
)
def test_rarity_is_the_smallest_probability_if_that_is_small(tmp_path, odds, smallest):
    (chosen,) = shop(tmp_path, odds).sets
    assert rarity(chosen.ambiguity, chosen.columns) == pytest.approx(smallest)
