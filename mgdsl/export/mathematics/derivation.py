"""The part of the document that shows what the compiler derives from a robust block."""

from collections.abc import Iterator

from mgdsl.export.mathematics import duals
from mgdsl.export.mathematics.duals import Dual
from mgdsl.export.mathematics.pages import Display, Heading, Part, Prose
from mgdsl.export.mathematics.statements import Statements
from mgdsl.export.mathematics.systems import System
from mgdsl.export.mathematics.terms import TooLong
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
_TOO_LONG = (
    "The dual is not shown: the block's named expressions refer to themselves, or are too long to "
    "write out. The exported separation problem holds it entry by entry."
)


def derivation(model: Model, block: Block, statements: Statements) -> Iterator[Part]:
    """The sections on a block's robust counterpart, or on its linear rows and slack dual."""
    try:
        system = System(model, [block.name], [*block.against])
        static = not system.columns and not system.integers
        uncertainty = System(model, [*block.against]) if static else None
    except TooLong:
        yield Prose(_TOO_LONG)
        return
    if not system.rows:
        return
    if uncertainty and not uncertainty.integers:
        yield Heading(3, "Derived: the robust counterpart")
        yield Prose(_COUNTERPART + _notes(model, block, system), own=True)
        for row, dual in duals.counterparts(system, uncertainty):
            yield Display(statements.row(row), row.name)
            yield from (Display(statements.row(each)) for each in dual.rows)
            yield from (Display(statements.column(each)) for each in dual.multipliers)
        return
    yield Heading(3, "Derived: linear rows")
    yield Prose(_ROWS + _notes(model, block, system), own=True)
    for column, *factors in system.products.values():
        yield Display(statements.definition(column, factors))
    for row in system.rows:
        yield Display(statements.row(row), row.name, row.unit and f"in {row.unit}")
    dual = duals.slack_dual(system)
    yield from _slack_dual(system, dual, statements)
    yield from _products(list(duals.products(model, dual, [*block.against])), statements)


def _notes(model: Model, block: Block, system: System) -> str:
    priced = any(model.objectives[each].block == block.name for _, each in model.measures)
    return _COST * priced + _SWITCHED * system.switched + _PRODUCTS * bool(system.products)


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
