"""Reading a plan that is written as assignments of the language.

Examples are `build[DG, 8] = 1`, `open = {1, 3}` and `size = [2 MW, 0]`. A set gives the value 1 to
each of its members, and a list gives its values in the order of the variable's index.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from mgdsl.diagnostics import Span, error
from mgdsl.labels import Key, entry_name, label
from mgdsl.syntax import parse, tree
from mgdsl.units import Unit, parse_unit

_MAX_RANGE = 1_000_000
_ASSIGNMENT = re.compile(r"\s*(#.*\n\s*)*\w+\s*(\[[^\]]*\])?\s*=")


@dataclass(frozen=True)
class PlanEntry:
    """The value that a plan gives to one entry of a variable, and where it says so."""

    name: str
    key: Key | None  # None names the variable without an entry, so that its unlisted ones are 0
    value: float
    unit: Unit | None  # None stands for the declared unit
    span: Span
    saved: bool = False  # True if a 0 may be of an entry that the model lacks, as in a result


def looks_like_assignments(text: str) -> bool:
    """Tells a file of assignments from a table, by whether it starts with `NAME =`.

    A first line such as `sep=;` is not an assignment: it states the separator of a CSV file.
    """
    return bool(_ASSIGNMENT.match(text)) and not text.lower().startswith("sep=")


def assigned_values(
    text: str, file: str, entries: Mapping[str, Mapping[Key, int]]
) -> list[PlanEntry]:
    """Returns the plan that the text states. `entries` has the keys of each variable."""
    listed = []
    for statement in parse(text, file).statements:
        if not isinstance(statement, tree.Assignment):
            raise error("a plan holds only assignments", statement.span, "such as x[1] = 5")
        name, index = statement.name.text, statement.index
        listed.append(PlanEntry(name, None, 0.0, None, statement.name.span))
        if index and index.condition:
            raise _not_plain(index.condition)
        if name in entries:
            reader = _Reader(name, list(entries[name]))
            for start in _joined(index.items if index else ()):
                listed += reader.values(start, statement.value)
    return listed


class _Reader:
    """Spreads the right-hand side of an assignment over the entries of one variable."""

    def __init__(self, name: str, keys: list[Key]) -> None:
        self._name, self._keys = name, keys

    def values(self, start: Key, value: tree.Expr) -> Iterator[PlanEntry]:
        """Yields the values for the entries whose keys begin with `start`."""
        below = [key for key in self._keys if key[: len(start)] == start]
        if isinstance(value, tree.Map):
            for pair in value.pairs:
                for part in _keys(pair.key):
                    yield from self.values(start + part, pair.value)
        elif isinstance(value, tree.Members):
            for item in value.items:
                yield from (
                    PlanEntry(self._name, start + k, 1.0, None, item.span) for k in _keys(item)
                )
        elif isinstance(value, tree.List):
            steps = dict.fromkeys(key[: len(start) + 1] for key in below if key != start)
            if len(steps) != len(value.items):
                wanted = f"{entry_name(self._name, start)} takes {len(steps)}"
                raise error(f"this list has {len(value.items)} values, and {wanted}", value.span)
            for step, item in zip(steps, value.items, strict=True):
                yield from self.values(step, item)
        else:
            number, unit = _number(value)
            yield from (
                PlanEntry(self._name, key, number, unit, value.span) for key in below or [start]
            )


def _joined(parts: tuple[tree.Expr, ...]) -> list[Key]:
    """Returns every key that takes one choice from each part of an index."""
    return [sum(each, ()) for each in product(*map(_keys, parts))]


def _keys(expr: tree.Expr) -> list[Key]:
    """Returns the keys that a label, a tuple, a set or a range stands for."""
    match tree.ungrouped(expr):
        case tree.Name(text=text) | tree.String(text=text):
            return [(label(text),)]
        case tree.Tuple(items=items):
            return _joined(items)
        case tree.Members(items=items):
            return [key for item in items for key in _keys(item)]
        case tree.Operation(operands=(first, last), operators=(tree.Word(text=".."),)):
            labels = range(_integer(first), _integer(last) + 1)
            if len(labels[: _MAX_RANGE + 1]) > _MAX_RANGE:
                raise error("this range is too long for a plan", expr.span)
            return [(each,) for each in labels]
    return [(_integer(expr),)]


def _integer(expr: tree.Expr) -> int:
    number, unit = _number(expr)
    if unit or not number.is_integer():
        raise error("a label must be an integer or a name", expr.span)
    return int(number)


def _number(expr: tree.Expr) -> tuple[float, Unit | None]:
    match tree.ungrouped(expr):
        case tree.Number(text=text, unit=word):
            unit = parse_unit(word.text) if word else None
            if word and unit is None:
                raise error(f"`{word.text}` is not a known unit", word.span)
            return float(text.replace("_", "")), unit
        case tree.Unary(operator=tree.Word(text="-" | "+" as sign), operand=operand):
            number, unit = _number(operand)
            return -number if sign == "-" else number, unit
    raise _not_plain(expr)


def _not_plain(expr: tree.Expr) -> Exception:
    return error("a plan may hold numbers, lists, sets and maps, but no formulas", expr.span)
