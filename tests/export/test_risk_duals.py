"""The symbolic duals of risk measures, convex terms, cones, prices and indexed blocks.

Each is filled in with data and solved, against a value found by hand or by the primal problem.
"""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from mgdsl.export.mathematics import duals
from mgdsl.export.mathematics.reformulation import Reformulation
from mgdsl.export.mathematics.terms import NotDerived
from mgdsl.ir import load
from tests.export.symbolic import Reader, built, derived_from, maximum

FREE = -np.inf, np.inf
SEASONS = """\
set s = 1..3
param need[s] = [10, 40, 25]
var x in 0..50
uncertainty weather {{
    var comes[s]: binary
    one: sum(comes[i] for i in s) == 1
    near[i in s if i > 1]: abs(expected(comes[i]) - 1 / 3) <= 0.1
    together: sum(abs(expected(comes[i]) - 1 / 3) for i in s) <= 0.3
    floor: expected(comes[1]) >= 0.22
}}
robust r against weather {{
    var y >= 0
    meet: x + y >= sum(need[i] * comes[i] for i in s)
    {sense} q: {sign} * (3 * y + 7)
}}
{sense} all_in: {measure}
"""
MOMENTS = """\
var x >= 0
uncertainty market {{
    var demand in 50..150
    mean: expected(demand) == 100
    spread: expected(abs(demand - 100)) <= 20
}}
robust r against market {{ maximize q: {gain} }}
maximize profit: expected(q) - x
"""
CURVED = """\
set s = 1..3
param a[s] = [3, 4, 12]
var x[s] in 0..1
uncertainty w {{
    var z[s]
    {ball}
}}
robust r against w {{ maximize q: sum(a[i] * z[i] * x[i] for i in s) }}
maximize gain: worst(q)
"""
PRICES = """\
set hours = 1..2
uncertainty market {{
    var spike[hours] in 0..1
    var more: binary
    budget: {budget}
}}
robust day against market {{
    var buy[hours] in 0..1
    meet: sum(buy[h] for h in hours) >= 1 + 0.5 * more
    {sense} q: {sign} * sum((1 + spike[h]) * buy[h] for h in hours)
}}
{sense} cost: worst(q)
"""
YEARS = """\
set years = 1..3
set s = 1..2
var x[years] >= 0
uncertainty growth[y in 0..3] {{
    var d[i in s] in 0..10 * y * i
    cap: d[1] + d[2] <= 25 * y
}}
robust r[y in years if y > 1] against growth[y - 1] {{ {body} }}
robust r[y in 3..3] {{ late: d[2] <= 30 + x[y] }}
minimize cost: sum(worst(q[y]) for y in 2..3)
"""
SENSES = [("minimize", 1), ("maximize", -1)]


def best_bound(instance, derived, known, scenarios, held=()):
    """The best eta or theta that the rows allow, with a copy of the recourse in each scenario."""
    plain = Reader(instance, known, held)
    shared, rows = {("q", "eta", tuple(dict(held).values())): FREE}, []
    for risk in derived.risks:
        name, _, key = theta = plain.entry(risk.theta, {})
        shared = {theta: FREE, (name, "t", key): FREE} | plain.columns(risk.dual.multipliers)
        rows = plain.rows(risk.dual.rows, shared)
    columns = dict(shared)
    for number, scenario in enumerate(scenarios):
        reader = Reader(instance, known | scenario, held)
        own = reader.columns(derived.system.columns)
        columns |= {(number, each): ends for each, ends in own.items()}
        for terms, relation in reader.rows(derived.system.rows, shared | own):
            rows.append(({(number, c) if c in own else c: v for c, v in terms.items()}, relation))
    sign = 1 if instance.model.objectives["q"].maximize else -1
    return sign * maximum(columns, {next(iter(shared)): sign}, rows)


def violation(instance, derived, known, held=()):
    return maximum(*Reader(instance, known, held).written_out(duals.slack_dual(derived.system)))


def worst_tail(costs, level):
    """The primal LP, over probabilities p, their distances from 1/3, and the tail's weights."""
    one, none = np.eye(3), np.zeros((3, 3))
    above = np.block([[one, -one, none], [-one, -one, none], [-one, none, (1 - level) * one]])
    sums = np.kron(one, np.ones(3))
    found = linprog(
        [0] * 6 + [-cost for cost in costs],
        np.vstack([above, sums[1]]),
        [1 / 3] * 3 + [-1 / 3] * 3 + [0] * 3 + [0.3],
        sums[[0, 2]],
        [1, 1],
        [(0.22, 1), (0, 1), (0, 1), (0, 1), (0, 0.1), (0, 0.1), *[(0, None)] * 3],
    )
    return -found.fun


@pytest.mark.parametrize("level", [None, 0.2, 0.5])
@pytest.mark.parametrize(("sense", "sign"), SENSES)
def test_a_measure_has_the_value_of_the_worst_distribution(sense, sign, level):
    measure = "expected(q)" if level is None else f"cvar(q, {level})"
    instance = built(SEASONS.format(sense=sense, sign=sign, measure=measure))
    scenarios = [{("comes", "", (i,)): i == now for i in (1, 2, 3)} for now in (1, 2, 3)]
    known = {("x", "", ()): 15, ("q.cvar", "alpha", ()): level}
    found = best_bound(instance, derived_from(instance), known, scenarios)
    assert found == pytest.approx(sign * worst_tail([7, 82, 37], level or 0))


def test_a_convex_term_under_an_expectation_is_uncertain_and_one_in_a_block_is_recourse():
    instance = built(MOMENTS.format(gain="3 * min(x, demand)"))
    scenarios = [
        {("demand", "", ()): d, ("spread.abs", "zeta", ()): abs(d - 100)}
        for d in range(50, 151, 25)
    ]
    found = best_bound(instance, derived_from(instance), {("x", "", ()): 110}, scenarios)
    # The worst distribution puts 0.2, 0.6 and 0.2 on 50, 100 and 150.
    assert found == pytest.approx(3 * (0.2 * 50 + 0.6 * 100 + 0.2 * 110))


def test_the_counterpart_of_an_expectation():
    instance = built(MOMENTS.format(gain="demand * x"))
    derived = derived_from(instance)
    ((_, dual),) = duals.counterparts(derived.system, derived.support)
    known = {("x", "", ()): 2, ("q.expected", "theta", ()): 0}
    known |= {("q.expected,mean", "b", ()): 1, ("q.expected,spread", "b", ()): 4}
    # The least of 2 d + (d - 100) + 4 (|d - 100| - 20) is at d = 100.
    assert maximum(*Reader(instance, known).written_out(dual)) == pytest.approx(200 - 80)


def conic_maximum(reader, dual):
    """Adds a tangent plane of each cone that the LP's solution is outside of."""
    columns, objective, rows = reader.written_out(dual)
    order, cuts = list(columns), []
    assert all(sign == "==" for _, sign in rows)
    equal = [[terms.get(each, 0) for each in order] for terms, _ in rows]
    ends = [(max(a, -1e3), min(b, 1e3)) for a, b in columns.values()]

    def excesses(point):
        reader.known |= dict(zip(order, point, strict=True))
        places = ((n, h, at) for n, h, over in dual.cones for at in reader.points(over, {}))
        return np.array([reader.value(n, at) - reader.value(h, at) for n, h, at in places])

    for _ in range(300):
        cost, sides = [-objective.get(c, 0) for c in order], [-t.get(None, 0) for t, _ in rows]
        found = linprog(cost, cuts or None, [0] * len(cuts) or None, equal, sides, ends)
        if max(now := excesses(found.x)) < 1e-5:
            return objective.get(None, 0) - found.fun
        steps = 1e-5 * np.eye(len(order))
        slopes = np.array([excesses(found.x + h) - excesses(found.x - h) for h in steps]) / 2e-5
        cuts += list(slopes.T[now > 0])
    raise AssertionError("the tangent planes do not converge")


@pytest.mark.parametrize(
    ("ball", "least"),
    [
        ("c: norm(z[i] for i in s) <= 2", -2 * 13),
        ("c: sum(z[i] ^ 2 for i in s) <= 4", -2 * 13),
        ("c: norm(z[1] - 1, z[2]) <= 2\nd: abs(z[3]) <= 1", 3 - 2 * 5 - 12),
        ("c[i in s]: norm(z[i], 3) <= 5", -4 * 19),
        ("c: max(z[i] ^ 2 for i in s) <= 9", -3 * 19),
        ("c: norm(abs(z[1]) + abs(z[2]), z[3] / 4) <= 1", -np.hypot(4, 48)),
    ],
)
def test_the_counterpart_of_a_curved_set(ball, least):
    instance = built(CURVED.format(ball=ball))
    derived = derived_from(instance)
    ((_, dual),) = duals.counterparts(derived.system, derived.support)
    known = {("x", "", (i,)): 1 for i in (1, 2, 3)} | {("q", "eta", ()): 0}
    assert conic_maximum(Reader(instance, known), dual) == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize(
    "budget", ["spike[1] + spike[2] <= 1", "sum(abs(spike[h]) for h in hours) <= 1"]
)
@pytest.mark.parametrize(("sense", "sign"), SENSES)
def test_the_worst_prices_need_not_be_a_vertex(sense, sign, budget):
    instance = built(PRICES.format(sense=sense, sign=sign, budget=budget))
    derived = derived_from(instance)
    # Both prices rise by half, so a unit costs 1.5 in either hour.
    for more, bill in ((0, 1.5), (1, 2.25)):
        scenario = {("more", "", ()): more}
        assert best_bound(instance, derived, {}, [scenario]) == pytest.approx(sign * bill)
        for offered in (bill, bill - 0.1):
            found = violation(instance, derived, scenario | {("q", "eta", ()): sign * offered})
            assert (found > 1e-6) == (offered < bill)


def test_prices_under_a_cvar():
    budget = "spike[1] + spike[2] <= 1\nodds: expected(more) <= 0.1"
    text = PRICES.format(sense="minimize", sign=1, budget=budget)
    instance = built(text.replace("worst(q)", "cvar(q, 0.6)"))
    scenarios = [{("more", "", ()): more} for more in (0, 1)]
    found = best_bound(instance, derived_from(instance), {("q.cvar", "alpha", ()): 0.6}, scenarios)
    assert found == pytest.approx((0.1 * 2.25 + 0.3 * 1.5) / 0.4)


@pytest.mark.parametrize(
    ("stated", "changed"),
    [
        ("BUDGET", "spike[1] + spike[2] + (more if 1 > 2 else 0) <= 1"),
        ("BUDGET", "expected(spike[1]) <= 0.5"),
        ("0.5 * more", "spike[1]"),
        ("buy[hours] in", "buy[hours] in 0..1\nvar on: integer in"),
    ],
)
def test_prices_that_are_not_plainly_apart_are_not_derived(stated, changed):
    text = PRICES.format(sense="minimize", sign=1, budget="BUDGET").replace(stated, changed)
    text = text.replace("BUDGET", "spike[1] <= 1").replace("worst", "expected")
    model = load("model.mgp", sources={"model.mgp": text})
    with pytest.raises(NotDerived, match="minimax"):
        Reformulation(model, model.blocks["day"])


def test_the_slack_dual_of_one_entry_of_an_indexed_block():
    body = """
        var v[s] >= 0
        meet[i in s]: sum(x[k] for k in 1..y) + v[i] >= d[i]
        minimize q: y * max(i * v[i] for i in s) + (abs(v[1] - 9) if y > 2 else 0)
    """
    instance = built(YEARS.format(body=body))
    derived = derived_from(instance)
    plan = {("x", "", (y,)): y for y in (1, 2, 3)}
    for year, cost in ((2, 2 * 2 * 7), (3, 3 * 2 * 4 + 1)):
        held = {derived.entry.over.indices[0]: year}
        scenario = {("d", "", (year - 1, 1)): 8, ("d", "", (year - 1, 2)): 10}
        assert best_bound(instance, derived, plan, [scenario], held) == pytest.approx(cost)
        for offered in (cost, cost - 0.1):
            known = plan | scenario | {("q", "eta", (year,)): offered}
            assert (violation(instance, derived, known, held) > 1e-6) == (offered < cost)


def test_a_product_in_one_entry_of_an_indexed_block():
    body = """
        var v[s] in 0..50
        let got[i in s] = on[y] * v[i] + v[i]
        meet[i in s]: got[i] >= d[i]
        minimize q: sum(v[i] for i in s)
    """
    instance = built(YEARS.format(body=body) + "var on[years]: binary")
    derived = derived_from(instance)
    for year, cost in ((2, 9), (3, 18)):
        known = {("on", "", (year,)): year == 2, ("x", "", (3,)): 0}
        known |= {("d", "", (year - 1, 1)): 8, ("d", "", (year - 1, 2)): 10}
        known["on*v", "P", ()] = [(y, y, i) for y in (2, 3) for i in (1, 2)]
        known |= {("on", "", (5 - year,)): year != 2}
        held = {derived.entry.over.indices[0]: year}
        assert best_bound(instance, derived, known, [{}], held) == pytest.approx(cost)
        for offered in (cost, cost - 0.1):
            found = violation(instance, derived, known | {("q", "eta", (year,)): offered}, held)
            assert (found > 1e-6) == (offered < cost)


def test_the_counterpart_of_one_entry_of_an_indexed_block():
    instance = built(YEARS.format(body="minimize q: sum(i * d[i] for i in s) - x[y]"))
    derived = derived_from(instance)
    (late, late_dual), (_, cost_dual) = duals.counterparts(derived.system, derived.support)
    for year, eta in product((2, 3), (0, 7)):
        known = {("x", "", (year,)): 1, ("q", "eta", (year,)): eta}
        reader = Reader(instance, known, {derived.entry.over.indices[0]: year})
        # The worst d is (5, 20) for each year before this one.
        assert maximum(*reader.written_out(cost_dual)) == pytest.approx(eta + 1 - 45 * (year - 1))
        assert len(reader.points(late.over, {})) == (year == 3)
    assert maximum(*reader.written_out(late_dual)) == pytest.approx(31 - 40)
