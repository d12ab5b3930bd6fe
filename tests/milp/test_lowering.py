import tracemalloc

import numpy as np
import pytest

from mgdsl.milp.lowering import lower
from mgdsl.milp.read_back import read_back
from tests.support.matrices import make, random_lp
from tests.support.running import load_text


def test_linopy_gives_back_the_same_problem():
    rng = np.random.default_rng(6)
    for _ in range(15):
        problem = random_lp(rng, density=0.3)
        problem.columns.integer[:] = rng.random(5) < 0.4
        again = read_back(lower(problem))
        binding = np.isfinite(problem.rows.lower) | np.isfinite(problem.rows.upper)
        assert (again.rows.matrix[binding] != problem.rows.matrix[binding]).nnz == 0
        for name in (
            "rows.lower",
            "rows.upper",
            "columns.lower",
            "columns.upper",
            "columns.integer",
        ):
            part, field = name.split(".")
            assert np.array_equal(*(getattr(getattr(p, part), field) for p in (again, problem)))
        assert np.array_equal(again.cost, problem.cost)


def test_linopy_keeps_a_constant_and_a_row_with_no_terms():
    model = lower(make([[0]], [1], [np.inf], [0], [1], [1], offset=7)).model
    assert model.solve("highs", output_flag=False)[1] == "infeasible"
    model = lower(make([[0]], [-1], [np.inf], [0], [1], [1], offset=7)).model
    model.solve("highs", output_flag=False)
    assert model.objective.value == pytest.approx(7)


def test_memory_follows_the_entries_and_not_the_product_of_sets(tmp_path):
    text = """
        param n
        set nodes = 1..n
        set arcs = {(i, i + 1) for i in nodes if i < n}
        var flow[arcs] in 0..1
        through[j in nodes]:
            sum(flow[i, j] for (i, j) in arcs) >= sum(flow[j, k] for (j, k) in arcs)
        total: sum(flow[i, j] for (i, j) in arcs) <= n
        maximize most: flow[1, 2]
    """
    peaks = []
    for n in (10, 1500, 6000):
        tracemalloc.start()
        load_text(tmp_path, text, f"n={n}").master()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 6 * peaks[1]  # a product would take 16 times as much
