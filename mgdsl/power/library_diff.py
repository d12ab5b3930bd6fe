"""Compares a checked model with the library, to find what its own files add, replace or drop."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from mgdsl import ir
from mgdsl.diagnostics import ModelError
from mgdsl.files import shipped
from mgdsl.ir import nodes
from mgdsl.ir.model import Declaration, Model, Param, Set
from mgdsl.power import library as lib

_IGNORED_FIELDS = {"span", "type", "origin", "name", "dims"}


@dataclass(frozen=True)
class Change:
    """One declaration in which the model and the library differ."""

    name: str
    own: Declaration | None  # None if the model drops it
    library: Declaration | None  # None if the model adds it

    @property
    def verb(self) -> Literal["added", "replaced", "dropped"]:
        """What the model does to the library's declaration."""
        return "added" if self.library is None else "dropped" if self.own is None else "replaced"


def changes_to_library(model: Model, files: Iterable[str] = ()) -> Iterator[Change]:
    """Yields each declaration that the model's own files add, replace or drop.

    Giving new data to the library's sets and parameters is not a change. The library is the given
    `files` of it, or else those that the model uses or has copied.
    """
    own = _declarations(model)
    used = {path.stem for path in model.files if in_library(str(path))}
    copied = {file for file, names in lib.FILE_SIGNATURES.items() if names <= own.keys()}
    library = _library(tuple(sorted(files or used | copied)))
    for name, declared in own.items():
        if in_library(declared.span.file) and (not files or name in library):
            continue
        original = library.get(name) if declared.public else None
        # Private names are numbered where files share one, so a copy may have another number.
        twins = [each for each in library.values() if _stem(each.name) == _stem(name)]
        if not any(_same(declared, own, twin, library) for twin in twins):
            yield Change(name, declared, original)
    for name, declared in library.items():
        if declared.public and name not in own:
            yield Change(name, None, declared)


@cache
def in_library(file: str) -> bool:
    """Whether a file is in the library, or is built in and so has a name such as `<network>`."""
    return file.startswith("<") or Path(file).resolve().parent == shipped("models").resolve()


@cache
def _library(files: tuple[str, ...]) -> dict[str, Declaration]:
    """Returns what these files of the library declare when nothing else is used with them."""
    path = Path("library.mgp")
    text = "".join(f'use "{file}"\n' for file in files)
    try:
        return _declarations(ir.load(path, sources={path: text})) if files else {}
    except ModelError:
        # The files clash, and the model has mended that. What any one of them drops stays out.
        base, alone = _library(("microgrid",)), [_library((file,)) for file in files]
        whole = [each for each in alone if lib.BALANCE in each and lib.P_BALANCE in each]
        dropped = {name for each in whole for name in base if name not in each}
        return {n: d for each in alone for n, d in each.items() if n not in dropped}


def _declarations(model: Model) -> dict[str, Declaration]:
    return {
        **model.sets,
        **model.params,
        **model.variables,
        **model.lets,
        **model.constraints,
        **model.objectives,
    }


def _stem(name: str) -> str:
    """Returns a name without the number that tells apart the private names of different files."""
    return re.sub(r"_\d+$", "", name) if name.startswith("_") else name


def _same(
    one: Declaration,
    scope: dict[str, Declaration],
    other: Declaration,
    other_scope: dict[str, Declaration],
) -> bool:
    """Whether two declarations state the same equations. Each scope resolves private names."""
    if one.public and isinstance(one, Set) and isinstance(other, Set):
        return True
    if one.public and isinstance(one, Param) and isinstance(other, Param):
        return (one.unit.text, len(one.dims)) == (other.unit.text, len(other.dims))
    return bool(_structure(one, scope, ()) == _structure(other, other_scope, ()))


def _structure(part: Any, scope: dict[str, Declaration], expanding: tuple[str, ...]) -> Any:
    """Returns a declaration or an expression as nested tuples, without its place in a file.

    A private name is replaced by its declaration. The names in `expanding` are being replaced
    already, and stay as they are so that a recursive declaration ends.
    """
    if isinstance(part, tuple):
        return tuple(_structure(each, scope, expanding) for each in part)
    if not is_dataclass(part):
        return part
    kept = tuple(
        getattr(part, each.name) for each in fields(part) if each.name not in _IGNORED_FIELDS
    )
    target: Any = None
    if isinstance(part, nodes.Entry):
        target = _stem(part.name)
        if part.name.startswith("_") and part.name not in expanding:
            target = _structure(scope[part.name], scope, (*expanding, part.name))
    return type(part), target, _structure(kept, scope, expanding)
