"""A robust block as one ordinary matrix, for the reformulations that treat every term alike.

The columns are, in order, the first-stage variables, the uncertain variables, the recourse
variables, and one column for each bilinear term (an uncertain times a first-stage variable).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from mgdsl.milp.builder import row_of_entries, sparse
from mgdsl.milp.problem import Columns, Flags, Indices, Rows
from mgdsl.milp.program import Block, Products


@dataclass(frozen=True)
class JointBlock:
    """A block's rows over all its kinds of column. `joint_block` makes it from a block."""

    block: Block
    columns: Columns
    rows: Rows
    starts: Indices  # the positions of the first uncertain, recourse and bilinear column
    pairs: Indices  # the uncertain and the first-stage factor of each bilinear column

    @property
    def is_recourse(self) -> Flags:
        """Flags the recourse columns."""
        at = np.arange(len(self.columns))
        return (at >= self.starts[1]) & (at < self.starts[2])

    def with_rows(self, columns: Columns, rows: Rows) -> Block:
        """Converts back to a block, which takes these rows and these columns' recourse bounds."""
        first, uncertain, recourse, products = (
            csr_array(rows.matrix[:, start:stop])
            for start, stop in zip([0, *self.starts], [*self.starts, len(columns)], strict=True)
        )
        factors = self.pairs[products.indices].T
        terms = Products(row_of_entries(products), factors[0], factors[1], products.data)
        own = self.is_recourse
        return replace(
            self.block,
            recourse=replace(
                self.block.recourse, lower=columns.lower[own], upper=columns.upper[own]
            ),
            rows=replace(
                self.block.rows,
                lower=rows.lower,
                upper=rows.upper,
                first=first,
                uncertain=uncertain,
                recourse=recourse,
                products=terms,
            ),
        )


def joint_block(block: Block, first: Columns) -> JointBlock:
    """Joins the block's rows, without its objective. `first` holds the first-stage columns.

    The bounds of a bilinear column follow from those of its two factors by interval arithmetic.
    """
    rows, u, terms = block.rows, block.uncertainty.columns, block.rows.products
    codes, column = np.unique(terms.uncertain * len(first) + terms.first, return_inverse=True)
    pairs = np.column_stack(np.divmod(codes, len(first)))
    of_u, of_x = pairs.T
    with np.errstate(invalid="ignore"):  # 0 times infinity is 0 here
        corners = np.array(
            [a[of_u] * b[of_x] for a in (u.lower, u.upper) for b in (first.lower, first.upper)]
        )
    corners[np.isnan(corners)] = 0.0
    products = Columns(
        corners.min(axis=0), corners.max(axis=0), (), u.integer[of_u] & first.integer[of_x]
    )
    parts = first, u, block.recourse, products
    lower, upper, integer = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("lower", "upper", "integer")
    )
    multiplied = sparse((len(rows), len(pairs)), (terms.row, column.ravel(), terms.value))
    matrix = hstack([rows.first, rows.uncertain, rows.recourse, multiplied], format="csr")
    return JointBlock(
        block,
        Columns(lower, upper, (*first.families, *u.families, *block.recourse.families), integer),
        Rows(rows.lower, rows.upper, rows.families, matrix),
        np.cumsum([len(part) for part in parts[:-1]]),
        pairs,
    )
