"""Loads the grammar, and cuts any text into its tokens, even text that does not parse."""

from functools import cache
from pathlib import Path

from lark import Lark

from mgdsl.files import shipped
from mgdsl.syntax.builder import BUILDER
from mgdsl.syntax.tokens import Scanner, Token


def scan(text: str, name: str = "<text>") -> list[Token]:
    """The tokens of `text`, comments included. Their spans name the file `name`."""
    return load_grammar()[1].scan(text, name)


def keywords() -> list[str]:
    """The reserved words of the language, in alphabetical order."""
    return sorted(word for word in load_grammar()[1].fixed if word.isalpha())


@cache
def load_grammar() -> tuple[Lark, Scanner]:
    """The parser for grammars/mgp.lark and the scanner for its terminals, built once."""
    grammar = Lark(
        (shipped("grammars") / "mgp.lark").read_text(encoding="utf-8"),
        parser="lalr",
        lexer="basic",
        keep_all_tokens=True,
        maybe_placeholders=False,
        transformer=BUILDER,
        cache=_cache_file(),
    )
    return grammar, Scanner(grammar)


def _cache_file() -> str | bool:
    """Where Lark may cache its tables, or False.

    The cache is a pickle, which can run code. It therefore goes beside the bytecode, and never into
    a folder that other users can write to.
    """
    if __spec__ is None or __spec__.cached is None or not Path(__spec__.cached).is_file():
        return False
    return str(Path(__spec__.cached).with_suffix(".tables"))
