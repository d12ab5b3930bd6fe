"""A run's answer by name and index: the plain data of `result.json` (docs/results.md)."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from mgdsl.compile.instance import Instance, Values
from mgdsl.diagnostics import Span, error
from mgdsl.labels import Key
from mgdsl.milp.problem import Columns, Floats, Named
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome, Scenario
from mgdsl.solvers.integrality import TOLERANCE

FORMAT = 1

Document = dict[str, Any]
Table = dict[str, Any]  # unit, dims, index and value: the entries of one name


def entries(table: Table) -> dict[Key, Any]:
    return dict(zip(map(tuple, table["index"]), table["value"], strict=True))


def empty_document(status: str) -> Document:
    """The keys that every document has, whatever became of the run."""
    nothing = dict.fromkeys(("objective", "bound", "gap"))
    return {"format": FORMAT, "status": status, **nothing, "robust": False} | {
        "iterations": [],
        "values": {},
        "version": version("mgdsl"),
    }


def build_document(
    instance: Instance, outcome: Outcome, options: Options, overrides: Sequence[str]
) -> Document:
    program, x, goal = instance.program, outcome.x, instance.program.goal
    document = empty_document(outcome.status) | {
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": _gap(outcome),
        "robust": outcome.robust,
        "iterations": [asdict(each) for each in outcome.iterations],
        "goal": goal and {"name": goal.name, "unit": goal.unit, "maximize": goal.maximize},
        "interrupted": outcome.interrupted,
        "methods": outcome.methods,
        "tolerance": TOLERANCE,
        "scenarios": [scenario_entry(instance, each, x) for each in outcome.scenarios],
        "model": str(instance.model.path),
        "options": asdict(options) | {"set": list(overrides)},
        "inputs": [{"file": str(path), "sha256": _digest(path)} for path in instance.files],
        "data": _tables(instance.data()),
    }
    if x is not None:
        document["values"] = _variables(program.first.columns, x) | _tables(instance.lets(x))
    if outcome.duals is not None:
        document["duals"] = _duals(instance, outcome.duals)
    if instance.network is not None:
        places = instance.network.coordinates.items()
        document["coordinates"] = [[label, *place] for label, place in places]
    return document


def scenario_entry(instance: Instance, scenario: Scenario, x: Floats | None) -> Document:
    block = instance.program.blocks[scenario.block]
    entry = {
        "block": block.name,
        "round": scenario.round,
        "worst": scenario.worst,
        "uncertain": _variables(block.uncertainty.columns, scenario.u),
    }
    if scenario.y is None or x is None:
        return entry
    lets = instance.lets(x, block.name, scenario.u, scenario.y)
    return entry | {
        "feasible": scenario.residual is None,
        "objective": scenario.objective,
        "values": _variables(block.recourse, scenario.y) | _tables(lets),
        "unmet": [] if scenario.residual is None else unmet(block.rows, scenario.residual),
    }


def unmet(named: Named, residual: Floats) -> list[Document]:
    """`amount` is by how much the left side is too high, or if negative too low."""
    found = []
    for family, where in named.slices():
        for i in np.flatnonzero(residual[where]).tolist():
            amount = float(residual[where][i])
            entry = {"name": family.name, "index": list(family.keys[i]), "amount": amount}
            found.append(entry | {"unit": family.unit} | place(family.span))
    return sorted(found, key=lambda each: -abs(each["amount"]))


def place(span: Span | None) -> Document:
    if span is None:
        return dict.fromkeys(("file", "line", "column", "source"))
    return {"file": span.file, "line": span.line, "column": span.column, "source": span.source}


def _gap(outcome: Outcome) -> float | None:
    if not outcome.robust or outcome.objective is None or outcome.bound is None:
        return None
    distance = abs(outcome.objective - outcome.bound)
    return distance / (abs(outcome.objective) or 1.0)


def _table(unit: str | None, dims: Iterable[str], keys: Iterable[Key], values: Any) -> Table:
    return {"unit": unit, "dims": list(dims), "index": list(map(list, keys)), "value": values}


def _tables(named: Mapping[str, Values]) -> dict[str, Table]:
    return {
        name: _table(each.unit, each.dims, each.keys, list(each.values)) | {"kind": each.kind}
        for name, each in named.items()
    }


def _variables(columns: Columns, values: Floats) -> dict[str, Table]:
    tables = {}
    for family, where in columns.slices():
        if family.public:
            own = values[where]
            whole = columns.integer[where].all() and (own == np.round(own)).all()
            numbers = [int(value) for value in own.tolist()] if whole else own.tolist()
            tables[family.name] = _table(family.unit, family.dims, family.keys, numbers)
            tables[family.name]["kind"] = "var"
    return tables


def _duals(instance: Instance, duals: Floats) -> dict[str, Table]:
    goal, tables = instance.program.goal, {}
    for family, where in instance.program.first.rows.slices():
        if family.public:
            gain = goal.unit if goal else None
            unit = f"({gain or 1})/({family.unit})" if family.unit else gain
            tables[family.title] = _table(unit, family.dims, family.keys, duals[where].tolist())
    return tables


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def to_text(document: Document) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def read_document(path: Path) -> Document:
    """From a `result.json`, or the folder that holds one."""
    path = path / "result.json" if path.is_dir() else path
    span = Span(str(path))
    try:
        document = json.loads(path.read_bytes())
    except OSError as fault:
        raise error(f"cannot read {path}: {fault.strerror}", span) from None
    except json.JSONDecodeError as fault:
        at = Span(str(path), fault.lineno, fault.colno)
        raise error(f"this is not JSON: {fault.msg}", at) from None
    except (UnicodeDecodeError, RecursionError):
        raise error("this is not a JSON file that mgdsl wrote", span) from None
    if not isinstance(document, dict) or not isinstance(document.get("values"), dict):
        raise error("this is not a result of mgdsl", span, "write one with `mgdsl run --out DIR`")
    if document.get("format") != FORMAT:
        raise error(
            f"this result has format {document.get('format')!r}, and this mgdsl reads {FORMAT}",
            span,
            "a later release of mgdsl reads it",
        )
    return document
