"""Symbolic duals, with one family of rows or multipliers for each declaration.

They mirror `slack`, `separation_problem` and `counterpart` in `mgdsl.reformulate`, with the signs
of its `dual`: the multiplier of `>=` is at least 0, and that of `<=` is at most 0. A bound of 0 has
no multiplier, and turns its column's equation into an inequality.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.families import Column, Families, Row, envelope, renewed
from mgdsl.export.mathematics.formulas import Formula, Range, Symbol
from mgdsl.export.mathematics.terms import Term, coefficient, fixed
from mgdsl.ir.model import Model

MINUS_ONE = f.Literal(-1.0)
_SIGNS = {">=": (f.ZERO, None), "<=": (None, f.ZERO), "==": (None, None)}


@dataclass
class Dual:
    """Maximize the `objective` over the `multipliers`, within the `rows`."""

    multipliers: list[Column] = field(default_factory=list)
    objective: list[Term] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    # Each is a norm of multipliers, the multiplier that bounds it, and the range of both.
    cones: list[tuple[Formula, Symbol, Range]] = field(default_factory=list)


def dualize(
    system: Families, cost: Sequence[Term] = (), outer: Row | None = None, letter: str = "lambda"
) -> Dual:
    """The dual of minimizing `cost`. With `outer`, one such dual for each of its rows."""
    dual, priced = Dual(), []
    prefix, key, around = (f"{outer.name},", outer.key, outer.over) if outer else ("", (), Range())

    def derived(name: str, own: Sequence[Formula], letter: str = letter) -> Symbol:
        return Symbol(prefix + name, (*key, *(part for part in own if part not in key)), letter)

    for cone in system.cones:  # the second-order cone is its own dual
        parts = [(over, derived(row.name, row.key)) for over, row in cone.parts]
        norms = [f.Fold("norm", over, each) if over.clauses else each for over, each in parts]
        norm = norms[0] if isinstance(norms[0], f.Fold) else f.apply("norm", *norms)
        dual.cones.append((norm, derived(cone.head.name, cone.head.key), around + cone.head.over))
    for row in system.rows:
        price = derived(row.name, row.key)
        dual.multipliers.append(Column(price, around + row.over, *_SIGNS[row.relation]))
        weight = Term(variables=(price,), over=row.over)
        priced += [(weight * term, row.over) for term in row.terms]
    own = {column.symbol.family for column in system.columns}

    def is_constant(term: Term) -> bool:
        return not any(each.family in own for each in term.variables)

    dual.objective = [-term for term, _ in priced if is_constant(term)]
    dual.objective += filter(is_constant, cost)
    priced += [(-term, Range()) for term in cost]
    for declared in system.columns:
        column = renewed(declared)
        found = (coefficient(term, column.symbol, column.over, over) for term, over in priced)
        terms, symbol = [term for term in found if term], column.symbol
        named = derived(symbol.name, symbol.arguments)
        for side, relation, end in (("mu", ">=", column.lower), ("nu", "<=", column.upper)):
            if end is not None and fixed(end):
                price = replace(named, letter=side)
                dual.multipliers.append(Column(price, around + column.over, *_SIGNS[relation]))
                terms.append(Term(variables=(price,)))
                dual.objective += [replace(terms[-1], over=column.over) * t for t in fixed(end)]
        zero = [end is not None and not fixed(end) for end in (column.lower, column.upper)]
        if not all(zero):
            relation = "<=" if zero[0] else ">=" if zero[1] else "=="
            dual.rows.append(
                Row(named.name, named.arguments, around + column.over, terms, relation)
            )
    return dual


def slack_dual(system: Families) -> Dual:
    """The dual of minimizing the total slack. Slack costs 1, so row multipliers lie in -1..1."""
    dual = dualize(system)
    dual.multipliers = [
        replace(each, lower=each.lower or MINUS_ONE, upper=each.upper or f.ONE)
        if each.symbol.letter == "lambda"
        else each
        for each in dual.multipliers
    ]
    return dual


def counterparts(rows: Families, uncertainty: Families) -> Iterator[tuple[Row, Dual]]:
    """The robust counterpart: for each side of each row, `dual objective >= 0` and its dual."""
    for row in rows.rows:
        for part, relation in (("floor", ">="), ("ceiling", "<=")):
            if row.relation in (relation, "=="):
                terms = row.terms if part == "floor" else [-term for term in row.terms]
                side = replace(row, name=f"{row.name}.{part}" if row.relation == "==" else row.name)
                dual = dualize(uncertainty, terms, side, "pi")
                yield replace(side, terms=dual.objective, relation=">="), dual


@dataclass(frozen=True)
class Linearized:
    """A column that stands for `multiplier * uncertain`, and the rows that make it so."""

    column: Column
    multiplier: Symbol
    uncertain: Symbol
    rows: list[Row]


def products(model: Model, dual: Dual, against: Sequence[str]) -> Iterator[Linearized]:
    """Linearizes the bilinear terms of a multiplier and an uncertain variable in the objective."""
    ranges = {each.symbol.family: each for each in dual.multipliers}
    seen = set()
    for term in dual.objective:
        price, *others = term.variables
        uncertain = [
            each for each in others if each.letter or model.variables[each.name].block in against
        ]
        if not uncertain:
            continue
        binary = _binary_for(model, uncertain)
        name = f"{price.name}*{binary.name}"
        key = tuple(dict.fromkeys(price.arguments + binary.arguments))
        numbered = {index: Symbol(str(n)) for n, index in enumerate(term.over.indices)}
        form = f.each_substituted((price, binary, *term.over.clauses), numbered)
        if (name, form) not in seen:  # terms that differ only in their index names share a column
            seen.add((name, form))
            count = sum(each == name for each, _ in seen)
            symbol = Symbol(name if count == 1 else f"{name}.{count}", key, "z")
            ends = ranges[price.family]
            assert ends.lower and ends.upper
            column = Column(symbol, term.over, None, None)
            rows = envelope(column, binary, price, ends.lower, ends.upper)
            yield Linearized(column, price, binary, list(rows))


def _binary_for(model: Model, uncertain: list[Symbol]) -> Symbol:
    """The variable itself, or else any one of the binaries in which the compiler restates it."""
    if (
        len(uncertain) == 1
        and not uncertain[0].letter
        and model.variables[uncertain[0].name].binary
    ):
        return uncertain[0]
    arguments = tuple(argument for each in uncertain for argument in each.arguments)
    return Symbol("*".join(each.name for each in uncertain), arguments, "v")
