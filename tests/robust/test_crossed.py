"""Separation over a product of two lists, against the extensive form in SciPy."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.robust.separation.crossed import CrossedSearch
from mgdsl.robust.separation.enumeration import CrossedLists, Enumeration
from mgdsl.robust.strategy import AUTO, PRESETS
from mgdsl.solvers import condensed
from tests.support import two_stage
from tests.support.running import both_solvers, load_text, near
from tests.support.structured import _model, _variables
from tests.support.two_stage import Variables, brute_force, random_model, source

CASES = 13  # the shortest choice that is listed without a search
CROSSED = replace(
    AUTO, separation=(CrossedLists, Enumeration), min_inner_list=CASES, min_moved_rows=0
)
# Two binaries, of which at most one is 1, and three levels that a listed case decides.
SET = Variables(np.repeat([0.0, -1], [2, 3]), np.repeat([1.0, 2], [2, 3]), np.arange(5) < 2)
BUDGET = np.array([[1.0, 1, 0, 0, 0]]), np.ones(1)


@pytest.fixture
def searches(monkeypatch):
    """Whether each search of the crossed lists has ended in a proof."""
    seen, search = [], CrossedSearch.find_harmful
    monkeypatch.setattr(CrossedSearch, "find_harmful", lambda s: seen.append(search(s)) or seen[-1])
    return seen


def crossed(model, seed, folder, monkeypatch):
    """The model, loaded with a list of levels. The brute force is given the same scenarios."""
    levels = np.random.default_rng(seed).integers(-2, 9, (CASES, 3)) / 4
    points = np.array([[*down, *each] for down in ((0, 0), (1, 0), (0, 1)) for each in levels])
    monkeypatch.setattr(two_stage, "extreme_points", lambda *_: points)
    lines = [f"var comes[1..{CASES}]: binary", f"one: sum(comes[s] for s in 1..{CASES}) == 1"]
    for k, values in enumerate(levels.T, 2):
        terms = " + ".join(f"({value}) * comes[{s}]" for s, value in enumerate(values, 1))
        lines.append(f"level_{k}: u{k} == {terms}")
    text = source(model).replace("set_0:", "\n".join([*lines, "set_0:"]))
    return load_text(folder, text), points


def anything(seed, recourse, priced):
    model = random_model(seed, "box", recourse, priced, size=5)
    return replace(model, u=SET, set_rows=BUDGET[0], set_sides=BUDGET[1])


def islands(seed, priced=False, integer=False):
    """Three buses in a row, whose two lines may fail. A level scales each load and each unit."""
    rng, rows = np.random.default_rng(seed), []
    for j in range(3):
        flows = {("y", 3 + k): sign for k, sign in ((j - 1, 1), (j, -1)) if 0 <= k < 2}
        load, sun = rng.uniform(2, 4), ("ux", 2 + (j + 1) % 3, j)
        rows.append(({("y", j): 1, ("u", 2 + j): -1} | flows, load, np.inf if seed % 2 else load))
        rows.append(({("y", j): 1, ("x", j): -1, sun: -rng.uniform(0, 0.8)}, -np.inf, 0))
    for k in range(2):
        rows += [({("y", 3 + k): sign, ("u", k): 2}, -np.inf, 2) for sign in (1, -1)]
    y = _variables(5, lower=-9.0, upper=20.0)
    y.lower[:3], y.integer[0] = 0.0, integer
    x, q = _variables(3, 30.0, integer=seed % 3 == 0), [*rng.uniform(1, 3, 3), 0, 0]
    return _model(x, rng.uniform(1, 5, 3), (SET, *BUDGET), y, q if priced else None, rows)


def agrees(model, seed, folder, monkeypatch, solver="highs", **settings):
    loaded, _ = crossed(model, seed, folder, monkeypatch)
    status, value = brute_force(model)
    result = loaded.solve(method=replace(CROSSED, **settings), solver=solver, explain=False)
    assert result.status == status and (value is None or result.objective == near(value))
    return status


@both_solvers
@pytest.mark.parametrize(("seed", "least"), [(0, 0), (1, 0), (2, 300)])
def test_islands_are_searched_part_by_part(tmp_path, monkeypatch, searches, solver, seed, least):
    agrees(islands(seed), seed, tmp_path, monkeypatch, solver, min_split_rows=least)
    assert not searches[0] and searches[-1]


@both_solvers
def test_the_parts_may_have_lazy_rows(tmp_path, monkeypatch, searches, solver):
    for name, value in {"MIN_ROWS": 0, "MAX_EAGER": 1.0, "ROOM": 20.0}.items():
        monkeypatch.setattr(condensed, name, value)
    found, bound = [], condensed.Condensed.bound_beyond
    monkeypatch.setattr(
        condensed.Condensed, "bound_beyond", lambda *a: found.append(bound(*a)) or found[-1]
    )
    agrees(islands(4), 4, tmp_path, monkeypatch, solver, min_split_rows=0)
    assert searches[-1] and any(each.objective > 0.01 for each in found)


@pytest.mark.parametrize(("priced", "integer"), [(True, False), (False, True), (True, True)])
def test_a_worst_cost_and_integer_recourse(tmp_path, monkeypatch, searches, priced, integer):
    assert agrees(islands(1, priced, integer), 1, tmp_path, monkeypatch) == "optimal"
    assert searches[-1]


def test_random_models_of_every_status(tmp_path, monkeypatch, searches):
    models = {seed: anything(seed, "linear", seed % 2 == 0) for seed in range(14)}
    statuses = {
        agrees(m, seed, tmp_path, monkeypatch, min_split_rows=0) for seed, m in models.items()
    }
    assert statuses == {"optimal", "infeasible", "unbounded"} and any(searches)


@both_solvers
@pytest.mark.parametrize("share", [0.3, 0.999, 1.001])
def test_verify_fails_just_the_plans_that_are_short(tmp_path, monkeypatch, searches, solver, share):
    model = islands(1)
    loaded, points = crossed(model, 1, tmp_path, monkeypatch)
    cost, integer, solve = two_stage.extensive_form(model)
    plan = share * solve(cost, integer).x[:3]
    (tmp_path / "plan.mgp").write_text("".join(f"x{j} = {v}\n" for j, v in enumerate(plan)))
    monkeypatch.setitem(PRESETS, "auto", replace(CROSSED, min_split_rows=0))
    result = loaded.verify(tmp_path / "plan.mgp", solver=solver)
    assert result.robust == (share > 1) and set(searches) == {share > 1}
    for scenario in result.to_dict()["scenarios"] if share < 1 else ():
        u = [scenario["uncertain"][f"u{k}"]["value"] for k in range(5)]
        assert scenario["unmet"] and np.isclose(points, np.ravel(u)).all(axis=1).any()
