"""Cutting text into the terminals of the grammar."""

import re
import unicodedata
from dataclasses import dataclass

from lark import Lark

from mgdsl.diagnostics import Span


@dataclass(slots=True)
class Token:
    """One word, number, text, mark or comment, with its place."""

    type: str  # a terminal of the grammar, or SIGN (of a unit), or STRAY
    text: str
    span: Span

    def touches(self, following: "Token") -> bool:
        """Whether `following` starts right where this token ends, with no space between."""
        after = following.span
        return (self.span.line, self.span.end_column) == (after.line, after.column)


class Scanner:
    """Cuts text into the grammar's terminals. An unknown character gives a STRAY token."""

    def __init__(self, grammar: Lark) -> None:
        patterns = {terminal.name: terminal.pattern for terminal in grammar.terminals}
        self.fixed = {each.value: name for name, each in patterns.items() if each.type == "str"}
        marks = sorted((text for text in self.fixed if not text.isalpha()), key=len, reverse=True)
        groups = {
            "SIGN": r"[kM]?\$|%",
            **{name: patterns[name].value for name in ("NAME", "NUMBER", "STRING", "COMMENT")},
            "MARK": "|".join(map(re.escape, marks)),
            "STRAY": r'"[^"]*|\S',
        }
        self._pattern = re.compile("|".join(f"(?P<{k}>{v})" for k, v in groups.items()))

    def scan(self, text: str, file: str) -> list[Token]:
        """The tokens of `text`, comments included."""
        tokens = []
        for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
            for match in self._pattern.finditer(line):
                word = match[0] if match[0].isascii() else unicodedata.normalize("NFC", match[0])
                kind = self.fixed.get(word) or str(match.lastgroup)
                span = Span(file, number, match.start() + 1, number, match.end() + 1, line)
                tokens.append(Token(kind, match[0] if kind == "STRING" else word, span))
        return tokens
