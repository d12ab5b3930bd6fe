"""What the matrices hold, against rows worked out by hand."""

import re
from math import inf

import numpy as np
import pytest
from pytest import approx

from mgdsl.compile.instance import instantiate
from mgdsl.ir import load
from tests.compile.modelling import (
    EXAMPLES,
    STAGED,
    built,
    error_of,
    first_rows,
    marked,
    names,
    optimum,
    plain,
)  # fmt: skip


def test_rows_are_left_minus_right():
    rows = first_rows("var x\nvar y\nc: 1 <= 2 * (x - y) + x <= y / 2\nd: x + 1 == -y")
    assert rows == {
        "c.left": (-inf, {"x": -3, "y": 2}, -1),
        "c.right": (-inf, {"x": 3, "y": -2.5}, 0),
        "d": (-1, {"x": 1, "y": 1}, -1),
    }


def test_columns():
    text = "var f\nvar b: binary\nvar n[i in 1..2]: integer in -i..0.3 / 0.1\nvar bad >= 2 <= 1"
    program = built(text).program
    columns = program.first.columns
    assert list(columns.lower) == [-inf, 0, -1, -2, 2]
    assert list(columns.upper) == [inf, 1, 3, 3, 1]
    assert list(columns.integer) == [False, True, True, True, False]
    assert program.goal is None


def test_dims_are_distinct_and_name_their_sets():
    text = "set s = 1..2\nset t = 1..2\nset a within s * t = {}\nset b = {(1, 2)}\n"
    text += "var v[s, s]\nvar w[a]\nvar x[b]\nvar y[k in 1..2, t]"
    dims = [family.dims for family in built(text).program.first.columns.families]
    assert dims == [("s", "s_2"), ("s", "t"), ("b_1", "b_2"), ("y_k", "t")]


def test_rounding_noise_cancels_and_small_numbers_stay():
    text = """
    var x
    c: 0.1 * x + 0.2 * x - 0.3 * x >= 1
    d: (0.1 + 0.2 - 0.3) * x + 0.1 + 0.2 <= 0.3
    e: 1e-20 * x <= 1e-20
    f: (1e15 + 1) * x - 1e15 * x <= 0
    """
    assert first_rows(text) == {
        "c": (1, {}, inf),
        "d": (-inf, {}, 0),
        "e": (-inf, {"x": 1e-20}, 1e-20),
        "f": (-inf, {"x": 1}, 0),
    }


def test_a_coefficient_that_overflows():
    assert "`c[2]`" in error_of("var x\nc[i in {2}]: 1e200 * (1e200 * x) <= 1").message


def test_a_maximum_is_negated():
    first = built("var x\nmaximize m: 3 * x + 4").program.first
    assert (list(first.cost), first.offset) == ([-3], -4)


def test_dantzigs_transportation_problem():
    text = """
    param freight[1..2, 1..3] = [[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]]
    param capacity[1..2] = [350, 600]
    param demand[1..3] = [325, 300, 275]
    var ship[1..2, 1..3] >= 0
    supply[i in 1..2]: sum(ship[i, j] for j in 1..3) <= capacity[i]
    deliver[j in 1..3]: sum(ship[i, j] for i in 1..2) >= demand[j]
    minimize cost: sum(0.09 * freight[i, j] * ship[i, j] for i in 1..2, j in 1..3)
    """
    assert optimum(built(text).program) == approx(153.675)


def test_a_block_is_split_by_stage():
    program = built(STAGED + "minimize m: worst(later)").program
    (block,) = program.blocks
    rows, products, objective = block.rows, block.rows.products, block.objective
    assert rows.families[0].unit == "MW"
    assert rows.recourse.toarray().tolist() == [[1]]
    assert rows.first.toarray().tolist() == [[0.001, 0]]
    assert rows.uncertain.toarray().tolist() == [[0, 0, -0.005]]
    assert [*products.row, *products.uncertain, *products.first, *products.value] == [
        0,
        0,
        0,
        0.003,
    ]
    assert (objective.terms.recourse[0, 0], objective.constant, objective.worst) == (2000, 7, 1)
    assert (objective.goal.unit, list(program.first.cost)) == ("$", [0, 1])
    assert program.first.columns.families[1].derived
    assert built(STAGED).program.blocks[0].objective.worst is None


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("d: worst(later) <= 5 $", True),
        ("d: 5 $ >= worst(later)", True),
        ("maximize m: -worst(later)", True),
        ("let e = worst(later)\nminimize m: 3 * e - 2 * e", True),
        ("d: worst(later) >= 5 $", False),
        ("d: worst(later) == 5 $", False),
        ("d: 0 <= worst(later) <= 5 $", False),
        ("maximize m: worst(later)", False),
        ("param k = -1\nminimize m: k * worst(later)", False),
    ],
)
def test_worst_stands_on_the_pessimistic_side(text, allowed):
    if allowed:
        assert built(STAGED + text).program.blocks[0].objective.worst == 1
    else:
        assert marked(error_of(STAGED + text).span) == "worst(later)"
        opposite = STAGED.replace("minimize later", "maximize later") + text
        assert "==" in text or "0 <=" in text or built(opposite).program.blocks


def test_lets_are_evaluated_in_their_stage():
    instance = built(STAGED + "let own: W = x\nlet rate = price\nlet risk = worst(later) + 1 $")
    first = {name: plain(each) for name, each in instance.lets([2, 30]).items()}
    assert first == {"own": 2000, "rate": 2, "risk": 31}
    later = instance.lets([2, 30], instance.program.blocks[0], [0.5, 0, 0], [0.25])
    assert {name: plain(each) for name, each in later.items()} == {"twice": 500, "stress": 2}
    assert plain(instance.lets([3, 0])["own"]) == 3000


@pytest.fixture(scope="module")
def feeder():
    return instantiate(load(EXAMPLES / "ieee33.mgp", ["limit[DG] = 4"]))


def test_annual_costs_of_the_33_bus_example(feeder):
    """By hand: 200 kW * 1200 $/kW * 0.09 / (1 - 1.09^-20)."""
    costs = plain(feeder.lets(np.zeros(len(feeder.program.first.columns)))["unit_cost"])
    assert costs["WT"] == approx(26291.15, abs=0.01)
    assert {"ieee33.mgp", "formation.mgp", "buses.csv", "days.csv"} <= {
        f.name for f in feeder.files
    }


def test_inputs_say_where_a_row_or_bound_came_from(feeder):
    families = (*feeder.program.first.columns.families, *feeder.program.blocks[0].rows.families)
    by_title = {family.title: family for family in families}
    (limit,) = feeder.inputs(by_title["count"], ("DG",))
    assert (limit.name, limit.key, limit.value, limit.span.file) == ("limit", ("DG",), 4, "--set")
    for _ in range(2):
        load_q, need_q = feeder.inputs(by_title["q_balance"], (8,))
        assert (load_q.value, load_q.unit, load_q.span.line, need_q.name) == (
            100,
            "kvar",
            9,
            "need_q",
        )
    assert [each.name for each in feeder.inputs(by_title["p_limit.right"], ("DG", 1))] == [
        "power", "credit",
    ]  # fmt: skip


def test_the_models_in_the_reference():
    text = (EXAMPLES.parent / "docs" / "language.md").read_text(encoding="utf-8")
    models = re.findall(r"```mgp\n([^`]*)```", text)
    (shop,) = (each for each in models if each.startswith("# shop.mgp"))
    dispatch, restock = built(models[0]).program, built(shop).program
    assert optimum(dispatch) == approx(400 * 0.10 + 100 * 0.16)
    assert names(restock.blocks[0].recourse) == ["rushed"]
