"""The messages and hints for syntax errors."""

from collections.abc import Collection
from difflib import get_close_matches

from mgdsl.diagnostics import Diagnostic, Note
from mgdsl.syntax.layout import BLOCK_WORDS, CLOSERS, STATEMENT_WORDS, Layout
from mgdsl.syntax.tokens import Token
from mgdsl.units import NAMED

_HINTS = {
    "'": 'write text in double quotes, as in "text"',
    "“": 'write text in plain double quotes, as in "text"',
    ";": "a line break ends a statement",
    "%": "for a remainder, write `mod(a, b)`",
    "$": "a unit follows its number, as in `5 $`",
    **dict.fromkeys("€£¥", "write money in `$`, which stands for any one currency"),
    "!": "write `not`",
    "≤": "write `<=`",
    "≥": "write `>=`",
    "−": "write a plain `-`",
    ".": "write a number as `1.0`, and a range as `1..5`",
}
_PAIR_HINTS = {
    ("*", "*"): "write a power as `a ^ b`",
    ("/", "/"): "a comment starts with `#`",
    ("&", "&"): "write `and`",
    ("|", "|"): "write `or`",
    ("=", "<"): "write `<=`",
}
_DESCRIPTIONS = {
    "NAME": "a name",
    "STRING": "text in double quotes",
    "UNIT": "a unit",
    "AS": "`as`",
    "END": "the end of the statement",
}


def unexpected_token(token: Token, accepted: Collection[str], layout: Layout) -> Diagnostic:
    """The error for a token that the grammar does not allow at this point.

    `accepted` holds what it allows: marks and keywords by their text, other terminals by name.
    """
    if token.type == "STRAY" and token.text.startswith('"'):
        return Diagnostic("this text has no closing quote", token.span, 'end it with `"`')
    if layout.brackets and (token.type == "END" or starts_afresh(token, layout)):
        return unclosed(layout.brackets[-1])
    notes: tuple[Note, ...] = ()
    if layout.brackets and token.text in CLOSERS.values():
        notes = (Note("the bracket was opened here", layout.brackets[-1].span),)
    message = f"expected {_expectation(accepted, layout)}, found {_describe(token)}"
    return Diagnostic(message, token.span, _hint(token, accepted, layout), notes)


def unclosed(opener: Token) -> Diagnostic:
    """The error for a bracket that is never closed."""
    hint = f"add the `{CLOSERS[opener.text]}`"
    return Diagnostic(f"this `{opener.text}` is never closed", opener.span, hint)


def starts_afresh(token: Token, layout: Layout) -> bool:
    """Whether a token stands where the next statement would."""
    if not layout.statement or token.span.line == layout.statement[-1].span.line:
        return False
    if token.text in STATEMENT_WORDS:
        return True
    column = layout.statement[0].span.column
    if token.text == "}":
        return token.span.column < column
    return token.type == "NAME" and token.span.column <= column


def _describe(token: Token) -> str:
    if token.type == "END":
        return "the end of the statement"
    if not token.text.isprintable():
        return f"the character U+{ord(min(token.text, key=str.isprintable)):04X}"
    return f"`{token.text[:40]}`"


def _expectation(accepted: Collection[str], layout: Layout) -> str:
    if "use" in accepted:
        return "a statement"
    if "NUMBER" in accepted:
        return "an expression"
    if "^" in accepted or "or" in accepted or "|" in accepted:
        closer = CLOSERS[layout.brackets[-1].text] if layout.brackets else "END"
        wanted = next((each for each in ("else", closer, ",", "=>") if each in accepted), None)
        if wanted:
            return f"an operator or {_DESCRIPTIONS.get(wanted, f'`{wanted}`')}"
        return "an operator"
    *others, last = sorted(_DESCRIPTIONS.get(each, f"`{each}`") for each in accepted)
    return f"{', '.join(others)} or {last}" if others else last


def _hint(token: Token, accepted: Collection[str], layout: Layout) -> str | None:
    """A hint for the common mistake that this token suggests, if there is one."""
    statement, keyword = layout.statement, layout.keyword()
    last = statement[-1].text if statement else token.text
    if found := _HINTS.get(token.text) or _PAIR_HINTS.get((last, token.text)):
        return found
    if "NAME" in accepted and token.text.isalpha() and not starts_afresh(token, layout):
        return f"`{token.text}` is a keyword, so it cannot be a name"
    if len(statement) == 1 and keyword in STATEMENT_WORDS and token.text in (":", "=", "["):
        return f"`{keyword}` is a keyword, so it cannot be a name"
    if keyword in BLOCK_WORDS and (found := _hint_for_header(token, accepted, layout)):
        return found
    if keyword in ("minimize", "maximize") and len(statement) < 3:
        return f"an objective has a name, as in `{keyword} cost: ...`"
    if keyword == "use" and len(statement) > 1:
        return 'a `use` names one file, and may give a copy of it a prefix: `use "file" as prefix`'
    if keyword == "check" and token.type == "END":
        return 'a check ends with its message, as in `check n > 0, "n must be positive"`'
    if keyword == "var" and token.text == "=":
        return "a variable takes no value; bound it, or name an expression with `let`"
    if keyword in ("param", "var") and token.text in ("<", ">"):
        return "a bound is `>= a`, `<= b` or `in a..b`"
    if token.text == "for" and layout.brackets and any(each.text == "for" for each in statement):
        return "a loop has one `for`, as in `for i in s, j in t`"
    if token.text == "=" and "==" in accepted:
        return "write `==` to compare"
    if token.text in NAMED and last in (")", "]", "}"):
        return f"a unit follows a number; multiply by `1 {token.text}`, or declare the unit"
    if token.text in ("/", "*") and statement and statement[-1].type == "UNIT":
        return "a unit holds no spaces"
    return _hint_for_start(token, layout) if ":" in accepted and "NAME" not in accepted else None


def _hint_for_header(token: Token, accepted: Collection[str], layout: Layout) -> str | None:
    keyword, words = layout.keyword(), [each.text for each in layout.statement]
    if keyword in ("network", "der"):
        return "only `uncertainty` and `robust` blocks take an index" if token.text == "[" else None
    if layout.brackets and token.text == "{":
        return unclosed(layout.brackets[-1]).hint
    if keyword == "uncertainty" and token.text == "against":
        return "only a `robust` block stands against a set"
    if "against" in words and not layout.brackets and token.text in ("and", "&", "*", "|"):
        return "put commas between the sets, as in `against a, b`"
    if "against" not in words and token.text in ("for", "in", "(", "="):
        return f"a block's index follows its name, as in `{keyword} name[y in years]`"
    if token.text in ("for", "(") and not layout.brackets:
        return "the indices follow the names, as in `robust name[y in years] against a[y]`"
    if token.text == "[" and words[-1] == "]" and "{" in accepted:
        return "several indices share one bracket, as in `[y in years, s in seasons]`"
    return None


def _hint_for_start(token: Token, layout: Layout) -> str | None:
    if layout.brackets or layout.statement[0].type != "NAME":
        return None
    close = get_close_matches(layout.keyword().lower(), sorted(STATEMENT_WORDS), 1, 0.6)
    if close and token.type in ("NAME", "STRING", "LBRACE"):
        return f"did you mean `{close[0]}`?"
    return "a constraint starts with its name, as in `cap: x <= 1`"
