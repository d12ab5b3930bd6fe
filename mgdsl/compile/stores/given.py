"""Sets and parameters: which of the values given counts, and whether it obeys the declaration."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from mgdsl import limits
from mgdsl.compile.errors import (
    Env,
    MissingValue,
    amount,
    member_text,
    set_text,
    similar_member,
)  # fmt: skip
from mgdsl.compile.evaluate.arithmetic import COMPARISONS, as_label, snapped
from mgdsl.compile.evaluate.compiler import Compiler, Function
from mgdsl.compile.evaluate.members import Members, pointing_away
from mgdsl.compile.stores.layers import Cell, Layer, given_twice
from mgdsl.compile.stores.store import Store
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Assignment, Param, Rank, Set
from mgdsl.ir.network import how_to_give
from mgdsl.labels import Key, entry_name

if TYPE_CHECKING:
    from mgdsl.compile.evaluator import Evaluator

G = TypeVar("G", bound=Set | Param)
_MAX_STRAYS = 5


class GivenStore(Store[G]):
    def __init__(self, declaration: G, evaluator: Evaluator, extra: list[Assignment]) -> None:
        super().__init__(declaration, evaluator)
        given = sorted(
            [*declaration.assignments, *extra], key=lambda a: a.origin.strength, reverse=True
        )
        self.layers = [Layer(self, assignment) for assignment in given]
        self._rivals: dict[Layer, list[Layer]] = {}

    def winner(self, key: Key, env: Env) -> Cell | None:
        for layer in self.layers:
            if (cell := layer.find(key, env)) is not None:
                for rival in self._rivals_of(layer):
                    if (other := rival.find(key, env)) is not None:
                        hint = _tie_hint(layer, rival)
                        raise given_twice(self.declaration.name, key, cell.span, other.span, hint)
                return cell
        return None

    def _rivals_of(self, layer: Layer) -> list[Layer]:
        if layer not in self._rivals:
            later = self.layers[self.layers.index(layer) + 1 :]
            self._rivals[layer] = [each for each in later if not layer.origin.beats(each.origin)]
        return self._rivals[layer]

    def span_of(self, key: Key) -> Span:
        cell = self.winner(key, self.index.bind(key) or [])
        return cell.span if cell else self.declaration.span

    def unbeaten(self) -> list[Layer]:
        origins = {layer.origin for layer in self.layers}
        return [each for each in self.layers if not any(o.beats(each.origin) for o in origins)]

    def keys(self, most: int) -> list[Key]:
        """Every key of the index; beyond `most`, only those that are written out or known."""
        if not self.layers and self.declaration.index.width:
            return []
        size = self.index.estimate()
        written = [key for layer in self.unbeaten() for key in layer.whole_keys()]
        if size > most:
            return list(dict.fromkeys([*written, *self.known]))
        return [key for key, _ in self.index.entries("entries", limits.SET_MEMBERS)]

    def missing(self, key: Key, site: Span) -> ModelError:
        declaration, name = self.declaration, entry_name(self.declaration.name, key)
        span, hint = (
            declaration.span,
            f"give it one, as in `{_spelled(declaration.name, key)} = ...`",
        )
        notes = [Note("it is needed here", site)]
        if key and (block := self.evaluator.block_of(key[0])):
            span, hint = block, f"add `{declaration.name} = ...` to this block"
            notes.insert(0, self.note)
        elif span.file.startswith("<") and (network := self.evaluator.model.network):
            span, hint = network.span, how_to_give(declaration.name)
        return MissingValue(Diagnostic(f"`{name}` has no value", span, hint, tuple(notes)))


def _spelled(name: str, key: Key) -> str:
    return f"{name}[{', '.join(member_text((part,)) for part in key)}]" if key else name


def _tie_hint(one: Layer, other: Layer) -> str:
    if one.origin.file == other.origin.file or one.origin.rank == Rank.OVERRIDDEN:
        return "statements have no order, so give each entry once"
    return "a file wins over those it uses; assign it once more in a file that uses both"


class ParamStore(GivenStore[Param]):
    def compute(self, key: Key, env: Env) -> Any:
        cell = self.winner(key, env)
        if cell is None:
            return None
        value, param = cell.get(cell.argument), self.declaration
        if param.type.kind == "label":
            return as_label(value)
        if value - value:
            raise self._breaks(key, value, cell, "a finite number", param.span)
        if param.integer:
            value = snapped(value)
            if value % 1 or (param.binary and value not in (0, 1)):
                rule = "0 or 1" if param.binary else "an integer"
                raise self._breaks(key, value, cell, rule, param.span)
        for mark, words, bound, limit_of in self._bounds:
            if not COMPARISONS[mark](value, limit := limit_of(env)):
                rule = f"{words} {amount(limit, param.unit)}"
                raise self._breaks(key, value, cell, rule, bound.span)
        return value

    @cached_property
    def _bounds(self) -> list[tuple[str, str, nodes.Expr, Function]]:
        param, compiler = self.declaration, Compiler(self.evaluator)
        sides = ((">=", "at least", param.lower), ("<=", "at most", param.upper))
        return [(mark, words, side, compiler.value(side)) for mark, words, side in sides if side]

    def _breaks(self, key: Key, value: float, cell: Cell, rule: str, stated: Span) -> ModelError:
        param = self.declaration
        message = (
            f"`{entry_name(param.name, key)}` is {amount(value, param.unit)}, but must be {rule}"
        )
        percent = rule == "at most 1" and value <= 100 and not param.integer
        hint = f"for a percentage, write `{value:g} %`" if percent else None
        return error(message, cell.span, hint, Note("the rule is here", stated))


class SetStore(GivenStore[Set]):
    def compute(self, key: Key, env: Env) -> Members | None:
        cell, declared = self.winner(key, env), self.declaration
        if cell is None and not declared.additions:
            return None
        members = cell.get(cell.argument) if cell else Members()
        if declared.additions:
            members = Members([*members, *((label,) for label, _ in declared.additions)])
        if declared.within is not None:
            members = self._confined(key, env, members, cell, declared.within)
        if declared.root is not None and len(members) and cell and cell.expr:
            members = pointing_away(members, Compiler(self.evaluator).key([declared.root])([]))
        return members

    @cached_property
    def _contains(self) -> Any:
        assert self.declaration.within
        return Compiler(self.evaluator).contains(self.declaration.within)

    def _confined(
        self, key: Key, env: Env, members: Members, cell: Cell | None, parent: nodes.Expr
    ) -> Members:
        contains = self._contains
        self.evaluator.budget.spend(len(members), parent.span)
        outside = {member: None for member in members if not contains(env, member)}
        strays = [m for m in outside if not (parent.type.either_end and contains(env, m[::-1]))]
        if strays:
            faults = (self._stray(key, env, each, cell, parent) for each in strays[:_MAX_STRAYS])
            raise ModelError(*faults)
        return Members(m[::-1] if m in outside else m for m in members) if outside else members

    def _stray(
        self, key: Key, env: Env, member: Key, cell: Cell | None, parent: nodes.Expr
    ) -> Diagnostic:
        name = entry_name(self.declaration.name, key)
        message = f"`{name}` holds {member_text(member)}, which is not in {set_text(parent)}"
        hint = None
        if len(member) == 2 and self._contains(env, member[::-1]):
            hint = f"the pair is {member_text(member[::-1])}, in that direction"
        elif isinstance(parent, nodes.Entry):
            hint = similar_member(member, Compiler(self.evaluator).value(parent)(env))
        added = dict(self.declaration.additions).get(member[0])
        span = added or (next(self._places(cell, member), cell.span) if cell else parent.span)
        return Diagnostic(message, span, hint, (Note("the rule is here", parent.span),))

    def _places(self, cell: Cell, member: Key) -> Iterator[Span]:
        """Where in a literal or a table a member is written."""
        compiler, expr = Compiler(self.evaluator), cell.expr
        if isinstance(expr, nodes.Read):
            selection = self.evaluator.tables.reader(expr, compiler)(cell.argument[:])
            yield selection.span(selection.keys().index(member), 0)
        elif isinstance(expr, nodes.Apply) and expr.function in ("{}", "|"):
            for part in expr.arguments:
                if member in compiler.keys(part)(cell.argument[:]):
                    yield next(self._places(cell._replace(expr=part), member), part.span)
