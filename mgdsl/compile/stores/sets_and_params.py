"""The stores of sets and parameters.

Several assignments may give a value to one entry. The store picks the one that wins, by
`mgdsl.ir.model.Origin`, and checks that value against the declaration.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar

from mgdsl import limits
from mgdsl.arithmetic import COMPARISONS, as_label, snapped
from mgdsl.compile.errors import (
    Env,
    MissingValue,
    amount,
    member_text,
    set_text,
    similar_member,
)  # fmt: skip
from mgdsl.compile.evaluate.context import Function
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.members import Members, pointing_away
from mgdsl.compile.stores.assignments import AssignedEntries, ValueSource, given_twice
from mgdsl.compile.stores.store import Store, StoreContext
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Assignment, Param, Rank, Set
from mgdsl.ir.network import how_to_give
from mgdsl.labels import Key, entry_name

G = TypeVar("G", bound=Set | Param)
_MAX_NON_MEMBERS = 5


class DataStore(Store[G]):
    """What the stores of sets and parameters share: their assignments, the strongest first."""

    def __init__(self, declaration: G, context: StoreContext, extra: list[Assignment]) -> None:
        super().__init__(declaration, context)
        given = sorted(
            [*declaration.assignments, *extra], key=lambda a: a.origin.strength, reverse=True
        )
        self.assignments = [AssignedEntries(self, assignment) for assignment in given]
        self._rivals: dict[AssignedEntries, list[AssignedEntries]] = {}

    def winner(self, key: Key, env: Env) -> ValueSource | None:
        """The source of an entry's value, or None. Raises `ModelError` if two assignments tie."""
        for entries in self.assignments:
            if (source := entries.find(key, env)) is not None:
                for rival in self._rivals_of(entries):
                    if (other := rival.find(key, env)) is not None:
                        hint = _tie_hint(entries, rival)
                        raise given_twice(self.declaration.name, key, source.span, other.span, hint)
                return source
        return None

    def _rivals_of(self, entries: AssignedEntries) -> list[AssignedEntries]:
        """The later assignments that this one does not beat."""
        if entries not in self._rivals:
            later = self.assignments[self.assignments.index(entries) + 1 :]
            self._rivals[entries] = [
                each for each in later if not entries.origin.beats(each.origin)
            ]
        return self._rivals[entries]

    def span_of(self, key: Key) -> Span:
        """Where an entry is given its value, or else the place of the declaration."""
        source = self.winner(key, self.index.bind(key) or [])
        return source.span if source else self.declaration.span

    def unbeaten(self) -> list[AssignedEntries]:
        """The assignments that no other assignment beats."""
        origins = {entries.origin for entries in self.assignments}
        return [each for each in self.assignments if not any(o.beats(each.origin) for o in origins)]

    def keys(self, most: int) -> list[Key]:
        """Every key of the index.

        If there may be over `most`, only those written out or computed.
        """
        if not self.assignments and self.declaration.index.width:
            return []
        size = self.index.static_size()
        written = [key for entries in self.unbeaten() for key in entries.written_keys()]
        if size > most:
            return list(dict.fromkeys([*written, *self.known]))
        return self.index.keys("entries", limits.SET_MEMBERS)

    def missing(self, key: Key, site: Span) -> ModelError:
        declaration, name = self.declaration, entry_name(self.declaration.name, key)
        span, hint = (
            declaration.span,
            f"give it one, as in `{_spelled(declaration.name, key)} = ...`",
        )
        notes = [Note("it is needed here", site)]
        if key and (block := self.context.block_of(key[0])):
            span, hint = block, f"add `{declaration.name} = ...` to this block"
            notes.insert(0, self.note)
        elif span.file.startswith("<") and (network := self.context.model.network):
            span, hint = network.span, how_to_give(declaration.name)
        return MissingValue(Diagnostic(f"`{name}` has no value", span, hint, tuple(notes)))


def _spelled(name: str, key: Key) -> str:
    return f"{name}[{', '.join(member_text((part,)) for part in key)}]" if key else name


def _tie_hint(one: AssignedEntries, other: AssignedEntries) -> str:
    if one.origin.file == other.origin.file or one.origin.rank == Rank.OVERRIDDEN:
        return "statements have no order, so give each entry once"
    return "a file wins over those it uses; assign it once more in a file that uses both"


class ParamStore(DataStore[Param]):
    """The values of a parameter, in base units, checked against its type and its bounds."""

    def compute(self, key: Key, env: Env) -> Any:
        source = self.winner(key, env)
        if source is None:
            return None
        value, param = source.get(source.argument), self.declaration
        if param.type.kind == "label":
            return as_label(value)
        if value - value:
            raise self._breaks(key, value, source, "a finite number", param.span)
        if param.integer:
            value = snapped(value)
            if value % 1 or (param.binary and value not in (0, 1)):
                rule = "0 or 1" if param.binary else "an integer"
                raise self._breaks(key, value, source, rule, param.span)
        for mark, words, bound, limit_of in self._bounds:
            if not COMPARISONS[mark](value, limit := limit_of(env)):
                rule = f"{words} {amount(limit, param.unit)}"
                raise self._breaks(key, value, source, rule, bound.span)
        return value

    @cached_property
    def _bounds(self) -> list[tuple[str, str, nodes.Expr, Function]]:
        param, compiler = self.declaration, ExpressionCompiler(self.context)
        sides = ((">=", "at least", param.lower), ("<=", "at most", param.upper))
        return [(mark, words, side, compiler.value(side)) for mark, words, side in sides if side]

    def _breaks(
        self, key: Key, value: float, source: ValueSource, rule: str, stated: Span
    ) -> ModelError:
        param = self.declaration
        message = (
            f"`{entry_name(param.name, key)}` is {amount(value, param.unit)}, but must be {rule}"
        )
        percent = rule == "at most 1" and value <= 100 and not param.integer
        hint = f"for a percentage, write `{value:g} %`" if percent else None
        return error(message, source.span, hint, Note("the rule is here", stated))


class SetStore(DataStore[Set]):
    """The members of a set, checked against its `within` clause."""

    def compute(self, key: Key, env: Env) -> Members | None:
        source, declared = self.winner(key, env), self.declaration
        if source is None and not declared.additions:
            return None
        members = source.get(source.argument) if source else Members()
        if declared.additions:
            members = Members([*members, *((label,) for label, _ in declared.additions)])
        if declared.within is not None:
            members = self._confined(key, env, members, source, declared.within)
        if declared.root is not None and len(members) and source and source.expr:
            members = pointing_away(
                members, ExpressionCompiler(self.context).key([declared.root])([])
            )
        return members

    @cached_property
    def _contains(self) -> Any:
        assert self.declaration.within
        return ExpressionCompiler(self.context).contains(self.declaration.within)

    def _confined(
        self, key: Key, env: Env, members: Members, source: ValueSource | None, parent: nodes.Expr
    ) -> Members:
        """The members, with reversed pairs turned round. Raises for those outside `parent`."""
        contains = self._contains
        self.context.budget.spend(len(members), parent.span)
        outside = {member: None for member in members if not contains(env, member)}
        non_members = [
            m for m in outside if not (parent.type.either_end and contains(env, m[::-1]))
        ]
        if non_members:
            errors = (
                self._non_member(key, env, each, source, parent)
                for each in non_members[:_MAX_NON_MEMBERS]
            )
            raise ModelError(*errors)
        return Members(m[::-1] if m in outside else m for m in members) if outside else members

    def _non_member(
        self, key: Key, env: Env, member: Key, source: ValueSource | None, parent: nodes.Expr
    ) -> Diagnostic:
        name = entry_name(self.declaration.name, key)
        message = f"`{name}` holds {member_text(member)}, which is not in {set_text(parent)}"
        hint = None
        if len(member) == 2 and self._contains(env, member[::-1]):
            hint = f"the pair is {member_text(member[::-1])}, in that direction"
        elif isinstance(parent, nodes.Entry):
            hint = similar_member(member, ExpressionCompiler(self.context).value(parent)(env))
        added = dict(self.declaration.additions).get(member[0])
        span = added or (next(self._places(source, member), source.span) if source else parent.span)
        return Diagnostic(message, span, hint, (Note("the rule is here", parent.span),))

    def _places(self, source: ValueSource, member: Key) -> Iterator[Span]:
        """Where in a literal or a table a member is written."""
        compiler, expr = ExpressionCompiler(self.context), source.expr
        if isinstance(expr, nodes.Read):
            selection = self.context.tables.reader(expr, compiler.key(expr.names))(
                source.argument[:]
            )
            yield selection.span(selection.keys().index(member), 0)
        elif isinstance(expr, nodes.Apply) and expr.function in ("{}", "|"):
            for part in expr.arguments:
                if member in compiler.keys(part)(source.argument[:]):
                    yield next(self._places(source._replace(expr=part), member), part.span)
