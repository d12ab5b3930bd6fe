"""What each source of an island can give in one scenario, after the model's own limits."""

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
    """The range of one output, in kW or kvar."""

    least: float
    most: float
    by: tuple[str, ...]  # the departures from the library that bear on it


def grid_forming(grid: Microgrid) -> set[Label]:
    """A model that does not say is taken to have the default of models/islanding.mgp."""
    said = lib.GRID_FORMING in grid.document["data"]
    names = [lib.GRID_FORMING] if said else [lib.GENERATORS, lib.STORAGE]
    return {key[0] for name in names for key in grid.members(name)}


def live_substation(grid: Microgrid) -> tuple[Label | None, float]:
    """The bus that the grid still feeds, if any, and the most that it gives."""
    supply = (
        grid.table(lib.GRID_SUPPLY).get((), 0.0) if lib.BRANCHES in grid.document["data"] else 0.0
    )
    return (grid.substation if supply > 0 else None), supply


def sites_in(island: Island, fed: Label | None) -> list[Key]:
    """Each site with a unit, and the substation if `fed`, the bus it feeds, is in the island."""
    return [*dict.fromkeys(island.units), *[GRID] * (fed in island.buses)]


class SourceCapacity:
    """Reads a scenario's `source_limits`. Where there is none, the library's limit holds.

    `kind` is "p" for active power and "q" for reactive power. `step` is a step of an outage, or
    None for the instant of adequacy.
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
        """The model's own limits on one output, by step."""
        return self._limits.get((kind, site), {})

    def rated(self, kind: str, site: Key) -> float:
        """What the library lets the units at a site give at the instant of adequacy."""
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
        """In a step, this leaves out the weather unless the model has a limit of its own there."""
        limit = self.limits(kind, site).get(step)
        return limit.most if limit and limit.most < inf else self.rated(kind, site)

    def is_out(self, site: Key, step: int | None = None) -> bool:
        """Whether the model takes all the active power from a source that the library counts on."""
        return self.most("p", site, step) <= IDLE < self.rated("p", site)

    def unread(self) -> set[str]:
        """The departures that leave an output with no limit, or allow one where no unit stands."""
        return {
            name
            for (_, site), steps in self._limits.items()
            for limit in steps.values()
            if limit.most == inf or (site != GRID and site not in self._grid.unit_counts)
            for name in limit.by
        }
