"""Seeded random models of each class, from text to answer, against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.robust.strategy import AUTO
from tests.support import polynomial
from tests.support.running import both_solvers, load_text, near
from tests.support.two_stage import SETS, brute_force, random_model, rescaled, source

CLASSES = [(kind, recourse) for kind in SETS for recourse in ("linear", "none")]
CLASSES += [("binary", "integer"), ("integer", "integer")]
AS_IF_LARGE = replace(AUTO, max_vertices=0, max_encoded_vertices=0, wide_set=1)


def agree(folder, model, expected, **options):
    result = load_text(folder, source(model)).solve(explain=False, **options)
    assert result.status == expected[0]
    assert expected[1] is None or result.objective == near(expected[1])


@both_solvers
@pytest.mark.parametrize(("kind", "recourse"), CLASSES)
def test_each_class_equals_brute_force(tmp_path, kind, recourse, solver):
    statuses = []
    for seed in range(6):
        model = random_model(seed + 100 * SETS.index(kind), kind, recourse, priced=seed % 3 > 0)
        expected = brute_force(model)
        statuses.append(expected[0])
        agree(tmp_path, model, expected, solver=solver)
        agree(tmp_path, rescaled(model, seed), expected, solver=solver, method=AS_IF_LARGE)
    assert "optimal" in statuses


@pytest.mark.parametrize("method", ["textbook", "extensive"])
@pytest.mark.parametrize("seed", range(16))
def test_the_named_methods_equal_brute_force(tmp_path, seed, method):
    model = random_model(seed, SETS[seed % 8], priced=seed < 12)
    agree(tmp_path, rescaled(model, seed), brute_force(model), method=method)


@both_solvers
@pytest.mark.parametrize("integer", [False, True])
def test_products_conditions_and_two_blocks_equal_a_listing(tmp_path, integer, solver):
    statuses = set()
    for seed in range(8):
        model = polynomial.random_polynomial(seed, integer)
        result = load_text(tmp_path, polynomial.text(model)).solve(solver=solver, explain=False)
        found = np.inf if result.status == "infeasible" else result.objective
        assert found == near(polynomial.optimum(model))
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


def random_feeder(folder, seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(6, 10))
    lines = [(int(rng.integers(max(1, j - 3), j)), j) for j in range(2, size + 1)]
    buses = [
        f"{j},{rng.integers(2, 14) * 10},{rng.integers(0, 6) * 10}" for j in range(1, size + 1)
    ]
    impedances = [f"{i},{j},{rng.uniform(0.2, 3):.3f},{rng.uniform(0.2, 2):.3f}" for i, j in lines]
    (folder / "buses.csv").write_text("\n".join(["bus,load_kw,load_kvar", *buses]))
    (folder / "lines.csv").write_text("\n".join(["from,to,r_ohm,x_ohm", *impedances]))
    critical = set(rng.choice(np.arange(1, size + 1), 4, replace=False).tolist())
    return f"""
        use "adequacy"
        network {{
            buses = "buses.csv"
            lines = "lines.csv"
            base_voltage = 4 kV
            rating = {rng.choice([60, 120, 1000])} kVA
        }}
        critical = {critical}
        sources = critical
        switches = {set(lines[1:])}
        islands = {rng.choice(["1..2", "1..3", "2"])}
        v_min = {rng.choice([0.95, 1.04])}
        sites[G] = {set(rng.choice(np.arange(1, size + 1), size - 2, replace=False).tolist())}
        der G in generators {{
            power = 120 kW
            reactive = 90 kvar
            invest = 700 $/kW
            life = 10 yr
            limit = 5
        }}
        der P in renewables {{
            power = 70 kW
            invest = 600 $/kW
            life = 20 yr
            limit = 3
        }}
        minimize cost: investment + {seed % 2} * 10 $ * sum(j * build[d, j] for (d, j) in
        candidates)
    """


@pytest.mark.parametrize("seeds", [range(k, k + 6) for k in (0, 12)])
@both_solvers
def test_all_three_methods_agree_on_random_feeders(tmp_path, seeds, solver):
    solved = 0
    for seed in seeds:
        model = load_text(tmp_path, random_feeder(tmp_path, seed))
        listed = model.solve(method="extensive", explain=False)
        for method in ("auto", "textbook"):
            result = model.solve(solver=solver, method=method, explain=False)
            assert result.status == listed.status
            if result.robust:
                assert result.objective == near(listed.objective)
                assert model.verify(result, exhaustive=True).robust
        solved += listed.robust
    assert solved >= 1
