"""An open file and those that it uses, as far as they can be read while someone types."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from mgdsl import limits
from mgdsl.diagnostics import ModelError
from mgdsl.files import shipped
from mgdsl.ir import network
from mgdsl.ir.copies import prefixed
from mgdsl.syntax.outline import Outline, Statement, outline
from mgdsl.syntax.tokens import Token
from mgdsl.text import read_source

_outline = lru_cache(maxsize=64)(outline)


@dataclass(frozen=True)
class Declared:
    """The statement that declares a name, and the token to jump to for its definition."""

    statement: Statement
    place: Token | None  # its name; for a name of the network, the block that asks for it
    prefix: str = ""  # of the copy that it belongs to

    @property
    def name(self) -> str:
        """The name as a model writes it."""
        written = self.statement.name.text if self.statement.name else ""
        return prefixed(written, self.prefix) if self.prefix else written


def library() -> dict[str, Path]:
    """The files of the model library, by the names that `use` takes."""
    return {path.stem: path for path in sorted(shipped("models").glob("*.mgp"))}


def resolved(path: Path | str) -> Path:
    """The absolute path without links, or the path as it is if that cannot be found."""
    try:
        return Path(path).resolve()
    except (OSError, RuntimeError, ValueError):
        return Path(path)


def named_file(string: Token, is_use: bool) -> Path | None:
    """The file that a string would name."""
    name = string.text.strip('"')
    if is_use and not name.lower().endswith(".mgp"):
        return library().get(name)
    return Path(string.span.file).parent / name


class Project:
    """The outline of an open file, and every name that it or a file that it uses declares."""

    def __init__(self, path: Path, unsaved: Mapping[Path, str]) -> None:
        """`unsaved` holds the text of the open files, by their resolved paths."""
        self.path, self.unsaved = path, unsaved
        self.entrances: dict[Path, Token] = {}  # the `use` of this file that leads to each other
        self.names: dict[str, Declared] = {}
        self._seen = {(resolved(path), "")}
        self.outline = self.read(path) or _outline("", str(path))
        self._built_in(network.BUILT_IN_TEXT, network.BUILT_IN_FILE, None)
        self._take_in(self.outline, None, 0)

    def read(self, path: Path) -> Outline | None:
        """The outline of a file, from its unsaved text if it is open. None if it cannot be read."""
        with suppress(ModelError):
            text = self.unsaved.get(resolved(path))
            return _outline(read_source(path) if text is None else text, str(path))
        return None

    def _take_in(self, file: Outline, entrance: Token | None, depth: int, prefix: str = "") -> None:
        """Collects a file's names, or with a `prefix` those of its copy.

        Used files come first, so a replacement overwrites the original.
        """
        for statement in file.statements:
            if statement.kind == "use" and statement.name and depth < limits.NESTING:
                copy = statement.prefix.text if statement.prefix else ""
                self._follow(statement.name, entrance or statement.name, depth, copy)
            elif statement.kind == "network":
                self._built_in(network.NETWORK_TEXT, network.NETWORK_FILE, statement.tokens[0])
        for statement in file.statements:
            name = statement.declares
            if statement.kind == "drop" and statement.name and entrance:
                self.names.pop(statement.name.text, None)
            elif name and not (name.startswith("_") and entrance):
                adds_to_block = statement.opens_block and name in self.names
                is_shared = statement.replaces or statement.kind == "der"
                declared = Declared(statement, statement.name, "" if is_shared else prefix)
                if not adds_to_block:
                    self.names[declared.name.strip('"')] = declared

    def _follow(self, string: Token, entrance: Token, depth: int, prefix: str) -> None:
        path = named_file(string, is_use=True)
        if path is None or (resolved(path), prefix) in self._seen:
            return
        self._seen.add((resolved(path), prefix))
        self.entrances.setdefault(resolved(path), entrance)
        if used := self.read(path):
            self._take_in(used, entrance, depth + 1, prefix)

    def _built_in(self, text: str, file: str, place: Token | None) -> None:
        for statement in _outline(text, file).statements:
            known = self.names.get(statement.declares or "")
            if statement.declares and (not known or known.statement is statement):
                self.names[statement.declares] = Declared(statement, place)

    def token_at(self, line: int, column: int) -> Token | None:
        """The word or string under the cursor, or right before it."""
        near = (token for token in self.outline.tokens if token.span.line == line)
        touching = [t for t in near if t.span.column <= column <= (t.span.end_column or 0)]
        words = [t for t in touching if t.type in ("NAME", "STRING", "SIGN") or t.text.isalpha()]
        return words[-1] if words else None

    def statement_of(self, token: Token) -> Statement | None:
        """The statement of the open file that holds a token."""
        return next((each for each in self.outline.statements if token in each.tokens), None)
