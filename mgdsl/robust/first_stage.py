"""The first stage as a linopy model, which the user may extend before it is solved.

Every run lowers its first stage to linopy, with the model's names and units, and then solves what
that linopy model holds. A `customize` function is called between the two steps. It may add
variables, constraints and objective terms, and tighten bounds.

It may not loosen what the model states. The compiler has derived big-Ms and McCormick rows from the
stated bounds and constraints, and they would silently go on cutting off what was loosened.
"""

import linecache
import logging
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mgdsl.diagnostics import Span, error
from mgdsl.milp.builder import Builder, diagonal, families_at
from mgdsl.milp.problem import Family, Problem
from mgdsl.milp.program import Goal, Program
from mgdsl.milp.stages import cost_sign, risk_columns, with_first_width, with_width

if TYPE_CHECKING:
    import linopy

log = logging.getLogger(__name__)

Customize = Callable[["linopy.Model"], object]


def through_linopy(program: Program, customize: Customize | None = None) -> Program:
    """The program whose first stage is what linopy holds after `customize` has been called.

    The stated rows and columns keep their positions, and the added ones follow them.
    """
    log.debug("building the first stage in linopy")
    from mgdsl.milp.lowering import lower
    from mgdsl.milp.read_back import read_back

    stated, goal = program.first, program.goal
    lowered = lower(stated, maximize=bool(goal and goal.maximize))
    if customize is None:
        return replace(program, first=read_back(lowered))
    log.debug("calling the customize function")
    customize(lowered.model)
    span = _place_of(customize)
    first = read_back(lowered, span)
    _require_no_loosening(stated, first, span)
    first = _with_bounds_as_rows(stated, first, span)
    for block in program.blocks:
        for column in risk_columns(block):
            _require_pessimism(column, cost_sign(block), stated, first, span)
    added = len(first.columns) - len(stated.columns), len(first.rows) - len(stated.rows)
    log.info("customize added %d variables and %d constraints", *added)

    maximize = lowered.model.sense == "max"
    cost = np.pad(stated.cost, (0, added[0]))
    is_stated = np.array_equal(first.cost, cost) and first.offset == stated.offset
    if not (is_stated and maximize == bool(goal and goal.maximize)):
        # The model's name and unit may no longer describe what is optimized.
        goal = Goal("objective", span, None, maximize)
    blocks = tuple(with_first_width(block, len(first.columns)) for block in program.blocks)
    return replace(program, first=first, goal=goal, blocks=blocks)


def _place_of(customize: Customize) -> Span:
    """Where the function is defined, so that errors and conflicts can point to it."""
    code = getattr(customize, "__code__", None)
    if code is None:
        return Span("<customize>")
    file, line = code.co_filename, code.co_firstlineno
    return Span(file, line, source=linecache.getline(file, line).rstrip() or None)


def _require_no_loosening(stated: Problem, first: Problem, span: Span) -> None:
    before, after, width = stated.columns, first.columns, len(stated.columns)
    hint = "change the model file or its data instead, since big-Ms are derived from what it states"
    widened = (after.lower[:width] < before.lower) | (after.upper[:width] > before.upper)
    for j in np.flatnonzero(widened).tolist():
        raise error(f"customize widens the bounds of {before.name(j)}", span, hint)
    for j in np.flatnonzero(after.integer[:width] != before.integer).tolist():
        raise error(f"customize changes the type of {before.name(j)}", span, hint)
    rows, height = stated.rows, len(stated.rows)
    difference = first.rows.matrix[:height] - with_width(rows.matrix, len(after))
    changed = (first.rows.lower[:height] != rows.lower) | (first.rows.upper[:height] != rows.upper)
    binding = np.isfinite(rows.lower) | np.isfinite(rows.upper)  # linopy holds no other row
    for i in np.flatnonzero(changed | (binding & (abs(difference).sum(axis=1) > 0))).tolist():
        raise error(f"customize changes or removes the constraint {rows.name(i)}", span, hint)


def _with_bounds_as_rows(stated: Problem, first: Problem, span: Span) -> Problem:
    """States each tightened bound as a row, so that a conflict blames the function for it."""
    before, after, width = stated.columns, first.columns, len(stated.columns)
    lower = np.append(before.lower, after.lower[width:])
    upper = np.append(before.upper, after.upper[width:])
    builder = Builder.on(replace(first, columns=replace(after, lower=lower, upper=upper)))
    for end, at in (("lower", after.lower > lower), ("upper", after.upper < upper)):
        j = np.flatnonzero(at)
        families = [
            Family(f"{each.name}.{end}", each.keys, each.dims, span, each.unit)
            for each in families_at(after, j)
        ]
        rhs = (after.lower[j], np.inf) if end == "lower" else (-np.inf, after.upper[j])
        builder.add_rows(families, *rhs, diagonal(j))
    return builder.problem() if builder.height > len(first.rows) else first


def _require_pessimism(j: int, sign: float, stated: Problem, first: Problem, span: Span) -> None:
    """An epigraph variable may overstate its worst case, so overstating it must never help."""
    added = slice(len(stated.rows), None)
    harm = sign * first.rows.matrix[added][:, [j]].toarray()[:, 0]
    pushed = np.where(harm > 0, first.rows.lower[added], first.rows.upper[added])[harm != 0]
    if np.isfinite(pushed).any() or sign * first.cost[j] < 0:
        raise error(
            f"customize puts `{first.columns.name(j)}` on the optimistic side",
            span,
            "a worst cost may be minimized or bounded from above, and a worst gain may be "
            "maximized or bounded from below",
        )
