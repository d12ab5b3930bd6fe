"""One robust block as symbolic linear rows, with its risk measures and its prices dualized.

For a cost Q and constraints `E[g(u)] <= m` on the distribution, a measure is the least theta for
which some b >= 0 and some threshold t meet these rows in every scenario u:

    expected       theta >= Q - b (g(u) - m)
    cvar at a      theta >= t + (Q - t) / (1 - a) - b (g(u) - m),    theta >= t - b (g(u) - m)

Prices are moved into the recourse as in `mgdsl.reformulate.prices`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.duals import Dual, dualize
from mgdsl.export.mathematics.families import Families, Row
from mgdsl.export.mathematics.formulas import Range, Symbol
from mgdsl.export.mathematics.systems import System
from mgdsl.export.mathematics.terms import Atom, NotDerived, Term
from mgdsl.export.mathematics.translation import BlockEntry
from mgdsl.ir import nodes
from mgdsl.ir.model import Block, Model, Objective

_PRICES_NOT_APART = (
    "its uncertain prices are declared together with, or tied to, something that is integer or "
    "stands in another row. The compiler decides on the data whether the prices form a part of the "
    "set of their own. If so, it moves the dual of that part into the recourse, by the minimax "
    "theorem, and if not, it refuses the model"
)
_CONE = "the compiler refuses a norm or a square of recourse, of a scenario or of expectations"

Family = tuple[str, str]


@dataclass(frozen=True)
class RiskDual:
    """The first-stage variables that stand for one `expected` or `cvar` of an objective."""

    measure: nodes.Measure
    value: Symbol  # Q, the objective's best value in a scenario
    theta: Symbol
    over: Range
    sign: int  # 1 for a cost, and -1 for a gain
    dual: Dual  # of the constraints on the distribution. Its objective is b (g(u) - m).

    def bounds(self, value: Sequence[Term]) -> Iterator[tuple[str, list[Term]]]:
        """The named sums that bound theta in every scenario, given the objective's `value`."""
        name = self.theta.name
        penalty = [Term(-self.sign) * _as_planned(term) for term in self.dual.objective]
        if self.measure == "expected":
            yield name, [*value, *penalty]
            return
        threshold = Term(factors=(replace(self.theta, letter="t"),))
        share = Term(divisors=(f.total([f.ONE, f.negative(Symbol(name, letter="alpha"))]),))
        yield f"{name}.tail", [threshold, *(share * t for t in (*value, -threshold)), *penalty]
        yield f"{name}.rest", [threshold, *penalty]


class Reformulation:
    """What is derived from any one `entry` of a robust block. It may raise `NotDerived`."""

    def __init__(self, model: Model, block: Block) -> None:
        self.entry, self._against = BlockEntry(model, block), [*block.against]
        self.system = System(self.entry, [block.name], self._against)
        self.has_recourse = any(each.block == block.name for each in model.variables.values())
        self.ambiguity = System(self.entry, [], self._against)
        self.averaged: list[Atom] = []  # the convex terms under `expected`, which join the set
        self.risks: list[RiskDual] = []
        self.prices: Dual | None = None
        self.measures = measures_of(model, block)
        own = (each for each in model.objectives.values() if each.block == block.name)
        if self.measures:
            self._add_cost(next(own))
        if self.system.cones or self.ambiguity.cones:
            raise NotDerived(_CONE)

    @cached_property
    def support(self) -> System:
        """The rows of the scenarios, with a column for each convex term under `expected`."""
        found = System(self.entry, self._against)
        found.include(self.averaged)
        return found

    def _add_cost(self, objective: Objective) -> None:
        system, scope = self.system, self.entry.inside(objective)
        key, sign = scope.key(objective.index.key), -1 if objective.maximize else 1
        stated = system.terms(objective.name, objective.value, scope)
        system.include(system.new_atoms())
        row = Row(objective.name, key, scope.around, [], "<=", objective.unit.text)
        if set(self.measures) != {"worst"}:
            self._add_ambiguity()
        value = self._without_prices(system.linear(stated), sign, row)

        def add(name: str, terms: list[Term], bound: Symbol) -> None:
            gap = [Term(sign) * term for term in (*terms, Term(-1, (bound,)))]
            system.rows.append(replace(row, name=name, terms=gap))

        for measure in self.measures:
            if measure == "worst":
                add(objective.name, value, Symbol(objective.name, key, "eta"))
                continue
            name = f"{objective.name}.{measure}"
            dual = dualize(self.ambiguity, outer=replace(row, name=name), letter="b")
            symbols = Symbol(objective.name, key, "Q"), Symbol(name, key, "theta")
            self.risks.append(risk := RiskDual(measure, *symbols, row.over, sign, dual))
            for part, terms in risk.bounds(value):
                add(part, terms, risk.theta)

    def _add_ambiguity(self) -> None:
        """States the constraints on the distribution, turned so that each b is at least 0."""
        ambiguity = self.ambiguity
        for constraint in self.entry.model.constraints.values():
            if constraint.block in self._against and constraint.is_on_means:
                ambiguity.add(ambiguity.stated(constraint))
        atoms = ambiguity.new_atoms()
        self.averaged = [each for each in atoms if not each.of_means]
        ambiguity.include([each for each in atoms if each.of_means])
        for at, row in enumerate(ambiguity.rows):
            if row.relation != ">=":
                relation = "==" if row.relation == "==" else ">="
                ambiguity.rows[at] = replace(row, terms=[-t for t in row.terms], relation=relation)

    def _without_prices(self, value: list[Term], sign: int, row: Row) -> list[Term]:
        """The objective at its worst prices, whose dual is added to the recourse."""
        system = self.system
        recourse = {column.symbol.family for column in system.columns}
        prices = {
            each.family
            for term in value
            if term.variables and term.variables[-1].family in recourse
            for each in term.variables[:-1]
        }
        if not prices:
            return value
        part, support = _part_of(self.support, prices), self.support
        families = {column.symbol.family for column in part.columns}
        elsewhere = _families_in([*system.rows, *self.ambiguity.rows])
        outside = (prices | _families_in(part.rows)) - families
        if system.integers or support.cones or outside or families & elsewhere:
            raise NotDerived(_PRICES_NOT_APART)
        self.prices = dualize(part, [Term(-sign) * term for term in value], row, "pi")
        system.columns += self.prices.multipliers
        system.rows += self.prices.rows
        return [Term(-sign) * term for term in self.prices.objective]


def measures_of(model: Model, block: Block) -> list[nodes.Measure]:
    """The risk measures that the model takes of a block's objective."""
    return [kind for kind, name in model.measures if model.objectives[name].block == block.name]


def _as_planned(term: Term) -> Term:
    """With its multiplier as a factor, since to the block that is a constant of the plan."""
    multiplier, *uncertain = term.variables
    return replace(term, factors=(*term.factors, multiplier), variables=tuple(uncertain))


def _families_in(rows: Sequence[Row]) -> set[Family]:
    return {each.family for row in rows for term in row.terms for each in term.variables}


def _part_of(system: Families, start: set[Family]) -> Families:
    """The columns that the rows tie to those of `start`, and those rows."""
    rows = [row for row in system.rows if start & _families_in([row])]
    if (reached := start | _families_in(rows)) != start:
        return _part_of(system, reached)
    return Families([each for each in system.columns if each.symbol.family in start], rows)
