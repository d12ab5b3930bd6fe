"""The rule of disciplined convex programming: in which direction a term may be used.

The column of `worst(cost)` or of `abs(x)` is an epigraph variable, which is only bounded from below
by the true value. The model is therefore exact only if nothing gains from raising it. For `min`,
and for a risk measure of a gain, the directions are reversed.
"""

import numpy as np

from mgdsl.compile.columns import RowGroup
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.linearize.convex import Atom
from mgdsl.diagnostics import ModelError, Note, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Constraint, Objective
from mgdsl.labels import entry_name

_REWRITES = {
    "abs": "`z => m == e`, `not z => m == -e` and `m >= 0` make m equal to `abs(e)`",
    "max": "`m >= a`, `m >= b`, `z => m <= a` and `not z => m <= b` make m equal to `max(a, b)`",
    "min": "`m <= a`, `m <= b`, `z => m >= a` and `not z => m >= b` make m equal to `min(a, b)`",
}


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
            raise _wrong_way(atom, where, owner)
        name = evaluator.columns.owner(column).family.name
        measure = name.partition("(")[0]
        example = name if measure == "cvar" else f"{measure}(...)"
        hint = (
            f"a cost may be minimized or bounded from above, as in `{example} <= 100`"
            if known[column] > 0
            else f"a gain may be maximized or bounded from below, as in `{example} >= 1`"
        )
        span = nodes.mention(expr, name.partition(",")[0].rstrip(")") + ")").span
        raise error(f"`{name}` stands on the optimistic side of `{where}`", span, hint)


def _wrong_way(atom: Atom, where: str, owner: Constraint | Objective) -> ModelError:
    name = "this square" if atom.function == "square" else f"`{atom.function}`"
    rule = (
        "is concave, so it may only be maximized or bounded from below"
        if atom.function == "min"
        else "is convex, so it may only be minimized or bounded from above"
    )
    hint = "there is no exact rewrite of this"
    if rewrite := _REWRITES.get(atom.function):
        hint = f"use a new variable m in its place, with a binary z and bounds: {rewrite}"
    note = Note(f"`{where}` uses it the other way", owner.span)
    return error(f"{name} {rule}", atom.span, hint, note)
