"""Units as a scale and a dimension. The base units are kW, h, $, kV, m and kg."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

BASE_NAMES = ("kW", "h", "$", "kV", "m", "kg")
Exponent = int | Fraction
Dimension = tuple[Exponent, ...]  # the power of each base unit
DIMENSIONLESS: Dimension = (0,) * len(BASE_NAMES)


def combine(left: Dimension, right: Dimension, power: Exponent = 1) -> Dimension:
    """The dimension of `left * right ^ power`."""
    return tuple(a + b * power for a, b in zip(left, right, strict=True))


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit as it is written. One of it equals `scale` base units of its dimension."""

    scale: float
    dimension: Dimension
    text: str

    @property
    def dimensionless(self) -> bool:
        return self.dimension == DIMENSIONLESS


ONE = Unit(1.0, DIMENSIONLESS, "")

_POWER = (1, 0, 0, 0, 0, 0)
_SCALES: dict[Dimension, dict[str, float]] = {
    DIMENSIONLESS: {"pu": 1, "%": 0.01},
    _POWER: {
        "W": 1e-3, "kW": 1, "MW": 1e3, "GW": 1e6,
        "var": 1e-3, "kvar": 1, "Mvar": 1e3, "kVAr": 1, "MVAr": 1e3,
        "VA": 1e-3, "kVA": 1, "MVA": 1e3, "GVA": 1e6,
    },
    (1, 1, 0, 0, 0, 0): {
        "Wh": 1e-3, "kWh": 1, "MWh": 1e3, "GWh": 1e6, "TWh": 1e9, "kvarh": 1, "Mvarh": 1e3,
        "J": 1 / 3.6e6, "kJ": 1 / 3.6e3, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6,
    },
    (0, 1, 0, 0, 0, 0): {
        "s": 1 / 3600, "min": 1 / 60, "h": 1, "day": 24, "week": 168, "yr": 8760,
    },
    (0, 0, 1, 0, 0, 0): {"$": 1, "k$": 1e3, "M$": 1e6},
    (0, 0, 0, 1, 0, 0): {"V": 1e-3, "kV": 1},
    (1, 0, 0, -1, 0, 0): {"A": 1, "kA": 1e3},
    (-1, 0, 0, 2, 0, 0): {"ohm": 1e-3, "Ω": 1e-3, "mohm": 1e-6, "kohm": 1},
    (0, 0, 0, 0, 1, 0): {"m": 1, "km": 1e3, "ft": 0.3048, "kft": 304.8, "mi": 1609.344},
    (0, 0, 0, 0, 3, 0): {"L": 1e-3, "gal": 3.785411784e-3},
    (0, 0, 0, 0, 0, 1): {"g": 1e-3, "kg": 1, "t": 1e3},
}  # fmt: skip
NAMED = {
    name: Unit(float(scale), dimension, name)
    for dimension, scales in _SCALES.items()
    for name, scale in scales.items()
}
_HEADER_WORDS = {name.lower(): name for name in reversed(NAMED)} | {
    "ohms": "ohm", "usd": "$", "pct": "%", "percent": "%", "p.u.": "pu", "amps": "A",
    "hr": "h", "hour": "h", "hours": "h", "days": "day", "year": "yr", "years": "yr",
    "watts": "W", "kilowatts": "kW", "megawatts": "MW",
    "feet": "ft", "mile": "mi", "miles": "mi", "metres": "m", "meters": "m",
}  # fmt: skip
del _HEADER_WORDS["mohm"]  # milli or mega: only its exact spelling counts

_FACTOR = re.compile(r"([*/]?)([^*/^\s]+)(?:\^(-?[1-9]))?")
_MAX_LENGTH = 60


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Parses a unit such as `kW`, `$/kWh`, `kW*h`, `m^3` or `1/h`. Gives None for other text."""
    if not text or text[0] in "*/" or text == "1" or len(text) > _MAX_LENGTH:
        return None
    scale, dimension, position = 1.0, DIMENSIONLESS, 0
    while position < len(text):
        match = _FACTOR.match(text, position)
        if match is None or (position and not match[1]):
            return None
        factor = ONE if match[0] == "1" else NAMED.get(match[2])
        if factor is None:
            return None
        power = int(match[3] or 1) * (-1 if match[1] == "/" else 1)
        scale *= factor.scale**power
        dimension = combine(dimension, factor.dimension, power)
        position = match.end()
    return Unit(scale, dimension, text) if 0 < scale < math.inf else None


def header_unit(text: str) -> Unit | None:
    """Parses a unit in the looser spelling of a table's header: `mw`, `KVAR`, `USD / kWh`."""
    parts = re.split(r"([*/^])", "".join(text.split()))
    spelled = (part if part in NAMED else _HEADER_WORDS.get(part.lower(), part) for part in parts)
    return parse_unit("".join(spelled))


_USUAL = ("kW", "kWh", "h", "$", "kV", "A", "ohm", "m", "kg", "L", "$/kW", "$/kWh", "$/h")


def natural_unit(dimension: Dimension, candidates: Iterable[Unit] = ()) -> Unit:
    """Chooses a unit to show a dimension in: the first candidate that fits, or a common one."""
    if dimension == DIMENSIONLESS:
        return ONE
    for unit in (*candidates, *map(parse_unit, _USUAL)):
        if unit is not None and unit.dimension == dimension:
            return unit
    powers = list(zip(BASE_NAMES, dimension, strict=True))
    above = "*".join(_raised(name, power) for name, power in powers if power > 0) or "1"
    below = "".join(f"/{_raised(name, -power)}" for name, power in powers if power < 0)
    return Unit(1.0, dimension, above + below)


def _raised(name: str, power: Exponent) -> str:
    if power == 1:
        return name
    return f"{name}^{power}" if power == int(power) else f"{name}^({power})"
