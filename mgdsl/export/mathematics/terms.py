"""An expression as a sum of terms, each linear in the variables of some stages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace

from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.formulas import Formula, Index, Range, Symbol, apply
from mgdsl.export.mathematics.translation import Scope
from mgdsl.ir import nodes
from mgdsl.ir.model import Model

_MAX_TERMS = 2000
_MAX_LET_DEPTH = 30
_MAX_ATOMS = 200
_TOO_LONG = (
    "the block's named expressions refer to themselves, or are too long to write out. The exported "
    "separation problem holds it entry by entry"
)


class NotDerived(Exception):
    """The block has no symbolic derivation of use to a reader. The message says why."""


@dataclass(frozen=True)
class Term:
    """The sum over a range of `sign * factors / divisors * variables`."""

    sign: int = 1
    factors: tuple[Formula, ...] = ()
    divisors: tuple[Formula, ...] = ()
    variables: tuple[Symbol, ...] = ()
    over: Range = field(default_factory=Range)

    def __mul__(self, other: Term) -> Term:
        return Term(
            self.sign * other.sign,
            self.factors + other.factors,
            self.divisors + other.divisors,
            self.variables + other.variables,
            self.over + other.over,
        )

    def __neg__(self) -> Term:
        return replace(self, sign=-self.sign)

    def formula(self) -> Formula:
        """The term as one formula."""
        factors = self.factors
        if self.divisors:
            factors = (apply("/", f.product(factors), f.product(self.divisors)),)
        body = f.product([*factors, *self.variables])
        body = f.Fold("sum", self.over, body) if self.over.clauses else body
        return body if self.sign > 0 else f.negative(body)

    def at(self, values: Mapping[Index, Formula]) -> Term:
        """With some of the indices that it sums over held at the given values."""
        indices = tuple(index for index in self.over.indices if index not in values)
        return Term(
            self.sign,
            f.each_substituted(self.factors, values),
            f.each_substituted(self.divisors, values),
            tuple(
                replace(each, arguments=f.each_substituted(each.arguments, values))
                for each in self.variables
            ),
            Range(indices, f.each_substituted(self.over.clauses, values)),
        )


@dataclass(frozen=True)
class Atom:
    """A family of convex or concave terms, each of which is replaced by an entry of `symbol`."""

    symbol: Symbol
    over: Range
    function: str
    arguments: Sequence[tuple[Range, list[Term]]]  # each runs over a range of its own
    formula: Formula
    of_means: bool  # its arguments hold expectations


def summed(terms: Sequence[Term]) -> Formula:
    """The sum of the terms as one formula."""
    return f.total([term.formula() for term in terms])


def fixed(formula: Formula) -> list[Term]:
    """A formula that counts as a constant, as a list of terms. The list is empty for 0."""
    match formula:
        case f.Literal(0):
            return []
        case f.Literal(value) if not isinstance(value, str) and value < 0:
            return [Term(-1, (replace(formula, value=-value),))]
        case f.Apply("negative", (inner,)):
            return [-term for term in fixed(inner)]
        case f.Apply("times", factors) if any(not fixed(factor) for factor in factors):
            return []
        case f.Apply("times", factors):
            return [Term(factors=factors)]
    return [Term(factors=(formula,))]


class Expander:
    """Multiplies out expressions and lets, far enough to show the variables of `stages`."""

    def __init__(self, model: Model, stages: Collection[str], key: tuple[Formula, ...]) -> None:
        """`key` is that of the block's entry, with which the key of each atom starts."""
        self._model, self._key = model, key
        self._staged = {name for name, each in model.variables.items() if each.block in stages}
        self._active = self._staged
        self.atoms: list[Atom] = []  # those that have been replaced so far
        self.owner = ""  # the declaration after which the next atoms are named
        self._names = Counter[str]()

    def terms(self, expr: nodes.Expr, scope: Scope, depth: int = 0) -> list[Term]:
        """The terms of an expression. Raises `NotDerived` if there are too many to read."""
        if isinstance(expr, nodes.Entry) and expr.name in self._model.variables:
            return [Term(variables=(Symbol(expr.name, scope.key(expr.arguments)),))]
        if not expr.type.variables or not (self._opens(expr) or isinstance(expr, nodes.Product)):
            return fixed(scope.formula(expr))
        if depth > _MAX_LET_DEPTH or len(found := self._parts(expr, scope, depth)) > _MAX_TERMS:
            raise NotDerived(_TOO_LONG)
        return found

    def _opens(self, expr: nodes.Expr) -> bool:
        """Whether to write an expression out. A let or `worst` of other stages keeps its name."""
        is_named = isinstance(expr, nodes.Entry | nodes.Risk)
        return not is_named or not self._active.isdisjoint(expr.type.variables)

    def _parts(self, expr: nodes.Expr, scope: Scope, depth: int) -> list[Term]:
        match expr:
            case nodes.Entry():
                let = self._model.lets[expr.name]
                inner = Scope.at(let.index, scope.key(expr.arguments))
                return self.terms(let.value, replace(inner, around=scope.around), depth + 1)
            case nodes.Expectation():  # it is linear, so its rows have the terms of its body
                return self.terms(expr.body, scope, depth)
            case nodes.Sum():
                return [
                    term if sign > 0 else -term
                    for part, sign in zip(expr.terms, expr.signs, strict=True)
                    for term in self.terms(part, scope, depth)
                ]
            case nodes.Product():
                return self._product(expr, scope, depth)
            case nodes.Choice():
                test = scope.formula(expr.condition)
                return [
                    Term(over=Range((), (clause,))) * term
                    for clause, branch in ((test, expr.then), (apply("not", test), expr.otherwise))
                    for term in self.terms(branch, scope.where(clause), depth)
                ]
            case nodes.Fold(function="sum"):
                over, inner = scope.loop(expr.loop)
                return [Term(over=over) * term for term in self.terms(expr.body, inner, depth)]
        assert isinstance(expr, nodes.Fold | nodes.Apply)
        if self._staged.isdisjoint(expr.type.variables):
            return fixed(scope.formula(expr))
        return [Term(variables=(self._atom(expr, scope, depth),))]

    def _atom(self, expr: nodes.Fold | nodes.Apply, scope: Scope, depth: int) -> Symbol:
        """Records a convex term, and returns the symbol that stands for it."""
        function = "square" if expr.function == "^" else expr.function
        self._names[name := f"{self.owner}.{function}"] += 1
        if self._names.total() > _MAX_ATOMS:
            raise NotDerived(_TOO_LONG)
        name += str(self._names[name]) * (self._names[name] > 1)
        if isinstance(expr, nodes.Fold):
            over, inner = scope.loop(expr.loop)
            arguments = [(over, self.terms(expr.body, inner, depth))]
        else:
            stated = expr.arguments[:1] if function == "square" else expr.arguments
            arguments = [(Range(), self.terms(each, scope, depth)) for each in stated]
        symbol = Symbol(name, self._key + scope.around.indices, "zeta")
        of_means, formula = nodes.EXPECTATION in expr.type.variables, scope.formula(expr)
        self.atoms.append(Atom(symbol, scope.around, function, arguments, formula, of_means))
        return symbol

    def _product(self, expr: nodes.Product, scope: Scope, depth: int) -> list[Term]:
        """Where variables multiply each other, even first-stage lets must show theirs."""
        expander = copy(self)
        if sum(bool(factor.type.variables) for factor in expr.factors) > 1:
            first = (name for name, each in self._model.variables.items() if each.block is None)
            expander._active = {*self._staged, *first}
        found = [Term(divisors=tuple(map(scope.formula, expr.divisors)))]
        for factor in expr.factors:
            parts = expander.terms(factor, scope, depth)
            if len(found) * len(parts) > _MAX_TERMS:
                raise NotDerived(_TOO_LONG)
            found = [term * part for term in found for part in parts]
        return found


def coefficient(term: Term, variable: Symbol, own: Range, optional: Range) -> Term | None:
    """What multiplies one entry of a variable in a term, whose index range is `own`.

    The `optional` clauses are left out where they bind no index any more: they only say where a
    multiplier exists, and it counts as 0 elsewhere.
    """
    found = next((each for each in term.variables if each.family == variable.family), None)
    if found is None:
        return None
    values: dict[Index, Formula] = {}
    over = term.over
    for argument, wanted in zip(found.arguments, variable.arguments, strict=True):
        if isinstance(argument, Index) and argument in over.indices and argument not in values:
            values[argument] = wanted
        else:
            over = over.where(apply("==", argument, wanted))
    others = tuple(each for each in term.variables if each is not found)
    term = replace(term, variables=others, over=over).at(values)
    free = set(term.over.indices)
    idle = [
        clause
        for clause in f.each_substituted(optional.clauses, values)
        if not any(isinstance(part, Index) and part in free for part in f.within(clause))
    ]
    clauses = (each for each in term.over.clauses if each not in (*idle, *own.clauses))
    needed = tuple(dict.fromkeys(each for each in clauses if not _is_identity(each)))
    return replace(term, over=Range(term.over.indices, needed))


def _is_identity(clause: Formula) -> bool:
    return isinstance(clause, f.Apply) and clause == apply("==", *clause.arguments[:1] * 2)
