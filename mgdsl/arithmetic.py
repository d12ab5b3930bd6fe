"""The language's floating-point arithmetic, which forgives rounding: 0.1 + 0.2 equals 0.3."""

import math
from collections.abc import Callable, Sequence
from typing import Any

NOISE = 4 * 2.0**-52  # the rounding error of a sum, relative to the sizes of its terms
_CLOSE = 1e-13  # numbers within this relative distance compare as equal


def total(terms: Sequence[float]) -> float:
    """The sum of the terms, or exactly 0 if they cancel up to rounding error.

    A sum of integers is never rounded to 0. A sum that overflows is infinite.
    """
    size = sum(map(abs, terms))
    if not size < math.inf:
        return math.inf
    value = math.fsum(terms)
    return value if abs(value) > NOISE * size or size % 1 == 0 == value % 1 else 0.0


def equal(a: Any, b: Any) -> bool:
    """Whether two labels or numbers are equal. Unless both are integers, rounding is forgiven."""
    if a == b:
        return True
    if isinstance(a, str) or isinstance(b, str) or a % 1 == 0 == b % 1:
        return False
    return abs(a - b) <= _CLOSE * max(abs(a), abs(b))


def snapped(value: float) -> float:
    """The nearest integer, if the value differs from it only by rounding; otherwise the value."""
    nearest = float(round(value))
    return nearest if equal(value, nearest) else value


def as_label(value: Any) -> Any:
    """Turns a float that holds an integer into an integer label, and leaves the rest alone."""
    return (
        int(rounded) if isinstance(value, float) and (rounded := snapped(value)) % 1 == 0 else value
    )


def floor(value: float) -> float:
    """Rounds down, ignoring rounding error: `floor(0.3 / 0.1)` is 3."""
    return float(math.floor(snapped(value)))


def ceil(value: float) -> float:
    """Rounds up, ignoring rounding error."""
    return float(math.ceil(snapped(value)))


def remainder(a: float, b: float) -> float:
    """The remainder of `a / b`, with the sign of `b`. It is 0 if `b` divides `a` up to rounding."""
    return 0.0 if a % 1 + b % 1 and snapped(a / b) % 1 == 0 else a % b


COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": equal,
    "!=": lambda a, b: not equal(a, b),
    "<=": lambda a, b: a <= b or equal(a, b),
    ">=": lambda a, b: a >= b or equal(a, b),
    "<": lambda a, b: a < b and not equal(a, b),
    ">": lambda a, b: a > b and not equal(a, b),
}
