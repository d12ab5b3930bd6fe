"""Reads the names that the AC and survival checks require, with a clear error if one differs."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import TypeVar

from mgdsl.diagnostics import Span, error
from mgdsl.ir.model import Let, Model, Param, Variable
from mgdsl.labels import Key, entry_name
from mgdsl.power import library as lib
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.variant import departure_words

Value = TypeVar("Value")

_HINT = 'they read the names of the library, as a model has them after `use "microgrid"`'
# For each name, its number of indices and its unit. An empty unit is not checked.
_RECOURSE = {
    lib.P_DER: (2, "kW"),
    lib.Q_DER: (2, "kvar"),
    lib.P_LINE: (2, "kW"),
    lib.Q_LINE: (2, "kvar"),
    lib.VOLTAGE: (1, "pu"),
}
_NEEDED = _RECOURSE | {
    lib.CLOSED: (2, ""),
    lib.BUILD: (2, ""),
    lib.P_DRAW: (1, "kW"),
    lib.Q_DRAW: (1, "kvar"),
    lib.NEED_P: (1, "kW"),
    lib.NEED_Q: (1, "kvar"),
    lib.POWER: (1, "kW"),
    lib.REACTIVE: (1, "kvar"),
    lib.ENERGY: (1, "kWh"),
    lib.CREDIT: (1, ""),
    lib.V_MIN: (0, "pu"),
    lib.V_MAX: (0, "pu"),
    lib.RESISTANCE: (2, "ohm"),
    lib.REACTANCE: (2, "ohm"),
    lib.RATING: (2, "kVA"),
    lib.BASE_VOLTAGE: (1, "kV"),
}


def island_block(model: Model) -> str:
    """Returns the name of the robust block in which the islands operate.

    Raises `ModelError` unless the model declares every name that the checks need, with the
    library's number of indices and unit.
    """
    known: dict[str, Variable | Let | Param] = {**model.variables, **model.lets, **model.params}
    for name, (width, unit) in _NEEDED.items():
        found = known.get(name)
        if found is None:
            message = f"--ac and --survival need a microgrid, and this model has no `{name}`"
            raise error(message, Span(str(model.path)), _HINT)
        misplaced = name in _RECOURSE and getattr(found, "block", None) not in model.blocks
        if misplaced or len(found.dims) != width or (unit and found.unit.text != unit):
            message = f"--ac and --survival need `{name}` as the library declares it"
            raise error(message, found.span, "keep its block, its index and its unit")
    return str(model.variables[lib.P_LINE].block)


class Entries(dict[Key, Value]):
    """The values of one name by their keys. Looking up a missing key raises `ModelError`."""

    def __init__(self, name: str, values: Mapping[Key, Value], hint: str = _HINT) -> None:
        super().__init__(values)
        self._name, self._hint = name, hint

    def __missing__(self, key: Key) -> Value:
        entry = entry_name(self._name, key)
        raise error(f"--ac and --survival need {entry}, which has no value", None, self._hint)


def tables_of(grid: Microgrid) -> Callable[[str], Entries[float]]:
    """Returns a function that gives the `Entries` of a name, and remembers them."""

    def table(name: str) -> Entries[float]:
        own = grid.variant.named(name)
        hint = f"they cannot interpret {departure_words([own])}" if own else _HINT
        return Entries(name, grid.table(name), hint)

    return cache(table)
