"""Constraints on expectations, risk measures and uncertain prices, as the program holds them."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.compile.modelling import built, error_of, marked, names

BLOCK = """
uncertainty U { var u in 0..1 }
robust R against U { minimize loss: u }
"""


def largest_mean(text, name):
    """The largest expectation of a column that the set allows, by an LP over the mean scenario.

    The means of the distributions on a polytope are just its points.
    """
    (chosen,) = built(f"uncertainty U {{\n{text}\n}}").program.sets
    limits, columns, own = chosen.ambiguity, chosen.columns, chosen.ambiguity.columns
    support = np.hstack([chosen.rows.matrix.toarray(), np.zeros((len(chosen.rows), len(own)))])
    matrix = np.vstack([support, np.hstack([limits.means.toarray(), limits.own.toarray()])])
    sides = np.append(chosen.rows.lower, limits.lower), np.append(chosen.rows.upper, limits.upper)
    found = milp(
        -1.0 * (np.array(names(columns) + names(own)) == name),
        constraints=LinearConstraint(matrix, *sides),
        bounds=Bounds(np.append(columns.lower, own.lower), np.append(columns.upper, own.upper)),
    )
    return -found.fun


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("c: expected(2 * u + 1) <= 7", 3),
        ("c: 1 <= expected(u) + expected(v) <= 6", 5),
        ("c: expected(abs(u - 4)) <= 2", 6),
        ("c: expected(min(8 - u, v)) >= 1.5", 6.5),
        ("c: abs(expected(u) - 2 * expected(v)) <= 1", 7),
        ("c: max(expected(abs(u - 1)), 2 * expected(v)) <= 3", 4),
        ("let mean = expected(u)\nc[i in 1..2]: i * mean <= 9", 4.5),
        ("c: 1 < 2 => expected(u) <= expected(3)", 3),
    ],
)
def test_the_means_that_a_constraint_allows(text, value):
    assert largest_mean(f"var u in 0..10\nvar v in 1..3\n{text}", "u") == approx(value)


def test_an_expectation_in_another_unit():
    text = "var u: MW in 0..9 MW\nc: expected(abs(u - 500 kW)) <= 2e6 W"
    assert largest_mean(text, "u") == approx(2.5)


def test_an_expectation_removes_no_scenario():
    text = "uncertainty U {\n var u in 0..10\n c: expected(abs(u - 4)) <= 1 }"
    (chosen,) = built(text).program.sets
    assert (list(chosen.columns.lower), list(chosen.columns.upper)) == ([0, 0], [10, 6])
    assert [each.rewrite for each in chosen.rows.families] == ["convex"]


@pytest.mark.parametrize(
    ("term", "is_integer"),
    [("abs(n - 2)", True), ("max(abs(n - 2), 1)", True), ("abs(n - 0.5)", False)],
)
def test_a_discrete_set_stays_discrete_if_it_can(term, is_integer):
    text = f"uncertainty U {{\n var n: integer in 0..5\n c: expected({term}) <= 1 }}"
    assert built(text).program.sets[0].columns.integer[-1] == is_integer


def test_a_term_under_an_expectation_takes_bounds_from_the_rows():
    text = "uncertainty U {\n var u >= 0\n c: expected(abs(u - 1)) <= 1\n"
    assert 7 <= built(text + "d: u <= 8 }").program.sets[0].columns.upper[1] < np.inf
    assert "`u` needs bounds" in error_of(text + "}").message


def test_each_measure_has_one_column_however_often_it_is_written():
    text = f"""{BLOCK}
c: cvar(loss, 90 %) + worst(loss) <= 5
minimize m: expected(loss) + 2 * cvar(loss, 0.9) + 3 * cvar(loss, 0.5)
"""
    program = built(text).program
    objective, cost = program.blocks[0].objective, program.first.cost
    assert {each.level: cost[each.column] for each in objective.measures} == {0: 1, 0.9: 2, 0.5: 3}
    assert (len(cost), cost[objective.worst]) == (4, 0)


@pytest.mark.parametrize(
    ("text", "message", "culprit"),
    [
        ("minimize m: cvar(loss, 1)", "below 1, but is 1", "1"),
        ("minimize m: cvar(loss, 95)", "below 1, but is 95", "95"),
        ("minimize m: cvar(loss, 2 kW)", "expected a plain number", "2 kW"),
        ("minimize m: cvar(loss)", "and a level", "cvar(loss)"),
        ("var a\nminimize m: cvar(loss, a)", "a level cannot depend", "a"),
        ("minimize m: expected(2 * loss)", "is an objective", "loss"),
        ("maximize m: expected(loss)", "optimistic side", "expected(loss)"),
    ],
)
def test_a_wrong_measure(text, message, culprit):
    found = error_of(BLOCK + text)
    assert (message in found.message, marked(found.span)) == (True, culprit)


def test_prices_are_in_the_units_of_their_variables():
    text = """
var x: kW in 0..1 kW
uncertainty U { var price[1..2]: $/MW in 0..9 $/MW }
robust R against U {
    var y: kW in 0..1 kW
    minimize bill: (3 * price[2] + 1 $/kW) * y + price[1] * x
}
"""
    objective = built(text).program.blocks[0].objective
    assert objective.goal.unit == "$"
    assert objective.prices.toarray().ravel() == approx([0, 0.003])
    assert objective.terms.recourse.toarray().ravel() == approx([1])
    assert objective.terms.products.value == approx([0.001])
