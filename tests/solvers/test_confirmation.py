"""A second solve overrules a wrong bound or verdict, and never vouches for one."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.solvers.clock import Clock
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.interface import Solution, SolveParams
from tests.solvers.mocks import Scripted
from tests.support.matrices import (
    make,
)

INF = np.inf


def stock(big_m=10):
    """Minimize flow + 3 open, with 2 <= flow <= big_m open. The optimum is 5, at (2, 1)."""
    return make([1, -big_m], [-INF], [0], [2, 0], [2**20, 1], [1, 3], [False, True])


def claim(flow):
    return Solution("optimal", np.array([flow, 1.0]), flow + 3.0, flow + 3.0)


def highs_with(lie):
    """An engine on which `lie(name, problem, params)` answers each MILP, unless it gives None."""

    class Lying(Engine):
        def open(self, problem):
            def answer(problem, params):
                told = problem.columns.integer.any() and lie(self.name, problem, params)
                return told or Engine(self.name, self.clock).open(problem).solve(params)

            return Scripted(problem, answer)

    return Lying("highs", Clock())


def outcome(engine, first, problem=None):
    found = confirmed(engine, problem or stock(), first, SolveParams())
    return found.status, found.objective, found.bound


@pytest.mark.parametrize("first", [claim(2), claim(7), Solution("infeasible")])
def test_the_other_solver_overrules_a_wrong_answer(first):
    engine = highs_with(lambda name, *_: first if name == "highs" else None)
    assert outcome(engine, first) == pytest.approx(("optimal", 5, 5))


@pytest.mark.parametrize("second", [replace(claim(2), bound=9.0), Solution("infeasible")])
def test_a_wrong_second_opinion_cannot_raise_the_bound(second):
    first = replace(claim(2), bound=4.0)
    assert outcome(highs_with(lambda *_: second), first) == ("optimal", 5, 4)


def test_strict_settings_stand_in_for_another_solver_that_fails():
    def lie(name, problem, params):
        return None if name == "highs" and params.strict else Solution("failed")

    assert outcome(highs_with(lie), claim(7)) == pytest.approx(("optimal", 5, 5))


@pytest.mark.parametrize("status", ["failed", "limit"])
def test_a_bound_that_cannot_be_confirmed_is_withdrawn(status):
    found, _, bound = outcome(highs_with(lambda *_: Solution(status)), claim(2))
    assert (found, bound) == (status, -INF)


def test_a_mistake_that_both_solvers_make_on_huge_numbers_is_found_by_scaling_down():
    def lie(name, problem, params):
        return Solution("infeasible") if abs(problem.rows.matrix).max() > 1e8 else None

    status, value, bound = outcome(highs_with(lie), Solution("infeasible"), stock(2**28))
    assert (status, value) == ("optimal", 5) and bound <= 5


def test_a_true_infeasibility_is_confirmed():
    found = outcome(Engine("highs", Clock()), Solution("infeasible"), stock(big_m=1))
    assert found[0] == "infeasible"


@pytest.mark.parametrize(
    ("risky", "big_m", "needed"), [(True, 1e7, True), (True, 10, False), (False, 1e7, False)]
)
def test_only_the_risky_problems_of_a_risky_program_need_confirming(risky, big_m, needed):
    assert needs_confirming(Engine("highs", Clock(), risky=risky), stock(big_m)) == needed
