"""Reads from a result how much each source of an island can give in one scenario.

A source is all the units at one site, or the substation. Its capacity follows from the library's
ratings, unless the scenario records a limit from the model's own equations.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import IDLE, Island, Microgrid
from mgdsl.results.schema import ScenarioEntry

GRID: Key = ()  # the site of the substation; that of a DER is its name and its bus

# Whether a source's variable is active ("p") or reactive ("q") power.
_KIND_OF = {
    name: kind
    for outputs in (lib.DER_OUTPUT, lib.GRID_OUTPUT)
    for kind, instant in outputs.items()
    for name in (instant, lib.IN_STEPS[instant])
}


@dataclass(frozen=True)
class Limit:
    """The range of one source's output, in kW or kvar."""

    least: float
    most: float
    by: tuple[str, ...]  # the departures from the library that bear on it


def grid_forming(grid: Microgrid) -> set[Label]:
    """Returns the DERs that can hold an island's voltage and frequency.

    A model that does not say is taken to have the default of models/islanding.mgp.
    """
    said = lib.GRID_FORMING in grid.document["data"]
    names = [lib.GRID_FORMING] if said else [lib.GENERATORS, lib.STORAGE]
    return {key[0] for name in names for key in grid.members(name)}


def live_substation(grid: Microgrid) -> tuple[Label | None, float]:
    """Returns the bus that the main grid still feeds, if any, and the most kW that it gives."""
    supply = (
        grid.table(lib.GRID_SUPPLY).get((), 0.0) if lib.BRANCHES in grid.document["data"] else 0.0
    )
    return (grid.substation if supply > 0 else None), supply


def sites_in(island: Island, fed: Label | None) -> list[Key]:
    """Returns the sites of an island's units, and `GRID` if it has `fed`, the live substation."""
    return [*dict.fromkeys(island.units), *[GRID] * (fed in island.buses)]


class SourceCapacity:
    """The capacity of each source in a scenario, or by the library alone if that is None.

    In every method, `kind` is "p" for active power and "q" for reactive power. `step` is a step of
    an outage, or None for the instant of adequacy.
    """

    def __init__(self, grid: Microgrid, scenario: ScenarioEntry | None) -> None:
        self._grid = grid
        self._limits: dict[tuple[str, Key], dict[Label | None, Limit]] = defaultdict(dict)
        for each in scenario.get("source_limits", []) if scenario else []:
            name, key = each["name"], tuple(each["index"])
            site, step = (key[:-1], key[-1]) if name in lib.STEP_VARIABLES else (key, None)
            least, most = each["least"], each["most"]
            self._limits[_KIND_OF[name], site][step] = Limit(
                -inf if least is None else least, inf if most is None else most, tuple(each["by"])
            )

    def limits(self, kind: str, site: Key) -> dict[Label | None, Limit]:
        """Returns the model's own limits on one output, by step."""
        return self._limits.get((kind, site), {})

    def rated(self, kind: str, site: Key) -> float:
        """Returns what the library lets a source give at the instant of adequacy."""
        grid, der = self._grid, site[:1]
        if site == GRID:
            return live_substation(grid)[1]
        count = grid.unit_counts.get(site, 0)
        if kind == "q":
            return count * grid.table(lib.REACTIVE, 1).get(der, 0.0)
        return (
            count * grid.table(lib.POWER, 1).get(der, 0.0) * grid.table(lib.CREDIT, 1).get(der, 1.0)
        )

    def most(self, kind: str, site: Key, step: int | None = None) -> float:
        """Returns the most that a source can give: the model's own limit, or else `rated`.

        So in a step, the weather counts only if the model has a limit of its own there.
        """
        limit = self.limits(kind, site).get(step)
        return limit.most if limit and limit.most < inf else self.rated(kind, site)

    def is_out(self, site: Key, step: int | None = None) -> bool:
        """Whether the model allows no active power from a source that the library counts on."""
        return self.most("p", site, step) <= IDLE < self.rated("p", site)

    def unread(self) -> set[str]:
        """Returns the names of the departures whose limits cannot be interpreted.

        These leave an output unbounded, or allow an output at a site that has no unit.
        """
        return {
            name
            for (_, site), steps in self._limits.items()
            for limit in steps.values()
            if limit.most == inf or (site != GRID and site not in self._grid.unit_counts)
            for name in limit.by
        }
