"""Branch and bound over a list of scenarios, in which one solve can clear a whole group of them.

If a group's hardest right-hand side (see `groups`) has a recourse that is cheap enough, none of its
scenarios is harmful. Otherwise the group is split in two. A scenario is only ever cleared by such a
recourse, so no dual has to be bounded, or even be right.

The duals guide the search. They give a linear estimate of each scenario's harm, which shows the
scenario to solve first, the best place to split, and the groups that are not worth a solve.

Where only feasibility counts, a group's problem may fall into independent parts. Each part is then
searched on its own, and only once, though it may turn up in many groups and under many plans.
"""

from collections.abc import Callable

import numpy as np

from mgdsl.milp.problem import Floats, Indices
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.recourse_lp import Harm, Response
from mgdsl.robust.separation.groups import Estimate, Listed, presolved
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.integrality import TOLERANCE

SAME_COST = 1e-9  # two solves of one LP differ by about this much, relatively and absolutely
BATCH = 1024  # scenarios that are solved side by side between two looks at what has been found
MAX_CLIMBS = 5
UNPRICED = 0.3  # the weight in a split of a direction with no dual, where the highest dual adds 1
SAMPLE, POWER_STEPS = 256, 4  # the members and the steps that are enough to find a principal axis

Node = tuple[Indices, Estimate | None]  # a group, and the estimate from the one that it was in


class GroupSearch:
    """Searches a list for one plan, and adds the harmful scenarios to its assessment.

    `scenario` gives the scenario for each of the list's numbers.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        assessment: Assessment,
        whole: Listed,
        scenario: Callable[[int], Floats],
    ) -> None:
        self._subproblem, self._assessment, self._scenario = subproblem, assessment, scenario
        self._tuning, self._whole = subproblem.tuning, whole
        self.harmful: list[int] = []  # the numbers of those that were found
        self._is_linear = not subproblem.has_integer_recourse
        self._varied = True  # any harmful scenario is of interest, and not only a new record
        self._similar: list[Indices] = []  # harmful for the same reason as one that was found
        self._visited: set[bytes] = set()
        self._is_exhaustive = False  # whether it goes on however many scenarios have failed
        self._most_solves: int | None = None  # set once the plan is ruled out
        self._solves = self._cleared = 0  # the solves so far, and the scenarios that groups cleared
        self.leaves: list[Indices] = []  # the groups that needed no further split
        self._skipped = 0  # parts that were known to fail
        self._stops_at_one = False  # whether one harmful scenario is enough

    @classmethod
    def over(
        cls, subproblem: Subproblem, assessment: Assessment, scenarios: Floats
    ) -> "GroupSearch":
        """The search of the rows of `scenarios`."""
        planned = subproblem.recourse.at(assessment.x)
        whole = Listed.of(planned.problem, planned.shift, planned.cost_shift, scenarios)
        return cls(subproblem, assessment, whole, lambda number: scenarios[number].copy())

    @property
    def _found(self) -> int:
        return len(self.harmful)

    def presolve(self, scenarios: Floats) -> None:
        """Makes the problem smaller, if that pays. `scenarios` must be the whole list."""
        if self._may_split(self._whole) and self._tuning.presolve:
            self._whole = presolved(self._subproblem, self._assessment.x, scenarios)

    def find_a_failure(self, groups: list[Indices]) -> None:
        """Finds one scenario of the groups that has no recourse, unless there is none."""
        self._stops_at_one = True
        self._search(self._whole, groups)

    def find_harmful(self) -> bool:
        """Finds scenarios that rule the plan out, each for a different reason.

        It returns whether it has also shown that none fails or costs more than the worst of them.
        """
        assessment = self._assessment
        if self._subproblem.has_cost:
            assessment.solve([*self._subproblem.known.values()] or [self._scenario(0)], learn=False)
        finished = self._search(self._whole, [self._whole.numbers])
        if finished and not assessment.failures:
            self._varied = False
            finished = self._search(self._whole, self._similar)
        return finished and not assessment.failures

    def find_worst(self) -> None:
        """Finds the most violated scenario of a plan that fails."""
        self._varied, self._is_exhaustive = False, True
        self._search(self._whole, [self._whole.numbers])

    def _bar(self) -> Harm:
        """The harm above which a scenario is of interest."""
        assessment = self._assessment
        if assessment.failures or assessment.worst is None:
            worst = [] if self._varied else assessment.failures[:1]
            return True, TOLERANCE + sum(each.violation for each in worst)
        cost = assessment.worst.cost
        if self._varied and self._found < self._subproblem.scenarios_per_round:
            cost = min(cost, assessment.allowed_cost)
        return False, cost + SAME_COST * (1 + abs(cost)) if np.isfinite(cost) else cost

    def _has_enough(self) -> bool:
        """Once the plan is ruled out, the search goes on only for a while."""
        if self._stops_at_one:
            return bool(self.harmful)
        assessment, tuning = self._assessment, self._tuning
        is_ruled_out = assessment.failures or (not assessment.thorough and assessment.underpriced)
        if self._is_exhaustive or not is_ruled_out:
            return False
        if self._most_solves is None:
            self._most_solves = 2 * self._solves + tuning.extra_solves
        is_full = self._varied and len(assessment.failures) >= self._subproblem.scenarios_per_round
        return is_full or self._solves >= self._most_solves

    def _search(self, listed: Listed, groups: list[Indices]) -> bool:
        """Goes through the groups, depth first, and says whether it came to their end."""
        pending: list[Node] = [(group, None) for group in groups]
        found = self._found
        while pending:
            # One failure is enough from a part, since its others would give much the same cuts.
            if self._has_enough() or (listed is not self._whole and self._found > found):
                return False
            if self._groups_do_not_pay():
                left = np.sort(np.concatenate([group for group, _ in pending]))
                pending = self._clear_in_a_batch(listed, left) if len(left) else []
                continue
            group, estimate = pending.pop()
            if len(group):
                pending += self._branch(listed, group, estimate)
        return listed is self._whole or not self._has_enough()

    def _branch(self, listed: Listed, group: Indices, estimate: Estimate | None) -> list[Node]:
        """Works on one group, and returns what is left of it."""
        table, bar = listed.table[group], self._bar()
        least, most = table.min(axis=0), table.max(axis=0)
        spread = (most - least) * listed.is_used
        if (spread > listed.room).any():
            return _halves(group, table, spread - listed.room, estimate)
        if estimate is None or not _exceeds(estimate.of_group(least, most), bar):
            self._solves += 1
            found = listed.respond(least, most, relaxed=True)
            if found.harm <= bar and (
                self._is_linear or listed.respond(least, most, relaxed=False).harm <= bar
            ):
                self._cleared += len(group)
                self.leaves.append(group)
                return []
            if spread.any() and self._searched_in_parts(listed, group, found):
                return []
            estimate = listed.estimate(found, least, most)
        harms = estimate.of_each(table)
        lead = int(harms.argmax())
        if spread.any() and not _exceeds((estimate.fails, harms[lead]), bar):
            urgency = (estimate.rising - estimate.falling) * spread
            if self._stops_at_one and (sides := _unlike(group, table, spread, estimate)):
                return sides
            return _halves(group, table, urgency if urgency.any() else spread, estimate)

        rest = ((table != table[lead]) & listed.is_used).any(axis=1)
        self.leaves.append(group[~rest])
        if self._solve(listed.numbers[group[lead]]) and self._varied:
            alike = rest & (harms > (TOLERANCE if estimate.fails else bar[1]))
            self._similar.append(listed.numbers[group[alike]])
            rest &= ~alike
        return [(group[rest], estimate)]

    def _groups_do_not_pay(self) -> bool:
        subproblem, tuning = self._subproblem, self._tuning
        is_small = (
            not self._stops_at_one and 0 < len(subproblem.block.recourse) <= tuning.batch_columns
        )
        is_poor = self._solves >= tuning.extra_solves and self._cleared < 3 * self._solves
        return is_small and is_poor and self._is_linear

    def _clear_in_a_batch(self, listed: Listed, group: Indices) -> list[Node]:
        """Solves some of a group's scenarios side by side, and the harmful ones again directly."""
        subproblem, numbers = self._subproblem, listed.numbers[group[:BATCH]]
        scenarios = np.array([self._scenario(number) for number in numbers])
        costs = subproblem.batch.costs(self._assessment.x, scenarios)
        self._solves += len(numbers) // 4
        for i in np.argsort(-costs, kind="stable").tolist():
            harm = (True, np.inf) if costs[i] == np.inf else (False, costs[i])
            if harm <= self._bar():
                break
            self._solve(numbers[i])
        return [(group[BATCH:], None)]

    def _solve(self, number: int) -> bool:
        """Solves one scenario directly, and says whether it is of interest."""
        bar, whole, assessment = self._bar(), self._whole, self._assessment
        if self._stops_at_one:
            number, found = self._climbed(number)
            if is_found := found.fails:
                planned = self._subproblem.recourse.at(assessment.x)
                failure = planned.failure_in(whole.problem, found, self._scenario(number))
                assessment.keep(failure, is_partial=True)
        else:
            is_found = assessment.solve([self._scenario(number)], False)[0].harm > bar
        self._solves += 1
        if is_found:
            self.harmful.append(int(number))
        return bool(is_found)

    def _climbed(self, number: int) -> tuple[int, Response]:
        """Solves a scenario. While that fails, it moves to the one that the duals rate as worst."""
        whole, table = self._whole, self._whole.table
        found = whole.respond(table[number], table[number], relaxed=False)
        for _ in range(MAX_CLIMBS if found.fails else 0):
            harms = whole.estimate(found, table[number], table[number]).of_each(table)
            if harms[lead := int(harms.argmax())] <= found.violation + TOLERANCE:
                break
            further = whole.respond(table[lead], table[lead], relaxed=False)
            if further.harm <= found.harm:
                break
            number, found = lead, further
        return number, found

    def _may_split(self, listed: Listed) -> bool:
        """Costs add up over parts, and so do violations when the largest one is sought."""
        is_large = len(listed.problem.rows) >= self._tuning.min_split_rows
        is_large &= not self._stops_at_one  # that is the search of a part already
        return is_large and self._varied and self._is_linear and not self._subproblem.has_cost

    def _searched_in_parts(self, listed: Listed, group: Indices, found: Response) -> bool:
        """Searches the group part by part, if the parts in which it fails are much smaller."""
        subproblem, height = self._subproblem, len(listed.problem.rows)
        if not (self._may_split(listed) and self._tuning.decompose):
            return False
        parts = listed.failing_parts(
            group, found, min(int(self._tuning.part_share * height), height - 1)
        )
        for part in parts or []:
            if self._has_enough():
                break
            if (key := part.key) not in self._visited and key not in subproblem.cleared:
                self._visited.add(key)
                before = self._found + self._skipped
                finished = self._search(part, [np.arange(len(part.numbers))])
                if finished and self._found + self._skipped == before:
                    subproblem.cleared.add(key)
            elif key not in subproblem.cleared:
                self._skipped += 1  # it has failed already
        return parts is not None


def _exceeds(estimate: Harm, bar: Harm) -> bool:
    """An estimate of a violation says nothing of the cost."""
    return estimate > bar and (not estimate[0] or estimate[1] > TOLERANCE)


def _halves(
    group: Indices, table: Floats, urgency: Floats, estimate: Estimate | None
) -> list[Node]:
    """Splits a group in its most urgent direction. The harder half comes last."""
    at = int(urgency.argmax())
    values = table[:, at]
    high = values >= max((values.min() + values.max()) / 2, np.nextafter(values.min(), np.inf))
    halves = [(group[~high], estimate), (group[high], estimate)]
    is_rising = estimate is None or estimate.rising[at] + estimate.falling[at] >= 0
    return halves if is_rising else halves[::-1]


def _unlike(group: Indices, table: Floats, spread: Floats, estimate: Estimate) -> list[Node]:
    """Splits a group across its principal axis, or returns nothing if that leaves it whole.

    Where many directions move together, as the hours of a day do, each half is then narrow in all.
    """
    at = np.flatnonzero(spread)
    slopes = (estimate.rising - estimate.falling)[at]
    weighted = table[:, at] * ((slopes / (slopes.max() or 1.0) + UNPRICED) / spread[at])
    weighted -= weighted.mean(axis=0)
    sample = weighted[:: -(-len(group) // SAMPLE)]
    axis = weighted[np.abs(weighted).sum(axis=1).argmax()]
    for _ in range(POWER_STEPS):
        axis = np.einsum("i,ij->j", np.einsum("ij,j->i", sample, axis), sample)
        axis /= np.abs(axis).max() or 1.0
    high = np.einsum("ij,j->i", weighted, axis) > 0
    if high.all() or not high.any():
        return []
    harms = estimate.of_each(table)
    halves = sorted((~high, high), key=lambda half: harms[half].max())
    return [(group[half], estimate) for half in halves]
