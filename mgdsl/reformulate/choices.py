"""Uncertainty sets that choose among listed cases, with a binary for each.

Such a *choice* is a row that lets just one of its binaries be 1, or at most one. It is how a model
lists its scenarios, or the samples of a Wasserstein ball. A continuous variable may be *defined* by
the integers, through an equation in which it is the only one that is continuous.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from mgdsl.milp.builder import diagonal, restricted, row_of_entries, scaled_matrix, sparse
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.program import Block, Products, RobustRows, UncertaintySet
from mgdsl.milp.stages import at_scenario
from mgdsl.milp.structure import components, grouped, row_lengths, row_maxima

SLACK = 1e-9  # by which a listed case may miss a row, for the rounding in its data
LONG_CHOICE = 12  # a smaller part is searched as quickly as its choice is found
PROBES = 8  # values that are enough to rule out nearly all cases but the one that is sought
MAX_CELLS = 30_000_000  # in the table of rows and cases that is checked, which then takes 240 MB


@dataclass(frozen=True)
class Choice:
    """The binaries of a choice, and whether all of them may be 0."""

    columns: Indices
    may_be_none: bool

    def __len__(self) -> int:
        return len(self.columns) + self.may_be_none


def find_choice(chosen: UncertaintySet, wanted: Flags) -> Choice | None:
    """The choice that has the most `wanted` binaries, if there is one with any."""
    rows, columns, matrix = chosen.rows, chosen.columns, chosen.rows.matrix
    is_binary = columns.integer & (columns.lower == 0) & (columns.upper <= 1)
    size, sums = row_maxima(matrix, np.abs(matrix.data)), matrix.sum(axis=1)
    is_even = (np.abs(sums) == size * row_lengths(matrix)) & (abs(matrix) @ ~is_binary == 0)
    least, most = np.where(sums > 0, [rows.lower, rows.upper], [-rows.upper, -rows.lower])
    counts = (abs(matrix).sign() @ wanted) * (is_even & (most == size) & (row_lengths(matrix) > 1))
    if not counts.any():
        return None
    row = int(np.argmax(counts))
    at = np.sort(matrix[[row]].indices).astype(np.intp)
    return Choice(at[columns.upper[at] == 1], bool(least[row] <= 0))


def cases(chosen: UncertaintySet, choice: Choice) -> Iterator[UncertaintySet]:
    """The set with each binary of the choice at 1 in turn. Some of these may be empty."""
    for column in choice.columns.tolist():
        lower, upper = chosen.columns.lower.copy(), chosen.columns.upper.copy()
        upper[choice.columns] = 0.0
        lower[column] = upper[column] = 1.0
        yield replace(chosen, columns=replace(chosen.columns, lower=lower, upper=upper))


def _definitions(chosen: UncertaintySet) -> tuple[csr_array, Floats]:
    """The map `matrix @ u + offset`, which gives each defined variable from the integers.

    It also gives each fixed variable its value, and leaves all others as they are.
    """
    rows, columns, width = chosen.rows, chosen.columns, len(chosen.columns)
    fixed = columns.lower == columns.upper
    offset, row = np.where(fixed, columns.lower, 0.0), row_of_entries(rows.matrix)
    is_open = (~columns.integer & ~fixed)[rows.matrix.indices]
    defines = (rows.lower == rows.upper) & (np.bincount(row, is_open, len(rows)) == 1)
    entry = np.flatnonzero(is_open & defines[row])
    defined, first = np.unique(rows.matrix.indices[entry], return_index=True)
    at, pivots = row[entry[first]], rows.matrix.data[entry[first]]
    offset[defined] = (rows.lower[at] - rows.matrix[at] @ offset) / pivots
    stays = ~fixed
    stays[defined] = False
    terms = scaled_matrix(rows.matrix[at], -1 / pivots, 1.0 * stays)
    entries = defined[row_of_entries(terms)], terms.indices, terms.data
    return sparse((width, width), diagonal(np.arange(width), 1.0 * stays), entries), offset


def listed_cases(chosen: UncertaintySet) -> csr_array | None:
    """Every scenario, one in each row, if one choice decides all the variables of the set."""
    if (choice := find_choice(chosen, chosen.columns.integer)) is None:
        return None
    matrix, offset = _definitions(chosen)
    rows, columns, count = chosen.rows, chosen.columns, len(choice)
    if not np.isin(matrix.indices, choice.columns).all() or count * len(rows) > MAX_CELLS:
        return None
    picks = sparse((count, len(columns)), diagonal(choice.columns))
    scenarios = csr_array(
        picks @ matrix.T + csr_array(offset[None])[np.zeros(count, dtype=np.intp)]
    )
    others = np.setdiff1d(np.arange(len(columns)), choice.columns)
    bounds = columns.lower[others], columns.upper[others]
    allowed = np.ones(count, dtype=bool)
    for values, lower, upper in (
        (scenarios @ rows.matrix.T, rows.lower, rows.upper),
        (scenarios @ eye_array(len(columns), format="csc")[:, others], *bounds),
    ):
        dense = values.toarray()
        margin = SLACK * np.maximum(np.abs(dense), 1.0)
        allowed &= ((dense >= lower - margin) & (dense <= upper + margin)).all(axis=1)
    return scenarios[np.flatnonzero(allowed)]


@dataclass(frozen=True)
class SetPart:
    """Columns of a set that no row ties to the others."""

    columns: Indices
    cases: csr_array | None  # its points, if one long choice decides them and so spares a search

    def case_at(self, values: Floats, given: Flags) -> Floats | None:
        """The first case that has these values in the `given` columns, if there is one."""
        if self.cases is None:
            return None
        margin = SLACK * np.maximum(np.abs(values), 1.0)
        known = np.flatnonzero(given & (values != 0))[:PROBES]
        near = (np.abs(self.cases[:, known].toarray() - values[known]) <= margin[known]).all(axis=1)
        for number in np.flatnonzero(near):
            case = self.cases[[number]].toarray()[0]
            if (np.abs(case - values) <= margin)[given].all():
                return np.asarray(case)
        return None


def independent_parts(chosen: UncertaintySet) -> list[SetPart]:
    """The parts of a set. One with cones is not taken apart, and has none."""
    if len(chosen.columns.cones):
        return []
    problem, parts = Problem(chosen.columns, chosen.rows, np.zeros(len(chosen.columns))), []
    for at in grouped(components(chosen.rows.matrix)[1]).values():
        cases = None
        if len(at) > LONG_CHOICE:
            own = restricted(problem, at, problem.cost)
            cases = listed_cases(replace(chosen, columns=own.columns, rows=own.rows))
        parts.append(SetPart(at, cases))
    return parts


def with_definitions(block: Block) -> Block:
    """The block with the integers in place of each variable that they define.

    Integer recourse is exact only against a discrete set, and this shows that a set is one.
    """
    chosen, objective = block.uncertainty, block.objective
    matrix, offset = _definitions(chosen)
    if ambiguity := chosen.ambiguity:
        used, means = ambiguity.means @ offset, csr_array(ambiguity.means @ matrix)
        lower, upper = ambiguity.lower - used, ambiguity.upper - used
        chosen = replace(
            chosen, ambiguity=replace(ambiguity, lower=lower, upper=upper, means=means)
        )
    if objective:
        constant = objective.constant + float((objective.terms.uncertain @ offset)[0])
        terms = _substituted(objective.terms, matrix, offset)
        objective = replace(objective, terms=terms, constant=constant)
    rows = _substituted(block.rows, matrix, offset)
    return replace(block, uncertainty=chosen, rows=rows, objective=objective)


def _substituted(rows: RobustRows, matrix: csr_array, offset: Floats) -> RobustRows:
    fixed, terms = at_scenario(rows, offset), rows.products
    factors = matrix[terms.uncertain]
    term = row_of_entries(factors)
    products = Products(
        terms.row[term],
        factors.indices.astype(np.intp),
        terms.first[term],
        terms.value[term] * factors.data,
    )
    uncertain = csr_array(rows.uncertain @ matrix)
    uncertain.eliminate_zeros()
    return RobustRows(
        fixed.lower, fixed.upper, rows.families, fixed.matrix, uncertain, rows.recourse, products
    )
