"""Vertices, encodings and the separation problem, against brute force."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span
from mgdsl.milp.builder import relaxed
from mgdsl.milp.program import UncertaintySet
from mgdsl.milp.stages import System
from mgdsl.milp.unimodular import totally_unimodular
from mgdsl.milp.vertices import vertices
from mgdsl.reformulate import encoding
from mgdsl.reformulate.rlt import RltLimits
from mgdsl.reformulate.separation_problem import separation_problem
from mgdsl.reformulate.slack import slack_problem
from tests.support.matrices import make, optimum, random_lp
from tests.support.two_stage import SETS, extreme_points, random_set


def ordered(points):
    return np.unique(np.round(points, 8) + 0.0, axis=0)


@pytest.mark.parametrize("kind", ["box", "budget", "absolute", "polytope"])
def test_vertices_are_the_basic_solutions(kind):
    rng = np.random.default_rng(4)
    for _ in range(15):
        u, rows, sides = random_set(rng, kind)
        sides = np.array(sides)
        found = vertices(rows, np.full(len(sides), -np.inf), sides, u.lower, u.upper, 1000)
        assert ordered(found) == pytest.approx(ordered(extreme_points(u, rows, sides)))


def test_too_many_vertices_are_given_up():
    none = np.zeros(0)
    assert vertices(np.zeros((0, 30)), none, none, np.zeros(30), np.ones(30), 64) is None


def test_a_matrix_is_called_unimodular_only_if_every_minor_is():
    rng, called = np.random.default_rng(5), []
    for _ in range(400):
        signs = rng.choice([0.0, 1.0, -1.0], (4, 4), p=[0.5, 0.35, 0.15])
        called.append(totally_unimodular(signs))
        if called[-1]:
            parts = [list(c) for k in (2, 3, 4) for c in combinations(range(4), k)]
            minors = [signs[np.ix_(r, c)] for r in parts for c in parts if len(r) == len(c)]
            assert max(abs(np.linalg.det(minor)) for minor in minors) < 1.5
    assert 100 < sum(called) < 400


def encoded(u, rows, sides, mentioned):
    chosen = make(rows, [-np.inf] * len(sides), sides, u.lower, u.upper, integer=u.integer)
    return encoding.encode(
        UncertaintySet("chosen", Span("test"), chosen.columns, chosen.rows),
        mentioned,
        lambda problem: lambda cost: optimum(replace(relaxed(problem), cost=cost)),
        max_vertices=0,
    )


@pytest.mark.parametrize("rlt", [None, RltLimits(0, 400_000)])
@pytest.mark.parametrize("kind", SETS)
def test_separation_finds_the_largest_slack(kind, rlt):
    rng, largest = np.random.default_rng(SETS.index(kind)), 0.0
    for _ in range(5):
        u, rows, sides = random_set(rng, kind, size=3)
        mentioned = np.arange(len(u)) < (3 if kind == "absolute" else len(u))
        problem = random_lp(rng, 4, 3)
        shift = csr_array(rng.integers(-6, 7, (4, len(u))) * mentioned * 1.0)
        own = problem.rows
        moved = (shift @ point for point in extreme_points(u, rows, np.array(sides)))
        at_points = (replace(own, lower=own.lower - by, upper=own.upper - by) for by in moved)
        expected = max(optimum(slack_problem(problem.columns, each)) for each in at_points)
        system = System(problem.columns, own, shift)
        found = optimum(separation_problem([system], encoded(u, rows, sides, mentioned), rlt))
        assert -found == pytest.approx(expected, abs=1e-4)
        largest = max(largest, expected)
    assert largest > 0.1


@pytest.mark.parametrize("kind", ["budget", "absolute"])
def test_budgets_need_no_optimality_conditions(kind):
    u, rows, sides = random_set(np.random.default_rng(0), kind, size=3)
    found = encoded(u, rows, sides, np.arange(len(u)) < 3)
    assert not found.polytopes and found.problem.columns.integer.all()
