"""Presolve for a recourse system: it is made smaller before it is dualized.

The system is `row_lower <= W y + C u <= row_upper`, with continuous recourse y within bounds and
the scenario u within a box. For each u in that box, the presolved system is feasible exactly when
the original is. The uncertain columns are parameters, and are never removed or tightened. A
solver's own presolve cannot do this work, because it sees only the dual, where the products with u
hide the structure.

The reductions are the standard ones of LP presolve:

    redundant row       a row, or one bound of it, that the columns' bounds imply is dropped
    singleton row       a row with one entry becomes a bound on its column
    doubleton equation  an equation in two columns substitutes one for the other
    fixed column        it moves into the rows' bounds
    singleton column    a column in one row only widens the bounds of that row
    dual fixing         a column that no row stops from rising (or falling) goes to that bound
    implied free column it is substituted out if its two equations imply its bounds
    parallel rows       rows that are multiples of each other are merged

A row that is eliminated holds exactly, with no slack, so eliminating it cannot hide a violation.
Only the merging of parallel rows can make a violation smaller (see `MAX_MERGE_RATIO`).
"""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
from scipy.sparse import hstack

from mgdsl.milp.builder import columns_at, families_at, numbered, rows_at, sparse
from mgdsl.milp.problem import Columns, Floats, Rows
from mgdsl.milp.stages import System
from mgdsl.milp.structure import activity, divided, row_lengths

EPSILON = 1e-11  # two scaled numbers this close differ by rounding error alone
# After a row loses a column, its other columns are visited again only if it has fewer entries than
# this. Otherwise emptying a long row would take quadratic time.
SHORT_ROW = 9
MAX_SUBSTITUTED_ENTRIES = 16  # in the two equations of an implied free column, to limit fill-in
# A row is merged into a parallel row at most this many times smaller, since merging divides its
# violation by that ratio.
MAX_MERGE_RATIO = 4

Terms = dict[int, float]  # a row's coefficients, by column


def presolve(system: System, least: Floats, most: Floats) -> System:
    """Returns a smaller system that is feasible for the same scenarios within `least..most`.

    The recourse must be continuous.
    """
    return _Presolver(
        _bulk_reductions(_bulk_reductions(system, least, most), least, most), least, most
    ).run()


def _bulk_reductions(system: System, least: Floats, most: Floats) -> System:
    """Removes singleton rows, redundant rows and fixed columns, with fast array operations."""
    rows, columns = system.rows, system.columns
    single = np.flatnonzero((row_lengths(rows.matrix) == 1) & (row_lengths(system.shift) == 0))
    entry = rows.matrix.indptr[single]
    column = rows.matrix.indices[entry]
    low, high = divided(rows.lower[single], rows.upper[single], rows.matrix.data[entry])
    lower, upper = columns.lower.copy(), columns.upper.copy()
    np.maximum.at(lower, column, low)
    np.minimum.at(upper, column, high)
    crossed = lower > upper  # those rows stay, to show up as slack
    lower[crossed], upper[crossed] = columns.lower[crossed], columns.upper[crossed]

    own, moved = activity(rows.matrix, lower, upper), activity(system.shift, least, most)
    needed = (own[0] + moved[0] < rows.lower) | (own[1] + moved[1] > rows.upper)
    needed[single[~crossed[column]]] = False
    kept, free = np.flatnonzero(needed), np.flatnonzero(lower < upper)
    used = rows.matrix @ np.where(lower < upper, 0.0, lower)
    rest = Rows(rows.lower - used, rows.upper - used, (), rows.matrix[:, free])
    bounded = replace(columns, lower=lower, upper=upper)
    return System(columns_at(bounded, free), rows_at(rest, kept), system.shift[kept])


class _Presolver:
    """Applies the reductions until none fits, with a queue of the rows and columns to visit.

    The columns from `self.width` on are the uncertain parameters.
    """

    def __init__(self, system: System, least: Floats, most: Floats) -> None:
        self.width, self.names = len(system.columns), system.columns
        self.lower: list[float] = np.concatenate([system.columns.lower, least]).tolist()
        self.upper: list[float] = np.concatenate([system.columns.upper, most]).tolist()
        self.row_lower: list[float] = system.rows.lower.tolist()
        self.row_upper: list[float] = system.rows.upper.tolist()
        matrix = hstack([system.rows.matrix, system.shift], format="csr")
        starts, at, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        self.rows: dict[int, Terms] = {
            i: dict(zip(at[a:b], values[a:b], strict=True))
            for i, (a, b) in enumerate(pairwise(starts))
        }
        self.columns: dict[int, set[int]] = {j: set() for j in range(self.width)}
        for i, terms in self.rows.items():
            for j in terms:
                if j < self.width:
                    self.columns[j].add(i)
        self.row_queue, self.column_queue = deque(self.rows), deque(self.columns)
        self.waiting_rows, self.waiting_columns = set(self.rows), set(self.columns)

    def run(self) -> System:
        """Returns the presolved system."""
        self._merge_parallel_rows()
        while self.row_queue or self.column_queue:
            while self.row_queue or self.column_queue:
                if self.column_queue:
                    self.waiting_columns.discard(j := self.column_queue.popleft())
                    if j in self.columns:
                        self._visit_column(j)
                if self.row_queue:
                    self.waiting_rows.discard(i := self.row_queue.popleft())
                    if i in self.rows:
                        self._visit_row(i)
            self._merge_parallel_rows()
        return self._system()

    def _queue_row(self, i: int) -> None:
        if i not in self.waiting_rows:
            self.waiting_rows.add(i)
            self.row_queue.append(i)

    def _queue_columns(self, terms: Terms) -> None:
        for j in terms:
            if j < self.width and j not in self.waiting_columns:
                self.waiting_columns.add(j)
                self.column_queue.append(j)

    def _activity(self, terms: Terms, skip: int = -1) -> tuple[float, float]:
        """Returns the minimum and maximum of the terms, leaving out the column `skip`."""
        least = most = 0.0
        for j, a in terms.items():
            if j != skip:
                least += a * (self.lower[j] if a > 0 else self.upper[j])
                most += a * (self.upper[j] if a > 0 else self.lower[j])
        return least, most

    def _drop_row(self, i: int) -> None:
        terms = self.rows.pop(i)
        for j in terms:
            if j in self.columns:
                self.columns[j].discard(i)
        self._queue_columns(terms)

    def _visit_row(self, i: int) -> None:
        """Reduces a redundant row, a singleton row, a doubleton equation or a redundant bound."""
        terms = self.rows[i]
        least, most = self._activity(terms)
        row_lower, row_upper = self.row_lower[i], self.row_upper[i]
        lower_redundant, upper_redundant = least >= row_lower - EPSILON, most <= row_upper + EPSILON
        if lower_redundant and upper_redundant:
            self._drop_row(i)
        elif len(terms) == 1 and min(terms) < self.width:
            ((j, a),) = terms.items()
            if self._tighten(j, row_lower / a, row_upper / a):
                self._drop_row(i)
        elif len(terms) == 2 and row_lower == row_upper and max(terms) < self.width:
            self._aggregate(i)
        elif row_lower < row_upper and (lower_redundant or upper_redundant):
            self.row_lower[i] = -inf if lower_redundant else row_lower
            self.row_upper[i] = inf if upper_redundant else row_upper
            if (row_lower, row_upper) != (self.row_lower[i], self.row_upper[i]):
                self._queue_columns(terms)

    def _tighten(self, j: int, one_end: float, other_end: float) -> bool:
        """Narrows a column's bounds unless they would cross, and says whether they hold."""
        lower = max(self.lower[j], min(one_end, other_end))
        upper = min(self.upper[j], max(one_end, other_end))
        if lower > upper + EPSILON:
            return False
        if (lower, upper) != (self.lower[j], self.upper[j]):
            self.lower[j], self.upper[j] = min(lower, upper), upper
            self._queue_columns({j: 0.0})
            for i in self.columns[j]:
                self._queue_row(i)
        return True

    def _aggregate(self, i: int) -> None:
        """Removes a doubleton equation and one column, whose bounds pass to the other column."""
        terms, rhs = self.rows[i], self.row_lower[i]
        # The larger coefficient is the pivot, for numerical stability.
        k, j = sorted(terms, key=lambda c: (abs(terms[c]), -len(self.columns[c])))
        ends = [(rhs - terms[j] * bound) / terms[k] for bound in (self.lower[j], self.upper[j])]
        if self._tighten(k, *ends):
            self._eliminate(j, i)

    def _eliminate(self, j: int, pivot_row: int) -> None:
        """Substitutes column j out of all other rows, by the equation `pivot_row`."""
        pivot, rhs = self.rows[pivot_row], self.row_lower[pivot_row]
        for i in sorted(self.columns[j] - {pivot_row}):
            factor = self.rows[i][j] / pivot[j]
            before, after = self.rows[i], _minus(self.rows[i], factor, pivot)
            for k in pivot:
                if k < self.width:
                    (self.columns[k].add if k in after else self.columns[k].discard)(i)
            self.rows[i] = after
            self._absorb_term(i, factor * rhs, factor * rhs)
            self._queue_columns(before)
        self._drop_row(pivot_row)
        del self.columns[j]

    def _absorb_term(self, i: int, least: float, most: float) -> None:
        """Moves into a row's bounds a term that may take any value in `least..most`."""
        self.row_lower[i] -= most
        self.row_upper[i] -= least
        self._queue_row(i)

    def _visit_column(self, j: int) -> None:
        """Removes a column that is fixed, a singleton, open to dual fixing, or implied free."""
        lower, upper, rows = self.lower[j], self.upper[j], self.columns[j]
        if lower == upper or len(rows) <= 1 or not all(self._locks(j)):
            # Each row can have the value that suits it best, because they all agree on it.
            for i in self.columns.pop(j):
                a = self.rows[i].pop(j)
                self._absorb_term(i, *sorted((a * lower, a * upper)))
                self._queue_columns(self.rows[i] if len(self.rows[i]) < SHORT_ROW else {})
        elif len(rows) == 2 and all(self.row_lower[i] == self.row_upper[i] for i in rows):
            first, second = sorted(rows, key=lambda i: (-abs(self.rows[i][j]), i))
            if self._is_implied_free(j, first, second):
                self._eliminate(j, first)

    def _locks(self, j: int) -> tuple[bool, bool]:
        """Says whether some row stops the column from rising, and whether one stops it falling."""
        rise = fall = False
        for i in self.columns[j]:
            above, below = self.row_upper[i] < inf, self.row_lower[i] > -inf
            rise |= above if self.rows[i][j] > 0 else below
            fall |= below if self.rows[i][j] > 0 else above
        return rise, fall

    def _is_implied_free(self, j: int, first: int, second: int) -> bool:
        """Says whether the column's two equations imply its bounds, as for a link in a chain.

        It tries each combination of the two equations that cancels another column.
        """
        one, other = self.rows[first], self.rows[second]
        if len(one) + len(other) > MAX_SUBSTITUTED_ENTRIES:
            return False
        for factor in {one[k] / other[k] for k in one if k in other and k != j}:
            terms = _minus(one, factor, other)
            if j in terms:
                rhs = self.row_lower[first] - factor * self.row_lower[second]
                ends = [(rhs - end) / terms[j] for end in self._activity(terms, skip=j)]
                if min(ends) >= self.lower[j] - EPSILON and max(ends) <= self.upper[j] + EPSILON:
                    return True
        return False

    def _merge_parallel_rows(self) -> None:
        """Merges parallel rows, such as the two halves of an indicator constraint's equation."""
        seen: dict[tuple[tuple[int, float], ...], tuple[int, float]] = {}
        for i, terms in list(self.rows.items()):
            if not terms:
                continue
            lead = terms[min(terms)]
            shape = tuple(sorted((j, a / lead) for j, a in terms.items()))
            twin, twin_lead = seen.setdefault(shape, (i, lead))
            if twin == i or abs(lead) > MAX_MERGE_RATIO * abs(twin_lead):
                continue
            ends = sorted(rhs * twin_lead / lead for rhs in (self.row_lower[i], self.row_upper[i]))
            row_lower, row_upper = (
                max(self.row_lower[twin], ends[0]),
                min(self.row_upper[twin], ends[1]),
            )
            if row_lower <= row_upper + EPSILON:
                self.row_lower[twin] = row_upper if row_lower >= row_upper - EPSILON else row_lower
                self.row_upper[twin] = row_upper
                self._drop_row(i)
                self._queue_row(twin)

    def _system(self) -> System:
        kept, order = sorted(self.columns), sorted(self.rows)
        terms = [self.rows[i] for i in order]
        matrix = sparse(
            (len(order), len(self.lower)),
            (
                np.repeat(np.arange(len(order)), [len(each) for each in terms]).astype(np.intp),
                np.array([j for each in terms for j in each], dtype=np.intp),
                np.array([a for each in terms for a in each.values()]),
            ),
        )
        bounds = np.array(self.lower)[kept], np.array(self.upper)[kept]
        sides = np.array(self.row_lower)[order], np.array(self.row_upper)[order]
        return System(
            Columns(
                *bounds,
                families_at(self.names, np.array(kept, dtype=np.intp)),
                np.zeros(len(kept), dtype=bool),
            ),
            Rows(*sides, numbered("reduced", len(order)), matrix[:, kept]),
            matrix[:, self.width :],
        )


def _minus(terms: Terms, factor: float, other: Terms) -> Terms:
    """Returns `terms - factor * other`, without the entries that cancel up to rounding error."""
    result = dict(terms)
    for j, a in other.items():
        value = result.get(j, 0.0) - factor * a
        if abs(value) > EPSILON * abs(factor * a):
            result[j] = value
        else:
            result.pop(j, None)
    return result
