"""Hover and go-to-definition: what the word under the cursor is, and where it is declared."""

import re
from contextlib import suppress
from pathlib import Path

from mgdsl import ir
from mgdsl.diagnostics import Span
from mgdsl.editor import vocabulary
from mgdsl.editor.project import Declared, Project, named_file
from mgdsl.syntax.outline import Statement
from mgdsl.syntax.tokens import Token
from mgdsl.units import NAMED, natural_unit

_MAX_LINES = 12


def definition(project: Project, token: Token) -> Span | None:
    """Where a name is declared or bound, or the file that a string names."""
    statement = project.statement_of(token)
    if statement is None or is_unit(statement, token):
        return None
    if statement.prefix and statement.name and token in statement.tokens[2:]:
        token = statement.name
    if token.type == "STRING" and (path := _file(statement, token)):
        return Span(str(path))
    if binder := _binder(project, statement, token):
        return binder.span
    declared = project.names.get(token.text.strip('"'))
    return declared.place.span if declared and declared.place else None


def hover(project: Project, token: Token, model: ir.Model | None) -> str | None:
    """Describes a token in Markdown.

    `model` is the last version that had no errors, which supplies the units that are inferred.
    """
    statement = project.statement_of(token)
    if statement is None:
        return None
    if token.type == "STRING":
        path = _file(statement, token) if statement.kind == "use" else None
        used = project.read(path) if path else None
        return _escaped(used.remark) or None if used else None
    if statement.prefix and token in statement.tokens[2:]:
        return (
            f"A copy of the file, in which each public name starts with `{statement.prefix.text}_`."
        )
    if is_unit(statement, token):
        return _unit(token.text)
    following = statement.tokens[statement.tokens.index(token) + 1 :][:1]
    if following and following[0].text == "(" and token.text in vocabulary.FUNCTIONS:
        return f"`{vocabulary.FUNCTIONS[token.text]}`"
    if binder := _binder(project, statement, token):
        return f"`{token.text}` is an index, bound on line {binder.span.line}."
    if declared := project.names.get(token.text):
        return described(declared, model)
    return f"`{vocabulary.STATEMENTS[token.text]}`" if token.text in vocabulary.STATEMENTS else None


def described(declared: Declared, model: ir.Model | None) -> str:
    """A declaration in Markdown: its text, its comment, its unit and its place."""
    statement, name = declared.statement, declared.name
    lines = statement.text.split("\n")
    code = "\n".join(lines[:_MAX_LINES] + ["..."] * (len(lines) > _MAX_LINES))
    fence = "`" * (3 + max(map(len, re.findall("`+", code)), default=0))
    file = statement.tokens[0].span.file
    remark = (
        vocabulary.NETWORK_NAMES.get(name, "") if file[0] == "<" else _escaped(statement.remark)
    )
    unit = _unit_of(name, model)
    parts = [f"{fence}mgp\n{code}\n{fence}", remark, unit and f"Unit: `{unit}`"]
    if (block := statement.block) and any(token.text == "[" for token in block.tokens[2:3]):
        parts.append(f"Outside `{block.declares}`, the index of that block comes first.")
    if declared.prefix:
        parts.append(f"`{name}` is this name in the copy `{declared.prefix}`.")
    if file[0] != "<":
        parts.append(
            f"Declared in {_escaped(Path(file).name)}, line {statement.tokens[0].span.line}."
        )
    return "\n\n".join(filter(None, parts))


def _unit_of(name: str, model: ir.Model | None) -> str:
    if model is None:
        return ""
    tables = model.params, model.variables, model.lets, model.constraints, model.objectives
    return next((table[name].unit.text for table in tables if name in table), "")


def _unit(text: str) -> str | None:
    if text not in NAMED:
        return None
    unit, usual = NAMED[text], natural_unit(NAMED[text].dimension)
    worth = f"{unit.scale / usual.scale:g} {usual.text}".strip()
    return f"The unit `{text}`" + ("." if usual.text == text else f", which is `{worth}`.")


def is_unit(statement: Statement, token: Token) -> bool:
    """Whether the token is a unit, or one factor of a unit."""
    return starts_unit(statement, statement.tokens[: statement.tokens.index(token)], token.span)


def starts_unit(statement: Statement, before: list[Token], place: Span) -> bool:
    """Whether a unit, or one more factor of one, stands at `place` after the tokens `before`."""
    before, column = before[:], place.column
    while before[1:] and before[-1].text in ("/", "*") and before[-1].span.end_column == column:
        if not before[-2].touches(before[-1]) or before[-2].text not in NAMED:
            break
        column = before[-2].span.column
        del before[-2:]
    if not before:
        return False
    if before[-1].type == "NUMBER":
        return before[-1].span.line == place.line
    declaring = statement.kind in ("param", "var", "let") and before[-1].text == ":"
    return declaring and not any(token.text == "=" for token in before)


def _file(statement: Statement, string: Token) -> Path | None:
    path = named_file(string, statement.kind == "use")
    with suppress(OSError, ValueError):
        return path if path and path.is_file() else None
    return None


def binders(project: Project, statement: Statement) -> list[Token]:
    """The tokens that bind index names: those before the `in` of a loop or an index.

    A declared name is never one, since an index name may not hide it.
    """
    found: list[Token] = []
    tokens = statement.tokens
    for at, token in enumerate(tokens):
        if token.text != "in" or at < 2:
            continue
        start = at - 1
        while tokens[at - 1].text == ")" and start > 1 and tokens[start].text != "(":
            start -= 1
        if tokens[start - 1].text in ("[", "for", ","):
            found += [each for each in tokens[start:at] if each.type == "NAME"]
    return [token for token in found if token.text not in project.names]


def block_binders(project: Project, statement: Statement) -> list[Token]:
    """The tokens that bind the index names of the block around a statement."""
    if (block := statement.block) is None:
        return []
    header, found = block.tokens, binders(project, block)
    return [each for each in found if len(header) - 1 in _reach(header, header.index(each))]


def _binder(project: Project, statement: Statement, token: Token) -> Token | None:
    """The token that binds this index name. A declaration's index reaches the whole statement."""
    tokens, at = statement.tokens, statement.tokens.index(token)
    for binder in block_binders(project, statement):
        if binder.text == token.text:
            return binder
    for binder in binders(project, statement):
        if binder.text == token.text and at in _reach(tokens, tokens.index(binder)):
            return binder
    return None


def _reach(tokens: list[Token], binder: int) -> range:
    """The positions of the tokens for which the index name at position `binder` is in scope."""
    opened: list[int] = []
    loops: dict[int, int] = {}  # where the `for` of each bracket stands
    for at, token in enumerate(tokens):
        if token.text in ("(", "[", "{"):
            opened.append(at)
        elif token.text == "for" and opened:
            loops[opened[-1]] = at
        elif token.text in (")", "]", "}") and opened:
            start = opened.pop()
            if loops.get(start, at) < binder < at:
                return range(start, at)
    return range(len(tokens))


def _escaped(text: str) -> str:
    """Escapes a comment for Markdown. Code between backticks still shows as code."""
    return re.sub(r"[\\*\[\]<>&#]", r"\\\g<0>", text)
