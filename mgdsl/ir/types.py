"""What is known of an expression before there is any data."""

from dataclasses import dataclass
from typing import Literal

from mgdsl.units import DIMENSIONLESS, NAMED, ONE, Dimension, Unit, natural_unit

Kind = Literal["number", "label", "truth", "tuple", "set"]


@dataclass(frozen=True, slots=True)
class Type:
    """The type of an expression: its kind, its unit, its shape, and the variables it depends on."""

    kind: Kind
    dimension: Dimension | None = DIMENSIONLESS  # None for 0, which fits any
    units: tuple[Unit, ...] = ()  # the units written in it, from which its own is chosen
    variables: frozenset[str] = frozenset()  # what it depends on, through any lets
    # For each position of a label, a tuple or a set's members, the set that it is drawn from.
    # `{}` has no positions, and fits any.
    dims: tuple[str | None, ...] = (None,)
    bare: bool = False  # made of plain numerals alone
    binary: bool = False
    either_end: bool = False  # a set of pairs that may be named from either end

    @property
    def width(self) -> int:
        return len(self.dims)

    @property
    def dimensioned(self) -> bool:
        return self.dimension not in (None, DIMENSIONLESS)

    @property
    def unit(self) -> Unit:
        """The most natural unit to state it in. `%` is never inherited."""
        if not self.dimensioned or self.dimension is None:
            return next((unit for unit in self.units if unit.text == "pu"), ONE)
        factors = [NAMED.get(text) for unit in self.units for text in unit.text.split("/")]
        energies = [NAMED.get(f"{unit.text}h") for unit in self.units]
        return natural_unit(self.dimension, filter(None, [*self.units, *factors, *energies]))

    def describe(self) -> str:
        """The type in the words of an error message, such as `a set of pairs`."""
        if self.kind == "number":
            return f"a quantity in {self.unit.text}" if self.dimensioned else "a plain number"
        if self.kind == "set":
            return f"a set of {members_of(self.width)}" if self.dims else "a set"
        return {"label": "a label", "truth": "a condition", "tuple": "a tuple"}[self.kind]


def members_of(width: int) -> str:
    """The word for members with this many positions, such as `pairs`."""
    return {1: "labels", 2: "pairs", 3: "triples"}.get(width, f"{width}-tuples")


def quantity(unit: Unit) -> Type:
    """The type of a number in this unit."""
    return Type("number", unit.dimension, (unit,) if unit.text else ())


NUMBER = Type("number")
NUMERAL = Type("number", bare=True)
ZERO = Type("number", None, bare=True)
LABEL = Type("label")
TRUTH = Type("truth")
EMPTY = Type("set", dims=())
