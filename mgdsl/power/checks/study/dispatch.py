"""Chooses how an operator might run an island through an outage, or the feeder's reactive power.

The recourse that proves a plan is an arbitrary vertex, and may sit at every limit for no reason. So
the dispatch is chosen anew, by a linear program whose prices rank these aims: serve the load; keep
lines and voltages within their limits, and then a margin inside them; keep a little of each store;
use renewables, then batteries, then fuel; and take power from near the load. A limit of the network
enters the program only once a solution breaks it, since few ever do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats, Indices
from mgdsl.power.checks.power_flow import Complexes
from mgdsl.power.checks.redispatch import ENERGY_MARGIN, LINE_MARGIN, TIE_BREAK
from mgdsl.power.checks.study.island_lp import IslandLp, Term
from mgdsl.power.checks.study.islands import Feeder, Island
from mgdsl.power.checks.study.real_year import Hours, RealYear, own_year
from mgdsl.power.microgrid import Line
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.solvers.engine import Engine

VOLTAGE_MARGIN = 0.10  # the share of the band that is kept free at each end if possible
TOLERANCE = 1e-5  # as a share of the peak load, of a rating or of the band of voltages
# Prices for each kWh, of which one from fuel costs 1.
SHORT, KEPT, DISCHARGED, LEFT, CARRIED = 1e5, 2.0, 0.1, 0.2, 0.05
# Prices for a whole rating or band, for each kW of the island's peak load.
IN_MARGIN, PAST_LIMIT = 10.0, 1e3


@dataclass(frozen=True)
class Dispatch:
    """How an island's plants run. Each array has a row for each plant, and a column for each hour.

    In an outage the plants supply the load and its loss margin, less what is `short`.
    """

    island: Island
    hours: Hours  # with the true load
    power: Complexes  # kW and kvar; negative where a battery charges or a plant absorbs
    left: Floats  # the kWh that each can still deliver after the hour; infinite if not limited
    short: Complexes  # the kW and kvar that are lacking in each hour
    met: bool  # whether nothing is lacking, and lines and voltages keep their linear limits

    @property
    def stored(self) -> Floats:
        """The kWh in each battery after the hour. The rows of other plants mean nothing."""
        return self.left / self.island.column("discharging") + self.island.column("floor")


def outage_dispatch(
    engine: Engine, study: Study, closed: Sequence[Line], start: int
) -> list[Dispatch]:
    """Returns the dispatch of each island with critical load, in one of a study's own outages.

    `closed` are the closed lines, and `start` is the hour of the study's year, from 1.
    """
    feeder, readings = Feeder(study), own_year(study)
    if readings is None or not study.has_outage:
        raise error("this study has no outage to ride through")
    year, steps = RealYear(feeder, readings), np.arange(len(study.members(names.OUTAGE_STEPS)))
    return [
        ridden(engine, each, year.of(each).at(start - 1 + steps)) for each in feeder.islands(closed)
    ]


def ridden(engine: Engine, island: Island, hours: Hours) -> Dispatch:
    """Returns the dispatch of an island through an outage that lasts these hours."""
    asked, steps = hours.with_load(1 + island.feeder.margin), hours.load.shape[1]
    lp = IslandLp(island, steps, SHORT)
    lp.add_outage(asked)
    burns, stores = island.are(names.GENERATORS), lp.stores
    is_battery, later = island.are(names.STORAGE), TIE_BREAK * np.linspace(1, 2, steps)
    # Stores are drawn on as late, and charged as early, as they can be.
    lp.cost(lp.output[burns | is_battery], 3 * TIE_BREAK - later)
    lp.cost(lp.output, (burns + DISCHARGED * is_battery)[:, None])
    lp.cost(lp.charge, later)
    lp.cost(lp.left[:, -1], -np.where(is_battery[stores], LEFT, TIE_BREAK))
    most = np.minimum(ENERGY_MARGIN * island.column("energy")[:, 0], hours.energy[:, 0] / 2)
    kept = lp.columns((len(stores),), most[stores])
    lp.cost(kept, -KEPT)
    lp.rows(0, np.inf, (lp.left, 1), (np.repeat(kept[:, None], steps + 1, axis=1), -1))
    return replace(_solved(engine, lp, asked, None), hours=hours)


def with_kvar(
    engine: Engine, island: Island, hours: Hours, kw: Floats, voltage: float | None
) -> Dispatch:
    """Returns the dispatch in which the plants give these kW, and what reactive power is needed.

    If the grid holds the root at a `voltage`, it gives the rest, and generators give none.
    """
    lp = IslandLp(island, kw.shape[1], SHORT)
    lp.rows(kw, kw, (lp.output, 1), (lp.charge, -1))
    lp.cost(lp.charge, 1)
    room = np.sqrt(np.maximum(island.column("kva") ** 2 - kw**2, 0.0))
    if voltage is None:
        lp.balance_kvar(hours.load.imag.sum(axis=0))
    else:
        room[island.are(names.GENERATORS)] = 0.0
    lp.rows(-np.inf, room, (lp.given, 1), (lp.absorbed, 1))
    return _solved(engine, lp, hours, voltage)


def linear_flow(island: Island, load: Complexes, power: Complexes) -> tuple[Complexes, Floats]:
    """Returns each line's flow away from the root, and the fall in each bus's squared voltage."""
    flows = island.below @ load - island.below[:, island.places] @ power
    return flows, island.below.T @ (2 * island.impedances.conj()[:, None] * flows).real


def _solved(engine: Engine, lp: IslandLp, hours: Hours, voltage: float | None) -> Dispatch:
    island, peak = lp.island, max(float(np.abs(hours.load).sum(axis=0).max()), 1.0)
    for columns in (lp.given, lp.absorbed):
        lp.cost(columns, TIE_BREAK * (2 - island.column("forms")))
    if voltage is None:
        _price_flows(lp, hours.load)
    network = _Network(lp, hours.load, voltage, peak)
    while True:
        x = engine.settled(engine.open(lp.builder.problem())).x
        if x is None:
            raise engine.trouble("no dispatch is found for an island")
        power = x[lp.output] - x[lp.charge] + 1j * (x[lp.given] - x[lp.absorbed])
        if not network.cut_off(x, power):
            break
    left = np.full(power.shape, np.inf)
    left[lp.stores] = x[lp.left[:, 1:]]
    short = np.array([1, -1, 1j, -1j]) @ x[lp.short]
    met = np.abs(short).sum() <= TOLERANCE * peak and x[network.past].max() <= TOLERANCE
    return Dispatch(island, hours, power, left, short, bool(met))


def _injected(lp: IslandLp, weights: Complexes, steps: Indices) -> list[Term]:
    """Returns the terms of the plants' kW and kvar, times the weights' real and imaginary parts."""
    parts = (
        (lp.output, weights.real),
        (lp.charge, -weights.real),
        (lp.given, weights.imag),
        (lp.absorbed, -weights.imag),
    )
    return [each for columns, by in parts for each in zip(columns[:, steps], by, strict=True)]


def _price_flows(lp: IslandLp, load: Complexes) -> None:
    """Prices the distance of each flow from the one that would lose the least.

    The lines that have the same plants beyond them change together, and so share their rows.
    """
    island, steps = lp.island, np.arange(lp.steps)
    beyond, ohms = island.below[:, island.places], np.abs(island.impedances.real)
    for plants in np.unique(beyond[beyond.any(axis=1) & (ohms > 0)], axis=0):
        weights = ohms * (beyond == plants).all(axis=1)
        best = weights @ island.below @ load / weights.sum()
        for unit, wanted in ((1, best.real), (1j, best.imag)):
            off = lp.columns((2, lp.steps))
            lp.cost(off, CARRIED * weights.sum() / ohms.sum())
            terms = _injected(lp, unit * plants.astype(complex), steps)
            lp.rows(wanted, wanted, (off[0], 1), (off[1], -1), *terms)


class _Network:
    """The limits of lines and of voltages. Each hour pays for its worst excess of each."""

    def __init__(self, lp: IslandLp, load: Complexes, voltage: float | None, peak: float) -> None:
        self._lp, self._load, self._voltage = lp, load, voltage
        self._band = np.square(lp.island.feeder.band(voltage is not None))
        # The voltages of an island are centred, so their spread has the margins of both ends.
        margins = [LINE_MARGIN, VOLTAGE_MARGIN * (2 if voltage is None else 1)]
        self._margins = np.array(margins)[:, None]
        self._inside = lp.columns((2, lp.steps), self._margins)
        self.past = lp.columns((2, lp.steps))
        lp.cost(self._inside, IN_MARGIN * peak)
        lp.cost(self.past, PAST_LIMIT * peak)

    def cut_off(self, x: Floats, power: Complexes) -> bool:
        """Adds the rows that a solution breaks the most in each hour. Says if there were any."""
        lp, added = self._lp, False
        if not lp.island.lines:
            return False
        flows, falls = linear_flow(lp.island, self._load, power)
        allowed = x[self._inside] + x[self.past] - self._margins
        for kind, (excess, slopes) in enumerate((self._lines(flows), self._voltages(falls))):
            at = np.flatnonzero(excess > allowed[kind] + TOLERANCE / 10)
            most = ((slopes.conj() * power).real.sum(axis=0) - excess - self._margins[kind])[at]
            slack = (self._inside[kind, at], -1), (self.past[kind, at], -1)
            lp.rows(-np.inf, most, *slack, *_injected(lp, slopes[:, at], at))
            added |= len(at) > 0
        return added

    def _lines(self, flows: Complexes) -> tuple[Floats, Complexes]:
        """Returns the largest excess in each hour, and its slopes in the plants' kW and kvar."""
        island, steps = self._lp.island, np.arange(self._lp.steps)
        sides, ratings = np.array(island.feeder.sides), np.maximum(island.ratings, 1e-3)
        shares = np.abs([flows.real, flows.imag]) / ratings[:, None]
        used = np.tensordot(sides, shares, 1).reshape(-1, len(steps))
        side, line = np.divmod(used.argmax(axis=0), len(ratings))
        flow = flows[line, steps]
        normal = sides[side, 0] * np.sign(flow.real) + 1j * sides[side, 1] * np.sign(flow.imag)
        return used.max(axis=0) - 1, -island.below[:, island.places][line].T * normal / ratings[
            line
        ]

    def _voltages(self, falls: Floats) -> tuple[Floats, Complexes]:
        island, (low, high) = self._lp.island, self._band
        beyond = island.below[:, island.places]
        rises = (2 * island.impedances[:, None] * beyond).T @ island.below  # by plant and bus
        under, over = -rises[:, falls.argmax(axis=0)], rises[:, falls.argmin(axis=0)]
        if self._voltage is None:
            excess, slopes = np.ptp(falls, axis=0) - (high - low), under + over
        else:
            squares = self._voltage**2 - falls
            below, above = low - squares.min(axis=0), squares.max(axis=0) - high
            excess, slopes = np.maximum(below, above), np.where(below > above, under, over)
        width = max(high - low, 1e-3)
        return excess / width, slopes / width
