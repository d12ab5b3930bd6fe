"""What a compiled expression needs from the rest of the model, and the types of the closures."""

from collections.abc import Callable
from typing import Any, Protocol

from mgdsl.compile.errors import Env, StepBudget
from mgdsl.compile.linearize.bilinear import ProductTable
from mgdsl.compile.linearize.convex import ConvexTable
from mgdsl.ir import nodes
from mgdsl.labels import Key

Function = Callable[[Env], Any]  # gives the value of an expression
KeyOf = Callable[[Env], Key]  # gives the key of an entry, such as the (i, j) of `x[i, j]`
Out = list[Any]  # linear terms in one flat list: column, coefficient, column, coefficient, ...
Emit = Callable[[Env, float, Out], None]  # appends a weight times an expression to the list


class Context(Protocol):
    """Resolves the names in an expression. `mgdsl.compile.evaluator.Evaluator` implements it."""

    budget: StepBudget
    products: ProductTable
    convex: ConvexTable
    max_members: int  # of a set that an expression builds
    caches: list[list[Any]]  # one for each expression that is evaluated once and remembered

    def reader(self, entry: nodes.Entry, key_of: KeyOf) -> Function:
        """A closure that gives the value of an entry of a set, parameter, variable or let."""

    def emitter(self, entry: nodes.Entry, key_of: KeyOf) -> Emit:
        """A closure that emits the linear terms of an entry of a variable or let."""

    def risk_column(self, risk: nodes.Risk, key: Key, level: float) -> tuple[int, float]:
        """The epigraph variable of a risk measure of one block, and the scale of its unit."""

    def value_of(self, column: int) -> float:
        """The value of a column at the current point."""

    def table_rows(self, read: nodes.Read, names: KeyOf) -> Callable[[Env], list[Key]]:
        """A closure that gives the rows of a table. `names` gives its file, then its columns."""
