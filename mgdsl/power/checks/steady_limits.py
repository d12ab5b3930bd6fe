"""Finds for each source one set of limits that holds throughout an outage, for the survival check.

A model may limit a source at the instant of adequacy and in each step of an outage. The survival
check simulates other hours with other weather, so it can follow only a limit that does not depend
on time. Any other limit is named in `unread`.
"""

from dataclasses import dataclass

from mgdsl.labels import Key
from mgdsl.power import library as lib
from mgdsl.power.checks.required_names import tables_of
from mgdsl.power.microgrid import IDLE, Microgrid
from mgdsl.power.source_capacity import GRID, SourceCapacity
from mgdsl.results.schema import ScenarioEntry


@dataclass(frozen=True)
class SiteLimits:
    """The limits of all the units at one site, or of the substation."""

    kw: float  # for a renewable, at a profile of 1
    kvar: float
    charging: float  # the highest kW at which a battery charges
    out: bool  # True if it gives no active power, and so cannot form a grid
    limited: bool  # True if the kW or the kvar differ from the library's


class SteadyLimits:
    """Works out the `SiteLimits` of each site in one scenario."""

    def __init__(self, grid: Microgrid, scenario: ScenarioEntry) -> None:
        self._grid, self._sources = grid, SourceCapacity(grid, scenario)
        self._steps = [int(step) for (step,) in grid.members(lib.OUTAGE_STEPS) if grid.has_outage]
        self._data = tables_of(grid)
        self.unread = self._sources.unread()

    def of(self, site: Key) -> SiteLimits:
        """Returns the limits of a site, and adds to `unread` the departures that they miss."""
        grid, sources = self._grid, self._sources
        rating = 0.0 if site == GRID else grid.unit_counts[site] * self._data(lib.POWER)[site[:1]]
        if site[:1] in grid.members(lib.RENEWABLES):
            usual, kw = rating, self._renewable(site, rating)
        else:
            usual, kw = sources.rated("p", site), self._firm("p", site)
        kvar = self._firm("q", site)
        floors = [limit.least for limit in sources.limits("p", site).values()]
        charging = max(min([rating, *(-floor for floor in floors)]), 0.0)
        limited = max(abs(kw - usual), abs(kvar - sources.rated("q", site))) > IDLE
        return SiteLimits(kw, kvar, charging, kw <= IDLE < usual, limited)

    def _firm(self, kind: str, site: Key) -> float:
        """Returns the tightest limit at any time. It is exact if every step has that limit."""
        sources, limits = self._sources, self._sources.limits(kind, site)
        if not limits:
            return sources.rated(kind, site)
        lasting = [sources.most(kind, site, step) for step in self._steps]
        most = min([sources.most(kind, site), *lasting])
        floors = [limits[step].least for step in self._steps if step in limits]
        if (
            max(lasting, default=most) > most + IDLE
            or max(floors, default=0) > min(floors, default=0) + IDLE
            or self._forced(kind, site)
            or self._depends_on_start(kind, site)
        ):
            self._mark_unread(kind, site)
        return max(most, 0.0)

    def _renewable(self, site: Key, rating: float) -> float:
        """Returns a renewable's rating, or 0 if it is out of service.

        A limit between the two cannot be interpreted, since it may be a fixed cap or a share of
        what the weather allows.
        """
        sources, limits = self._sources, self._sources.limits("p", site)
        out = sources.is_out(site)
        unrestricted = all(
            step is None and limit.most >= rating - IDLE for step, limit in limits.items()
        )
        dark = all(step in limits and limits[step].most <= IDLE for step in self._steps)
        if not (unrestricted or (out and dark)) or self._forced("p", site):
            self._mark_unread("p", site)
        return 0.0 if out else rating

    def _forced(self, kind: str, site: Key) -> bool:
        """Whether a limit forces a source to give or take power, which is not simulated."""
        limits = self._sources.limits(kind, site).values()
        return any(limit.least > IDLE or limit.most < -IDLE for limit in limits)

    def _depends_on_start(self, kind: str, site: Key) -> bool:
        timed = {each["name"] for each in self._grid.variant.touching(lib.BEGINS)}
        return any(
            timed.intersection(each.by) for each in self._sources.limits(kind, site).values()
        )

    def _mark_unread(self, kind: str, site: Key) -> None:
        for limit in self._sources.limits(kind, site).values():
            self.unread.update(limit.by)
