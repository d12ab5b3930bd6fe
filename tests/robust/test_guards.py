"""Solvers that give wrong answers. The loop must overrule them or refuse, and never say "optimal".

In the model, stock costs 1 and a shortfall 3, and demand is 2 to 6. So the optimum is 6.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from mgdsl import ModelError
from mgdsl.robust.strategy import TEXTBOOK
from mgdsl.robust.tuning import ListLimits
from mgdsl.solvers import engine as backends
from mgdsl.solvers.interface import Handle, Solution
from tests.support.running import load_text

STOCK = """
    param most = 6
    var stock: integer in 0..20
    uncertainty season { var demand: integer in 2..most }
    robust serve against season {
        var sold >= 0
        var short in 0..1e4
        on_hand: sold <= stock
        cover: sold + short >= demand
        minimize shortfall: 3 * short
    }
    minimize cost: stock + worst(shortfall)
"""
# A big-M that nothing bounds makes the master's numbers risky, and leaves the optimum as it is.
RISKY = "var gate: binary\nvar flow >= 1\nthrough: flow <= 1e9 * gate\n"
BOTH = ("highs", "scip")


def role(problem):
    """What the runtime has opened this problem for."""
    names = [family.title for family in problem.columns.families]
    if "stock" in names:
        whole = problem.columns.integer.any()
        return "ray" if not whole else "master" if problem.cost.any() else "feasibility"
    if "demand" in names and not any("dual" in name for name in names):
        return "set"
    if any("dual" in name for name in names):
        return "separation"
    return "slack" if "row.short" in names else "cost" if names == ["recourse"] else None


@pytest.fixture
def solve(tmp_path, monkeypatch):
    """Solves with a lie for each role. A lie gets the problem, a count, and a true solver."""
    true_opener = backends.opener

    def run(liars, text=STOCK, given=(), method="auto", **lies):
        calls = Counter()

        class Lying(Handle):
            def __init__(self, name, problem, clock):
                super().__init__(problem, clock)
                self._name = name

            def _edit(self, old, new):
                """Each solve loads the problem anew."""

            def _solve(self, params):
                def truth(problem):
                    return true_opener(self._name)(problem, self.clock).solve(params)

                asked = role(self.problem)
                if self._name not in liars or asked not in lies:
                    return truth(self.problem)
                calls[asked] += 1
                return lies[asked](self.problem, calls[asked], truth)

        monkeypatch.setattr(backends, "opener", lambda name: lambda *more: Lying(name, *more))
        result = load_text(tmp_path, text, *given).solve(method=method, explain=False)
        assert calls.keys() == lies.keys()
        return result

    return run


def says(status, after=0):
    return lambda problem, count, truth: Solution(status) if count > after else truth(problem)


def overstocks(after):
    """Cuts off all but the costliest plan, and calls that optimal."""

    def lie(problem, count, truth):
        lower = problem.columns.lower.copy()
        lower[0] = 20 if count > after else 0
        return truth(replace(problem, columns=replace(problem.columns, lower=lower)))

    return lie


def finds_no_recourse(problem, count, truth):
    """Holds the recourse at 0, so that the slacks must cover the demand, and gives no duals."""
    upper = problem.columns.upper.copy()
    upper[problem.cost == 0] = 0
    found = truth(replace(problem, columns=replace(problem.columns, upper=upper)))
    return replace(found, duals=np.zeros(len(problem.rows)))


def invents_a_ray(problem, count, truth):
    x = np.zeros(len(problem.cost))
    x[1] = -1.0  # the worst-case cost falls by itself
    return Solution("optimal", x, -1.0, -1.0)


def test_a_true_solver_gives_the_optimum(solve):
    assert solve(BOTH, master=says("failed", after=99)).objective == 6
    assert solve(BOTH, STOCK + RISKY).objective == 6


@pytest.mark.parametrize(
    ("lies", "refusal"),
    [
        ({"master": overstocks(after=1)}, "the lower bound has passed the cost of a proved plan"),
        ({"master": says("infeasible", after=1)}, "the master has lost a plan that was proved"),
        ({"master": says("unbounded")}, "the master is reported unbounded, yet has no ray"),
        ({"master": says("unbounded"), "ray": invents_a_ray}, "the master stays unbounded"),
        ({"master": says("failed")}, "highs lost its accuracy"),
        ({"cost": says("infeasible"), "slack": finds_no_recourse}, "keeps returning"),
        ({"cost": says("infeasible"), "slack": says("infeasible")}, "yet always has one"),
        ({"cost": says("infeasible")}, "a recourse exists, yet its cost cannot be found"),
        (
            {"set": says("infeasible", after=1), "method": "textbook"},
            "no scenario of `season` is found",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_guard_refuses_and_does_not_blame_ordinary_numbers(solve, lies, refusal):
    with pytest.raises(ModelError, match=f"{refusal}.*not in the model"):
        solve(BOTH, **lies)


@pytest.mark.parametrize(
    "lie", [overstocks(after=1), says("infeasible", after=1), says("failed")], ids=range(3)
)
def test_the_other_solver_overrules_a_contradiction(solve, lie):
    result = solve(["highs"], master=lie)
    assert (result.status, result.objective, result.bound) == ("optimal", 6, 6)


@pytest.mark.parametrize("lie", [overstocks(after=0), says("infeasible")], ids=range(2))
def test_with_risky_numbers_even_a_consistent_lie_is_caught(solve, lie):
    result = solve(["highs"], STOCK + RISKY, master=lie)
    assert (result.status, result.objective, result.bound) == ("optimal", 6, 6)


def test_a_scaled_down_copy_overrules_two_solvers_that_stumble_on_huge_numbers(solve):
    def stumbles(problem, count, truth):
        return Solution("infeasible") if abs(problem.rows.matrix).max() > 1e8 else truth(problem)

    assert solve(BOTH, STOCK + RISKY, master=stumbles).objective == 6


def test_with_risky_numbers_a_false_proof_of_a_plan_is_caught(solve):
    """The lie hides every scenario but that of no demand, for which no stock is needed."""
    text = """
        var stock: integer in 0..20
        uncertainty season { var demand: binary }
        robust serve against season {
            var sold >= 0
            var spare >= 0
            between: 3 * demand <= sold <= stock
            stored: spare <= 1 + 1e9 * demand
        }
        minimize cost: stock
    """

    def sees_no_demand(problem, count, truth):
        upper = np.where(problem.columns.integer, 0.0, problem.columns.upper)
        return truth(replace(problem, columns=replace(problem.columns, upper=upper)))

    assert solve(["highs"], text, method="textbook", separation=sees_no_demand).objective == 3


def test_a_separation_that_fails_gives_way_to_the_other_solver_and_then_to_a_list(solve):
    """The default method's presolve would leave this small block with nothing to separate."""
    failing = {"method": "textbook", "separation": says("failed")}
    assert solve(["highs"], **failing).objective == 6
    listed = solve(BOTH, **failing)
    assert listed.objective == 6
    assert listed.to_dict()["methods"] == {"serve": "all 5 scenarios, each solved directly"}
    with pytest.raises(ModelError, match="the search for a worst case does not settle"):
        solve(
            BOTH, **failing | {"method": replace(TEXTBOOK, longest_list=ListLimits(4, 4, 0, False))}
        )
