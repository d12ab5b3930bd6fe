"""Fills symbolic rows and duals in with data, so that they can be solved as ordinary LPs."""

import operator
from collections import Counter
from math import hypot, prod

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from mgdsl.compile.instance import instantiate
from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.reformulation import Reformulation
from mgdsl.ir import load

FUNCTIONS = {
    "+": lambda *a: sum(a), "times": lambda *a: prod(a), "negative": operator.neg,
    "/": operator.truediv, "^": operator.pow, "==": operator.eq, "<": operator.lt,
    ">": operator.gt, "not": operator.not_, "()": lambda *a: a, "min": min, "max": max,
    "..": lambda a, b: [(n,) for n in range(int(a), int(b) + 1)], "size": len, "norm": hypot,
    "first": lambda s: s[0][0], "in": lambda a, s: (a if isinstance(a, tuple) else (a,)) in s,
}  # fmt: skip
PLANNED = ("eta", "theta", "t", "b")  # first-stage variables, which a block's rows hold as factors


class Reader:
    """Reads formulas as a person would, with no help from the compiler but the data."""

    def __init__(self, instance, known, held=()):
        """`held` gives the values of the indices of a block."""
        self.known, self.held = dict(known), dict(held)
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
                return (self.held | env)[formula]
            case f.Literal(value):
                return value
            case f.Symbol():
                return self.known[self.entry(formula, env)]
            case f.Fold(function, over, body):
                values = [self.value(body, at) for at in self.points(over, env)]
                return FUNCTIONS[function.replace("sum", "+")](*values)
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
                planned = [each for each in term.factors if getattr(each, "letter", "") in PLANNED]
                entries = [self.entry(each, at) for each in (*term.variables, *planned)]
                free = [each for each in entries if each not in self.known]
                assert len(free) <= 1
                if free and free[0] not in columns:
                    assert free[0][1] in ("lambda", "pi", "b")  # which is 0 outside its index set
                    continue
                value = term.sign * prod(
                    self.value(x, at) for x in term.factors if x not in planned
                )
                value /= prod(self.value(each, at) for each in term.divisors)
                value *= prod(self.known[each] for each in entries if each in self.known)
                found[free[0] if free else None] += value
        return {key: value for key, value in found.items() if value}

    def columns(self, families):
        return {
            self.entry(each.symbol, at): (
                self.value(each.lower, at) if each.lower else -np.inf,
                self.value(each.upper, at) if each.upper else np.inf,
            )
            for each in families
            for at in self.points(each.over, {})
        }

    def rows(self, families, columns):
        return [
            (self.linear(row.terms, at, columns), row.relation)
            for row in families
            for at in self.points(row.over, {})
        ]

    def written_out(self, dual):
        columns = self.columns(dual.multipliers)
        return columns, self.linear(dual.objective, {}, columns), self.rows(dual.rows, columns)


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


def derived_from(instance):
    (block,) = instance.model.blocks.values()
    return Reformulation(instance.model, block)
