"""Choosing the scenarios on which the AC and survival checks are run.

These checks are not part of the optimization model, so no separation problem can find their worst
case. Unless every scenario is listed, they are run on a sample: the scenarios that mattered in
solving, and enough others that each uncertain variable is seen at both of its bounds.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats
from mgdsl.results.document import entries
from mgdsl.results.schema import ScenarioEntry
from mgdsl.robust.run import Run

MAX_ADDED_SCENARIOS = 60  # each takes a solve over the uncertainty set, and then a power flow


@dataclass(frozen=True)
class Selection:
    """The chosen scenarios, as scaled vectors of the uncertain variables."""

    scenarios: list[Floats]
    exhaustive: bool  # True if they are all the scenarios, or all the vertices of the set
    found: int  # how many of them came from a solve


def select_scenarios(run: Run, block: int, known: Iterable[ScenarioEntry]) -> Selection:
    """Chooses the scenarios of one robust block. `known` are those that earlier solves found."""
    if run.options.strategy.extensive_form:
        return Selection(run.adversaries[block].listed, exhaustive=True, found=0)
    return _sample(run, block, known)


def all_or_sample(run: Run, block: int, known: Iterable[ScenarioEntry]) -> Selection:
    """Chooses every scenario of a block, or a sample if there are too many to list."""
    if listed := run.adversaries[block].listed:
        return Selection(listed, exhaustive=True, found=0)
    return _sample(run, block, known)


def _sample(run: Run, block: int, known: Iterable[ScenarioEntry]) -> Selection:
    sampler = _Sampler(run, block)
    nearest = [u for each in known if (u := sampler.nearest(each)) is not None]
    found = list({u.tobytes(): u for u in nearest}.values())
    return Selection(sampler.with_extremes(found), exhaustive=False, found=len(found))


class _Sampler:
    """Finds members of one block's uncertainty set, by maximizing linear functions over it."""

    def __init__(self, run: Run, block: int) -> None:
        self._set = run.adversaries[block].uncertainty
        self._columns = run.program.blocks[block].uncertainty.columns
        self._factors = run.scaled.blocks[block].uncertain
        scaled, mentioned = self._set.problem.columns, self._set.mentioned
        self._lower, self._upper = scaled.lower[mentioned], scaled.upper[mentioned]
        self._width = np.where(self._upper > self._lower, self._upper - self._lower, 1.0)

    def nearest(self, scenario: ScenarioEntry) -> Floats | None:
        """Returns the member that lies furthest from the centre in the scenario's direction.

        A saved scenario may come from another model, and so need not be a member itself. Returns
        None if it has none of this block's uncertain variables.
        """
        saved = np.full(len(self._columns), np.nan)
        try:
            for family, where in self._columns.slices():
                if family.name in scenario["uncertain"]:
                    values = entries(scenario["uncertain"][family.name])
                    saved[where] = [values.get(key, np.nan) for key in family.keys]
        except (KeyError, TypeError, ValueError):
            raise error("the `scenarios` of this result are damaged") from None
        saved = (saved / self._factors)[self._set.narrowed.positions]
        if np.isnan(saved).all():
            return None
        return self._furthest(np.nan_to_num(2 * saved - self._lower - self._upper) / self._width**2)

    def with_extremes(self, found: list[Floats]) -> list[Floats]:
        """Adds scenarios until each uncertain variable has been as high and as low as it can be."""
        chosen, count = list(found), len(self._lower)
        bounds, signs = np.array([self._lower, self._upper]), np.array([[-1.0], [1.0]])
        unseen = np.array([self._upper > self._lower] * 2)
        for u in chosen:
            unseen &= ~np.isclose(u[:count], bounds)
        for _ in range(MAX_ADDED_SCENARIOS):
            if not unseen.any():
                break
            # Aim at all the unseen bounds at once, and let the first outweigh the rest together.
            pull = unseen * signs
            first = tuple(np.argwhere(unseen)[0])
            pull[first] *= 2 * unseen.size
            u = self._furthest(pull.sum(axis=0) / self._width)
            unseen &= ~np.isclose(u[:count], bounds)
            unseen[first] = False  # if it was not reached, the set does not allow it
            if not any(np.array_equal(u, each) for each in chosen):
                chosen.append(u)
        return chosen or [self._set.some_scenario]

    def _furthest(self, direction: Floats) -> Floats:
        padding = len(self._set.mentioned) - len(direction)
        return self._set.furthest(np.pad(direction, (0, padding)))
