"""Runs loops such as `i in s, (i, j) in arcs if i < j`, and refuses those that are too long.

An item whose pattern repeats a bound name, like the second one here, is a *join*. It uses a hash
index, so it costs one step for each match and not one for each member. An item is *static* if its
members depend on no index name.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import prod
from random import Random
from typing import Any

from mgdsl import limits
from mgdsl.compile.errors import (
    Env,
    TooLarge,
    check_size,
)
from mgdsl.compile.evaluate.context import Context, Function, KeyOf
from mgdsl.compile.evaluate.members import Members
from mgdsl.diagnostics import ModelError
from mgdsl.ir import nodes
from mgdsl.labels import Key

Run = Callable[[Env], Iterator[None]]  # binds the loop's slots before each yield
_SAMPLE_SIZE = 10_000


def _with_own_slots(
    function: Callable[..., Any], exprs: Iterable[nodes.Expr]
) -> Callable[..., Any]:
    """Gives `function` a copy of the slots if a loop in `exprs` would overwrite some."""
    if all(nodes.first_own_slot(expr) is None for expr in exprs):
        return function
    return lambda env, *rest: function(env[:], *rest)


class CompilerBase(ABC):
    """What the compilers of loops, scalars and sets need in order to compile subexpressions.

    `ExpressionCompiler` fills in the abstract methods by calling those compilers in turn.
    """

    def __init__(self, context: Context) -> None:
        self.context, self.budget = context, context.budget
        # The loop in whose every step the expression being compiled is evaluated, if any.
        self.enclosing: CompiledLoop | None = None

    @contextmanager
    def inside(self, loop: CompiledLoop | None) -> Iterator[None]:
        """Marks what is compiled in the block as evaluated in every step of `loop`.

        A nested loop can then count its steps in advance. Pass None for an expression that may
        be skipped, such as a branch of `if`.
        """
        outer, self.enclosing = self.enclosing, loop if loop and loop.is_product else None
        try:
            yield
        finally:
            self.enclosing = outer

    def loop(self, loop: nodes.Loop) -> CompiledLoop:
        """Compiles a loop."""
        return CompiledLoop(loop, self)

    @abstractmethod
    def value(self, expr: nodes.Expr) -> Function:
        """A closure that gives the value of an expression."""

    @abstractmethod
    def key(self, parts: Sequence[nodes.Expr]) -> KeyOf:
        """A closure that joins labels and tuples into one key."""

    @abstractmethod
    def keys(self, expr: nodes.Expr) -> Callable[[Env], Members | tuple[Key]]:
        """A closure that gives the members of a set. A label or tuple counts as a set of one."""

    @abstractmethod
    def contains(self, expr: nodes.Expr) -> Callable[[Env, Key], bool]:
        """A closure that tests whether a key is a member of a set."""


class _Item:
    """One `pattern in set` of a loop. A position is fixed if it must match a value, else free."""

    def __init__(self, item: nodes.Item, compiler: CompilerBase) -> None:
        self.node, self.start, self.width = item, item.start, len(item.pattern)
        self.fixed = tuple(at for at, match in enumerate(item.pattern) if match)
        self.free = tuple(at for at, match in enumerate(item.pattern) if not match)
        matches = [match for match in item.pattern if match]
        self.members = _with_own_slots(compiler.value(item.source), [item.source])
        self.contains = _with_own_slots(compiler.contains(item.source), [item.source])
        self.match = _with_own_slots(compiler.key(matches), matches)
        self.is_static = not self.fixed and nodes.is_closed(item.source)
        is_range = isinstance(item.source, nodes.Apply) and item.source.function == ".."
        self.is_growing_range = is_range and not (self.is_static or self.fixed)

    def parts(self) -> Callable[[Env], Collection[Key]]:
        """A closure that gives the labels of the free positions, for each member that matches."""
        members, fixed, match = self.members, self.fixed, self.match
        return (lambda env: members(env).join(fixed).get(match(env), ())) if fixed else members

    def accepts(self, env: Env, part: Key) -> bool:
        """Whether `part` is a member of the set and matches the fixed positions."""
        if self.fixed and tuple([part[at] for at in self.fixed]) != self.match(env):
            return False
        return self.contains(env, part)

    def bind(self, env: Env, part: Key) -> None:
        """Puts the free positions of a member into their slots."""
        env[self.start :] = [part[at] for at in self.free] if self.fixed else part


class CompiledLoop:
    """A loop that is ready to run. It `is_product` if it is a plain product of static sets."""

    def __init__(self, loop: nodes.Loop, compiler: CompilerBase) -> None:
        self.node = loop
        self._outer, self._budget = compiler.enclosing, compiler.budget
        self._steps: int | None = None
        with compiler.inside(None):
            self._items = [_Item(item, compiler) for item in loop.items]
            self._condition = compiler.value(loop.condition) if loop.condition else None
        self.key = _with_own_slots(compiler.key(loop.key), loop.key)
        self.is_product = loop.condition is None and all(item.is_static for item in self._items)
        self._run = self._runner(self._items, self._condition)

    def run(self, env: Env) -> Iterator[None]:
        """Yields once for each step, with the loop's index names bound in `env`."""
        if self._steps is None:
            self._check_steps(env)
        return self._run(env)

    def _check_steps(self, env: Env) -> None:
        """Refuses at once a loop that is certain to take too many steps, in all its runs."""
        steps = 1
        for item in self._items:
            if not item.is_static or not steps:
                break
            steps *= len(item.members(env))
        self._steps = steps * ((self._outer and self._outer._steps) or 1)
        check_size("loop steps", self._steps, limits.LOOP_ITERATIONS, self.node.span)
        items, outer = self._items, self._outer
        if len(items) > 1 and items[0].is_static and items[1].is_growing_range:
            self._measure(items[:2], env, "loop steps", limits.LOOP_ITERATIONS)
        if items and items[0].is_growing_range and outer:
            self._measure([*outer._items, items[0]], env, "loop steps", limits.LOOP_ITERATIONS)

    def _measure(self, items: list[_Item], env: Env, what: str, limit: int) -> None:
        """Raises `TooLarge` if the items give over `limit` keys, without running over the last.

        It adds up the sizes of the last set, such as the `1..i` of `i in s, j in 1..i`.
        """
        parts, env, left, count = items[-1].parts(), env[:], self._budget.left, 0
        with suppress(ModelError):  # the real run reports this error, and names its entry
            for _ in self._runner(items[:-1], None)(env):
                if (count := count + len(parts(env))) > limit:
                    raise TooLarge(what, None, limit, self.node.span)
        self._budget.left = left

    def check_count(self, what: str, limit: int, env: Env) -> None:
        """Raises `TooLarge` if the loop gives over `limit` keys and that is cheap to find out.

        The share of keys that pass a condition is estimated from a seeded random sample.
        """
        if self.is_product:
            check_size(what, self.static_size(), limit, self.node.span)
        elif self._condition is None:
            self._measure(self._items, env, what, limit)
        elif all(item.is_static for item in self._items) and (size := self.static_size()) > limit:
            hits = self._sampled_hits(self._condition, env[:])
            # With 1,000 hits or more, a margin of 20 % is six standard deviations.
            if hits >= _SAMPLE_SIZE / 10 and hits / _SAMPLE_SIZE * size > 1.2 * limit:
                raise TooLarge(what, None, limit, self.node.span)

    def _sampled_hits(self, condition: Callable[[Env], bool], env: Env) -> int:
        sets = [(item, item.members(env)) for item in self._items]
        pick, left, hits = Random(0).randrange, self._budget.left, 0
        with suppress(ModelError):
            for _ in range(_SAMPLE_SIZE):
                for item, members in sets:
                    item.bind(env, members.at(pick(len(members))))
                hits += bool(condition(env))
        self._budget.left = left
        return hits

    def _runner(self, items: list[_Item], condition: Callable[[Env], bool] | None) -> Run:
        run: Run | None = None
        for item in reversed(items):
            run = self._level(item, run, condition if run is None else None)
        return run or (lambda env: iter((None,)))

    def _level(self, item: _Item, inner: Run | None, test: Callable[[Env], bool] | None) -> Run:
        parts_of, start, spend, span = item.parts(), item.start, self._budget.spend, self.node.span

        def level(env: Env) -> Iterator[None]:
            parts = parts_of(env)
            spend(len(parts), span)
            for env[start:] in parts:
                if inner is not None:
                    yield from inner(env)
                elif test is None or test(env):
                    yield

        return level

    def static_size(self) -> int:
        """The size of the product of the sets that depend on no index name."""
        sets = []
        for item in (item for item in self._items if item.is_static):
            if not len(members := item.members([])):
                return 0  # the sets after it are not needed, and may have no value
            sets.append(members)
        return prod(map(len, sets))

    def entries(self, what: str, limit: int) -> Iterator[tuple[Key, Env]]:
        """Runs an outermost loop. It yields each key with its slots, which the next step reuses."""
        env: Env = []
        self.check_count(what, limit, env)
        key = self.key
        for count, _ in enumerate(self.run(env)):
            if count == limit:
                raise TooLarge(what, None, limit, self.node.span)
            yield key(env), env
