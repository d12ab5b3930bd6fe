"""The base class of the stores, and the Protocol through which they reach the rest of the model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from mgdsl.compile.columns import ColumnTable
from mgdsl.compile.errors import Env, MissingValue, TooLarge
from mgdsl.compile.evaluate.context import Context, Function, KeyOf
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.index import CompiledIndex, OutsideIndex
from mgdsl.compile.stores.tables import Tables
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.demand import Demand
from mgdsl.ir.model import Declaration, Model
from mgdsl.labels import Key, Label, entry_name

if TYPE_CHECKING:
    from mgdsl.data.network import Network

D = TypeVar("D", bound=Declaration)


class StoreContext(Context, Protocol):
    """What a store needs from the rest of the model, beyond what its expressions need."""

    model: Model
    demand: Demand
    tables: Tables
    columns: ColumnTable
    point: list[float]

    def network(self) -> Network | None:
        """The network that the model's `network` block reads from files, if it names any."""

    def block_of(self, label: Label) -> Span | None:
        """The place of the block that adds this label to sets, if one does."""


class Store(ABC, Generic[D]):
    """The entries of one declaration. Each is computed when it is first needed, and remembered."""

    def __init__(self, declaration: D, context: StoreContext) -> None:
        self.declaration = declaration
        self.context = context
        self.known: dict[Key, Any] = {}

    @abstractmethod
    def compute(self, key: Key, env: Env) -> Any:
        """Computes an entry whose index names are bound in `env`. Gives None if it has no value."""

    def missing(self, key: Key, site: Span) -> ModelError:
        """The error for an entry that is needed at `site` and has no value."""
        message = f"`{entry_name(self.declaration.name, key)}` has no value"
        return MissingValue(Diagnostic(message, site, None, (self.note,)))

    @cached_property
    def index(self) -> CompiledIndex:
        return CompiledIndex(self.declaration.index, ExpressionCompiler(self.context))

    @property
    def note(self) -> Note:
        return Note(f"`{self.declaration.name}` is declared here", self.declaration.span)

    def reader(self, entry: nodes.Entry, key_of: KeyOf) -> Function:
        """A closure that gives the value of `entry`, or raises `ModelError` if there is none."""
        get, fetch = self.known.get, self.fetch

        def read(env: Env) -> Any:
            key = key_of(env)
            value = get(key)
            return fetch(key, entry) if value is None else value

        return read

    def get(self, key: Key) -> Any:
        """The value of an entry of the index, or None if it has been given none."""
        value = self.known.get(key)
        return self._demanded(key) if value is None else value

    def fetch(self, key: Key, entry: nodes.Entry) -> Any:
        """Computes the value for `entry`.

        Raises `ModelError` if it has none or depends on itself.
        """
        if (self._remember, key) in self.context.demand.active:
            hint = "statements have no order, so a new value cannot build on an old one"
            message = f"`{entry_name(self.declaration.name, key)}` is defined in terms of itself"
            raise error(message, entry.span, hint)
        value = self._demanded(key)
        if value is None:
            raise self.index_error(key, entry) or self.missing(key, entry.span)
        return value

    def _demanded(self, key: Key) -> Any:
        return self.context.demand.run(self._remember, key)

    def _remember(self, key: Key) -> Any:
        try:
            env = self.index.bind(key)
            value = None if env is None else self.compute(key, env)
        except TooLarge as failure:
            raise failure.in_declaration(self.declaration.name) from None
        if value is not None:
            self.known[key] = value
        return value

    def index_error(self, key: Key, entry: nodes.Entry | nodes.Risk) -> ModelError | None:
        """The error for a key outside the index, placed at the wrong argument; else None."""
        misfit = self.index.place(key, turn=False)
        if not isinstance(misfit, OutsideIndex):
            return None
        spans = [each.span for each in entry.arguments for _ in range(each.type.width)]
        span = spans[misfit.position] if len(misfit.part) == 1 and misfit.source else entry.span
        return self.outside(key, misfit, span)

    def outside(
        self, key: Key, misfit: OutsideIndex, span: Span, read: Span | None = None
    ) -> ModelError:
        """The error for a key outside the index. `read` is where a table that holds it is read."""
        message = f"there is no `{entry_name(self.declaration.name, key)}`: {misfit.reason()}"
        notes = [self.note, *([Note("the table is read here", read)] if read else [])]
        return error(message, span, misfit.hint(), *notes)
