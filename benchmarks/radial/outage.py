"""The radial solver for an outage, in which every island must ride through hours on its own."""

from functools import cache

import numpy as np

from benchmarks import cases
from benchmarks.feeders import read_rows
from benchmarks.milp import INF, Milp
from benchmarks.radial.master import Counts, Master, Plan, fixed_columns
from benchmarks.radial.tree import Island, Tree

TOLERANCE = 1e-5  # kWh of shortfall that count as none


def hardest_weather(ders: list[cases.Der], hours: int) -> list[np.ndarray]:
    """Returns the share of its power that each DER has in each hour, for each start that matters.

    An outage may start at any hour of any typical day, which then repeats. A start does not matter
    if another has no more wind and no more sun in any hour.
    """
    rows = {(row["day"], int(row["hour"])): row for row in read_rows("profiles/typical_days.csv")}
    kept: list[np.ndarray] = []
    for day, start in rows:
        window = [rows[day, (start + t) % 24] for t in range(hours)]
        shares = np.array([[float(row.get(der.kind, 1)) for row in window] for der in ders])
        if not any((other <= shares).all() for other in kept):
            kept = [other for other in kept if not (shares <= other).all()] + [shares]
    return kept


class Outage:
    """The case of an outage of so many hours, with so many kWh of fuel for each generator."""

    def __init__(self, feeder: cases.Feeder, islands: int, hours: int, fuel: float) -> None:
        self._tree, self._ders, self._hours, self._fuel = Tree(feeder), feeder.ders, hours, fuel
        self._islands = self._tree.formed_islands(islands)
        self._weather = hardest_weather(feeder.ders, hours)
        self._dispatch = cache(self._solve_dispatch)

    def solve(self) -> float:
        """Returns the least annual cost. Each round adds the worst start of each failing island."""
        master = Master(self._tree.feeder)
        count = {island: master.count_in(island) for island in self._islands}
        for island, units in count.items():
            self._add_sizing(master.milp, units, island)
        starts = range(len(self._weather))
        while True:
            cost, plan, _ = master.solve()
            holds = True
            for island in self._islands:
                kw, counts = self._tree.load(island)[0], plan.counts_in(island)
                shortfall, start = max((self._dispatch(kw, counts, s)[0], s) for s in starts)
                if shortfall > TOLERANCE:
                    holds = False
                    for hour in self._add_outputs(master.milp, count[island], start).T.tolist():
                        master.milp.row(dict.fromkeys(hour, 1.0), kw, kw)
            if holds:
                for island in self._islands:
                    self._check_lines(plan, island)
                return cost

    def _add_sizing(self, milp: Milp, count: list[int], island: Island) -> None:
        """Gives an island units of enough kW and kvar, and a unit that can form its grid."""
        kw, kvar = self._tree.load(island)
        units = list(zip(count, self._ders, strict=True))
        milp.row({j: der.power for j, der in units}, lower=kw)
        milp.row({j: der.reactive for j, der in units}, lower=kvar)
        milp.row({j: 1 for j, der in units if not der.is_renewable}, lower=1)

    def _add_outputs(self, milp: Milp, count: list[int], start: int) -> np.ndarray:
        """Adds what these units can give. Returns a column for each DER in each hour."""
        outputs = [
            [milp.column(-INF if der.kind == "storage" else 0) for _ in range(self._hours)]
            for der in self._ders
        ]
        for der, units, output, shares in zip(
            self._ders, count, outputs, self._weather[start], strict=True
        ):
            before = {units: der.energy / 2}
            for given, share in zip(output, shares, strict=True):
                milp.row({given: 1, units: -der.power * share}, upper=0)
                if der.kind == "storage":
                    stored = milp.column()
                    milp.row({given: 1, units: der.power}, lower=0)
                    milp.row({stored: 1, units: -der.energy}, upper=0)
                    # The first of these rows binds while it charges, the second while it gives.
                    for loss in (cases.EFFICIENCY, 1 / cases.EFFICIENCY):
                        milp.row({stored: -1.0, given: -loss} | before, lower=0)
                    before = {stored: 1.0}
            if der.kind == "generator":
                milp.row(dict.fromkeys(output, 1.0) | {units: -self._fuel}, upper=0)
        return np.array(outputs)

    def _solve_dispatch(self, kw: float, counts: Counts, start: int) -> tuple[float, np.ndarray]:
        """Returns the least shortfall of one island, and the kW of each DER in each hour."""
        milp = Milp()
        outputs = self._add_outputs(milp, fixed_columns(milp, counts), start)
        for hour in outputs.T.tolist():
            milp.row(dict.fromkeys([*hour, milp.column(cost=1)], 1.0), kw, kw)
        shortfall, values = milp.solve()
        return shortfall, values[outputs]

    def _check_lines(self, plan: Plan, island: Island) -> None:
        """Shares each dispatch evenly among the units of each DER, and checks the real lines."""
        (kw, kvar), counts = self._tree.load(island), plan.counts_in(island)
        reactive = np.dot(counts, [der.reactive for der in self._ders])
        steady = np.ones(self._hours)
        loads = {bus: np.outer(self._tree.feeder.need[bus], steady) for bus in island}
        for start in range(len(self._weather)):
            draws, outputs = dict(loads), self._dispatch(kw, counts, start)[1]
            for d, bus in plan.sites_in(island):
                given = outputs[d] / counts[d], steady * kvar * self._ders[d].reactive / reactive
                draws[bus] = draws[bus] - given
            self._tree.check_lines(draws)
