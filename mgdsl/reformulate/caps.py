"""Upper bounds for the variables that a set has only in order to take their mean.

A paper writes `E[|u|] <= 1` as `v >= u`, `v >= -u` and `E[v] <= 1`, which leaves v unbounded.
The adversary gains nothing from a v above what its rows require. So v can be limited to the most
that they ever require, and no worst distribution is lost.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import only_entries, row_of_entries
from mgdsl.milp.problem import Flags, Named
from mgdsl.milp.program import UncertaintySet
from mgdsl.milp.structure import activity


def with_caps(chosen: UncertaintySet, mentioned: Flags) -> UncertaintySet:
    """The set with an upper bound on each such column that the block has not `mentioned`."""
    ambiguity, columns, rows = chosen.ambiguity, chosen.columns, chosen.rows
    if ambiguity is None:
        return chosen
    is_lifted = np.isinf(columns.upper) & ~mentioned & ~columns.integer
    is_lifted &= ~_limited(rows, rows.matrix, 1.0) & ~_limited(ambiguity, ambiguity.means, -1.0)
    is_lifted[columns.cones.at] = False
    lower, upper = columns.lower, columns.upper.copy()
    at, value, row = rows.matrix.indices, rows.matrix.data, row_of_entries(rows.matrix)
    own = is_lifted[at]
    least, most = activity(only_entries(rows.matrix, ~own), lower, upper)
    with np.errstate(invalid="ignore"):  # on the sides that a row does not have
        lacking = np.where(value > 0, (rows.lower - least)[row], (rows.upper - most)[row])
    # A column that shares a row with another such one keeps no bound.
    is_alone = np.bincount(row[own], minlength=len(rows))[row] == 1
    upper[is_lifted] = lower[is_lifted]
    np.maximum.at(upper, at[own], np.where(is_alone, lacking / value, np.inf)[own])
    upper[upper == -np.inf] = np.inf
    return replace(chosen, columns=replace(columns, upper=upper))


def _limited(rows: Named, matrix: csr_array, direction: float) -> Flags:
    """Flags the columns that some row may keep from moving in this direction."""
    row = row_of_entries(matrix)
    side = np.where(direction * matrix.data > 0, rows.upper[row], rows.lower[row])
    return np.bincount(matrix.indices, np.isfinite(side), matrix.shape[1]) > 0
