"""`--vary`: from its text to the points of a sweep."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from mgdsl.units import parse_unit

MAX_POINTS = 100_000

Point = dict[str, str]  # each varied name with its value, both in the words of the language

_NUMBER = r"[-+]?(?:[0-9](?:_?[0-9])*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(\S*)")
_TOKEN = re.compile(r'"[^"]*"|\.\.|\w+|.', re.DOTALL)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class BadAxis(ValueError):
    pass


@dataclass(frozen=True)
class Axis:
    name: str
    values: tuple[str, ...]
    typed: tuple[str, ...]  # the values less the insides of ranges: those that may hold a slip


def parse_axis(text: str) -> Axis:
    if re.search(r"[\ud800-\udfff]", text):
        raise BadAxis(f"{text!r} is not UTF-8 text")
    name, *sides = _split(text, "=")
    if not sides or not re.fullmatch(r"[^\W\d][^\s\[,]*\s*(\[.*\])?", name, re.DOTALL):
        raise BadAxis(f"{text!r} is not NAME=VALUES, such as 'islands=1..5' or 'limit[DG]=4,6'")
    items = _split(text.lstrip()[len(name) :].lstrip()[1:], ",")
    runs = [_values(item) for item in items]
    values = dict.fromkeys(value for run in runs for value in run)
    typed = dict.fromkeys(value for run in runs for value in (run[0], run[-1]))
    return Axis(_tidy(name), tuple(values), tuple(typed))


def points_of(axes: Sequence[Axis]) -> list[Point]:
    """Every combination. The last axis changes fastest."""
    names = [axis.name for axis in axes]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BadAxis(f"{twice[0]} is varied twice; give all its values in one --vary")
    if (count := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise BadAxis(f"that makes {count:,} points, above the limit of {MAX_POINTS:,}")
    return [dict(zip(names, each, strict=True)) for each in product(*(a.values for a in axes))]


def assignments(point: Point) -> list[str]:
    return [f"{name}={value}" for name, value in point.items()]


def quantity(text: str) -> tuple[Decimal, str] | None:
    """The number and the unit of a value that is no more than that."""
    match = _QUANTITY.fullmatch(text)
    if match is None or (match[2] and parse_unit(match[2]) is None):
        return None
    return Decimal(match[1]), match[2]


def in_unit(number: Decimal, unit: str, wanted: str) -> Decimal | None:
    """None if the two units measure different things."""
    if unit == wanted:
        return number
    source, target = parse_unit(unit), parse_unit(wanted)
    if source is None or target is None or source.dimension != target.dimension:
        return None
    return number * Decimal(f"{source.scale / target.scale:.15g}")


def _values(item: str) -> list[str]:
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
            f"{item!r} is no range, such as 1..5 or 60..100 kVA step 20 kVA; "
            "a set goes in braces, as {1..5}"
        )
    return _range(item, given)


def _range(item: str, given: list[tuple[Decimal, str]]) -> list[str]:
    """A number with no unit takes the first unit in the range."""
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
    """One spelling for each number, so that a rerun knows 0.50 for the 0.5 that it has."""
    return f"{number.normalize() + 0:f} {unit}".strip()


def _tidy(text: str) -> str:
    """Even spacing outside strings, for the same reason."""
    pieces = text.strip().split('"')
    for pattern, spaced in (r"\s+", " "), (r" ?, ?", ", "), (r"(?<=[(\[{]) | (?=[)\]}\[])", ""):
        pieces[::2] = [re.sub(pattern, spaced, piece) for piece in pieces[::2]]
    return '"'.join(pieces)


def _split(text: str, separator: str) -> list[str]:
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
