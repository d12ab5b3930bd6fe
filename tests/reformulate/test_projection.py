"""Which LPs are projected out of a first stage, and that nothing of it is lost."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.milp.problem import Problem
from mgdsl.milp.stages import at_plan
from mgdsl.reformulate.projection import ProjectionLimits, recourse_pieces, split_first_stage
from tests.support.matrices import fixed, make, optimum, program_of
from tests.support.structured import assignment, transport

ANY = ProjectionLimits(total=1, each=1, dimension=4)
NONE_LINKED = np.zeros(5, dtype=bool)


def two_days(**changes):
    """Units of 2 kW cost 3. Each day's demand, of 3 and of 5, is made at 1 or bought at 4."""
    rows = [[-2, 1, 0, 0, 0], [0, 1, 1, 0, 0], [-2, 0, 0, 1, 0], [0, 0, 0, 1, 1]]
    sides = [-np.inf, 3, -np.inf, 5], [0, 3, 0, 5]
    given = {"upper": [3] + [np.inf] * 4, "cost": [3, 1, 4, 1, 4], "integer": [1, 0, 0, 0, 0]}
    return make(rows, *sides, np.zeros(5), **(given | changes))


@pytest.mark.parametrize(("units", "cost"), [(0, 32), (1, 23), (2, 17), (3, 17)])
def test_the_rest_and_the_projected_lps_add_up_to_the_first_stage(units, cost):
    rest, (part,) = split_first_stage(two_days(), NONE_LINKED, ANY)
    assert len(rest.rows) == 0 and part.columns.tolist() == [1, 2, 3, 4]
    system = at_plan(part.block.recourse, part.block.rows, np.array([units, 0, 0, 0, 0.0]))
    days = Problem(system.columns, system.rows, part.pieces.costs.sum(axis=0))
    assert optimum(fixed(rest, [0], [units])) + optimum(days) == pytest.approx(cost)


def test_an_lp_with_a_linking_column_keeps_that_column():
    linked = np.array([False, False, False, False, True])
    rest, (part,) = split_first_stage(two_days(upper=[3, 9, 9, 9, 9]), linked, ANY)
    assert part.columns.tolist() == [1, 2, 3] and rest.columns.upper.tolist() == [3, 0, 0, 0, 9]


@pytest.mark.parametrize(
    ("problem", "limits"),
    [
        (two_days(integer=[0] * 5), ANY),
        (two_days(upper=[np.inf] * 5), ANY),
        (two_days(cost=[3, -1, 4, -1, 4]), ANY),
        (two_days(), replace(ANY, total=5)),
        (two_days(), replace(ANY, each=3)),
        (two_days(), replace(ANY, dimension=0)),
    ],
    ids=["an LP", "unbounded links", "no floor", "too few", "too small", "too many links"],
)
def test_what_is_not_worth_projecting_stays(problem, limits):
    assert split_first_stage(problem, NONE_LINKED, limits) == (problem, [])


def test_lps_that_each_have_many_integers_of_their_own_stay():
    """Each of two days has its own units, which the solver's cuts would need to see."""
    rows = [[-2, 0, 1, 0, 0, 0], [0, 0, 1, 1, 0, 0], [0, -2, 0, 0, 1, 0], [0, 0, 0, 0, 1, 1]]
    sides, integer = ([-np.inf, 3, -np.inf, 5], [0, 3, 0, 5]), [1, 1, 0, 0, 0, 0]
    problem = make(rows, *sides, np.zeros(6), np.full(6, 9), np.ones(6), integer)
    for dimension, parts in ((2, 1), (1, 0)):
        limits = replace(ANY, dimension=dimension)
        assert len(split_first_stage(problem, np.zeros(6, dtype=bool), limits)[1]) == parts


def test_a_recourse_has_a_piece_for_each_customer_unless_they_share_capacity():
    def pieces_of(shape):
        program = program_of(shape(np.random.default_rng(0)))
        return recourse_pieces(program.blocks[0], program.first.columns, ANY)

    assert np.diff(pieces_of(assignment).costs.indptr).tolist() == [6, 6, 6, 6]
    assert pieces_of(transport) is None
