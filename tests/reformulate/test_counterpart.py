"""The robust counterpart, against one copy of the rows for each extreme scenario."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.milp.builder import Builder
from mgdsl.reformulate.counterpart import add_counterpart, applies, polyhedron
from mgdsl.service.model import load_model
from tests.support.matrices import (
    make,
    minimum,
    optimum,
    program_of,
    uncertainty_set,
)
from tests.support.running import load_text
from tests.support.two_stage import (
    brute_force,
    random_model,
)

INF = np.inf


@pytest.mark.parametrize("kind", ["box", "budget", "absolute", "polytope"])
def test_the_counterpart_has_the_optimum_of_the_extensive_form(kind):
    solved = 0
    for seed in range(25):
        model = replace(random_model(seed, kind, "none"), maximize=False)
        program = program_of(model)
        assert applies(program.blocks[0])
        builder = Builder.on(program.first)
        add_counterpart(builder, program.blocks[0])
        _, expected = brute_force(model)
        assert optimum(builder.problem()) == pytest.approx(expected, abs=1e-5)
        solved += expected is not None
    assert solved >= 3


def test_the_hull_of_a_binary_budget_rounds_its_right_hand_side():
    # 2 (a + b + c) <= 5 lets two binaries be 1, where the plain relaxation allows 2.5.
    chosen = make([2, 2, 2], [-INF], [5], [0] * 3, [1] * 3, integer=[True] * 3)
    hull = polyhedron(uncertainty_set(chosen))
    assert not hull.columns.integer.any() and minimum(hull, [-1, -1, -1]) == -2


@pytest.mark.parametrize(
    ("matrix", "integer"),
    [(1 - np.eye(3), [1, 1, 1]), ([[2, 1, 1]], [1, 1, 1]), ([[1, 1, 1]], [1, 1, 0])],
    ids=["odd cycle", "knapsack", "mixed"],
)
def test_integers_are_not_relaxed_where_the_hull_is_unknown(matrix, integer):
    chosen = make(matrix, [-INF] * len(matrix), [1] * len(matrix), [0] * 3, [1] * 3, None, integer)
    assert polyhedron(uncertainty_set(chosen)) is None


def test_a_block_with_recourse_has_no_counterpart():
    assert not applies(program_of(random_model(0, "box")).blocks[0])


@pytest.mark.parametrize("ball", ["norm(a, b) <= 2", "a ^ 2 + b ^ 2 <= 4"])
def test_a_ball_sheds_only_the_limits_that_it_implies(tmp_path, ball):
    text = f"""var t
uncertainty disc {{
    var a in -3..3
    var b in -3..1
    ball: {ball}
}}
robust always against disc {{
    cover: a + b <= t
}}
minimize level: t
"""
    model = load_text(tmp_path, text)
    hull = polyhedron(load_model(tmp_path / "model.mgp").instance.program.blocks[0].uncertainty)
    assert (hull.columns.lower[:2].tolist(), hull.columns.upper[:2].tolist()) == (
        [-INF] * 2,
        [INF, 1],
    )
    assert len(hull.rows) <= 4  # two arguments, the sum of a norm's parts, and the radius
    assert model.solve().objective == pytest.approx(1 + 3**0.5)
