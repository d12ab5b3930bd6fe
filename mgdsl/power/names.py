"""The library's names as the checks read them, and a clear refusal where a model differs."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from mgdsl.diagnostics import Span, error
from mgdsl.ir.model import Let, Model, Param, Variable
from mgdsl.labels import Key, entry_name
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.variant import departure_words

_HINT = 'they read the names of the library, as a model has them after `use "microgrid"`'
# For each name, the width of its index and its unit.
_RECOURSE = {
    "p_der": (2, "kW"), "q_der": (2, "kvar"), "p_line": (2, "kW"), "q_line": (2, "kvar"),
    "voltage": (1, "pu"),
}  # fmt: skip
_NEEDED = _RECOURSE | {
    "closed": (2, ""), "build": (2, ""), "p_draw": (1, "kW"), "q_draw": (1, "kvar"),
    "need_p": (1, "kW"), "need_q": (1, "kvar"), "power": (1, "kW"), "reactive": (1, "kvar"),
    "energy": (1, "kWh"), "credit": (1, ""), "v_min": (0, "pu"), "v_max": (0, "pu"),
    "resistance": (2, "ohm"), "reactance": (2, "ohm"), "rating": (2, "kVA"),
    "base_voltage": (1, "kV"),
}  # fmt: skip


def island_block(model: Model) -> str:
    """The robust block in which the islands run."""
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
    return str(model.variables["p_line"].block)


class Entries(dict[Key, Any]):
    """The values of one name. To ask for one that is not there is a fault in the model."""

    def __init__(self, name: str, values: Mapping[Key, Any], hint: str = _HINT) -> None:
        super().__init__(values)
        self._name, self._hint = name, hint

    def __missing__(self, key: Key) -> Any:
        entry = entry_name(self._name, key)
        raise error(f"--ac and --survival need {entry}, which has no value", None, self._hint)


def tables_of(grid: Microgrid) -> Callable[[str], Entries]:
    def table(name: str) -> Entries:
        own = grid.variant.named(name)
        hint = f"they cannot interpret {departure_words([own])}" if own else _HINT
        return Entries(name, grid.table(name), hint)

    return cache(table)
