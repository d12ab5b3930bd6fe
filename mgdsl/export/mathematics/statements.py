"""A model's declarations, and derived rows and columns, each as one displayed formula."""

from collections.abc import Sequence
from dataclasses import replace

from mgdsl.export.mathematics import formulas as f
from mgdsl.export.mathematics.families import Column, Row, column_of
from mgdsl.export.mathematics.formulas import Formula, Range, Symbol
from mgdsl.export.mathematics.notation import BREAK, Notation
from mgdsl.export.mathematics.systems import holds
from mgdsl.export.mathematics.terms import Term, summed
from mgdsl.export.mathematics.translation import BlockEntry, Scope
from mgdsl.ir import model, nodes


class Statements:
    """Writes declarations, rows and columns as TeX, each with its quantifier."""

    def __init__(self, notation: Notation, around: Range | None = None) -> None:
        self._around = around or Range()
        self._notation = notation.binding(self._around.indices)

    def within(self, entry: BlockEntry) -> "Statements":
        """The same, with every formula stated for all the entries of a block."""
        return Statements(self._notation, entry.over)

    def header(self, entry: BlockEntry) -> str:
        """The TeX that says which entries a block has, and which sets each stands against."""
        notation = self._notation.binding(entry.over.indices)
        own, *sets = (notation.tex(Symbol(name, key)) for name, key in entry.keys.items())
        against = rf"\ {BREAK}1\textbf{{against}}\ " * bool(sets) + f",{BREAK}2\\; ".join(sets)
        return self._quantified(notation, own + against, entry.over)

    def declaration(self, declared: model.Declaration) -> str:
        """The TeX of any declaration of the model."""
        over, scope = Scope().loop(declared.index)
        if isinstance(declared, model.Variable):
            domain = r"\{0, 1\}" if declared.binary else r"\mathbb{Z}" if declared.integer else ""
            column = column_of(declared, scope)
            if declared.binary and not (declared.lower or declared.upper):
                column = replace(column, lower=None, upper=None)
            return self.column(column, declared.unit.text, domain)
        notation = self._notation.binding(over.indices)
        symbol = Symbol(declared.name, scope.key(declared.index.key))
        if isinstance(declared, model.Constraint):
            return self._quantified(notation, _constraint(notation, declared, scope), over)
        if isinstance(declared, model.Objective):
            sense = r"\max" if declared.maximize else r"\min"
            tex = rf"{sense}\quad {notation.tex(scope.formula(declared.value))}"
        elif isinstance(declared, model.Let):
            tex = _defined(notation, symbol, scope.formula(declared.value))
        else:
            assert isinstance(declared, model.Set | model.Param)
            tex = _defined(notation, symbol, _value(declared, symbol.arguments))
        if isinstance(declared, model.Set):
            if declared.within:
                tex += rf" {BREAK}0\subseteq {notation.tex(scope.formula(declared.within))}"
            return self._quantified(notation, tex, over)
        return self._quantified(notation, tex, over, declared.unit.text)

    def column(self, column: Column, unit: str = "", domain: str = "") -> str:
        """The TeX of a column's domain and bounds."""
        notation, symbol = self._notation.binding(column.over.indices), column.symbol
        facts = [rf"{notation.tex(symbol)} \in {domain}"] if domain else []
        if column.lower and column.upper:
            facts.append(notation.relation([column.lower, symbol, column.upper], ["<=", "<="]))
        elif end := column.lower or column.upper:
            facts.append(notation.relation([symbol, end], [">=" if column.lower else "<="]))
        tex = r",\quad ".join(facts) or rf"{notation.tex(symbol)} \in \mathbb{{R}}"
        return self._quantified(notation, tex, column.over, unit)

    def row(self, row: Row) -> str:
        """The TeX of a family of rows."""
        return self.relation(summed(row.terms), row.relation, f.ZERO, row.over)

    def relation(self, left: Formula, relation: str, right: Formula, over: Range) -> str:
        """The TeX of a relation that holds all over a range."""
        notation = self._notation.binding(over.indices)
        return self._quantified(notation, notation.relation([left, right], [relation]), over)

    def envelope(self, rows: Sequence[Row]) -> list[str]:
        """The four McCormick rows as two ranges of the product, each row's first term."""
        notation = self._notation.binding(rows[0].over.indices)
        ends = [summed([-term for term in row.terms[1:]]) for row in rows]
        product = rows[0].terms[0].formula()
        pairs = ([lower, product, upper] for lower, upper in (ends[:2], ends[2:]))
        return [notation.relation(sides, ["<=", "<="]) for sides in pairs]

    def definition(self, column: Column, factors: Sequence[Formula]) -> str:
        """The TeX that defines a column as the product of these factors."""
        notation = self._notation.binding(column.over.indices)
        tex = _defined(notation, column.symbol, f.product(factors))
        return self._quantified(notation, tex, column.over)

    def maximum(self, terms: Sequence[Term]) -> str:
        """The TeX of an objective that maximizes the sum of these terms."""
        tex = rf"\max\quad {self._notation.tex(summed(terms))}"
        return self._quantified(self._notation, tex, Range())

    def _quantified(self, notation: Notation, tex: str, over: Range, unit: str = "") -> str:
        over = self._around + over
        if unit:
            tex += rf"\quad [{notation.text(unit)}]"
        if not over.clauses:
            return tex
        word = r"\forall\, " if over.indices else r"\textbf{if}\ "
        return rf"{tex} \qquad {BREAK}0{word}" + f",{BREAK}2\\; ".join(notation.clauses(over))


def _defined(notation: Notation, symbol: Symbol, value: Formula | None) -> str:
    return notation.tex(symbol) + (f" {BREAK}1= {notation.tex(value)}" if value else "")


def _constraint(notation: Notation, constraint: model.Constraint, scope: Scope) -> str:
    pairs = [each.difference for each in constraint.relations]
    assert all(isinstance(pair, nodes.Sum) for pair in pairs)
    sides = [term for pair in pairs if isinstance(pair, nodes.Sum) for term in pair.terms]
    relations = [each.operator for each in constraint.relations]
    tex = notation.relation([*map(scope.formula, [sides[0], *sides[1::2]])], relations)
    if constraint.condition is None:
        return tex
    test = holds(scope.formula(constraint.condition))
    return rf"{notation.tex(test)} {BREAK}0\;\Rightarrow\; {tex}"


def _value(declared: model.Set | model.Param, key: Sequence[Formula]) -> Formula | None:
    """The one formula that gives every entry its value, if there is one."""
    given = max(declared.assignments, key=lambda each: each.origin.strength, default=None)
    value = None
    if given and isinstance(given.value, nodes.Expr):
        alone = all(
            each is given or given.origin.beats(each.origin) for each in declared.assignments
        )
        covers_all = given.target.width == 0 or given.target == declared.index
        if alone and covers_all:
            value = Scope.at(given.target, key[: given.target.width]).formula(given.value)
    if value and isinstance(declared, model.Set):
        assert given and isinstance(given.value, nodes.Expr)
        value = value if given.value.type.kind == "set" else f.apply("{}", value)
        if declared.additions:
            added = f.apply("{}", *(f.Literal(label) for label, _ in declared.additions))
            value = added if value == f.apply("{}") else f.apply("|", value, added)
    return value
