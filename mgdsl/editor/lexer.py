"""The Pygments lexer for .mgp files."""

import re
from typing import ClassVar

from pygments.lexer import RegexLexer, bygroups, default, include, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from mgdsl.editor.vocabulary import FUNCTIONS, STATEMENTS
from mgdsl.units import NAMED

_LETTER = r"[\w\u0300-\u036f\u064b-\u065f\u0900-\u0dff\u0e31-\u0ecd]"
_NAME = rf"[^\W\d]{_LETTER}*"
_ENDS = rf"(?!{_LETTER})"
_NUMBER = r"(?:[0-9][0-9_]*(?:\.[0-9][0-9_]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_KNOWN = "|".join(map(re.escape, sorted(NAMED, key=len, reverse=True)))
_FACTOR = rf"(?:{_KNOWN}){_ENDS}(?![(\[])(?:\^-?[0-9])?"
_UNIT = rf"{_FACTOR}(?:[*/]{_FACTOR})*"


class MgpLexer(RegexLexer):
    """Highlights .mgp text in Pygments, and so in Sphinx, MkDocs and notebooks."""

    name = "mgdsl"
    aliases: ClassVar = ["mgp", "mgdsl"]
    filenames: ClassVar = ["*.mgp"]
    mimetypes: ClassVar = ["text/x-mgp"]

    tokens: ClassVar = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"?', String.Double),
            (
                rf'(use)([ \t]*)("[^"\n]*")([ \t]*)(as){_ENDS}',
                bygroups(Keyword, Whitespace, String.Double, Whitespace, Keyword),
            ),
            (
                rf"(param|var|let)(\s+)({_NAME})",
                bygroups(Keyword.Declaration, Whitespace, Name.Variable),
                "signature",
            ),
            (rf"(set)(\s+)({_NAME})", bygroups(Keyword.Declaration, Whitespace, Name.Variable)),
            (
                rf"(der|uncertainty|robust|minimize|maximize)(\s+)({_NAME})",
                bygroups(Keyword.Declaration, Whitespace, Name.Class),
            ),
            (words((*STATEMENTS, "within", "against", "for", "if", "else"), suffix=_ENDS), Keyword),
            (words(("and", "or", "not", "in"), suffix=_ENDS), Operator.Word),
            (words(tuple(FUNCTIONS), suffix=r"(?=\s*\()"), Name.Builtin),
            (r"\.\.|[-+*/^&|<>=!]+", Operator),
            (rf"({_NUMBER})([ \t]*)({_UNIT})", bygroups(Number, Whitespace, Keyword.Type)),
            (_NUMBER, Number),
            (_NAME, Name),
            (r"[()\[\]{},:]", Punctuation),
        ],
        "signature": [
            (r"[ \t]+", Whitespace),
            (r"\[", Punctuation, "index"),
            (
                r"(:)(\s*)([\w$%]+(?:[*/^]-?[\w$%]+)*)",
                bygroups(Punctuation, Whitespace, Keyword.Type),
                "#pop",
            ),
            default("#pop"),
        ],
        "index": [(r"\[", Punctuation, "#push"), (r"\]", Punctuation, "#pop"), include("root")],
    }
