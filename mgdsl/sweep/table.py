"""The table of a sweep's points, as `sweep.json`, as `sweep.csv` and for the terminal."""

from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from math import inf
from typing import Final, Literal

from rich import box
from rich.table import Table
from rich.text import Text

from mgdsl.data.writer import csv_text
from mgdsl.power import library as lib
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.report.words import measure_name, named, number, with_unit
from mgdsl.results.document import entries
from mgdsl.results.schema import (
    DiagnosticEntry,
    Document,
    OptionsEntry,
    StoredDocument,
    SweepIndex,
    SweepRow,
)
from mgdsl.sweep.axes import Point, quantity
from mgdsl.sweep.store import FORMAT, POINTS, folder_name

PENDING: Final = "pending"
MAX_ENTRIES = 50  # a variable with more entries gets no columns
MIN_TITLE_WIDTH = 6
MAX_SHOWN_COLUMNS, MAX_SHOWN_ROWS = 6, 60
_MEASURES: Final = ("status", "objective", "gap", "rounds", "seconds")
_TRAILERS: Final = ("robust", "sites", "result", "message")


def pending_row(point: Point) -> SweepRow:
    """Returns the row of a point that has no result yet."""
    return {
        "point": point,
        "status": PENDING,
        "objective": None,
        "gap": None,
        "rounds": None,
        "seconds": None,
        "bound": None,
        "goal": None,
        "robust": None,
        "sites": None,
        "result": None,
        "message": None,
        "built": {},
    }


def row_of(point: Point, document: StoredDocument) -> SweepRow:
    """Returns the row that summarizes a point's result.

    For a microgrid, it shows how many units of each DER are built, and where, and for a study
    their sizes. For any other model, it shows the first-stage variables that have few entries. Any
    expectations and CVaRs lead.
    """
    row = pending_row(point) | {"result": f"{POINTS}/{folder_name(point)}"}
    if document["status"] == "error":
        return row | {"status": "error", "message": _error_text(document["diagnostics"][0])}
    row |= {
        "status": document["status"],
        "objective": document.get("objective"),
        "bound": document.get("bound"),
        "gap": document.get("gap"),
        "robust": document.get("robust"),
        "seconds": document.get("seconds"),
        "goal": document.get("goal"),
        "rounds": len(document["iterations"]),
    }
    grid, risks = Microgrid.of(document), _risks(document)
    if (study := Study.of(document)) and study.has_plan:
        sites = [f"{der} {study.size_words(der, bus)} at {bus}" for der, bus in study.units]
        return row | {"built": risks | _new_sizes(study), "sites": "; ".join(sites)}
    if grid is None or not grid.lists_units:
        return row | {"built": risks | _variables(document)}
    sites = [f"{der} at {', '.join(map(str, at))}" for der, at in grid.built.items() if at]
    counts: dict[str, float] = {named(lib.COUNT, [der]): len(at) for der, at in grid.built.items()}
    return row | {"built": risks | counts, "sites": "; ".join(sites)}


def _new_sizes(study: Study) -> dict[str, float]:
    """Returns each DER's new power and storage, summed over the buses."""
    return {
        with_unit(named(name, [der]), unit): sum(v for k, v in sizes.items() if k[0] == der)
        for name, unit, ders in (
            (names.NEW_KW, "kW", lib.DERS),
            (names.NEW_KWH, "kWh", names.STORAGE),
        )
        for sizes in [study.in_unit(name, unit)]
        for der in study.labels(ders)
    }


def _error_text(diagnostic: DiagnosticEntry) -> str:
    place = "{file}:{line}:{column}: ".format(**diagnostic) if diagnostic["file"] else ""
    return place + diagnostic["message"]


def _risks(document: Document) -> dict[str, float]:
    found = document.get("distributions", [])
    counts = Counter(each["name"] for each in found)
    return {
        with_unit(measure_name(each), each["unit"]): each["value"]
        for each in found
        if counts[each["name"]] <= MAX_ENTRIES
    }


def _variables(document: Document) -> dict[str, float]:
    return {
        with_unit(named(name, key), table["unit"]): value
        for name, table in document["values"].items()
        if table["kind"] == "var" and len(table["value"]) <= MAX_ENTRIES
        for key, value in entries(table).items()
    }


def overall_status(rows: Iterable[SweepRow]) -> Literal["complete", "limit", "error"]:
    """Returns the status of the sweep. An infeasible or unbounded point counts as complete."""
    statuses = {row["status"] for row in rows}
    if PENDING in statuses:
        return "limit"
    return "error" if "error" in statuses else "limit" if "limit" in statuses else "complete"


def index_of(model: str, options: OptionsEntry, rows: Sequence[SweepRow]) -> SweepIndex:
    """Returns the content of `sweep.json`."""
    return {
        "format": FORMAT,
        "status": overall_status(rows),
        "version": version("mgdsl"),
        "model": model,
        "options": options,
        "points": list(rows),
    }


def as_csv(rows: Sequence[SweepRow]) -> str:
    """Returns the text of `sweep.csv`. A name that clashes with a fixed column gets a suffix."""
    fixed = (*_MEASURES, *_TRAILERS)
    varied = [f"{name} (varied)" if name in fixed else name for name in rows[0]["point"]]
    built = _built_names(rows)
    titles = [f"{name} (variable)" if name in fixed else name for name in built]
    lines = (
        [
            *map(_cell, row["point"].values()),
            *(row[key] for key in _MEASURES),
            *map(row["built"].get, built),
            *(
                str(row[key]).lower() if isinstance(row[key], bool) else row[key]
                for key in _TRAILERS
            ),
        ]
        for row in rows
    )
    return csv_text([*varied, *_MEASURES, *titles, *_TRAILERS], lines)


def as_table(rows: Sequence[SweepRow], width: float = inf) -> Table:
    """Returns the first rows and columns as a table for a terminal that is `width` wide."""
    built = _built_names(rows)[:MAX_SHOWN_COLUMNS]
    hidden = len(rows) - MAX_SHOWN_ROWS
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.caption = f"and {hidden:,} more" if hidden > 0 else None
    for name in [*rows[0]["point"], *_MEASURES, *built]:
        table.add_column(Text(name), justify="right", overflow="fold")
    for row in rows[:MAX_SHOWN_ROWS]:
        unproved = row["status"] == "limit" and not row["robust"]
        cells = [
            *row["point"].values(),
            row["status"] + ", not robust" * unproved,
            number(None if unproved else row["objective"]),
            "-" if row["gap"] is None else f"{row['gap']:.1g}",
            number(row["rounds"]),
            "-" if row["seconds"] is None else f"{row['seconds']:.2f}",
            *(number(row["built"].get(name)) for name in built),
        ]
        table.add_row(*map(Text, cells))
    _fold_titles(table, width)
    return table


def _fold_titles(table: Table, width: float) -> None:
    """Folds the longest titles until the table fits, since a folded number is hard to read."""
    cells = [max(len(str(cell)) for cell in column.cells) for column in table.columns]
    titles = [len(str(column.header)) for column in table.columns]
    for longest in range(max(titles), MIN_TITLE_WIDTH - 1, -1):
        widths = [max(own, min(title, longest)) for own, title in zip(cells, titles, strict=True)]
        if sum(widths) + 2 * len(widths) <= width:
            for column, own in zip(table.columns, widths, strict=True):
                column.max_width = own
            return


def _built_names(rows: Sequence[SweepRow]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row["built"]))


def _cell(value: str) -> object:
    """Returns a varied value as a CSV cell, which is a number if the value has no unit.

    As text, `-1` would be escaped, since a spreadsheet could take it for a formula.
    """
    plain = quantity(value)
    return plain[0] if plain and not plain[1] else value
