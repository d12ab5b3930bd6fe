"""Seeded random sets with constraints on their probabilities, as text and as a list of scenarios.

Each set has the two uncertain quantities `u[1]` and `u[2]`. A continuous set is listed at the ends
of its ranges and at the kinks of its absolute values, where a convex cost has its worst cases.
"""

from dataclasses import dataclass, field
from itertools import product

import numpy as np


@dataclass
class Ambiguous:
    text: str
    points: np.ndarray  # u in each scenario
    # The allowed probabilities p: `matrix @ (p, w) <= limits` for some w >= 0.
    matrix: np.ndarray
    limits: np.ndarray
    is_discrete: bool = True
    against: str = "U"
    # The rows of `matrix` that a distribution in a result can be checked on, from its u alone.
    moments: list = field(default_factory=list)


def _equal(rows, values):
    return np.vstack([rows, -rows]), np.concatenate([values, -np.asarray(values)])


def _odds(rng, count):
    weights = rng.integers(0 if count > 3 else 1, 5, count) + np.eye(count)[0]
    return weights / weights.sum()


def _listed(rng, constraints):
    count = int(rng.integers(2, 7))
    points, odds = rng.integers(0, 5, (count, 2)), _odds(rng, count)
    value = "sum(point[s, k] * comes[s] for s in cases)"
    quantities = f"let u[k in 1..2] = {value}"
    if rng.random() < 0.5:
        quantities = f"var u[1..2]\n    defined[k in 1..2]: u[k] == {value}"
    text = f"""
set cases = 1..{count}
param point[cases, 1..2] = {points.tolist()}
param odds[cases] = {odds.tolist()}
uncertainty U {{
    var comes[cases]: binary
    {quantities}
    one: sum(comes[s] for s in cases) == 1
    {constraints}
}}"""
    return text, points, odds


def known(rng):
    text, points, odds = _listed(rng, "fixed[s in cases]: expected(comes[s]) == odds[s]")
    return Ambiguous(text, points, *_equal(np.eye(len(odds)), odds))


def max_norm(rng):
    radius = rng.choice([0, 0.05, 0.2])
    ball = f"ball: max(abs(expected(comes[s]) - odds[s]) for s in cases) <= {radius}"
    text, points, odds = _listed(rng, ball)
    matrix, limits = _equal(np.eye(len(odds)), odds)
    return Ambiguous(text, points, matrix, limits + radius)


def one_norm(rng):
    radius = rng.choice([0, 0.1, 0.5])
    ball = f"ball: sum(abs(expected(comes[s]) - odds[s]) for s in cases) <= {radius}"
    text, points, odds = _listed(rng, ball)
    count = len(odds)
    on_p, limits = _equal(np.eye(count), odds)
    matrix = np.block([[on_p, -np.abs(on_p)], [np.zeros(count), np.ones(count)]])
    return Ambiguous(text, points, matrix, np.append(limits, radius))


def marginals(rng):
    """Up to two of four things fail, each with a bounded probability."""
    effect, most = rng.integers(0, 3, (4, 2)), rng.choice([0, 0.1, 0.3, 0.8], 4)
    budget, least = int(rng.integers(1, 3)), most[0] / 2
    fails = np.array([each for each in product((0, 1), repeat=4) if sum(each) <= budget])
    text = f"""
param effect[1..4, 1..2] = {effect.tolist()}
param most[1..4] = {most.tolist()}
uncertainty U {{
    var fails[1..4]: binary
    let u[k in 1..2] = sum(effect[j, k] * fails[j] for j in 1..4)
    budget: sum(fails[j] for j in 1..4) <= {budget}
    rare[j in 1..4]: expected(fails[j]) <= most[j]
    known: expected(fails[1]) >= {least}
}}"""
    matrix = np.vstack([fails.T, -fails.T[0]])
    return Ambiguous(text, fails @ effect, matrix, np.append(most, -least))


def _moments(rng, kind, centre, values):
    spread = rng.choice([0.5, 1, 3], 2)
    points = np.array(list(product(*values)), dtype=float)
    text = f"""
param centre[1..2] = {centre.tolist()}
param spread[1..2] = {spread.tolist()}
uncertainty U {{
    var u[1..2]{kind} in 0..4
    mean: expected(u[1]) == centre[1]
    deviation[k in 1..2]: expected(abs(u[k] - centre[k])) <= spread[k]
}}"""
    moments = [
        lambda u: u[:, 0],
        lambda u: -u[:, 0],
        *(lambda u, k=k: np.abs(u[:, k] - centre[k]) for k in range(2)),
    ]
    limits = np.array([centre[0], -centre[0], *spread])
    matrix = np.array([each(points) for each in moments])
    return Ambiguous(text, points, matrix, limits, bool(kind), moments=moments)


def moments(rng):
    centre = rng.choice([0.5, 1, 2.25, 3], 2)
    return _moments(rng, "", centre, [(0, each, 4) for each in centre])


def integer_moments(rng):
    return _moments(rng, ": integer", rng.choice([1, 1.5, 2, 3], 2), [range(5)] * 2)


def wasserstein(rng):
    count, radius = int(rng.integers(1, 5)), rng.choice([0, 0.2, 1, 9])
    seen = rng.integers(0, 9, (count, 2)) / 2
    points = np.array([u for each in seen for u in product(*((0, v, 4) for v in each))])
    origin = np.repeat(np.arange(count), 9)
    text = f"""
set samples = 1..{count}
param seen[samples, 1..2] = {seen.tolist()}
uncertainty U {{
    var origin[samples]: binary
    var u[1..2] in 0..4
    one: sum(origin[s] for s in samples) == 1
    equal[s in samples]: expected(origin[s]) == 1 / {count}
    ball:
        expected(sum(abs(u[k] - sum(seen[s, k] * origin[s] for s in samples)) for k in 1..2))
        <= {radius}
}}"""
    matrix, limits = _equal(np.eye(count)[origin].T, np.full(count, 1 / count))
    distance = np.abs(points - seen[origin]).sum(axis=1)
    return Ambiguous(text, points, np.vstack([matrix, distance]), np.append(limits, radius), False)


def two_sets(rng):
    """Each set fixes its own marginal, and the two may depend on each other in any way."""
    odds, mean = _odds(rng, 3), rng.choice([0.5, 2, 3.5])
    points = np.array(list(product((0, 1, 4), (0, 4))))
    text = f"""
param odds[1..3] = {odds.tolist()}
uncertainty U {{
    var comes[1..3]: binary
    one: sum(comes[s] for s in 1..3) == 1
    fixed[s in 1..3]: expected(comes[s]) == odds[s]
}}
uncertainty V {{
    var level in 0..4
    mean: expected(level) <= {mean}
}}
let u[k in 1..2] = comes[2] + 4 * comes[3] if k == 1 else level"""
    matrix, limits = _equal(np.repeat(np.eye(3), 2, axis=1), odds)
    matrix, limits = np.vstack([matrix, points[:, 1]]), np.append(limits, mean)
    return Ambiguous(text, points, matrix, limits, False, "U, V")


KINDS = [known, max_norm, one_norm, marginals, moments, integer_moments, wasserstein, two_sets]
