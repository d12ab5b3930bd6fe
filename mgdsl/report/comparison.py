"""Sets a study's plan beside business as usual, for the terminal, the page and the CSV files."""

from collections.abc import Iterator
from dataclasses import dataclass

from mgdsl.labels import Key, Label
from mgdsl.power.study import names
from mgdsl.power.study.economics import REST, Account, case_accounts, plan_account
from mgdsl.power.study.size_limits import limits_at
from mgdsl.power.study.view import MONTH_NAMES, NO_SIZE, Study
from mgdsl.power.variant import quoted
from mgdsl.report.words import CUSTOMIZED_COSTS, amount, is_customized, rounded
from mgdsl.results.schema import Case
from mgdsl.units import parse_unit
from mgdsl.words import some

PLAN, USUAL, BARE = "plan", "business as usual", "without resilience"
BILL_TITLES = {
    names.ENERGY_BILL: "energy",
    names.DEMAND_BILL: "demand",
    names.FIXED_CHARGE: "fixed",
    names.EXPORT_CREDIT: "exports",
    REST: "other",
}
_COST_TITLES = {
    names.CAPITAL_COST: "new equipment",
    names.INCENTIVES: "tax credit and depreciation",
    names.REPLACEMENT_COST: "replacements",
    names.UPKEEP_COST: "operation and maintenance",
    names.FUEL_COST: "fuel",
    names.UTILITY_COST: "utility bills",
    REST: "the rest of the objective",
}
_NOT_SOLVED = {
    "infeasible": "is infeasible",
    "unbounded": "is unbounded",
    "limit": "was not proved before the run was stopped",
    "error": "could not be solved",
}


@dataclass(frozen=True)
class Row:
    """One amount, for the plan and for each case."""

    title: str
    unit: str
    values: list[float | None]

    @property
    def cells(self) -> list[object]:
        """Its title and its amounts, as a row of a table."""
        return [self.title, *(whole(each, self.unit) for each in self.values)]


def whole(value: float | None, unit: str | None = "$") -> str:
    """Formats an amount to a whole number, or one of under 1,000 tonnes to a tenth."""
    if value is None:
        return amount(None, unit)
    return amount(round(value, int(unit == "t" and abs(value) < 1000)), unit)


def accounts_of(study: Study) -> dict[str, Account]:
    """Returns the plan's account and those of its proved cases, by their titles."""
    plan, (usual, bare) = plan_account(study), case_accounts(study)
    found = {PLAN: plan, USUAL: usual, BARE: bare} if plan else {}
    return {title: each for title, each in found.items() if each}


def sizes(study: Study) -> list[tuple[Label, Label, list[float]]]:
    """Returns each plant's DER and bus, its new kW and kWh, and its existing kW and kWh."""
    order = names.NEW_KW, names.NEW_KWH, names.EXISTING_KW, names.EXISTING_KWH
    tables = [
        study.in_unit(name, unit) for name, unit in zip(order, ("kW", "kWh") * 2, strict=True)
    ]
    return [(der, bus, [each.get((der, bus), 0.0) for each in tables]) for der, bus in study.units]


def size_rows(study: Study) -> list[list[object]]:
    """Returns the rows of the table of sizes: DER, bus, new (with any limit on it), existing."""

    def words(kw: float, kwh: float) -> str:
        both = ((kw, "kW"), (kwh, "kWh"))
        return ", ".join(rounded(size, unit) for size, unit in both if size > NO_SIZE)

    rows: list[list[object]] = []
    for der, bus, each in sizes(study):
        limits = ", ".join(limits_at(study, der, bus))
        rows.append(
            [der, bus, words(*each[:2]) + f" (at {limits})" * bool(limits), words(*each[2:])]
        )
    return rows


def cost_rows(accounts: dict[str, Account]) -> list[Row]:
    """Returns the present value of each part, then of their total, and that as a yearly amount."""
    parts = [each.parts() for each in accounts.values()]
    rows = [
        Row(title, "$", [each.get(name, 0.0) for each in parts])
        for name, title in _COST_TITLES.items()
        if any(abs(each.get(name, 0)) >= 0.5 for each in parts)
    ]
    rows.append(Row("life-cycle cost", "$", [each.cost for each in accounts.values()]))
    levels = [each.level_cost() for each in accounts.values()]
    return _known([*rows, Row("as a level yearly amount", "$", levels)])


def yearly_rows(accounts: dict[str, Account]) -> list[Row]:
    """Returns the bill, the fuel and the CO2 of one year, at today's prices and before tax."""
    own, gallon, litre = accounts.values(), parse_unit("gal"), parse_unit("L")
    assert gallon and litre
    litres = [each.total(names.FUEL_BURNT, 1, "L") for each in own]
    gallons = [each and each * litre.scale / gallon.scale for each in litres]
    burnt = [Row("fuel burnt", "L", litres), Row("in US gallons", "gal", gallons)]
    has_fuel = any(each.study.members(names.GENERATORS) for each in own)
    return _known(
        [
            Row("utility bill", "$", [each.total(names.YEARLY_BILL, 0) for each in own]),
            *burnt * has_fuel,
            Row("CO2", "t", [each.total(names.CO2, 0, "t") for each in own]),
        ]
    )


def _known(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(each is not None for each in row.values)]


def month_name(month: Key) -> str:
    """Returns the short name of a month that is numbered from 1."""
    (label,) = month
    return MONTH_NAMES[label - 1] if isinstance(label, int) and 1 <= label <= 12 else str(label)


def bill_table(account: Account, usual: Account | None = None) -> tuple[list[str], list[Row]]:
    """Returns the headers and the rows of an account's monthly bills, with the year's at the end.

    A last column holds the bills of `usual`. A month in which nothing is billed is left out.
    """
    bills, before = account.bills(), usual.bills() if usual else {}
    used = [name for name in BILL_TITLES if any(each.get(name) for each in bills.values())]
    amounts = {
        month_name(month): [
            *(parts.get(name, 0.0) for name in used),
            sum(parts.values()),
            *[sum(before.get(month, {}).values())] * bool(before),
        ]
        for month, parts in bills.items()
    }
    amounts = {month: own for month, own in amounts.items() if any(own)}
    if amounts:
        amounts["year"] = list(map(sum, zip(*amounts.values(), strict=True)))
    headers = ["month", *(BILL_TITLES[name] for name in used), "bill", *[USUAL] * bool(before)]
    return headers, [Row(month, "$", list(own)) for month, own in amounts.items()]


def payback_words(study: Study) -> str | None:
    """Returns the simple payback in a few words, or None if it is not known."""
    economics = study.document.get("economics")
    if not economics or not economics["cash_flows"]:
        return None
    years = economics["payback_years"]
    return "never" if years is None else f"{years:.1f} years" if years else "nothing to pay back"


def findings(study: Study) -> Iterator[tuple[str, str]]:
    """Yields what the comparison shows: a lead, and the rest of its sentence."""
    economics, (_, bare) = study.document.get("economics"), case_accounts(study)
    if not economics:
        return
    if (value := economics["net_present_value"]) is not None:
        yield "Net present value:", f"{whole(value)}, against business as usual."
        words = payback_words(study) or "not known, since the model changes the library's costs"
        horizon = f" within the {len(study.members(names.YEARS))} years" * (words == "never")
        yield "Simple payback:", f"{words}{horizon}."
    if bare and (added := economics["resilience_cost"]) is not None:
        share = f" ({100 * added / bare.objective:.1f} %)" if bare.objective > 0 else ""
        words = f"{whole(added)}{share} to the cost of the best plan that ignores outages."
        if study.members(names.GRID_DOWN):
            words += " That plan also buys the load which a scheduled outage drops."
        yield "Resilience adds", words


def caveats(study: Study) -> Iterator[str]:
    """Yields a sentence on what the proof assumes, on missing or altered cases, and on doubts."""
    document, plan = study.document, plan_account(study)
    if study.allows_surplus and document["robust"]:
        yield (
            f"With {names.EXACT_LOADS} = 0, the proof assumes that less load does no harm, which "
            "can fail only where an island's voltage is at its limit."
        )
    usual = document.get("business_as_usual")
    if usual and usual["status"] == "optimal" and _ignores_network(usual):
        yield (
            "Business as usual breaks the feeder's ratings or voltage limits, so its cost is that "
            "without those limits."
        )
    cases = {"Business as usual": usual, f"The plan {BARE}": document.get("without_resilience")}
    for title, case in cases.items():
        if case and case["status"] != "optimal":
            why = f": {case['message']}" if "message" in case else ""
            yield f"{title} {_NOT_SOLVED[case['status']]}{why}. The plan is not compared with it."
    if is_customized(document):
        yield f"{CUSTOMIZED_COSTS} A customized plan is not compared with business as usual."
    elif plan and plan.cost is None:
        yield "The objective is not the life-cycle cost, so these amounts need not be the least."
    elif usual and (gap := document["options"]["gap"]) > 1e-4:
        yield f"Each cost may be up to {100 * gap:.2g} % above its optimum, as --gap allows."


def _ignores_network(case: Case) -> bool:
    return any(each.startswith(names.CHECKED_HOURS) for each in case["set"])


def hardest_words(study: Study) -> str | None:
    """Names the hardest outage, and says in what sense it is the hardest."""
    outage = study.document.get("hardest_outage")
    if not outage:
        return None
    lines = some((f"{i}-{j}" for i, j in outage["open"]), 12)
    words = f"from {study.when(outage['start'])}" + f", with {lines} open" * bool(lines) + "."
    if (factor := outage["load_factor"]) is not None:
        growth = round(100 * (factor - 1), 1)
        words += f" Its load {f'could grow by {growth} %' if growth else 'cannot grow at all'}"
        others = f", and none of the {outage['compared']:,} outages compared leaves less room"
        words += others * (outage["compared"] > 1) + "."
    if own := outage.get("uninterpreted"):
        words += f" This takes no account of {quoted(own)}."
    return words
