"""Random models with conditions and products, against trying every value of their binaries.

The oracle knows a model only as Python data. Once the binaries and the other stages are fixed,
what is left is a linear program in two variables, which SciPy solves.
"""

import random
from itertools import product
from math import prod

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from tests.compile.modelling import built, held, least, names, optimum

BOUNDS = {"x": (-2, 3), "y": (1, 4)}


def random_expression(rng, binaries):
    """A sum of products of affine factors, of which only the last holds `x` or `y`."""

    def affine(pool):
        return {name: rng.randint(-3, 3) for name in ["1", *rng.sample(pool, 2)]}

    return [
        [*(affine(binaries) for _ in range(rng.choice([0, 1, 1, 2]))), affine([*binaries, *BOUNDS])]
        for _ in range(2)
    ]


def random_rows(rng, binaries):
    switches = [None, *product(binaries, (0, 1))]
    marks = ["<=", ">=", "<=", ">=", "=="]
    return [
        (rng.choice(switches), random_expression(rng, binaries), rng.choice(marks)) for _ in "12"
    ]


def written(expression):
    return " + ".join(
        " * ".join(f"({' + '.join(f'{k} * {n}' for n, k in factor.items())})" for factor in term)
        for term in expression
    )


def statements(rows, objective):
    lines = [f"var {name} in {low}..{high}" for name, (low, high) in BOUNDS.items()]
    for number, (switch, expression, mark) in enumerate(rows):
        condition = f"{'' if switch[1] else 'not '}{switch[0]} =>" if switch else ""
        lines.append(f"row{number}: {condition} {written(expression)} {mark} 0")
    return "\n".join([*lines, f"minimize goal: {written(objective)}"])


def line(expression, fixed):
    """The constant, and the coefficients of `x` and `y`."""

    def at(x, y):
        values = {"1": 1, "x": x, "y": y, **fixed}
        factors = ([sum(k * values[n] for n, k in f.items()) for f in term] for term in expression)
        return sum(map(prod, factors))

    return np.array([at(0, 0), at(1, 0) - at(0, 0), at(0, 1) - at(0, 0)])


def brute_force(rows, objective, fixed, free):
    values = []
    for choice in product((0, 1), repeat=len(free)):
        point = {**fixed, **dict(zip(free, choice, strict=True))}
        below = [np.zeros(3)]
        for switch, expression, mark in rows:
            if switch is None or point[switch[0]] == switch[1]:
                signs = {"<=": [1], ">=": [-1], "==": [1, -1]}[mark]
                below += [sign * line(expression, point) for sign in signs]
        cost, matrix = line(objective, point), np.array(below)
        found = linprog(cost[1:], matrix[:, 1:], -matrix[:, 0], bounds=list(BOUNDS.values()))
        values += [found.fun + cost[0]] if found.status == 0 else []
    return min(values, default=None)


def completed(columns, rows, fixed):
    """The one point of a stage with these values, which its rows must leave no other choice."""
    known = np.array([fixed.get(name, np.nan) for name in names(columns)])
    columns = held(columns, fixed)
    for at in np.flatnonzero(np.isnan(known)):
        unit = np.eye(len(known))[at]
        known[at] = least(unit, columns, rows.matrix, rows.lower, rows.upper)
        assert known[at] == approx(
            -least(-unit, columns, rows.matrix, rows.lower, rows.upper), abs=1e-6
        )
    return known.round()


def fixed_part(rows, x, u):
    value, products = rows.first @ x + rows.uncertain @ u, rows.products
    np.add.at(value, products.row, products.value * u[products.uncertain] * x[products.first])
    return value


def same(value, expected):
    return value is None if expected is None else value == approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_one_stage(seed):
    rng, binaries = random.Random(seed), ["a", "b", "c"]
    rows, objective = random_rows(rng, binaries), random_expression(rng, binaries)
    text = "".join(f"var {name}: binary\n" for name in binaries) + statements(rows, objective)
    assert same(optimum(built(text).program), brute_force(rows, objective, {}, binaries))


@pytest.mark.parametrize("seed", range(25))
def test_across_stages(seed):
    rng, binaries = random.Random(seed), ["f", "g", "u", "v", "r"]
    rows, objective = random_rows(rng, binaries), random_expression(rng, binaries)
    program = built(
        "var f: binary\nvar g: binary\nuncertainty U {\n var u: binary\n var v: binary }\n"
        f"robust R against U {{\n var r: binary\n{statements(rows, objective)} }}"
    ).program
    (block,) = program.blocks
    for choice in rng.sample(list(product((0, 1), repeat=4)), 4):
        fixed = dict(zip(binaries, choice, strict=False))
        x = completed(program.first.columns, program.first.rows, fixed)
        u = completed(block.uncertainty.columns, block.uncertainty.rows, fixed)
        used, terms = fixed_part(block.rows, x, u), block.objective.terms
        sides = block.rows.lower - used, block.rows.upper - used
        value = least(terms.recourse.toarray()[0], block.recourse, block.rows.recourse, *sides)
        if value is not None:
            value += fixed_part(terms, x, u)[0] + block.objective.constant
        assert same(value, brute_force(rows, objective, fixed, ["r"]))
