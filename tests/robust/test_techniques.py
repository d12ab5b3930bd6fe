"""Each technique of the runtime, alone and with all the others, against brute force.

A technique that never starts would pass any such test. So each is also watched, and must be seen
to do its work on the models.
"""

from dataclasses import replace

import numpy as np
import pytest

import mgdsl
from mgdsl.robust import batch, cut_pool, master, refinement
from mgdsl.robust.separation import affine, dual_milp, group_search, groups, level_set, local_search
from tests.support import awkward
from tests.support.awkward_optimum import optimum
from tests.support.running import EXAMPLES, both_solvers, load_text, near
from tests.support.strategies import LISTED, SWITCHES, UNLISTED
from tests.support.structured import SHAPES, structured_model
from tests.support.two_stage import SETS, brute_force, random_model, rescaled, source

OFF = dict.fromkeys(SWITCHES, False) | {"batch_columns": 0, "restarts": 0}
CUTS, GROUPS = {"benders_cuts": True}, {"group_scenarios": True}
DEFERRED = {"defer_proofs": True}

# For each technique: the strategy, the settings that turn it on, the function that does its work,
# and a test of that function's arguments and answer which shows that it had an effect.
TECHNIQUES = {
    "clipped cuts": (
        *(LISTED, CUTS | {"strengthen_cuts": True}, cut_pool.CutPool, "admit"),
        lambda given, cut: cut and (cut.values != given[1].values).any(),
    ),
    "lifted cuts": (
        *(LISTED, CUTS | {"lift_cuts": True}, refinement, "lifted"),
        lambda given, solved: (solved.duals != given[2].duals).any(),
    ),
    "cuts at zero": (
        *(LISTED, CUTS | {"zero_cuts": True}, refinement.Refinement, "_cut_at_zero"),
        lambda *_: True,
    ),
    "shared sums": (
        *(LISTED, CUTS | {"shared_sums": True}, master, "with_shared_sums"),
        lambda given, problem: problem is not given[0],
    ),
    "projected copies": (
        *(LISTED, {"projection": True}, master.Master, "add_projected"),
        lambda _, added: added,
    ),
    "a projected first stage": (
        *(LISTED, {"projection": True}, master, "split_first_stage"),
        lambda _, split: split[1],
    ),
    "groups": (
        *(LISTED, GROUPS, group_search.GroupSearch, "_branch"),
        lambda given, left: len(given[2]) > 1 and left == [],
    ),
    "parts of groups": (
        *(LISTED, GROUPS | {"decompose": True}, groups.Listed, "failing_parts"),
        lambda _, parts: parts is not None,
    ),
    "presolved groups": (
        *(LISTED, GROUPS | {"presolve": True}, group_search, "presolved"),
        lambda *_: True,
    ),
    "batches": (
        *(LISTED, GROUPS | {"batch_columns": 200}, batch.Batch, "costs"),
        lambda _, costs: np.isfinite(costs).any(),
    ),
    "restarts": (
        *(UNLISTED, DEFERRED | {"restarts": 4}, local_search.LocalSearch, "_restart"),
        lambda *_: True,
    ),
    "affine rules": (
        *(UNLISTED, DEFERRED | {"affine_rules": True}, affine, "_solved"),
        lambda _, answer: answer and answer[0] <= dual_milp.COST_TOLERANCE,
    ),
    "promising columns": (
        *(UNLISTED, {"restrict_columns": True}, dual_milp, "promising_columns"),
        lambda _, used: not used.all(),
    ),
    "bounded duals": (
        *(UNLISTED, DEFERRED | {"bound_duals": True}, level_set, "with_vertex_bounds"),
        lambda _, bounded: bounded is not None,
    ),
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Loaded models, each with its status and its optimum."""
    stated = [structured_model(seed) for seed in range(2 * len(SHAPES))]
    found = [(source(each), brute_force(each)) for each in stated]
    for feeder in map(awkward.awkward_feeder, (1, 3)):
        found.append((awkward.source(feeder), ("optimal", optimum(feeder))))
    return [(load_text(tmp_path_factory.mktemp("case"), text), answer) for text, answer in found]


def agree(model, expected, **options):
    result = model.solve(explain=False, **options)
    assert result.status == expected[0]
    assert expected[1] is None or result.objective == near(expected[1])


@pytest.mark.parametrize("name", TECHNIQUES)
def test_a_technique_alone_does_its_work_and_equals_brute_force(cases, monkeypatch, name):
    strategy, settings, owner, function, had_effect = TECHNIQUES[name]
    work, effects = getattr(owner, function), []

    def watched(*given):
        answer = work(*given)
        effects.append(bool(had_effect(given, answer)))
        return answer

    monkeypatch.setattr(owner, function, watched)
    for model, expected in cases:
        agree(model, expected, method=replace(strategy, **(OFF | settings)))
    assert any(effects)


def test_projected_lps_that_are_put_back_lose_nothing(cases, caplog):
    with caplog.at_level("INFO", "mgdsl"):
        for model, expected in cases:
            agree(model, expected, method=replace(LISTED, max_relaxed_rounds=0, max_stalls=0))
    assert "join the master again" in caplog.text


def test_a_list_that_cannot_be_grouped_is_solved_another_way(cases, monkeypatch):
    def too_wide(*_):
        raise groups.TooManyDirections

    monkeypatch.setattr(groups.Listed, "of", too_wide)
    for model, expected in cases:
        agree(model, expected, method=LISTED)


@both_solvers
def test_a_master_that_ends_at_the_bound_so_far_loses_nothing(monkeypatch, solver):
    """Tight lines make several rounds move units at one cost. The optimum is a known one."""
    solve, reached = master.Master.solve, []

    def watched(self, params):
        found = solve(self, params)
        reached.append(found.objective <= params.target)
        return found

    monkeypatch.setattr(master.Master, "solve", watched)
    model = mgdsl.load(EXAMPLES / "ieee33.mgp", ["rating=60 kVA", "islands=2"])
    agree(model, ("optimal", 1606885.029), solver=solver)
    assert any(reached)


@both_solvers
@pytest.mark.parametrize("strategy", [LISTED, UNLISTED], ids=["listed", "unlisted"])
class TestAllTechniquesTogether:
    def test_on_structured_models(self, tmp_path, strategy, solver):
        for seed in range(10, 10 + 2 * len(SHAPES)):
            model = structured_model(seed)
            loaded = load_text(tmp_path, source(rescaled(model, seed)))
            agree(loaded, brute_force(model), solver=solver, method=strategy)

    def test_on_unstructured_models(self, tmp_path, strategy, solver):
        kinds = [(kind, "linear") for kind in SETS] + [
            ("binary", "integer"),
            ("integer", "integer"),
        ]
        for seed, kind in enumerate(kinds, 900):
            model = random_model(seed, *kind, priced=seed % 4 > 0)
            loaded = load_text(tmp_path, source(model))
            agree(loaded, brute_force(model), solver=solver, method=strategy)

    def test_on_awkward_feeders(self, tmp_path, strategy, solver):
        for feeder in map(awkward.awkward_feeder, range(24, 24 + len(awkward.VARIANTS))):
            best = optimum(feeder)
            expected = ("optimal", best) if np.isfinite(best) else ("infeasible", None)
            agree(
                load_text(tmp_path, awkward.source(feeder)),
                expected,
                solver=solver,
                method=strategy,
            )
