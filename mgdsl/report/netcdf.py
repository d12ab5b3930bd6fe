"""Converts a result to netCDF 3, which xarray can read with SciPy alone."""

import re
from collections.abc import Container
from typing import TYPE_CHECKING, Any

import numpy as np

from mgdsl.report.arrays import dataset
from mgdsl.report.tables import distribution_tables, measure_tables, scenario_tables
from mgdsl.results.schema import Document, Table

if TYPE_CHECKING:
    import xarray as xr

_MAX_NAME_LENGTH = 200
# xarray would read a number in one of these units as a span of time.
_TIME_UNITS = re.compile(r"(day|hour|minute|(?:milli|micro|nano)?second)s")


def netcdf_bytes(document: Document) -> bytes:
    """Returns the netCDF file: each value under its name, and other tables after a prefix."""
    tables: dict[str, Table] = dict(document["values"])
    for prefix, own in (
        ("dual", document.get("duals", {})),
        ("scenario", scenario_tables(document)),
        ("measure", measure_tables(document)),
        ("distribution", distribution_tables(document, zeros=True)),
    ):
        for name, table in own.items():
            tables[_unused(f"{prefix}_{name}", tables)] = table
    # In netCDF 3 a dimension of length 0 is the unlimited one, of which there is only one.
    filled = {name: table for name, table in tables.items() if table["index"]}
    data = _storable(dataset(filled, document.get("data", {})))
    facts = ("format", "version", "status", "objective", "bound", "gap", "robust")
    known = {key: value for key, value in document.items() if key in facts and value is not None}
    data.attrs = known | {"robust": int(document["robust"])}
    return bytes(data.to_netcdf(engine="scipy"))


def _storable(data: "xr.Dataset") -> "xr.Dataset":
    """Returns the dataset with names, units and types that netCDF 3 can hold."""
    import xarray as xr

    names: dict[Any, str] = {}
    for name in sorted(
        dict.fromkeys([*data.variables, *data.dims]), key=lambda n: not str(n).isascii()
    ):
        names[name] = _unused(_ascii(str(name)), set(names.values()))
    stored = {}
    for name, variable in data.variables.items():
        attrs = {key: _TIME_UNITS.sub(r"\1", unit) for key, unit in variable.attrs.items()}
        attrs |= {"long_name": str(name)} if names[name] != name else {}
        cells = _cells(np.asarray(variable.values), labels=name in data.coords)
        stored[names[name]] = ([names[dim] for dim in variable.dims], cells, attrs)
    return xr.Dataset(stored).set_coords([names[name] for name in data.coords])


def _cells(cells: np.ndarray, labels: bool) -> np.ndarray:
    """Converts an array for a format that has no mixed types, and no integers beyond 32 bits."""
    if cells.dtype.kind in "iu" and np.abs(cells).max() < 2**31:
        return cells.astype(np.int32)
    return np.array([str(each) for each in cells], object) if labels else cells.astype(float)


def _ascii(name: str) -> str:
    """Spells a name in ASCII, since SciPy writes Latin-1 where other readers expect UTF-8."""
    spelt = "".join(c if c.isascii() else f"u{ord(c):04x}" for c in name)
    return re.sub(r"\W", "_", spelt)[:_MAX_NAME_LENGTH]


def _unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name
