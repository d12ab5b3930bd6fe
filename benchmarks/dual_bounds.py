"""A baseline for lot sizing and the p-median: C&CG as papers have it, with no use of mgdsl.

Each round adds one copy of the recourse to the master. The worst scenario comes from the LP dual of
the recourse, in which each product of a binary and a dual is made linear by a big-M. Those big-Ms
are bounds on the duals that were picked by hand, from knowledge of each model.
"""

import math
from abc import ABC, abstractmethod
from itertools import permutations

import numpy as np

from benchmarks.feeders import MODELS, read_rows
from benchmarks.milp import INF, Milp, Terms

GAP = 1e-6  # half of it goes to the master, and half to the search for the worst scenario
THREADS = 1  # these searches are slower with more


class TwoStage(ABC):
    """A model with a worst-case cost, in which a scenario has one number for each place."""

    def __init__(self, places: int) -> None:
        self.places = range(places)
        self.master = Milp(GAP / 2, THREADS)

    @abstractmethod
    def add_first_stage(self) -> list[int]:
        """Adds the first stage to the master, and returns the columns that the recourse sees."""

    @abstractmethod
    def add_recourse(self, plan: list[int], scenario: np.ndarray) -> Terms:
        """Adds a copy of the recourse to the master, and returns its cost."""

    @abstractmethod
    def worst_case(self, plan: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns the highest cost of the recourse under a plan, and the scenario that has it."""

    def solve(self) -> float:
        """Returns the optimum."""
        plan, worst = self.add_first_stage(), self.master.column(-INF, cost=1)
        upper, scenario = INF, np.zeros(len(self.places))
        while True:
            cost = self.add_recourse(plan, scenario)
            self.master.row({worst: 1.0} | {j: -a for j, a in cost.items()}, lower=0)
            self.master.start_anew()
            lower, values = self.master.solve()
            if upper - lower > GAP * abs(lower):
                highest, scenario = self.worst_case(values[plan])
                upper = min(upper, lower - values[worst] + highest)
            if upper - lower <= GAP * abs(lower):
                return upper


def _reward_product(search: Milp, binary: int, terms: Terms, most: float) -> None:
    """Rewards the product of a binary and a sum of duals that lies between 0 and `most`."""
    product = search.column(-INF, cost=-1)
    search.row({binary: most, product: -1}, lower=0)
    search.row(terms | {product: -1}, lower=0)


def _add_budget(search: Milp, places: range, budget: int) -> list[int]:
    """Adds a binary for each place, of which at most `budget` are 1."""
    chosen = [search.binary() for _ in places]
    search.row(dict.fromkeys(chosen, -1.0), lower=-budget)
    return chosen


def _distances(rows: list[dict[str, str]], *axes: str) -> np.ndarray:
    points = np.array([[float(row[axis]) for axis in axes] for row in rows])
    return np.hypot(*(points[:, None] - points[None]).T)


class LotSizing(TwoStage):
    """The model of models/lotsizing.mgp. A scenario is the demand at each store."""

    LARGEST = 20  # the most that a store can hold, and the most that it can sell
    PRICE = 20  # of a unit of stock

    def __init__(self, stores: int) -> None:
        super().__init__(stores)
        rows = [row for row in read_rows("stores.csv", MODELS) if int(row["stores"]) == stores]
        self._distance = _distances(rows, "east", "north")
        self._budget = math.sqrt(stores)  # how many stores can sell out at once

    def add_first_stage(self) -> list[int]:
        stock = [self.master.column(0, self.LARGEST, self.PRICE) for _ in self.places]
        # With enough stock in all, the recourse is feasible in every scenario.
        self.master.row(dict.fromkeys(stock, 1.0), lower=self.LARGEST * self._budget)
        return stock

    def add_recourse(self, plan: list[int], scenario: np.ndarray) -> Terms:
        move = {route: self.master.column() for route in permutations(self.places, 2)}
        for i in self.places:
            terms = {plan[i]: 1.0}
            for j in self.places:
                if j != i:
                    terms |= {move[j, i]: 1.0, move[i, j]: -1.0}
            self.master.row(terms, lower=scenario[i])
        return {column: self._distance[route] for route, column in move.items()}

    def worst_case(self, plan: np.ndarray) -> tuple[float, np.ndarray]:
        # At a vertex of the set some stores sell out, and one more takes the rest of the budget.
        search, (rest, whole) = Milp(GAP / 2, THREADS), math.modf(self._budget)
        full, partial = (_add_budget(search, self.places, most) for most in (int(whole), 1))
        for i in self.places:
            search.row({full[i]: -1, partial[i]: -1}, lower=-1)
        # A unit at a store is worth at most its freight from the farthest other store.
        bound = self._distance.max(axis=1)
        worth = [search.column(0, bound[i], plan[i]) for i in self.places]
        for i, j in permutations(self.places, 2):
            search.row({worth[i]: 1, worth[j]: -1}, lower=-self._distance[i, j])
        for chosen, demand in ((full, self.LARGEST), (partial, self.LARGEST * rest)):
            for i in self.places:
                _reward_product(search, chosen[i], {worth[i]: demand}, demand * bound[i])
        value, found = search.solve()
        return -value, self.LARGEST * (found[full].round() + rest * found[partial].round())


class PMedian(TwoStage):
    """The model of models/pmedian.mgp. A scenario is 1 at each city whose facility is lost."""

    FACILITIES, LOSSES, CAUTION, PENALTY = 8, 2, 0.2, 15

    def __init__(self, cities: int) -> None:
        super().__init__(cities)
        rows = read_rows("cities.csv", MODELS)[:cities]
        demand = np.array([float(row["demand"]) for row in rows])
        travel = demand[:, None] * _distances(rows, "west", "north")
        self._normal, self._disrupted = (1 - self.CAUTION) * travel, self.CAUTION * travel
        self._unmet = self.CAUTION * self.PENALTY * demand

    def add_first_stage(self) -> list[int]:
        opened = [self.master.binary() for _ in self.places]
        self.master.row(dict.fromkeys(opened, 1.0), self.FACILITIES, self.FACILITIES)
        for i in self.places:
            assign = [self.master.column(cost=cost) for cost in self._normal[i]]
            self.master.row(dict.fromkeys(assign, 1.0), 1, 1)
            for j in self.places:
                self.master.row({opened[j]: 1, assign[j]: -1}, lower=0)
        return opened

    def add_recourse(self, plan: list[int], scenario: np.ndarray) -> Terms:
        cost: Terms = {}
        for i in self.places:
            assign, unmet = [self.master.column() for _ in self.places], self.master.column()
            self.master.row(dict.fromkeys([*assign, unmet], 1.0), lower=1)
            cost[unmet] = self._unmet[i]
            for j in self.places:
                self.master.row({plan[j]: 1 - scenario[j], assign[j]: -1}, lower=0)
                cost[assign[j]] = self._disrupted[i, j]
        return cost

    def worst_case(self, plan: np.ndarray) -> tuple[float, np.ndarray]:
        search, opened = Milp(GAP / 2, THREADS), np.flatnonzero(plan > 0.5).tolist()
        lost = _add_budget(search, self.places, self.LOSSES)
        # A facility saves a city at most the penalty, less the cost of serving it from there.
        bound = np.maximum(0, self._unmet[:, None] - self._disrupted)
        saving = {}
        for i in self.places:
            price = search.column(0, self._unmet[i], -1)
            for j in opened:
                saving[i, j] = search.column(0, bound[i, j], 1)
                search.row({saving[i, j]: 1, price: -1}, lower=-self._disrupted[i, j])
        for j in opened:
            savings = {saving[i, j]: 1.0 for i in self.places}
            _reward_product(search, lost[j], savings, bound[:, j].sum())
        value, found = search.solve()
        return -value, found[lost].round()
