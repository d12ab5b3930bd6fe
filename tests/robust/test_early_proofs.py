"""A run that is stopped gives a plan whose cost is proved, or no cost at all."""

import json
import signal
from dataclasses import replace

import numpy as np
import pytest

import mgdsl
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Clock
from tests.support.running import EXAMPLES, load_text
from tests.support.strategies import LISTED, UNLISTED
from tests.support.structured import SHAPES, structured_model
from tests.support.two_stage import Variables, brute_force, source


class Leaping(Clock):
    """A clock on which each round takes an hour, so that a proof is due in the next."""

    hours = 0

    @property
    def elapsed(self):
        return super().elapsed + 3600 * self.hours


def stopped_after(rounds, program, strategy):
    clock = Leaping()

    def progress(_):
        clock.hours += 1
        clock.interrupted = clock.hours == rounds

    return Run(program, Options(method=strategy), clock).solve(progress)


def true_cost(model, plan):
    held = replace(model, x=Variables(plan - 1e-9, plan + 1e-9, np.zeros(len(plan), bool)))
    return brute_force(held)[1]


@pytest.mark.parametrize("strategy", [LISTED, UNLISTED], ids=["listed", "unlisted"])
def test_the_cost_of_a_stopped_plan_is_at_least_its_true_cost(tmp_path, strategy):
    early = 0
    for seed in range(len(SHAPES)):
        model = structured_model(seed)
        program, best = load_text(tmp_path, source(model))._program, brute_force(model)[1]
        for rounds in (2, 3):
            outcome = stopped_after(rounds, program, strategy)
            assert outcome.bound <= best + 1e-5
            assert outcome.robust == (outcome.objective is not None)
            if outcome.robust:
                assert outcome.objective >= true_cost(model, outcome.x[: len(model.x)]) - 1e-5
                early += outcome.status == "limit"
    assert early >= 2


def test_only_early_proofs_give_a_plan_before_the_last_round(tmp_path):
    program = load_text(tmp_path, source(structured_model(11)))._program
    searching = replace(UNLISTED, affine_rules=False)  # a rule may prove a plan in passing
    assert stopped_after(2, program, searching).robust
    assert not stopped_after(2, program, replace(searching, early_proofs=False)).robust


def test_an_unproved_plan_shows_its_bound_as_a_bound(tmp_path):
    model = mgdsl.load(EXAMPLES / "ieee33.mgp")
    result = model.solve(progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert (result.robust, result.objective, result.gap) == (False, None, None)
    assert result.values["build"].sum() > 0
    # An earlier release stored the master's value as the objective of such a plan.
    document = result.to_dict() | {"objective": result.bound}
    (tmp_path / "old.json").write_text(json.dumps(document), encoding="utf-8")
    stored = mgdsl.Result.load(tmp_path / "old.json")
    assert stored.objective == result.bound
    for shown in (str(result), str(stored)):
        assert "No plan can do better than" in shown and "annual_cost =" not in shown
