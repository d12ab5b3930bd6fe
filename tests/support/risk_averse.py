"""Seeded random models with expectations and CVaRs, and their optima from an extensive form.

The reference shares no code with mgdsl, and uses no duality. It keeps a copy of the recourse for
each listed scenario. An LP over the probabilities finds the worst distribution for its solution,
which is added as a constraint, until there is no worse one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from tests.support.ambiguous import Ambiguous

PLAN, ROWS, RECOURSE = 3, 3, 4
WORST = 1  # stands among the levels for `worst`


@dataclass
class RiskAverse:
    """The rows are `W y + (T + u[1] B) x >= h + H u`, and the cost is `q y + r u + u[2] s x`."""

    chosen: Ambiguous
    numbers: dict
    integer_plan: np.ndarray
    integer_recourse: bool
    weights: dict  # of each measure in the objective, by its level
    cap: tuple | None  # a level, and a limit on that measure
    maximize: bool

    def __getattr__(self, name):
        return np.array(self.numbers[name], dtype=float)


def random_model(kind, seed):
    rng = np.random.default_rng([seed, len(kind.__name__)])
    chosen = kind(rng)
    some = rng.random
    numbers = {
        "W": np.hstack([np.eye(ROWS), rng.integers(-1, 3, (ROWS, 1))]),
        "T": rng.integers(0, 3, (ROWS, PLAN)),
        "B": rng.integers(-1, 1, (ROWS, PLAN)) * (some((ROWS, PLAN)) < 0.3) / 4,
        "H": rng.integers(-1, 4, (ROWS, 2)),
        "h": rng.integers(0, 4, ROWS),
        "c": rng.integers(1, 7, PLAN),
        "q": rng.integers(1, 9, RECOURSE) * [1, 1, 1, rng.choice([1, 1, -0.25])],
        "r": rng.integers(-2, 3, 2) * (some() < 0.3),
        "s": rng.integers(-1, 2, PLAN) * (some() < 0.3) / 2,
        "top": [rng.choice([3, 40]), 40, 40, 3],
    }
    levels = [[0], [0], [0.5], [0.9], [0, 0.75], [0, WORST], []][rng.integers(7)]
    cap = (rng.choice([0, 0.6]), int(rng.integers(0, 25))) if some() < 0.3 or not levels else None
    return RiskAverse(
        chosen,
        {name: np.asarray(value).tolist() for name, value in numbers.items()},
        some(PLAN) < rng.choice([0, 0.5, 1]),
        chosen.is_discrete and len(chosen.points) < 12 and some() < 0.25,
        {level: float(rng.choice([0.5, 1, 2])) for level in levels},
        cap,
        some() < 0.3,
    )


def source(model, money=1.0):
    """The model as text. All its costs are multiplied by `money`."""
    sign = "-" if model.maximize else ""

    def measure(level):
        word = {0: "expected(later)", WORST: "worst(later)"}.get(level, f"cvar(later, {level})")
        return f"{sign}{word}"

    lines = [model.chosen.text]
    for name, value in model.numbers.items():
        index = ", ".join(f"1..{size}" for size in np.shape(value))
        lines.append(f"param {name}_[{index}] = {value}")
    for j, is_integer in enumerate(model.integer_plan, 1):
        lines.append(f"var x{j}{': integer' * bool(is_integer)} in 0..4")
    risk = "".join(f" + {w} * {measure(level)}" for level, w in model.weights.items())
    sense = "maximize" if model.maximize else "minimize"
    lines.append(f"""
let x[j in 1..3] = x1 if j == 1 else x2 if j == 2 else x3
robust R against {model.chosen.against} {{
    var y[j in 1..{RECOURSE}]{": integer" * model.integer_recourse} in 0..top_[j]
    row[i in 1..{ROWS}]:
        sum(W_[i, j] * y[j] for j in 1..{RECOURSE})
        + sum((T_[i, j] + u[1] * B_[i, j]) * x[j] for j in 1..3)
        >= h_[i] + sum(H_[i, k] * u[k] for k in 1..2)
    {sense} later: {sign}{money} * (
        sum(q_[j] * y[j] for j in 1..{RECOURSE}) + sum(r_[k] * u[k] for k in 1..2)
        + sum(u[2] * s_[j] * x[j] for j in 1..3))
}}
{sense} total: {sign}({money} * sum(c_[j] * x[j] for j in 1..3){risk})""")
    if model.cap:
        lines.append(f"cap: {measure(model.cap[0])} <= {model.cap[1] * money}")
    return "\n".join(lines)


def worst_weights(chosen, costs, level):
    """The weights of the scenarios' costs in a measure, under the worst distribution."""
    count, width = len(costs), chosen.matrix.shape[1]
    if level == WORST:
        return np.eye(count)[np.argmax(costs)]
    # The columns are the weights, the probabilities, and what the ambiguity needs beside them.
    tail = np.hstack([np.eye(count), -np.eye(count, width) / (1 - level)])
    found = linprog(
        np.append(-costs, np.zeros(width)),
        np.vstack([np.pad(chosen.matrix, ((0, 0), (count, 0))), tail]),
        np.append(chosen.limits, np.zeros(count)),
        np.pad(block_diag(np.ones(count), np.ones(count)), ((0, 0), (0, width - count))),
        [1, 1],
    )
    return found.x[:count]


def cost_in(model, x, u):
    """The least cost of a plan in one scenario, which is infinite if it has no recourse."""
    needed = model.h + model.H @ u - (model.T + u[0] * model.B) @ x
    found = milp(
        model.q,
        constraints=LinearConstraint(model.W, needed - 1e-9),
        integrality=np.full(RECOURSE, model.integer_recourse),
        bounds=Bounds(0, model.top),
        options={"mip_rel_gap": 0},
    )
    return np.inf if found.x is None else found.fun + model.r @ u + u[1] * model.s @ x


def optimum(model):
    """The least total cost, or None if there is no plan."""
    points = model.chosen.points
    levels = list(dict.fromkeys([*model.weights, *(model.cap or ())[:1]]))
    count, extra = len(points), len(levels)
    first = np.vstack([model.T + u[0] * model.B for u in points])
    rows = np.hstack([first, block_diag(*[model.W] * count), np.zeros((len(first), extra))])
    constraints = [LinearConstraint(rows, np.concatenate([model.h + model.H @ u for u in points]))]
    costs = np.hstack([np.outer(points[:, 1], model.s), block_diag(*[model.q] * count)])
    limits = [model.cap[1] if model.cap and model.cap[0] == each else np.inf for each in levels]
    bounds = Bounds(
        np.append(np.zeros(costs.shape[1]), np.full(extra, -1e4)),
        np.concatenate([np.full(PLAN, 4), np.tile(model.top, count), limits]),
    )
    copies = np.zeros(count * RECOURSE)
    integer = np.concatenate([model.integer_plan, copies + model.integer_recourse, np.zeros(extra)])
    goal = np.concatenate([model.c, copies, [model.weights.get(each, 0) for each in levels]])
    while True:
        options = {"mip_rel_gap": 1e-9}
        found = milp(
            goal, constraints=constraints, integrality=integer, bounds=bounds, options=options
        )
        if found.x is None:
            return None
        each, before = costs @ found.x[:-extra] + points @ model.r, len(constraints)
        for number, level in enumerate(levels):
            weights = worst_weights(model.chosen, each, level)
            if weights @ each > found.x[number - extra] + 2e-6:
                row = np.append(-weights @ costs, np.eye(extra)[number])
                constraints.append(LinearConstraint(row, weights @ points @ model.r))
        if len(constraints) == before:
            return found.fun
