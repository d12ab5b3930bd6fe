"""Bounds for the columns of the convex terms in an uncertainty set, which must be bounded."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mgdsl.compile.columns import interval
from mgdsl.compile.linearize.convex import ConvexTable, extent
from mgdsl.compile.refusals import unbounded_under_expectation
from mgdsl.milp.program import UncertaintySet
from mgdsl.milp.propagation import implied_magnitudes
from mgdsl.milp.structure import used_columns


def bound_atoms(chosen: UncertaintySet, columns: list[int], convex: ConvexTable) -> UncertaintySet:
    """The set with each atom's column held to the range of its true value, which loses no scenario.

    `columns` are the evaluator's numbers for the set's columns. An atom under `expected` that has
    only integer values becomes integer, so that a discrete set stays discrete.
    """
    atoms = sorted(column for column in columns if column in convex.made)
    if not atoms:
        return chosen
    own, position = chosen.columns, {column: at for at, column in enumerate(columns)}
    lower, upper, integer = own.lower.copy(), own.upper.copy(), own.integer.copy()
    implied, is_free = (own.lower, own.upper), ~np.isfinite(own.reach)
    if any(is_free[position[column]] for column in convex.variables_in(atoms)):
        implied = implied_magnitudes(chosen.rows, own, is_free)
    least, most = ({0: 1.0} | dict(zip(columns, side.tolist(), strict=True)) for side in implied)
    averaged = used_columns(chosen.ambiguity.means) if chosen.ambiguity else integer & False
    for column in atoms:
        atom, j = convex.made[column], position[column]
        ranges = (interval(terms, least, most) for terms in atom.arguments)
        lower[j], upper[j] = least[column], most[column] = extent(atom.function, ranges)
        if not averaged[j]:
            continue
        if not np.isfinite(upper[j] - lower[j]):
            loose = max(convex.variables_in([column]), key=lambda c: most[c] - least[c])
            raise unbounded_under_expectation(own.name(position[loose]), atom.span)
        integer[j] = _is_whole(column, convex, lambda c: own.integer[position[c]])
    return replace(chosen, columns=replace(own, lower=lower, upper=upper, integer=integer))


def _is_whole(column: int, convex: ConvexTable, is_integer: Callable[[int], bool]) -> bool:
    """Whether an atom, like each one inside it, is linear by pieces and has only integer values."""
    atoms = [convex.made[each] for each in convex.needed_by([column])]
    terms = (term for atom in atoms for argument in atom.arguments for term in argument)
    return not any(atom.cones for atom in atoms) and all(
        value % 1 == 0 and (not c or c in convex.made or is_integer(c)) for c, value in terms
    )
