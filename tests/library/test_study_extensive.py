"""Seeded random studies of small feeders equal an extensive form that is written without mgdsl."""

import random
from types import SimpleNamespace

import pytest

from tests.support.running import near
from tests.support.studies import battery, cost, der, generator
from tests.support.study_extensive import Extensive


def random_case(seed):
    """Bus 0 is the substation. Each line has the number of the bus at its far end."""
    rng = random.Random(seed)
    buses, hours = range(rng.randint(3, 5)), range(24 * rng.choice([2, 2, 3]))
    faults = rng.random() < 0.3

    def some(low, high, among=buses):
        return [round(rng.uniform(low, high), 3) for _ in among]

    def few(among, least=1):
        return sorted(rng.sample(among, rng.randint(least, 2)))

    return SimpleNamespace(
        parent={j: rng.randrange(j) for j in buses[1:]},
        p=some(20, 100),
        q=some(rng.choice([0, 0, -30]), 50),
        r=some(0.5, 4),
        x=some(0.5, 4),
        rating=some(120, 400),
        share=[1, *(rng.choice([0, 0.5, 1]) for _ in buses[1:])][::-1],
        # Each meter peaks at 1.
        shape=[[1, *some(0.3, 1, hours)[1:]] for _ in range(2)],
        sun=[each * (7 <= h % 24 < 17) for h, each in enumerate(some(0, 1, hours))],
        buy=some(0.05, 0.3, hours),
        demand_charge=rng.choice([0, 150]),
        margin=rng.choice([0, 0.03]),
        faults=faults,
        switches=few(buses[1:]),
        most_open=rng.randint(1, 2),
        sources=list(buses) if faults else few(buses, 2),
        sites={"G": list(buses) if faults else few(buses, 2), "B": few(buses), "PV": few(buses)},
        price={"G": rng.randint(400, 900), "B": 300, "kWh": rng.randint(150, 500), "PV": 1200},
        most=600,
        unit=rng.choice([0, 0, 40]),
        site_cost=rng.choice([0, 0, 8000]),
        roof=rng.choice(buses),
        roof_kw=rng.randint(5, 40),
        standby=rng.random() < 0.6,
        tank=rng.randint(20, 120),
        unreserved=rng.random() < 0.5,
        forming=rng.choice([0.25, 1.1]),
        duration=rng.randint(2, 4),
        starts=[*sorted(rng.sample(range(1, len(hours)), 3)), len(hours)],
    )


def stated(case):
    """The statements of a case, as a user would write them."""

    def by_day(series):
        return [series[h : h + 24] for h in range(0, len(series), 24)]

    def lines(ends):
        return {(case.parent[j], j) for j in ends}

    def by_line(values):
        return {(i, j): values[j] for j, i in case.parent.items()}

    sites = {
        kind: f"sites = {set(at)}; most_kw = {case.most} kW" for kind, at in case.sites.items()
    }
    price = {kind: f"price_kw = {each} $/kW" for kind, each in case.price.items()}
    yield f"""buses = 0..{len(case.parent)}; lines = {lines(case.parent)}; base_voltage = 4 kV
    resistance = {by_line(case.r)}; reactance = {by_line(case.x)}; rating = {by_line(case.rating)}
    load_p = {case.p}; load_q = {case.q}; critical_share = {case.share}; loss_margin = {case.margin}
    days = 1..{len(case.sun) // 24}; days_follow = 1; horizon = 10 yr; discount_rate = 5 %
    meters = 0..1; meter[j in buses] = mod(j, 2); load_shape = {[*map(by_day, case.shape)]}
    buy_price = {by_day(case.buy)}; sell_price = 0.03 $/kWh
    demand_charge = {{1: {case.demand_charge}}}; forming_share = {case.forming}
    outage_duration = {case.duration} h; outage_starts = {set(case.starts)}
    unreserved = {"{B}" if case.unreserved else "{}"}
    """
    if case.faults:
        yield f"exposed = {lines(case.switches)}; max_faults = {case.most_open}"
    else:
        yield f"switches = {lines(case.switches)}; sources = {set(case.sources)}"
        yield f"islands = 1..{case.most_open + 1}"
    yield generator(
        f"{sites['G']}; {price['G']}; unit_kw = {case.unit} kW; site_cost = {case.site_cost} $",
        f"tank = {case.tank} L; fuel_price = 1 $/L",
        kind="standby" if case.standby else "generators",
    )
    yield battery(
        f"{sites['B']}; {price['B']}; price_kwh = {case.price['kWh']} $/kWh",
        "charge_efficiency = 0.9; min_charge = 10 %",
    )
    roof = f"existing_kw = {{{case.roof}: {case.roof_kw}}}; profile = {by_day(case.sun)}"
    yield der("PV", "renewables", sites["PV"], price["PV"], roof)


# Between them these have faults, formations, whole units, site costs, both kinds of reserve, loads
# that give kvar, and one that has no plan.
@pytest.mark.parametrize(
    ("seed", "solver"), [(2, "scip"), (5, "highs"), (6, "highs"), (17, "highs"), (18, "scip")]
)
def test_a_study_equals_its_extensive_form(tmp_path, seed, solver):
    case = random_case(seed)
    use = "line_faults" if case.faults else "ride_through"
    expected = Extensive(case).cost
    assert (expected is None) == (seed == 6)
    found = cost(tmp_path, *stated(case), use=use, solver=solver)
    assert found == (None if expected is None else near(expected))
