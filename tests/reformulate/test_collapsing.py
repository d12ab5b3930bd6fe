"""Fixing forced columns and dropping trivial cones, against cases worked by hand."""

from mgdsl.reformulate.collapsing import bounds_through_cones, collapsed
from tests.support.cones import INF, with_cones
from tests.support.matrices import make


def switched(y):
    """(x - 2) ** 2 <= 9 y with y fixed, on the columns x, z, 1, t and y."""
    rows = [[1, -1, 0, 0, 0], [0, 0, 0, 1, -9]], [2, -INF], [2, 0]
    return with_cones(make(*rows, [-INF, -INF, 1, 0, y], [INF, INF, 1, INF, y]), [1, 2, 3])


def test_a_square_that_is_switched_off_fixes_its_argument():
    columns = collapsed(switched(0)).columns
    assert columns.lower.tolist() == columns.upper.tolist() == [2, 0, 1, 0, 0]
    assert len(columns.cones) == 0


def test_a_square_with_room_keeps_its_cone():
    columns = collapsed(switched(1)).columns
    assert columns.upper.tolist() == [INF, INF, 1, 9, 1]
    assert len(columns.cones) == 1


def test_bounds_do_not_cross_where_there_is_no_solution():
    columns = collapsed(switched(-1)).columns
    assert (columns.lower <= columns.upper).all()


def test_a_bound_on_a_square_bounds_its_argument():
    problem = switched(1)
    lower, upper = bounds_through_cones(problem.rows, problem.columns)
    assert (lower[0], upper[0]) == (-1, 5)
