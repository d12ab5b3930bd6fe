"""Families of symbolic rows and columns, and the rows that restate products and convex terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.formulas import Formula, Range, Symbol
from mgdsl.export.mathematics.terms import Atom, Term, fixed
from mgdsl.export.mathematics.translation import Scope
from mgdsl.ir.model import Variable


@dataclass(frozen=True)
class Row:
    """A family of rows `sum(terms) relation 0`."""

    name: str
    key: tuple[Formula, ...]
    over: Range
    terms: Sequence[Term]
    relation: str
    unit: str = ""


@dataclass(frozen=True)
class Column:
    """A family of columns, with its bounds. None stands for no bound."""

    symbol: Symbol
    over: Range
    lower: Formula | None
    upper: Formula | None


@dataclass(frozen=True)
class Cone:
    """Rows that hold only together: the norm of the `parts` is at most the `head`.

    The parts are written as equations, since their multipliers have no sign. The range of each is
    that of the head, followed by its own.
    """

    head: Row
    parts: Sequence[tuple[Range, Row]]


@dataclass
class Families:
    """Columns and the rows on them. The rows of the `cones` are among the `rows`."""

    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    cones: list[Cone] = field(default_factory=list)


def column_of(variable: Variable, scope: Scope) -> Column:
    """The family of columns of a declared variable, given the scope inside it."""
    lower, upper = (
        scope.formula(each) if each else None for each in (variable.lower, variable.upper)
    )
    if variable.binary:
        lower, upper = lower or f.ZERO, upper or f.ONE
    return Column(Symbol(variable.name, scope.key(variable.index.key)), scope.around, lower, upper)


def renewed(column: Column) -> Column:
    """The column with new indices, distinct from any that a row sums over."""
    fresh = {index: f.Index(index.name) for index in column.over.indices}
    symbol = replace(column.symbol, arguments=f.each_substituted(column.symbol.arguments, fresh))
    over = Range(tuple(fresh.values()), f.each_substituted(column.over.clauses, fresh))
    lower, upper = (end and f.substituted(end, fresh) for end in (column.lower, column.upper))
    return Column(symbol, over, lower, upper)


def envelope(
    product: Column, binary: Symbol, factor: Symbol, least: Formula, most: Formula
) -> Iterator[Row]:
    """The McCormick rows for `product = binary * factor`, as in `mgdsl.reformulate.mccormick`."""
    w, b, v = (Term(variables=(each,)) for each in (product.symbol, binary, factor))
    for part, relation, end in (
        ("off_lower", ">=", least), ("off_upper", "<=", most),
        ("on_lower", ">=", most), ("on_upper", "<=", least),
    ):  # fmt: skip
        terms = [w, *(-each * b for each in fixed(end))]
        terms += [-v, *fixed(end)] if part.startswith("on") else []
        name = f"{product.symbol.name}.{part}"
        yield Row(name, product.symbol.arguments, product.over, terms, relation)


def epigraph(atom: Atom) -> Families:
    """The column of a convex term and the rows that bound it, as in `mgdsl.compile.linearize`."""
    s, one, arguments = Term(variables=(atom.symbol,)), Term(), atom.arguments
    column = Column(atom.symbol, atom.over, None, None)

    def rows(sums: Sequence[tuple[Range, list[Term]]], relation: str) -> list[Row]:
        name, key = atom.symbol.name, atom.symbol.arguments
        return [
            Row(f"{name}.{number}", key + over.indices, atom.over + over, terms, relation)
            for number, (over, terms) in enumerate(sums, 1)
        ]

    if atom.function == "abs":
        arguments = [*arguments, (Range(), [-term for term in arguments[0][1]])]
    if atom.function not in ("norm", "square"):
        gaps = [(over, [s, *(-term for term in terms)]) for over, terms in arguments]
        return Families([column], rows(gaps, "<=" if atom.function == "min" else ">="))
    head = Row(atom.symbol.name, atom.symbol.arguments, atom.over, [s], ">=")
    if atom.function == "square":  # a a <= s is norm(2 a, s - 1) <= s + 1
        doubled = [Term(factors=(f.Literal(2.0),)) * term for term in arguments[0][1]]
        head, arguments = replace(head, terms=[s, one]), [(Range(), doubled), (Range(), [s, -one])]
    parts = rows(arguments, "==")
    cone = Cone(head, [(over, row) for (over, _), row in zip(arguments, parts, strict=True)])
    return Families([column], [head, *parts], [cone])
