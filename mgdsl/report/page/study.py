"""The sections of a study on its sizes, its money and its monthly bills."""

from itertools import accumulate

from mgdsl.power.study import names
from mgdsl.power.study.economics import Account
from mgdsl.power.study.view import Study
from mgdsl.report import comparison
from mgdsl.report.comparison import BILL_TITLES, PLAN, USUAL, Row
from mgdsl.report.figures import Series, bar_chart, line_chart
from mgdsl.report.figures.operation import der_colours
from mgdsl.report.page.blocks import Block, Figure, Group, Keyed, Section, Table, Text
from mgdsl.results.schema import Document

_BILL_COLOURS = dict(
    zip(BILL_TITLES, ("#0072b2", "#c4510a", "#6b7888", "#00855f", "#a3509a"), strict=True)
)
_COST_NOTE = (
    "Present values after tax. The level yearly amount, paid at the end of each year of the "
    "horizon, has the same present value as the life-cycle cost."
)
_PAYBACK_NOTE = (
    "What the plan has saved against business as usual by the end of each year, after tax and "
    "undiscounted. It is paid back once this stays above 0."
)


def sizes(document: Document) -> Section | None:
    """Returns the section with the size of each plant."""
    study = Study.of(document)
    if study is None or not study.has_plan:
        return None
    shades = der_colours(study)
    rows = [
        [Keyed(str(der), shades[der]), *row[1:]]
        for (der, _), row in zip(study.units, comparison.size_rows(study), strict=True)
    ]
    table = Table(["DER", "Bus", ">New", ">Existing"], rows)
    return Section("sizes", "Sizes", [table if rows else Text("The plan builds nothing.")])


def money(document: Document) -> Section | None:
    """Returns the section that sets the plan's costs beside those of its comparison cases."""
    study = Study.of(document)
    accounts = comparison.accounts_of(study) if study else {}
    if study is None or not accounts:
        return None
    blocks: list[Block] = [Text(words, lead=lead) for lead, words in comparison.findings(study)]
    blocks += [Text(each, "warn") for each in comparison.caveats(study)]
    blocks += [
        _table(["over the horizon", *accounts], comparison.cost_rows(accounts), _COST_NOTE),
        _table(
            ["in one year", *accounts],
            comparison.yearly_rows(accounts),
            "At today's prices and before tax. CO2 is that of the fuel and of the energy bought. "
            "An outage counts in these only if it is scheduled.",
        ),
    ]
    economics = document.get("economics")
    if economics and (flows := economics["cash_flows"]) and any(map(round, flows)):
        saved = Series("saved", list(accumulate(flows)))
        chart = line_chart(
            range(len(flows)), [saved], title="Savings so far", x_label="year", y_label="$"
        )
        blocks.append(Figure("savings", chart, _PAYBACK_NOTE))
    title = "The plan beside business as usual" if USUAL in accounts else "Costs"
    return Section("costs", title, blocks)


def bills(document: Document) -> Section | None:
    """Returns the section with each month's bill, for the plan and for business as usual."""
    study = Study.of(document)
    accounts = comparison.accounts_of(study) if study else {}
    if not accounts:
        return None
    table = _table(*comparison.bill_table(accounts[PLAN], accounts.get(USUAL)))
    if not table.rows:
        return None
    shown = {title: accounts[title] for title in (PLAN, USUAL) if title in accounts}
    reach = [
        sum(each for each in parts.values() if sign * each > 0)
        for account in shown.values()
        for parts in account.bills().values()
        for sign in (-1, 1)
    ]
    blocks: list[Block] = [
        Text("The utility's bills, at today's prices and before tax."),
        Group([_bill_chart(title, account, reach) for title, account in shown.items()]),
        Table(table.headers, table.rows[:-1], table.rows[-1]),
    ]
    if USUAL in shown:
        usual = _table(*comparison.bill_table(shown[USUAL]))
        blocks.append(Group([usual], "The bills of business as usual, by part"))
    return Section("bills", "Monthly bills", blocks)


def assumptions(study: Study) -> list[Text]:
    """Returns what a study takes for granted that favours its plan."""
    found = {
        "Perfect foresight.": "The dispatch knows every load, price and hour of weather ahead, "
        "and so does that of an outage. A real controller saves less.",
        "Hourly means.": "Load and weather are constant through each hour. A demand charge on a "
        "shorter interval is higher, and a motor's start is not seen.",
        "One year for all.": "Load and weather repeat in every year, and no equipment fails.",
    }
    if not study.scalar(names.DAYS_FOLLOW):
        found["Typical days."] = "The bills come from these, which may miss a month's true peak."
    return [Text(words, lead=lead) for lead, words in found.items()] if study.has_plan else []


def _table(headers: list[str], rows: list[Row], note: str = "") -> Table:
    titles = [">" * bool(column) + each.capitalize() for column, each in enumerate(headers)]
    cells = [[row.title[0].upper() + row.title[1:], *row.cells[1:]] for row in rows]
    return Table(titles, cells, note=note)


def _bill_chart(title: str, account: Account, reach: list[float]) -> Figure:
    months = account.bills()
    series = [
        Series(words, amounts, _BILL_COLOURS[name])
        for name, words in BILL_TITLES.items()
        if any(amounts := [round(each.get(name, 0), 2) for each in months.values()])
    ]
    chart = bar_chart(
        list(map(comparison.month_name, months)),
        series,
        title=title.capitalize(),
        y_label="$",
        y_includes=reach,
        stacked=True,
        width=480,
        height=280,
    )
    return Figure(f"bills-{title.replace(' ', '-')}", chart)
