"""The master problem of the radial solver, which sites the DERs and prices their year."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks.cases import Feeder, Site
from benchmarks.milp import INF, Milp
from benchmarks.radial.tree import Island
from benchmarks.textbook import add_dispatch, add_siting

GAP = 1e-7
Counts = tuple[int, ...]  # how many units there are of each DER


class Master:
    """The first stage, with its year of dispatch replaced by tangent planes.

    The cost of that year depends only on the counts of the DERs, and is convex in them. A plane is
    added at the counts of each solution until one is already there, so the result is exact.
    """

    def __init__(self, feeder: Feeder) -> None:
        self._ders = feeder.ders
        self.milp = Milp(GAP)
        self._build, self._count = add_siting(self.milp, feeder)
        self._operation = self.milp.column(-INF, cost=1)
        self._year = Milp()
        self._year_count = [self._year.column() for _ in self._ders]
        add_dispatch(self._year, self._ders, self._year_count)
        self._touched: set[Counts] = set()
        # Renewables pay for themselves, so the first planes have as many of them as are allowed.
        likely = [range(der.limit * der.is_renewable, der.limit + 1) for der in self._ders]
        for counts in product(*likely):
            self._add_tangent(counts)

    def count_in(self, island: Island) -> list[int]:
        """Adds a variable for the units of each DER in an island, and returns their columns."""
        count = [self.milp.column(0, der.limit, whole=True) for der in self._ders]
        for d, units in enumerate(count):
            self.milp.row({self._build[d, bus]: 1.0 for bus in island} | {units: -1.0}, 0, 0)
        return count

    def solve(self) -> tuple[float, "Plan", np.ndarray]:
        """Returns the optimum, its plan, and the value of each column."""
        while True:
            cost, values = self.milp.solve()
            counts = tuple(round(values[j]) for j in self._count)
            if counts in self._touched:
                built = [site for site, j in self._build.items() if values[j] > 0.5]
                return cost, Plan(built, len(counts)), values
            self._add_tangent(counts)

    def _add_tangent(self, counts: Counts) -> None:
        for column, units in zip(self._year_count, counts, strict=True):
            self._year.fix(column, units)
        cost, _ = self._year.solve()
        slopes = self._year.reduced_costs()[self._year_count]
        terms = {self._operation: 1.0} | dict(zip(self._count, -slopes, strict=True))
        self.milp.row(terms, lower=cost - slopes @ counts)
        self._touched.add(counts)


class Plan:
    """The sites that a solution of the master builds."""

    def __init__(self, built: list[Site], der_count: int) -> None:
        self._built, self._der_count = built, der_count

    def sites_in(self, island: Island) -> list[Site]:
        """Returns the sites that are built in an island."""
        return [(d, bus) for d, bus in self._built if bus in island]

    def counts_in(self, island: Island) -> Counts:
        """Returns how many units of each DER an island has."""
        ders = [d for d, _ in self.sites_in(island)]
        return tuple(map(ders.count, range(self._der_count)))


def fixed_columns(milp: Milp, values: Sequence[float]) -> list[int]:
    """Adds a fixed variable for each value, so that the master's rows also serve a given plan."""
    return [milp.column(value, value) for value in values]
