"""Completion: what may be typed at the cursor.

It works from tokens and not from the tree, since the line being typed seldom parses.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from lsprotocol.types import CompletionItemKind as Kind

from mgdsl import ir
from mgdsl.diagnostics import Span
from mgdsl.editor import vocabulary
from mgdsl.editor.lookup import binders, block_binders, described, starts_unit
from mgdsl.editor.project import Declared, Project, library, resolved
from mgdsl.ir import network
from mgdsl.ir.nodes import Measure
from mgdsl.syntax.outline import Statement, continues, in_brackets
from mgdsl.syntax.scanning import keywords
from mgdsl.syntax.tokens import Token
from mgdsl.units import NAMED

_KINDS = {
    "set": Kind.Enum, "param": Kind.Constant, "var": Kind.Variable, "let": Kind.Value,
    "der": Kind.EnumMember, "uncertainty": Kind.Module, "robust": Kind.Module,
}  # fmt: skip
_VALUES = ("set", "param", "var", "let", "der")
_OBJECTIVES = ("minimize", "maximize")


@dataclass(frozen=True)
class Offer:
    """One item of the completion list."""

    label: str
    kind: Kind
    detail: str = ""
    documentation: str = ""


def complete(project: Project, cursor: Span, model: ir.Model | None) -> tuple[int, list[Offer]]:
    """The column from which the offers replace what is typed, and the offers."""
    tokens = [t for t in project.outline.tokens if _place(t) < (cursor.line, cursor.column)]
    typed = tokens[-1] if tokens and tokens[-1].span.line == cursor.line else None
    if typed and typed.type == "COMMENT":
        return cursor.column, []
    if typed and _is_inside_string(typed, cursor.column):
        using = len(tokens) > 1 and tokens[-2].text == "use"
        folder = typed.text[1 : cursor.column - typed.span.column].rpartition("/")
        start = typed.span.column + 1 + len(folder[0] + folder[1])
        return start, list(_models(project, folder[0] + folder[1])) if using else []
    start = cursor.column
    is_word = typed and (typed.type in ("NAME", "SIGN") or typed.text.isalpha())
    if typed and is_word and cursor.column <= (typed.span.end_column or 0):
        start = tokens.pop().span.column
    last = next((token for token in reversed(tokens) if token.type != "COMMENT"), None)
    return start, list(_Offers(project, model).at(last, Span(cursor.file, cursor.line, start)))


def _place(token: Token) -> tuple[int, int]:
    return token.span.line, token.span.column


def _is_inside_string(token: Token, column: int) -> bool:
    closed = token.type == "STRING" and column >= (token.span.end_column or 0)
    return token.text.startswith('"') and not closed


def _models(project: Project, folder: str) -> Iterator[Offer]:
    for name, path in library().items() if not folder else ():
        file = project.read(path)
        yield Offer(name, Kind.Module, "library", file.remark if file else "")
    with suppress(OSError, ValueError):
        for path in sorted((project.path.parent / folder).glob("*.mgp")):
            if resolved(path) != resolved(project.path):
                yield Offer(path.name, Kind.File)


class _Offers:
    def __init__(self, project: Project, model: ir.Model | None) -> None:
        self._project, self._model = project, model

    def at(self, last: Token | None, place: Span) -> Iterator[Offer]:
        """The offers at `place`, where `last` is the token before it."""
        statement = self._project.statement_of(last) if last else None
        if statement is None or last is None:
            return self._statement(None)
        before = statement.tokens[: statement.tokens.index(last) + 1]
        if statement.opens_block and last is statement.tokens[-1]:
            return self._statement(statement)
        if last.span.line < place.line and not continues(before):
            return self._statement(statement.block)
        return self._inside(statement, before, place)

    def _statement(self, block: Statement | None) -> Iterator[Offer]:
        if block and block.kind in ("network", "der"):
            yield from self._fields(block)
            return
        yield from (Offer(word, Kind.Keyword, text) for word, text in vocabulary.STATEMENTS.items())
        yield from self._names(("set", "param"))

    def _fields(self, block: Statement) -> Iterator[Offer]:
        if block.kind == "network":
            for name in network.FIELDS:
                yield Offer(name, Kind.Field, documentation=vocabulary.NETWORK_NAMES.get(name, ""))
            return
        kinds = self._supersets([network.DERS, *(token.text for token in block.tokens[3:-1])])
        for declared in self._project.names.values():
            if declared.statement.kind in ("set", "param") and _first_set(declared) in kinds:
                yield self._offer(declared, Kind.Field)

    def _supersets(self, kinds: list[str]) -> list[str]:
        for kind in kinds:
            declared = self._project.names.get(kind)
            words = [token.text for token in declared.statement.tokens] if declared else []
            words = words[: words.index("=")] if "=" in words else words
            parents = words[words.index("within") + 1 :] if "within" in words else []
            kinds += [parent for parent in dict.fromkeys(parents) if parent not in kinds]
        return kinds

    def _inside(self, statement: Statement, before: list[Token], place: Span) -> Iterator[Offer]:
        words = [token.text for token in before]
        if starts_unit(statement, before, place):
            yield from (Offer(name, Kind.Unit) for name in NAMED)
            extra = vocabulary.TYPES if words[-1] == ":" else _operators()
            yield from (Offer(word, Kind.Keyword) for word in extra)
        elif words == ["use"]:
            for each in _models(self._project, ""):
                yield Offer(f'"{each.label}"', each.kind, each.detail, each.documentation)
        elif statement.kind == "use":
            yield from [Offer("as", Kind.Keyword, vocabulary.AS)] if len(words) == 2 else ()
        elif words == ["replace"]:
            yield from (Offer(word, Kind.Keyword) for word in (*_VALUES[:4], *_OBJECTIVES))
            yield from self._names(("constraint",))
        elif words[-1] == "(" and len(words) > 1 and words[-2] in get_args(Measure):
            yield from self._measured(statement, words[-2])
        elif words == ["drop"]:
            yield from self._names((*_KINDS, "constraint", *_OBJECTIVES))
        elif statement.kind in ("uncertainty", "robust") and words[1:] and not in_brackets(before):
            if words[-1] in ("against", ","):
                yield from self._names(("uncertainty",))
            elif statement.kind == "robust" and "against" not in words:
                yield Offer("against", Kind.Keyword)
        elif statement.kind == "der":
            yield from self._names(("set",)) if "in" in words else ()
        elif words[-1] == statement.kind and words[-1] != "check" and len(words) <= 2:
            # A new name follows, unless this changes or extends a declaration.
            extends = statement.replaces or statement.kind in ("uncertainty", "robust")
            yield from self._names((statement.kind,)) if extends else ()
        else:
            yield from self._expression(statement)

    def _measured(self, statement: Statement, measure: str) -> Iterator[Offer]:
        """What a risk measure takes. In a set or a let, `expected` also takes an expression."""
        in_set = statement.block is not None and statement.block.kind == "uncertainty"
        if measure == "expected" and (in_set or statement.kind == "let"):
            yield from self._expression(statement)
        for offer in self._names(_OBJECTIVES) if not in_set else ():
            declared = self._project.names.get(offer.label)
            if declared and (declared.statement.block or declared.statement.replaces):
                yield offer

    def _expression(self, statement: Statement) -> Iterator[Offer]:
        bound = *block_binders(self._project, statement), *binders(self._project, statement)
        indices = dict.fromkeys(token.text for token in bound)
        yield from (Offer(name, Kind.TypeParameter, "index") for name in indices)
        yield from self._names(_VALUES)
        yield from (Offer(name, Kind.Function, text) for name, text in vocabulary.FUNCTIONS.items())
        yield from (Offer(word, Kind.Keyword) for word in _operators())

    def _names(self, kinds: Iterable[str]) -> Iterator[Offer]:
        for declared in self._project.names.values():
            if declared.statement.kind in kinds:
                yield self._offer(declared, _KINDS.get(declared.statement.kind, Kind.Property))

    def _offer(self, declared: Declared, kind: Kind) -> Offer:
        heading = declared.statement.text.split("\n")[0][:80]
        return Offer(declared.name, kind, heading, described(declared, self._model))


def _operators() -> list[str]:
    return [word for word in keywords() if word not in vocabulary.STATEMENTS]


def _first_set(declared: Declared) -> str | None:
    """The set over which a declaration's first index runs."""
    statement = declared.statement
    words = [token.text for token in statement.tokens[statement.replaces + 2 :]]
    match words:
        case ["[", _, "in", name, *_] | ["[", name, *_]:
            return name
    return None
