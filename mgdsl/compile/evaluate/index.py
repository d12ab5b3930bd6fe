"""The index of a declaration: whether a key lies in it, and if not, why not."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from mgdsl.compile.errors import Env, member_text, set_text, similar_member
from mgdsl.compile.evaluate.loops import CompiledLoop, CompilerBase
from mgdsl.compile.evaluate.members import Members
from mgdsl.ir import nodes
from mgdsl.labels import Key


class CompiledIndex(CompiledLoop):
    """A declaration's index: an outermost loop in which single keys can also be looked up."""

    def __init__(self, loop: nodes.Loop, compiler: CompilerBase) -> None:
        super().__init__(loop, compiler)
        self._grid: list[tuple[slice, Members]] = []  # each set, with its positions in a key

    def static_size(self) -> int:
        size = super().static_size()
        if size and self.is_product:  # the sets have just been evaluated, so this cannot fail
            self._grid = [(slice(i.start, i.start + i.width), i.members([])) for i in self._items]
        return size

    def keys(self, what: str, limit: int) -> list[Key]:
        """Every key in order. Raises `TooLarge` if there are more than `limit` of `what`."""
        if not (self.is_product and self.static_size()):
            return [key for key, _ in self.entries(what, limit)]
        self.check_count(what, limit, [])
        keys: list[Key] = [()]
        for _, members in self._grid:  # a plain product needs no slots, and is far faster so
            self._budget.spend(len(keys) * len(members), self.node.span)
            keys = [head + part for head in keys for part in members]
        return keys

    def _on_grid(self, key: Key) -> bool:
        """A fast test for a plain product, once `static_size` has run. False means unknown."""
        for part, members in self._grid:
            if key[part] not in members:
                return False
        return bool(self._grid)

    def bind(self, key: Key) -> Env | None:
        """The slots for a complete key, or None if the key is not in the index."""
        if self._on_grid(key):
            return list(key)
        env: Env = []
        position = 0
        for item in self._items:
            part = key[position : position + item.width]
            if not item.accepts(env, part):
                return None
            item.bind(env, part)
            position += item.width
        return env if self._condition is None or self._condition(env) else None

    def place(self, prefix: Key, *, turn: bool = True) -> Key | OutsideIndex:
        """Checks the leading positions of a key against the index, and returns them or why they
        fail.

        With `turn`, a reversed pair is turned round if its set lets pairs be named from either end.
        """
        if len(prefix) == self.node.width and self._on_grid(prefix):
            return prefix
        env: Env = []
        placed: Key = ()
        for item in self._items:
            part = prefix[len(placed) : len(placed) + item.width]
            if len(part) < item.width:
                fits = not part or part in item.members(env).join(tuple(range(len(part))))
                return placed + part if fits else OutsideIndex(len(placed), part, item.node.source)
            if not item.accepts(env, part):
                source = item.node.source
                turned = item.width == 2 and item.accepts(env, part[::-1])
                if not (turn and turned and source.type.either_end):
                    labels = item.members(env) if isinstance(part[0], str) else ()
                    return OutsideIndex(len(placed), part, source, turned, labels)
                part = part[::-1]
            item.bind(env, part)
            placed += part
        if self._condition is not None and not self._condition(env):
            return OutsideIndex(0, prefix, None)
        return placed

    def boundary(self, position: int) -> int:
        """The position at which the item that holds `position` ends."""
        end = 0
        for item in self._items:
            if (end := end + item.width) > position:
                break
        return end


@dataclass(frozen=True)
class OutsideIndex:
    """Why a key is not in an index: `part` is not in `source`, or the condition is false."""

    position: int
    part: Key
    source: nodes.Expr | None
    turned: bool = False  # the set holds the reversed pair
    others: Iterable[Key] = ()  # the set's members, to suggest one from

    def reason(self) -> str:
        """The reason, worded for an error message."""
        if self.source is None:
            return "it fails the index's condition"
        return f"{member_text(self.part)} is not in {set_text(self.source)}"

    def hint(self) -> str | None:
        """The member that may have been meant, if there is a likely one."""
        if self.turned:
            return f"the pair is {member_text(self.part[::-1])}, in that direction"
        return similar_member(self.part, self.others)
