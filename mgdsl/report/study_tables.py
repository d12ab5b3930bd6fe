"""The CSV files that only a study has: its sizes, costs, bills and hardest outage."""

from collections.abc import Iterator, Sequence

from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.report import comparison
from mgdsl.report.words import with_unit
from mgdsl.results.schema import HardestOutage

Sheet = tuple[Sequence[str], Sequence[Sequence[object]]]


def study_sheets(study: Study) -> Iterator[tuple[str, Sheet]]:
    """Yields the name, the headers and the rows of each file."""
    if study.has_plan:
        sizes = names.NEW_KW, names.NEW_KWH, names.EXISTING_KW, names.EXISTING_KWH
        headers = ["der", "bus", *map(with_unit, sizes, ("kW", "kWh") * 2)]
        yield "sizes", (headers, [[der, bus, *own] for der, bus, own in comparison.sizes(study)])
    accounts = comparison.accounts_of(study)
    rows = [*comparison.cost_rows(accounts), *comparison.yearly_rows(accounts)]
    yield (
        "comparison",
        (["amount", "unit", *accounts], [[r.title, r.unit, *r.values] for r in rows]),
    )
    parts = comparison.BILL_TITLES
    bills = [
        [title, *month, *(own.get(name, 0.0) + 0.0 for name in parts), sum(own.values())]
        for title, account in accounts.items()
        for month, own in account.bills().items()
    ]
    yield "bills", (["case", "month", *(f"{h} ($)" for h in (*parts.values(), "bill"))], bills)
    if (economics := study.document.get("economics")) and (flows := economics["cash_flows"]):
        yield "cash_flows", (["year", "saving ($)"], list(enumerate(flows)))
    if outage := study.document.get("hardest_outage"):
        yield "hardest_outage", _outage_sheet(outage)


def _outage_sheet(outage: HardestOutage) -> Sheet:
    rows: list[list[object]] = []
    for number, island in enumerate(outage["islands"], 1):
        steps = len(island["load_kw"])
        for hour, load in enumerate(island["load_kw"], 1):
            key, at = [number, hour], hour - 1 - steps  # from the end, since some lists are longer
            rows.append([*key, None, None, load, *[None] * 5])
            for site in island["sites"]:
                series = (
                    *(site["output_kw"], site.get("charge_kw"), site.get("stored_kwh")),
                    *(site.get("fuel_burnt_l"), site.get("fuel_left_l")),
                )
                rows.append([*key, site["der"], site["bus"], None, *(s and s[at] for s in series)])
    amounts = ["load (kW)", "output (kW)", "charge (kW)", "stored (kWh)"]
    return ["island", "hour", "der", "bus", *amounts, "fuel burnt (L)", "fuel left (L)"], rows
