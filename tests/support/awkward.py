"""Random small feeders with awkward but real numbers, as data and as a model of the library.

Impedances run from 1e-8 to 10 ohm, loads from watts to megawatts, and prices from 0.01 to 1e6.
Many ratings stand for "no limit". `awkward_optimum.py` solves these feeders without mgdsl.
"""

from dataclasses import dataclass

import numpy as np

VARIANTS = ["", "faults", "growth", "outage", "reconfiguration"]
VARIANTS += ["faults growth", "faults outage", "outage growth"]
NO_LIMIT = [99999.0, 1e6, 9999900.0, 1e9]
HOURS = 3


@dataclass
class Der:
    kind: str  # "generators", "renewables" or "storage"
    power: float
    reactive: float
    invest: float
    limit: int
    sites: list
    credit: float
    energy: float = 0.0
    efficiency: float = 1.0
    fuel: float = 0.0
    fuel_limit: float = 1e9
    profile: tuple = ()


@dataclass
class Feeder:
    """Everything is in kW, kvar, kV, ohm and $. Lives are a year long, and there is no interest."""

    variants: list
    lines: list
    ties: list
    load_p: dict
    load_q: dict
    resistance: dict
    reactance: dict
    rating: dict
    kv: float
    band: float
    critical: list
    ders: dict
    load_shape: list
    tariff: list
    sell_price: list
    lost_load_price: float
    grid_limit: float
    switches: list
    sources: list
    islands: int
    grid_supply: float
    max_faults: int
    exposed: list
    hardening_price: dict
    classes: list  # of sheddable load: the buses of each, and its price
    max_growth: dict
    growth_budget: float
    outage_steps: int
    outage_shape: list

    @property
    def has_faults(self):
        return bool({"faults", "reconfiguration"} & set(self.variants))


def awkward_feeder(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{10 ** rng.uniform(np.log10(low), np.log10(high)):.4g}")

    def some(members, least, most):
        count = min(int(rng.integers(least, most + 1)), len(members))
        return [members[i] for i in sorted(rng.choice(len(members), count, replace=False))]

    def impedance():
        return [between(1e-8, 10), between(0.05, 10), 1e-4, 1e-6, 0.0][
            rng.choice(5, p=[0.5, 0.25, 0.1, 0.1, 0.05])
        ]

    variants = VARIANTS[seed % len(VARIANTS)].split()
    buses = list(range(1, int(rng.integers(4, 7)) + 1))
    lines = [(int(rng.integers(1, j)), j) for j in buses[1:]]
    pairs = [(i, j) for i in buses for j in buses if i < j and (i, j) not in lines]
    ties = some(pairs, 1, 2) if "reconfiguration" in variants else []
    top = between(1, 3000)
    least = [1e-3, top / 1000, top / 10][rng.integers(3)]
    load_p = {j: between(least, top) for j in buses}
    total = sum(load_p.values())

    def size(low, high):
        return between(low * total, high * total)

    def limit(low, high):
        return size(low, high) if rng.random() < 0.35 else float(rng.choice(NO_LIMIT))

    def shape(low, high):
        return [between(low, high) for _ in range(HOURS)]

    def der(kind, sites, reactive, **more):
        power, credit = size(0.3, 2), float(rng.choice([1, 0.8]))
        price = between(0.01, 1e6) if rng.random() < 0.3 else between(20, 300)
        sites = some(buses, *sites)
        return Der(kind, power, reactive * power, price, len(sites), sites, credit, **more)

    tank = limit(1, 4) if rng.random() < 0.5 else 1e9
    ders = {
        "DG": der("generators", (2, 4), 0.8, fuel=between(0.05, 1), fuel_limit=tank),
        "PV": der("renewables", (1, 2), 0.0, profile=(0.0, *shape(0.01, 1)[1:])),
        "BS": der("storage", (1, 2), 0.5, energy=size(0.5, 8), efficiency=between(0.8, 1)),
    }
    tariff = [price * (-1 if rng.random() < 0.05 else 1) for price in shape(0.01, 1)]
    classed = some(buses, 2, len(buses))
    critical = some(classed if rng.random() < 0.7 else buses, 1, 4)
    return Feeder(
        variants=variants,
        lines=lines,
        ties=ties,
        load_p=load_p,
        load_q={j: load_p[j] * float(rng.choice([0, 0.2, 0.5])) for j in buses},
        resistance={line: impedance() for line in lines + ties},
        reactance={line: impedance() for line in lines + ties},
        rating={line: limit(0.2, 3) for line in lines + ties},
        kv=float(rng.choice([0.48, 4.16, 12.47, 24.9, 34.5])),
        band=float(rng.choice([0.02, 0.05])),
        critical=critical,
        ders=ders,
        load_shape=shape(0.3, 1),
        tariff=tariff,
        sell_price=[price * (1.5 if rng.random() < 0.1 else 0.8) for price in tariff],
        lost_load_price=between(1, 1e6),
        grid_limit=limit(0.5, 3),
        switches=some(lines, 1, 3),
        sources=sorted({*ders["DG"].sites, *ders["BS"].sites}),
        islands=int(rng.integers(1, 4)),
        grid_supply=limit(0.2, 2) if rng.random() < 0.4 else 0.0,
        max_faults=int(rng.integers(1, 3)),
        exposed=(exposed := some(lines, 2, 4)),
        hardening_price={line: between(0.01, 1e6) for line in some(exposed, 0, 2)},
        classes=[(classed[start::2], between(0.01, 1e6)) for start in (0, 1)],
        max_growth={j: between(0.01, 1) for j in some(critical, 1, 2)},
        growth_budget=float(rng.choice([0.5, 1, 1.0001, 1.5])),
        outage_steps=int(rng.integers(1, 3)),
        outage_shape=shape(0.5, 1.2) if rng.random() < 0.5 else [1.0] * HOURS,
    )


def source(feeder):
    """The feeder as .mgp text."""

    def members(items):
        return "{" + ", ".join(map(str, items)) + "}"

    f = feeder
    data = {
        "buses": members(f.load_p),
        "lines": members(f.lines),
        "ties": members(f.ties),
        "critical": members(f.critical),
        **{name: getattr(f, name) for name in ("load_p", "load_q", "resistance", "reactance")},
        "rating": f.rating,
        "base_voltage": f"{f.kv} kV",
        "v_min": 1 - f.band,
        "v_max": 1 + f.band,
        "interest": 0,
        "life": "1 yr",
        "days": '{"day"}',
        "hours": f"1..{HOURS}",
        "weight": 365,
        "load_shape": [f.load_shape],
        "tariff": f.tariff,
        "sell_price": [f.sell_price],
        "lost_load_price": f"{f.lost_load_price} $/kWh",
        "grid_limit": f"{f.grid_limit} kW",
    }
    if f.has_faults:
        data |= {"max_faults": f.max_faults, "exposed": members(f.exposed), "priorities": "1..2"}
        data["hardenable"] = members(f.hardening_price)
        if f.hardening_price:
            data["hardening_price"] = f.hardening_price
        for number, (buses, price) in enumerate(f.classes, 1):
            data[f"priority_buses[{number}]"] = members(buses)
            data[f"shed_price[{number}]"] = f"{price} $/kW"
    else:
        data |= {"switches": members(f.switches), "sources": members(f.sources)}
        data["islands"] = f"1..{f.islands}"
    if f.has_faults or "outage" in f.variants:
        data["grid_supply"] = f"{f.grid_supply} kW"
    if "growth" in f.variants:
        data |= {"growing": members(f.max_growth), "max_growth": f.max_growth}
        data["growth_budget"] = f.growth_budget
    if "outage" in f.variants:
        data |= {"outage_duration": f"{f.outage_steps} h", "outage_shape": [f.outage_shape]}
        data["fuel_limit"] = f"{f.ders['DG'].fuel_limit} kWh"
    text = [f'use "{name}"' for name in ("microgrid", *f.variants)] + ["network {}"]
    text += [f"{name} = {value}" for name, value in data.items()]
    for name, der in f.ders.items():
        text += [f"der {name} in {der.kind} {{", f"power = {der.power} kW"]
        text += [f"reactive = {der.reactive} kvar", f"invest = {der.invest} $/kW"]
        text += [f"limit = {der.limit}", f"sites = {members(der.sites)}", f"credit = {der.credit}"]
        text += {
            "generators": [f"fuel = {der.fuel} $/kWh"],
            "renewables": [f"profile = {[list(der.profile)]}"],
            "storage": [f"energy = {der.energy} kWh", f"efficiency = {der.efficiency}"],
        }[der.kind]
        text.append("}")
    return "\n".join([*text, ""])
