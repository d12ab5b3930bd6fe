"""Represents a three-winding transformer as three branches that meet at a star point."""

from collections.abc import Sequence

from mgdsl.data.feeders.model import Branch, Bus, Feeder
from mgdsl.diagnostics import Span
from mgdsl.labels import Label


def star_impedances(between: Sequence[complex]) -> list[complex]:
    """Returns each winding's impedance, from those between the windings 1-2, 1-3 and 2-3."""
    half = sum(between) / 2
    return [half - opposite for opposite in reversed(between)]


def add_star(
    feeder: Feeder,
    name: Label,
    buses: Sequence[Label],
    between: Sequence[complex],
    ratings: Sequence[float],
    span: Span,
) -> list[Branch]:
    """Adds the star point as a bus at the first winding's voltage, and returns its branches."""
    first = feeder.buses[buses[0]]
    feeder.buses[name] = Bus(span, kv=first.kv, position=first.position)
    legs = zip(buses, star_impedances(between), ratings, strict=True)
    return [Branch(name, bus, span, z.real, z.imag, kva) for bus, z, kva in legs]
