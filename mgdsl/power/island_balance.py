"""Compares each island's load in a scenario with the capacity of its sources."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import IDLE, Island, Microgrid
from mgdsl.power.source_capacity import GRID, SourceCapacity, live_substation, sites_in
from mgdsl.results.document import entries
from mgdsl.results.schema import Departure, ScenarioEntry


@dataclass(frozen=True)
class Balance:
    """The load of one island in one scenario, and the most that its sources can give."""

    island: Island
    counts: dict[Label, int]  # the number of units of each DER
    supply_p: float  # kW of the DERs and the substation, after credit and the model's own limits
    supply_q: float  # kvar
    weather_p: float  # the part of `supply_p` that is from renewables
    drawn_p: float | None  # kW after growth and shedding, if the scenario says
    on_grid: bool  # True if the substation still feeds the island
    limited: dict[Key, float]  # the kW of each site at which the model differs from the library


def balances(grid: Microgrid, scenario: ScenarioEntry) -> list[Balance]:
    """Returns the balance of each island of a scenario."""
    sources, fed = SourceCapacity(grid, scenario), live_substation(grid)[0]
    renewables, drawn = set(grid.members(lib.RENEWABLES)), _drawn(scenario)
    found = []
    for island in grid.islands(scenario):
        sites = sites_in(island, fed)
        active = {site: sources.most("p", site) for site in sites}
        found.append(
            Balance(
                island,
                Counter(der for der, _ in island.units),
                sum(active.values(), 0.0),
                sum((sources.most("q", site) for site in sites), 0.0),
                sum(kw for site, kw in active.items() if site[:1] in renewables),
                sum(drawn.get((bus,), 0.0) for bus in island.buses) if drawn else None,
                GRID in active,
                {s: kw for s, kw in active.items() if abs(kw - sources.rated("p", s)) > IDLE},
            )
        )
    return found


def beyond_supply(grid: Microgrid, scenarios: Iterable[ScenarioEntry]) -> list[Departure]:
    """Returns the departures that the balances of these scenarios take no account of."""
    unread = {name for each in scenarios for name in SourceCapacity(grid, each).unread()}
    return grid.variant.beyond("supply", unread)


def _drawn(scenario: ScenarioEntry) -> dict[Key, float]:
    """Returns the kW served at each bus, or nothing if the plan has no feasible recourse."""
    table = scenario["values"].get(lib.P_DRAW) if scenario.get("feasible") else None
    return entries(table) if table and len(table["dims"]) == 1 else {}
