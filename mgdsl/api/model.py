"""A model that can be given data, solved, and looked into."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgdsl import ir
from mgdsl.api.assigned import plain
from mgdsl.api.result import Result
from mgdsl.compile.instance import Instance, instantiate
from mgdsl.diagnostics import Diagnostic, error
from mgdsl.explain.reasons import why_infeasible, why_unbounded
from mgdsl.labels import Key
from mgdsl.milp.problem import Problem
from mgdsl.power.departures import departures_of
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.source_limits import SourceLimits
from mgdsl.report.diagnostics import as_json
from mgdsl.results.building import build_document, options_entry, unmet
from mgdsl.results.plans import read_plan
from mgdsl.results.schema import Document
from mgdsl.robust import inspection
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration, Outcome
from mgdsl.robust.run import Run
from mgdsl.robust.verify import verify
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine

if TYPE_CHECKING:
    import linopy


def load(path: str | Path, set: Iterable[str] = ()) -> "Model":
    """Reads and checks a `.mgp` file. `set` holds assignments of the language, as `--set` does."""
    overrides = (set,) if isinstance(set, str) else tuple(set)
    return Model(ir.load(path, overrides), overrides)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Made by `load`. It never changes: `assign` gives a new one."""

    _checked: ir.Model
    _overrides: tuple[str, ...] = ()
    _data: Mapping[str, Any] = field(default_factory=dict)

    def assign(self, **data: Any) -> "Model":
        """Gives sets and parameters their data: numbers in the declared unit, lists, maps, pandas
        or xarray. It beats the files and `set`, entry by entry."""
        merged = dict(self._data)
        for name, value in data.items():
            declared = self._checked.params.get(name)
            value = plain(name, value, declared.dims if declared else ())
            if name in merged and isinstance(value, Mapping) and declared:
                value = self._entries(name) | dict(value)
            merged[name] = value
        return replace(self, _data=merged)

    def _entries(self, name: str) -> dict[Key, Any]:
        """What was assigned to a parameter before, by whole key."""
        before, width = self._data[name], len(self._checked.params[name].dims)
        if isinstance(before, Mapping) and all(len(key) == width for key in before):
            return dict(before)
        table = self._instance.data()[name]
        return dict(zip(table.keys, table.values, strict=True))

    @cached_property
    def _instance(self) -> Instance:
        return instantiate(self._checked, self._data)

    def solve(
        self,
        *,
        solver: str = "highs",
        method: str = "auto",
        gap: float = 1e-6,
        time_limit: float | None = None,
        explain: bool = True,
        progress: Callable[[Iteration], None] | None = None,
    ) -> Result:
        """A time limit or Ctrl-C gives the best plan so far. A fault raises `ModelError`."""
        started, options = time.perf_counter(), Options(solver, method, gap, time_limit)
        clock = Clock(time_limit)
        run = Run(self._instance.program, options, clock)
        with clock.catching_interrupts():
            outcome = run.solve(progress)
            document = self._document(outcome, options)
            if outcome.direction is not None:
                document["explanation"] = why_unbounded(self._instance, outcome.direction)
            elif outcome.status == "infeasible" and explain:
                document["explanation"] = why_infeasible(self._instance, run, self._with_entries)
        return Result(document | {"seconds": time.perf_counter() - started}, outcome)

    def verify(
        self,
        plan: Result | str | Path,
        *,
        exhaustive: bool = False,
        solver: str = "highs",
        time_limit: float | None = None,
    ) -> Result:
        """Checks a result, or a file with a plan, against every scenario: see its `robust`.

        `exhaustive` solves each scenario directly, with no use of duality.
        """
        started = time.perf_counter()
        options = Options(solver, "extensive" if exhaustive else "auto", time_limit=time_limit)
        first = self._instance.program.first
        given = read_plan(plan._document if isinstance(plan, Result) else Path(plan), first.columns)
        run = Run(self._instance.program, options)
        with run.engine.clock.catching_interrupts():
            check = verify(run, given.x)
        document = self._document(check.outcome, options) | {
            "assumed": given.assumed,
            "unmet": unmet(first.rows, check.row_residuals)
            + unmet(first.columns, check.bound_residuals),
        }
        return Result(document | {"seconds": time.perf_counter() - started}, check.outcome)

    def master(self, result: Result | None = None, *, solver: str = "highs") -> "linopy.Model":
        """The first round's master, or with a recourse for each scenario of a result."""
        outcome = None if result is None else _outcome_of(result)
        program = self._instance.program
        return self._lowered(inspection.master_problem(self._engine(solver), program, outcome))

    def extensive(self, *, solver: str = "highs") -> "linopy.Model":
        """The master with a copy of the recourse for every scenario, or every vertex."""
        program = self._instance.program
        return self._lowered(inspection.extensive_problem(self._engine(solver), program))

    def separation(
        self, result: Result | None = None, *, block: str | None = None, solver: str = "highs"
    ) -> "linopy.Model":
        """The search for the scenario that a plan fails worst. Its optimum is that violation.

        The plan is the result's, or else the one that is best with no scenario at all.
        """
        from mgdsl.milp.lowering import lower

        engine, program = self._engine(solver), self._instance.program
        x = inspection.first_plan(engine, program) if result is None else _outcome_of(result).x
        if x is None:
            raise error("there is no plan to separate", engine.span)
        return lower(inspection.separation_at(engine, program, block, x), maximize=True).model

    def _engine(self, solver: str) -> Engine:
        goal = self._instance.program.goal
        return Engine(solver, Clock(), goal.span if goal else None)

    def _lowered(self, problem: Problem) -> "linopy.Model":
        from mgdsl.milp.lowering import lower

        goal = self._instance.program.goal
        return lower(problem, maximize=bool(goal and goal.maximize)).model

    def _with_entries(self, name: str, values: Mapping[Key, float]) -> Instance:
        return self.assign(**{name: values.get((), values)})._instance

    def _document(self, outcome: Outcome, options: Options) -> Document:
        document = build_document(self._instance, outcome, options_entry(options, self._overrides))
        if {"buses", "lines", "candidates"} <= self._checked.sets.keys():
            self._add_departures(document, outcome)
        grid, goal = Microgrid.of(document), self._instance.program.goal
        cautions = [
            Diagnostic(text, goal.span if goal else None, severity="warning")
            for text in (grid.cautions() if grid else [])
        ]
        document["options"]["assigned"] = sorted(self._data)
        document["diagnostics"] = list(map(as_json, [*self._instance.warnings, *cautions]))
        return document

    def _add_departures(self, document: Document, outcome: Outcome) -> None:
        """The checks and the report read only the document, so it says how the model differs."""
        document["departures"] = departures_of(self._instance)
        if outcome.x is not None:
            limits = SourceLimits(self._instance, Microgrid(document), outcome.x)
            for entry, scenario in zip(document["scenarios"], outcome.scenarios, strict=True):
                limits.add_to(entry, scenario.u)

    def __repr__(self) -> str:
        return f"<Model {self._checked.path}>"


def _outcome_of(result: Result) -> Outcome:
    if result._outcome is None:
        raise ValueError("this needs a result of `solve` or `verify`, not one that was loaded")
    return result._outcome
