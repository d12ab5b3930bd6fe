"""Building documents: from the solver's vectors to values by name and index."""

import hashlib
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from mgdsl.compile.instance import Instance, Values
from mgdsl.diagnostics import Span
from mgdsl.labels import Key
from mgdsl.milp.problem import Columns, Floats, Named
from mgdsl.results.distributions import distribution_entry
from mgdsl.results.schema import (
    FORMAT,
    DiagnosticEntry,
    Document,
    Envelope,
    Failure,
    GoalEntry,
    InputFile,
    Interruption,
    IterationEntry,
    OptionsEntry,
    Place,
    ScenarioEntry,
    Table,
    TableOf,
    Unmet,
)
from mgdsl.results.schema.parts import Value
from mgdsl.results.violations import stated_residuals
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration, Outcome, Scenario
from mgdsl.solvers.integrality import TOLERANCE


@dataclass(frozen=True)
class Brevity:
    """What a document leaves out, for a kind of model whose results would be too large."""

    lets: Container[str] = ()  # which only repeat other tables
    zeros: Container[str] = ()  # the uncertain variables of which only nonzero entries are listed
    recourse: Container[str] = ()  # the blocks whose recourse is listed only in a worst scenario


IN_FULL = Brevity()


def build_document(
    instance: Instance, outcome: Outcome, options: OptionsEntry, brevity: Brevity = IN_FULL
) -> Document:
    """Returns the parts of a result that follow from the compiled model and the outcome alone.

    The caller fills in `diagnostics` and `seconds`, and adds any explanation.
    """
    document: Document = {
        "format": FORMAT,
        "status": outcome.status,
        **_envelope([]),
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": _gap(outcome),
        "robust": outcome.robust,
        "iterations": list(map(iteration_entry, outcome.iterations)),
        "goal": _goal(instance),
        "interrupted": outcome.interrupted,
        "methods": outcome.methods,
        "tolerance": TOLERANCE,
        "scenarios": [scenario_entry(instance, s, outcome.x, brevity) for s in outcome.scenarios],
        "model": str(instance.model.path),
        "options": options,
        "inputs": input_files(instance),
        "data": {name: _named(each, list(each.values)) for name, each in instance.data().items()},
        "seconds": 0.0,
    }
    if (x := outcome.x) is not None:
        document["values"] = first_stage_values(instance, x, lambda name: name not in brevity.lets)
    if found := outcome.distributions:
        document["distributions"] = [distribution_entry(instance.program, each) for each in found]
    if outcome.duals is not None:
        document["duals"] = _duals(instance, outcome.duals)
    if instance.network is not None:
        places = instance.network.coordinates.items()
        document["coordinates"] = [[label, *place] for label, place in places]
    return document


def first_stage_values(
    instance: Instance, x: Floats, is_wanted: Callable[[str], bool]
) -> dict[str, Table]:
    """Returns a table for each first-stage variable and let whose name is wanted."""
    variables = _variables(instance.program.first.columns, x, is_wanted)
    return variables | _lets(instance.lets(x, is_wanted=is_wanted))


def failure_document(diagnostics: Iterable[DiagnosticEntry]) -> Failure:
    """Returns the record of a run that ended in these errors."""
    return {"format": FORMAT, "status": "error", **_envelope(diagnostics)}


def interruption_document() -> Interruption:
    """Returns the record of a command that Ctrl-C ended before it had a result."""
    return {"format": FORMAT, "status": "limit", **_envelope([]), "interrupted": True}


def _envelope(diagnostics: Iterable[DiagnosticEntry]) -> Envelope:
    return {
        "format": FORMAT,
        "objective": None,
        "bound": None,
        "gap": None,
        "robust": False,
        "iterations": [],
        "values": {},
        "version": version("mgdsl"),
        "diagnostics": list(diagnostics),
    }


def options_entry(options: Options, overrides: Sequence[str]) -> OptionsEntry:
    """Returns the options as every document and sweep index records them.

    `overrides` are the assignments that `--set` gave.
    """
    return {
        "solver": options.solver,
        "method": options.strategy.name,
        "gap": options.gap,
        "time_limit": options.time_limit,
        "set": list(overrides),
    }


def iteration_entry(iteration: Iteration) -> IterationEntry:
    """Returns the entry for one round. A time that was not measured is left out."""
    entry: IterationEntry = {
        "lower": iteration.lower,
        "upper": iteration.upper,
        "violation": iteration.violation,
        "seconds": iteration.seconds,
    }
    if iteration.master_seconds is not None:
        entry["master_seconds"] = iteration.master_seconds
    if iteration.separation_seconds is not None:
        entry["separation_seconds"] = iteration.separation_seconds
    return entry


def scenario_entry(
    instance: Instance, scenario: Scenario, x: Floats | None, brevity: Brevity = IN_FULL
) -> ScenarioEntry:
    """Returns the entry for a scenario, with its recourse if it was solved for the plan `x`."""
    block = instance.program.blocks[scenario.block]
    entry: ScenarioEntry = {
        "block": block.name,
        "round": scenario.round,
        "worst": scenario.worst,
        "uncertain": _variables(block.uncertainty.columns, scenario.u, sparse=brevity.zeros),
    }
    if scenario.y is None or x is None:
        return entry
    y = scenario.y if scenario.worst or block.name not in brevity.recourse else None
    lets = instance.lets(x, block.name, scenario.u, y, lambda name: name not in brevity.lets)
    violated = []
    if scenario.residual is not None:
        residual = stated_residuals(block, x, scenario.u, scenario.y, scenario.residual)
        violated = unmet(block.rows, residual)
    return entry | {
        "feasible": scenario.residual is None,
        "objective": scenario.objective,
        "values": ({} if y is None else _variables(block.recourse, y)) | _lets(lets),
        "unmet": violated,
    }


def unmet(named: Named, residual: Floats) -> list[Unmet]:
    """Returns an entry for each row or column whose residual is not 0, the largest first."""
    found: list[Unmet] = [
        {
            "name": family.name,
            "index": list(family.keys[i]),
            "amount": float(residual[where][i]),
            "unit": family.unit,
            **place(family.span),
        }
        for family, where in named.slices()
        for i in np.flatnonzero(residual[where]).tolist()
    ]
    return sorted(found, key=lambda each: -abs(each["amount"]))


def place(span: Span | None) -> Place:
    """Returns the keys that say where something is stated. They are None for what is derived."""
    if span is None:
        return {"file": None, "line": None, "column": None, "source": None}
    return {"file": span.file, "line": span.line, "column": span.column, "source": span.source}


def input_files(instance: Instance) -> list[InputFile]:
    """Returns the files that the model read, each with the digest of its present content."""
    return [{"file": str(path), "sha256": file_digest(path)} for path in instance.files]


def file_digest(path: Path) -> str | None:
    """Returns the SHA-256 of a regular file, or None if there is no such file to read."""
    try:
        if not path.is_file():  # opening a named pipe could wait for ever
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def _goal(instance: Instance) -> GoalEntry | None:
    goal = instance.program.goal
    return {"name": goal.name, "unit": goal.unit, "maximize": goal.maximize} if goal else None


def _gap(outcome: Outcome) -> float | None:
    if not outcome.robust or outcome.objective is None or outcome.bound is None:
        return None
    distance = abs(outcome.objective - outcome.bound)
    return distance / (abs(outcome.objective) or 1.0)


def _table(
    unit: str | None, dims: Iterable[str], keys: Iterable[Key], values: list[Value]
) -> TableOf[Value]:
    return {"unit": unit, "dims": list(dims), "index": list(map(list, keys)), "value": values}


def _named(named: Values, values: list[Value]) -> TableOf[Value]:
    return _table(named.unit, named.dims, named.keys, values) | {"kind": named.kind}


def _lets(lets: Mapping[str, Values]) -> dict[str, Table]:
    return {name: _named(each, list(map(float, each.values))) for name, each in lets.items()}


def _variables(
    columns: Columns,
    values: Floats,
    is_wanted: Callable[[str], bool] = lambda _: True,
    sparse: Container[str] = (),
) -> dict[str, Table]:
    """Returns a table for each public variable. Integer variables get integers, as `1`."""
    tables = {}
    for family, where in columns.slices():
        if family.public and is_wanted(family.name):
            own, keys = values[where], family.keys
            if family.name in sparse:
                own, keys = own[own != 0], [keys[at] for at in np.flatnonzero(own).tolist()]
            is_integer = columns.integer[where].all() and (own == np.round(own)).all()
            numbers: list[float] = list(map(int, own.tolist())) if is_integer else own.tolist()
            tables[family.name] = _table(family.unit, family.dims, keys, numbers)
            tables[family.name]["kind"] = "var"
    return tables


def _duals(instance: Instance, duals: Floats) -> dict[str, Table]:
    """Returns a table for each public constraint, in the objective's unit over the row's unit."""
    goal, tables = instance.program.goal, {}
    for family, where in instance.program.first.rows.slices():
        if family.public:
            gain = goal.unit if goal else None
            unit = f"({gain or 1})/({family.unit})" if family.unit else gain
            tables[family.title] = _table(unit, family.dims, family.keys, duals[where].tolist())
    return tables
