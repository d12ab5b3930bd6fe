"""No feature, threshold or choice of separation methods changes an answer."""

import logging
from dataclasses import replace

import pytest

import mgdsl
from mgdsl.robust.separation.dual_milp import DualMilp
from mgdsl.robust.separation.level_set import LevelSet
from mgdsl.robust.separation.local_search import LocalSearch
from mgdsl.robust.separation.method import Cost, Inconclusive, Proof, Violated
from mgdsl.robust.separation.nested import Nested
from mgdsl.robust.strategy import AUTO
from tests.support.running import PUBLISHED, load_text, near
from tests.support.strategies import SWITCHES, UNLISTED
from tests.support.two_stage import SETS, brute_force, random_model, source

DUAL = (DualMilp, LevelSet, Nested)
VARIED = {name: replace(UNLISTED, **{name: not getattr(AUTO, name)}) for name in SWITCHES}
VARIED["no heuristic"] = replace(UNLISTED, separation=DUAL)
VARIED["least effort"] = replace(
    UNLISTED,
    max_returns=0,
    max_climbs=0,
    max_stalls=0,
    max_scenarios_per_round=1,
    max_parts=1,
    trial_nodes=1,
    rlt_trial_nodes=1,
)

# Stock costs 1, and must cover a demand of 2 to 6. So the optimum is 6.
STOCK = """
    var stock: integer in 0..20
    uncertainty season { var demand: integer in 2..6 }
    robust serve against season {
        var sold >= 0
        between: demand <= sold <= stock
    }
    minimize cost: stock
"""


@pytest.fixture(scope="module")
def solved_by_brute_force():
    kinds = [(kind, "linear") for kind in SETS] + [("binary", "integer"), ("budget", "none")]
    models = [random_model(seed, *kind, priced=seed % 3 > 0) for seed, kind in enumerate(kinds, 40)]
    answers = [brute_force(model) for model in models]
    assert sum(status == "optimal" for status, _ in answers) >= 5
    return list(zip(models, answers, strict=True))


@pytest.mark.parametrize("name", VARIED)
def test_a_varied_strategy_equals_brute_force(tmp_path, solved_by_brute_force, name):
    for model, (status, objective) in solved_by_brute_force:
        result = load_text(tmp_path, source(model)).solve(method=VARIED[name], explain=False)
        assert result.status == status
        assert objective is None or result.objective == near(objective)


@pytest.mark.parametrize("setting", [{"max_scenarios_per_round": 0}, {"max_climbs": -1}])
def test_a_threshold_that_makes_no_sense_is_refused(setting):
    with pytest.raises(ValueError, match="must be at least"):
        replace(AUTO, **setting)


def method_that(answer, is_exact):
    class Method:
        exact, cost, description = is_exact, Cost.MEDIUM, "by a test"
        calls = 0

        def __init__(self, subproblem):
            self.subproblem = subproblem

        def obstacle(self):
            return None

        def separate(self, assessment):
            Method.calls += 1
            return answer(self.subproblem)

    return Method


def solve(folder, *methods):
    return load_text(folder, STOCK).solve(method=replace(AUTO, separation=methods))


def test_a_heuristic_cannot_prove(tmp_path):
    with pytest.raises(TypeError, match="is a heuristic, yet claims a proof"):
        solve(tmp_path, method_that(lambda _: Proof(), is_exact=False), *DUAL)
    with pytest.raises(mgdsl.ModelError, match="no exact separation method"):
        solve(tmp_path, LocalSearch)


@pytest.mark.parametrize("is_exact", [False, True])
def test_a_scenario_counts_only_if_a_direct_solve_confirms_it(tmp_path, is_exact):
    """The method always names the least demand, which no plan after the first fails."""
    stubborn = method_that(lambda each: Violated([each.uncertainty.some_scenario]), is_exact)
    assert solve(tmp_path, stubborn, *DUAL).objective == 6
    assert stubborn.calls >= 2


@pytest.mark.parametrize("final", [False, True])
def test_an_inconclusive_method_gives_way_to_the_next(tmp_path, final):
    unsure = method_that(lambda _: Inconclusive(final=final), is_exact=True)
    result = solve(tmp_path, unsure, *DUAL)
    assert result.objective == 6 and "McCormick" in result.to_dict()["methods"]["serve"]
    assert unsure.calls == (1 if final else len(result.iterations))
    with pytest.raises(mgdsl.ModelError, match="no separation method can prove the plan"):
        solve(tmp_path, unsure)


def test_the_log_says_which_method_was_chosen_and_why(caplog):
    with caplog.at_level(logging.INFO, "mgdsl"):
        result = mgdsl.load(PUBLISHED / "lots.mgp").solve(method=UNLISTED)
    assert "DualMilp does not apply, as the recourse has integer variables" in caplog.text
    assert "Nested is the first exact method that fits" in caplog.text
    for number, each in enumerate(result.iterations, 1):
        assert f"round {number}: master {each.master_seconds:.3f} s" in caplog.text
        assert f"round {number}: separation {each.separation_seconds:.3f} s" in caplog.text
        assert 0 < each.master_seconds + each.separation_seconds <= each.seconds
