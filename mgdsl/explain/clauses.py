"""The parts of a conflict, and the problem that measures how far one of them must give."""

from dataclasses import dataclass, field, replace

import numpy as np

from mgdsl.milp.builder import Builder, diagonal, numbered, placed
from mgdsl.milp.problem import Floats, Indices, Named, Problem
from mgdsl.robust.outcome import Scenario

SHORTFALL_GAP = 1e-4  # the relative accuracy of the amount by which a clause must give


@dataclass(frozen=True)
class Clause:
    """The entries of one declaration that are in the IIS."""

    kind: str  # "constraint", "lower bound" or "upper bound"
    named: Named  # where the positions point, as the program has it
    positions: Indices
    scenario: int | None = None  # its place in `Diagnosis.scenarios`; None in the first stage
    shortfall: float | None = None  # the least by which they must give in all, in their unit


@dataclass
class Diagnosis:
    """The scenarios that leave no plan, and the IIS within them."""

    scenarios: list[Scenario] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    blocks: list[int] = field(default_factory=list)  # that are in the conflict as a whole
    suspects: list[Clause] = field(default_factory=list)  # within those, or behind a big-M
    needs_integers: bool = False
    minimal: bool = False  # False if the search was cut short before all was pared down


def by_declaration(named: Named, chosen: Indices) -> list[Indices]:
    """Groups positions by the declaration that they come from, and drops the derived ones."""
    groups: dict[str, list[Indices]] = {}
    for family, where in named.slices():
        inside = chosen[(chosen >= where.start) & (chosen < where.stop)]
        if len(inside) and not family.derived:  # or its rows are only what `*` or `abs` means
            groups.setdefault(family.name, []).append(inside)
    return [np.concatenate(group) for group in groups.values()]


def relaxing(problem: Problem, kind: str, at: Indices, weights: Floats) -> Problem:
    """The problem whose optimum is the least weighted total by which these entries must give."""
    rows, columns = problem.rows, problem.columns
    lower, upper = columns.lower.copy(), columns.upper.copy()
    if kind == "lower bound":
        lower[at] = -np.inf
    elif kind == "upper bound":
        upper[at] = np.inf
    builder = Builder()
    own = placed(rows.matrix, builder.include(replace(columns, lower=lower, upper=upper)))
    up, down = (builder.add_columns(numbered(name, len(at)), 0.0) for name in ("up", "down"))
    builder.add_cost(np.append(up, down), np.tile(weights, 2))
    give = [diagonal(up), diagonal(down, -1.0)]
    if kind == "constraint":
        builder.add_rows(rows.families, rows.lower, rows.upper, own, *((at, *g[1:]) for g in give))
    else:
        builder.add_rows(rows.families, rows.lower, rows.upper, own)
        sides = columns.lower[at], columns.upper[at]
        builder.add_rows(numbered("bound", len(at)), *sides, diagonal(at), *give)
    return builder.problem()
