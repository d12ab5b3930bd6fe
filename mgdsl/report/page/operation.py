"""The sections of a study on how the plan runs: through the year, and through its outages."""

from mgdsl.labels import Label
from mgdsl.power.dispatch import Day, Flow, joined, typical_days
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.report.comparison import hardest_words, month_name
from mgdsl.report.figures import Series, line_chart, stack_chart
from mgdsl.report.figures.operation import der_colours, dispatch_charts, flow_series
from mgdsl.report.page.blocks import Block, Figure, Group, Section, Table, Text
from mgdsl.report.words import rounded
from mgdsl.results.schema import Document, OutageIsland
from mgdsl.words import some

MAX_DAYS = 12
MAX_ISLANDS = 12
MAX_SCHEDULED_HOURS = 336
_HOW_CHOSEN = (
    "The outages compared are those that shaped the plan, and for each of their islands the "
    "start with the most critical energy net of renewables. Another outage may be harder, but the "
    "proof covers them all. The "
    "dispatch shown is one of many that serve the load. Supply also covers the margin for losses."
)


def dispatch(document: Document) -> Section | None:
    """Returns the section with the energy of each day, and the hours of at most twelve days."""
    study = Study.of(document)
    days = typical_days(study) if study and document["robust"] else {}
    if study is None or not days:
        return None
    blocks: list[Block] = [Text("Supply lies above the axis, and charging and sales lie below.")]
    titles = {day: str(day) for day in days}
    if len(days) > MAX_DAYS:
        if study.scalar(names.DAYS_FOLLOW):
            blocks.append(_by_day(study, days))
        titles = _peak_days(study, days)
        words = "These are the days on which each month's demand is highest."
        blocks.append(Text(f"{words} values/{names.OUTPUT}.csv has every day."))
    shown = {title: days[day] for day, title in titles.items()}
    charts = dispatch_charts(study, dict(shown.items()), list(shown), 480, 270)
    blocks.append(
        Group([Figure(f"dispatch-{day}", charts[title]) for day, title in titles.items()])
    )
    if down := study.members(names.GRID_DOWN)[:MAX_SCHEDULED_HOURS]:
        outage = joined(days, down)
        chart = _stack(study, outage, "The scheduled outage", "hour of the outage", "kW")
        blocks.append(Figure("scheduled-outage", chart, "Only the critical load is served."))
    return Section("dispatch", "Dispatch", blocks)


def _peak_days(study: Study, days: dict[Label, Day]) -> dict[Label, str]:
    """Returns the day of each month with the highest demand, and a title for it."""
    months: dict[Label, list[Label]] = {}
    for month, day in study.members(names.MONTH_DAYS):
        months.setdefault(month, []).extend([day] * (day in days))
    peaks = {
        month: max(own, key=lambda day: max(days[day].demand, default=0))
        for month, own in months.items()
        if own
    }
    return {day: f"{month_name((month,))}: day {day}" for month, day in peaks.items()}


def _by_day(study: Study, days: dict[Label, Day]) -> Figure:
    own = list(days.values())
    flows = [
        Flow(flow.name, flow.der, [sum(day.flows[at].power) for day in own])
        for at, flow in enumerate(own[0].flows)
    ]
    year = Day(None, list(days), False, "kWh", flows, [sum(day.demand) for day in own])
    return Figure("dispatch-year", _stack(study, year, "Energy of each day", "day", "kWh"))


def _stack(study: Study, period: Day, title: str, x_label: str, y_label: str) -> str:
    shades = der_colours(study)
    return stack_chart(
        period.hours,
        [flow_series(flow, shades) for flow in period.flows if any(flow.power)],
        [Series("load", period.demand)],
        title=title,
        x_label=x_label,
        y_label=y_label,
        width=760,
        height=280,
    )


def hardest_outage(document: Document) -> Section | None:
    """Returns the section that follows each island through the hardest outage."""
    study, outage = Study.of(document), document.get("hardest_outage")
    if study is None or outage is None:
        return None
    blocks: list[Block] = [
        Text(hardest_words(study) or "", lead="The hardest outage runs"),
        Text(_HOW_CHOSEN, "note"),
    ]
    for number, island in enumerate(outage["islands"][:MAX_ISLANDS], 1):
        blocks += _island_blocks(study, number, island)
    if len(outage["islands"]) > MAX_ISLANDS:
        blocks.append(Text("tables/hardest_outage.csv has the other islands."))
    return Section("outage", "The hardest outage", blocks)


def _island_blocks(study: Study, name: int, island: OutageIsland) -> list[Block]:
    hours: list[Label] = list(range(1, len(island["load_kw"]) + 1))
    sites, shades, renewables = island["sites"], der_colours(study), study.labels(names.RENEWABLES)
    ders = sorted(dict.fromkeys(each["der"] for each in sites), key=lambda k: k not in renewables)

    def total(der: Label, key: str) -> list[float]:
        own = [each[key] for each in sites if each["der"] == der and key in each]  # type: ignore[literal-required]
        return list(map(sum, zip(*own, strict=True)))

    flows = [Flow(names.OUTPUT, der, total(der, "output_kw")) for der in ders]
    flows += [Flow(names.CHARGE, der, [-kw for kw in total(der, "charge_kw")]) for der in ders]
    period = Day(None, hours, True, "kW", flows, island["load_kw"])
    title = f"Island {name}: buses {some(island['buses'], 8)}"
    power = Figure(f"outage-{name}", _stack(study, period, title, "hour of the outage", "kW"))
    columns = {"Load (kW)": island["load_kw"]}
    columns |= {f"{f.der}{' charging' * (f.name == names.CHARGE)} (kW)": f.power for f in flows}
    has_tanks = all("fuel_left_l" in each for each in sites if "fuel_burnt_l" in each)
    fuel = ("fuel_left_l", "Fuel left") if has_tanks else ("fuel_burnt_l", "Fuel burnt")
    stocks = []
    for key, what, unit in (("stored_kwh", "Battery charge", "kWh"), (*fuel, "L")):
        if series := [Series(str(k), own, shades[k]) for k in ders if (own := total(k, key))]:
            columns |= {f"{what}, {k} ({unit})": total(k, key)[1:] for k in ders}
            chart = line_chart(
                [0, *hours],
                series,
                title=f"{what} in island {name}",
                x_label="hours since the start",
                y_label=unit,
                y_includes=[0],
                width=480,
                height=230,
            )
            stocks.append(Figure(f"outage-{name}-{unit}", chart))
    columns = {header: own for header, own in columns.items() if own}
    cells = ([rounded(round(abs(each), 2)) for each in own] for own in columns.values())
    rows = list(zip(hours, *cells, strict=True))
    table = Table([">Hour", *(f">{header}" for header in columns)], rows)
    return [power, Group(stocks), Group([table], f"Island {name}, hour by hour")]
