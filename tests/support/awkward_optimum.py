"""The optimum of a feeder of `awkward.py`, by trying every plan in every scenario.

Nothing here uses mgdsl, and the formulation is another: each island is a small LP in its sources
alone, with no flow variable, no voltage variable, no binary and no big-M. A line's flow is the net
load beyond it, and a limit that cannot bind is left out, so the awkward numbers reach no solver.
"""

from functools import cache
from itertools import combinations, product, starmap

import numpy as np
from scipy.optimize import linprog

from tests.support.awkward import HOURS

START_CHARGE = 0.5  # the library's default


class LP:
    """An expression is a vector of coefficients, whose last entry is its constant."""

    def __init__(self, width):
        self.one, self.bounds, self.rows = np.eye(width + 1)[-1], [], []

    def variable(self, low, high):
        self.bounds.append((low, high))
        return np.eye(len(self.one))[len(self.bounds) - 1]

    def require(self, low, expression, high):
        self.rows += [expression - high * self.one, low * self.one - expression]

    def minimize(self, cost):
        """The least cost and the point that has it; infinity and None if there is none."""
        low, high = np.array([*self.bounds, (0, 0)]).T  # SciPy wants at least one variable
        rows, width = np.array([*self.rows, -self.one]), len(low)
        terms, constant = rows[:, :width], rows[:, -1]
        binds = np.maximum(terms * low, terms * high).sum(axis=1) + constant > 0
        terms, constant = terms[binds], constant[binds]
        size = np.abs(terms).max(axis=1, initial=0.0)
        size[size == 0] = 1e-9
        problem = cost[:width], terms / size[:, None], -constant / size
        for method, presolve in (("highs-ds", False), ("highs-ds", True), ("highs-ipm", False)):
            options = {"presolve": presolve, "primal_feasibility_tolerance": 1e-9}
            found = linprog(*problem, bounds=np.c_[low, high], method=method, options=options)
            if found.status in (0, 2):
                break
        assert found.status in (0, 2), found.message
        if found.status == 2:
            return np.inf, None
        point = self.one.copy()
        point[:width] = found.x
        return cost @ point, point


def operation(f, count):
    """A year's dispatch. It branches wherever two opposite flows run at once."""
    lp, cost, opposite = LP(8 * HOURS + 1), 0.0, []
    dg, pv, bs = (f.ders[name] for name in ("DG", "PV", "BS"))
    capacity, rate = bs.energy * count["BS"], bs.power * count["BS"]
    stored = START_CHARGE * capacity * lp.one
    for h in range(HOURS):
        demand = sum(f.load_p.values()) * f.load_shape[h]
        most = dg.power * count["DG"], pv.power * count["PV"] * pv.profile[h]
        grid = min(f.grid_limit, demand + rate), min(f.grid_limit, sum(most) + rate)
        ends = *most, rate, rate, *grid, demand
        burnt, sun, given, taken, bought, sold, shed = (lp.variable(0, end) for end in ends)
        lp.require(demand, burnt + sun + given - taken + bought - sold + shed, demand)
        stored = stored + bs.efficiency * taken - given / bs.efficiency
        lp.require(0, stored, capacity)
        cost += dg.fuel * burnt + f.tariff[h] * bought - f.sell_price[h] * sold
        cost += f.lost_load_price * shed
        opposite += [(given, taken), (bought, sold)]
    lp.require(START_CHARGE * capacity, stored, START_CHARGE * capacity)

    def branch():
        value, point = lp.minimize(cost)
        for pair in opposite if point is not None else ():
            if min(flow @ point for flow in pair) > 1e-9:
                return min(without(int(np.argmax(flow))) for flow in pair)
        return value

    def without(column):
        before, lp.bounds[column] = lp.bounds[column], (0, 0)
        value = branch()
        lp.bounds[column] = before
        return value

    return 365 * branch()


def islands_of(buses, closed):
    """Each island as its buses and its lines, or None if the lines make a loop."""
    home = {j: frozenset([j]) for j in buses}
    for i, j in closed:
        if home[i] == home[j]:
            return None
        home |= dict.fromkeys(home[i] | home[j], home[i] | home[j])
    return [(each, tuple(x for x in closed if x[0] in each)) for each in set(home.values())]


def shedding(f, buses, lines, units, growth, start):
    """The least cost of shed load in one island; infinity if it cannot be run at all."""
    islanding = f.has_faults or "outage" in f.variants
    price = {j: each for members, each in f.classes for j in members} if f.has_faults else {}
    need = {j: f.load_p[j] * (1 + growth.get(j, 0)) for j in buses if j in [*f.critical, *price]}
    fed = islanding and f.grid_supply > 0 and 1 in buses
    if not need or (islanding and not fed and all(name == "PV" for name, _ in units)):
        return sum(kw * price.get(j, np.inf) for j, kw in need.items())
    steps = [(start + t) % HOURS for t in range(f.outage_steps)] if "outage" in f.variants else []
    lp = LP(len(buses) + (len(steps) + 1) * (3 * len(units) + 2) + 1)
    shed = {j: lp.variable(0, kw if j in price else 0) for j, kw in need.items()}
    stored = {(name, j): START_CHARGE * f.ders[name].energy * lp.one for name, j in units}
    burnt = dict.fromkeys(units, 0 * lp.one)
    enough = 2 * sum(need.values()) + sum(f.ders[name].power for name, _ in units)
    for hour in [None, *steps]:
        shape = 1 if hour is None else f.outage_shape[hour]
        p = {j: shape * (need[j] * lp.one - shed[j]) if j in need else 0 * lp.one for j in buses}
        q = {j: p[j] * f.load_q[j] / f.load_p[j] for j in buses}
        for net in (p, q) if fed else ():
            net[1] -= lp.variable(0, min(f.grid_supply, enough))
        for name, j in units:
            der = f.ders[name]
            share = der.profile[hour] if name == "PV" and hour is not None else der.credit
            output = lp.variable(-der.power if name == "BS" else 0, share * der.power)
            p[j], q[j] = p[j] - output, q[j] - lp.variable(0, der.reactive)
            if hour is not None and name == "DG":
                burnt[name, j] = burnt[name, j] + output
                lp.require(0, burnt[name, j], der.fuel_limit)
            if hour is not None and name == "BS":
                after = lp.variable(0, der.energy)
                for factor in (der.efficiency, 1 / der.efficiency):
                    lp.rows.append(after - stored[name, j] + factor * output)
                stored[name, j] = after
        _require_network(f, lp, lines, p, q)
    return lp.minimize(sum((price.get(j, 0) * shed[j] for j in need), 0 * lp.one))[0]


def _require_network(f, lp, lines, p, q):
    """`p` and `q` are the net loads of an island's buses."""
    for net in (p, q):
        lp.require(0, sum(net.values()), 0)
    beyond, drop = {}, {}
    for line in lines:
        rest = islands_of(p, [each for each in lines if each != line])
        beyond[line] = next(buses for buses, _ in rest if line[1] in buses)
        flows = [sum(net[j] for j in beyond[line]) for net in (p, q)]
        for flow in flows:
            lp.require(-f.rating[line], flow, f.rating[line])
        ohms = f.resistance[line] * flows[0] + f.reactance[line] * flows[1]
        drop[line] = ohms / (1000 * f.kv**2)
    for a, b in combinations(p, 2):
        between = sum(((b in beyond[x]) - (a in beyond[x])) * drop[x] for x in lines)
        lp.require(-2 * f.band, between, 2 * f.band)


def subsets(members, most):
    return [each for size in range(most + 1) for each in combinations(members, size)]


def growths(f):
    """The vertices of the budget, among other points of it."""
    if "growth" not in f.variants:
        return [{}]
    levels = {0, 1, f.growth_budget % 1}
    rises = [
        r for r in product(levels, repeat=len(f.max_growth)) if sum(r) <= f.growth_budget + 1e-12
    ]
    return [
        {j: f.max_growth[j] * r for j, r in zip(f.max_growth, each, strict=True)} for each in rises
    ]


def every_plan(f):
    """The cheapest first: its own cost, its units, its hardened lines, and its scenarios' costs.

    The scenarios are solved one by one as they are asked for. One with no recourse costs infinity.
    """
    rises, starts = growths(f), range(HOURS if "outage" in f.variants else 1)

    @cache
    def island(buses, lines, units, rise, start):
        return shedding(f, buses, lines, units, dict(rise), start)

    def scenario(units, opened, rise, start):
        costs = []
        for ties in subsets(f.ties, len(f.ties)):
            parts = islands_of(f.load_p, [x for x in f.lines if x not in opened] + list(ties))
            own = [
                island(
                    buses,
                    lines,
                    tuple(unit for unit in units if unit[1] in buses),
                    tuple((j, share) for j, share in rise.items() if j in buses and share),
                    start,
                )
                for buses, lines in parts or ()
            ]
            costs += [sum(own)] if parts else []
        return min(costs)

    def outages(hardened):
        if f.has_faults:
            return subsets([x for x in f.exposed if x not in hardened], f.max_faults)
        return [
            opened
            for opened in subsets(f.switches, f.islands - 1)
            for parts in [islands_of(f.load_p, [x for x in f.lines if x not in opened])]
            if all(buses & set(f.sources) for buses, _ in parts)
        ]

    @cache
    def yearly(names):
        count = {name: names.count(name) for name in f.ders}
        return operation(f, count) + sum(f.ders[n].invest * f.ders[n].power for n in names)

    choices = [[None, *((n, j) for n in f.ders if j in f.ders[n].sites)] for j in f.load_p]
    hardenings = subsets(f.hardening_price, 2) if f.has_faults else [()]
    plans = [
        (
            yearly(tuple(sorted(n for n, _ in units))) + sum(map(f.hardening_price.get, hardened)),
            units,
            hardened,
        )
        for units in (tuple(filter(None, each)) for each in product(*choices))
        for hardened in hardenings
    ]
    for cost, units, hardened in sorted(plans):
        scenarios = product([units], outages(hardened)[::-1], rises[::-1], starts)
        yield cost, units, hardened, starmap(scenario, scenarios)


def optimum(f):
    """The least annual cost; infinity if no plan is robust."""
    best = np.inf
    for cost, _, _, scenarios in every_plan(f):
        worst = 0.0
        while cost + worst < best and (each := next(scenarios, None)) is not None:
            worst = max(worst, each)
        best = min(best, cost + worst)
    return best
