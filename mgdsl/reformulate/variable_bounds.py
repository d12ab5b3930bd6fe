"""Variable bounds `y <= U z` that a block's rows imply, found by probing each binary z at 0.

A battery that is not built can take no power, so it can hold no energy either. The model need not
say so, since it follows through a chain of rows. But the LP relaxation does not know it: there a
tenth of a battery has the capacity of a whole one, and Benders cuts overrate batteries. So where
`z = 0` forces y to 0, and y is at most U anyway, the row `y <= U z` is added, and likewise from
below. These rows hold in every solution with z binary.

The probing follows signs only. In a row `sum(a y) + (terms in z) <= 0`, a term is at most 0 once
all the others are known to be at least 0.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import diagonal, row_of_entries, sparse
from mgdsl.milp.problem import Columns, Indices
from mgdsl.milp.program import Block
from mgdsl.milp.stages import with_more_rows
from mgdsl.milp.structure import entries_of, row_lengths

# What is known of "this end of a column's range is 0 or beyond it". Otherwise it is the binary that
# makes it so.
ALWAYS, UNKNOWN = -1, -2


def with_variable_bounds(block: Block, first: Columns) -> Block:
    """Returns the block with the implied rows after its own. `first` holds the first stage."""
    own = block.recourse
    matrix, of_row = _probed_rows(block, first)
    # Column j has the upper end 2 j and the lower end 2 j + 1. Both are measured outwards.
    reach = np.column_stack([own.upper, -own.lower]).ravel()
    cause = np.where(reach <= 0, ALWAYS, UNKNOWN)
    single = row_lengths(matrix) == 1
    _probe(matrix[single], of_row[single], cause)
    stated = cause != UNKNOWN
    _probe(matrix, of_row, cause)
    # A bound on just one side would hold a free column at 0, and make its row's dual degenerate.
    other = cause[np.arange(len(cause)) ^ 1]
    is_forced = (cause >= 0) & ((other == cause) | (other == ALWAYS))
    ends = np.flatnonzero(is_forced & ~stated & np.isfinite(reach))
    if len(ends) == 0:
        return block
    on_y = sparse((len(ends), len(own)), diagonal(ends // 2, 1.0 - 2 * (ends % 2)))
    on_z = sparse((len(ends), len(first)), diagonal(cause[ends], -reach[ends]))
    return replace(block, rows=with_more_rows(block.rows, "variable_bound", on_y, on_z))


def _probed_rows(block: Block, first: Columns) -> tuple[csr_array, Indices]:
    """The rows that read `matrix @ y <= 0` once one binary is 0, each with that or ALWAYS."""
    rows, terms = block.rows, block.rows.products
    owner = np.concatenate([row_of_entries(rows.first), terms.row])
    least, most = _ranges(owner, np.concatenate([rows.first.indices, terms.first]), len(rows))
    is_binary = np.append(first.integer & (first.lower >= 0) & (first.upper <= 1), True)
    usable = (least >= most) & is_binary[most] & (row_lengths(rows.uncertain) == 0)
    above, below = usable & (rows.upper <= 0), usable & (rows.lower >= 0)
    matrix = vstack([rows.recourse[above], -rows.recourse[below]], format="csr")
    return matrix, np.concatenate([most[above], most[below]])


def _ranges(owner: Indices, binaries: Indices, count: int) -> tuple[Indices, Indices]:
    """The least and the greatest binary of each owner. With none, the greatest is ALWAYS."""
    least, most = np.full(count, np.iinfo(np.intp).max), np.full(count, ALWAYS)
    np.minimum.at(least, owner[binaries >= 0], binaries[binaries >= 0])
    np.maximum.at(most, owner, binaries)
    return least, most


def _probe(matrix: csr_array, of_row: Indices, cause: Indices) -> None:
    """Fills in the causes that follow from these rows, each of which may rest on one binary."""
    # A term is at most 0 if this end of its column is, and at least 0 if the other end is.
    end, rows_of = 2 * matrix.indices + (matrix.data < 0), matrix.T.tocsr()
    active = np.arange(matrix.shape[0])
    while len(active):
        owner, entry = entries_of(matrix, active)
        given = cause[end[entry] ^ 1]
        unknown = np.bincount(owner, given == UNKNOWN, len(active))
        places = np.concatenate([owner, np.arange(len(active))])
        least, most = _ranges(places, np.concatenate([given, of_row[active]]), len(active))
        follows = (unknown[owner] == (given == UNKNOWN)) & (least == most)[owner]
        follows &= cause[end[entry]] == UNKNOWN
        cause[end[entry[follows]]] = most[owner[follows]]
        changed = matrix.indices[entry[follows]]
        active = np.unique(rows_of.indices[entries_of(rows_of, changed)[1]])
