"""Random two-stage robust models as dense arrays, and their optimum by brute force in SciPy.

Nothing here uses mgdsl, so it can judge it.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

SETS = ["binary", "integer", "box", "budget", "absolute", "polytope", "mixed", "coupled"]


@dataclass
class Variables:
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    def __len__(self):
        return len(self.lower)


@dataclass
class TwoStage:
    """min cost x + worst(q y + r u + constant); floor <= (T + P u) x + C u + W y <= ceiling."""

    x: Variables
    u: Variables
    y: Variables
    set_rows: np.ndarray
    set_sides: np.ndarray
    cost: np.ndarray
    T: np.ndarray
    P: np.ndarray  # by row, uncertain and first-stage variable
    C: np.ndarray
    W: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray
    q: np.ndarray | None
    r: np.ndarray
    constant: float
    maximize: bool  # write it as the negative, maximized


def random_set(rng, kind, size=None):
    n = size or int(rng.integers(2, 5))
    zero, one, no = np.zeros(n), np.ones(n), np.zeros(n, bool)
    gamma = float(rng.choice([1, 2, 1.5, 0.7]))
    if kind == "binary":
        rows = np.vstack([one, rng.integers(-1, 2, n)])
        return Variables(zero, one, ~no), rows, np.array([np.ceil(gamma), 1.0])
    if kind == "integer":
        rows = rng.integers(1, 3, (1, 2)).astype(float)
        return Variables(np.array([-1.0, 0]), np.array([2.0, 5]), np.ones(2, bool)), rows, [4.0]
    if kind == "box":
        return Variables(-rng.random(n), 2 * rng.random(n), no), np.zeros((0, n)), np.zeros(0)
    if kind == "budget":
        return Variables(zero, one, no), np.vstack([one, np.arange(n) < 2]), [gamma + 0.3, 1.2]
    if kind == "absolute":  # the second half is auxiliary: |u| <= a, sum(a) <= gamma
        n = min(n, 3)
        eye = np.eye(n)
        rows = np.block([[eye, -eye], [-eye, -eye], [np.zeros(n), np.ones(n)]])
        both = Variables(np.repeat([-1.0, 0.0], n), np.ones(2 * n), np.zeros(2 * n, bool))
        return both, rows, np.append(np.zeros(2 * n), gamma)
    if kind == "polytope":
        rows = np.round(rng.normal(size=(3, n)), 2)
        return Variables(-one, one, no), rows, np.round(0.2 + rng.random(3), 2)
    whole = np.array([True, True, False, False, False])
    variables = Variables(np.zeros(5), np.ones(5), whole)
    if kind == "mixed":
        return variables, np.array([whole, ~whole], dtype=float), [1.0, gamma]
    weights = np.round(0.3 + rng.random(3), 2) if rng.random() < 0.5 else np.ones(3)
    rows = np.array([[-1, 0, 1, 0, 0], [0, -1, 0, 1, 0], [1, 1, *weights]], dtype=float)
    return variables, rows, [0.0, 0.0, gamma + 1]


def random_model(seed, kind, recourse="linear", priced=True, size=None):
    rng = np.random.default_rng(seed)
    u, set_rows, set_sides = random_set(rng, kind, size)
    nx, ny, m = int(rng.integers(2, 4)), int(rng.integers(2, 5)), int(rng.integers(2, 5))
    ny = 0 if recourse == "none" else ny

    def some(*shape, density=0.6, top=4):
        return rng.integers(-top, top + 1, shape) * (rng.random(shape) < density) * 1.0

    x = Variables(rng.choice([0.0, -2], nx), rng.choice([4.0, 9, np.inf], nx), rng.random(nx) < 0.4)
    y = Variables(
        rng.choice([0.0, -3, -np.inf], ny), rng.choice([5.0, np.inf], ny), np.zeros(ny, bool)
    )
    if recourse == "integer":
        y.integer[:2], y.lower[:2], y.upper[:2] = True, 0, [1, 3]
    shown = np.arange(len(u)) < (len(u) // 2 if kind == "absolute" else len(u))
    sense, side = rng.choice(3, m, p=[0.45, 0.45, 0.1] if ny else [0.5, 0.5, 0]), some(m)
    return TwoStage(
        x,
        u,
        y,
        np.asarray(set_rows, dtype=float),
        np.asarray(set_sides, dtype=float),
        some(nx, density=0.9) + 1,
        some(m, nx),
        some(m, len(u), nx, density=rng.choice([0, 0.15]), top=2) * shown[:, None],
        some(m, len(u)) * shown,
        some(m, ny, density=0.7),
        np.where(sense == 0, -np.inf, side - 2 * (sense == 1)),
        np.where(sense == 1, np.inf, side + 2 * (sense == 0)),
        some(ny, density=0.9) + 1 if priced else None,
        some(len(u)) * shown,
        float(rng.integers(-20, 20)),
        bool(rng.random() < 0.3),
    )


def rescaled(model, seed):
    """The same model, with each row multiplied by a factor in 1e-3..1e3."""
    rng = np.random.default_rng(seed)
    by, of_set = (10.0 ** rng.uniform(-3, 3, len(each)) for each in (model.floor, model.set_sides))
    return replace(
        model,
        set_rows=model.set_rows * of_set[:, None],
        set_sides=model.set_sides * of_set,
        T=model.T * by[:, None],
        P=model.P * by[:, None, None],
        C=model.C * by[:, None],
        W=model.W * by[:, None],
        floor=model.floor * by,
        ceiling=model.ceiling * by,
    )


def extreme_points(u, rows, sides):
    """Each value of the integers, with every basic solution of the rest."""
    free = np.flatnonzero(~u.integer)
    faces = np.vstack([rows[:, free], np.eye(len(free)), -np.eye(len(free))])
    bases = np.array(list(combinations(range(len(faces)), len(free))), dtype=int)
    bases = bases[np.abs(np.linalg.det(faces[bases])) > 1e-9]
    points = []
    for values in product(
        *(np.arange(u.lower[j], u.upper[j] + 1) for j in np.flatnonzero(u.integer))
    ):
        point = np.zeros((len(bases), len(u)))
        point[:, u.integer] = values
        left = np.concatenate([sides - rows @ point[0], u.upper[free], -u.lower[free]])
        point[:, free] = np.linalg.solve(faces[bases], left[bases][..., None])[..., 0]
        points += list(point[(point[:, free] @ faces.T <= left + 1e-9).all(axis=1)])
    return np.unique(np.round(points, 12) + 0.0, axis=0)


def extensive_form(model):
    """One copy of the recourse for each extreme scenario: its cost, its integers, and its solver.

    The first columns are the first stage and then the worst-case cost.
    """
    points = extreme_points(model.u, model.set_rows, model.set_sides)
    nx, ny, count = len(model.x), len(model.y), len(points)
    blocks, floors, ceilings = [], [], []
    for k, u in enumerate(points):
        block = np.zeros((len(model.floor) + 1, nx + 1 + count * ny))
        own = slice(nx + 1 + k * ny, nx + 1 + (k + 1) * ny)
        block[:-1, :nx], block[:-1, own] = model.T + np.einsum("rux,u->rx", model.P, u), model.W
        block[-1, nx] = -1
        if model.q is not None:
            block[-1, own] = model.q
        extra = 0.0 if model.q is None else model.r @ u + model.constant
        blocks.append(block)
        floors += [*(model.floor - model.C @ u), -np.inf]
        ceilings += [*(model.ceiling - model.C @ u), -extra]
    rows = LinearConstraint(np.vstack(blocks), floors, ceilings)
    lower = np.concatenate([model.x.lower, [-np.inf], np.tile(model.y.lower, count)])
    upper = np.concatenate([model.x.upper, [np.inf], np.tile(model.y.upper, count)])
    integer = np.concatenate([model.x.integer, [False], np.tile(model.y.integer, count)])
    cost = np.concatenate([model.cost, [1], np.zeros(count * ny)])

    def solve(cost, integer, far=np.inf):
        bounds = Bounds(np.maximum(lower, -far), np.minimum(upper, far))
        options = {"mip_rel_gap": 0, "presolve": False}
        return milp(cost, constraints=rows, bounds=bounds, integrality=integer, options=options)

    return cost, integer, solve


def brute_force(model):
    """The status and the optimum."""
    cost, integer, solve = extensive_form(model)
    if solve(0 * cost, integer, 1e4).status == 2:
        return "infeasible", None
    if solve(cost, 0 * integer, 1e6).fun < solve(cost, 0 * integer, 1e5).fun - 1:
        return "unbounded", None
    return "optimal", solve(cost, integer, 1e4).fun * (-1 if model.maximize else 1)


def source(model):
    """The model as .mgp text."""

    def declare(name, variables):
        for j in range(len(variables)):
            low, high = variables.lower[j], variables.upper[j]
            bounds = {
                (True, True): f"in {low}..{high}",
                (True, False): f">= {low}",
                (False, True): f"<= {high}",
            }.get((bool(np.isfinite(low)), bool(np.isfinite(high))), "")
            yield f"var {name}{j}{': integer' if variables.integer[j] else ''} {bounds}"

    def terms(**parts):
        each = (f"({a}) * {name}{j}" for name, row in parts.items() for j, a in enumerate(row) if a)
        return " + ".join(each) or f"0 * {next(iter(parts))}0"

    lines = [*declare("x", model.x), "uncertainty chosen {", *declare("u", model.u)]
    for i, (row, side) in enumerate(zip(model.set_rows, model.set_sides, strict=True)):
        lines.append(f"set_{i}: {terms(u=row)} <= {side}")
    lines += ["}", "robust block against chosen {", *declare("y", model.y)]
    for i, (floor, ceiling) in enumerate(zip(model.floor, model.ceiling, strict=True)):
        left = terms(x=model.T[i], u=model.C[i], y=model.W[i])
        left += "".join(
            f" + u{k} * ({terms(x=row)})" for k, row in enumerate(model.P[i]) if row.any()
        )
        sense = "==" if floor == ceiling else ">=" if np.isfinite(floor) else "<="
        lines.append(f"row_{i}: {left} {sense} {floor if np.isfinite(floor) else ceiling}")
    word, sign = ("maximize", "-") if model.maximize else ("minimize", "")
    goal = f"{word} total: {sign}({terms(x=model.cost)})"
    if model.q is not None:
        lines.append(f"{word} later: {sign}({terms(u=model.r, y=model.q)} + ({model.constant}))")
        goal += " + worst(later)"
    return "\n".join([*lines, "}", goal, ""])
