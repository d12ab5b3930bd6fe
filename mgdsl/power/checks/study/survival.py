"""The survival check of a study: the exact share of a year's starts that each island rides through.

A quick rule shows most starts to be survived. Each of the others is settled by a linear program for
the least shortfall. That is a convex function of the program's bounds, so the duals of one start
that fails give a lower bound on it for all starts, and settle many of them at once.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Floats, Indices
from mgdsl.power.checks.study.dispatch import TOLERANCE
from mgdsl.power.checks.study.island_lp import IslandLp
from mgdsl.power.checks.study.islands import Island
from mgdsl.power.checks.study.quick_rule import lasted_by_rule
from mgdsl.power.checks.study.real_year import Hours, RealYear
from mgdsl.power.checks.survival import curve_hours, survival_curve, survival_findings
from mgdsl.power.study import names
from mgdsl.results.schema import BriefDeparture, SurvivalFindings, SurvivalIsland
from mgdsl.solvers.engine import Engine


def survival(
    engine: Engine,
    islands: Mapping[Island, list[int]],
    year: RealYear,
    hours: int,
    unread: list[BriefDeparture],
) -> SurvivalFindings:
    """Simulates outages of the islands. Each comes with the positions of its formations."""
    entries: list[SurvivalIsland] = []
    for island, seen in islands.items():
        engine.clock.check()
        curve = survival_curve(hours_lasted(engine, island, year, hours), curve_hours(hours))
        load = complex(island.critical.sum())
        entries.append(
            {
                "buses": list(island.buses),
                "load_kw": load.real,
                "load_kvar": load.imag,
                "units": [list(each.site) for each in island.plants],
                "grid_forming": island.is_formed,
                "share": curve[hours - 1],
                "curve": curve,
                "scenarios": seen,
            }
        )
    origin = replace(year.readings, notes=[*year.readings.notes, *_notes(year, hours)])
    return survival_findings(entries, origin, year.readings.length, hours, unread)


def hours_lasted(engine: Engine, island: Island, year: RealYear, hours: int) -> Indices:
    """Returns, for each start, hours that the island lasts. They reach `hours` if any can."""
    if not island.is_formed:
        return np.zeros(year.readings.length, dtype=np.intp)
    asked = year.of(island).with_load(1 + island.feeder.margin)
    lasted = lasted_by_rule(island, asked, curve_hours(hours))
    lasted[_survivors(engine, island, asked, np.flatnonzero(lasted < hours), hours)] = hours
    return lasted


def _survivors(
    engine: Engine, island: Island, year: Hours, starts: Indices, hours: int
) -> list[int]:
    """Returns those of the starts from which some dispatch lasts for these hours."""
    load, steps = year.load.sum(axis=0), np.arange(hours)
    allowed = TOLERANCE * max(float(np.abs(load).max()), 1.0)
    # The least shortfall that is known for each start. At first that is of power alone.
    known = _over(np.maximum(load.real - year.available.sum(axis=0), 0.0), np.ones(hours))
    if not len(starts := starts[known[starts] <= allowed]):
        return []
    lp = IslandLp(island, hours, 1.0)
    lp.add_outage(year.at(steps))
    handle, survivors = engine.open(lp.builder.problem()), list[int]()
    series = np.vstack([load.real, load.imag, year.available])
    while len(starts):
        start, starts = int(starts[0]), starts[1:]
        bounds = lp.bounds(year.at(start + steps))
        lower, upper = handle.problem.rows.lower.copy(), handle.problem.rows.upper.copy()
        lower[: 2 * hours], upper[: len(bounds)] = bounds[: 2 * hours], bounds
        handle.set_row_bounds(lower, upper)
        found = engine.settled(handle)
        if found.x is None:
            raise engine.trouble("the least shortfall of an outage is not found")
        if found.objective <= allowed:
            survivors.append(start)
        elif found.duals is not None:
            by_hour, by_store = np.split(found.duals[: len(bounds)], [len(series) * hours])
            cut = by_store @ year.energy[lp.stores]
            cut += sum(map(_over, series, by_hour.reshape(-1, hours)))
            starts = starts[found.objective + cut[starts] - cut[start] <= 2 * allowed]
    return survivors


def _over(series: Floats, weights: Floats) -> Floats:
    """Returns, for each start, the weighted sum of the hours of a series that follow it."""
    return np.correlate(np.resize(series, len(series) + len(weights) - 1), weights)


def _notes(year: RealYear, hours: int) -> list[str]:
    feeder, notes = year.feeder, year.notes
    if feeder.margin:
        notes.append(f"each load has the loss margin of {100 * feeder.margin:g} % added")
    burns = any(each.kind == names.GENERATORS for each in feeder.plants)
    if burns and names.TANK not in feeder.study.document["data"]:
        notes.append(f"the study has no tanks, so only `{names.YEARLY_FUEL}` limits the fuel")
    return [*notes, f"the share is exact for {hours} h, and a lower bound for other lengths"]
