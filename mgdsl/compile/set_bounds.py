"""Bounds for the columns of the convex terms in an uncertainty set, which must be bounded."""

from dataclasses import replace

import numpy as np

from mgdsl.compile.columns import Terms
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
    atoms = sorted(convex.made.keys() & columns)
    if not atoms:
        return chosen
    own, position = chosen.columns, {column: at for at, column in enumerate(columns)}
    lower, upper, integer = own.lower.copy(), own.upper.copy(), own.integer.copy()
    least, most = implied_magnitudes(chosen.rows, own, ~np.isfinite(own.reach))
    averaged = used_columns(chosen.ambiguity.means) if chosen.ambiguity else integer & False

    def interval(terms: Terms) -> tuple[float, float]:
        ends = [
            sorted((v * least[position[c]], v * most[position[c]])) if c else (v, v)
            for c, v in terms
        ]
        return sum(each[0] for each in ends), sum(each[1] for each in ends)

    for column in atoms:
        atom, j = convex.made[column], position[column]
        lower[j], upper[j] = least[j], most[j] = extent(atom, map(interval, atom.arguments))
        if averaged[j] and not np.isfinite(upper[j] - lower[j]):
            inside = [position[c] for c in convex.variables_in(column)]
            loose = max(inside, key=lambda at: most[at] - least[at])
            raise unbounded_under_expectation(own.name(loose), atom)
        terms = (term for argument in atom.arguments for term in argument)
        is_whole = all(v % 1 == 0 and (not c or integer[position[c]]) for c, v in terms)
        integer[j] = averaged[j] and is_whole and not atom.cones
    return replace(chosen, columns=replace(own, lower=lower, upper=upper, integer=integer))
