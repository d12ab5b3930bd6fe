"""Reads and parses a model's file, and every file that it reaches through `use`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from mgdsl import limits
from mgdsl.diagnostics import Diagnostic, Note, Span, error
from mgdsl.files import shipped
from mgdsl.ir import copies, network
from mgdsl.ir.errors import ErrorLog, nearest
from mgdsl.ir.model import Origin, Rank
from mgdsl.syntax import parse, tree
from mgdsl.text import read_noted

OVERRIDE_FILE = "--set"
_parse_shipped = lru_cache(maxsize=32)(parse)


@dataclass(frozen=True, eq=False)
class Source:
    """The statements of one file, of a copy of one, of one `--set`, or of a built-in text."""

    name: str  # unlike `file`, it tells the copies of a file apart
    path: Path | None
    statements: tuple[tree.Statement, ...]
    uses: frozenset[str]  # directly or not
    shipped: bool = False
    notes: tuple[Diagnostic, ...] = ()  # on how its text was decoded
    prefix: str = ""  # of a copy
    joins: tree.Block | None = None  # the block of another file in which a copy is taken

    @property
    def file(self) -> str:
        """The file that its spans name."""
        return str(self.path) if self.path else self.name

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
        self._copies: dict[str, tuple[Source, Span]] = {}  # by their prefixes
        self._open: dict[Path, Span | None] = {}
        self._library = shipped("models").resolve()

    def read(self, path: Path, span: Span | None) -> Source:
        """Reads a file and those that it uses, each once. `span` is the `use` that names it."""
        identity = _identity(path, span)
        if identity in self._done:
            return self._done[identity]
        return self._add(identity, self._with_uses(self._parsed(path, span), span))

    def _copy(self, path: Path, span: Span, prefix: tree.Name, around: tree.Block | None) -> Source:
        """Takes a copy of a file, once for each prefix. It joins the block `around`, if any."""
        if prefix.text.startswith("_"):
            hint = "the names of a copy are public, so that they can be given values"
            raise error("a prefix cannot start with `_`", prefix.span, hint)
        if prefix.text in self._copies:
            source, first = self._copies[prefix.text]
            is_same = _identity(Path(source.file), span) == _identity(path, span)
            if is_same and source.joins is around:
                return source
            other = "in another block or stage" if is_same else "of another file"
            message = f"`{prefix.text}` is already the prefix of a copy {other}"
            raise error(message, prefix.span, "choose another", Note("it is taken here", first))
        source = self._parsed(path, span)
        copies.require_copyable(source.statements, prefix, around is not None)
        source = self._with_uses(source, span)
        used = (each for each in self.sources if each.name in source.uses)
        shared = {name.text for each in used for name in copies.staged_blocks(each.statements)}
        statements = copies.copied(source.statements, prefix, shared)
        name = f"{source.name} as {prefix.text}"
        source = replace(source, name=name, statements=statements, prefix=prefix.text, joins=around)
        if prefix.text in self._copies:  # a file that it uses has taken the prefix meanwhile
            return self._copy(path, span, prefix, around)
        self._copies[prefix.text] = source, prefix.span
        return self._add(name, source)

    def _parsed(self, path: Path, span: Span | None) -> Source:
        """A file by itself, without the files that it uses."""
        identity = _identity(path, span)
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
        return Source(str(path), path, statements, frozenset(), is_shipped, tuple(guessed))

    def _add(self, identity: Path | str, source: Source) -> Source:
        self._done[identity] = source
        self.sources.append(source)
        return source

    def _with_uses(self, source: Source, span: Span | None) -> Source:
        """Reads the files that a file uses, and returns it with their names."""
        path = Path(source.file)
        self._open[identity := _identity(path, span)] = span
        used = [self._prelude(network.BUILT_IN_FILE, network.BUILT_IN_TEXT)]
        for each, around in copies.with_blocks(source.statements):
            if isinstance(each, tree.Use) and may_stand_in(each, around):
                with self.errors.caught():
                    named = self._locate(each, path), each.target.span
                    prefix = each.prefix
                    used.append(self._copy(*named, prefix, around) if prefix else self.read(*named))
            elif isinstance(each, tree.Block) and each.keyword.text == "network" and not around:
                used.append(self._prelude(network.NETWORK_FILE, network.NETWORK_TEXT))
        del self._open[identity]
        return replace(source, uses=frozenset(n for each in used for n in (each.name, *each.uses)))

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


def may_stand_in(use: tree.Use, block: tree.Block | None) -> bool:
    """Whether a `use` is outside the blocks, or takes a copy that can join the one around it."""
    return block is None or (use.prefix is not None and block.keyword.text in copies.STAGED)


def _identity(path: Path, span: Span | None) -> Path:
    try:
        return path.resolve()
    except (OSError, RuntimeError, ValueError) as failure:
        raise error(f"cannot read {path}: {failure}", span or Span(str(path))) from None
