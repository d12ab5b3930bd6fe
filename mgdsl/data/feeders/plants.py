"""The equipment that a feeder has already, and the table that holds it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from mgdsl.data.headers import matching, parse_header
from mgdsl.data.tables import read_table
from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import error
from mgdsl.labels import Label
from mgdsl.units import NAMED

PLANTS_FILE = "existing.csv"
PV, WIND, GENERATOR, STORAGE, UNKNOWN = "pv", "wind", "generator", "storage", "unknown"
_POWERS = {kind: f"{kind}_kw" for kind in (PV, WIND, GENERATOR, STORAGE, UNKNOWN)}
_ENERGY = f"{STORAGE}_kwh"
# The words by which files name a kind. `WP` and `WKA` are those of the CIGRE and German networks.
_WORDS = {
    PV: r"(?<![a-z])pv|pv(?![a-z])|solar|photovolta",
    WIND: r"wind|(?<![a-z])(?:wp|wt|wka)(?![a-z])",
    UNKNOWN: r"hydro(?!gen)",  # which neither burns fuel nor follows a profile of the weather
    GENERATOR: r"diesel|genset|chp|fuel.?cell|biomass|gas(?![a-z])",
}


@dataclass(frozen=True, slots=True)
class Plant:
    """A generator, a renewable or a battery that stands at a bus, with its rated power."""

    bus: Label
    kind: str
    kw: float
    kwh: float | None = None  # of storage, if the file gives it


def kind_named(texts: Iterable[object], otherwise: str) -> str:
    """Returns the kind that the first of an element's texts names, such as its type or its name."""
    found = (
        k for text in texts for k, words in _WORDS.items() if re.search(words, str(text), re.I)
    )
    return next(found, otherwise)


def plant_texts(plants: Collection[Plant]) -> dict[str, str]:
    """Returns the table of these plants by its name, with a row for each bus, or none if empty."""
    sizes: dict[Label, dict[str, list[float | None]]] = defaultdict(lambda: defaultdict(list))
    for plant in plants:
        sizes[plant.bus][_POWERS[plant.kind]].append(plant.kw)
        if plant.kind == STORAGE:
            sizes[plant.bus][_ENERGY].append(plant.kwh)
    columns = [c for c in (*_POWERS.values(), _ENERGY) if any(c in row for row in sizes.values())]
    rows = ([bus, *(_total(row[c]) for c in columns)] for bus, row in sizes.items())
    return {PLANTS_FILE: csv_text(["bus", *columns], rows)} if plants else {}


def _total(sizes: list[float | None]) -> float | None:
    return None if None in sizes else round(sum(filter(None, sizes), 0.0), 9)


def read_plants(path: Path, buses: Collection[Label]) -> tuple[Plant, ...]:
    """Returns the plants of a table as `plant_texts` writes it, which must stand at these buses."""
    table = read_table(path, columns=["bus"])
    known = ["bus", *_POWERS.values(), _ENERGY]
    read = {at for name in known for at in matching(name, table.headers)}
    for header in (h for at, h in enumerate(table.headers) if h and at not in read):
        if parse_header(header).unit or kind_named([header], "") or "batter" in header.lower():
            hint = f"the columns are {', '.join(known)}"
            raise error(f"`{header}` is no kind of equipment", table.header_span(header), hint)
    if not read - {*matching("bus", table.headers)}:  # a table of that name for another purpose
        return ()

    def sizes(column: str, unit: str) -> list[float]:
        if not table.has(column):
            return [0.0] * len(table)
        scale = (table.unit(column, NAMED[unit]) or NAMED[unit]).scale / NAMED[unit].scale
        values = [scale * (value or 0) for value in table.numbers_or_blanks(column)]
        for row in (row for row, value in enumerate(values) if value < 0):
            raise error("a size cannot be negative", table.span(row, column))
        return values

    powers = {kind: sizes(column, "kW") for kind, column in _POWERS.items()}
    energies, plants = sizes(_ENERGY, "kWh"), []
    for row, (bus,) in enumerate(table.unique_keys(["bus"])):
        if bus not in buses:
            raise error(f"the feeder has no bus {bus}", table.span(row, "bus"))
        if energies[row] and not powers[STORAGE][row]:
            raise error(f"a battery needs `{_POWERS[STORAGE]}` too", table.span(row, _ENERGY))
        for kind in (kind for kind in powers if powers[kind][row]):
            kwh = energies[row] if kind == STORAGE else None
            plants.append(Plant(bus, kind, powers[kind][row], kwh or None))
    return tuple(plants)
