"""The linear rows and the columns of a block, after the rewrites that the compiler applies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mgdsl.compile.rows import part_names
from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.formulas import Formula, Range, Symbol, apply
from mgdsl.export.mathematics.terms import Expander, Term, fixed
from mgdsl.export.mathematics.translation import Scope
from mgdsl.ir.model import Constraint, Model, Objective, Variable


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


def column_of(variable: Variable) -> Column:
    """The family of columns of a declared variable."""
    over, scope = Scope().loop(variable.index)
    symbol = Symbol(variable.name, scope.key(variable.index.key))
    return Column(symbol, over, *_bounds(variable, scope))


def _bounds(variable: Variable, scope: Scope) -> tuple[Formula | None, Formula | None]:
    lower, upper = (
        scope.formula(each) if each else None for each in (variable.lower, variable.upper)
    )
    return (lower or f.ZERO, upper or f.ONE) if variable.binary else (lower, upper)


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


class System:
    """The symbolic linear rows of some stages, whose continuous variables are the columns.

    The variables of the stages in `parameters` are written out too, but count as constants.
    """

    def __init__(self, model: Model, stages: Sequence[str], parameters: Sequence[str] = ()) -> None:
        self._model, self._stages = model, stages
        self._expander = Expander(model, [*stages, *parameters])
        own = [each for each in model.variables.values() if each.block in stages]
        self.columns = [column_of(each) for each in own if not each.integer]
        self.integers = [each.name for each in own if each.integer]
        self.products: dict[str, tuple[Column, Symbol, Symbol]] = {}
        self.switched = False
        self._envelopes: list[Row] = []
        rows = [
            row
            for constraint in model.constraints.values()
            if constraint.block in stages
            for row in self._rows(constraint)
        ]
        rows += [
            self._cost_row(objective)
            for objective in model.objectives.values()
            if objective.block in stages and objective.name in {name for _, name in model.measures}
        ]
        rows = [replace(row, terms=list(map(self._linear, row.terms))) for row in rows]
        self.rows = rows + self._envelopes

    def _rows(self, constraint: Constraint) -> Iterator[Row]:
        over, scope = Scope().loop(constraint.index)
        key, condition = scope.key(constraint.index.key), constraint.condition
        if condition and not condition.type.variables:
            over, condition = over.where(holds(scope.formula(condition))), None
        for part, each in zip(part_names(constraint), constraint.relations, strict=True):
            name = ".".join(filter(None, [constraint.name, part]))
            terms = self._expander.terms(each.difference, scope)
            row = Row(name, key, over, terms, each.operator, constraint.unit.text)
            if condition is None:
                yield row
            else:
                self.switched = True
                yield from _switched(row, self._expander.terms(condition, scope))

    def _cost_row(self, objective: Objective) -> Row:
        epigraph = Term(-1, (Symbol(objective.name, letter="eta"),))
        terms = [*self._expander.terms(objective.value, Scope()), epigraph]
        terms = [-term for term in terms] if objective.maximize else terms
        return Row(objective.name, (), Range(), terms, "<=", objective.unit.text)

    def _linear(self, term: Term) -> Term:
        """Replaces a product that holds a variable of this system by a column, binary by binary."""
        declared = self._model.variables
        if not term.variables[1:] or all(
            declared[each.name].block not in self._stages for each in term.variables
        ):
            return term

        def order(symbol: Symbol) -> tuple[bool, bool, bool]:
            each = declared[symbol.name]
            return each.binary, each.integer, each.block not in self._stages

        result, *binaries = sorted(term.variables, key=order)
        for binary in binaries:
            name = f"{binary.name}*{result.name}"
            if name not in self.products:
                self._add_product(name, binary.name, result.name)
            result = Symbol(name, binary.arguments + result.arguments, "w")
        return replace(term, variables=(result,))

    def _add_product(self, name: str, binary_name: str, factor_name: str) -> None:
        declared = self._model.variables
        binary = column_of(declared[binary_name]).symbol
        factor = (
            self.products[factor_name][0]
            if factor_name in self.products
            else column_of(declared[factor_name])
        )
        key = binary.arguments + factor.symbol.arguments
        indices = tuple(dict.fromkeys(each for each in key if isinstance(each, f.Index)))
        pairs = (apply("in", f.tupled(key), Symbol(name, letter="P")),) if key else ()
        least = factor.lower or replace(factor.symbol, letter="L")
        most = factor.upper or replace(factor.symbol, letter="U")
        ends = _with_zero("min", least), _with_zero("max", most)
        column = Column(Symbol(name, key, "w"), Range(indices, pairs), *ends)
        self.products[name] = column, binary, factor.symbol
        self.columns.append(column)
        self._envelopes += envelope(column, binary, factor.symbol, least, most)


def _with_zero(function: str, end: Formula) -> Formula:
    if isinstance(end, f.Literal) and not isinstance(end.value, str):
        return end if (end.value < 0) == (function == "min") and end.value else f.ZERO
    return apply(function, end, f.ZERO)


def renewed(column: Column) -> Column:
    """The column with new indices, distinct from any that a row sums over."""
    fresh = {index: f.Index(index.name) for index in column.over.indices}
    symbol = replace(column.symbol, arguments=f.each_substituted(column.symbol.arguments, fresh))
    over = Range(tuple(fresh.values()), f.each_substituted(column.over.clauses, fresh))
    lower, upper = (end and f.substituted(end, fresh) for end in (column.lower, column.upper))
    return Column(symbol, over, lower, upper)


def _switched(row: Row, switch: list[Term]) -> Iterator[Row]:
    """The big-M rows: `z => d <= 0` is `d <= M (1 - z)`, as in `mgdsl.compile.linearize`."""
    one = Term(factors=(f.ONE,))
    off = [-term for term in switch if term != one] + ([] if one in switch else [one])
    sides = {"<=": {"": "<="}, ">=": {"": ">="}, "==": {".at_most": "<=", ".at_least": ">="}}
    for part, relation in sides[row.relation].items():
        big = Term(-1 if relation == "<=" else 1, (Symbol(row.name + part, row.key, "M"),))
        terms = [*row.terms, *(big * term for term in off)]
        yield replace(row, name=row.name + part, terms=terms, relation=relation)
