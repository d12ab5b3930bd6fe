"""McCormick envelopes: the product w = b v as four linear rows (McCormick, 1976).

Here b is a binary, and v is a variable with the finite bounds L and U.

    L b <= w <= U b                        so w = 0 where b = 0
    v - U (1 - b) <= w <= v - L (1 - b)    so w = v where b = 1

The rows are exact only because b is binary. For a continuous b in 0..1 they are a relaxation.
"""

from dataclasses import dataclass

import numpy as np

from mgdsl.milp.builder import Builder, diagonal, numbered, renamed
from mgdsl.milp.problem import Floats, Indices


@dataclass(frozen=True)
class Envelope:
    """One of the four rows, `lower <= w + on_binary b + on_factor v <= upper`, for each product."""

    part: str
    on_binary: Floats
    on_factor: Floats
    lower: Floats
    upper: Floats


def envelopes(least: Floats, most: Floats) -> tuple[Envelope, ...]:
    """Returns the four rows for factors v that lie in the finite ranges `least..most`."""
    zero, one, infinite = np.zeros(len(least)), np.ones(len(least)), np.full(len(least), np.inf)
    return (
        Envelope("off_lower", -least, zero, zero, infinite),
        Envelope("off_upper", -most, zero, -infinite, zero),
        Envelope("on_lower", -most, -one, -most, infinite),
        Envelope("on_upper", -least, -one, -infinite, -least),
    )


def add_products(
    builder: Builder, name: str, binaries: Indices, factors: Indices, least: Floats, most: Floats
) -> Indices:
    """Adds a column and four rows for each `binaries[k] * factors[k]`, and returns the columns."""
    families = numbered(name, len(binaries))
    products = builder.add_columns(families, np.minimum(least, 0.0), np.maximum(most, 0.0))
    for row in envelopes(least, most):
        terms = diagonal(binaries, row.on_binary), diagonal(factors, row.on_factor)
        builder.add_rows(
            renamed(families, row.part), row.lower, row.upper, diagonal(products), *terms
        )
    return products
