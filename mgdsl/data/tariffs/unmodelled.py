"""What a URDB rate may state beyond the charges that mgdsl computes."""

import re
from collections.abc import Iterator
from typing import Any, Literal

from mgdsl.data.tariffs.fields import Fields, number_in, shown
from mgdsl.diagnostics import Diagnostic

WITHOUT = "to plan without it, delete it from a copy of the file"

_REFUSED = {
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand charge that looks back to earlier months",
    "coincidentratestructure": "a charge on demand at the utility's own peak",
    "demandreactivepowercharge": "a charge on reactive power",
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "a minimum charge",
}
_READ = re.compile(
    r"(energy|demand)(ratestructure|week(day|end)schedule)|flatdemand(structure|months)"
    r"|fixed(monthlycharge|chargefirstmeter)|fueladjustmentsmonthly|demandwindow"
)
# These say who may take the rate, or qualify another field, or apply only to a second meter.
_HARMLESS = re.compile(
    r"(demand|energy)(min|max|hist(ory)?)|(min|max)(demand|energy)|peakkwh?(capacity|usage).*"
    r"|lookback(months|range)|coincident(rate)?sched(ule)?|fixedchargeeaaddl"
    r"|.*(comments|attrs|labels?|(?<!per)units?|date)|rateid"
)
_LIKE_A_CHARGE = re.compile(
    r"charge|rate|price|cost|fee|tax|credit|rider|adj|demand|energy|ratchet|lookback|tier|sell"
    r"|fixed|minimum(?<!voltageminimum)|discount|bill|coincident"
)


def refusals(rate: Fields) -> Iterator[Diagnostic]:
    """Yields an error for each field that would change a bill and is not modelled."""
    for name, value in rate.values.items():
        if name in _REFUSED and _states_an_amount(value, strictly=True):
            fault = f"states {_REFUSED[name]}, which is not modelled"
        elif name == "dgrules" and rate.word(name) == "buyallsellall":
            fault = "says that all generation is sold and all load is bought, which is not modelled"
        elif _is_unknown_charge(name) and _states_an_amount(value, strictly=False):
            fault = "looks like a charge, but is no field of URDB that mgdsl knows"
        else:
            continue
        yield from rate.error(name, fault, WITHOUT).diagnostics


def remarks(rate: Fields, has_demand_charge: bool) -> Iterator[Diagnostic]:
    """Yields what a planner should know about how far the bill that is computed is the real one."""
    window = rate.number("demandwindow")
    if has_demand_charge and window not in (0, 60):
        side = "higher" if window < 60 else "lower"
        fault = f"measures demand over {window:g} minutes, but a study takes the mean of an hour"
        yield remark(rate, "demandwindow", fault, f"the real demand charges may be {side}")
    if rate.word("dgrules") == "netmetering" or rate.word("usenetmetering") in ("true", "1"):
        name = "dgrules" if "dgrules" in rate.values else "usenetmetering"
        hint = (
            "to credit each export at the price of imports, write `export_price[m in months, "
            "w in weekdays, h in hours] = energy_price[m, w, h]`; that overstates the credit if "
            "the site exports more than it imports"
        )
        yield remark(rate, name, "allows net metering, which is not applied by itself", hint)
    if (part := rate.word("servicetype")) in ("delivery", "energy"):
        fault = f"says that the rate covers only the {part} part of the bill"
        yield remark(rate, "servicetype", fault, "add the prices of the other part", "warning")
    if "enddate" in rate.values:
        yield remark(rate, "enddate", "is given, so a newer rate may have replaced this one")
    if rate.word("country") not in ("", "usa", "us", "unitedstates"):
        fault = f"is {shown(rate.values['country'])}, so `$` stands for the rate's own currency"
        yield remark(rate, "country", fault, "state the model's other costs in that currency")
    for name in ("energyattrs", "demandattrs", "fixedattrs"):
        if name in rate.values:
            fault = f"holds free text, which is not read: {shown(rate.values[name])}"
            yield remark(
                rate, name, fault, "see whether it names a charge that applies to the site"
            )


def remark(
    rate: Fields,
    name: str,
    fault: str,
    hint: str | None = None,
    severity: Literal["note", "warning"] = "note",
) -> Diagnostic:
    """Returns a note or a warning whose message is a field's name and then `fault`."""
    return Diagnostic(f"`{rate.key(name)}` {fault}", rate.span(name), hint, severity=severity)


def _is_unknown_charge(name: str) -> bool:
    known = name in _REFUSED or _READ.fullmatch(name) or _HARMLESS.fullmatch(name)
    return not known and bool(_LIKE_A_CHARGE.search(name))


def _states_an_amount(value: Any, strictly: bool) -> bool:
    """Whether it holds a number other than 0. `strictly` counts any text with such a digit too."""
    if (number := number_in(value)) is not None:
        return number != 0
    if isinstance(value, dict):
        value = [inner for key, inner in value.items() if key not in ("max", "unit")]
    if isinstance(value, list):
        return any(_states_an_amount(inner, strictly) for inner in value)
    pattern = r"[1-9]" if strictly else r"^\W*[\d.,]*[1-9]"
    return isinstance(value, str) and bool(re.search(pattern, value))
