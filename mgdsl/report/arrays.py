"""Converts a document's tables to an xarray Dataset."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from mgdsl.labels import Label
from mgdsl.results.schema import DataTable, Table

if TYPE_CHECKING:
    import xarray as xr

ALWAYS_DENSE = 100_000  # cells; a larger table is dense only if a tenth of it is filled


def is_dense(cells: int, filled: int) -> bool:
    """Whether a table with so many cells, of which `filled` have a value, is stored as an array."""
    return cells <= max(ALWAYS_DENSE, 10 * filled)


def in_set_order(labels: Iterable[Label], dim: str, data: Mapping[str, DataTable]) -> list[Label]:
    """Returns the distinct labels of an index, in the order of the set `dim` in `data`.

    The order of a sparse table cannot be used, since its first entry may have a late member. Labels
    that belong to no known set keep their order.
    """
    distinct = list(dict.fromkeys(labels))
    known = data.get(dim)
    members = (
        known["index"] if known and known.get("kind") == "set" and len(known["dims"]) == 1 else []
    )
    places = {key[0]: place for place, key in enumerate(members)}
    return sorted(distinct, key=places.__getitem__) if places.keys() >= set(distinct) else distinct


def dataset(tables: Mapping[str, Table], data: Mapping[str, DataTable]) -> "xr.Dataset":
    """Returns the tables as a Dataset, with a dimension for each index.

    Labels are ordered as their set is in `data`, and an entry that the model does not have is NaN.
    A large sparse table has a single dimension instead, which runs over its entries.
    """
    import pandas as pd
    import xarray as xr

    axes: dict[str, dict[Label, int]] = {}
    layouts = {name: _axes(table, tables, axes) for name, table in tables.items()}
    for dim, axis in axes.items():
        ordered = in_set_order(axis, dim, data)
        axes[dim] = {label: place for place, label in enumerate(ordered)}
    arrays = {}
    for name, table in tables.items():
        dims, attrs = layouts[name], {"units": table["unit"]} if table["unit"] else {}
        values, columns = np.array(table["value"]), list(zip(*table["index"], strict=True))
        # Its axes may have grown, since other tables share them.
        if dims is None or not is_dense(prod(len(axes[dim]) for dim in dims), len(values)):
            along = f"{name}_entry"
            labels = zip(table["dims"], columns, strict=False)
            coords = {f"{name}_{dim}": (along, pd.Index(each).to_numpy()) for dim, each in labels}
            arrays[name] = xr.DataArray(values, coords, along, attrs=attrs)
            continue
        shape = [len(axes[dim]) for dim in dims]
        cells = (
            np.full(shape, np.nan) if prod(shape) != len(values) else np.empty(shape, values.dtype)
        )
        at = tuple(
            [axes[dim][each] for each in column] for dim, column in zip(dims, columns, strict=True)
        )
        cells[at] = values if dims else values[0]
        arrays[name] = xr.DataArray(cells, dims=dims, attrs=attrs)
    return xr.Dataset(arrays, {dim: pd.Index(list(axis), name=dim) for dim, axis in axes.items()})


def _axes(
    table: Table, taken: Mapping[str, Table], axes: dict[str, dict[Label, int]]
) -> list[str] | None:
    """Adds a table's labels to `axes` and returns its dimensions, or None if it is too sparse."""
    levels = [dict.fromkeys(column) for column in zip(*table["index"], strict=True)]
    count = len(table["index"])
    if count == 0 or not is_dense(prod(map(len, levels)), count):
        return None
    dims = [f"{dim}_" if dim in taken else dim for dim in table["dims"]]
    for dim, level in zip(dims, levels, strict=True):
        axis = axes.setdefault(dim, {})
        for each in level:
            axis.setdefault(each, len(axis))
    return dims
