"""Reads a study's money: its parts, its bills, its cash flows, and what the plan saves.

A model may replace or drop any of the library's amounts. So nothing is taken on trust: parts are
held against their total, and cash flows against the objective.
"""

from dataclasses import dataclass
from itertools import accumulate

from mgdsl.labels import Key
from mgdsl.power.microgrid import IDLE
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.results.document import entries
from mgdsl.results.schema import Table

# The parts of the life-cycle cost, and of a month's bill, each with its sign in the total.
COST_PARTS = {
    names.CAPITAL_COST: 1,
    names.INCENTIVES: -1,
    names.REPLACEMENT_COST: 1,
    names.UPKEEP_COST: 1,
    names.FUEL_COST: 1,
    names.UTILITY_COST: 1,
}
BILL_PARTS = {
    names.ENERGY_BILL: 1,
    names.DEMAND_BILL: 1,
    names.FIXED_CHARGE: 1,
    names.EXPORT_CREDIT: -1,
}
REST = "rest"  # what the parts leave of a total
_ESCALATIONS = {
    names.YEARLY_BILL: names.POWER_ESCALATION,
    names.YEARLY_FUEL_COST: names.FUEL_ESCALATION,
    names.YEARLY_UPKEEP: names.UPKEEP_ESCALATION,
}
_KEPT = frozenset({
    *COST_PARTS, *BILL_PARTS, *_ESCALATIONS, names.BILL, names.PEAK_IMPORT,
    names.NEW_KW, names.NEW_KWH, names.SIZE_KW, names.SIZE_KWH,
    names.PURCHASE, names.REPLACEMENT, names.GENERATED, names.FUEL_BURNT, names.CO2,
})  # fmt: skip

_TRADE = frozenset({names.BOUGHT, names.SOLD})


@dataclass(frozen=True)
class Account:
    """The amounts of a study's plan, or of one of its comparison cases."""

    study: Study
    values: dict[str, Table]
    objective: float

    def amounts(self, name: str, width: int, unit: str = "$") -> dict[Key, float]:
        """Returns the entries of a name, or none unless it has these indices and this unit."""
        table = self.values.get(name)
        if table is None:
            is_given = self.study.document["data"].get(name) and self.study.unit(name) == unit
            return self.study.table(name, width) if is_given else {}
        return entries(table) if (table["unit"], len(table["dims"])) == (unit, width) else {}

    def total(self, name: str, width: int, unit: str = "$") -> float | None:
        """Returns the sum of those entries, or None if the name is not as the library has it."""
        table = self.values.get(name)
        fits = table and (table["unit"], len(table["dims"])) == (unit, width)
        return sum(self.amounts(name, width, unit).values()) if fits else None

    @property
    def cost(self) -> float | None:
        """The life-cycle cost, or None if the model optimizes something else."""
        document = self.study.document
        stated = {"name": names.LIFE_CYCLE_COST, "unit": "$", "maximize": False}
        return self.objective if document["goal"] == stated else None

    def parts(self) -> dict[str, float]:
        """Returns the signed parts of the life-cycle cost, with `REST` if they do not add up."""
        known = {name: self.total(name, 0) for name in COST_PARTS}
        parts = {name: COST_PARTS[name] * each for name, each in known.items() if each is not None}
        return parts if self.cost is None else _with_rest(parts, self.cost)

    def bills(self) -> dict[Key, dict[str, float]]:
        """Returns the signed parts of each month's bill, which add up to that bill."""
        tables = {name: self.amounts(name, 1) for name in BILL_PARTS}
        if overlap := _both_ways(self.values):
            # At equal prices the solver may buy and sell in one hour. A meter shows the difference.
            study, prices = self.study, self.amounts(names.BUY_PRICE, 2, "$/kWh")
            for month, day in study.members(names.MONTH_DAYS):
                steps = ((day, hour) for hour in study.labels(names.HOURS))
                paid = sum(overlap.get(step, 0) * prices.get(step, 0) for step in steps)
                for each in (tables[names.ENERGY_BILL], tables[names.EXPORT_CREDIT]):
                    each[month,] = each.get((month,), 0) - paid * study.table(names.WEIGHT)[day,]
        return {
            month: _with_rest({n: BILL_PARTS[n] * t.get(month, 0) for n, t in tables.items()}, bill)
            for month, bill in self.amounts(names.BILL, 1).items()
        }

    def level_cost(self) -> float | None:
        """Returns the equal payment at the end of each year that is worth the life-cycle cost."""
        worth = sum(self.study.table(names.PRESENT, 1).values())
        return self.cost / worth if self.cost is not None and worth > 0 else None

    def spending(self) -> list[float] | None:
        """Returns what is spent in each year from year 0, after tax and undiscounted.

        It is None unless the present value of these amounts is the life-cycle cost. The list goes
        beyond the horizon if depreciation does.
        """
        study, cost = self.study, self.cost
        rate, tax = study.scalar(names.DISCOUNT_RATE), study.scalar(names.TAX_RATE)
        if cost is None or rate is None or tax is None:
            return None
        horizon, refunds = len(study.members(names.YEARS)), study.table(names.REFUND, 2)
        last = max([horizon, *(y for (_, y), back in refunds.items() if back and type(y) is int)])
        purchases, renewals = self.amounts(names.PURCHASE, 1), self.amounts(names.REPLACEMENT, 1)
        running = [(self.total(n, 0) or 0, study.scalar(e) or 0) for n, e in _ESCALATIONS.items()]
        spent = [self.total(names.CAPITAL_COST, 0) or 0.0]
        for year in range(1, last + 1):
            paid = sum(each * (1 + rise) ** year for each, rise in running if year <= horizon)
            back = sum(each * refunds.get((*der, year), 0) for der, each in purchases.items())
            spent.append((1 - tax) * (paid + renewals.get((year,), 0)) - back)
        present = sum(each / (1 + rate) ** year for year, each in enumerate(spent))
        return spent if _agree(present, cost) else None


def is_compared(name: str) -> bool:
    """Whether an account may read the first-stage variable or let of this name."""
    return name in _KEPT or name in _TRADE


def case_values(values: dict[str, Table]) -> dict[str, Table]:
    """Returns the tables that a case keeps. It has hourly ones only if its bills need them."""
    kept = _KEPT | _TRADE if _both_ways(values) else _KEPT
    return {name: table for name, table in values.items() if name in kept}


def _both_ways(values: dict[str, Table]) -> dict[Key, float]:
    """Returns the power that is both bought and sold, in each hour that has any."""
    bought, sold = (entries(values[n]) if n in values else {} for n in (names.BOUGHT, names.SOLD))
    return {step: kw for step in sold if (kw := min(bought.get(step, 0), sold[step])) > IDLE}


def plan_account(study: Study) -> Account | None:
    """Returns the plan's account, or None if the plan is not proved to hold, and so has no cost."""
    document = study.document
    objective = document["objective"] if document["robust"] else None
    return None if objective is None else Account(study, document["values"], objective)


def case_accounts(study: Study) -> tuple[Account | None, Account | None]:
    """Returns those of business as usual and of the plan without resilience, where proved."""
    usual, bare = (
        Account(study, case["values"], case["objective"])
        if case and case["status"] == "optimal" and case["objective"] is not None
        else None
        for case in (
            study.document.get("business_as_usual"),
            study.document.get("without_resilience"),
        )
    )
    return usual, bare


def add_economics(study: Study) -> None:
    """Sets the `economics` of a study's document, if its plan has a life-cycle cost."""
    plan, (usual, bare) = plan_account(study), case_accounts(study)
    if plan is None or plan.cost is None:
        return
    before, after = usual.spending() if usual else None, plan.spending()
    flows = [old - new for old, new in zip(before, after, strict=True)] if before and after else []
    horizon = len(study.members(names.YEARS))
    study.document["economics"] = {
        "level_yearly_cost": plan.level_cost(),
        "net_present_value": usual.objective - plan.cost if usual else None,
        "resilience_cost": plan.cost - bare.objective if bare else None,
        "cash_flows": flows or None,
        "payback_years": payback(flows[: horizon + 1]) if flows else None,
    }


def payback(flows: list[float]) -> float | None:
    """Returns the years after which the sum of the cash flows is never negative again.

    A year's flow counts as arriving evenly through it. None means that the last sum is negative.
    """
    sums = list(accumulate(flows))
    behind = [year for year, total in enumerate(sums) if total < -0.005]  # by a cent or more
    if not behind:
        return 0.0
    year = behind[-1]
    return None if year == len(flows) - 1 else year - sums[year] / flows[year + 1]


def _with_rest(parts: dict[str, float], total: float) -> dict[str, float]:
    known = sum(parts.values())
    return parts if _agree(known, total) else parts | {REST: total - known}


def _agree(one: float, other: float) -> bool:
    return abs(one - other) <= 0.005 + 1e-6 * abs(other)
