"""Reads values back by name: those of the data, and those of the lets at a solution."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mgdsl.compile.assembly import Assembly
from mgdsl.compile.errors import MissingValue, expanding, in_unit
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.stores.sets_and_params import ParamStore, SetStore
from mgdsl.compile.stores.variables import LetStore
from mgdsl.diagnostics import ModelError
from mgdsl.ir.model import Let, Param
from mgdsl.ir.stages import stages_of
from mgdsl.labels import Key, Label
from mgdsl.milp.problem import Floats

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
                found[name] = _values("param", declared, entries)
            elif entries and not isinstance(declared, Param):
                keys = [key + member for key, members in entries.items() for member in members]
                dims = declared.dims + declared.member_dims
                if keys or declared.span.file != "<built-in>":
                    found[name] = Values("set", dims, keys, [1.0] * len(keys), None)
    return found


def let_values(
    evaluator: Evaluator,
    layout: Assembly,
    x: Floats,
    block: str | None,
    u: Floats | None,
    y: Floats | None,
) -> dict[str, Values]:
    """The lets of the first stage or of one block, as `Instance.lets` describes them."""
    given = [(layout.first_columns, x[: len(layout.first_columns)])]
    stages: set[str | None] = {None}  # those whose variables have values
    keys: dict[str | None, Key] = {}  # the entry that is meant of each block
    if block:
        placed = layout.placements[block]
        keys.update([placed.entry, *placed.against])
        for values, columns, entries in (
            (u, placed.uncertain, placed.against),
            (y, placed.recourse, [placed.entry]),
        ):
            if values is not None:
                given.append((columns, values))
                stages.update(name for name, _ in entries)
    stores = [
        store
        for store in evaluator.lets.values()
        for needs in [stages_of(evaluator.model, store.declaration.value)]
        if store.declaration.is_shown and needs <= stages and (not block or needs - {None})
    ]
    if stores:
        evaluator.move_to(_point(len(evaluator.columns), given))
    found = {}
    for store in stores:
        let = store.declaration
        with suppress(MissingValue), expanding(let.name, let.span):
            wanted = store.keys_within(keys.get(let.block, ()))
            if (known := _known(store, wanted)) or not wanted:
                found[let.name] = _values("let", let, known)
    return found


def _point(width: int, given: list[tuple[list[int], Floats]]) -> list[float]:
    """A value for each column. One that is not given, or is NaN, stops what reads it."""
    point = np.full(width, np.nan)
    for columns, values in given:
        point[columns] = values
    return np.where(np.isnan(point), _UNKNOWN, point).tolist()


def _entries(store: SetStore | ParamStore, keys: Iterable[Key]) -> dict[Key, Any]:
    found = {}
    for key in keys:
        try:  # `suppress` would take longer than the look-up
            if (value := store.get(key)) is not None:
                found[key] = value
        except MissingValue:
            continue
    return found


class _NotKnown(Exception):
    """A let needs a column that has no value."""


class _Unknown:
    """The value of such a column. Each reader multiplies a column by the scale of its unit."""

    def __mul__(self, scale: float) -> float:
        raise _NotKnown


_UNKNOWN: Any = _Unknown()


def _known(store: LetStore, keys: Iterable[Key]) -> dict[Key, Any]:
    found = {}
    for key in keys:
        try:
            found[key] = store.get(key)
        except _NotKnown:
            continue
    return found


def shown(value: Any, declared: Param | Let) -> float | Label:
    """An entry's value as results give it: a number in the declared unit, or a label."""
    if isinstance(value, float):
        return in_unit(value, declared.unit)
    return float(value) if isinstance(value, bool) else value


def _values(
    kind: Literal["param", "let"], declared: Param | Let, entries: dict[Key, Any]
) -> Values:
    values = [shown(value, declared) for value in entries.values()]
    return Values(kind, declared.dims, list(entries), values, declared.unit.text or None)
