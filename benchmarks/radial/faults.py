"""The radial solver for line faults, after which each island sheds what it cannot serve."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from benchmarks.cases import GRID_LIMIT, Feeder, Line
from benchmarks.milp import INF, Milp
from benchmarks.radial.master import GAP, Counts, Master, Plan, fixed_columns
from benchmarks.radial.tree import Island, Tree

TOLERANCE = 1e-6  # a cost of shedding that counts as none
SCENARIOS_PER_ROUND = 20
Scenario = tuple[Line, ...]  # the lines that fail


@dataclass(frozen=True)
class Prices:
    """What it costs to harden a line for a year, and to shed a kW."""

    hardening: float
    shedding: float


class Faults:
    """The case in which any lines fail that are not hardened, up to a number of them."""

    def __init__(self, feeder: Feeder, max_faults: int, prices: Prices) -> None:
        self._tree, self._max_faults, self._prices = Tree(feeder), max_faults, prices
        self._split, self._shedding = cache(self._tree.split), cache(self._solve_shedding)
        self._master = Master(feeder)
        self._harden = {line: self._master.milp.binary(prices.hardening) for line in feeder.lines}
        self._worst = self._master.milp.column(cost=1)
        self._loss: dict[Island, int] = {}  # the master's column for each island's cost

    def solve(self) -> float:
        """Returns the least annual cost. Each round tries every scenario, and adds the worst."""
        upper = INF
        while True:
            lower, plan, values = self._master.solve()
            exposed = [line for line, j in self._harden.items() if values[j] < 0.5]
            sizes = range(self._max_faults + 1)
            scenarios = [failed for size in sizes for failed in combinations(exposed, size)]
            islands = {island for failed in scenarios for island in self._split(failed)}
            loss = {island: self._served(plan, island)[0] for island in islands}
            cost = {failed: sum(map(loss.__getitem__, self._split(failed))) for failed in scenarios}
            scenarios.sort(key=lambda failed: (cost[failed], -len(failed), failed), reverse=True)
            total = lower - values[self._worst] + cost[scenarios[0]]
            if total < upper:
                upper, best_plan, best_islands = total, plan, islands
            if upper - lower <= GAP * lower:
                for island in best_islands:
                    self._check_lines(best_plan, island)
                return upper
            for failed in scenarios[:SCENARIOS_PER_ROUND]:
                if cost[failed] > values[self._worst] + TOLERANCE:
                    hurt = [island for island in self._split(failed) if loss[island] > TOLERANCE]
                    self._add_scenario(failed, hurt)

    def _add_scenario(self, failed: Scenario, hurt: list[Island]) -> None:
        """Charges the master for the hurt islands, unless it hardens a line that cuts one off."""
        tree, milp = self._tree, self._master.milp
        terms = {self._worst: 1.0} | {self._harden[line]: 0.0 for line in failed}
        for island in hurt:
            if island not in self._loss:
                count, loads = self._master.count_in(island), island & tree.critical
                self._loss[island] = milp.column()
                self._add_service(milp, self._loss[island], count, loads, tree.root in island)
            terms[self._loss[island]] = -1
            for line in failed:
                if island.intersection(line):
                    terms[self._harden[line]] += self._prices.shedding * tree.load(island)[0]
        milp.row(terms, lower=0)

    def _add_service(
        self, milp: Milp, loss: int, count: list[int], loads: Island, on_grid: bool
    ) -> dict[int, int]:
        """Makes `loss` an island's cost of shedding. Returns the columns of the shares served."""
        need, price = self._tree.feeder.need, self._prices.shedding
        units = list(zip(count, self._tree.feeder.ders, strict=True))
        served = {bus: milp.column(0, 1) for bus in loads}
        for kind in (0, 1):  # the kW, and then the kvar
            supply = {j: (der.power, der.reactive)[kind] for j, der in units}
            demand = {j: -need[bus][kind] for bus, j in served.items()}
            milp.row(demand | supply, lower=-GRID_LIMIT * on_grid)
        if not on_grid:
            forming = {j: 1.0 for j, der in units if not der.is_renewable}
            for share in served.values():
                milp.row({share: -1.0} | forming, lower=0)
        most = price * self._tree.load(loads)[0]
        milp.row({loss: 1.0} | {j: price * need[bus][0] for bus, j in served.items()}, most, most)
        return served

    def _served(self, plan: Plan, island: Island) -> tuple[float, dict[int, float]]:
        """Returns an island's cost of shedding under a plan, and the share served of each load."""
        loads, on_grid = island & self._tree.critical, self._tree.root in island
        return self._shedding(loads, plan.counts_in(island), on_grid) if loads else (0.0, {})

    def _solve_shedding(
        self, loads: Island, counts: Counts, on_grid: bool
    ) -> tuple[float, dict[int, float]]:
        milp = Milp()
        count = fixed_columns(milp, counts)
        served = self._add_service(milp, milp.column(cost=1), count, loads, on_grid)
        cost, values = milp.solve()
        return cost, {bus: values[j] for bus, j in served.items()}

    def _check_lines(self, plan: Plan, island: Island) -> None:
        """Shares the served load among the sources by their sizes, and checks the real lines."""
        feeder, served = self._tree.feeder, self._served(plan, island)[1]
        draws = {bus: np.array(feeder.need[bus]) * served.get(bus, 0) for bus in island}
        sources = [
            (bus, (feeder.ders[d].power, feeder.ders[d].reactive))
            for d, bus in plan.sites_in(island)
        ]
        if self._tree.root in island:
            sources.append((self._tree.root, (GRID_LIMIT, GRID_LIMIT)))
        capacity = sum((np.array(size) for _, size in sources), np.zeros(2))
        loading = sum(draws.values()) / np.where(capacity > 0, capacity, 1)
        for bus, size in sources:
            draws[bus] = draws[bus] - loading * size
        self._tree.check_lines({bus: draw[:, None] for bus, draw in draws.items()})
