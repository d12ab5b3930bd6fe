"""The linear rows and the columns of a block, after the rewrites that the compiler applies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from mgdsl.compile.rows import part_names
from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.families import Column, Families, Row, column_of, envelope, epigraph
from mgdsl.export.mathematics.formulas import Formula, Range, Symbol, apply
from mgdsl.export.mathematics.terms import Atom, Expander, NotDerived, Term
from mgdsl.export.mathematics.translation import BlockEntry, Scope
from mgdsl.ir import nodes
from mgdsl.ir.model import Constraint


def holds(switch: Formula) -> Formula:
    """Turns the left of `=>`, which the checked model holds as a number, back into a condition."""
    match switch:
        case f.Apply("+", (f.ONE, f.Apply("negative", (binary,)))):
            return apply("not", holds(binary)) if _is_test(binary) else apply("==", binary, f.ZERO)
        case f.Apply("if", (test, f.ONE, f.ZERO)):
            return test
    return apply("==", switch, f.ONE)


def _is_test(switch: Formula) -> bool:
    return isinstance(switch, f.Apply) and switch.arguments[1:] == (f.ONE, f.ZERO)


class System(Families):
    """Symbolic linear rows, whose columns are the continuous variables of some stages.

    The variables of the stages in `parameters` are written out too, but count as constants.
    """

    def __init__(
        self, entry: BlockEntry, stages: Sequence[str], parameters: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self._entry, self._stages, self._declared = entry, stages, entry.model.variables
        self._expander = Expander(entry.model, [*stages, *parameters], entry.keys[entry.block.name])
        own = [each for each in self._declared.values() if each.block in stages]
        self.columns += [self._column(each.name) for each in own if not each.integer]
        self.integers = [each.name for each in own if each.integer]
        self.products: dict[str, tuple[Column, Symbol, Symbol]] = {}
        self.atoms: list[Atom] = []
        self.switched = False
        for constraint in entry.model.constraints.values():
            if constraint.block in stages and not constraint.is_on_means:
                self.add(self.stated(constraint))
        self.include(self.new_atoms())

    def terms(self, owner: str, expr: nodes.Expr, scope: Scope) -> list[Term]:
        """The terms of an expression. Its convex terms are then among the `new_atoms`."""
        self._expander.owner = owner
        return self._expander.terms(expr, scope)

    def new_atoms(self) -> list[Atom]:
        """The convex terms that were replaced since the last call."""
        found, self._expander.atoms = self._expander.atoms, []
        return found

    def add(self, rows: Iterable[Row]) -> None:
        """Adds rows, each followed by the McCormick rows of the products that are new."""
        for row in rows:
            at = len(self.rows)
            self.rows.insert(at, replace(row, terms=self.linear(row.terms)))

    def include(self, atoms: Sequence[Atom]) -> None:
        """Adds the columns of these convex terms, and their rows."""
        self.atoms += atoms
        for each in map(epigraph, atoms):
            self.columns += each.columns
            self.cones += each.cones
            self.add(each.rows)

    def stated(self, constraint: Constraint) -> Iterator[Row]:
        """The rows of a constraint, in which products still stand as they are written."""
        scope, condition = self._entry.inside(constraint), constraint.condition
        key = scope.key(constraint.index.key)
        if condition and not condition.type.variables:
            scope, condition = scope.where(holds(scope.formula(condition))), None
        for part, each in zip(part_names(constraint), constraint.relations, strict=True):
            name = ".".join(filter(None, [constraint.name, part]))
            terms = self.terms(constraint.name, each.difference, scope)
            row = Row(name, key, scope.around, terms, each.operator, constraint.unit.text)
            if condition is None:
                yield row
            else:
                self.switched = True
                yield from _switched(row, self.terms(constraint.name, condition, scope))

    def linear(self, terms: Sequence[Term]) -> list[Term]:
        """The terms with a column for each product, whose rows are added if it is new."""
        return [self._linear(term) for term in terms]

    def _linear(self, term: Term) -> Term:
        """Replaces a product that holds a variable of this system by a column, binary by binary.

        A price, which is a continuous parameter that multiplies a column, stays a factor.
        """
        if not term.variables[1:]:
            return term
        if any(each.letter for each in term.variables):
            raise NotDerived("a convex term is multiplied by a variable")
        if not (own := [each for each in term.variables if self._is_own(each)]):
            return term

        def order(symbol: Symbol) -> tuple[bool, bool, bool]:
            each = self._declared[symbol.name]
            return each.binary, each.integer, symbol not in own

        result, *others = sorted(term.variables, key=order)
        prices = [each for each in others if not self._declared[each.name].integer]
        for binary in (each for each in others if each not in prices):
            name = f"{binary.name}*{result.name}"
            if name not in self.products:
                self._add_product(name, binary.name, result.name)
            result = Symbol(name, binary.arguments + result.arguments, "w")
        return replace(term, variables=(*prices, result))

    def _is_own(self, symbol: Symbol) -> bool:
        return self._declared[symbol.name].block in self._stages

    def _column(self, name: str) -> Column:
        return column_of(self._declared[name], self._entry.inside(self._declared[name]))

    def _add_product(self, name: str, binary_name: str, factor_name: str) -> None:
        binary, made = self._column(binary_name), self.products.get(factor_name)
        factor = made[0] if made else self._column(factor_name)
        key = binary.symbol.arguments + factor.symbol.arguments
        indices = binary.over.indices + factor.over.indices
        pairs = (apply("in", f.tupled(key), Symbol(name, letter="P")),) if key else ()
        least = factor.lower or replace(factor.symbol, letter="L")
        most = factor.upper or replace(factor.symbol, letter="U")
        ends = _with_zero("min", least), _with_zero("max", most)
        column = Column(Symbol(name, key, "w"), Range(indices, pairs), *ends)
        self.products[name] = column, binary.symbol, factor.symbol
        self.columns.append(column)
        self.rows += envelope(column, binary.symbol, factor.symbol, least, most)


def _with_zero(function: str, end: Formula) -> Formula:
    if isinstance(end, f.Literal) and not isinstance(end.value, str):
        return end if (end.value < 0) == (function == "min") and end.value else f.ZERO
    return apply(function, end, f.ZERO)


def _switched(row: Row, switch: list[Term]) -> Iterator[Row]:
    """The big-M rows: `z => d <= 0` is `d <= M (1 - z)`, as in `mgdsl.compile.linearize`."""
    one = Term(factors=(f.ONE,))
    off = [-term for term in switch if term != one] + ([] if one in switch else [one])
    sides = {"<=": {"": "<="}, ">=": {"": ">="}, "==": {".at_most": "<=", ".at_least": ">="}}
    for part, relation in sides[row.relation].items():
        big = Term(-1 if relation == "<=" else 1, (Symbol(row.name + part, row.key, "M"),))
        terms = [*row.terms, *(big * term for term in off)]
        yield replace(row, name=row.name + part, terms=terms, relation=relation)
