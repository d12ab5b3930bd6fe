"""A model's data by name and in its declared units, as results show it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from mgdsl.compile.errors import MissingValue, expanding, in_unit
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.stores.sets_and_params import ParamStore, SetStore
from mgdsl.diagnostics import ModelError
from mgdsl.ir.model import Let, Param
from mgdsl.labels import Key, Label

_MAX_LISTED = 200_000  # beyond it, a parameter shows only the entries written out or used


@dataclass(frozen=True)
class Values:
    """The entries of one name, in its declared unit.

    For a set, each key ends in a member and has the value 1.
    """

    kind: Literal["set", "param", "let", "var"]
    dims: tuple[str, ...]
    keys: Sequence[Key]
    values: Sequence[float | Label]
    unit: str | None


def data_values(evaluator: Evaluator) -> dict[str, Values]:
    """The values of the public sets and parameters. Entries with no value are left out."""
    found = {}
    stores: dict[str, SetStore | ParamStore] = {**evaluator.sets, **evaluator.params}
    for name, store in stores.items():
        declared = store.declaration
        evaluator.budget.renew()
        with suppress(ModelError), expanding(name, declared.span):
            entries = _entries(store, store.keys(_MAX_LISTED)) if declared.public else {}
            if isinstance(declared, Param) and entries:
                found[name] = values_of(declared, entries)
            elif entries and not isinstance(declared, Param):
                keys = [key + member for key, members in entries.items() for member in members]
                dims = declared.dims + declared.member_dims
                if keys or declared.span.file != "<built-in>":
                    found[name] = Values("set", dims, keys, [1.0] * len(keys), None)
    return found


def _entries(store: SetStore | ParamStore, keys: Iterable[Key]) -> dict[Key, Any]:
    found = {}
    for key in keys:
        try:  # `suppress` would take longer than the look-up
            if (value := store.get(key)) is not None:
                found[key] = value
        except MissingValue:
            continue
    return found


def shown(value: Any, declared: Param | Let) -> float | Label:
    """An entry's value as results give it: a number in the declared unit, or a label."""
    if isinstance(value, float):
        return in_unit(value, declared.unit)
    return float(value) if isinstance(value, bool) else value


def values_of(declared: Param | Let, entries: dict[Key, Any]) -> Values:
    """The entries of a parameter or a let, which are given in base units."""
    kind: Literal["param", "let"] = "param" if isinstance(declared, Param) else "let"
    values = [shown(value, declared) for value in entries.values()]
    return Values(kind, declared.dims, list(entries), values, declared.unit.text or None)
