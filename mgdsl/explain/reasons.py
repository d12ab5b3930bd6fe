"""The `explanation` of a result: why a model is infeasible or unbounded, in the model's own names.

`diagnosis.py` finds an irreducible infeasible subsystem (IIS) as rows and bounds. This module
traces those to their source lines and to the parameters behind them. It then picks the parameters
that look like limits, and has `remedy.py` search for values of them that give a plan.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mgdsl.compile.instance import Input, Instance
from mgdsl.explain.clauses import Clause
from mgdsl.explain.diagnosis import diagnose
from mgdsl.explain.remedy import Trial, smallest_change
from mgdsl.labels import Key
from mgdsl.milp.builder import families_at
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Program
from mgdsl.results.building import place, scenario_entry
from mgdsl.results.schema import (
    ConflictEntry,
    DataEntry,
    Infeasibility,
    Remedy,
    UnboundedEntry,
    Unboundedness,
)
from mgdsl.robust.convex_terms import is_convex_term
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Stopped

log = logging.getLogger(__name__)

MAX_TRACED = 400  # the most entries of one declaration whose data is looked up
MAX_LIMITS = 3  # the most parameters for which a remedy is sought

# Compiles the model with other values for some entries of the named parameter.
Recompile = Callable[[str, Mapping[Key, float]], Instance]


@dataclass(frozen=True)
class Limit:
    """A candidate for a remedy: entries of one parameter with one value, to change together."""

    inputs: list[Input]
    rising: bool  # True if a higher value is more likely to help than a lower one


def why_unbounded(instance: Instance, direction: Floats) -> Unboundedness:
    """Names the variables that move along an unbounded ray, the most rewarding first."""
    first = instance.program.first
    moving = np.flatnonzero(np.abs(direction) > 1e-9 * np.abs(direction).max())
    moving = moving[~first.columns.flagged(is_convex_term)[moving]]
    variables: list[UnboundedEntry] = []
    for j in sorted(moving.tolist(), key=lambda j: first.cost[j] * direction[j]):
        family, key = first.columns.locate(j)
        rising, where = bool(direction[j] > 0), place(family.span)
        variables.append({"name": family.name, "index": list(key), "rising": rising, **where})
    return {"unbounded": variables}


def why_infeasible(instance: Instance, run: Run, recompile: Recompile) -> Infeasibility:
    """Explains a run that ended infeasible, with a conflict and any remedies that are found.

    If the time runs out, the explanation holds what was found until then.
    """
    clock = run.engine.clock
    log.debug("searching for the constraints that conflict")
    with clock.grace(min(run.options.strategy.explanation_seconds, clock.remaining)):
        diagnosis = diagnose(run)
    traced = [(clause, _inputs(instance, clause)) for clause in diagnosis.clauses]
    suspects = [(clause, _inputs(instance, clause)) for clause in diagnosis.suspects]
    remedies: list[Remedy] = []
    with (
        clock.grace(min(run.options.strategy.explanation_seconds, clock.remaining)),
        suppress(Stopped),
    ):
        for _, limit in zip(range(MAX_LIMITS), _limits(traced + suspects), strict=False):
            remedies += _remedy(instance, run, recompile, limit)
    explanation: Infeasibility = {
        "scenarios": [scenario_entry(instance, each, None) for each in diagnosis.scenarios],
        "conflict": [_clause_entry(clause, inputs) for clause, inputs in traced],
        "needs_integers": diagnosis.needs_integers,
        "minimal": diagnosis.minimal,
        "remedies": remedies,
    }
    if blocks := [instance.program.blocks[number] for number in diagnosis.blocks]:
        explanation["blocks"] = [{"name": each.name, **place(each.span)} for each in blocks]
    return explanation


def _inputs(instance: Instance, clause: Clause) -> list[Input]:
    """Returns the entries of numeric parameters that the clause depends on."""
    found: dict[tuple[str, Key], Input] = {}
    for family in families_at(clause.named, clause.positions[:MAX_TRACED]):
        for key in family.keys:
            found |= {(each.name, each.key): each for each in instance.inputs(family, key)}
    return [each for each in found.values() if not isinstance(each.value, str)]


def _clause_entry(clause: Clause, inputs: list[Input]) -> ConflictEntry:
    families = families_at(clause.named, clause.positions)
    keys = dict.fromkeys(key for family in families for key in family.keys)
    entry: ConflictEntry = {
        "kind": clause.kind,
        "name": families[0].name,
        "index": list(map(list, keys)),
        **place(families[0].span),
        "scenario": clause.scenario,
        "shortfall": clause.shortfall,
        "unit": families[0].unit,
        "data": list(map(_data_entry, inputs)),
    }
    if clause.kind != "constraint":
        entry["value"] = _bounds(clause)[0].tolist()
    return entry


def _data_entry(given: Input) -> DataEntry:
    return {
        "name": given.name,
        "index": list(given.key),
        "value": _number(given),
        "unit": given.unit,
        **place(given.span),
    }


def _number(given: Input) -> float:
    assert not isinstance(given.value, str)  # `_inputs` leaves out text
    return given.value


def _limits(traced: list[tuple[Clause, list[Input]]]) -> Iterator[Limit]:
    """Yields the parameters that may be worth changing, the most promising first.

    First come those that set a bound in the conflict. Then come those of which a conflicting
    constraint uses a single entry.
    """
    seen: set[str] = set()
    for clause, inputs in sorted(traced, key=lambda each: _priority(each[0])):
        groups: dict[str, list[Input]] = {}
        for each in inputs:
            groups.setdefault(each.name, []).append(each)
        for name, group in groups.items():
            alike = len({each.value for each in group}) == 1
            if clause.kind == "constraint":
                # In a scenario, a number that one row alone uses is likely a demand, not a limit.
                shared = group[0].key == () or len(clause.positions) > 1
                alike = len(group) == 1 and (clause.scenario is None or shared)
            elif not _is_the_bound(clause, group[0]):
                continue
            if alike and name not in seen:
                seen.add(name)
                yield Limit(group, clause.kind != "lower bound" or _is_negated(clause, group[0]))


def _priority(clause: Clause) -> int:
    """Ranks bounds first, and then the constraints that it is known to be enough to relax."""
    return 0 if clause.kind != "constraint" else 1 if clause.shortfall else 2


def _bounds(clause: Clause) -> tuple[Floats, Floats]:
    """Returns the bounds that are in the conflict, and the opposite bounds of those columns."""
    lower, upper = clause.named.lower[clause.positions], clause.named.upper[clause.positions]
    return (lower, upper) if clause.kind == "lower bound" else (upper, lower)


def _is_the_bound(clause: Clause, given: Input) -> bool:
    """Tells whether the parameter belongs to the conflicting bound, and not to the opposite one.

    The data of both bounds of a column is traced together, so they are told apart by value.
    """
    own, other = _bounds(clause)
    return bool(
        (np.abs(own) == abs(float(given.value))).any() or (other != float(given.value)).all()
    )


def _is_negated(clause: Clause, given: Input) -> bool:
    """Tells whether the bound has the opposite sign of the parameter, as in `x >= -most`."""
    return bool((_bounds(clause)[0] * float(given.value) < 0).all())


def _remedy(instance: Instance, run: Run, recompile: Recompile, limit: Limit) -> list[Remedy]:
    """Returns the smallest change to the limit that gives a plan, or nothing if none is found."""
    given = limit.inputs[0]
    log.debug("searching for a value of %s that gives a plan", given.name)
    is_integer = instance.model.params[given.name].integer
    for keys, everywhere in _entries_to_change(instance, limit):

        def compiled(value: float, keys: list[Key] = keys) -> Program:
            log.info("trying whether the model is feasible with %s = %g", given.name, value)
            return recompile(given.name, dict.fromkeys(keys, value)).program

        trial = Trial(compiled, run.options, run.engine.clock, run.customize)
        value = smallest_change(trial, float(given.value), is_integer, limit.rising)
        if value is not None:
            remedy: Remedy = {
                "name": given.name,
                "index": None if everywhere else list(map(list, keys)),
                "value": _number(given),
                "enough": value,
                "unit": given.unit,
                **place(given.span),
            }
            return [remedy]
    return []


def _entries_to_change(instance: Instance, limit: Limit) -> Iterator[tuple[list[Key], bool]]:
    """Yields each set of entries to try, and whether it is the entire parameter.

    If all entries of the parameter have the same value, relaxing only those in the conflict tends
    to make the next ones bind. They are then changed together, after a single conflicting entry has
    been tried alone.
    """
    given, keys = limit.inputs[0], [each.key for each in limit.inputs]
    table = instance.data().get(given.name)
    uniform = table is not None and len(table.keys) > 1 and set(table.values) == {given.value}
    if len(keys) == 1 or not uniform:
        yield keys, False
    if table is not None and uniform:
        yield list(table.keys), True
