"""Reads the tables or the feeder file that a `network` block names into a radial network."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mgdsl.data.feeders import radial
from mgdsl.data.feeders.foreign import refuse_foreign
from mgdsl.data.feeders.merging import merge_parallel
from mgdsl.data.feeders.model import Datum, Feeder, Network
from mgdsl.data.feeders.parallel_paths import merge_parallel_paths
from mgdsl.data.feeders.plants import PLANTS_FILE, read_plants
from mgdsl.data.feeders.tabular import Source, read_tables
from mgdsl.data.sheets import read_sheets
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.labels import Key, Label, label
from mgdsl.text import check_file
from mgdsl.words import plural, some

__all__ = [
    "FIELDS",
    "FILE_FIELDS",
    "Datum",
    "Field",
    "Network",
    "fields_of",
    "load_grids",
    "load_network",
    "with_plants",
]

_TABLES = ("buses", "lines", "ties")
FILE_FIELDS = (*_TABLES, "file")
FIELDS = (*FILE_FIELDS, "substation", "grid", "open")  # the compiler adds base_voltage and rating
_READERS = {".dss": "opendss", ".txt": "opendss", ".m": "matpower", ".json": "pandapower"}


@dataclass(frozen=True, slots=True)
class Field:
    """A field's value: a file name or a bus, or for `open` a set of pairs or "weakest"."""

    value: Label | Sequence[Key]
    span: Span
    folder: Path = Path()  # what a file's name is relative to


def load_network(fields: Mapping[str, Field], span: Span) -> Network:
    """Returns the one network that the fields describe. `span` is the place of the block.

    Raises `ModelError` if the feeder has a loop, or has several grids and none is chosen. There is
    no need to choose if only one has load, and it has a source.
    """
    feeder = _read(fields, span)
    grids = _chosen(feeder, fields)
    loaded = [grid for grid in grids if any(feeder.buses[bus].has_load for bus in grid.buses)]
    if len(loaded) == 1 < len(grids) and loaded[0].root in feeder.sources and not feeder.tabular:
        idle = [grid.root for grid in grids if grid is not loaded[0]]
        feeder.note(
            f"left out: {plural(len(idle), 'other grid')} with no load, at bus {some(idle)}"
        )
        grids = loaded
    if len(grids) > 1:
        raise radial.several_grids(feeder, grids, feeder.span if "file" not in fields else span)
    return radial.radial_network(feeder, grids[0], grids[0].root)


def load_grids(fields: Mapping[str, Field], span: Span) -> tuple[list[Network], int]:
    """Returns a network for each grid, or the chosen one, and the number of ties between them."""
    feeder = _read(fields, span)
    grids = _chosen(feeder, fields)
    if len(grids) > 1:
        radial.open_with_warnings(feeder, grids)
    networks = [radial.radial_network(feeder, grid, grid.root) for grid in grids]
    return networks, radial.ties_between(feeder, grids)


def fields_of(path: Path) -> dict[str, Field]:
    """Returns the fields that read a feeder file, a folder of tables, or a workbook of tables."""
    span = Span(str(path))
    if path.is_dir():
        if not (path / "buses.csv").exists():
            refuse_foreign(path, span)
        names = {n: f"{n}.csv" for n in _TABLES if n != "ties" or (path / "ties.csv").exists()}
        return {name: Field(file, span, path) for name, file in names.items()}
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        sheets = {(sheet.name or "").strip().lower() for sheet in read_sheets(path, None, span)}
        tables = [name for name in _TABLES if name != "ties" or name in sheets]
        return {name: Field(f"{path.name}#{name}", span, path.parent) for name in tables}
    return {"file": Field(path.name, span, path.parent)}


def with_plants(network: Network, path: Path) -> Network:
    """Adds the table of existing equipment to a network that was read from the folder `path`."""
    if not (table := path / PLANTS_FILE).is_file():
        return network
    # With `grid`, the network lacks some of the folder's buses.
    buses = _read(fields_of(path), Span(str(path))).buses
    plants = (each for each in read_plants(table, buses) if each.bus in network.buses)
    return replace(network, plants=tuple(plants))


def _read(fields: Mapping[str, Field], span: Span) -> Feeder:
    for name, field in fields.items():
        if name not in FIELDS:
            hint = f"the fields are {', '.join(FIELDS)}, base_voltage and rating"
            raise error(f"a network has no field `{name}`", field.span, hint)
    files = {name: _source(name, fields[name]) for name in FILE_FIELDS if name in fields}
    if "file" in files and len(files) > 1:
        raise error("give either `file` or tables, not both", fields["file"].span)
    if "file" in files:
        feeder = _read_file(*files["file"])
    elif "buses" in files and "lines" in files:
        feeder = read_tables(files["buses"], files["lines"], files.get("ties"), span)
    else:
        raise error("a network needs `buses` and `lines`, or a `file`", span)
    # A line that the user names is opened while it still has that name. The weakest is chosen
    # last, so that it is not one of two parallel paths.
    weakest = "open" in fields and fields["open"].value == radial.WEAKEST
    if "open" in fields and not weakest:
        _open(feeder, fields["open"])
    if not feeder.tabular:
        merge_parallel_paths(feeder)
    if weakest:
        radial.open_weakest(feeder)
    return feeder


def _source(name: str, field: Field) -> Source:
    if not isinstance(field.value, str):
        raise error(f"`{name}` takes the name of a file, in quotes", field.span)
    return field.folder / field.value, field.span


def _read_file(path: Path, span: Span) -> Feeder:
    check_file(path, span)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        refuse_foreign(path, span)
        hint = "a feeder is OpenDSS (.dss), MATPOWER (.m) or pandapower (.json); "
        hint += "tables go in `buses` and `lines`, or on the command line, name their folder"
        raise error(f"{path.name} is no known kind of feeder", span, hint)
    try:
        feeder: Feeder = importlib.import_module(f"mgdsl.data.feeders.{reader}").read(path, span)
    except ModelError:
        refuse_foreign(path, span)  # other tools' files end in .txt or .json too
        raise
    if not feeder.buses:
        raise error(f"{path.name} has no buses", span)
    merge_parallel(feeder)
    return feeder


def _open(feeder: Feeder, field: Field) -> None:
    if isinstance(field.value, int | str) or any(len(key) != 2 for key in field.value):
        hint = f'write `open = {{(1, 2)}}` or `open = "{radial.WEAKEST}"`'
        raise error("`open` takes a set of lines", field.span, hint)
    radial.open_lines(feeder, [(key[0], key[1]) for key in field.value], field.span)


def _chosen(feeder: Feeder, fields: Mapping[str, Field]) -> list[radial.Grid]:
    """Returns the grid that the fields `grid` and `substation` choose, or else all grids."""
    named = {n: _bus(feeder, n, fields[n]) for n in ("grid", "substation") if n in fields}
    if "substation" in named:
        feeder.sources = [named["substation"], *([] if feeder.tabular else feeder.sources)]
    grids = radial.grids_of(feeder)
    # In tables, an unconnected bus is probably a mistake, so only `grid` may leave it out.
    choice = named.get("grid", None if feeder.tabular else named.get("substation"))
    if choice is None:
        return grids
    place = fields["grid" if "grid" in named else "substation"].span
    grid = next((grid for grid in grids if choice in grid.buses), None)
    if grid is None:
        raise error(f"bus {choice} is in no grid that has a source or a load", place)
    if named.get("substation", choice) not in grid.buses:
        raise error(f"the substation is not in the grid of bus {choice}", place)
    if others := [other.load_kw for other in grids if other is not grid]:
        feeder.note(f"left out: {plural(len(others), 'other grid')} ({sum(others):,.0f} kW)")
    return [replace(grid, root=named.get("substation", grid.root))]


def _bus(feeder: Feeder, name: str, field: Field) -> Label:
    value = field.value
    if not isinstance(value, int | str):
        if len(value) != 1 or len(value[0]) != 1:
            raise error(f"`{name}` takes one bus", field.span)
        value = value[0][0]
    return radial.find_bus(feeder, label(str(value)), field.span)
