"""Prints a result in the terminal: the verdict, the plan, and the scenarios that shaped it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import PurePath

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from mgdsl.power import library as lib
from mgdsl.power.assumptions import other_than_a_year
from mgdsl.power.island_balance import Balance, balances, beyond_supply
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.study.view import Study
from mgdsl.power.variant import departure_words
from mgdsl.report import comparison
from mgdsl.report.breakdown import cost_tables
from mgdsl.report.distributions import SUMMARY_HEADERS, measures_in
from mgdsl.report.explanation import explanation_lines
from mgdsl.report.words import (
    CUSTOMIZED_COSTS,
    amount,
    is_customized,
    limit_words,
    method_words,
    named,
    number,
    scenario_words,
    shown_objective,
    verdict,
)
from mgdsl.results.document import entries
from mgdsl.results.schema import Document, IterationEntry, ScenarioEntry, Unmet
from mgdsl.words import plural, some

MAX_SCENARIOS = 8
MAX_NAMES = 30
MAX_SITES = 40
MAX_UNMET = 10
MAX_DISTRIBUTIONS = 4  # if there are more, each gets only one line
_TO_STUDIES = (
    "\nThis model chooses among units of given sizes. To have the sizes chosen, with tariffs, "
    'life-cycle cost and outages from a real year, write a study: `use "ride_through"`, or '
    "`mgdsl new DIR --network FILE --profiles FILE`."
)


def plain_console(stderr: bool = False) -> Console:
    """Returns a console that reads nothing as markup, because labels come from users."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 110
    return console


def as_text(document: Document) -> str:
    """Returns what the terminal shows for the result of a solve or of a verification."""
    console = plain_console()
    with console.capture() as captured:
        (show_check if "assumed" in document else show_result)(console, document)
    return captured.get()


def round_line(count: int, iteration: IterationEntry) -> str:
    """Returns the line of progress for the round with number `count`."""
    lower, upper, violation = (number(iteration[key]) for key in ("lower", "upper", "violation"))
    return (
        f"round {count:>3}   lower {lower:>14}   upper {upper:>14}   "
        f"violation {violation:>10}   {iteration['seconds']:6.2f} s"
    )


def show_result(console: Console, document: Document) -> None:
    """Prints the result of solving a model."""
    console.print(Text(verdict(document), style="bold"), soft_wrap=True)
    for line in [*_objective_lines(document), *explanation_lines(document)]:
        console.print(line, soft_wrap=True)
    if document["values"] or document["robust"]:  # a model need not have first-stage variables
        show_plan(console, document)
        _show_distributions(console, document)
        _show_scenarios(console, document)
    console.print()
    _show_methods(console, document)
    rounds = plural(len(document["iterations"]), "round")
    console.print(f"{rounds} on {document['options']['solver']} in {document['seconds']:.2f} s.")


def show_check(console: Console, document: Document) -> None:
    """Prints the result of verifying a plan."""
    for line in document["assumed"]:
        console.print(f"note: {line}", soft_wrap=True)
    if document["robust"]:
        console.print(Text("robust: the plan holds in every scenario", style="bold"))
        if goal := document["goal"]:
            console.print(f"{goal['name']} = {amount(document['objective'], goal['unit'])}")
    elif document["status"] == "infeasible":
        console.print(Text("NOT robust: the plan fails", style="bold"))
    else:
        console.print(Text(f"undecided. {verdict(document)}", style="bold"), soft_wrap=True)
    show_unmet(console, "Not met before any scenario", document["unmet"])
    if (study := Study.of(document)) and study.has_plan:
        _show_study(console, study)
    _show_distributions(console, document)
    worst = [each for each in document["scenarios"] if each["worst"]]
    if len(worst) > MAX_SCENARIOS:
        worst.sort(key=lambda each: each["feasible"])
    for each in worst[:MAX_SCENARIOS]:
        cost = "" if each["objective"] is None else f", at {number(each['objective'])}"
        words = scenario_words(document, each)
        console.print(f"\nThe worst scenario of {each['block']}{cost}: {words}", soft_wrap=True)
        show_islands(console, document, each)
        show_unmet(console, "What fails there", each["unmet"])
    if rest := worst[MAX_SCENARIOS:]:
        failing = sum(not each["feasible"] for each in rest)
        blocks = f"{plural(len(rest), 'more block')} (the plan fails in {failing:,} of them)"
        console.print(f"\n--json and --out hold the worst scenarios of {blocks}.", soft_wrap=True)
    _show_methods(console, document)


def show_plan(console: Console, document: Document) -> None:
    """Prints a microgrid's units and costs, or the first-stage values of any other model."""
    if study := Study.of(document):
        _show_study(console, study)
        return
    grid = Microgrid.of(document)
    if grid is None or not grid.lists_units:
        _table(console, "Values", ["name", "value"], _value_rows(document))
        return
    power, energy, cost = (grid.table(name) for name in (lib.POWER, lib.ENERGY, lib.UNIT_COST))
    new = Counter(der for der, _ in grid.units) - Counter(key[0] for key in grid.existing)
    rows = [
        [
            der,
            len(buses),
            amount(len(buses) * power.get((der,), 0), "kW"),
            amount(len(buses) * energy[(der,)], "kWh") if energy.get((der,)) else "",
            amount(new[der] * cost[(der,)], "$") if (der,) in cost else "",
            some((f"{bus}{' (exists)' * ((der, bus) in grid.existing)}" for bus in buses), 40),
        ]
        for der, buses in grid.built.items()
    ]
    _table(console, "Built", ["DER", "units", "power", "energy", "cost a year", "at buses"], rows)
    for title, headers, costs in cost_tables(grid):
        _table(console, title, headers, costs)
    if is_customized(document):
        console.print(f"note: {CUSTOMIZED_COSTS}", soft_wrap=True)
    if period := other_than_a_year(grid):
        console.print(f"note: {period.title} {period.words}", soft_wrap=True)
    console.print(_TO_STUDIES, soft_wrap=True)


def _show_study(console: Console, study: Study) -> None:
    sizes, accounts = comparison.size_rows(study), comparison.accounts_of(study)
    _table(console, "Sizes", ["DER", "bus", ">new", ">existing"], sizes[:MAX_SITES])
    _show_count_of_rest(console, len(sizes) - MAX_SITES)
    if not sizes:
        console.print("\nThe plan builds nothing.")
    if not accounts:
        return
    tables = {
        "Present value, after tax": (["", *accounts], comparison.cost_rows(accounts)),
        "One year, at today's prices": (["", *accounts], comparison.yearly_rows(accounts)),
        "Monthly bills": comparison.bill_table(
            accounts[comparison.PLAN], accounts.get(comparison.USUAL)
        ),
    }
    for title, (headers, rows) in tables.items():
        headers = [">" * bool(column) + each for column, each in enumerate(headers)]
        _table(console, title, headers, (row.cells for row in rows))
    lines = [f"{lead} {words}" for lead, words in comparison.findings(study)]
    if words := comparison.hardest_words(study):
        lines.append(f"The hardest outage runs {words}")
    lines += (f"note: {each}" for each in comparison.caveats(study))
    if lines:
        console.print("\n".join(["", *lines]), soft_wrap=True)


def show_unmet(console: Console, title: str, unmet: list[Unmet]) -> None:
    """Prints a table of the first few violated constraints and bounds."""
    rows = [
        [
            named(each["name"], each["index"]),
            amount(abs(each["amount"]), each["unit"])
            + (" too high" if each["amount"] > 0 else " too low"),
            f"{_short_path(str(each['file']))}:{each['line']}",
        ]
        for each in unmet[:MAX_UNMET]
    ]
    _table(console, title, ["what", "left side", "stated at"], rows)
    if len(unmet) > MAX_UNMET:
        console.print(f"  and {len(unmet) - MAX_UNMET:,} more")


def show_islands(console: Console, document: Document, scenario: ScenarioEntry) -> None:
    """Prints the load and the sources of each island of a scenario, for a microgrid."""
    if (grid := Microgrid.of(document)) is None:
        return
    rows = [
        [
            some(each.island.buses),
            f"{amount(each.island.need_p, 'kW')}, {amount(each.island.need_q, 'kvar')}",
            _supply_words(each),
        ]
        for each in balances(grid, scenario)
    ]
    _table(console, "Its islands", ["buses", "critical load", "supply"], rows)
    if rows and (unread := beyond_supply(grid, [scenario])):
        console.print(f"This table takes no account of {departure_words(unread)}.", soft_wrap=True)


def _supply_words(balance: Balance) -> str:
    sources = [f"{der} at {bus}" for der, bus in balance.island.units]
    limits = [limit_words(site, kw) for site, kw in balance.limited.items()]
    return "; ".join([some(["the grid"] * balance.on_grid + sources) or "nothing", *limits])


def _objective_lines(document: Document) -> list[str]:
    goal = document["goal"]
    if goal is None:
        return []
    if shown_objective(document) is None:
        best = amount(document["bound"], goal["unit"])
        return [] if document["bound"] is None else [f"No plan can do better than {best}."]
    gap = "" if document["gap"] is None else f", gap {document['gap']:.2g}"
    bound = f"bound {number(document['bound'])}{gap}"
    return [f"{goal['name']} = {amount(document['objective'], goal['unit'])}  ({bound})"]


def _value_rows(document: Document) -> Iterable[list[object]]:
    for name, table in list(document["values"].items())[:MAX_NAMES]:
        values = entries(table)
        if list(values) == [()]:
            yield [name, amount(values[()], table["unit"])]
            continue
        shown = [
            f"[{', '.join(map(str, key))}] {amount(value, table['unit'])}"
            for key, value in values.items()
            if abs(value) > 1e-9
        ]
        zeros = f"; {len(values) - len(shown):,} at 0" if len(shown) < len(values) else ""
        yield [name, some(shown, 12) + zeros if shown else "all 0"]


def _show_methods(console: Console, document: Document) -> None:
    for blocks, method in method_words(document):
        console.print(f"Method for {blocks}: {method}.", soft_wrap=True)


def _show_distributions(console: Console, document: Document) -> None:
    measures = measures_in(document)
    if len(measures) > MAX_DISTRIBUTIONS:
        lines = (each.in_a_line() for each in measures[:MAX_SCENARIOS])
        _table(console, "Expectations and CVaRs", SUMMARY_HEADERS, lines)
        _show_count_of_rest(console, len(measures) - MAX_SCENARIOS)
        return
    for each in measures:
        title = f"{each.name} = {each.value}, under its worst distribution"
        _table(console, title, each.headers, each.rows(MAX_SCENARIOS))


def _show_scenarios(console: Console, document: Document) -> None:
    # The likely scenarios of a distribution have no round, and were shown with it.
    measured = {each["block"] for each in document.get("distributions", [])}
    scenarios = [
        each
        for each in sorted(document["scenarios"], key=lambda each: not each["worst"])
        if each["worst"] or each["round"] is not None or each["block"] not in measured
    ]
    has_blocks = len(document["methods"]) > 1
    grid, rows = Microgrid.of(document), []
    for each in scenarios[:MAX_SCENARIOS]:
        outcome = "met" if each["feasible"] else "FAILS"
        if each["objective"] is not None:
            outcome = number(each["objective"]) + " (the worst)" * each["worst"]
        known = grid.islands(each) if grid and not grid.variant.beyond("supply") else []
        loads = [number(island.need_p) for island in known]
        islands = f"; islands need {' | '.join(loads)} kW" if 0 < len(loads) <= 12 else ""
        words = scenario_words(document, each) + islands
        rows.append([*[each["block"]] * has_blocks, each["round"] or "", words, outcome])
    kind = "Formations" if grid and not grid.variant.uncertain else "Scenarios"
    title = f"{kind} that shaped the plan"
    _table(console, title, [*["block"] * has_blocks, "round", "scenario", "with this plan"], rows)
    _show_count_of_rest(console, len(scenarios) - MAX_SCENARIOS)


def _show_count_of_rest(console: Console, count: int) -> None:
    if count > 0:
        console.print(f"  and {count:,} more, which --json and --out hold")


def _short_path(file: str) -> str:
    """Cuts the path of an installed library file, which would fold in a table's cell."""
    path = PurePath(file)
    return str(PurePath(*path.parts[-3:])) if "site-packages" in path.parts[-4:-3] else file


def _table(
    console: Console, title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        side: JustifyMethod = "right" if header.startswith(">") else "left"
        table.add_column(header.removeprefix(">"), overflow="fold", justify=side)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    if table.row_count:
        console.print(Text(f"\n{title}", style="bold"))
        console.print(table)
