"""Checks the numbers and the units that are written out."""

import math

from mgdsl.diagnostics import error
from mgdsl.ir.errors import nearest
from mgdsl.ir.nodes import Constant
from mgdsl.ir.types import NUMERAL, ZERO, quantity
from mgdsl.syntax import tree
from mgdsl.units import NAMED, Unit, header_unit, parse_unit


def unit_of(word: tree.Word, others: tuple[str, ...] = ()) -> Unit:
    """Parses a written unit. `others` are further words that the error's hint may suggest."""
    if unit := parse_unit(word.text):
        return unit
    close = header_unit(word.text)
    hint = f"did you mean `{close.text}`?" if close else nearest(word.text, [*NAMED, *others])
    raise error(f"unknown unit `{word.text}`", word.span, hint)


def number(node: tree.Number) -> Constant:
    """A number with its unit, as a constant in base units."""
    value: float = float(node.text)
    kind = NUMERAL if value else ZERO
    if node.unit is not None:
        unit = unit_of(node.unit)
        # Dividing keeps `7 %` equal to 0.07 to the last digit.
        value = value / 100 if unit.text == "%" else value * unit.scale
        kind = quantity(unit)
    elif 2**53 <= value < 1e18 and node.text.isdigit():
        value = int(node.text.lstrip("0"))  # it may be a label, which must stay exact
    if not math.isfinite(value):
        raise error("this number is too large", node.span)
    return Constant(node.span, kind, value)
