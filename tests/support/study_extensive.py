"""The extensive form of a random study, written straight on SciPy without mgdsl.

It shares no device with the library. A flow is the sum of what lies beyond its line, a voltage is
a sum along a path, each island is found by a search, and every load is served exactly.
"""

from itertools import combinations, pairwise
from math import cos, inf, pi, sin

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

CORNERS = [(cos(n * pi / 6), sin(n * pi / 6)) for n in range(13)]


class Linear(dict):
    """Coefficients by column, with the constant under None."""

    def __add__(self, other):
        total = Linear(self)
        for key, each in (other if isinstance(other, dict) else {None: other}).items():
            total[key] = total.get(key, 0) + each
        return total

    def __mul__(self, factor):
        return Linear({key: each * factor for key, each in self.items()})

    def __sub__(self, other):
        return self + other * -1

    __radd__, __rmul__ = __add__, __mul__


class Problem:
    def __init__(self):
        self.columns, self.rows = [], []

    def var(self, lower=0, upper=inf, integer=False):
        self.columns.append((lower, upper, integer))
        return Linear({len(self.columns) - 1: 1})

    def at_most(self, left, right):
        self.rows.append(Linear() + left - right)

    def equal(self, left, right):
        self.at_most(left, right)
        self.at_most(right, left)

    def in_polygon(self, p, q, radius):
        for (a, b), (c, d) in pairwise(CORNERS):
            self.at_most((d - b) * p + (a - c) * q, (a * d - b * c) * radius)

    def minimum(self, objective):
        """The least value, or None if there is no solution."""
        cells = [(v, r, c) for r, row in enumerate(self.rows) for c, v in row.items()]
        cells = [cell for cell in cells if cell[2] is not None]
        values, rows, columns = zip(*cells, strict=True)
        matrix = coo_array((values, (rows, columns)), (len(self.rows), len(self.columns)))
        lower, upper, integer = np.array(self.columns).T
        found = milp(
            [objective.get(column, 0) for column in range(len(self.columns))],
            constraints=LinearConstraint(matrix, ub=[-row.get(None, 0) for row in self.rows]),
            bounds=Bounds(lower, upper),
            integrality=integer,
            options={"mip_rel_gap": 1e-9},
        )
        assert found.status in (0, 2), found.message
        return None if found.status else found.fun + objective.get(None, 0)


def beyond(case, bus, opened):
    """A bus, and all that it feeds. Each line is named by the bus at its far end."""
    children = [j for j, i in case.parent.items() if i == bus and j not in opened]
    return [bus, *(each for j in children for each in beyond(case, j, opened))]


def formations(case):
    """Each allowed set of open lines, with its islands."""
    for count in range(len(case.switches) + 1):
        for opened in combinations(case.switches, count):
            islands = [beyond(case, root, opened) for root in (0, *opened)]
            if count <= case.most_open and all({*each} & {*case.sources} for each in islands):
                yield opened, islands


class Extensive(Problem):
    """Minimizes the life-cycle cost of a `random_case` of tests/library/test_study_extensive.py."""

    def __init__(self, case):
        super().__init__()
        self.case, self.kw, self.kwh, self.held, self.reserve = case, {}, {}, {}, {}
        capital = self.sizes()
        yearly = self.year()
        for opened, islands in formations(case):
            for island in islands:
                forming = sum(kw for (k, j), kw in self.kw.items() if j in island and k != "PV")
                peak = sum(case.share[j] * case.p[j] for j in island)
                self.at_most(case.forming * peak, forming)
                for start in case.starts:
                    self.outage(island, opened, start - 1)
        self.cost = self.minimum(capital + yearly * sum(1.05**-y for y in range(1, 11)))

    def sizes(self):
        case, capital = self.case, Linear()
        for kind, sites in case.sites.items():
            for j in sites:
                new = self.var(upper=case.most)
                capital += case.price[kind] * new
                if kind == "G" and case.unit:
                    self.equal(new, case.unit * self.var(integer=True))
                if kind == "G" and case.site_cost:
                    paid = self.var(upper=1, integer=True)
                    self.at_most(new, case.most * paid)
                    capital += case.site_cost * paid
                if kind == "B":
                    self.kwh[j] = self.var()
                    capital += case.price["kWh"] * self.kwh[j]
                self.kw[kind, j] = new
            self.at_most(sum(self.kw[kind, j] for j in sites), case.most)
        self.kw["PV", case.roof] = self.kw.get(("PV", case.roof), Linear()) + case.roof_kw
        return capital

    def plant(self, kind, j, hour):
        """What a plant gives, what it takes, and its kvar."""
        kw, q = self.kw[kind, j], self.var(-inf)
        gives, takes = self.var(), self.var(upper=inf if kind == "B" else 0)
        self.at_most(gives + takes, kw * (self.case.sun[hour] if kind == "PV" else 1))
        if kind == "G":
            self.at_most(q, 0.75 * kw)
            self.at_most(-0.3 * kw, q)
        else:
            self.in_polygon(gives + takes, q, kw)
        return gives, takes, q

    def network(self, island, opened, hour, share, plants, source, on_grid=False):
        """Limits the lines and voltages, and gives the kW and kvar that the island lacks."""
        case, p, q = self.case, {}, {}
        for j in island:
            load = (1 + case.margin) * share[j] * case.shape[j % 2][hour]
            here = [each for (_, at), each in plants.items() if at == j]
            p[j] = sum((takes - gives for gives, takes, _ in here), Linear()) + load * case.p[j]
            q[j] = sum((each[2] * -1 for each in here), Linear()) + load * case.q[j]
        square = {island[0]: source}
        for j in island[1:]:
            kw, kvar = (sum(each[i] for i in beyond(case, j, opened)) for each in (p, q))
            self.in_polygon(kw, kvar, case.rating[j])
            if on_grid:  # the rating holds without the margin too
                extra = {i: case.margin * case.shape[i % 2][hour] for i in beyond(case, j, ())}
                less = [sum(extra[i] * load[i] for i in extra) for load in (case.p, case.q)]
                self.in_polygon(kw - less[0], kvar - less[1], case.rating[j])
            drop = (case.r[j] * kw + case.x[j] * kvar) * (2e3 / 4000**2)
            square[j] = Linear() + square[case.parent[j]] - drop
            self.at_most(square[j], 1.05**2)
            self.at_most(0.95**2, square[j])
        return sum(p.values()), sum(q.values())

    def year(self):
        case, hours = self.case, len(self.case.sun)
        for j, kwh in self.kwh.items():
            self.held[j], self.reserve[j] = [self.var() for _ in range(hours)], self.var()
            self.at_most(0.1 * kwh, self.reserve[j])
            for each in self.held[j]:
                self.at_most(each, kwh)
                self.at_most(self.reserve[j], each)
        peak, running = self.var(), Linear()
        for hour in range(hours):
            plants = {site: self.plant(*site, hour) for site in self.kw}
            bought, sold = self.var(), self.var()
            self.at_most(bought, peak)
            self.at_most(sold, sum(each[0] for (k, _), each in plants.items() if k == "PV"))
            load = sum(p * case.shape[j % 2][hour] for j, p in enumerate(case.p))
            self.equal(sum(a - b for a, b, _ in plants.values()) + bought - sold, load)
            running += case.buy[hour] * bought - 0.03 * sold
            for (kind, j), (gives, takes, q) in plants.items():
                if kind == "B":
                    after = self.held[j][hour] + 0.9 * takes - gives * (1 / 0.9)
                    self.equal(self.held[j][(hour + 1) % hours], after)
                if kind == "G":
                    self.equal(q, 0)
                    self.at_most(gives, 0 if case.standby else case.most)
                    running += 0.25 * gives
            self.network(beyond(case, 0, ()), (), hour, [1] * len(case.p), plants, 1, True)
        return running * (8760 / hours) + case.demand_charge * peak

    def outage(self, island, opened, start):
        case, sites = self.case, [site for site in self.kw if site[1] in island]
        held = {j: self.held[j][start] if case.unreserved else self.reserve[j] for j in self.kwh}
        fuel = dict.fromkeys(island, 0)
        for step in range(case.duration):
            hour = (start + step) % len(case.sun)
            plants = {site: self.plant(*site, hour) for site in sites}
            source = self.var(0.95**2, 1.05**2)
            for lacking in self.network(island, opened, hour, case.share, plants, source):
                self.equal(lacking, 0)
            for (kind, j), (gives, takes, _) in plants.items():
                if kind == "B":
                    held[j] = held[j] + 0.9 * takes - gives * (1 / 0.9)
                    self.at_most(held[j], self.kwh[j])
                    self.at_most(0.1 * self.kwh[j], held[j])
                if kind == "G":
                    fuel[j] += 0.25 * gives
        for each in fuel.values():
            self.at_most(each, case.tank)
