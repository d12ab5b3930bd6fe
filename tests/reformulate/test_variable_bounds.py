"""Implied variable bounds are found along chains of rows, and cut off no solution."""

from itertools import product

import numpy as np
import pytest

from mgdsl.milp.problem import Problem
from mgdsl.milp.stages import at_plan
from mgdsl.reformulate.variable_bounds import with_variable_bounds
from tests.support.matrices import optimum
from tests.support.running import load_text

TANKS = """
    var built[1..2]: binary
    uncertainty weather { var wet: binary }
    robust fill against weather {
        var inflow[1..2, 1..3] in -9..9
        var level[1..2, 1..3] in 0..5
        var total in 0..20
        pump[k in 1..2, t in 1..3]: inflow[k, t] <= (1 + wet) * built[k]
        store[k in 1..2, t in 1..3]: level[k, t] <= (level[k, t - 1] if t > 1 else 0) + inflow[k, t]
        both: total <= level[1, 3] + level[2, 3]
    }
"""


def before_and_after(folder, text):
    program = load_text(folder, text)._program
    return program.blocks[0], with_variable_bounds(program.blocks[0], program.first.columns)


def test_a_tank_that_is_not_built_holds_nothing(tmp_path):
    block, implied = before_and_after(tmp_path, TANKS)
    rows, added = implied.rows, slice(len(block.rows), None)
    names = [block.recourse.name(j) for j in rows.recourse[added].indices]
    found = dict(zip(names, rows.first[added].toarray().tolist(), strict=True))
    levels = {f"level[{k}, {t}]": [-5 * (k == 1), -5 * (k == 2)] for k in (1, 2) for t in (1, 2, 3)}
    assert levels.items() <= found.items()
    assert "total" not in found  # which rests on two binaries


@pytest.mark.parametrize(
    "change",
    [
        ("(1 + wet) * built[k]", "built[k] + wet"),
        ("(1 + wet) * built[k]", "built[k] + 1"),
        ("(1 + wet) * built[k]", "built[1] + built[2]"),
        ("built[1..2]: binary", "built[1..2] in 0..1"),
    ],
)
def test_nothing_is_added_unless_one_binary_at_0_forces_it(tmp_path, change):
    block, implied = before_and_after(tmp_path, TANKS.replace(*change))
    assert implied is block


@pytest.mark.parametrize("seed", range(6))
def test_every_plan_has_the_same_recourse_as_before(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lines = [f"own_{k}: -2 * z[{k % 2 + 1}] <= y[{k}] <= 3 * z[{k % 2 + 1}]" for k in (1, 2)]
    for k in range(3, 7):
        a, b = rng.choice([-2, -1, 1, 2], 2)
        sense = "==" if k == 3 else rng.choice(["<=", ">=", "=="])
        lines.append(
            f"next_{k}: y[{k}] {sense} ({a}) * y[{k - 2}] + ({b * (k > 4)}) * y[{k % 2 + 1}]"
        )
    head = "var z[1..2]: binary\nuncertainty none { var u: binary }\nrobust r against none {"
    blocks = before_and_after(tmp_path, "\n".join([head, "var y[1..6] in -4..7", *lines, "}"]))
    assert len(blocks[1].rows) > len(blocks[0].rows)
    for plan, cost in product(product([0.0, 1.0], repeat=2), [*np.eye(6), *-np.eye(6)]):
        systems = (at_plan(each.recourse, each.rows, np.array(plan)) for each in blocks)
        before, after = (optimum(Problem(each.columns, each.rows, cost)) for each in systems)
        assert after == pytest.approx(before)
