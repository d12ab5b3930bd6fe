"""The part of the document that shows what the compiler derives from a robust block."""

from collections.abc import Iterator

from mgdsl.compile.linearize.cases import MAX_CASES
from mgdsl.export.mathematics import duals
from mgdsl.export.mathematics.duals import Dual
from mgdsl.export.mathematics.pages import Display, Heading, Part, Prose
from mgdsl.export.mathematics.reformulation import Reformulation, RiskDual
from mgdsl.export.mathematics.statements import Statements
from mgdsl.export.mathematics.systems import System
from mgdsl.export.mathematics.terms import Atom, NotDerived, Term, summed
from mgdsl.ir.model import Block, Model

_ROWS = r"The block as linear rows, with any named expression of its variables written out."
_COST = r" The objective is one more row, which bounds it by the epigraph variable $\eta$."
_SWITCHED = (
    r" An indicator constraint is relaxed by $M$: the most by which its row can fail within the "
    r"bounds of its variables, or 0 if it cannot."
)
_PRODUCTS = (
    r" A column $w$ stands for each product with a binary, $P$ being the entries that the rows "
    r"mention, and four more rows make it exact (McCormick)."
)
_SLACK = (
    r"Each row gets a slack that costs 1 for each of the row's units. With the first stage fixed, "
    r"the least total slack in a scenario equals the optimum of the dual below. The separation "
    r"problem maximizes it over the uncertainty as well, and the plan is robust if that gives 0. "
    r"$\lambda$ prices a row, $\mu$ a lower bound and $\nu$ an upper bound. A multiplier outside "
    r"its index set is 0, and $\mathbf{1}[\cdot]$ is 1 where its condition holds and else 0. A run "
    r"also scales rows and columns, which does not change the answer."
)
_PATTERNS = (
    " The integer recourse is held fixed: there is one such dual for each of its patterns found so "
    "far, and a scenario must give all of them a positive value."
)
_STATIONARY = "One row for each continuous recourse variable. A bound of 0 makes it an inequality."
_BILINEAR = (
    r"Each product of a multiplier and an uncertain binary in the dual objective is replaced by a "
    r"column $z$. Four rows make that exact (McCormick)."
)
_RESTATED = (
    r" An uncertain quantity that is not binary is first restated as a constant plus a weighted "
    r"sum of binaries $v$: its digits, or the vertices of its set. There is a $z$ for each. "
    r"Where the data allow neither, the KKT conditions of the set make the products exact; "
    r"and a run simply tries every vertex of a small set."
)
_COUNTERPART = (
    r"A row holds on the whole uncertainty set exactly if the dual of its worst case has a "
    r"solution that meets the row. So the first stage gains the variables and rows below. "
    r"$\pi$ prices a constraint of the set, $\mu$ a lower bound and $\nu$ an upper bound. A "
    r"multiplier outside its index set is 0, and $\mathbf{1}[\cdot]$ is 1 where its condition "
    r"holds and else 0. The compiler leaves out the parts of the set that a row does not mention."
)
_CONES = (
    r" The multipliers of a norm or a square must lie in the dual cone. The counterpart is then "
    r"exact if some point of the set meets its curved constraints strictly."
)
_ATOMS = (
    r"A variable $\zeta$ stands for each of these terms. That is exact, since the compiler accepts "
    r"a term only where nothing gains from the gap. A $\max$ or $\min$ has one numbered row for "
    r"each argument, and $\lvert a \rvert$ is $\max(a, -a)$. The $\zeta$ of a term in the block is "
    r"recourse. That of a term of expectations is chosen with the distribution, and that of any "
    r"other term in a set is uncertain."
)
_NORMS = (
    r" A norm has a multiplier for its bound, and a numbered one for each argument. "
    r"$\zeta \ge a^2$ is the norm $\lVert (2a, \zeta - 1) \rVert_2 \le \zeta + 1$."
)
_CASES = (
    "This block has no recourse but its convex terms. If none of them is in its objective, and no "
    f"row has more than {MAX_CASES} cases, the compiler writes each row once for each choice of "
    "the terms' arguments instead. The block then has no recourse, and against a continuous set "
    "each case gets its robust counterpart, which is not shown."
)
_CURVED = "Against a set with a norm or a square, the compiler refuses any other recourse."
_RISK = (
    r"By duality, the measure is the best $\theta$ for which the rows that mention it hold in "
    r"every scenario. $\theta$ joins the first stage, with a multiplier $b$ for each constraint on "
    r"the distribution, if there are any. A multiplier outside its index set is 0, and "
    r"$\mathbf{1}[\cdot]$ is 1 where its condition holds and else 0."
)
_THRESHOLD = (
    r" The threshold $t$ is a free first-stage variable too. Each level $\alpha$ in use has its "
    r"own copy of all these."
)
_MEASURES = (
    r" Each row on a $\theta$ has the objective in the place of $Q$. A run searches for the worst "
    r"scenario of each measure apart."
)
_PRICES = (
    r" Uncertain prices multiply the recourse, and form a part of the set of their own. By the "
    r"minimax theorem they may be chosen after the recourse, so the objective is replaced by the "
    r"dual of its worst case over that part. Its multipliers $\pi$, $\mu$ and $\nu$ are further "
    r"recourse, 0 outside their index sets, and each variable of the part has one more row."
)


def derivation(model: Model, block: Block, statements: Statements) -> Iterator[Part]:
    """The sections on a block's risk measures, and on its counterpart or its slack dual."""
    try:
        return iter(list(_sections(Reformulation(model, block), statements)))
    except NotDerived as reason:
        return iter([Prose(f"The dual is not shown: {reason}.")])


def _sections(derived: Reformulation, statements: Statements) -> Iterator[Part]:
    system, statements = derived.system, statements.within(derived.entry)
    if not system.rows:
        return
    support = None if derived.has_recourse and not derived.prices else derived.support
    atoms = [*(support.atoms if support else derived.averaged), *derived.ambiguity.atoms]
    curved = bool(support and support.cones)
    yield from _convex_terms([*atoms, *system.atoms], curved, statements)
    for risk in derived.risks:
        yield from _risk(risk, statements)
    if support and not (system.columns or system.integers or support.integers):
        yield Heading(3, "Derived: the robust counterpart")
        yield Prose(_COUNTERPART + _notes(derived) + _CONES * curved, own=True)
        for row, dual in duals.counterparts(system, support):
            yield Display(statements.row(row), row.name)
            yield from _conditions(dual, statements)
        return
    yield from _linear_rows(derived, statements)
    if system.atoms and not derived.has_recourse:
        yield Prose(_CASES)
    if curved:
        yield Prose(_CURVED)
        return
    dual, entry = duals.slack_dual(system), derived.entry
    yield from _slack_dual(system, dual, statements)
    products = duals.products(entry.model, dual, [*entry.block.against])
    yield from _products(list(products), statements)


def _notes(derived: Reformulation) -> str:
    notes = _COST * ("worst" in derived.measures) + _MEASURES * bool(derived.risks)
    notes += _SWITCHED * derived.system.switched + _PRODUCTS * bool(derived.system.products)
    return notes + _PRICES * bool(derived.prices)


def _convex_terms(atoms: list[Atom], curved: bool, statements: Statements) -> Iterator[Part]:
    if atoms:
        yield Heading(3, "Derived: convex terms")
        yield Prose(_ATOMS + _NORMS * curved, own=True)
    for each in atoms:
        relation = "<=" if each.function == "min" else ">="
        yield Display(statements.relation(each.symbol, relation, each.formula, each.over))


def _risk(risk: RiskDual, statements: Statements) -> Iterator[Part]:
    yield Heading(3, f"Derived: the dual of {risk.measure}")
    yield Prose(_RISK + _THRESHOLD * (risk.measure == "cvar"), own=True)
    relation = ">=" if risk.sign > 0 else "<="
    for name, terms in risk.bounds([Term(variables=(risk.value,))]):
        yield Display(statements.relation(risk.theta, relation, summed(terms), risk.over), name)
    yield from _conditions(risk.dual, statements)


def _conditions(dual: Dual, statements: Statements) -> Iterator[Part]:
    """What the multipliers of a dual must meet."""
    yield from (Display(statements.row(each)) for each in dual.rows)
    for norm, head, over in dual.cones:
        yield Display(statements.relation(norm, "<=", head, over))
    yield from (Display(statements.column(each)) for each in dual.multipliers)


def _linear_rows(derived: Reformulation, statements: Statements) -> Iterator[Part]:
    yield Heading(3, "Derived: linear rows")
    yield Prose(_ROWS + _notes(derived), own=True)
    for column, *factors in derived.system.products.values():
        yield Display(statements.definition(column, factors))
    for row in derived.system.rows:
        yield Display(statements.row(row), row.name, row.unit and f"in {row.unit}")
    for each in derived.prices.multipliers if derived.prices else ():
        yield Display(statements.column(each))


def _slack_dual(system: System, dual: Dual, statements: Statements) -> Iterator[Part]:
    yield Heading(3, "Derived: the slack dual")
    yield Prose(_SLACK + _PATTERNS * bool(system.integers), own=True)
    yield Display(statements.maximum(dual.objective), "violation")
    units = {row.name: row.unit and f"per {row.unit}" for row in system.rows}
    for each in dual.multipliers:
        unit = units[each.symbol.name] if each.symbol.letter == "lambda" else ""
        yield Display(statements.column(each, unit))
    if dual.rows:
        yield Heading(3, "Derived: stationarity")
        yield Prose(_STATIONARY)
        yield from (Display(statements.row(row), row.name) for row in dual.rows)


def _products(products: list[duals.Linearized], statements: Statements) -> Iterator[Part]:
    if products:
        yield Heading(3, "Derived: products")
        restated = any(each.uncertain.letter for each in products)
        yield Prose(_BILINEAR + _RESTATED * restated, own=True)
    for each in products:
        tex = statements.definition(each.column, [each.multiplier, each.uncertain])
        yield Display(tex, each.column.symbol.name)
        yield from map(Display, statements.envelope(each.rows))
