"""An IIS is infeasible, and feasible without any one member, as SciPy confirms."""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import numbered
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.iis import find_iis, minimal_subset
from tests.support.matrices import (
    make,
    minimum,
    optimum,
    random_lp,
)
from tests.support.running import both_solvers

INF = np.inf


def is_feasible(problem, members):
    """Whether the listed rows and bounds can hold, beside the bounds that are never members."""
    rows, columns = problem.rows, problem.columns

    def listed(kind, count):
        return np.array([(kind, at) in members for at in range(count)])

    on, binary = listed("rows", len(rows)), columns.flagged(lambda family: family.binary)
    subsystem = make(
        rows.matrix.toarray()[on],
        rows.lower[on],
        rows.upper[on],
        np.where(listed("lower", len(columns)) | (columns.lower == 0), columns.lower, -INF),
        np.where(listed("upper", len(columns)) | binary, columns.upper, INF),
        integer=columns.integer,
    )
    return optimum(subsystem) is not None


def require_irreducible(problem, found):
    members = {(kind, at) for kind in ("rows", "lower", "upper") for at in getattr(found, kind)}
    assert found.minimal and not is_feasible(problem, members)
    assert all(is_feasible(problem, members - {member}) for member in members)


@both_solvers
def test_the_iis_of_an_lp_is_irreducible(solver):
    rng, kinds = np.random.default_rng(0), np.zeros(3)
    for _ in range(30):
        problem = random_lp(rng, 6, 4)
        rows, moved = problem.rows, rng.integers(-9, 10, 6)
        rows = replace(rows, lower=rows.lower + moved, upper=rows.upper + moved)
        problem = replace(problem, rows=rows)
        if minimum(problem, np.zeros(4)) is None:
            found = find_iis(Engine(solver, Clock()), problem)
            assert not found.needs_integers
            require_irreducible(problem, found)
            kinds += len(found.rows), len(found.lower), len(found.upper)
    assert kinds.min() > 0


@both_solvers
def test_the_iis_is_irreducible_where_integrality_is_the_cause(solver):
    rng, infeasible = np.random.default_rng(1), 0
    binaries = (replace(numbered("pick", 4)[0], binary=True),)
    for _ in range(12):
        matrix = rng.integers(-3, 4, (6, 4))
        middle = matrix @ np.full(4, 0.5)  # so the LP relaxation is feasible
        problem = make(matrix, middle - 0.5, [INF] * 6, [0] * 4, [1] * 4, None, [True] * 4)
        problem = replace(problem, columns=replace(problem.columns, families=binaries))
        if optimum(problem) is None:
            found = find_iis(Engine(solver, Clock()), problem)
            assert found.needs_integers and len(found.lower) == len(found.upper) == 0
            require_irreducible(problem, found)
            infeasible += 1
    assert infeasible >= 3


def test_the_subset_is_a_minimal_conflict_that_ends_as_early_as_any():
    rng = np.random.default_rng(2)
    for _ in range(50):
        conflicts = [set(rng.choice(12, 3, replace=False).tolist()) for _ in range(3)]
        found = minimal_subset(
            range(12), lambda some, c=conflicts: any(map(set(some).issuperset, c))
        )
        assert set(found) in conflicts and max(found) == min(map(max, conflicts))
