"""Reads the dispatch from a result: what supplies the load in each step of each typical day."""

from dataclasses import dataclass

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import IDLE, Microgrid

# The variables of the dispatch, with 1 for supply and -1 for what adds to the load.
_SIGNS = {lib.OUTPUT: 1, lib.BOUGHT: 1, lib.SHED: 1, lib.CHARGE: -1, lib.SOLD: -1}


@dataclass(frozen=True)
class Flow:
    """The power of one DER, of trade with the grid, or of shed load, in each step of a day."""

    name: str  # of the variable
    der: Label | None
    power: list[float]  # negative where it adds to the load


@dataclass(frozen=True)
class Day:
    """The dispatch of one typical day."""

    weight: float | None
    hours: list[Label]
    hourly: bool  # True if a step is one hour long
    unit: str | None
    flows: list[Flow]  # every day lists the same flows, which are those used on any day
    demand: list[float]

    def reach(self) -> tuple[float, float]:
        """Returns the lowest sum of negative flows and the highest sum of positive ones."""
        columns = list(zip(*(flow.power for flow in self.flows), strict=True)) or [()]
        return (
            min(sum(min(kw, 0.0) for kw in column) for column in columns),
            max(sum(max(kw, 0.0) for kw in column) for column in columns),
        )


def typical_days(grid: Microgrid) -> dict[Label, Day]:
    """Returns each typical day's dispatch, or nothing if the result has no dispatch."""
    if not grid.by_der(lib.OUTPUT):
        return {}
    hours = [key[0] for key in grid.members(lib.HOURS)]
    demand, weight = grid.table(lib.DEMAND, 2), grid.table(lib.WEIGHT, 1)
    unit, flows = grid.unit(lib.OUTPUT), _flows(grid)
    hourly = grid.table(lib.STEP, 0).get((), 1) == 1
    return {
        day: Day(
            weight.get((day,)),
            hours,
            hourly,
            unit,
            [
                Flow(name, der, [_SIGNS[name] * table.get((day, hour), 0.0) for hour in hours])
                for (name, der), table in flows.items()
            ],
            [demand.get((day, hour), 0.0) for hour in hours] if demand else [],
        )
        for day in (key[0] for key in grid.members(lib.DAYS) if hours)
    }


def joined(days: dict[Label, Day], steps: list[Key]) -> Day:
    """Returns the dispatch of some steps as one period. Each step is a day and one of its hours."""
    places = [(days[day], days[day].hours.index(hour)) for day, hour in steps]
    first = places[0][0]
    flows = [
        Flow(flow.name, flow.der, [day.flows[k].power[at] for day, at in places])
        for k, flow in enumerate(first.flows)
    ]
    demand = [day.demand[at] for day, at in places if day.demand]
    return Day(None, list(range(1, len(steps) + 1)), first.hourly, first.unit, flows, demand)


def _flows(grid: Microgrid) -> dict[tuple[str, Label | None], dict[Key, float]]:
    """Returns the flows that are ever used. Renewables come first, at the foot of a chart."""
    renewables = {key[0] for key in grid.members(lib.RENEWABLES)}
    ders = sorted(grid.built, key=lambda der: der not in renewables)
    flows: dict[tuple[str, Label | None], dict[Key, float]] = {}
    for name in _SIGNS:
        if name in (lib.OUTPUT, lib.CHARGE):
            table = grid.by_der(name)
            for der in ders:
                flows[name, der] = {key[1:]: kw for key, kw in table.items() if key[0] == der}
        else:
            flows[name, None] = grid.by_hour(name)
    return {key: own for key, own in flows.items() if max(own.values(), default=0) > IDLE}
