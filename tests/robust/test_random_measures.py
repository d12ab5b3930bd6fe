"""Seeded random models with expectations and CVaRs, against an independent extensive form."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.robust import ccg, master, refinement
from mgdsl.robust.strategy import AUTO
from tests.support.ambiguous import KINDS, known, marginals, wasserstein
from tests.support.risk_averse import cost_in, optimum, random_model, source, worst_weights
from tests.support.running import load_text, near
from tests.support.strategies import LISTED

DUAL = replace(AUTO, write_out=False)
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


def agree(folder, model, money=1.0, **options):
    """The optimum is the reference's, and so is each measure of the plan that was found."""
    result = load_text(folder, source(model, money)).solve(explain=False, **options)
    best, unit = optimum(model), -money if model.maximize else money
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is None:
        return
    assert result.objective / unit == near(best)
    x = result.values["x"].values
    costs = np.array([cost_in(model, x, u) for u in model.chosen.points])
    assert result.distributions
    for found in result.distributions.values():
        assert found.value / unit == near(worst_weights(model.chosen, costs, found.level) @ costs)
        p, weights, objectives = (each.values for each in found.scenarios.values())
        assert [p.sum(), weights.sum(), weights @ objectives] == near([1, 1, found.value])
        assert (weights <= p / (1 - found.level) + 1e-7).all()
        if model.chosen.moments:
            points = found.values["u"].values
            means = np.array([p @ moment(points) for moment in model.chosen.moments])
            assert (means <= model.chosen.limits + 1e-6).all()
            assert objectives / unit == near([cost_in(model, x, u) for u in points])


@each_kind
@pytest.mark.parametrize(
    ("solver", "method", "seeds"),
    [
        ("highs", AUTO, (0, 1, 2)),
        ("scip", AUTO, (3, 4)),
        ("highs", DUAL, (4, 5, 6)),
        ("scip", DUAL, (7, 8)),
        ("highs", "textbook", (9,)),
        ("highs", "extensive", (10,)),
    ],
    ids=["highs", "scip", "dual-highs", "dual-scip", "textbook", "extensive"],
)
def test_a_random_model_equals_its_extensive_form(tmp_path, kind, solver, method, seeds):
    for seed in seeds:
        money = (1.0, 1e4, 1e-3)[seed % 3]
        agree(tmp_path, random_model(kind, seed), money, solver=solver, method=method)


@pytest.mark.parametrize(
    ("kind", "method", "owner", "function"),
    [
        (known, LISTED, master.Master, "add_projected"),
        (marginals, DUAL, ccg.CCG, "_inner_rounds"),
        (wasserstein, replace(DUAL, split_choices=False), refinement.Refinement, "add_copy"),
    ],
    ids=["L-shaped", "inner rounds", "one adversary for all samples"],
)
def test_a_technique_does_its_work_and_loses_nothing(
    tmp_path, monkeypatch, kind, method, owner, function
):
    work, calls = getattr(owner, function), []
    monkeypatch.setattr(owner, function, lambda *given: calls.append(1) or work(*given))
    for seed in range(20, 26):
        agree(tmp_path, random_model(kind, seed), method=method)
    assert calls
