"""Adds up the yearly cost and energy of each DER, and of trade with the grid."""

from collections.abc import Callable
from dataclasses import dataclass

from mgdsl.labels import Key, Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import IDLE, Microgrid


@dataclass(frozen=True)
class Account:
    """The yearly figures of all the units of one DER. A figure is None if the model lacks it."""

    name: Label
    units: int
    power: float  # kW
    investment: float | None  # $ a year, of the new units
    fuel: float | None  # $ a year
    energy: float | None  # kWh a year
    hours: float  # the time that the typical days stand for
    stores: bool  # True for a battery

    @property
    def average_cost(self) -> float | None:
        """The cost of investment and fuel for each kWh generated. A battery has none."""
        if self.stores or self.investment is None or self.energy is None or self.energy < IDLE:
            return None
        return (self.investment + (self.fuel or 0.0)) / self.energy

    @property
    def capacity_factor(self) -> float | None:
        """The energy generated, as a share of what the rated power could give."""
        most = self.power * self.hours
        return self.energy / most if self.energy is not None and most > 0 else None


@dataclass(frozen=True)
class Trade:
    """The yearly energy and cost of imports, of exports, or of load that is shed."""

    name: str
    energy: float  # kWh a year
    cost: float  # $ a year; an income is negative


def der_accounts(grid: Microgrid) -> list[Account]:
    """Returns an account for each DER, including those that are not built."""
    power, unit_cost, fuel = (grid.table(name, 1) for name in (lib.POWER, lib.UNIT_COST, lib.FUEL))
    lengths, output = _lengths(grid), grid.table(lib.OUTPUT, 3)
    accounts = []
    for der, buses in grid.built.items():
        own = [kw * lengths.get(key[1:], 0.0) for key, kw in output.items() if key[0] == der]
        energy = sum(own) if own and lengths else None
        new = len(buses) - sum(key[0] == der for key in grid.existing)
        accounts.append(
            Account(
                der,
                len(buses),
                len(buses) * power.get((der,), 0.0),
                new * unit_cost[der,] if (der,) in unit_cost else None,
                energy * fuel[der,] if energy is not None and (der,) in fuel else None,
                energy,
                sum(lengths.values()),
                (der,) in grid.members(lib.STORAGE),
            )
        )
    return accounts


def grid_accounts(grid: Microgrid) -> list[Trade]:
    """Returns the totals of imports, exports and shed load, as far as the model has them."""
    lengths, lost = _lengths(grid), grid.table(lib.LOST_LOAD_PRICE, 0).get((), 0.0)
    buy, sell = grid.table(lib.BUY_PRICE, 2), grid.table(lib.SELL_PRICE, 2)
    kinds: list[tuple[str, str, Callable[[Key], float]]] = [
        ("Bought from the grid", lib.BOUGHT, lambda key: buy.get(key, 0.0)),
        ("Sold to the grid", lib.SOLD, lambda key: -sell.get(key, 0.0)),
        ("Load shed", lib.SHED, lambda _: lost),
    ]
    trades = []
    for title, name, price in kinds if buy else []:
        kwh = {key: kw * lengths[key] for key, kw in grid.table(name, 2).items() if key in lengths}
        if kwh:
            trades.append(Trade(title, sum(kwh.values()), sum(price(k) * kwh[k] for k in kwh)))
    return trades


def _lengths(grid: Microgrid) -> dict[Key, float]:
    """Returns how many hours of the year each step of each typical day stands for."""
    step = grid.table(lib.STEP, 0).get((), 1.0)
    return {
        day + hour: weight * step
        for day, weight in grid.table(lib.WEIGHT, 1).items()
        for hour in grid.members(lib.HOURS)
    }
