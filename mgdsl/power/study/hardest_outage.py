"""Finds the hardest of a study's outages, and follows its islands hour by hour.

The proof covers too many outages to rank them all. Those that are compared are the ones that shaped
the plan, and for each of their islands the start with the most critical energy net of renewables.
The hardest is the one whose load could grow least. Of those in which it cannot grow at all, it is
the one with the most such energy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mgdsl.labels import Label
from mgdsl.milp.problem import Floats
from mgdsl.power.checks.study.dispatch import Dispatch, ridden
from mgdsl.power.checks.study.islands import Feeder, Island
from mgdsl.power.checks.study.load_growth import MOST, largest_load
from mgdsl.power.checks.study.real_year import Hours, RealYear, own_year
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.results.schema import HardestOutage, OutageIsland, OutageSite, ScenarioEntry
from mgdsl.solvers.engine import Engine

TIGHT = 1.0005  # a load that can grow by no more than this factor cannot grow


@dataclass(frozen=True)
class _Trial:
    """One island in one outage."""

    scenario: ScenarioEntry  # which says what lines are open
    start: int
    island: Island
    hours: Hours
    net_energy: float


def hardest_outage(
    engine: Engine, study: Study, scenarios: Sequence[ScenarioEntry]
) -> HardestOutage | None:
    """Returns the hardest outage of a robust plan, among the formations of these scenarios.

    It is None if the library's equations do not carry the plan through, as a variant's may.
    """
    feeder, readings = Feeder(study), own_year(study)
    if readings is None:
        return None
    year = RealYear(feeder, readings)
    trials = sorted(_trials(study, year, scenarios), key=lambda each: -each.net_energy)
    if not trials:
        return None
    hardest, factor = trials[0], MOST
    for each in trials:
        # One dispatch at the least factor so far rules out most trials.
        if not ridden(engine, each.island, each.hours.with_load(factor)).met:
            if not (dispatch := ridden(engine, each.island, each.hours)).met:
                return None
            if (own := largest_load(engine, dispatch)) < factor:
                hardest, factor = each, max(own, 1.0)
        if factor < TIGHT:
            break
    steps = hardest.start - 1 + np.arange(hardest.hours.load.shape[1])
    islands = feeder.islands(study.closed_lines(hardest.scenario) or [])
    dispatches = [ridden(engine, each, year.of(each).at(steps)) for each in islands]
    if not all(each.met for each in dispatches):
        return None
    return {
        "start": hardest.start,
        "open": list(map(list, study.open_lines(hardest.scenario))),
        "load_factor": None if factor >= MOST else factor,
        "compared": len({(tuple(study.open_lines(each.scenario)), each.start) for each in trials}),
        "islands": [
            _island_entry(study, group.buses, each)
            for group in study.islands(hardest.scenario)
            for each in dispatches
            if each.island.root in group.buses
        ],
    }


def unmet_outage(
    engine: Engine, study: Study, scenarios: Sequence[ScenarioEntry]
) -> tuple[int, Island] | None:
    """Returns the start and the island of a compared outage whose true load cannot be served."""
    readings = own_year(study)
    if readings is not None:
        for each in _trials(study, RealYear(Feeder(study), readings), scenarios):
            if not ridden(engine, each.island, each.hours).met:
                return each.start, each.island
    return None


def _trials(study: Study, year: RealYear, scenarios: Sequence[ScenarioEntry]) -> Iterator[_Trial]:
    steps = np.arange(len(study.members(names.OUTAGE_STEPS)))
    starts = np.array(study.labels(names.OUTAGE_STARTS), dtype=int)
    found: dict[Island, dict[int | None, ScenarioEntry]] = {}
    for scenario in scenarios:
        if (closed := study.closed_lines(scenario)) is not None:
            for island in year.feeder.islands(closed):
                found.setdefault(island, {}).setdefault(study.start_of(scenario), scenario)
    for island, own in found.items():
        hours = year.of(island)
        free = hours.available[island.are(names.RENEWABLES)].sum(axis=0)
        net = np.maximum(hours.load.real.sum(axis=0) - free, 0.0)
        totals = np.convolve(np.resize(net, len(net) + len(steps)), np.ones(len(steps)), "valid")
        own.setdefault(int(starts[totals[starts - 1].argmax()]), next(iter(own.values())))
        for start, scenario in own.items():
            if start is not None:
                during = hours.at(start - 1 + steps)
                yield _Trial(scenario, start, island, during, float(totals[start - 1]))


def _island_entry(study: Study, buses: list[Label], dispatch: Dispatch) -> OutageIsland:
    sites: list[OutageSite] = []
    for at, plant in enumerate(dispatch.island.plants):
        (der, bus), kw = plant.site, dispatch.power[at].real
        site: OutageSite = {"der": der, "bus": bus, "output_kw": _listed(kw.clip(0))}
        if plant.kind == names.STORAGE:
            site["charge_kw"] = _listed((-kw).clip(0))
            held = dispatch.hours.energy[at, 0] / plant.discharging + plant.floor
            site["stored_kwh"] = _listed(np.append(held, dispatch.stored[at]))
        if plant.kind == names.GENERATORS:
            rate = study.table(names.FUEL_RATE, 1).get((der,), 0.0)
            burnt = rate * np.append(0.0, kw.cumsum())
            site["fuel_burnt_l"] = _listed(burnt)
            if np.isfinite(plant.energy):
                site["fuel_left_l"] = _listed((rate * plant.energy - burnt).clip(0))
        sites.append(site)
    load = _listed(dispatch.hours.load.real.sum(axis=0))
    return {"buses": buses, "load_kw": load, "sites": sites}


def _listed(values: Floats) -> list[float]:
    return list(map(float, values.round(4) + 0.0))
