"""Evaluates the lets at a solution: at a plan, and at one block's scenario and recourse."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mgdsl.compile.assembly import Assembly
from mgdsl.compile.entries import FIRST, BlockEntry
from mgdsl.compile.errors import MissingValue, expanding
from mgdsl.compile.evaluator import Evaluator
from mgdsl.compile.stores.variables import LetStore
from mgdsl.compile.values import Values, values_of
from mgdsl.ir.stages import stages_of
from mgdsl.labels import Key
from mgdsl.milp.problem import Floats


class _NotKnown(Exception):
    """A let needs a column that has no value. Its argument is the `home` of that column."""


@dataclass(frozen=True)
class _Unknown:
    """The value of such a column. Each reader multiplies a column by the scale of its unit."""

    home: BlockEntry = FIRST

    def __mul__(self, scale: float) -> float:
        raise _NotKnown(self.home)


class LetReader:
    """Gives the values of the public lets of a compiled model."""

    def __init__(self, evaluator: Evaluator, layout: Assembly) -> None:
        self._evaluator, self._layout = evaluator, layout
        shown = (store for store in evaluator.lets.values() if store.declaration.is_shown)
        self._needs = {each: stages_of(evaluator.model, each.declaration.value) for each in shown}

    def values(
        self,
        x: Floats,
        block: str | None,
        u: Floats | None,
        y: Floats | None,
        is_wanted: Callable[[str], bool],
    ) -> dict[str, Values]:
        """The lets of the first stage or of one block, as `Instance.lets` describes them."""
        first, entries = self._layout.first_columns, list[BlockEntry]()
        given: list[tuple[list[int], Floats]] = [(first, x[: len(first)])]
        stages: set[str | None] = {None}  # those whose variables have values
        if block:
            placed = self._layout.placements[block]
            entries = [placed.entry, *placed.against]
            for values, columns, own in (
                (u, placed.uncertain, placed.against),
                (y, placed.recourse, [placed.entry]),
            ):
                if values is not None:
                    given.append((columns, values))
                    stages.update(name for name, _ in own)
        wanted: dict[LetStore, list[Key] | None] = {}
        for store, needs in self._needs.items():
            is_known = needs <= stages and (not block or needs - {None})
            if is_known and is_wanted(store.declaration.name):
                with (
                    suppress(MissingValue),
                    expanding(store.declaration.name, store.declaration.span),
                ):
                    wanted[store] = self._keys(store, entries)
        if wanted:
            self._move_to(given)
        found = {}
        for store, keys in wanted.items():
            let = store.declaration
            with suppress(MissingValue), expanding(let.name, let.span):
                if keys is not None and ((known := _known(store, keys)) or not keys):
                    found[let.name] = values_of(let, known)
        return found

    def _move_to(self, given: list[tuple[list[int], Floats]]) -> None:
        """Sets the point. A column that is not given, or is NaN, stops whatever reads it."""
        point, unknown = np.full(len(self._evaluator.columns), np.nan), np.array(_Unknown())
        for columns, values in given:
            point[columns] = values
        self._evaluator.move_to(np.where(np.isnan(point), unknown, point).tolist())

    def _keys(self, store: LetStore, entries: list[BlockEntry]) -> list[Key] | None:
        """The keys of a let that may have values in these entries, or None if no key can."""
        keys = store.keys_within(dict(entries).get(store.declaration.block, ()))
        if len(keys) < 2 or store not in self._waiting:
            return keys
        waiting = self._waiting[store]
        at = sorted(place for entry in (FIRST, *entries) for place in waiting.get(entry, ()))
        return [keys[place] for place in at] or None

    @cached_property
    def _waiting(self) -> dict[LetStore, dict[BlockEntry, list[int]]]:
        """For a let outside the indexed blocks, its keys' positions by the entry they first need.

        Without this, each entry of a block would try every key of `let e[y in years] = r[y]`.
        """
        home, found = self._layout.entries.home, {}
        indexed = {
            name for name, key in (*self._layout.entries.sets, *self._layout.entries.against) if key
        }
        stores = [
            s for s, needs in self._needs.items() if needs & indexed and not s.declaration.block
        ]
        if stores:
            homes = map(home, range(len(self._evaluator.columns)))
            point: list[Any] = [_Unknown(entry) if entry[1] else 0.0 for entry in homes]
            self._evaluator.move_to(point)
        for store in stores:
            with suppress(MissingValue), expanding(store.declaration.name, store.declaration.span):
                found[store] = _by_need(store)
        return found


def _by_need(store: LetStore) -> dict[BlockEntry, list[int]]:
    groups: dict[BlockEntry, list[int]] = defaultdict(list)
    for place, key in enumerate(store.keys_within(())):
        try:
            store.get(key)
        except _NotKnown as lack:
            groups[lack.args[0]].append(place)
        else:
            groups[FIRST].append(place)
    return groups


def _known(store: LetStore, keys: Iterable[Key]) -> dict[Key, Any]:
    found = {}
    for key in keys:
        try:
            found[key] = store.get(key)
        except _NotKnown:
            continue
    return found
