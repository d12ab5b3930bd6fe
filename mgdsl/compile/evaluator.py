"""The evaluator, which holds the stores of one model and the state that they share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgdsl import limits
from mgdsl.compile.columns import ColumnTable
from mgdsl.compile.errors import Env, StepBudget
from mgdsl.compile.evaluate.context import Emit, Function, KeyOf
from mgdsl.compile.evaluate.expressions import ExpressionCompiler
from mgdsl.compile.evaluate.members import Members
from mgdsl.compile.linearize.bilinear import ProductTable
from mgdsl.compile.linearize.convex import ConvexTable
from mgdsl.compile.stores.risks import RiskStore
from mgdsl.compile.stores.sets_and_params import ParamStore, SetStore
from mgdsl.compile.stores.store import Store
from mgdsl.compile.stores.tables import Tables
from mgdsl.compile.stores.variables import LetStore, TermStore, VariableStore
from mgdsl.diagnostics import ModelError, Span
from mgdsl.ir import nodes
from mgdsl.ir.demand import Demand
from mgdsl.ir.model import Assignment, Model, NetworkBlock, NetworkField
from mgdsl.labels import Key, Label

if TYPE_CHECKING:
    from mgdsl.data.network import Network


class Evaluator:
    """Gives the value of any entry of a model, and computes it when it is first asked for.

    It has a store for each declaration. It is the `Context` of the compiled expressions and the
    `StoreContext` of the stores, and those Protocols describe most of its methods. `data` holds the
    values given from Python.
    """

    def __init__(
        self,
        model: Model,
        data: Mapping[str, list[Assignment]],
        max_members: int = limits.SET_MEMBERS,
    ) -> None:
        self.model, self._data, self.max_members = model, data, max_members
        self.budget, self.demand, self.tables = StepBudget(), Demand(), Tables()
        self.columns = ColumnTable()
        self.products = ProductTable(self.columns, set(model.uncertainties))
        self.convex = ConvexTable(self.columns, self.products)
        self.point: list[float] = []  # a value for each column, to evaluate lets at
        self.caches: list[list[Any]] = []
        self.risks = {n: RiskStore(d, self) for n, d in model.objectives.items() if d.block}
        self.sets = {n: SetStore(d, self, data.get(n, [])) for n, d in model.sets.items()}
        self.params = {n: ParamStore(d, self, data.get(n, [])) for n, d in model.params.items()}
        self.variables = {n: VariableStore(d, self) for n, d in model.variables.items()}
        self.lets = {n: LetStore(d, self) for n, d in model.lets.items()}
        self.terms = {n: TermStore(d, self) for n, d in model.lets.items()}
        self.stores: dict[str, Store[Any]] = {
            **self.sets, **self.params, **self.variables, **self.lets
        }  # fmt: skip
        self._network: Network | ModelError | None = None

    def network(self) -> Network | None:
        block = self.model.network
        if self._network is None and block and block.fields:
            from mgdsl.data.network import Field, load_network

            fields = {}
            for name, field in {**block.fields, **self._overridden_fields(block)}.items():
                value = ExpressionCompiler(self).value(field.value)([])
                value = [value] if isinstance(value, tuple) else value
                value = list(value) if isinstance(value, Members) else value
                fields[name] = Field(value, field.value.span, field.folder)
            try:
                self._network = load_network(fields, block.span)
            except ModelError as failure:
                self._network = failure
        if isinstance(self._network, ModelError):
            raise self._network
        return self._network

    def _overridden_fields(self, block: NetworkBlock) -> dict[str, NetworkField]:
        """The network's root, if it is given from Python: the file reader needs it too."""
        value = next((each.value for each in self._data.get(block.root, ())), None)
        return {block.root: NetworkField(value, Path())} if isinstance(value, nodes.Expr) else {}

    def block_of(self, label: Label) -> Span | None:
        return self._added.get(label)

    @cached_property
    def _added(self) -> dict[Label, Span]:
        return dict(each for declared in self.model.sets.values() for each in declared.additions)

    def risk_column(self, risk: nodes.Risk, key: Key, level: float) -> tuple[int, float]:
        store = self.risks[risk.objective]
        return store.column(risk, key, level), store.declaration.unit.scale

    def value_of(self, column: int) -> float:
        # While lets are only checked, a risk measure may be newer than the point.
        return self.point[column] if column < len(self.point) else 0.0

    def table_rows(self, read: nodes.Read, names: KeyOf) -> Callable[[Env], list[Key]]:
        select = self.tables.reader(read, names)
        return lambda env: select(env).keys()

    def reader(self, entry: nodes.Entry, key_of: KeyOf) -> Function:
        return self.stores[entry.name].reader(entry, key_of)

    def emitter(self, entry: nodes.Entry, key_of: KeyOf) -> Emit:
        return (self.variables.get(entry.name) or self.terms[entry.name]).emitter(entry, key_of)

    def move_to(self, point: list[float]) -> None:
        """Sets the value of every column, and discards the lets that depend on columns."""
        self.budget.renew()
        self.point[:] = point
        for store in self.lets.values():
            if store.declaration.value.type.variables:
                store.known.clear()

    def forget(self) -> None:
        """Discards all remembered values except sets, to see what the next evaluation reads."""
        self.budget.renew()
        for stores in (self.params, self.lets, self.terms):
            for store in stores.values():
                store.known.clear()
        for cache in self.caches:
            cache.clear()
