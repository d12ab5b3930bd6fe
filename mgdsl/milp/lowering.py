"""Lowering a sparse problem to a linopy model that carries the user's names.

Each family of columns becomes a linopy variable, and each family of rows a linopy constraint, with
the family's index as its xarray coordinates. `read_back` goes the other way. linopy has no
cones, so the caller must keep those, as `read_back` does, or refuse the problem.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import HELPER_DIMS
from linopy.constraints import CSRConstraint
from linopy.csr import Grid

from mgdsl.garbage import collection_paused
from mgdsl.milp.builder import placed, sparse
from mgdsl.milp.problem import Columns, Family, Flags, Indices, Named, Problem, Rows
from mgdsl.milp.structure import row_lengths

CONSTANT = "objective.constant"  # linopy has no constant in an objective, so a column holds it
NOTHING = "empty.row"  # and it drops a row with no terms, even `0 >= 1`, so such a row gets this 0
# linopy uses these names for its own arrays and axes, so a set that has one gets a trailing `_`.
RESERVED = {"lower", "upper", "labels", "coeffs", "vars", "sign", "rhs", "scaling", "const"}
RESERVED |= {"solution", "dual", "binary_var", "binary_val", *HELPER_DIMS}


@dataclass(frozen=True)
class Lowered:
    """A linopy model, with what is needed to find the problem's rows and columns in it again."""

    model: linopy.Model
    problem: Problem
    column_labels: Indices  # linopy's label for each column of the problem
    row_labels: Indices  # linopy's label for each of its rows
    row_source: Indices  # and the problem's row that each of them states
    variable_names: frozenset[str]  # those that the lowering made, unlike any added later
    constraint_names: frozenset[str]


@collection_paused()
def lower(problem: Problem, maximize: bool = False) -> Lowered:
    """The problem in linopy. With `maximize`, it maximizes the negative of the cost."""
    model = linopy.Model()
    labels = _add_variables(model, problem.columns)
    cost, costed = problem.cost[problem.cost != 0], labels[problem.cost != 0]
    if problem.offset or len(costed) == 0:
        one = model.add_variables(1, 1, name=CONSTANT)
        cost, costed = np.append(cost, problem.offset), np.append(costed, one.labels.item())
    terms = xr.Dataset(
        {"coeffs": ("_term", -cost if maximize else cost), "vars": ("_term", costed)}
    )
    model.add_objective(linopy.LinearExpression(terms, model), sense="max" if maximize else "min")
    source = _add_constraints(model, problem.rows, labels)
    row_labels = model.constraints.label_index.clabels.copy()
    names = frozenset(model.variables), frozenset(model.constraints)
    return Lowered(model, problem, labels, row_labels, source, *names)


def coordinates(family: Family) -> tuple[list[pd.Index], Indices]:
    """The xarray axes of a family, and the position of the key that fills each cell.

    A full product gets an axis for each index. Anything sparser gets one axis of tuples, so that
    memory follows the entries.
    """
    keys = list(family.keys)
    if keys == [()]:
        return [], np.zeros(1, dtype=np.intp)
    levels = [list(dict.fromkeys(labels)) for labels in zip(*keys, strict=True)]
    if len(levels) != len(family.dims) or prod(map(len, levels)) != len(keys):
        flat = pd.Index(keys, name=f"{family.name}_index", tupleize_cols=False)
        return [flat], np.arange(len(keys))
    axes = [
        pd.Index(level, name=_axis_name(dim))
        for level, dim in zip(levels, family.dims, strict=True)
    ]
    if keys == list(product(*levels)):  # the usual case, in which the keys are in order already
        return axes, np.arange(len(keys))
    positions = [
        axis.get_indexer(pd.Index(labels, dtype=axis.dtype))
        for axis, labels in zip(axes, zip(*keys, strict=True), strict=True)
    ]
    return axes, np.argsort(np.ravel_multi_index(positions, [len(axis) for axis in axes]))


def _axis_name(dim: str) -> str:
    return f"{dim}_" if dim in RESERVED else dim


def _pieces(named: Named, kinds: dict[str, Flags]) -> Iterator[tuple[Family, Indices, str, str]]:
    """Each family, split by kind where it holds several, under a title not yet taken."""
    taken: set[str] = set()
    for family, at in _whole_families(named):
        present = [kind for kind, flags in kinds.items() if flags[at].any()]
        for kind in present:
            inside = np.flatnonzero(kinds[kind][at])
            title = family.title if len(present) == 1 else f"{family.title}.{kind}"
            while title in taken:
                title += "'"
            taken.add(title)
            is_all = len(inside) == len(family.keys)
            keys = family.keys if is_all else [family.keys[i] for i in inside.tolist()]
            yield replace(family, keys=keys), at[inside], title, kind


def _whole_families(named: Named) -> Iterator[tuple[Family, Indices]]:
    """Each family with its positions. Those of the entries of an indexed block are joined."""
    groups: dict[tuple[str, tuple[str, ...]], list[tuple[Family, Indices]]] = {}
    for family, where in named.slices():
        at = np.arange(where.start, where.stop)
        groups.setdefault((family.title, family.dims), []).append((family, at))
    for group in groups.values():
        keys = [key for family, _ in group for key in family.keys] if len(group) > 1 else []
        if keys and len(set(keys)) == len(keys):
            yield replace(group[0][0], keys=keys), np.concatenate([at for _, at in group])
        else:
            yield from group


def _add_variables(model: linopy.Model, columns: Columns) -> Indices:
    labels = np.zeros(len(columns), dtype=np.intp)
    kinds = {"continuous": ~columns.integer, "integer": columns.integer}
    for family, at, title, kind in _pieces(columns, kinds):
        axes, order = coordinates(family)
        at, shape = at[order], [len(axis) for axis in axes]
        lower = xr.DataArray(columns.lower[at].reshape(shape), axes)
        upper = lower.copy(deep=False, data=columns.upper[at].reshape(shape))  # shares the axes
        added = model.add_variables(lower, upper, name=title, integer=kind == "integer")
        labels[at] = added.labels.values.ravel()
    return labels


def _add_constraints(model: linopy.Model, rows: Rows, labels: Indices) -> Indices:
    entries, empty = [placed(rows.matrix, labels)], np.flatnonzero(row_lengths(rows.matrix) == 0)
    if len(empty):
        zero = model.add_variables(0, 0, name=NOTHING).labels.item()
        entries.append((empty, np.full(len(empty), zero), np.ones(len(empty))))
    width = sum(variable.size for _, variable in model.variables.items())
    matrix = sparse((len(rows), width), *entries)
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
    second = has_lower & has_upper & (rows.lower != rows.upper)  # linopy has no ranged rows
    sources = [np.zeros(0, dtype=np.intp)]
    for family, at, title, kind in _pieces(rows, {"row": has_lower | has_upper, "upper": second}):
        axes, order = coordinates(family)
        at = at[order]
        from_lower = has_lower[at] & (kind == "row")
        signs = np.where(rows.lower[at] == rows.upper[at], "=", np.where(from_lower, ">=", "<="))
        rhs = np.where(from_lower, rows.lower[at], rows.upper[at])
        grid = Grid.from_coords(axes)
        added = CSRConstraint(matrix[at], np.arange(len(at)), rhs, signs, grid, model)
        model.add_constraints(added, name=title, freeze=True)
        sources.append(at)
    return np.concatenate(sources)
