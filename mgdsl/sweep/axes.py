"""Parsing the `--vary` options, and listing the points that they span."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from mgdsl.units import parse_unit

MAX_POINTS = 100_000

Point = dict[str, str]  # each varied name with its value, both as text of the language

_NUMBER = r"[-+]?(?:[0-9](?:_?[0-9])*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(\S*)")
_TOKEN = re.compile(r'"[^"]*"|\.\.|\w+|.', re.DOTALL)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class BadAxis(ValueError):
    """The text of a `--vary` option is wrong, and the message says how."""


@dataclass(frozen=True)
class Axis:
    """One varied name with its values, each in a normal spelling."""

    name: str
    values: tuple[str, ...]
    typed: tuple[str, ...]  # the listed values and the ends of ranges, which may hold a typo


def parse_axis(text: str) -> Axis:
    """Parses `NAME=VALUES`, in which commas separate single values and ranges."""
    if re.search(r"[\ud800-\udfff]", text):
        raise BadAxis(f"{text!r} is not UTF-8 text")
    name, *rest = _split(text, "=")
    if not rest or not re.fullmatch(r"[^\W\d][^\s\[,]*\s*(\[.*\])?", name, re.DOTALL):
        raise BadAxis(f"{text!r} is not NAME=VALUES, such as 'islands=1..5' or 'limit[DG]=4,6'")
    items = _split(text.lstrip()[len(name) :].lstrip()[1:], ",")
    runs = [_values(item) for item in items]
    values = dict.fromkeys(value for run in runs for value in run)
    typed = dict.fromkeys(value for run in runs for value in (run[0], run[-1]))
    return Axis(_tidy(name), tuple(values), tuple(typed))


def points_of(axes: Sequence[Axis]) -> list[Point]:
    """Returns every combination of values. The last axis changes fastest."""
    names = [axis.name for axis in axes]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BadAxis(f"{twice[0]} is varied twice; give all its values in one --vary")
    if (count := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise BadAxis(f"that makes {count:,} points, above the limit of {MAX_POINTS:,}")
    return [dict(zip(names, each, strict=True)) for each in product(*(a.values for a in axes))]


def assignments(point: Point) -> list[str]:
    """Returns the point as assignments of the language, as `--set` takes them."""
    return [f"{name}={value}" for name, value in point.items()]


def quantity(text: str) -> tuple[Decimal, str] | None:
    """Returns the number and the unit of a value such as `3 MW`, or None for any other value."""
    match = _QUANTITY.fullmatch(text)
    if match is None or (match[2] and parse_unit(match[2]) is None):
        return None
    return Decimal(match[1]), match[2]


def in_unit(number: Decimal, unit: str, wanted: str) -> Decimal | None:
    """Converts a number to the wanted unit. Returns None if the dimensions differ."""
    if unit == wanted:
        return number
    source, target = parse_unit(unit), parse_unit(wanted)
    if source is None or target is None or source.dimension != target.dimension:
        return None
    return number * Decimal(f"{source.scale / target.scale:.15g}")


def _values(item: str) -> list[str]:
    """Returns the values that one item of the list stands for."""
    if not item:
        raise BadAxis("a value is missing")
    if re.match(r"0[0-9]{2}\b", item):
        raise BadAxis(f"{item!r} looks like the end of a number; write 1000, not 1,000")
    start, *rest = _split(item, "..")
    if not rest:
        plain = quantity(item)
        return [_spelled(*plain) if plain else _tidy(item)]
    parts = [start, *_split(rest[0], "step")]
    given = [each for each in map(quantity, parts) if each]
    if len(rest) > 1 or len(parts) > 3 or len(given) < len(parts):
        raise BadAxis(
            f"{item!r} is not a range, such as 1..5 or 60..100 kVA step 20 kVA; "
            "a set goes in braces, as {1..5}"
        )
    return _range(item, given)


def _range(item: str, given: list[tuple[Decimal, str]]) -> list[str]:
    """Lists a range from its start, end and step. A number with no unit takes the first unit."""
    unit = next((each for _, each in given if each), "")
    converted = [in_unit(number, own or unit, unit) for number, own in given]
    start, stop, *stated = [each for each in converted if each is not None] + [Decimal(1)] * 2
    if None in converted:
        raise BadAxis(f"the units in {item!r} do not measure the same thing")
    if len(given) == 2 and (unit or any(end != end.to_integral() for end in (start, stop))):
        example = _spelled((stop - start) / 4, unit)
        raise BadAxis(f"{item!r} needs a step, as in '{item} step {example}'")
    step = stated[0]
    if step == 0 or (stop - start) * step < 0:
        raise BadAxis(f"steps of {_spelled(step, unit)} never lead to the end of {item!r}")
    count = int((stop - start) / step) + 1
    if count > MAX_POINTS:
        raise BadAxis(f"{item!r} has more than the limit of {MAX_POINTS:,} points")
    return [_spelled(start + i * step, unit) for i in range(count)]


def _spelled(number: Decimal, unit: str) -> str:
    """Spells each number in one way, so that a later run knows 0.50 to be the saved 0.5."""
    return f"{number.normalize() + 0:f} {unit}".strip()


def _tidy(text: str) -> str:
    """Normalizes the spaces outside strings, so that a later run recognizes a saved value."""
    pieces = text.strip().split('"')
    for pattern, spaced in (r"\s+", " "), (r" ?, ?", ", "), (r"(?<=[(\[{]) | (?=[)\]}\[])", ""):
        pieces[::2] = [re.sub(pattern, spaced, piece) for piece in pieces[::2]]
    return '"'.join(pieces)


def _split(text: str, separator: str) -> list[str]:
    """Splits the text at each separator that is outside brackets and strings."""
    parts, start = [], 0
    for token in _outside_brackets(text):
        if token[0] == separator:
            parts.append(text[start : token.start()].strip())
            start = token.end()
    return [*parts, text[start:].strip()]


def _outside_brackets(text: str) -> Iterator[re.Match[str]]:
    awaited: list[str] = []
    for token in _TOKEN.finditer(text):
        if token[0] in _CLOSERS:
            awaited.append(_CLOSERS[token[0]])
        elif token[0] in awaited[-1:]:
            awaited.pop()
        elif token[0] in ('"', "#", *_CLOSERS.values()):
            raise BadAxis(f"{text!r} has a stray {token[0]}")
        elif not awaited:
            yield token
    if awaited:
        raise BadAxis(f"{text!r} lacks a {awaited[-1]}")
