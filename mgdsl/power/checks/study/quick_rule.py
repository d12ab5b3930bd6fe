"""Runs an island from every start of a year at once, by a rule that is nearly the best.

Renewables, and generators that cannot run out, come first. Batteries come before fuel, but hold
back what a coming peak needs beyond the generators, which recharge them for it as late as they can.
Each dispatch of the rule is one that the library allows on a single bus, so an island lasts at
least as long as the rule says.
"""

import numpy as np

from mgdsl.milp.problem import Flags, Floats, Indices
from mgdsl.power.checks.ride_through import POWER_TOLERANCE, discharged
from mgdsl.power.checks.study.islands import Island
from mgdsl.power.checks.study.real_year import Hours
from mgdsl.power.study import names

TINY = 1e-9  # kW; it stands in for a power of 0 in a division


def lasted_by_rule(island: Island, year: Hours, longest: int) -> Indices:
    """Returns, for each start, how many hours the rule serves the load, up to `longest`."""
    load, energy = year.load.sum(axis=0), island.column("energy")
    power, has_kvar = _power_left(island, year.available, load.imag)
    cells = island.are(names.STORAGE)
    tanks = ~cells & (energy < island.column("kw") * longest)[:, 0]
    deficit = load.real - power[~cells & ~tanks].sum(axis=0)
    deficit[~has_kvar | (load.real < 0)] = np.inf  # the rule cannot take up a load's own power
    rates, engines = np.maximum(power[cells], TINY), np.maximum(island.column("kw")[tanks], TINY)
    full, trip = energy[cells], island.column("round_trip")[cells]
    loss, firm = trip.min(initial=1.0), engines.sum()
    # The charge that an hour must leave if the generators do, and if they do not, recharge.
    beyond = np.maximum(deficit - firm, 0.0)
    needed, useful = (
        _levels(beyond - loss * np.clip(spare, 0.0, rates.sum(axis=0)), float(full.sum()))
        for spare in (firm - deficit, -deficit)
    )
    lasted, alive = np.zeros(len(load), dtype=np.intp), np.arange(len(load))
    held, fuel = year.energy[cells], year.energy[tanks]
    for step in range(longest):
        now = (alive + step) % len(load)
        from_cells = np.minimum(rates[:, now], held).sum(axis=0)
        from_fuel = np.minimum(engines, fuel).sum(axis=0)
        on = np.flatnonzero(from_cells + from_fuel >= deficit[now] - POWER_TOLERANCE)
        alive, now, held, fuel = alive[on], now[on], held[:, on], fuel[:, on]
        lasted[alive] += 1
        level, room = held.sum(axis=0), np.minimum(rates[:, now], (full - held) / trip)
        drawn = np.clip(level - useful[now], 0.0, from_cells[on])
        wanted = np.minimum(np.maximum(needed[now] - level, 0.0) / loss, room.sum(axis=0))
        burnt = np.clip(deficit[now] - drawn + wanted, 0.0, from_fuel[on])
        rest = deficit[now] - burnt
        at = np.flatnonzero(burnt > 0)
        fuel[:, at] -= discharged(fuel[:, at], engines, burnt[at])
        at = np.flatnonzero(rest > TINY)
        held[:, at] -= discharged(held[:, at], rates[:, now[at]], rest[at])
        held += trip * room * np.clip(-rest / np.maximum(room.sum(axis=0), TINY), 0.0, 1.0)
    return lasted


def _power_left(island: Island, available: Floats, kvar: Floats) -> tuple[Floats, Flags]:
    """Returns the kW that each plant has beside its share of the kvar, and where those suffice.

    The kvar that cost no kW are used first.
    """
    kva, sides = island.column("kva"), island.feeder.sides
    most = np.minimum(np.where(kvar >= 0, island.column("gives"), island.column("absorbs")), kva)
    free = np.clip(np.min([(kva - a * available) / b for a, b in sides], axis=0), 0.0, most)
    lacking, costly = np.maximum(np.abs(kvar) - free.sum(axis=0), 0.0), most - free
    given = free + costly * np.minimum(lacking / np.maximum(costly.sum(axis=0), TINY), 1.0)
    power = np.min([(kva - b * given) / a for a, b in sides], axis=0)
    return np.clip(power, 0.0, available), lacking <= costly.sum(axis=0) + POWER_TOLERANCE


def _levels(drains: Floats, capacity: float) -> Floats:
    """Returns the charge that each hour must leave for the drains of the hours that follow."""
    levels, level, hours = np.zeros(len(drains)), 0.0, list(enumerate(drains.tolist()))[::-1]
    for hour, drain in 2 * hours:  # twice, since the year begins again at its end
        levels[hour] = level
        level = min(max(level + drain, 0.0), capacity)
    return levels
