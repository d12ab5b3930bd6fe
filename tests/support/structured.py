"""Small random models in the shapes that the runtime's techniques look for.

Each is a `TwoStage`, so `two_stage.brute_force` solves it without mgdsl.
"""

import numpy as np

from tests.support.two_stage import TwoStage, Variables, random_set


def _variables(count, upper=np.inf, lower=0.0, integer=False):
    return Variables(np.full(count, lower), np.full(count, upper), np.full(count, integer))


def _model(x, cost, chosen, y, q, rows):
    """Each row is its coefficients by (kind, position), and then its floor and its ceiling.

    The kinds are x, u and y, and "ux" with two positions for a product.
    """
    u, set_rows, set_sides = chosen
    shapes = {"x": [len(x)], "u": [len(u)], "y": [len(y)], "ux": [len(u), len(x)]}
    parts = {kind: np.zeros((len(rows), *shape)) for kind, shape in shapes.items()}
    for i, (terms, _, _) in enumerate(rows):
        for (kind, *at), value in terms.items():
            parts[kind][(i, *at)] = value
    floor, ceiling = np.array([row[1:] for row in rows], dtype=float).T
    matrices = parts["x"], parts["ux"], parts["u"], parts["y"]
    sides = np.asarray(set_rows, dtype=float), np.asarray(set_sides, dtype=float)
    prices = None if q is None else np.asarray(q, dtype=float)
    cost = np.asarray(cost, dtype=float)
    return TwoStage(
        x, u, y, *sides, cost, *matrices, floor, ceiling, prices, np.zeros(len(u)), 0.0, False
    )


def _at_most(count, budget):
    return _variables(count, 1.0, integer=True), np.ones((1, count)), [budget]


def transport(rng):
    """Depots ship to customers of uncertain demand. Most of the routes are never used."""
    depots, customers = 9, 3
    chosen = random_set(rng, rng.choice(["budget", "absolute", "polytope"]), customers)
    rows = [
        ({("x", i): -1} | {("y", i * customers + j): 1 for j in range(customers)}, -np.inf, 0)
        for i in range(depots)
    ]
    for j in range(customers):
        shipped = {("y", i * customers + j): 1 for i in range(depots)}
        rows.append((shipped | {("u", j): -rng.integers(1, 5)}, rng.integers(5, 9), np.inf))
    freight = rng.integers(1, 30, depots * customers)
    cost = rng.integers(1, 9, depots)
    return _model(_variables(depots, 15.0), cost, chosen, _variables(len(freight)), freight, rows)


def sharing(rng):
    """Stores pass stock to each other. No affine rule does that at the least cost."""
    count = 4
    routes = [(i, j) for i in range(count) for j in range(count) if i != j]
    chosen = _variables(count, 1.0), np.ones((1, count)), [rng.choice([1.5, 2, 2.3])]
    rows = []
    for store in range(count):
        moved = {("y", k): (j == store) - (i == store) for k, (i, j) in enumerate(routes)}
        rows.append((moved | {("x", store): 1, ("u", store): -10}, 0, np.inf))
    freight, cost = rng.integers(1, 9, len(routes)), rng.integers(8, 12, count)
    return _model(_variables(count, 10.0), cost, chosen, _variables(len(routes)), freight, rows)


def assignment(rng):
    """Each customer goes to an open site that still stands, so the recourse is many small LPs."""
    sites, customers, rows = 5, 4, []
    for i in range(customers):
        own = i * (sites + 1)
        rows.append(({("y", own + j): 1 for j in range(sites + 1)}, 1, 1))
        for j in range(sites):
            rows.append(({("y", own + j): 1, ("x", j): -1}, -np.inf, 0))
            rows.append(({("y", own + j): 1, ("u", j): 1}, -np.inf, 1))
    prices = np.column_stack([rng.integers(1, 30, (customers, sites)), np.full(customers, 60)])
    x, chosen = _variables(sites, 1.0, integer=True), _at_most(sites, rng.integers(1, 3))
    return _model(
        x, rng.integers(2, 15, sites), chosen, _variables(prices.size), prices.ravel(), rows
    )


def defence(rng):
    """Lines that are struck and not guarded carry nothing, and what is not delivered is lost."""
    lines, rows = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4)], []
    count = len(lines)
    for k, limit in enumerate(rng.integers(4, 12, count)):
        switch = {("u", k): limit, ("ux", k, k): -limit}
        rows += [(switch | {("y", k): sign}, -np.inf, limit) for sign in (1, -1)]
    for bus in range(1, 5):
        inflow = {("y", k): (j == bus) - (i == bus) for k, (i, j) in enumerate(lines)}
        load = rng.integers(1, 5)
        rows.append((inflow | {("y", count + bus - 1): 1}, load, load))
    y = Variables(
        np.repeat([-np.inf, 0.0], [count, 4]), np.full(count + 4, np.inf), np.zeros(count + 4, bool)
    )
    prices = [0] * count + list(rng.integers(1, 6, 4))
    x = _variables(count, 1.0, integer=True)
    return _model(x, rng.integers(2, 12, count), _at_most(count, 2), y, prices, rows)


def reserves(rng):
    """Two regions must each last two steps on like units, which have a tank, and on the weather.

    There is no cost. The regions are independent, and the demand of a step is an equation.
    """
    units, rows = 4, []
    for region in range(2):
        first = region * (2 * units + 2)
        for k in range(units):
            unit, steps = ("x", region * units + k), [("y", first + 2 * k + t) for t in range(2)]
            rows += [({step: 1, unit: -4}, -np.inf, 0) for step in steps]
            rows.append((dict.fromkeys(steps, 1) | {unit: -5}, -np.inf, 0))
        for t in range(2):
            weather, made = ("y", first + 2 * units + t), [first + 2 * k + t for k in range(units)]
            rows.append(({weather: 1, ("u", 2 * region + t): rng.integers(1, 4)}, -np.inf, 3))
            supply, demand = {("y", j): 1 for j in made} | {weather: 1}, rng.integers(3, 10)
            rows.append((supply | {("u", 4): -(t == region)}, demand, demand))
    x, y = _variables(2 * units, 1.0, integer=True), _variables(2 * (2 * units + 2))
    return _model(x, np.full(2 * units, rng.integers(2, 9)), _at_most(5, 2), y, None, rows)


SHAPES = (transport, sharing, assignment, defence, reserves)


def structured_model(seed):
    """A model of each shape in turn. Every other one of a shape is stated as a maximization."""
    model = SHAPES[seed % len(SHAPES)](np.random.default_rng(seed))
    model.maximize = seed // len(SHAPES) % 2 == 1
    return model
