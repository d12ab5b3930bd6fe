"""Turns the hardest hours of a dispatch into operating points for the AC check.

An outage's dispatch supplies the loss margin too. Here the plants are turned down to the true load,
and what that frees is their headroom for the true losses.
"""

from collections.abc import Iterator

import numpy as np

from mgdsl.milp.problem import Floats, Indices
from mgdsl.power.checks.operating_points import GRID_NAME, OperatingPoint, Source
from mgdsl.power.checks.power_flow import Complexes
from mgdsl.power.checks.study.dispatch import Dispatch, linear_flow
from mgdsl.power.checks.study.islands import Island
from mgdsl.power.study import names

UNLIMITED = complex(np.inf, np.inf)


def hardest_hours(
    island: Island, load: Complexes, power: Complexes, spare: Floats | float, count: int
) -> Indices:
    """Returns the hours that the linear power flow shows to be nearest to each kind of limit.

    `spare` is the kW that the plants have in each hour for the losses.
    """
    flows, falls = linear_flow(island, load, power)
    stresses = [
        island.impedances.real @ np.abs(flows) ** 2 - spare,
        np.ptp(falls, axis=0),
        falls.max(axis=0),
        -falls.min(axis=0),
        (np.abs(flows) / np.maximum(island.ratings, 1e-3)[:, None]).max(axis=0, initial=0.0),
        (np.abs(power) / np.maximum(island.column("kva"), 1e-3)).max(axis=0, initial=0.0),
        np.abs(load.imag.sum(axis=0)),
    ]
    ranked = np.argsort(-np.array(stresses), axis=1, kind="stable").T.ravel()
    return np.sort(list(dict.fromkeys(ranked.tolist()))[:count])


def island_points(dispatch: Dispatch, count: int) -> Iterator[tuple[int, OperatingPoint]]:
    """Yields the hardest hours of an island with no grid, each with its position."""
    island, power, load = dispatch.island, dispatch.power, dispatch.hours.load
    need = load.sum(axis=0)
    planned = _turned_down(power.real, need.real) + 1j * _turned_down(power.imag, need.imag)
    # The energy that a store never uses is spread evenly over the hours.
    unused = dispatch.left.min(axis=1, keepdims=True).clip(0) / len(need)
    most = np.minimum(dispatch.hours.available, power.real + unused) + 1j * island.column("gives")
    room = _within_kva(island, power, most) - planned
    least = -island.column("kw")[:, 0] * island.are(names.STORAGE)
    for hour in hardest_hours(island, load, planned, room.real.sum(axis=0), count).tolist():
        sources = tuple(
            Source(
                *each.site,
                complex(planned[n, hour]),
                complex(most[n, hour]),
                each.forms and island.is_formed,
                complex(least[n], -each.absorbs),
                each.kva,
                complex(room[n, hour]),
            )
            for n, each in enumerate(island.plants)
        )
        yield hour, _point(dispatch, hour, sources, planned, None)


def grid_points(dispatch: Dispatch, voltage: float) -> Iterator[tuple[int, OperatingPoint]]:
    """Yields every hour of a feeder whose root the grid holds at a voltage."""
    island, power = dispatch.island, dispatch.power
    for hour, rest in enumerate((dispatch.hours.load.sum(axis=0) - power.sum(axis=0)).tolist()):
        grid = Source(GRID_NAME, island.root, rest, UNLIMITED, True, room=0)
        plants = (
            Source(*each.site, output, UNLIMITED, False, kva=each.kva, room=0)
            for each, output in zip(island.plants, power[:, hour].tolist(), strict=True)
        )
        yield hour, _point(dispatch, hour, (grid, *plants), power, voltage)


def _point(
    dispatch: Dispatch,
    hour: int,
    sources: tuple[Source, ...],
    planned: Complexes,
    voltage: float | None,
) -> OperatingPoint:
    island, load = dispatch.island, dispatch.hours.load[:, hour]
    falls = linear_flow(island, load[:, None], planned[:, [hour]])[1][:, 0]
    linear = tuple(np.sqrt(np.maximum((voltage or 1.0) ** 2 - falls, 0.0)).tolist())
    loads, met = tuple(load.tolist()), bool(sources)
    return OperatingPoint(island.buses, island.lines, loads, sources, met, None, linear, voltage)


def _turned_down(outputs: Floats, need: Floats) -> Floats:
    """Returns outputs that add up to the need. What they lack falls to the slack source."""
    excess = outputs.sum(axis=0) - need
    # Only the plants that work in the direction of the excess are turned down.
    turned = np.where(outputs * excess > 0, outputs, 0.0)
    share = np.minimum(np.abs(excess) / np.maximum(np.abs(turned).sum(axis=0), 1e-9), 1.0)
    planned = outputs - share * turned
    planned[:1] += need - planned.sum(axis=0)
    return planned


def _within_kva(island: Island, power: Complexes, most: Complexes) -> Complexes:
    """Returns a kW and a kvar up to `most` that each inverter can give at the same time."""
    kw, kvar = np.abs(power.real), np.abs(power.imag)
    square = island.column("kva") ** 2
    # Each of the two may grow by the same amount, until they reach the circle.
    growth = (np.sqrt(np.maximum(2 * square - (kw - kvar) ** 2, 0.0)) - kw - kvar) / 2
    top = np.minimum(most.real, kw + growth.clip(0))
    rest = np.sqrt(np.maximum(square - np.maximum(kw, top) ** 2, 0.0))
    return top + 1j * np.minimum(most.imag, rest)
