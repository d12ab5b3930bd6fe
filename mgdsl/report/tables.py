"""Converts a result to the CSV files of its folder."""

from collections.abc import Iterator, Mapping, Sequence

from mgdsl.data.writer import csv_text
from mgdsl.power.economics import der_accounts
from mgdsl.power.island_balance import balances, beyond_supply
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.study.view import Study
from mgdsl.report.distributions import by_measure, free_dimension, measures_in
from mgdsl.report.figures.feeder import island_name
from mgdsl.report.owned import file_stems
from mgdsl.report.study_tables import Sheet, study_sheets
from mgdsl.report.words import named, scenario_words, with_unit
from mgdsl.results.document import conflicting_scenarios, declared_name
from mgdsl.results.schema import Document, ScenarioEntry, Table


def numbered_scenarios(document: Document) -> list[tuple[int, ScenarioEntry]]:
    """Returns the scenarios to report, with the numbers that the page and the tables share.

    For an infeasible model, these are the scenarios that no plan can meet together.
    """
    return list(enumerate(conflicting_scenarios(document) or document["scenarios"], 1))


def scenario_tables(document: Document) -> dict[str, Table]:
    """Returns one table for each name in the scenarios, indexed first by the scenario's number.

    The entries of an indexed block share their tables, whose keys hold the block's index.
    """
    merged: dict[tuple[str, str], Table] = {}
    for number, scenario in numbered_scenarios(document):
        for name, own in (scenario["uncertain"] | scenario.get("values", {})).items():
            first = "scenario_number" if "scenario" in own["dims"] else "scenario"
            dims = [first, *own["dims"]]
            empty: Table = {"unit": own["unit"], "dims": dims, "index": [], "value": []}
            table = merged.setdefault((declared_name(scenario["block"]), name), empty)
            table["index"] += [[number, *key] for key in own["index"]]
            table["value"] += own["value"]
    several = len({block for block, _ in merged}) > 1
    return {f"{block}.{name}" if several else name: t for (block, name), t in merged.items()}


def distribution_tables(document: Document, zeros: bool) -> dict[str, Table]:
    """Returns a table for each uncertain variable of the worst distributions, by measure and rank.

    With `zeros`, the entries that are 0 are listed too, where they are not too many.
    """
    measure, rank = (free_dimension(name, document) for name in ("measure", "rank"))
    measures = measures_in(document)
    return by_measure(measure, ((each, each.uncertain(rank, zeros)) for each in measures))


def measure_tables(document: Document) -> dict[str, Table]:
    """Returns the value of each measure, and the numbers of its scenarios by their rank."""
    measure, rank = (free_dimension(name, document) for name in ("measure", "rank"))
    parts = []
    for each in measures_in(document):
        unit, value = each.entry["unit"], each.entry["value"]
        own: Table = {"unit": unit, "dims": [], "index": [[]], "value": [value]}
        parts.append((each, {"value": own} | each.numbers(rank)))
    return by_measure(measure, parts)


def csv_files(document: Document) -> dict[str, str]:
    """Returns the text of each CSV file, by its path in the folder."""
    files = {}
    for folder, tables in (
        ("values", document["values"]),
        ("duals", document.get("duals", {})),
        ("scenarios", scenario_tables(document)),
        ("distributions", distribution_tables(document, zeros=False)),
    ):
        for stem, (name, table) in zip(file_stems(tables), tables.items(), strict=True):
            rows = ([*key, v] for key, v in zip(table["index"], table["value"], strict=True))
            header = with_unit(name, table["unit"])
            files[f"{folder}/{stem}.csv"] = csv_text([*table["dims"], header], rows)
    for name, (headers, lines) in _summaries(document):
        if lines:
            files[f"tables/{name}.csv"] = csv_text(headers, lines)
    return files


def _summaries(document: Document) -> Iterator[tuple[str, Sheet]]:
    rounds = [{"round": count, **each} for count, each in enumerate(document["iterations"], 1)]
    yield "iterations", _sheet(["round", "lower", "upper", "violation", "seconds"], rounds)
    numbered = numbered_scenarios(document)
    scenarios = [
        {**each, "scenario": number, "description": scenario_words(document, each)}
        for number, each in numbered
    ]
    keys = ["scenario", "block", "round", "worst", "feasible", "objective", "description"]
    yield "scenarios", _sheet(keys, scenarios)
    holders: list[tuple[int | None, Document | ScenarioEntry]] = [(None, document), *numbered]
    unmet = [
        {**each, "scenario": number, "entry": named(each["name"], each["index"])}
        for number, holder in holders
        for each in holder.get("unmet", [])
    ]
    yield "unmet", _sheet(["scenario", "entry", "amount", "unit", "file", "line"], unmet)
    yield from _of_measures(document)
    if grid := Microgrid.of(document):
        yield from _of_microgrid(grid)
    if study := Study.of(document):
        yield from study_sheets(study)


def _of_measures(document: Document) -> Iterator[tuple[str, Sheet]]:
    measures, scenarios = [], list[Mapping[str, object]]()
    for each in measures_in(document):
        entry, own = each.entry, {"measure": each.name, "unit": each.entry["unit"]}
        measures.append({**entry, **own, "scenarios": len(entry["scenarios"])})
        scenarios += (
            {**scenario, **own, "rank": rank, "description": each.words(scenario["uncertain"])}
            for rank, scenario in enumerate(entry["scenarios"], 1)
        )
    yield "measures", _sheet(["measure", "block", "level", "value", "unit", "scenarios"], measures)
    keys = ["measure", "rank", "probability", "weight", "objective", "unit", "description"]
    yield "distributions", _sheet(keys, scenarios)


def _sheet(keys: list[str], records: Sequence[Mapping[str, object]]) -> Sheet:
    return keys, [[each.get(key) for key in keys] for each in records]


def _of_microgrid(grid: Microgrid) -> Iterator[tuple[str, Sheet]]:
    islands, members = [], []
    for number, scenario in numbered_scenarios(grid.document):
        known = grid.has_plan and not beyond_supply(grid, [scenario])
        for position, each in enumerate(balances(grid, scenario)):
            island, key = each.island, [number, island_name(position)]
            supply = [each.supply_p, each.supply_q] if known else [None, None]
            islands.append([*key, len(island.buses), island.need_p, island.need_q, *supply])
            members += [[*key, bus] for bus in island.buses]
    amounts = ["load (kW)", "reactive load (kvar)", "supply (kW)", "reactive supply (kvar)"]
    yield "islands", (["scenario", "island", "buses", *amounts], islands)
    yield "island_buses", (["scenario", "island", "bus"], members)
    ders = [
        [a.name, a.units, a.power, a.investment, a.fuel, a.energy, a.average_cost]
        for a in (der_accounts(grid) if grid.has_plan else [])
    ]
    amounts = ["investment ($)", "fuel ($)", "energy (kWh)", "average cost ($/kWh)"]
    yield "ders", (["der", "units", "power (kW)", *amounts], ders)
