"""Symbolic formulas, between the checked model and TeX.

An index is compared by identity and not by name, so a substitution never captures one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from mgdsl.labels import Label


@dataclass(frozen=True, eq=False)
class Index:
    """An index that a sum or a quantifier runs over."""

    name: str  # preferred; the notation adds primes if another index has it


@dataclass(frozen=True)
class Literal:
    """A number with its unit, or a label."""

    value: float | Label
    unit: str = ""


@dataclass(frozen=True)
class Symbol:
    """An entry of a declaration; or, with a `letter`, of something derived from declarations."""

    name: str
    arguments: tuple[Formula, ...] = ()
    letter: str = ""

    @property
    def family(self) -> tuple[str, str]:
        """What all entries of one declaration, or of one derived family, have in common."""
        return self.name, self.letter


@dataclass(frozen=True)
class Apply:
    """An operator or a function, applied to arguments."""

    # Those of the checked model, and `+`, `negative`, `times`, `/`, `if`, `part`, `mean`, `risk`.
    function: str
    arguments: tuple[Formula, ...]


@dataclass(frozen=True)
class Range:
    """The values of `indices` for which all `clauses` hold. Each stands in an `in` clause."""

    indices: tuple[Index, ...] = ()
    clauses: tuple[Formula, ...] = ()

    def __add__(self, other: Range) -> Range:
        return Range(self.indices + other.indices, self.clauses + other.clauses)

    def where(self, clause: Formula) -> Range:
        """The same range, with one more condition."""
        return Range(self.indices, (*self.clauses, clause))


@dataclass(frozen=True)
class Fold:
    """A sum, minimum or other fold over a range.

    A sum without indices is its body where the clauses hold, and 0 elsewhere.
    """

    function: str
    over: Range
    body: Formula


Formula = Index | Literal | Symbol | Apply | Fold
ZERO, ONE = Literal(0.0), Literal(1.0)


def apply(function: str, *arguments: Formula) -> Apply:
    """Shorthand for an `Apply` of these arguments."""
    return Apply(function, arguments)


def tupled(parts: Sequence[Formula]) -> Formula:
    """The tuple of several parts, or the one part itself."""
    return parts[0] if len(parts) == 1 else apply("()", *parts)


def negative(formula: Formula) -> Formula:
    """The negative of a formula, without a double minus or a negative zero."""
    if isinstance(formula, Apply) and formula.function == "negative":
        return formula.arguments[0]
    return formula if formula == ZERO else apply("negative", formula)


def total(terms: Sequence[Formula]) -> Formula:
    """The sum of the terms, which is 0 if there are none."""
    return apply("+", *terms) if terms[1:] else terms[0] if terms else ZERO


def product(factors: Sequence[Formula]) -> Formula:
    """The product of the factors, without factors of 1."""
    factors = [factor for factor in factors if factor != ONE] or [ONE]
    return apply("times", *factors) if factors[1:] else factors[0]


def within(formula: Formula) -> Iterator[Formula]:
    """The formula and every formula inside it."""
    yield formula
    if isinstance(formula, Fold):
        for part in (*formula.over.clauses, formula.body):
            yield from within(part)
    elif isinstance(formula, Symbol | Apply):
        for part in formula.arguments:
            yield from within(part)


def substituted(formula: Formula, values: Mapping[Index, Formula]) -> Formula:
    """The formula with indices replaced by their `values`."""
    if isinstance(formula, Index):
        return values.get(formula, formula)
    if isinstance(formula, Literal):
        return formula
    if isinstance(formula, Fold):
        over = Range(formula.over.indices, each_substituted(formula.over.clauses, values))
        return Fold(formula.function, over, substituted(formula.body, values))
    return replace(formula, arguments=each_substituted(formula.arguments, values))


def each_substituted(
    formulas: Sequence[Formula], values: Mapping[Index, Formula]
) -> tuple[Formula, ...]:
    """Applies `substituted` to each formula."""
    return tuple(substituted(formula, values) for formula in formulas)
