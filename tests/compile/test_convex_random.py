"""Random nests of `abs`, `max` and `min` in every stage, against Python's own evaluation.

Each expression is written so that it is valid both in a model and in Python.
"""

from itertools import product
from random import Random

import numpy as np
import pytest
from pytest import approx

from mgdsl.diagnostics import ModelError
from tests.compile.modelling import built, held, least, solved

GRID = range(-2, 3)


def linear(rng, terms):
    chosen = rng.sample(terms, rng.randint(1, min(3, len(terms))))
    return " + ".join(
        [*(f"{rng.choice([-2, -1, 1, 3])} * {t}" for t in chosen), str(rng.randint(-2, 2))]
    )


def curved(rng, terms, sign, depth=2):
    """A convex expression if `sign` is 1, and a concave one if it is -1."""
    if depth == 0:
        return linear(rng, terms)
    a, b = (curved(rng, terms, sign, rng.randrange(depth)) for _ in range(2))
    return rng.choice(
        [
            f"{'max' if sign > 0 else 'min'}({a}, {b})",
            f"{sign} * abs({linear(rng, terms)}) + {a}",
            f"-2 * ({curved(rng, terms, -sign, depth - 1)}) + {a}",
            f"{sign} * abs(max({sign} * ({a}), 0) + 1)",
            f"-{'min' if sign > 0 else 'max'}(-({a}), -({b}), 1)",
        ]
    )


def constraint(rng, terms, switch):
    """A constraint as a model states it, and as Python does."""
    convex, concave = curved(rng, terms, 1), f"{curved(rng, terms, -1, 1)} + {rng.randint(3, 12)}"
    body = rng.choice([f"{convex} <= {concave}", f"{concave} >= {convex}"])
    if rng.random() < 0.3:
        return f"{switch} => {body}", f"not {switch} or {body}"
    return body, body


class Case:
    """A model with convex terms everywhere. `kind` is ": integer", or empty for continuous."""

    def __init__(self, seed, kind):
        rng = Random(seed)
        first, uncertain = ["x", "z", "z * x"], ["u", "b", "b * u"]
        self.has_recourse = seed % 3 > 0
        later = [*first, *uncertain, "u * x", *["y", "b * y", "z * y"] * self.has_recourse]
        stated, self.tests = zip(
            constraint(rng, first, "z"),
            constraint(rng, uncertain, "b"),
            constraint(rng, later, rng.choice("zb")),
            strict=True,
        )
        self.now, self.later = curved(rng, first, 1), curved(rng, later, 1, seed % 2 * 2)
        self.text = f"""
var x{kind} in -2..2
var z: binary
c: {stated[0]}
uncertainty U {{
    var u{kind} in -2..2
    var b: binary
    d: {stated[1]}
}}
robust R against U {{
    {f"var y{kind} in -2..2" * self.has_recourse}
    e: {stated[2]}
    let named = {self.later}
    minimize later: named
}}
minimize m: {self.now} + worst(later)
"""

    def holds(self, stage, **point):
        return eval(self.tests[stage], point)


def completed(cost, columns, rows, point):
    """The least cost over the columns that the point leaves open, or None if there is none."""
    return least(cost, held(columns, point), rows.matrix, rows.lower, rows.upper)


@pytest.mark.parametrize("seed", range(40))
def test_each_stage_holds_just_the_points_that_meet_its_constraints(seed):
    case, rng = Case(seed, ""), Random(-seed)
    program = built(case.text).program
    first, (chosen,) = program.first, program.sets
    for _ in range(6):
        point = {name: rng.randint(-8, 8) / 4 for name in "xu"}
        point |= {name: rng.randint(0, 1) for name in "zb"} | {"worst(later)": 0}
        value = completed(first.cost, first.columns, first.rows, point)
        assert (value is not None) == case.holds(0, **point)
        assert value is None or value + first.offset == approx(eval(case.now, point), abs=1e-6)
        member = completed(np.zeros(len(chosen.columns)), chosen.columns, chosen.rows, point)
        assert (member is not None) == case.holds(1, **point)


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_is_that_of_brute_force(seed):
    case = Case(seed, ": integer")
    scenarios = [{"u": u, "b": b} for u, b in product(GRID, (0, 1)) if case.holds(1, u=u, b=b)]

    def recourse(known):
        points = ({**known, "y": y} for y in GRID)
        return min((eval(case.later, p) for p in points if case.holds(2, **p)), default=np.inf)

    if not scenarios:
        with pytest.raises(ModelError, match="empty"):
            solved(case.text)
        return
    plans = [{"x": x, "z": z} for x, z in product(GRID, (0, 1)) if case.holds(0, x=x, z=z)]
    costs = [max(recourse(p | s) for s in scenarios) + eval(case.now, dict(p)) for p in plans]
    best = min(costs, default=np.inf)
    assert solved(case.text) == (None if best == np.inf else approx(best, abs=1e-5))
