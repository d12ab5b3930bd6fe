"""The symbolic duals, filled in with data, against duals derived by hand and by the compiler."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mgdsl.compile.instance import instantiate
from mgdsl.export.mathematics import duals
from mgdsl.ir import load
from mgdsl.milp.problem import Rows
from mgdsl.milp.stages import all_rows, at_plan
from mgdsl.reformulate.slack import slack_dual
from tests.export.symbolic import Reader, built, derived_from, maximum

SMALL = """\
set s = 1..2
param d[s] = [3, 4]
var x in 0..10
uncertainty event { var u[s]: binary }
robust meet against event {
    var y[s] in 0..6
    var t
    share: y[1] + 2 * y[2] <= x
    serve[i in s]: y[i] >= d[i] + 5 * u[i]
    link: t == y[1] - 1
    minimize later: 7 * t
}
minimize cost: x + worst(later)
"""
INTRICATE = """\
set s = 1..3
set arcs = {(1, 2), (2, 3), (1, 3)}
param c[s] = [2, -1, 3]
var x[s] in 0..4
var b: binary
let gate = b
uncertainty event { var u[s]: binary }
robust meet against event {
    var y[i in s] in -i..5
    var flow[arcs] <= 0
    var v in 1..3
    let net[j in s] = sum(flow[i, j] for (i, j) in arcs) - sum(flow[j, k] for (j, k) in arcs)
    lag[i in s]: y[i] == (y[i - 1] / 2 if i > 1 else 4) + c[i] * u[i] * x[i] + net[i]
    band[i in s if c[i] > 0]: 1 + x[i] <= 2 * (y[i] - v) <= 3 - u[i]
    gated[i in s]: not u[i] => y[i] == 2
    both[i in s]: u[i] * y[i] + gate * v >= 4
    known[i in s]: c[i] < 0 => y[first(s)] + y[i] <= -2
    maximize later: sum(c[i] * y[i] for i in s) - v + 2
}
maximize gain: worst(later)
"""
STATIC = """\
set s = 1..2
var x[s] in 0..1500
uncertainty event {
    var u[s] in 0..1
    budget: u[1] + u[2] <= 1.5
}
param a[s] = [4, 2]
robust meet against event { cap: sum(a[i] * (1 + 0.2 * u[i]) * x[i] for i in s) <= 4800 }
"""


def price(name, *key, letter="lambda"):
    return name, letter, key


def test_the_slack_dual_is_the_one_derived_by_hand():
    instance = built(SMALL)
    known = {("x", "", ()): 9, ("later", "eta", ()): 2, ("u", "", (1,)): 1, ("u", "", (2,)): 0}
    dual = duals.slack_dual(derived_from(instance).system)
    columns, objective, rows = Reader(instance, known).written_out(dual)
    share, link, cost = price("share"), price("link"), price("later")
    serve, top = (
        {i: price(n, i, letter=a) for i in (1, 2)} for n, a in (("serve", "lambda"), ("y", "nu"))
    )
    assert columns == {
        share: (-1, 0), serve[1]: (0, 1), serve[2]: (0, 1), link: (-1, 1), cost: (-1, 0),
        top[1]: (-np.inf, 0), top[2]: (-np.inf, 0),
    }  # fmt: skip
    assert objective == {
        share: 9,
        serve[1]: 8,
        serve[2]: 4,
        link: -1,
        cost: 2,
        top[1]: 6,
        top[2]: 6,
    }
    assert rows == [
        ({share: 1, serve[1]: 1, link: -1, top[1]: 1}, "<="),
        ({share: 2, serve[2]: 1, top[2]: 1}, "<="),
        ({link: 1, cost: 7}, "=="),
    ]


def test_the_rows_of_a_product_leave_it_one_value():
    instance = built(SMALL)
    dual = duals.slack_dual(derived_from(instance).system)
    (product,) = duals.products(instance.model, dual, ["event"])
    (index,), z = product.column.over.indices, ("serve*u", "z", (1,))
    for u, multiplier in ((0, 0.3), (1, 0.3), (1, 1), (0, 1)):
        reader = Reader(instance, {("u", "", (1,)): u, price("serve", 1): multiplier})
        rows = [(reader.linear(row.terms, {index: 1}, [z]), row.relation) for row in product.rows]
        ends = [sign * maximum({z: (-9, 9)}, {z: sign}, rows) for sign in (1, -1)]
        assert ends == pytest.approx([u * multiplier] * 2)


def by_entry(named, values):
    names = (named.locate(at) for at in range(len(named)))
    return {(family.name, "", key): v for (family, key), v in zip(names, values, strict=True)}


def big_ms(rows):
    """Each M is the coefficient of the row's switch."""
    sizes = abs(rows.uncertain).max(axis=1).toarray().ravel()
    names = (rows.locate(at) for at in range(len(rows)))
    return {(family.title, "M", key): m for (family, key), m in zip(names, sizes, strict=True)}


@pytest.mark.parametrize("name", ["small", "intricate", "feeder"])
def test_the_slack_dual_has_the_optimum_of_the_compilers(name):
    texts = {"small": SMALL, "intricate": INTRICATE}
    feeder = Path(__file__).parents[2] / "examples/ieee33.mgp"
    instance = built(texts[name]) if name in texts else instantiate(load(feeder))
    (block,), first = instance.program.blocks, instance.program.first.columns
    dual, rng = duals.slack_dual(derived_from(instance).system), np.random.default_rng(0)
    pairs = {("u*y", "P", ()): [(1, 1), (2, 2), (3, 3)]}
    values = set()
    for _ in range(3 if name == "feeder" else 12):
        x = np.where(first.integer, rng.random(len(first)) < 0.3, rng.uniform(0, 4, len(first)))
        u = (rng.random(len(block.uncertainty.columns)) < 0.6).astype(float)
        known = by_entry(first, x) | by_entry(block.uncertainty.columns, u) | big_ms(block.rows)
        if block.objective:
            known["later", "eta", ()] = x[block.objective.worst]
        value = maximum(*Reader(instance, known | pairs).written_out(dual))

        system = at_plan(block.recourse, all_rows(block), x)
        rows, used = system.rows, system.shift @ u
        moved = Rows(rows.lower - used, rows.upper - used, rows.families, rows.matrix)
        numeric = slack_dual(system.columns, moved).problem
        limits = LinearConstraint(numeric.rows.matrix, numeric.rows.lower, numeric.rows.upper)
        bounds = Bounds(numeric.columns.lower, numeric.columns.upper)
        assert value == pytest.approx(-milp(numeric.cost, constraints=limits, bounds=bounds).fun)
        values.add(round(value, 6))
    assert len(values) > 2


def test_the_counterpart_measures_the_worst_case():
    instance = built(STATIC)
    derived = derived_from(instance)
    ((row, dual),) = duals.counterparts(derived.system, derived.support)
    reader = Reader(instance, {("x", "", (1,)): 500, ("x", "", (2,)): 300})
    # The worst u is (1, 0.5), which takes 4 * 1.2 * 500 + 2 * 1.1 * 300 of the 4800.
    assert maximum(*reader.written_out(dual)) == pytest.approx(4800 - 2400 - 660)
    assert (row.terms, row.relation) == (dual.objective, ">=")
