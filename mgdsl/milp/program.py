"""The staged program: what a model and its data compile to, and all that the runtime sees.

    minimize   c x
    subject to the first-stage rows on x
               for each block: for all u in its set, there is a y that meets its rows

Every row is an inequality with one finite side, or an equality. Matrices hold no stored zeros and
no duplicates. A column's value is in its variable's declared unit.
"""

from dataclasses import dataclass

from scipy.sparse import csr_array

from mgdsl.diagnostics import Span
from mgdsl.milp.problem import Columns, Floats, Indices, Named, Problem, Rows


@dataclass(frozen=True)
class Products:
    """Terms `value * u[uncertain] * x[first]`, each in its `row`."""

    row: Indices
    uncertain: Indices
    first: Indices
    value: Floats


@dataclass(frozen=True)
class RobustRows(Named):
    """`lower <= first @ x + uncertain @ u + recourse @ y + products <= upper`."""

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
class BlockObjective:
    """`terms + constant`, in the sense in which it was written."""

    goal: Goal
    terms: RobustRows  # one row, free on both sides
    constant: float
    # The free first-stage column that stands for `worst(name)`, if the model mentions that.
    # The compiler has checked that it stands on the pessimistic side only.
    worst: int | None


@dataclass(frozen=True)
class UncertaintySet:
    name: str
    span: Span
    columns: Columns
    rows: Rows


@dataclass(frozen=True)
class Block:
    name: str
    span: Span
    # The product of the sets it stands against, in order, then any columns and rows that linearize
    # a product of two uncertain variables.
    uncertainty: UncertaintySet
    recourse: Columns
    rows: RobustRows
    objective: BlockObjective | None


@dataclass(frozen=True)
class Program:
    first: Problem  # with cost and offset negated if the goal is to maximize
    goal: Goal | None
    sets: tuple[UncertaintySet, ...]
    blocks: tuple[Block, ...]
