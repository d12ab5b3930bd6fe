"""Separation over two crossed lists, whose product is too long to write out.

Each point of the outer list leaves a problem over the inner list, which is searched in groups
(`group_search`). Where only feasibility counts, that problem falls into independent parts, and most
of them recur under many outer points. Each distinct part is searched once.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mgdsl.milp.problem import Floats, Indices
from mgdsl.milp.stages import moved_by_plan
from mgdsl.milp.structure import grouped
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.reduced import Reduction
from mgdsl.robust.scenario_list import Crossed
from mgdsl.robust.separation.group_search import GroupSearch
from mgdsl.robust.separation.groups import Listed
from mgdsl.robust.subproblem import Subproblem

FAR = 1e30  # finite, so that it can be taken from an infinite bound
KEPT_PARTS = 150  # whose LPs stay loaded for the next plan


PartName = tuple[int, int]  # its outer point, and the first of its rows that the inner list moves
Suspects = dict[PartName, list[int]]


def _moved(part: Listed) -> bytes:
    return part.problem.rows[part.moved].tobytes()


class CrossedSearch:
    """Searches the product for one plan, and adds the harmful scenarios to its assessment.

    `suspects` holds the inner points at which each part has failed, and gains those found here.
    """

    def __init__(
        self, subproblem: Subproblem, assessment: Assessment, lists: Crossed, suspects: Suspects
    ) -> None:
        self._subproblem, self._assessment = subproblem, assessment
        self._lists, self._suspects = lists, suspects
        # The groups that have cleared a part suit any other that the list moves in the same rows.
        self._partitions: dict[bytes, list[Indices]] = {}
        self._splits = not (subproblem.has_cost or subproblem.has_integer_recourse)
        recourse = subproblem.unreduced if self._splits else subproblem.recourse
        self._planned = planned = recourse.at(assessment.x)
        self._inner = Listed.of(planned.problem, planned.shift, planned.cost_shift, lists.inner)
        planned.problem.lp.room = KEPT_PARTS

    def find_harmful(self) -> bool:
        """Does what `GroupSearch.find_harmful` does."""
        if not self._splits:
            return all(self._search(u).find_harmful() for u in self._outer())
        parts = sorted(self._distinct_parts(), key=lambda each: len(each[2].problem.rows))
        # What has failed before is tried first: in the same part, and then in any.
        own, anywhere = self._suspects.copy(), sorted(set().union(*self._suspects.values()))
        stages: list[Callable[[PartName, Listed], list[Indices]]] = [
            lambda name, _: [np.array(own.get(name, ()), dtype=np.intp)],
            lambda *_: [np.array(anywhere, dtype=np.intp)],
            lambda _, part: self._partitions.get(_moved(part), [part.numbers]),
        ]
        for groups in stages:
            for name, u, part in parts:
                self._search_part(name, u, part, groups(name, part))
                if len(self._assessment.failures) >= self._subproblem.scenarios_per_round:
                    break
            if self._assessment.failures:
                return False
        return True

    def _search_part(self, name: PartName, u: Floats, part: Listed, groups: list[Indices]) -> None:
        search = self._search(u, part)
        search.find_a_failure(groups)
        if search.harmful:
            self._suspects[name] = sorted({*self._suspects.get(name, ()), *search.harmful})
        elif sum(map(len, search.leaves)) == len(part.numbers):
            self._partitions[_moved(part)] = search.leaves

    def _outer(self) -> Iterator[Floats]:
        for number in range(self._lists.outer.shape[0]):
            self._subproblem.engine.clock.check()
            yield self._lists.outer[[number]].toarray()[0]

    def _shifted(self, u: Floats) -> Listed:
        return self._inner.shifted(self._planned.shift @ u, float(self._planned.cost_shift @ u))

    def _search(self, u: Floats, listed: Listed | None = None) -> GroupSearch:
        def scenario(number: int) -> Floats:
            return np.asarray(u + self._lists.inner[[number]].toarray()[0])

        return GroupSearch(self._subproblem, self._assessment, listed or self._shifted(u), scenario)

    def _distinct_parts(self) -> Iterator[tuple[PartName, Floats, Listed]]:
        """Each part under the first outer point that has it. Small parts are joined into one."""
        seen, least = set[bytes](), self._subproblem.tuning.min_split_rows
        low, high = self._inner.shifts(self._inner.table.min(axis=0), self._inner.table.max(axis=0))
        # A row that the plan moves may move anywhere, so that all plans have the same parts.
        moves = np.append(moved_by_plan(self._subproblem.block.rows), False)
        low, high = np.where(moves, -FAR, low), np.where(moves, FAR, high)
        for number, u in enumerate(self._outer()):
            whole = self._shifted(u)
            left = Reduction(whole.problem, low[:-1], high[:-1])
            of_row, of_column = left.labels()
            rows, columns = grouped(np.where(left.kept, of_row, -1)), grouped(of_column)
            large, small = list[int](), list[int]()
            for label, at in rows.items():
                if label < 0:
                    continue
                key = left.digest(at, columns.get(label, at[:0]))
                if key not in seen:
                    seen.add(key)
                    (large if len(at) >= least else small).append(label)
            for labels in filter(None, [*([label] for label in large), small]):
                part = whole.part(left, np.isin(of_row, labels), np.isin(of_column, labels))
                part.problem.lp.is_rough = True
                first = part.problem.rows[part.moved[0] if len(part.moved) else 0]
                yield (number, int(first)), u, part
