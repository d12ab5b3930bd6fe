"""Continuous uncertain prices on the recourse, whose worst case need not be at a vertex.

The reference does not use the minimax theorem. It lists the vertices of the recourse, and an LP
then finds the prices, and the probabilities, at which the best vertex costs most.
"""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

import mgdsl
from tests.support.running import both_solvers, load_text, near

TWO_HOURS = """
uncertainty market {
    var spike[1..2] in 0..1
    budget: spike[1] + spike[2] <= 1
}
robust day against market {
    var buy[1..2] in 0..1
    meet: buy[1] + buy[2] >= 1
    minimize bill: (1 + spike[1]) * buy[1] + (1 + 3 * spike[2]) * buy[2]
}
"""


@both_solvers
@pytest.mark.parametrize("method", ["auto", "textbook", "extensive"])
def test_the_worst_prices_make_both_hours_cost_the_same(tmp_path, solver, method):
    model = load_text(tmp_path, f"{TWO_HOURS}minimize cost: worst(bill)")
    result = model.solve(solver=solver, method=method)
    (worst,) = (each for each in result.scenarios if each.worst)
    assert (result.objective, worst.objective) == near((1.75, 1.75))
    assert worst.values["spike"].values == near([0.75, 0.25])


def test_a_price_with_no_limit_is_an_error(tmp_path):
    text = TWO_HOURS.replace("var spike[1..2] in 0..1", "var spike[1..2]")
    with pytest.raises(mgdsl.ModelError, match="unbounded"):
        load_text(tmp_path, f"{text}minimize cost: worst(bill)").solve()


def numbers(seed):
    rng = np.random.default_rng(seed)
    shapes = {"W": (2, 3), "h": 2, "H": 2, "q": 3, "C": (2, 3), "D": 2, "r": 2}
    drawn = {name: rng.integers(0, 4, shape) for name, shape in shapes.items()}
    return drawn | {"W": drawn["W"] + 1, "C": 2 * drawn["C"] - 1, "D": drawn["D"] - 2}


def source(n, level, sign):
    """The cost is `(q + p C) y + p (D x + r)`, and `W y + x >= h + H b` for a binary b."""
    lines = [
        f"param {name}[{', '.join(f'1..{k}' for k in value.shape)}] = {value.tolist()}"
        for name, value in n.items()
    ]
    measure = "worst(later)" if level is None else f"cvar(later, {level})"
    return f"""{chr(10).join(lines)}
    var x: integer in 0..2
    uncertainty U {{
        var p[1..2] in 0..1
        var b: binary
        budget: p[1] + p[2] <= 1.25
        mean: expected(p[1]) <= 0.25
        rare: expected(b) <= 0.3
    }}
    robust R against U {{
        var y[1..3] in 0..3
        row[i in 1..2]: sum(W[i, j] * y[j] for j in 1..3) + x >= h[i] + H[i] * b
        {"maximize" if sign < 0 else "minimize"} later: {sign} * (
            sum((q[j] + sum(p[k] * C[k, j] for k in 1..2)) * y[j] for j in 1..3)
            + sum(p[k] * (D[k] * x + r[k]) for k in 1..2))
    }}
    minimize total: x + {sign} * {measure}
    """


def vertices(n, x, b):
    faces = np.vstack([n["W"], np.eye(3), -np.eye(3)])
    floors = np.concatenate([n["h"] + n["H"] * b - x, np.zeros(3), np.full(3, -3)])
    for at in map(list, combinations(range(len(faces)), 3)):
        if abs(np.linalg.det(faces[at])) > 1e-9:
            y = np.linalg.solve(faces[at], floors[at])
            if (faces @ y >= floors - 1e-9).all():
                yield y


def measure_of(n, x, level):
    """The cost is concave in p, so one point for each b, in the tail and outside it, is enough.

    Each point has four columns: its probability m, the two values of `m p`, and m times its cost.
    """
    rows, limits, share = [], [], 1 - (level or 0)
    for at, (b, _) in enumerate(product((0, 1), repeat=2)):
        own = [[-1, 1, 0, 0], [-1, 0, 1, 0], [-1.25, 1, 1, 0]]
        own += [[-n["q"] @ y, *-(n["C"] @ y + n["D"] * x + n["r"]), 1] for y in vertices(n, x, b)]
        rows += list(np.kron(np.eye(4)[at], own))
        limits += [0] * len(own)
    if level is not None:
        rows += [np.kron([1, 1, 1, 1], [0, 1, 0, 0]), np.kron([0, 0, 1, 1], [1, 0, 0, 0])]
        limits += [0.25, 0.3]
    tail = np.array([1, 0, 1, 0])
    masses = [np.kron(each, [1, 0, 0, 0]) for each in (tail, 1 - tail)]
    bounds = ([(0, None)] * 3 + [(None, None)]) * 4
    cost = -np.kron(tail, [0, 0, 0, 1]) / share
    return -linprog(cost, rows, limits, masses, [share, 1 - share], bounds).fun


@both_solvers
@pytest.mark.parametrize("level", [None, 0, 0.6], ids=["worst", "expected", "cvar"])
def test_random_prices_equal_a_search_over_the_vertices_of_the_recourse(tmp_path, solver, level):
    for seed in range(5):
        n, sign = numbers(seed), (1, -1)[seed % 2]
        result = load_text(tmp_path, source(n, level, sign)).solve(solver=solver)
        assert result.objective == near(min(x + measure_of(n, x, level) for x in range(3)))
        for found in result.distributions.values():
            assert sign * found.value == near(measure_of(n, int(result.values["x"]), level))
            assert (
                found.scenarios["probability"].values @ found.values["p"].values[:, 0] <= 0.250001
            )
