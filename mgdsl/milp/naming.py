"""Naming rows and columns in messages."""

from collections.abc import Iterator

from mgdsl.labels import Key, entry_name
from mgdsl.milp.builder import families_at
from mgdsl.milp.problem import Family, Indices, Named
from mgdsl.words import some

MAX_NAMED = 4  # entries of one declaration that a message lists, so that it fits a line


def entry_list(named: Named, positions: Indices) -> Iterator[tuple[Family, str]]:
    """Yields each declaration among the positions: its family, and its first entries in words."""
    merged: dict[str, tuple[Family, dict[Key, None]]] = {}
    for family in families_at(named, positions):
        merged.setdefault(family.name, (family, {}))[1].update(dict.fromkeys(family.keys))
    for name, (family, keys) in merged.items():
        yield family, some((entry_name(name, key) for key in keys), MAX_NAMED)
