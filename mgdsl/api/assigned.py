"""Converting data from NumPy, pandas and xarray to the numbers, lists and maps of the compiler."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mgdsl.labels import Key, Label, label


def plain(name: str, value: Any, dims: tuple[str, ...]) -> Any:
    """Returns the value for the set or parameter `name` as plain Python data.

    Labelled data becomes a map by key, so that it is never matched by position. `dims` names the
    sets that index the parameter. Levels that are named after them may come in any order.
    """
    kind = type(value).__module__.partition(".")[0]
    if kind == "xarray":
        if value.ndim == 0:
            return value.item()
        if missing := [dim for dim in value.dims if dim not in value.coords]:
            raise ValueError(f"the data for {name} has no labels along {missing[0]!r}")
        return plain(name, value.to_series(), dims)
    if kind == "pandas" and hasattr(value, "columns"):
        if len(value.columns) == 1 and value.index.nlevels == len(dims):
            return plain(name, value.iloc[:, 0], dims)
        levels = list(range(value.columns.nlevels))
        return plain(name, value.stack(levels, future_stack=True), dims)
    if kind == "pandas" and hasattr(value, "index"):
        names = list(value.index.names)
        if len(dims) > 1 and sorted(map(str, names)) == sorted(dims):
            value = value.reorder_levels(dims)
        keys = [_key(each) for each in value.index.tolist()]
        if len(set(keys)) < len(keys):
            raise ValueError(f"the data for {name} has the same labels twice")
        return dict(zip(keys, value.to_numpy(float, na_value=np.nan).tolist(), strict=True))
    if isinstance(value, Mapping):
        return {_key(key): plain(name, each, dims) for key, each in value.items()}
    return value.tolist() if kind in ("numpy", "pandas") else value


def _key(key: Any) -> Key:
    return tuple(map(_label, key if isinstance(key, tuple) else (key,)))


def _label(value: Any) -> Label:
    is_integer = isinstance(value, float) and value.is_integer()
    return label(str(int(value) if is_integer else value))
