"""The paper's Algorithm 1 for the 123-bus case, written by hand on highspy with no use of mgdsl.

It is plain, not handicapped: the master is kept between rounds, units are counted rather than
numbered, closed lines get no big-M, and HiGHS has its default options at the same gap of 1e-6.
"""

from collections.abc import Hashable

from benchmarks import cases
from benchmarks.feeders import read_rows
from benchmarks.milp import INF, Milp, Terms


def add_siting(master: Milp, feeder: cases.Feeder) -> tuple[dict[cases.Site, int], list[int]]:
    """Adds the choice of DERs. Returns the column of each site, and that of each DER's count."""
    ders = range(len(feeder.ders))
    build = {(d, bus): master.binary() for d in ders for bus in feeder.need}
    count = [master.column(0, der.limit, der.annual_cost, True) for der in feeder.ders]
    for d in ders:
        master.row({build[d, bus]: 1.0 for bus in feeder.need} | {count[d]: -1.0}, 0, 0)
    for bus in feeder.need:
        master.row({build[d, bus]: 1 for d in ders}, upper=1)
    return build, count


def add_dispatch(master: Milp, ders: list[cases.Der], count: list[int]) -> None:
    """Adds the cost of operating the typical days. `count` has a column for each of the DERs."""
    weight = {row["day"]: float(row["weight"]) for row in read_rows("profiles/days.csv")}
    stored = -1
    for row in read_rows("profiles/typical_days.csv"):
        days, hour = weight[row["day"]], int(row["hour"])
        price, demand = days * cases.TARIFF[hour], cases.PEAK * float(row["load"])
        balance = {
            master.column(0, cases.GRID_LIMIT, price): 1.0,
            master.column(0, cases.GRID_LIMIT, -cases.SELL_RATIO * price): -1.0,
            master.column(0, demand, days * cases.LOST_LOAD): 1.0,
        }
        for der, units in zip(ders, count, strict=True):
            output = master.column(cost=days * cases.FUEL if der.kind == "generator" else 0)
            balance[output] = 1.0
            master.row({output: 1, units: -der.power * float(row.get(der.kind, 1))}, upper=0)
            if der.kind == "storage":
                before = {units: der.energy / 2} if hour == 0 else {stored: 1.0}
                charge, stored = master.column(), master.column()
                balance[charge] = -1.0
                master.row({charge: 1, units: -der.power}, upper=0)
                master.row({stored: 1, units: -der.energy}, upper=0)
                flows = {charge: cases.EFFICIENCY, output: -1 / cases.EFFICIENCY, stored: -1}
                master.row(before | flows, 0, 0)
                if hour == 23:
                    master.row({stored: 1, units: -der.energy / 2}, 0, 0)
        master.row(balance, demand, demand)


def adequacy_rows(feeder: cases.Feeder) -> list[tuple[dict, dict, dict, float, bool]]:
    """Eq. 19-32 as H z + G x + F c <= h, or == h: the terms of each kind, h, and which it is."""
    rows: list[tuple[dict, dict, dict, float, bool]] = []
    balance: dict[tuple[str, int], dict] = {(kind, bus): {} for kind in "pq" for bus in feeder.need}
    for bus in feeder.need:
        for d, der in enumerate(feeder.ders):
            sizes = [("p", der.power, der.power * (der.kind == "storage")), ("q", der.reactive, 0)]
            for kind, most, least in sizes:
                if most:
                    balance[kind, bus][kind, d, bus] = 1
                    rows.append(({(kind, d, bus): 1}, {(d, bus): -most}, {}, 0, False))
                    rows.append(({(kind, d, bus): -1}, {(d, bus): -least}, {}, 0, False))
        rows += [({("v", bus): 1}, {}, {}, 1050, False), ({("v", bus): -1}, {}, {}, -950, False)]
    for (i, j), (r, x) in feeder.lines.items():
        line, switch = (i, j), (i, j) in feeder.switches
        drop = {("v", i): 1, ("v", j): -1, ("p", line): -1000 * r, ("q", line): -1000 * x}
        for kind in "pq":
            balance[kind, i][kind, line], balance[kind, j][kind, line] = -1, 1
            gate, side = ({line: -cases.RATING}, 0) if switch else ({}, cases.RATING)
            rows += [({(kind, line): sign}, {}, gate, side, False) for sign in (1, -1)]
        for sign in (1, -1) if switch else ():
            rows.append(({z: sign * a for z, a in drop.items()}, {}, {line: 100}, 100, False))
        if not switch:
            rows.append((drop, {}, {}, 0, True))
    for (kind, bus), terms in balance.items():
        rows.append((terms, {}, {}, feeder.need[bus][kind == "q"], True))
    return rows


def separate(feeder: cases.Feeder, rows: list, plan: dict, islands: int) -> tuple[float, dict]:
    """Eq. 52 and 53."""
    milp, size = Milp(), len(feeder.need)
    closed = {line: milp.binary() for line in feeder.switches}
    opened = len(closed) - (islands - 1)
    milp.row(dict.fromkeys(closed.values(), 1.0), opened, opened)
    reached: dict[int, Terms] = {bus: {} for bus in feeder.need}
    for i, j in feeder.lines:
        token = milp.column(-size, size)
        reached[i][token], reached[j][token] = -1, 1
        for sign in (1, -1) if (i, j) in closed else ():
            milp.row({token: sign, closed[i, j]: -size}, upper=0)
    for bus in feeder.need.keys() - feeder.sources:
        milp.row(reached[bus], 1, 1)

    stationary: dict[Hashable, Terms] = {}
    for recourse, first, uncertain, side, equal in rows:
        left = side - sum(a * plan[key] for key, a in first.items())
        dual = milp.column(-1, 1 if equal else 0, -left)
        for z, a in recourse.items():
            stationary.setdefault(z, {})[dual] = a
        for line, a in uncertain.items():
            product = milp.column(-1, 0, a)
            milp.row({product: 1, closed[line]: 1}, lower=0)
            milp.row({product: 1, dual: -1}, lower=0)
            milp.row({product: 1, dual: -1, closed[line]: 1}, upper=1)
    for terms in stationary.values():
        milp.row(terms, 0, 0)
    value, x = milp.solve()
    return -value, {line: round(x[j]) for line, j in closed.items()}


def solve(islands: int) -> float:
    """Returns the least annual cost of a plan that serves every formation of these islands."""
    feeder, master = cases.ieee123(), Milp()
    build, count = add_siting(master, feeder)
    add_dispatch(master, feeder.ders, count)
    rows = adequacy_rows(feeder)
    while True:
        cost, x = master.solve()
        violation, closed = separate(
            feeder, rows, {k: round(x[j]) for k, j in build.items()}, islands
        )
        if violation < 1e-3:
            return cost
        names = dict.fromkeys(z for recourse, *_ in rows for z in recourse)
        copy = {z: master.column(-INF) for z in names}
        for recourse, first, uncertain, side, equal in rows:
            terms = {copy[z]: a for z, a in recourse.items()} | {
                build[k]: a for k, a in first.items()
            }
            left = side - sum(a * closed[line] for line, a in uncertain.items())
            master.row(terms, left if equal else -INF, left)
