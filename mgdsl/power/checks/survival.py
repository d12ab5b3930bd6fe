"""The survival check: the share of a year's start hours from which each island lasts an outage."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from mgdsl.labels import Key, Label
from mgdsl.milp.problem import Floats, Indices
from mgdsl.power import library as lib
from mgdsl.power.checks.required_names import tables_of
from mgdsl.power.checks.ride_through import POWER_TOLERANCE, Store, hours_lasted
from mgdsl.power.checks.steady_limits import SiteLimits, SteadyLimits
from mgdsl.power.checks.year import Origin, Year
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.source_capacity import GRID, grid_forming, live_substation, sites_in
from mgdsl.power.variant import uninterpreted
from mgdsl.results.schema import BriefDeparture, ScenarioEntry, SurvivalFindings, SurvivalIsland

MIN_CURVE_HOURS = 24  # the share is reported for every length of outage up to at least this
# The tables of a scenario that survival reads.
SCENARIO_TABLES = (lib.CLOSED, lib.IN_YEAR, lib.LOAD_FACTOR, *lib.NEED.values(), *lib.DRAW.values())


@dataclass(frozen=True)
class _Case:
    """An island with load. Scenarios that give it the same load and sources share one case."""

    buses: tuple[Label, ...]
    load: complex  # kW and kvar, before any is shed
    sources: tuple[tuple[Key, SiteLimits], ...]  # by site
    units: list[tuple[Label, Label]] = field(compare=False)


def survival(
    grid: Microgrid, scenarios: Iterable[ScenarioEntry], year: Year, hours: int
) -> SurvivalFindings:
    """Simulates outages of `hours` hours, and returns the findings for the document's `survival`.

    An island that occurs in several scenarios is simulated once, and lists their positions.
    """
    longest, simulator = curve_hours(hours), _Simulator(grid, year)
    cases, unread = _cases(grid, scenarios)
    islands: list[SurvivalIsland] = []
    for case, seen in cases.items():
        lasted = simulator.hours_lasted(case, longest)
        curve = survival_curve(lasted, longest)
        islands.append(
            {
                "buses": list(case.buses),
                "load_kw": case.load.real,
                "load_kvar": case.load.imag,
                "units": list(map(list, case.units)),
                "limited": [
                    {"site": list(site), "kw": each.kw, "kvar": each.kvar}
                    for site, each in case.sources
                    if each.limited
                ],
                "grid_forming": simulator.forms(case),
                "share": curve[hours - 1],
                "curve": curve,
                "scenarios": seen,
            }
        )
    beyond = uninterpreted(grid.variant.beyond("survival", unread))
    return survival_findings(islands, year, len(year.loads[0]), hours, beyond)


def curve_hours(hours: int) -> int:
    """Returns the longest outage for which the share is reported."""
    return max(MIN_CURVE_HOURS, 2 * hours)


def survival_curve(lasted: Indices, longest: int) -> list[float]:
    """Returns the share of the starts that last at least 1 hour, 2 hours, and so on."""
    failing = np.cumsum(np.bincount(lasted, minlength=longest + 1))[:-1]
    return list((1 - failing / len(lasted)).tolist())


def survival_findings(
    islands: list[SurvivalIsland],
    year: Origin,
    starts: int,
    hours: int,
    unread: list[BriefDeparture],
) -> SurvivalFindings:
    """Returns the worst and the mean of the islands' shares."""
    longest = curve_hours(hours)
    curves = np.array([each["curve"] for each in islands] or [[1.0] * longest])
    return {
        "hours": hours,
        "share": float(curves[:, hours - 1].min()),
        "mean_share": float(curves[:, hours - 1].mean()),
        "durations": list(range(1, longest + 1)),
        "curve": curves.min(axis=0).tolist(),
        "mean_curve": curves.mean(axis=0).tolist(),
        "starts": starts,
        "profiles": year.file,
        "columns": year.columns,
        "notes": year.notes,
        "islands": sorted(islands, key=lambda each: (each["share"], sum(each["curve"]))),
        "uninterpreted": unread,
    }


def _cases(
    grid: Microgrid, scenarios: Iterable[ScenarioEntry]
) -> tuple[dict[_Case, list[int]], set[str]]:
    """Returns each case with its scenarios, and the departures whose limits were not followed."""
    found, unread, fed = dict[_Case, list[int]](), set[str](), live_substation(grid)[0]
    for number, scenario in enumerate(scenarios):
        limits = SteadyLimits(grid, scenario)
        for island in grid.islands(scenario):
            if load := complex(round(island.need_p, 6), round(island.need_q, 6)):
                sites = sites_in(island, fed)
                sources = tuple((site, limits.of(site)) for site in sites)
                case = _Case(tuple(island.buses), load, sources, island.units)
                found.setdefault(case, []).append(number)
        unread |= limits.unread
    return found, unread


# An island's sources without their buses. Each item is a kind of site, and how many there are.
# A kind is a DER (or None for the substation), its number of units, and their limits.
_Fleet = frozenset[tuple[tuple[Label | None, int, SiteLimits], int]]


class _Simulator:
    """Simulates islands over a year. Those with equal loads and sources share one simulation."""

    def __init__(self, grid: Microgrid, year: Year) -> None:
        self._grid, self._data, self._year = grid, tables_of(grid), year
        self._forming, self._batteries = grid_forming(grid), set(grid.members(lib.STORAGE))
        self._lasted = cache(self._simulated)

    def forms(self, case: _Case) -> bool:
        """Whether the island has a grid-forming source that is in service."""
        live = [site for site, each in case.sources if not each.out]
        return any(site == GRID or site[0] in self._forming for site in live)

    def hours_lasted(self, case: _Case, max_hours: int) -> Indices:
        """Returns, for each start hour, how many hours the island lasts, up to `max_hours`."""
        if not self.forms(case):
            return np.zeros(len(self._year.loads[0]), dtype=np.intp)
        fleet = Counter(
            (site[0], self._grid.unit_counts[site], each) if site else (None, 1, each)
            for site, each in case.sources
        )
        return self._lasted(frozenset(fleet.items()), case.load, max_hours)

    def _simulated(self, fleet: _Fleet, load: complex, max_hours: int) -> Indices:
        supply: Floats = np.zeros(len(self._year.loads[0]))
        stores, reactive = [], 0.0
        for (der, units, each), sites in sorted(fleet, key=str):  # in any fixed order
            firm, count = sites * each.kw, sites * units
            reactive += sites * each.kvar
            if der is None:
                supply += firm
            elif der in self._year.weather:
                supply += firm * self._year.weather[der]
            elif (der,) in self._batteries:
                stores.append(self._battery(der, count, firm, sites * each.charging))
            elif (fuel := count * self._fuel(der)) < firm * max_hours:
                stores.append(Store(firm, fuel, fuel))
            else:
                supply += firm
        deficits = (
            np.where(
                load.imag * shape > reactive + POWER_TOLERANCE, np.inf, load.real * shape - supply
            )
            for shape in self._year.loads
        )
        return np.min([hours_lasted(deficit, stores, max_hours) for deficit in deficits], axis=0)

    def _fuel(self, der: Label) -> float:
        return self._data(lib.FUEL_LIMIT).get((der,), np.inf) if self._grid.has_outage else np.inf

    def _battery(self, der: Label, count: int, firm: float, charging: float) -> Store:
        efficiency, least = self._data(lib.EFFICIENCY)[der,], self._data(lib.MIN_CHARGE)[der,]
        start = self._data(lib.OUTAGE_CHARGE if self._grid.has_outage else lib.START_CHARGE)[der,]
        full = efficiency * count * self._data(lib.ENERGY)[der,]
        held = full * max(start - least, 0.0)
        return Store(firm, held, full * (1 - least), charging, efficiency**2)
