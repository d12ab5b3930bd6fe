"""Checks JSON data against the types of `mgdsl.results.schema`, at run time."""

from types import NoneType, UnionType
from typing import Literal, TypeVar, Union, get_args, get_origin, get_type_hints, is_typeddict


def mismatches(value, expected, where="", generic=None, seen=None):
    """Returns a sentence for each place at which `value` is not of the type `expected`.

    A key that the schema does not declare is a mismatch too. `generic` is the type that a table's
    type variable stands for. The set `seen` gains each class and key that was matched.
    """
    seen = set() if seen is None else seen
    origin, arguments = get_origin(expected) or expected, get_args(expected)

    def inside(parts):
        return [
            each
            for name, part, kind in parts
            for each in mismatches(part, kind, f"{where}/{name}", generic, seen)
        ]

    if isinstance(expected, TypeVar):
        return mismatches(value, generic, where)
    if origin in (Union, UnionType):
        return min((mismatches(value, each, where, generic, seen) for each in arguments), key=bool)
    if is_typeddict(origin) and isinstance(value, dict):
        generic, declared = arguments[0] if arguments else None, get_type_hints(origin)
        found = [f"{where} lacks {key}" for key in origin.__required_keys__ - value.keys()]
        found += [f"{where} has the undeclared key {key}" for key in value.keys() - declared.keys()]
        found += inside((key, value[key], declared[key]) for key in value if key in declared)
        seen.update(() if found else ((origin.__name__, key) for key in value))
        return found
    if origin is dict and isinstance(value, dict):
        return inside((key, each, arguments[1]) for key, each in value.items())
    if origin is list and isinstance(value, list):
        return inside((at, each, arguments[0]) for at, each in enumerate(value))
    if origin is Literal:
        fits = value in arguments
    else:
        plain = origin in (str, int, float, bool, NoneType) and type(value) is origin
        fits = plain or (origin is float and type(value) is int)
    return [] if fits else [f"{where} is {value!r:.40}, not {expected}"]
