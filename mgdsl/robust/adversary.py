"""What one block's uncertainty can do to a plan: defeat it, or else raise its cost how far?

Cheap tries come first: the scenarios that did harm before, and a climb along the duals. They can
find harm but never rule it out. Only the separator, or a full list of the scenarios, proves a plan.

A worst-case cost is found by raising a level. "Cost <= level" is one more row of the system, and
while the separator finds a scenario that breaks it, that scenario's true cost is the new level
(Ayoub and Poss, 2016).
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mgdsl.diagnostics import Note, error
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Block
from mgdsl.milp.stages import at_plan, cost_sign, epigraph_column, linking
from mgdsl.reformulate import counterpart
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.robust.separation.dual_milp import WIDE, Separator, Stalled, Unsettled
from mgdsl.robust.separation.enumeration import list_scenarios
from mgdsl.robust.separation.level_set import Systems
from mgdsl.robust.separation.local_search import far_ends
from mgdsl.robust.uncertainty_set import PreparedSet
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE

COST_TOLERANCE = 1e-7
FEW_VERTICES = 256
FEW_INTEGERS = 10
LISTED_IF_STALLED = 3000
MAX_LISTED = 200_000
MAX_CLIMBS = 8
MAX_KEPT = 8


@dataclass
class SeparationResult:
    failures: list[Evaluation] = field(default_factory=list)  # the worst first
    costliest: list[Evaluation] = field(default_factory=list)  # where a cost is asked for
    proved: bool = False  # no scenario fails, and none costs more

    @property
    def worst(self) -> Evaluation | None:
        return self.costliest[0] if self.costliest else None

    def note(self, found: Evaluation) -> None:
        """Keeps the few that do most harm, an earlier one before an equal."""
        kept = self.failures if found.fails else self.costliest
        if not any(np.array_equal(found.u, each.u) for each in kept):
            kept.insert(sum(not _above(_harm(found)[1], _harm(each)[1]) for each in kept), found)
            del kept[MAX_KEPT:]


class Adversary:
    def __init__(self, engine: Engine, block: Block, method: str) -> None:
        self.engine = engine = replace(engine, span=block.span)
        self._fast = method == "auto"
        self.uncertainty = PreparedSet(engine, block, shrink=self._fast)
        self.block = block = self.uncertainty.block
        self.recourse = Recourse(engine, block)
        self.epigraph_column = epigraph_column(block)
        self.systems = Systems(engine, self.recourse)
        self._whole = block.recourse.integer
        _refuse_inexact(self.uncertainty)
        self._points = "scenarios" if self.uncertainty.discrete else "vertices"
        # A few integers take only a few rounds, and those show the scenarios that matter.
        whole = block.uncertainty.columns.integer.sum()
        dualized = method != "extensive" and (whole == 0 or (self._fast and whole > FEW_INTEGERS))
        self.static = dualized and counterpart.applies(block)
        self.listed = self._listed(method)
        self._separator, self._other_separator = (
            Separator(each, self.uncertainty, self._fast, lambda: bool(self._short_list))
            for each in (engine, engine.other)
        )
        self._known: dict[bytes, Floats] = {}
        self._probed = False
        self._linking = linking(block)
        self._solved: tuple[bytes, dict[bytes, Evaluation]] = b"", {}

    def _listed(self, method: str) -> list[Floats] | None:
        if method != "extensive":
            few = self._fast and not self.uncertainty.discrete and not self.static
            return list_scenarios(self.engine, self.uncertainty, FEW_VERTICES) if few else None
        listed = list_scenarios(self.engine, self.uncertainty, MAX_LISTED)
        if listed is None:
            chosen = self.block.uncertainty
            raise error(
                f"`{chosen.name}` has too many {self._points} to list",
                chosen.span,
                "the default method needs no list",
            )
        return listed

    @cached_property
    def _short_list(self) -> list[Floats] | None:
        return list_scenarios(self.engine, self.uncertainty, LISTED_IF_STALLED)

    @property
    def method(self) -> str:
        if self.static:
            return "robust counterpart by duality"
        if self.listed is not None:
            return f"all {len(self.listed):,} {self._points}, each solved directly"
        if len(self.block.recourse) == 0:
            return "C&CG, each row maximized over the set"
        if self._whole.any():
            return "nested C&CG, over patterns of the integer recourse"
        if self.uncertainty.encoding.polytopes:
            return "C&CG, slack dual with optimality conditions on the set"
        on = (
            "the set's integers" if self.uncertainty.discrete else "binaries that span the vertices"
        )
        return f"C&CG, slack dual with McCormick on {on}"

    @property
    def slow(self) -> bool:
        """Is an exact worst case too dear to find for every plan?"""
        if self.listed is not None:
            return self._fast and len(self.listed) > 300
        return self._fast and not self.static and self.uncertainty.mentioned.sum() >= WIDE

    def examine(self, x: Floats, thorough: bool = True) -> SeparationResult:
        """Unless `thorough`, a scenario that costs more than the plan's estimate is enough."""
        verdict = SeparationResult()
        whole_list = self.listed is not None and not self.slow
        if not whole_list and (self._fast or self.epigraph_column is not None or self._whole.any()):
            self._explore(verdict, x, self._first_tries(x))
        # Rounding can show the separator a violation that a direct solve does not confirm.
        strict = TOLERANCE if self.epigraph_column is None else COST_TOLERANCE
        settings = [
            (self._separator, strict, self._fast),
            (self._separator, TOLERANCE, self._fast),
            (self._separator, TOLERANCE, False),
            (self._other_separator, TOLERANCE, self._fast),
        ]
        while not (verdict.failures or verdict.proved):
            if not thorough and self.underpriced(verdict, x):
                break
            if self.listed is not None:
                for start in range(0, len(self.listed), 1000):  # in batches, to bound memory
                    self._try(verdict, x, self.listed[start : start + 1000])
                verdict.proved = not verdict.failures
            elif refusal := self._beyond_separation(bool(settings)):
                self.listed = self._short_list  # solving each scenario needs no duality
                if self.listed is None:
                    raise refusal
            elif not self._separate(verdict, x, *settings[0]):
                del settings[0]
        for each in [*verdict.failures, *verdict.costliest[:2]]:
            self._known[each.u.tobytes()] = each.u
        return verdict

    def _beyond_separation(self, has_settings: bool) -> Exception | None:
        """Why no separation problem can give the proof, if that is so."""
        if not has_settings:
            return self.engine.trouble("the search for a worst case does not settle")
        return self.systems.lack_of_resolution()

    def _separate(
        self,
        verdict: SeparationResult,
        x: Floats,
        separator: Separator,
        tolerance: float,
        shrink: bool,
    ) -> bool:
        """One exact search. Says whether it brought anything new."""
        worst, patterns = verdict.worst, len(self.systems.patterns)
        try:
            found = []
            if worst and self.slow and not self._whole.any():
                # A scenario with no recourse at all is found far sooner with the cost left out.
                found = separator.find(self.systems.at(x, np.inf), TOLERANCE, shrink)
                found = [u for u in found if self.evaluate(x, u).fails]
            systems = self.systems.at(x, worst.cost if worst else None)
            found = found or separator.find(systems, tolerance, shrink)
        except Unsettled:
            return False
        except Stalled:
            self.listed = self._short_list
            return True
        self._explore(verdict, x, found)
        verdict.proved = not found
        return verdict.worst is not worst or len(self.systems.patterns) > patterns

    def worst_failure(self, x: Floats, known: Evaluation) -> Evaluation:
        """The scenario that the plan fails by the most slack, given one that it fails."""
        if self.listed is not None or self._whole.any():
            return known
        system = at_plan(self.block.recourse, self.block.rows, x)
        found = self._separator.deepest(system)
        return max([known, *(self.recourse.evaluate(x, u) for u in found)], key=_harm)

    def underpriced(self, verdict: SeparationResult, x: Floats) -> list[Evaluation]:
        """The scenarios that cost more than the plan's estimate."""
        if self.epigraph_column is None:
            return []
        level = cost_sign(self.block) * float(x[self.epigraph_column])
        return [each for each in verdict.costliest if _above(each.cost, level)]

    def evaluate(self, x: Floats, u: Floats) -> Evaluation:
        """Keeps the latest plan's answers for the known scenarios, as the results ask again."""
        plan, key = x[self._linking].tobytes(), u.tobytes()
        if plan != self._solved[0]:
            self._solved = plan, {}
        found = self._solved[1].get(key) or self.recourse.evaluate(x, u)
        if key in self._known:
            self._solved[1][key] = found
        return found

    def _explore(self, verdict: SeparationResult, x: Floats, scenarios: Iterable[Floats]) -> None:
        solved = self._try(verdict, x, scenarios)
        if self.epigraph_column is not None and not self._whole.any():
            self._climb(verdict, x, solved)

    def _try(
        self, verdict: SeparationResult, x: Floats, scenarios: Iterable[Floats]
    ) -> list[Evaluation]:
        """Solves each scenario directly, and notes what it shows."""
        solved = [self.evaluate(x, u) for u in {u.tobytes(): u for u in scenarios}.values()]
        for found in solved:
            if not found.fails and self.listed is None:
                self.systems.note(found)
            if found.fails or self.epigraph_column is not None:
                verdict.note(found)
        return solved

    def _first_tries(self, x: Floats) -> list[Floats]:
        tries = list(self._known.values())
        if self.epigraph_column is not None or self._whole.any():
            tries.append(self.uncertainty.some_scenario)
        if self.epigraph_column is not None and not self._probed and len(self.block.recourse):
            self._probed = True
            tries += far_ends(self.uncertainty, self.systems.whole(x))
        return tries

    def _climb(self, verdict: SeparationResult, x: Floats, starts: list[Evaluation]) -> None:
        """From each start, moves to where its duals say that things are worse, while they are."""
        shift = self.systems.whole(x).shift
        visited = set()
        for here in sorted(starts, key=_harm, reverse=True)[:MAX_CLIMBS]:
            while here.u.tobytes() not in visited:
                visited.add(here.u.tobytes())
                duals = np.append(self.recourse.multipliers(here), 0.0 if here.fails else -1.0)
                (there,) = self._try(verdict, x, [self.uncertainty.furthest(-(shift.T @ duals))])
                if _harm(there) <= _harm(here):
                    break
                here = there
            if verdict.failures:
                return


def _harm(found: Evaluation) -> tuple[bool, float]:
    return found.fails, found.violation if found.fails else found.cost


def _above(cost: float, level: float) -> bool:
    return cost > level and cost - level > 1e-12 * abs(cost) + 1e-10


def _refuse_inexact(uncertainty: PreparedSet) -> None:
    recourse, chosen = uncertainty.block.recourse, uncertainty.block.uncertainty
    if uncertainty.discrete or not recourse.integer.any():
        return
    whole, _ = recourse.locate(int(np.argmax(recourse.integer)))
    smooth, _ = chosen.columns.locate(
        int(np.argmax(uncertainty.mentioned & ~chosen.columns.integer))
    )
    raise error(
        f"the integer recourse `{whole.name}` cannot be solved exactly against the continuous "
        f"`{smooth.name}`: the worst case need not be at a vertex, and may not be attained",
        whole.span,
        f"make `{smooth.name}` integer, counting steps that are fine enough, or make "
        f"`{whole.name}` continuous or a first-stage decision",
        Note("the continuous uncertain variable", smooth.span),
    )
