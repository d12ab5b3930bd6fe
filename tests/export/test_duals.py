"""The symbolic duals, filled in with data, against duals derived by hand and by the compiler."""

import operator
from collections import Counter
from math import prod
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mgdsl.compile.instance import instantiate
from mgdsl.export.mathematics import duals
from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.systems import System
from mgdsl.ir import load
from mgdsl.milp.problem import Rows
from mgdsl.milp.stages import all_rows, at_plan
from mgdsl.reformulate.slack import slack_dual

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
FUNCTIONS = {
    "+": lambda *a: sum(a), "times": lambda *a: prod(a), "negative": operator.neg,
    "/": operator.truediv, "^": operator.pow, "==": operator.eq, "<": operator.lt,
    ">": operator.gt, "not": operator.not_, "()": lambda *a: a, "min": min, "max": max,
    "first": lambda s: s[0][0], "in": lambda a, s: (a if isinstance(a, tuple) else (a,)) in s,
}  # fmt: skip


class Reader:
    """Reads formulas as a person would, with no help from the compiler but the data."""

    def __init__(self, instance, known):
        self.known = dict(known)
        declared = {**instance.model.params, **instance.model.lets}
        lets = instance.lets(np.zeros(len(instance.program.first.columns)))
        constant = {n: each for n, each in lets.items() if not declared[n].value.type.variables}
        for name, table in (instance.data() | constant).items():
            if table.kind == "set":
                self.known[name, "", ()] = list(table.keys)
                continue
            scale = declared[name].unit.scale
            for key, value in zip(table.keys, table.values, strict=True):
                self.known[name, "", key] = value if isinstance(value, str) else value * scale

    def entry(self, symbol, env):
        return symbol.name, symbol.letter, tuple(self.value(a, env) for a in symbol.arguments)

    def value(self, formula, env):
        match formula:
            case f.Index():
                return env[formula]
            case f.Literal(value):
                return value
            case f.Symbol():
                return self.known[self.entry(formula, env)]
            case f.Apply("if", (test, then, otherwise)):
                return self.value(then if self.value(test, env) else otherwise, env)
        return FUNCTIONS[formula.function](*(self.value(a, env) for a in formula.arguments))

    def points(self, over, env):
        envs = [env]
        for clause in over.clauses:
            envs = [found for each in envs for found in self._meeting(clause, over.indices, each)]
        return envs

    def _meeting(self, clause, indices, env):
        if isinstance(clause, f.Apply) and clause.function == "in":
            pattern, source = clause.arguments
            parts = pattern.arguments if getattr(pattern, "function", "") == "()" else (pattern,)
            new = [part for part in parts if part in indices and part not in env]
            for member in self.value(source, env) if new else ():
                tried = env | {p: m for p, m in zip(parts, member, strict=True) if p in new}
                if tuple(self.value(part, tried) for part in parts) == member:
                    yield tried
            if new:
                return
        if self.value(clause, env):
            yield env

    def linear(self, terms, env, columns):
        """Coefficients by column, and the constant under None."""
        found = Counter()
        for term in terms:
            for at in self.points(term.over, env):
                entries = [self.entry(each, at) for each in term.variables]
                free = [each for each in entries if each not in self.known]
                assert len(free) <= 1
                if free and free[0] not in columns:
                    assert free[0][1] in ("lambda", "pi")  # which is 0 outside its index set
                    continue
                value = term.sign * prod(self.value(each, at) for each in term.factors)
                value /= prod(self.value(each, at) for each in term.divisors)
                value *= prod(self.known[each] for each in entries if each in self.known)
                found[free[0] if free else None] += value
        return {key: value for key, value in found.items() if value}

    def written_out(self, dual):
        columns = {
            self.entry(each.symbol, at): (
                self.value(each.lower, at) if each.lower else -np.inf,
                self.value(each.upper, at) if each.upper else np.inf,
            )
            for each in dual.multipliers
            for at in self.points(each.over, {})
        }
        rows = [
            (self.linear(row.terms, at, columns), row.relation)
            for row in dual.rows
            for at in self.points(row.over, {})
        ]
        return columns, self.linear(dual.objective, {}, columns), rows


def maximum(columns, objective, rows):
    matrix = np.array([[terms.get(each, 0) for each in columns] for terms, _ in rows])
    lower = [-np.inf if sign == "<=" else -terms.get(None, 0) for terms, sign in rows]
    upper = [np.inf if sign == ">=" else -terms.get(None, 0) for terms, sign in rows]
    found = milp(
        [-objective.get(each, 0) for each in columns],
        constraints=LinearConstraint(matrix, lower, upper),
        bounds=Bounds(*zip(*columns.values(), strict=True)),
    )
    return objective.get(None, 0) - found.fun


def built(text):
    return instantiate(load("model.mgp", sources={"model.mgp": text}))


def system_of(instance):
    (block,) = instance.model.blocks.values()
    return System(instance.model, [block.name], block.against), block


def price(name, *key, letter="lambda"):
    return name, letter, key


def test_the_slack_dual_is_the_one_derived_by_hand():
    instance = built(SMALL)
    known = {("x", "", ()): 9, ("later", "eta", ()): 2, ("u", "", (1,)): 1, ("u", "", (2,)): 0}
    dual = duals.slack_dual(system_of(instance)[0])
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
    system, block = system_of(instance)
    (product,) = duals.products(instance.model, duals.slack_dual(system), block.against)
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
    dual, rng = duals.slack_dual(system_of(instance)[0]), np.random.default_rng(0)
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
    system, block = system_of(instance)
    ((row, dual),) = duals.counterparts(system, System(instance.model, block.against))
    reader = Reader(instance, {("x", "", (1,)): 500, ("x", "", (2,)): 300})
    # The worst u is (1, 0.5), which takes 4 * 1.2 * 500 + 2 * 1.1 * 300 of the 4800.
    assert maximum(*reader.written_out(dual)) == pytest.approx(4800 - 2400 - 660)
    assert (row.terms, row.relation) == (dual.objective, ">=")
