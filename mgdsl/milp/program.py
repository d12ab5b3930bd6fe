"""The two-stage robust program: what a model and its data compile to, and all that is solved.

    minimize    c x
    subject to  the first-stage rows on x
                for each block: for all u in its uncertainty set, some y satisfies its rows

Here x holds the first-stage variables, whose values are called a plan. u holds a block's uncertain
variables, whose values are called a scenario. y holds its recourse variables, which are chosen once
the scenario is known.

The first stage may also depend on risk measures of a block's objective: its worst case, its
expectation and its conditional value at risk (CVaR). Each has a column of its own.

Every row is an inequality with one finite bound, or an equality. Matrices hold no stored zeros and
no duplicates. A column's value is in its variable's declared unit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span
from mgdsl.milp.problem import Columns, Family, Flags, Floats, Indices, Named, Problem, Rows


@dataclass(frozen=True)
class Products:
    """The bilinear terms `value * u[uncertain] * x[first]`, each in its `row`."""

    row: Indices
    uncertain: Indices
    first: Indices
    value: Floats

    def only(self, kept: Flags) -> "Products":
        """The terms that are flagged."""
        return Products(self.row[kept], self.uncertain[kept], self.first[kept], self.value[kept])


_NONE = np.zeros(0, dtype=np.intp)
NO_PRODUCTS = Products(_NONE, _NONE, _NONE, np.zeros(0))


@dataclass(frozen=True)
class RobustRows(Named):
    """The rows `lower <= first @ x + uncertain @ u + recourse @ y + products <= upper`."""

    first: csr_array
    uncertain: csr_array
    recourse: csr_array
    products: Products


@dataclass(frozen=True)
class Goal:
    """An objective as the user declared it."""

    name: str
    span: Span
    unit: str | None
    maximize: bool


@dataclass(frozen=True)
class Measure:
    """The mean of a block's objective over its worst share `1 - level` of outcomes.

    It is taken under the worst distribution that the set's `Ambiguity` allows. The level 0 gives
    the expectation, and any other the CVaR.
    """

    column: int  # its epigraph variable, a first-stage column like that of `worst`
    level: float
    # Scaling counts it in this share of the unit of the objective, to keep a small mean visible.
    unit: float = 1.0


@dataclass(frozen=True)
class BlockObjective:
    """A block's objective `terms + constant`, not negated even if it is to be maximized."""

    goal: Goal
    terms: RobustRows  # one row, with no bounds
    constant: float
    # The epigraph variable: the free first-stage column that stands for `worst(name)`, if the model
    # mentions that. The compiler has checked that the model never gains from a worse value of it.
    worst: int | None
    measures: tuple[Measure, ...] = ()
    # The further terms `u @ prices @ y`, if continuous uncertain variables multiply the recourse.
    prices: csr_array | None = None


@dataclass(frozen=True)
class Ambiguity(Named):
    """The distributions that a set allows: `lower <= means @ E[u] + own @ w <= upper` for some w.

    E[u] is the mean scenario. The `columns` w stand for the `abs` and `max` of expectations.
    """

    means: csr_array
    own: csr_array
    columns: Columns


@dataclass(frozen=True)
class UncertaintySet:
    """The scenarios: the values of the uncertain `columns` that satisfy the `rows`."""

    name: str
    span: Span
    columns: Columns
    rows: Rows
    ambiguity: Ambiguity | None = None  # without it, every distribution on the set is allowed


@dataclass(frozen=True)
class Block:
    """One `robust` block: rows that some recourse must satisfy in every scenario of a set."""

    name: str
    span: Span
    # The Cartesian product of the sets that the block stands against, in order, followed by any
    # columns and rows that linearize a product of two uncertain variables.
    uncertainty: UncertaintySet
    recourse: Columns
    rows: RobustRows
    objective: BlockObjective | None


@dataclass(frozen=True)
class Program:
    """A first-stage problem, with the robust blocks that its solution must also satisfy."""

    first: Problem  # with cost and offset negated if the goal is to maximize
    goal: Goal | None
    sets: tuple[UncertaintySet, ...]
    blocks: tuple[Block, ...]


def certain(span: Span) -> UncertaintySet:
    """The set that has no variables, and so just one scenario."""
    none = np.zeros(0)
    columns = Columns(none, none, (), np.zeros(0, dtype=bool))
    return UncertaintySet("certain", span, columns, Rows(none, none, (), csr_array((0, 0))))


def static_block(chosen: UncertaintySet, mentioned: Flags) -> Block:
    """A block that demands nothing, and only mentions these columns of a set."""
    endless, nothing = np.array([np.inf]), csr_array((1, 0))
    families = (Family("mentioned", [()], derived=True),)
    terms = nothing, csr_array(1.0 * mentioned[None]), nothing, NO_PRODUCTS
    rows = RobustRows(-endless, endless, families, *terms)
    return Block(chosen.name, chosen.span, chosen, certain(chosen.span).columns, rows, None)
