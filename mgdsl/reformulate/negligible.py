"""Dropping the terms of a scaled program that provably cannot matter.

Tiny coefficients make a solver less accurate. The *effect* of a term `a y` is |a| times the largest
magnitude that the bounds of y allow. Terms are dropped only if their effects in one row sum to at
most `NEGLIGIBLE`, which is no more than the solvers' own feasibility tolerance. A column with no
bound therefore keeps every term, however small.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import only_entries, row_of_entries
from mgdsl.milp.joint import joint_block
from mgdsl.milp.problem import Columns, Rows
from mgdsl.milp.program import Program

NEGLIGIBLE = 1e-8  # in one row; a hundredth of the tolerance of a proof


def without_negligible_terms(scaled: Program) -> Program:
    """Returns the program without its negligible terms. Rows and columns keep their positions."""
    first, blocks = scaled.first, []
    for block in scaled.blocks:
        joint = joint_block(block, first.columns)
        rows = _pruned(joint.rows, joint.columns)
        blocks.append(block if rows is joint.rows else joint.with_rows(joint.columns, rows))
    first = replace(first, rows=_pruned(first.rows, first.columns))
    return replace(scaled, first=first, blocks=tuple(blocks))


def _pruned(rows: Rows, columns: Columns) -> Rows:
    """Returns the rows without their negligible terms, or the same object if they have none."""
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    # A column that is held at 0 keeps its ordinary entries, so that `verify` can move it.
    reach = np.maximum(columns.reach, 1.0)
    effect = np.abs(matrix.data) * reach[matrix.indices]
    small = effect <= NEGLIGIBLE
    # The candidates in one row share the allowance equally.
    small &= effect <= NEGLIGIBLE / np.maximum(np.bincount(row, small, len(rows)), 1)[row]
    return replace(rows, matrix=only_entries(matrix, ~small)) if small.any() else rows
