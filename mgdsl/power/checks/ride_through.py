"""Simulates how many hours one island lasts from each start, by a rule that needs no foresight.

Sources with unlimited energy serve the load first, and their surplus charges the batteries. The
rest comes from the stores, which are batteries and generators with limited fuel. It is always taken
from the stores that could run longest, so that as much power as possible stays available.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mgdsl.milp.problem import Floats, Indices

POWER_TOLERANCE = 1e-6  # kW


@dataclass(frozen=True)
class Store:
    """A source with limited energy. Power is in kW, and energy in kWh that can be delivered."""

    power: float
    start: float
    capacity: float
    charging: float = 0.0  # the highest power at which it charges
    round_trip: float = 1.0  # the share of the energy charged that it can deliver again


def hours_lasted(deficit: Floats, stores: Sequence[Store], max_hours: int) -> Indices:
    """Returns, for each start hour, how many hours the island lasts, up to `max_hours`.

    `deficit` is each hour's load less the unlimited supply. An outage that runs past its end
    continues at its beginning.
    """
    stores = [each for each in stores if each.power > 0]
    power, start, capacity, charging, round_trip = (
        np.array([getattr(each, name) for each in stores]).reshape(-1, 1)
        for name in ("power", "start", "capacity", "charging", "round_trip")
    )
    lasted, alive = np.zeros(len(deficit), dtype=np.intp), np.arange(len(deficit))
    held = np.repeat(start, len(deficit), axis=1)
    for hour in range(max_hours):
        need = deficit[(alive + hour) % len(deficit)]
        served = np.minimum(power, held).sum(axis=0) >= need - POWER_TOLERANCE
        alive, held, need = alive[served], held[:, served], need[served]
        lasted[alive] += 1
        held -= discharged(held, power, np.maximum(need, 0.0))
        room = np.minimum(charging, (capacity - held) / round_trip)
        taken = np.clip(-need / np.maximum(room.sum(axis=0), POWER_TOLERANCE), 0.0, 1.0)
        held += round_trip * room * taken
    return lasted


def discharged(held: Floats, power: Floats, need: Floats) -> Floats:
    """Returns the energy that each store gives in one hour, for each start.

    A store's level is the time for which it could still run at full power. The stores run down
    towards one common level, which is the highest at which they meet the need.
    """
    if len(held) <= 1:
        return np.minimum(held, need)
    left = held / power
    # The supply is piecewise linear in the level, with corners where a store starts or saturates.
    corners = np.sort(np.maximum(np.vstack([left, left - 1, np.zeros(len(need))]), 0.0), axis=0)
    supply = np.array([(power * np.clip(left - level, 0, 1)).sum(axis=0) for level in corners])
    falls = supply[:-1] - supply[1:]
    passed = np.clip((supply[:-1] - need) / np.maximum(falls, 1e-12), 0.0, 1.0)
    level = (passed * np.diff(corners, axis=0)).sum(axis=0)
    return power * np.clip(left - level, 0, 1)
