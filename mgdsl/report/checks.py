"""Presents the AC check and the survival check, in the terminal and as sections of the page."""

from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text as Plain

from mgdsl.power import library as lib
from mgdsl.report.coverage import Check, coverage_lines, is_complete, is_established, qualifier
from mgdsl.report.figures import Series, line_chart
from mgdsl.report.page.blocks import Block, Figure, Group, Section, Table, Text, Tone
from mgdsl.report.words import limit_words
from mgdsl.results.document import entries
from mgdsl.results.schema import (
    AcCheck,
    AcIsland,
    BrokenLimit,
    Coverage,
    Document,
    SurvivalCheck,
    SurvivalIsland,
)
from mgdsl.words import plural, some

MAX_IN_TERMINAL = 8
MAX_ON_PAGE = 200
_CURVE_HOURS = (1, 2, 4, 8, 12, 24)
_BROKEN_HEADERS = ("Limit broken", ">Times", "At worst, in")
_FLOW_HEADERS = (
    *("Buses", "Step", ">Load (kW)", ">Set-point (pu)", ">Voltages (pu)", ">Loading"),
    *(">Losses (kW)", ">Linear error (pu)"),
)
_ISLAND_HEADERS = ("Buses", ">Load (kW)", "Supply", ">Rides through")

Rows = list[list[str]]


def show_checks(console: Console, document: Document) -> None:
    """Prints the findings of the checks that the document has."""
    if ac := document.get("ac"):
        _show(console, _ac_verdict(document), _ac_lines(document))
        _show_table(console, _BROKEN_HEADERS, _broken_rows(ac))
    if check := document.get("survival"):
        lines = [*_survival_lines(document), _curve_line(check)]
        _show(console, _survival_verdict(document), lines)
        _show_table(console, _ISLAND_HEADERS, _island_rows(check))


def ac_section(document: Document) -> Section | None:
    """Returns the page's section on the AC check, or None if that was not run."""
    if not (check := document.get("ac")):
        return None
    tone: Tone = "good" if is_complete(document, "ac") else "warn"
    blocks: list[Block] = [Text(_ac_verdict(document), tone if check["passed"] else "bad")]
    blocks += map(Text, _ac_lines(document))
    if broken := _broken_rows(check):
        blocks.append(_first(_BROKEN_HEADERS, broken))
    if solved := [each for each in check["islands"] if each["converged"]]:
        rows = [_flow_row(each) for each in sorted(solved, key=lambda each: each["v_min"])]
        blocks.append(_voltage_figure(document, solved))
        blocks.append(Group([_first(_FLOW_HEADERS, rows)], "Each power flow"))
    return Section("ac", "AC check", blocks)


def survival_section(document: Document) -> Section | None:
    """Returns the page's section on the survival check, or None if that was not run."""
    if not (check := document.get("survival")):
        return None
    curves = [
        Series("the worst island", [100 * share for share in check["curve"]]),
        Series("the mean of the islands", [100 * share for share in check["mean_curve"]]),
    ]
    chart = line_chart(
        check["durations"],
        curves,
        title="" if is_established(document, "survival") else "Not established for this model",
        x_label="length of the outage (h)",
        y_label="starts ridden through (%)",
        y_includes=(0, 100),
    )
    tone: Tone = "good" if is_complete(document, "survival") and check["share"] == 1 else "warn"
    blocks: list[Block] = [Text(_survival_verdict(document), tone)]
    blocks += [*map(Text, _survival_lines(document)), Figure("survival", chart)]
    return Section("survival", "Survival", [*blocks, _first(_ISLAND_HEADERS, _island_rows(check))])


def _scope(document: Document, name: Check) -> list[str]:
    return document[name].get("covered") or coverage_lines(document, name)


def _ac_verdict(document: Document) -> str:
    check = document["ac"]
    flows = plural(len(check["islands"]), "power flow")
    if check["passed"]:
        outcome = "passed" if is_established(document, "ac") else "is INCOMPLETE"
        words = f"AC check {outcome}: no limit is broken in {flows}."
    else:
        failing = sum(bool(each["broken"]) for each in check["islands"])
        words = f"AC check FAILED: a limit is broken in {failing:,} of {flows}."
    return words + qualifier(document, "ac")


def _ac_lines(document: Document) -> list[str]:
    check, scope = document["ac"], _scope(document, "ac")
    solved = [each for each in check["islands"] if each["converged"]]
    if not solved:
        return scope
    lowest = min(solved, key=lambda each: each["v_min"])
    lossiest = max(solved, key=lambda each: each["losses_kw"])
    where = "a power flow" if "covered" in check else "an island"
    lines = [
        *scope,
        f"Voltages run from {check['v_min']:.4f} pu at bus {lowest['v_min_bus']} "
        f"to {check['v_max']:.4f} pu. The fullest line is at {_percent(check['loading'] or 0)}.",
        f"The most losses in {where} are {check['losses_kw']:z,.2f} kW, "
        f"on a load of {lossiest['load_kw']:,.2f} kW.",
    ]
    if check["voltage_error"] is not None:
        lines.append(
            f"The linear model's voltages are off by at most {check['voltage_error']:.5f} pu."
        )
    return lines


def _broken_rows(check: AcCheck) -> Rows:
    """Returns one row for each broken limit, which shows the case that exceeds it most."""
    breaches = [(each, island) for island in check["islands"] for each in island["broken"]]
    breaches.sort(key=lambda pair: -_excess(pair[0]))
    times, rows = Counter((each["kind"], *each["at"]) for each, _ in breaches), []
    for each, island in breaches:
        if count := times.pop((each["kind"], *each["at"]), 0):
            where = check["scenarios"][island["scenarios"][0]]
            step = f"; step {island['step']}" if island["step"] else ""
            rows.append([_limit_words(each, island, _unformed(check)), f"{count:,}", where + step])
    return rows


def _unformed(check: Coverage) -> str:
    """Words for an island that cannot hold its voltage. A study asks for a size to do that."""
    return "too little forms the grid" if "covered" in check else "nothing forms the grid"


def _excess(broken: BrokenLimit) -> float:
    if not broken["limit"] or broken["value"] is None:
        return float("inf")
    return abs(broken["value"] / broken["limit"] - 1)


def _limit_words(broken: BrokenLimit, island: AcIsland, unformed: str) -> str:
    at, value, limit, unit = (
        broken["at"],
        broken["value"] or 0,
        broken["limit"] or 0,
        broken["unit"],
    )
    side = "below" if value < limit else "above"
    match broken["kind"]:
        case "grid_forming":
            return f"{unformed} for buses {some(island['buses'], 5)}"
        case "convergence":
            return f"the power flow does not converge for buses {some(island['buses'], 5)}"
        case "voltage":
            return f"bus {at[0]} is at {value:.4f} pu, {side} {limit:g} pu"
        case "loading":
            who = f"line {at[0]}-{at[1]} carries"
        case _:
            who = f"{at[0]} at bus {at[1]} gives"
    return f"{who} {value:,.2f} {unit}, {side} {limit:,.6g} {unit}"


def _flow_row(island: AcIsland) -> list[str]:
    error = island["voltage_error"]
    return [
        some(island["buses"]),
        str(island["step"] or ""),
        f"{island['load_kw']:,.1f}",
        f"{island['set_point']:.4f}",
        f"{island['v_min']:.4f} to {island['v_max']:.4f}",
        _percent(island["loading"]),
        f"{island['losses_kw']:z,.2f}",
        "" if error is None else f"{error:.5f}",
    ]


def _voltage_figure(document: Document, solved: list[AcIsland]) -> Figure:
    data = document["data"]
    seen: dict[object, list[float]] = {bus: [] for (bus,) in data[lib.BUSES]["index"]}
    for island in solved:
        for bus, voltage in zip(island["buses"], island["voltages"], strict=True):
            seen[bus].append(voltage)
    series = [
        Series("lowest", [min(each, default=None) for each in seen.values()]),
        Series("highest", [max(each, default=None) for each in seen.values()]),
    ]
    band = [float(entries(data[name])[()]) for name in (lib.V_MIN, lib.V_MAX)]
    chart = line_chart(list(map(str, seen)), series, x_label="bus", y_label="pu", y_includes=band)
    caption = f"Each bus's voltage over the power flows. The band is {band[0]:g} to {band[1]:g} pu."
    return Figure("ac-voltages", chart, caption)


def _survival_verdict(document: Document) -> str:
    check = document["survival"]
    lead = f"Survival of a {check['hours']} h outage"
    if is_established(document, "survival"):
        lead += ":"
    else:
        lead += " is NOT established for this model. In the part that was checked,"
    share = f"{_percent(check['share'])} of {check['starts']:,} start hours"
    return f"{lead} the worst island rides through {share}.{qualifier(document, 'survival')}"


def _survival_lines(document: Document) -> list[str]:
    check = document["survival"]
    columns = ", ".join(f"{name} from `{header}`" for name, header in check["columns"].items())
    islands = plural(len(check["islands"]), "island")
    return [
        f"The mean of {islands} with load is {_percent(check['mean_share'])}.",
        *_scope(document, "survival"),
        f"Profiles are from {check['profiles']}: {columns}.",
        *(f"note: {note}" for note in check["notes"]),
    ]


def _curve_line(check: SurvivalCheck) -> str:
    hours = sorted({*_CURVE_HOURS, check["hours"], check["durations"][-1]})
    return (
        "By length: " + ", ".join(f"{h} h {_percent(check['curve'][h - 1])}" for h in hours) + "."
    )


def _island_rows(check: SurvivalCheck) -> Rows:
    return [
        [
            some(each["buses"]),
            f"{each['load_kw']:,.1f}",
            _supply(each, _unformed(check)),
            _percent(each["share"]),
        ]
        for each in check["islands"]
    ]


def _supply(island: SurvivalIsland, unformed: str) -> str:
    counts = Counter(der for der, _ in island["units"])
    units = ", ".join(f"{count} {der}" for der, count in counts.items()) or "no unit"
    for each in island.get("limited", []):
        units += f"; {limit_words(each['site'], each['kw'])}"
        units += f" and {each['kvar']:,.6g} kvar" if each["kw"] else ""
    return units if island["grid_forming"] else f"{units}; {unformed}"


def _percent(share: float) -> str:
    """Formats a share as a percentage, without rounding anything below 1 up to 100 %."""
    return f"{min(100 * share, 99.9) if share < 1 else 100 * share:.1f} %"


def _first(headers: Sequence[str], rows: Rows) -> Table:
    return Table.first(MAX_ON_PAGE, len(rows), headers, rows, "result.json")


def _show(console: Console, verdict: str, lines: list[str]) -> None:
    console.print(Plain(f"\n{verdict}", style="bold"), soft_wrap=True)
    for line in lines:
        console.print(line, soft_wrap=True)


def _show_table(console: Console, headers: Sequence[str], rows: Rows) -> None:
    table = Grid(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        title = header.removeprefix(">")
        table.add_column(title, justify="left" if title == header else "right", overflow="fold")
    for row in rows[:MAX_IN_TERMINAL]:
        table.add_row(*map(Plain, row))
    if rows:
        console.print(table)
    if len(rows) > MAX_IN_TERMINAL:
        console.print(f"  and {len(rows) - MAX_IN_TERMINAL:,} more, which --json and --out hold")
