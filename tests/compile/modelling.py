"""Small models written in place, and their programs read back by name."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import mgdsl
from mgdsl.compile.instance import instantiate
from mgdsl.diagnostics import ModelError
from mgdsl.ir import load
from mgdsl.labels import entry_name

EXAMPLES = Path(__file__).parents[2] / "examples"
STAGED = """
param price = 2 $/kW
var x: kW in 0..9 kW
uncertainty U {
    var u in 0..1
    var b[1..2]: binary
}
robust R against U {
    var y: MW in 0..1 MW
    c: y + (1 + 3 * u) * x >= 5 kW * b[2]
    let twice: kW = 2 * y
    let stress = 4 * u
    minimize later: price * y + 7 $
}
"""


def checked(text, *overrides, **others):
    """`others` are the texts of more files, by their stems."""
    sources = {"model.mgp": text} | {f"{stem}.mgp": each for stem, each in others.items()}
    return load("model.mgp", overrides, sources=sources)


def built(text, *overrides, data=None, **others):
    return instantiate(checked(text, *overrides, **others), data)


def solved(text, *overrides, **others):
    """The optimal value by a full run, or None if the model is infeasible."""
    with TemporaryDirectory() as folder:
        for stem, each in {"model": text, **others}.items():
            Path(folder, f"{stem}.mgp").write_text(each, encoding="utf-8")
        result = mgdsl.load(Path(folder, "model.mgp"), overrides).solve(explain=False)
    assert result.status in ("optimal", "infeasible")
    return result.objective if result.status == "optimal" else None


def errors_of(text, *overrides, **others):
    with pytest.raises(ModelError) as caught:
        built(text, *overrides, **others)
    assert caught.value.diagnostics
    return caught.value.diagnostics


def error_of(text, *overrides, **others):
    (only,) = errors_of(text, *overrides, **others)
    return only


def marked(span):
    return span.source[span.column - 1 : span.end_column - 1]


def plain(values):
    """A set as a list, a scalar as itself, and else a dict; keys of one label are unwrapped."""
    keys = [key[0] if len(key) == 1 else key for key in values.keys]
    if values.kind == "set":
        return keys
    return values.values[0] if keys == [()] else dict(zip(keys, values.values, strict=True))


def data_of(text, *overrides, **others):
    return {name: plain(each) for name, each in built(text, *overrides, **others).data().items()}


def names(named):
    return [entry_name(family.title, key) for family in named.families for key in family.keys]


def rows_of(rows, columns):
    """Each row's name, and its lower side, its terms by name and its upper side."""
    titles = names(columns)
    return {
        name: (low, {titles[at]: row[at] for at in np.flatnonzero(row)}, high)
        for name, low, row, high in zip(
            names(rows), rows.lower, rows.matrix.toarray(), rows.upper, strict=True
        )
    }


def first_rows(text, *overrides, **others):
    first = built(text, *overrides, **others).program.first
    return rows_of(first.rows, first.columns)


def least(cost, columns, matrix, lower, upper):
    """The minimum by SciPy, or None if there is no feasible point."""
    found = milp(
        cost,
        constraints=LinearConstraint(matrix, lower, upper) if len(lower) else (),
        bounds=Bounds(columns.lower, columns.upper),
        integrality=columns.integer,
        options={"mip_rel_gap": 1e-9, "presolve": False},
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else None


def optimum(program):
    first = program.first
    value = least(first.cost, first.columns, first.rows.matrix, first.rows.lower, first.rows.upper)
    return None if value is None else (value + first.offset) * (-1 if program.goal.maximize else 1)


def held(columns, values):
    """The columns, with those that `values` names fixed at their values."""
    known = np.array([values.get(name, np.nan) for name in names(columns)])
    lower = np.where(np.isnan(known), columns.lower, known)
    upper = np.where(np.isnan(known), columns.upper, known)
    return replace(columns, lower=lower, upper=upper)
