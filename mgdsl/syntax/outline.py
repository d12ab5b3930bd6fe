"""The outline of a file: its statements, and the comments that describe them.

It is made from the tokens alone, so it also works on a file that does not parse.
"""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass, field

from mgdsl.syntax.layout import (
    BLOCK_WORDS,
    DECLARING_WORDS,
    JOINING,
    STATEMENT_WORDS,
    UNFINISHED,
    starts_body,
)
from mgdsl.syntax.scanning import scan
from mgdsl.syntax.tokens import Token


@dataclass(eq=False)
class Statement:
    """The tokens of one statement, with the block around it and its comments."""

    tokens: list[Token]  # of a block, its header with the `{`
    block: Statement | None
    remark: str = ""  # the comments right above it and on its lines
    closer: Token | None = None  # of a block
    depth: int = field(default=0, repr=False)  # of the brackets that are open at its end

    @property
    def replaces(self) -> bool:
        return self.tokens[0].text == "replace" and len(self.tokens) > 1

    @property
    def kind(self) -> str:
        """Its keyword, or `constraint`, or `assignment`."""
        first = self.tokens[self.replaces].text
        if first in STATEMENT_WORDS:
            return first
        marks = (token.text for token in self.tokens if token.text in (":", "="))
        return "constraint" if next(marks, "") == ":" else "assignment"

    @property
    def name(self) -> Token | None:
        """What it declares, assigns, drops or uses."""
        at = self.replaces + (self.kind in STATEMENT_WORDS)
        named = self.kind != "check" and at < len(self.tokens)
        return self.tokens[at] if named and self.tokens[at].type in ("NAME", "STRING") else None

    @property
    def prefix(self) -> Token | None:
        """The prefix of a `use` that takes a copy."""
        is_copy = self.kind == "use" and len(self.tokens) > 3 and self.tokens[2].text == "as"
        return self.tokens[3] if is_copy else None

    @property
    def declares(self) -> str | None:
        """The name that the statement declares, if it is a declaration."""
        declaring = self.kind in DECLARING_WORDS or self.kind == "constraint"
        return self.name.text.strip('"') if declaring and self.name else None

    @property
    def text(self) -> str:
        """As it is written, without its comments, and without a block's `{`."""
        tokens = self.tokens[:-1] if self.opens_block else self.tokens
        lines: dict[int, list[Token]] = {}
        for token in tokens:
            lines.setdefault(token.span.line, []).append(token)
        return textwrap.dedent("\n".join(map(_written, lines.values())))

    @property
    def opens_block(self) -> bool:
        braced = self.tokens[0].text in BLOCK_WORDS and self.tokens[-1].text == "{"
        return braced and starts_body(self.tokens[:-1])


def _written(tokens: list[Token]) -> str:
    first, last = tokens[0].span, tokens[-1].span
    source = first.source or ""
    indent = source[: len(source) - len(source.lstrip())]
    return indent + source[first.column - 1 : (last.end_column or 1) - 1]


@dataclass(frozen=True)
class Outline:
    """The tokens, the statements and the opening comment of one file."""

    tokens: list[Token]  # with the comments
    statements: list[Statement]  # also those inside blocks
    remark: str  # the comments at the top that describe no statement


def outline(text: str, name: str = "<text>") -> Outline:
    """Splits any text into statements, and gives each the comments that describe it."""
    tokens = scan(text, name)
    statements = _split([token for token in tokens if token.type != "COMMENT"])
    above: dict[int, str] = {}
    beside: dict[int, str] = {}
    for token in tokens:
        if token.type == "COMMENT":
            alone = not (token.span.source or "")[: token.span.column - 1].strip()
            words = re.sub(r"^#+ ?", "", token.text).rstrip()
            (above if alone else beside)[token.span.line] = words
    for statement in statements:
        first, last = statement.tokens[0].span.line, statement.tokens[-1].span.line
        start = first
        while start - 1 in above:
            start -= 1
        lines = (above.pop(n, "") or beside.pop(n, "") for n in range(start, last + 1))
        statement.remark = " ".join(filter(None, lines))
    top = [n for n in above if not statements or n < statements[0].tokens[0].span.line]
    return Outline(tokens, statements, "\n".join(above.get(n, "") for n in _spanning(top)))


def _spanning(lines: list[int]) -> range:
    return range(lines[0], lines[-1] + 1) if lines else range(0)


def _split(tokens: list[Token]) -> list[Statement]:
    statements: list[Statement] = []
    current: Statement | None = None
    block: Statement | None = None
    for token in tokens:
        if token.text == "}" and not (current and current.depth):
            if block:
                block.closer = token
            current = block = None
            continue
        if current is None or _starts_after(current, token):
            block = None if token.text in BLOCK_WORDS else block
            statements.append(current := Statement([], block))
        current.tokens.append(token)
        if current.opens_block:
            current, block = None, current
        elif token.text in ("(", "[", "{", ")", "]", "}"):
            current.depth = max(0, current.depth + (1 if token.text in "([{" else -1))
    return statements


def continues(tokens: list[Token]) -> bool:
    """Whether a statement that starts with these tokens must go on after a line break."""
    return in_brackets(tokens) or tokens[-1].text in UNFINISHED


def in_brackets(tokens: list[Token]) -> bool:
    """Whether these tokens leave a bracket open."""
    return sum((t.text in ("(", "[", "{")) - (t.text in (")", "]", "}")) for t in tokens) > 0


def _starts_after(current: Statement, token: Token) -> bool:
    """Whether `token` starts a new statement.

    Unlike in the parser, a keyword at the start of a line always does, so that an unfinished line
    does not swallow the next.
    """
    last = current.tokens[-1]
    if token.span.line == last.span.line:
        return False
    if token.text in STATEMENT_WORDS:
        return True
    if current.depth or (token.text == "{" and current.kind in BLOCK_WORDS):
        return False
    return last.text not in UNFINISHED and token.text not in JOINING
