"""Makes the tokens that depend on their position: the end of a statement, a unit, and `as`."""

from collections.abc import Iterator

from mgdsl.diagnostics import Span
from mgdsl.syntax.tokens import Token
from mgdsl.syntax.tree import between
from mgdsl.units import NAMED

BLOCK_WORDS = frozenset({"network", "der", "uncertainty", "robust"})
DECLARING_WORDS = BLOCK_WORDS | {"set", "param", "var", "let", "minimize", "maximize"}
STATEMENT_WORDS = DECLARING_WORDS | {"use", "replace", "drop", "check"}
CLOSERS = {"(": ")", "[": "]", "{": "}"}
_TAKE_UNITS = frozenset({"param", "var", "let"})
# A line that starts with one of these continues the statement above it.
JOINING = frozenset(
    {"+", "-", "*", "/", "^", "..", "&", "|", "<", "<=", ">", ">=", "==", "!=", "=", "=>"}
    | {"and", "or", "not", "in", "for", "if", "else", "within", "against"}
)
UNFINISHED = JOINING | {",", ":"}  # a line that ends in one of these is continued


class Layout:
    """Iterates over tokens, inserting an END after each statement and merging each unit into one.

    It starts at `position`, inside the blocks whose `{` are in `blocks`.
    """

    def __init__(self, tokens: list[Token], position: int, blocks: list[Token]) -> None:
        self.tokens = tokens
        self.position = position
        self.blocks = blocks
        self.brackets: list[Token] = []
        self.statement: list[Token] = []  # what has been taken of the current one

    def __iter__(self) -> Iterator[Token]:
        while self.position < len(self.tokens):
            token = self.tokens[self.position]
            if self.statement and not self.brackets and self._ends_before(token):
                yield from self._end()
            if self.statement and self._starts_unit(token):
                token = self._unit()
            elif token.text == "as" and len(self.statement) == 2 and self.keyword() == "use":
                token = Token("AS", token.text, token.span)
            yield token
            self.position += 1
            self._take(token)
        if self.statement:
            yield from self._end()

    def keyword(self) -> str:
        """The first word of the current statement, after any `replace`."""
        words = [token.text for token in self.statement[:2] if token.text != "replace"]
        return words[0] if words else ""

    def _end(self) -> Iterator[Token]:
        last = self.statement[-1].span
        column = last.end_column or last.column
        yield Token("END", "", Span(last.file, last.line, column, last.line, column, last.source))
        self.statement = []

    def _ends_before(self, token: Token) -> bool:
        last = self.statement[-1]
        if token.text == "}" or self.statement[0].text == "}":
            return True
        if token.span.line == last.span.line or self._opens_block(token):
            return False
        return last.text not in UNFINISHED and token.text not in JOINING

    def _opens_block(self, token: Token) -> bool:
        return token.text == "{" and not self.brackets and self.keyword() in BLOCK_WORDS

    def _take(self, token: Token) -> None:
        if self._opens_block(token):
            self.blocks.append(token)
            self.statement = []
            return
        self.statement.append(token)
        if token.text in CLOSERS:
            self.brackets.append(token)
        elif token.text in (")", "]", "}"):
            (self.brackets or self.blocks).pop()

    def _starts_unit(self, token: Token) -> bool:
        last = self.statement[-1]
        if last.type == "NUMBER":
            return _is_word(token) and token.span.line == last.span.line
        if last.text != ":" or self.brackets or self.keyword() not in _TAKE_UNITS:
            return False
        return _is_word(token) or token.text == "1"

    def _unit(self) -> Token:
        first = self.position
        declared = self.statement[-1].text == ":"
        while length := self._extension(declared):
            self.position += length
        parts = self.tokens[first : self.position + 1]
        text = "".join(part.text for part in parts)
        return Token("UNIT", text, between(parts[0].span, parts[-1].span))

    def _extension(self, declared: bool) -> int:
        """How many more tokens make the unit's next factor or power."""
        run = self.tokens[self.position : self.position + 4]
        if len(run) < 3 or not (run[0].touches(run[1]) and run[1].touches(run[2])):
            return 0
        following = run[3].text if len(run) > 3 else ""
        if run[1].text == "^":
            if run[2].text == "-":
                return 3 if following.isdigit() else 0
            return 2 if run[2].text.isdigit() else 0
        if run[1].text not in ("*", "/") or not _is_word(run[2]):
            return 0
        # In `5 kW*x` and `5 kW/min(s)`, the unit stops before the operator.
        return 2 if declared or (run[2].text in NAMED and following not in ("(", "[")) else 0


def starts_body(header: list[Token]) -> bool:
    """Whether a `{` after these tokens starts a block's body, and not a set in one of its indices.

    It also answers for a header with errors, such as a `[` that is never closed.
    """
    depth = sum((token.text == "[") - (token.text == "]") for token in header)
    return depth <= 0 or header[-1].text not in UNFINISHED | CLOSERS.keys()


def _is_word(token: Token) -> bool:
    return token.type in ("NAME", "SIGN") or token.text == "var"
