"""The rule of disciplined convex programming: in which direction a term may be used.

The column of `worst(cost)` or of `abs(x)` is an epigraph variable, which is only bounded from below
by the true value. The model is therefore exact only if nothing gains from raising it. For `min`,
and for a risk measure of a gain, the directions are reversed.
"""

import numpy as np

from mgdsl.compile import refusals
from mgdsl.compile.columns import RowGroup
from mgdsl.compile.evaluator import Evaluator
from mgdsl.diagnostics import Note
from mgdsl.ir import nodes
from mgdsl.ir.model import Constraint, Objective
from mgdsl.labels import entry_name


def check_curvature(
    owner: Constraint | Objective, expr: nodes.Expr, rows: RowGroup, evaluator: Evaluator
) -> None:
    """Raises `ModelError` if overstating a convex term or a risk measure would help these rows."""
    known = evaluator.columns.curvature
    if not known:
        return
    columns, places = np.unique(rows.column, return_inverse=True)
    harm = np.array([known.get(c, 0) for c in columns.tolist()])[places] * rows.value
    if isinstance(owner, Objective):
        helps = (harm > 0) == owner.maximize
    else:
        helps = np.isfinite(np.where(harm > 0, rows.lower[rows.row], rows.upper[rows.row]))
    for at in np.flatnonzero(helps & (harm != 0))[:1]:
        where = entry_name(owner.name, rows.family.keys[rows.row[at]])
        column = evaluator.convex.means.get(int(rows.column[at]), int(rows.column[at]))
        if atom := evaluator.convex.made.get(column):
            use = Note(f"`{where}` uses it the other way", owner.span)
            arguments = _arguments(column, owner, evaluator)
            raise refusals.wrong_way(atom.function, atom.span, arguments, use)
        family = evaluator.columns.derived[column]
        measure, _, inside = family.name[:-1].partition("(")
        objective, comma, level = inside.partition(",")
        name = f"{measure}({entry_name(objective, family.keys[0])}{comma}{level})"
        span = nodes.mention(expr, f"{measure}({objective})").span
        raise refusals.optimistic_risk(name, known[column] > 0, span, where)


def _arguments(
    atom: int, owner: Constraint | Objective, evaluator: Evaluator
) -> refusals.Arguments:
    convex = evaluator.convex
    inside = {column for each in convex.needed_by([atom]) for column in convex.made[each].columns}
    if any(column in evaluator.columns.derived and column not in convex.made for column in inside):
        return "measures"
    is_recourse = owner.block in evaluator.model.blocks and not convex.made[atom].is_first
    return "recourse" if is_recourse else "variables"
