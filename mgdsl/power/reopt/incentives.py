"""The price of a technology, with the tax credit, the depreciation and the grants that lower it."""

from dataclasses import dataclass, field

from mgdsl.power.reopt.keys import UNLIMITED
from mgdsl.power.reopt.scenario import Scenario, Section


@dataclass(frozen=True)
class Grant:
    """Cash for each new kW, which lowers the price on which the credit and depreciation count."""

    per_kw: float
    most: float


@dataclass(frozen=True)
class ProductionIncentive:
    """A taxable payment for each kWh that the weather allows."""

    per_kwh: float
    most: float | None  # in a year
    years: int


@dataclass
class Price:
    """What a kW costs at the start, and what comes back."""

    per_kw: float
    granted: float = 0  # for each kW, by the grants that never reach a limit
    limited: list[Grant] = field(default_factory=list)
    rebate_kw: float = 0  # unlike a grant, a rebate leaves the credit and depreciation as they are
    rebate_kwh: float = 0
    credit: float = 0
    macrs_years: int = 0
    bonus: float = 0
    basis_reduction: float | None = None
    schedule: list[float] | None = None  # the shares written off, if the scenario lists its own
    production: ProductionIncentive | None = None


def taxed_price(scenario: Scenario, section: Section, per_kw: float, credit: float) -> Price:
    """Returns a price with its tax credit and its depreciation."""
    price = Price(per_kw, credit=credit)
    price.macrs_years = int(section.choice("macrs_option_years", (0, 5, 7)))
    if price.macrs_years:
        price.bonus = section.share("macrs_bonus_fraction")
        price.basis_reduction = section.share("macrs_itc_reduction") if credit else None
        finance = scenario["Financial"]
        if (key := "macrs_five_year" if price.macrs_years == 5 else "macrs_seven_year") in finance:
            shares = finance.numbers(key, range(1, 41), "at most 40")
            if sum(shares) > 1.001:
                raise finance.error(key, f"adds up to {sum(shares):g}, which is more than 1")
            price.schedule = [(1 - price.bonus) * share for share in shares]
            price.schedule[0] = min(price.schedule[0] + price.bonus, 1)
    return price


def add_grants(price: Price, section: Section, most_kw: float) -> None:
    """Adds the utility's grants, then the state's on the price that is left, then the rebate."""
    left = price.per_kw
    for payer in ("utility", "state"):
        offers = {
            f"{payer}_ibi_max": left * section.share(f"{payer}_ibi_fraction"),
            f"{payer}_rebate_max": section.number(f"{payer}_rebate_per_kw"),
        }
        for key, per_kw in offers.items():
            if per_kw > left:
                fault = "and the other grants come to more than the price"
                raise section.error(f"{payer}_rebate_per_kw", fault)
            left -= per_kw
            most = section.number(key)
            reached = 0 < most < min(per_kw * most_kw, UNLIMITED)  # to REopt, 0 is no limit
            if reached and payer == "utility" and section.share("state_ibi_fraction"):
                fault = (
                    "is not quite honoured: the state's share is of the price less the whole grant"
                )
                section.warn(key, f"{fault}, also beyond this limit")
            if reached:
                price.limited.append(Grant(per_kw, most))
            else:
                price.granted += per_kw
    price.rebate_kw = section.number("federal_rebate_per_kw")


def production_incentive(
    section: Section, largest_kw: float, extra_years: int
) -> ProductionIncentive | None:
    """Returns the incentive, if there is one. It is paid for `extra_years` more than is stated."""
    if not (per_kwh := section.number("production_incentive_per_kwh")):
        return None
    if section.number(key := "production_incentive_max_kw") < largest_kw:
        section.not_honoured(key, "a plant of any size earns the incentive")
    most = section.number("production_incentive_max_benefit")
    years = section.whole("production_incentive_years", 0, 200) + extra_years
    return ProductionIncentive(per_kwh, most if most < UNLIMITED else None, years)
