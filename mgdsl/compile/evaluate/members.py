"""Ordered sets of keys, with hash indexes for joins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import repeat
from operator import itemgetter

from mgdsl.labels import Key


class Members:
    """The value of a set: distinct keys in a fixed order."""

    def __init__(self, keys: Iterable[Key] = ()) -> None:
        self._keys = dict.fromkeys(keys)
        self._joins: dict[tuple[int, ...], dict[Key, list[Key]]] = {}

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._keys)

    def __contains__(self, key: Key) -> bool:
        return key in self._keys

    @cached_property
    def _listed(self) -> list[Key]:
        return list(self._keys)

    @cached_property
    def _positions(self) -> dict[Key, int]:
        return {key: position for position, key in enumerate(self._keys)}

    def at(self, position: int) -> Key:
        """The member at a position, counted from 0."""
        return self._listed[position]

    def position(self, key: Key) -> int:
        """The position of a member, counted from 0."""
        return self._positions[key]

    def join(self, fixed: tuple[int, ...]) -> dict[Key, list[Key]]:
        """The members' other positions, grouped by their labels at the positions `fixed`."""
        if fixed not in self._joins:
            groups: dict[Key, list[Key]] = {}
            free = [at for at in range(len(next(iter(self), ()))) if at not in fixed]
            for head, rest in zip(self._at(fixed), self._at(free), strict=True):
                groups.setdefault(head, []).append(rest)
            self._joins[fixed] = groups
        return self._joins[fixed]

    def _at(self, positions: Sequence[int]) -> Iterable[Key]:
        if not positions:
            return repeat((), len(self))
        return zip(*(map(itemgetter(at), self) for at in positions), strict=True)


class Integers(Members):
    """The set `a..b`, whose members are not stored."""

    def __init__(self, numbers: range) -> None:
        super().__init__()
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Key]:
        return zip(self.numbers)

    def __contains__(self, key: Key) -> bool:
        return isinstance(key[0], int) and key[0] in self.numbers

    def at(self, position: int) -> Key:
        return (self.numbers[position],)

    def position(self, key: Key) -> int:
        return int(key[0]) - self.numbers.start


def pointing_away(pairs: Members, root: Key) -> Members:
    """Orients each pair of a graph so that its first end is nearer to `root`.

    The order of the pairs is kept.
    """
    neighbours: dict[object, list[object]] = {}
    for start, end in pairs:
        neighbours.setdefault(start, []).append(end)
        neighbours.setdefault(end, []).append(start)
    reached: list[object] = [root[0]]
    depth = dict.fromkeys(reached, 0)
    for near in reached:
        for far in neighbours.get(near, ()):
            if far not in depth:
                depth[far] = depth[near] + 1
                reached.append(far)
    return Members((b, a) if depth.get(b, 0) < depth.get(a, 0) else (a, b) for a, b in pairs)
