"""Writing `abs`, `max` and `min` as one row for each case, so that they need no column.

    r + max(a, b) <= 0    is    r + a <= 0  and  r + b <= 0

In a robust block the column of such a term is recourse. A block that has no other recourse stays
static this way, and so keeps its robust counterpart, also against an ellipsoid.
"""

from dataclasses import replace

import numpy as np

from mgdsl.compile.columns import RowGroup, Terms
from mgdsl.compile.linearize.convex import ConvexTable

MAX_CASES = 16  # of one row, since each term multiplies their number


def as_cases(groups: list[RowGroup], convex: ConvexTable) -> list[RowGroup] | None:
    """The rows without the atoms that depend on the scenario, or None if that takes too many."""
    found = []
    for group in groups:
        if all(convex.made[c].is_first for c in convex.needed_by(group.column.tolist())):
            found.append(group)
            continue
        cases = [_cases(terms, convex) for terms in group.sums()]
        if not all(cases):
            return None
        for number in range(max(map(len, cases))):
            at = [row for row, each in enumerate(cases) if number < len(each)]
            part = ".".join(filter(None, [group.family.part, f"case{number + 1}"]))
            family = replace(group.family, keys=[group.family.keys[i] for i in at], part=part)
            rows = RowGroup.of(family, [cases[i][number] for i in at], 0.0, 0.0)
            sides = np.array([group.lower[at], group.upper[at]]) + rows.lower
            found.append(replace(rows, lower=sides[0], upper=sides[1]))
    return found


def _cases(terms: Terms, convex: ConvexTable) -> list[Terms]:
    """The sums that one sum stands for, or none if they are too many or it holds a cone."""
    done, waiting = list[Terms](), [terms]
    while waiting:
        terms = waiting.pop()
        atoms = ((i, convex.made.get(c)) for i, (c, _) in enumerate(terms))
        at, atom = next(((i, each) for i, each in atoms if each and not each.is_first), (0, None))
        if atom is None:
            done.append(terms)
            continue
        rest, weight = terms[:at] + terms[at + 1 :], terms[at][1]
        waiting += [rest + [(c, weight * v) for c, v in each] for each in atom.arguments[::-1]]
        if atom.cones or len(done) + len(waiting) > MAX_CASES:
            return []
    return done
