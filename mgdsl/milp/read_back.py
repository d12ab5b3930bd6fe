"""Reading a linopy model that `lowering` made, with whatever has been added to it since."""

import re
from dataclasses import replace
from itertools import product

import linopy
import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span, error
from mgdsl.labels import Key, entry_name, label
from mgdsl.milp.builder import joined, sparse
from mgdsl.milp.lowering import CONSTANT, NOTHING, Lowered
from mgdsl.milp.problem import Columns, Family, Floats, Indices, Problem, Rows


def read_back(lowered: Lowered, span: Span | None = None) -> Problem:
    """The problem that the linopy model holds, as a minimization.

    The lowered rows and columns keep their positions and names, and the added ones follow. A
    lowered row that has been removed comes back empty and unbounded. `span` is the place to which
    additions, and errors in them, are attributed.
    """
    model = lowered.model
    _require_a_plain_milp(lowered, span)
    held = model.matrices
    added = [
        _added_variable(name, model, span)
        for name in model.variables
        if name not in lowered.variable_names
    ]
    labels = joined([lowered.column_labels, *(own for _, own in added)], np.intp)
    at = _positions(held.vlabels, labels)
    if (at < 0).any():
        name = lowered.problem.columns.name(int(np.argmin(at)))
        raise error(f"the variable {name} has been removed from the linopy model", span)
    families = (*lowered.problem.columns.families, *(family for family, _ in added))
    cones = lowered.problem.columns.cones  # which linopy cannot hold
    columns = Columns(held.lb[at], held.ub[at], families, held.vtypes[at] != "C", cones)

    matrix = csr_array((0, len(held.vlabels))) if held.A is None else held.A
    rows = _rows(lowered, held, matrix, span)
    cost = -held.c if model.sense == "max" else held.c
    one = np.zeros(len(cost))  # the constant's column is 1, and every other helper column is 0
    if CONSTANT in model.variables:
        one[_positions(held.vlabels, model.variables[CONSTANT].labels.values.ravel())] = 1.0
    constants, terms = rows.matrix @ one, csr_array(rows.matrix[:, at])
    terms.sum_duplicates()
    terms.eliminate_zeros()
    rows = Rows(rows.lower - constants, rows.upper - constants, rows.families, terms)
    problem = Problem(columns, rows, cost[at] + 0.0, float(cost[one > 0].sum()) + 0.0)
    _require_numbers(problem, span)
    return problem


def _rows(
    lowered: Lowered, held: linopy.matrices.MatrixAccessor, matrix: csr_array, span: Span | None
) -> Rows:
    """The lowered rows and then the added ones, still over linopy's own columns."""
    stated = lowered.problem.rows
    at = _positions(held.clabels, lowered.row_labels)
    source, at = lowered.row_source[at >= 0], at[at >= 0]
    lower, upper = np.full(len(stated), -np.inf), np.full(len(stated), np.inf)
    from_below, from_above = held.sense[at] != "<", held.sense[at] != ">"
    lower[source[from_below]] = held.b[at[from_below]]
    upper[source[from_above]] = held.b[at[from_above]]
    own = np.full(len(stated), -1)
    own[source] = at  # both halves of a ranged row have the same terms

    families, lowers, uppers, places = list(stated.families), [lower], [upper], [own]
    for name, constraint in lowered.model.constraints.items():
        if name not in lowered.constraint_names:
            cells = constraint.labels
            rhs, sign = (_by_cell(each, cells) for each in (constraint.rhs, constraint.sign))
            lower, upper = np.where(sign == "<=", -np.inf, rhs), np.where(sign == ">=", np.inf, rhs)
            kept = (cells.values.ravel() != -1) & ~((lower == -np.inf) & (upper == np.inf))
            families.append(_family(name, cells, kept, span))
            lowers.append(lower[kept])
            uppers.append(upper[kept])
            places.append(_positions(held.clabels, cells.values.ravel()[kept]))
            # linopy drops a row that has no variable, even `0 >= 1`, which may not be intended.
            for i in np.flatnonzero((places[-1] < 0) & ((lowers[-1] > 0) | (uppers[-1] < 0))):
                entry = entry_name(name, families[-1].keys[int(i)])
                hint = "if that is intended, leave the entry out with `mask=`"
                raise error(f"the constraint {entry} has no variable, and cannot hold", span, hint)
    at = joined(places, np.intp)
    filled = np.flatnonzero(at >= 0)
    pick = sparse((len(at), matrix.shape[0]), (filled, at[filled], np.ones(len(filled))))
    return Rows(joined(lowers), joined(uppers), tuple(families), pick @ matrix)


def _added_variable(name: str, model: linopy.Model, span: Span | None) -> tuple[Family, Indices]:
    """The family of a variable that was added, and linopy's labels of its entries."""
    if not re.fullmatch(r"[^\W\d]\w*", name):
        hint = "results and plan files refer to it by name, so use letters, digits and `_`"
        raise error(f"`{name}` cannot be the name of a variable", span, hint)
    cells = model.variables[name].labels
    kept = cells.values.ravel() != -1
    family = replace(_family(name, cells, kept, span), binary=name in model.binaries)
    return family, cells.values.ravel()[kept]


def _family(name: str, cells: xr.DataArray, kept: np.ndarray, span: Span | None) -> Family:
    """Names the kept cells of a linopy array. An axis of tuples gives one index for each place."""
    dims: list[str] = []
    axes: list[list[Key]] = []
    for dim in cells.dims:
        index = cells.get_index(dim)
        members = [each if isinstance(each, tuple) else (each,) for each in index]
        axes.append([tuple(label(str(part)) for part in each) for each in members])
        width = len(members[0]) if members else 1
        if len(set(axes[-1])) < len(members) or any(len(each) != width for each in members):
            raise error(f"the labels of `{name}` along `{dim}` repeat, or differ in length", span)
        named = width == index.nlevels and None not in index.names
        numbered = [str(dim)] if width == 1 else [f"{dim}_{k}" for k in range(1, width + 1)]
        dims += map(str, index.names) if named else numbered
    keys = [sum(parts, ()) for parts, keep in zip(product(*axes), kept, strict=True) if keep]
    return Family(name, keys, tuple(dims), span)


def _by_cell(values: xr.DataArray, cells: xr.DataArray) -> Floats:
    return values.broadcast_like(cells).transpose(*cells.dims).values.ravel()


def _positions(held: Indices, labels: Indices) -> Indices:
    """Where each label stands among those that linopy holds, or -1."""
    table = np.full(max(held.max(initial=-1), labels.max(initial=-1)) + 1, -1, dtype=np.intp)
    table[held] = np.arange(len(held))
    return table[labels]


def _require_a_plain_milp(lowered: Lowered, span: Span | None) -> None:
    """Refuses the features of linopy that are not linear rows, and would otherwise be lost."""
    model = lowered.model
    added = [
        each for name, each in model.constraints.items() if name not in lowered.constraint_names
    ]
    scalings = [
        model.objective.scaling,
        *(each.scaling for each in added),
        *(each.scaling for _, each in model.continuous.items()),  # linopy scales no integer
    ]
    unsupported = {
        "a quadratic objective": model.is_quadratic,
        "an SOS constraint": len(model.variables.sos),
        "a semi-continuous variable": len(model.semi_continuous),
        "an indicator constraint": len(model.indicator_constraints),
        "a scaling factor": any((np.asarray(each) != 1).any() for each in scalings),
    }
    for feature, present in unsupported.items():
        if present:
            hint = "state it with linear constraints, and with binary variables where needed"
            hint = "leave it out, since mgdsl scales the model" if "scaling" in feature else hint
            raise error(f"the linopy model has {feature}, which mgdsl cannot solve", span, hint)
    if NOTHING in lowered.variable_names and NOTHING not in model.variables:
        raise error(f"the variable {NOTHING} has been removed from the linopy model", span)


def _require_numbers(problem: Problem, span: Span | None) -> None:
    """Refuses NaN anywhere, and infinity where it does not mean "no limit"."""
    rows = problem.rows
    bad_terms = ~np.isfinite(abs(rows.matrix).sum(axis=1))
    for named, bad in ((problem.columns, ~np.isfinite(problem.cost)), (rows, bad_terms)):
        for at in np.flatnonzero(bad | ~(named.lower < np.inf) | ~(named.upper > -np.inf)).tolist():
            message = f"a bound or a coefficient of {named.name(at)} is not a finite number"
            raise error(message, span or named.locate(at)[0].span)
