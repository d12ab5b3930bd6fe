"""A plan typed as assignments: `build[DG, 8] = 1`, `open = {1, 3}`, `size = [2 MW, 0]`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from mgdsl.diagnostics import Span, error
from mgdsl.labels import Key, entry_name, label
from mgdsl.syntax import parse, tree
from mgdsl.units import Unit, parse_unit

_ASSIGNMENT = re.compile(r"\s*(#.*\n\s*)*\w+\s*(\[[^\]]*\])?\s*=")


@dataclass(frozen=True)
class Given:
    name: str
    key: Key | None  # None only names the variable, so that all of it is 0
    value: float
    unit: Unit | None
    span: Span
    saved: bool = False


def looks_like_assignments(text: str) -> bool:
    return bool(_ASSIGNMENT.match(text)) and not text.lower().startswith("sep=")


def assigned_values(text: str, file: str, entries: Mapping[str, Mapping[Key, int]]) -> list[Given]:
    givens = []
    for statement in parse(text, file).statements:
        if not isinstance(statement, tree.Assignment):
            raise error("a plan holds only assignments", statement.span, "such as x[1] = 5")
        name, index = statement.name.text, statement.index
        givens.append(Given(name, None, 0.0, None, statement.name.span))
        if index and index.condition:
            raise _not_plain(index.condition)
        if name in entries:
            reader = _Reader(name, list(entries[name]))
            for start in _joined(index.items if index else ()):
                givens += reader.values(start, statement.value)
    return givens


class _Reader:
    def __init__(self, name: str, keys: list[Key]) -> None:
        self._name, self._keys = name, keys

    def values(self, start: Key, value: tree.Expr) -> Iterator[Given]:
        """For the entries whose keys begin with `start`."""
        below = [key for key in self._keys if key[: len(start)] == start]
        if isinstance(value, tree.Map):
            for pair in value.pairs:
                for part in _keys(pair.key):
                    yield from self.values(start + part, pair.value)
        elif isinstance(value, tree.Members):
            for item in value.items:
                yield from (Given(self._name, start + k, 1.0, None, item.span) for k in _keys(item))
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
                Given(self._name, key, number, unit, value.span) for key in below or [start]
            )


def _joined(parts: tuple[tree.Expr, ...]) -> list[Key]:
    return [sum(each, ()) for each in product(*map(_keys, parts))]


def _keys(expr: tree.Expr) -> list[Key]:
    match tree.ungrouped(expr):
        case tree.Name(text=text) | tree.String(text=text):
            return [(label(text),)]
        case tree.Tuple(items=items):
            return _joined(items)
        case tree.Members(items=items):
            return [key for item in items for key in _keys(item)]
        case tree.Operation(operands=(first, last), operators=(tree.Word(text=".."),)):
            whole = range(_whole(first), _whole(last) + 1)
            if len(whole[:1_000_001]) > 1_000_000:
                raise error("this range is too long for a plan", expr.span)
            return [(each,) for each in whole]
    return [(_whole(expr),)]


def _whole(expr: tree.Expr) -> int:
    number, unit = _number(expr)
    if unit or not number.is_integer():
        raise error("a label is a whole number or a name", expr.span)
    return int(number)


def _number(expr: tree.Expr) -> tuple[float, Unit | None]:
    match tree.ungrouped(expr):
        case tree.Number(text=text, unit=word):
            unit = parse_unit(word.text) if word else None
            if word and unit is None:
                raise error(f"`{word.text}` is no known unit", word.span)
            return float(text.replace("_", "")), unit
        case tree.Unary(operator=tree.Word(text="-" | "+" as sign), operand=operand):
            number, unit = _number(operand)
            return -number if sign == "-" else number, unit
    raise _not_plain(expr)


def _not_plain(expr: tree.Expr) -> Exception:
    return error("a plan holds plain numbers, lists, sets and maps, and no formulas", expr.span)
