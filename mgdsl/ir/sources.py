"""Reads and parses a model's file, and every file that it reaches through `use`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from mgdsl import limits
from mgdsl.diagnostics import Diagnostic, Note, Span, error
from mgdsl.files import shipped
from mgdsl.ir import network
from mgdsl.ir.copies import copied
from mgdsl.ir.errors import ErrorLog, nearest
from mgdsl.ir.model import Origin, Rank
from mgdsl.syntax import parse, tree
from mgdsl.text import read_noted

OVERRIDE_FILE = "--set"
_parse_shipped = lru_cache(maxsize=32)(parse)


@dataclass(frozen=True, eq=False)
class Source:
    """The statements of one file, of one `--set`, or of a built-in text."""

    name: str
    path: Path | None
    statements: tuple[tree.Statement, ...]
    uses: frozenset[str]  # directly or not
    shipped: bool = False
    notes: tuple[Diagnostic, ...] = ()  # on how its text was decoded

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    @property
    def origin(self) -> Origin:
        if self.name == OVERRIDE_FILE:
            return Origin(Rank.OVERRIDDEN, self.name)
        return Origin(Rank.ASSIGNED, self.name, self.uses)

    def sees(self, other: "Source") -> bool:
        """Whether `other` is this source or one that it uses."""
        return other is self or other.name in self.uses


def read_sources(path: Path, overrides: Iterable[str], unsaved: Mapping[Path, str]) -> list[Source]:
    """The model's sources, each after those that it uses, and then the overrides."""
    reader = _Reader(unsaved)
    with reader.errors.caught():
        reader.read(path, None)
    everything = frozenset(source.name for source in reader.sources)
    for text in overrides:
        with reader.errors.caught():
            reader.sources.append(Source(OVERRIDE_FILE, None, _assignments(text), everything))
    reader.errors.raise_any()
    return reader.sources


def _assignments(text: str) -> tuple[tree.Statement, ...]:
    statements = parse(text, OVERRIDE_FILE).statements if "=" in text else ()
    wrong = [each.span for each in statements if not isinstance(each, tree.Assignment)]
    if wrong or not statements:
        span = wrong[0] if wrong else Span(OVERRIDE_FILE, source=text)
        raise error("`--set` takes an assignment", span, "write `NAME=VALUE`")
    return statements


class _Reader:
    def __init__(self, unsaved: Mapping[Path, str]) -> None:
        self.errors = ErrorLog()
        self.sources: list[Source] = []
        self._unsaved = unsaved
        self._done: dict[Path | str, Source] = {}
        self._open: dict[Path, Span | None] = {}
        self._library = shipped("models").resolve()

    def read(
        self, path: Path, span: Span | None, prefix: str = "", around: tree.Block | None = None
    ) -> Source:
        """Reads a file and those that it uses, each once. `span` is the `use` that names it.

        With a `prefix`, it gives a copy of the file, which joins the block `around`, if any.
        """
        identity = _identity(path, span)
        key = f"{identity} as {prefix}" if prefix else identity
        if key in self._done:
            return self._done[key]
        if identity in self._open:
            chain = list(self._open.values())[list(self._open).index(identity) + 1 :]
            notes = (Note("the cycle goes through here", link) for link in chain)
            raise error(f"{path.name} uses itself", span, "remove one `use`", *notes)
        if len(self._open) >= limits.NESTING:
            raise error(f"files use each other more than {limits.NESTING} deep", span)
        tidy = Path(os.path.normpath(path))
        path = tidy if _identity(tidy, span) == identity else path
        if identity in self._unsaved:
            text, guessed = self._unsaved[identity].lstrip("\ufeff"), list[Diagnostic]()
        else:
            text, guessed = read_noted(path, span, limits.SOURCE_BYTES)
        is_shipped = identity.parent == self._library
        statements = (_parse_shipped if is_shipped else parse)(text, str(path)).statements
        statements = copied(statements, prefix, around) if prefix else statements
        self._open[identity] = span
        uses = self._uses(statements, path)
        del self._open[identity]
        name = f"{path} as {prefix}" if prefix else str(path)
        return self._add(key, Source(name, path, statements, uses, is_shipped, tuple(guessed)))

    def _add(self, identity: Path | str, source: Source) -> Source:
        self._done[identity] = source
        self.sources.append(source)
        return source

    def _uses(self, statements: tuple[tree.Statement, ...], path: Path) -> frozenset[str]:
        used = [self._prelude(network.BUILT_IN_FILE, network.BUILT_IN_TEXT)]
        for statement, around in _with_blocks(statements):
            if isinstance(statement, tree.Use) and (statement.prefix or not around):
                with self.errors.caught():
                    file, span = self._locate(statement, path), statement.target.span
                    prefix = statement.prefix.text if statement.prefix else ""
                    used.append(self.read(file, span, prefix, around))
            elif isinstance(statement, tree.Block) and statement.keyword.text == "network":
                used.append(self._prelude(network.NETWORK_FILE, network.NETWORK_TEXT))
        return frozenset(name for source in used for name in (source.name, *source.uses))

    def _prelude(self, name: str, text: str) -> Source:
        if name in self._done:
            return self._done[name]
        statements = _parse_shipped(text, name).statements
        return self._add(name, Source(name, None, statements, frozenset(), True))

    def _locate(self, use: tree.Use, user: Path) -> Path:
        name = use.target.text
        if name.lower().endswith(".mgp"):
            return user.parent / name
        models = sorted(path.stem for path in self._library.glob("*.mgp"))
        if name not in models:
            hint = nearest(name, models) or (
                f"the library has {', '.join(models)}; a file of your own ends in `.mgp`"
            )
            raise error(f"the library has no model `{name}`", use.target.span, hint)
        return self._library / f"{name}.mgp"


def _with_blocks(
    statements: tuple[tree.Statement, ...],
) -> Iterator[tuple[tree.Statement, tree.Block | None]]:
    """Each statement of a file, with the block around it."""
    for statement in statements:
        yield statement, None
        if isinstance(statement, tree.Block):
            yield from ((inner, statement) for inner in statement.body)


def _identity(path: Path, span: Span | None) -> Path:
    try:
        return path.resolve()
    except (OSError, RuntimeError, ValueError) as failure:
        raise error(f"cannot read {path}: {failure}", span or Span(str(path))) from None
