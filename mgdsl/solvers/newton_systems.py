"""The sparse linear systems of the interior-point method.

A small number on the diagonal makes such a system quasi-definite, so that it can be factored in
any order (Vanderbei, 1995). Iterative refinement then removes the error that the number causes.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from mgdsl.milp.builder import placed
from mgdsl.milp.problem import Floats, Indices

# The threshold for a pivot, and the number on the diagonal. Pivoting is more accurate, but one
# dense row can then fill the factors, so a large system does without it.
PIVOTING, IN_ORDER = (1e-3, 1e-13), (0.0, 1e-9)
MAX_PIVOTED = 1000
REFINEMENTS = 2


class NewtonSystems:
    """Solves the systems `[[0, M'], [M, -E]]`, where E is 0 for an equation and 1 elsewhere."""

    def __init__(self, width: int, equations: int) -> None:
        self._width, self._equations = width, equations
        self._place: Indices = np.zeros(0, dtype=np.intp)  # in the order of elimination
        self._entries = -1  # of the matrix that this order was found for

    def factored(self, matrix: csr_array) -> Callable[[Floats], Floats]:
        """Returns what solves the system of this matrix M for a right-hand side."""
        width, size = self._width, sum(matrix.shape)
        every, (row, column, value) = np.arange(size), placed(matrix, np.arange(width))
        ahead = every < width + self._equations
        pivot, small = PIVOTING if size <= MAX_PIVOTED else IN_ORDER
        shift = small * np.where(every < width, 1.0, -1.0) * ahead
        is_new = matrix.nnz > self._entries  # the first steps have zeros that later ones fill
        place = every if is_new else self._place
        row, column = place[row + width], place[column]
        at = np.concatenate([row, column, place]), np.concatenate([column, row, place])
        system = csc_array((np.concatenate([value, value, shift - ~ahead]), at), (size, size))
        factors = splu(
            system,
            permc_spec="MMD_AT_PLUS_A" if is_new else "NATURAL",
            diag_pivot_thresh=pivot,
            options={"SymmetricMode": True},
        )
        if is_new:
            self._place, self._entries = factors.perm_c.copy(), matrix.nnz
        order = np.argsort(place)

        def solve(rhs: Floats) -> Floats:
            found = factors.solve(rhs := rhs[order])
            for _ in range(REFINEMENTS):
                found += factors.solve(rhs - system @ found + shift[order] * found)
            return found[place]

        return solve
