"""The store of a robust block's objective, which holds a column for each risk measure of it."""

from __future__ import annotations

from functools import cached_property

from mgdsl.compile.errors import Env
from mgdsl.compile.stores.store import Store
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.model import Objective
from mgdsl.labels import Key
from mgdsl.milp.problem import Family

Columns = dict[tuple[nodes.Measure, float], int]  # by measure and level


class RiskStore(Store[Objective]):
    """The epigraph variables of one objective: free first-stage columns, made on first use."""

    @cached_property
    def made(self) -> dict[Key, Columns]:
        """The columns of each entry of the objective."""
        return {}

    def compute(self, key: Key, env: Env) -> Columns:
        return self.made.setdefault(key, {})

    def column(self, risk: nodes.Risk, key: Key, level: float) -> int:
        """The column of a risk measure. Raises `ModelError` for a wrong key or level."""
        if self.get(key) is None:
            raise self.index_error(key, risk) or ModelError()
        if risk.level is not None and not 0 <= level < 1:
            hint = f"for a percentage, write `{level:g} %`" if 1 < level < 100 else None
            if level == 1:
                hint = f"as the level nears 1, use `worst({risk.objective})`"
            message = f"the level of a `cvar` must be at least 0 and below 1, but is {level:.12g}"
            raise error(message, risk.level.span, hint)
        return self.declare(risk.measure, key, level, risk.span)

    def declare(self, measure: nodes.Measure, key: Key, level: float, span: Span) -> int:
        """The column of a measure of an entry that exists, made now if it is new."""
        columns, objective = self.made.setdefault(key, {}), self.declaration
        if (measure, level) not in columns:
            arguments = f"{objective.name}, {level:.15g}" if measure == "cvar" else objective.name
            name, unit = nodes.risk_name(measure, arguments), objective.unit.text or None
            family = Family(name, [key], objective.dims, span, unit, derived=True)
            column = self.context.columns.derive(family)
            self.context.columns.curvature[column] = -1 if objective.maximize else 1
            columns[measure, level] = column
        return columns[measure, level]
