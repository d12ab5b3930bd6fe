"""A verified plan, checked against what its model leaves out: AC power flow, and a real year."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mgdsl.api.model import Model
from mgdsl.api.result import Result
from mgdsl.data.extras import require
from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats
from mgdsl.power.checks.ac import ac_check
from mgdsl.power.checks.outage_shape import given_shape
from mgdsl.power.checks.redispatch import Redispatch
from mgdsl.power.checks.survival import SCENARIO_TABLES, survival
from mgdsl.power.checks.year import Year, read_year
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.names import island_block
from mgdsl.power.source_limits import SourceLimits
from mgdsl.report.words import scenario_words
from mgdsl.results.building import scenario_entry
from mgdsl.results.document import entries, require_result
from mgdsl.results.schema import BriefDeparture, Coverage, Document, ScenarioEntry
from mgdsl.results.storage import read_document
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Stopped

MAX_PROBES = 60


@dataclass(frozen=True)
class Wanted:
    """The checks that `mgdsl verify` is asked to run after the verification."""

    ac: bool = False
    hours: int | None = None  # of the outage, for survival
    profiles: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


def verify_with_checks(
    model: Model,
    plan: Path,
    wanted: Wanted,
    exhaustive: bool,
    solver: str,
    limit: float | None,
    on_verdict: Callable[[Result], None] = lambda _: None,
) -> Result:
    """As `Model.verify`, with `ac` and `survival` in the document. Faults show before any solve.

    `on_verdict` gets the verification before the checks begin, so that it outlives their failure.
    """
    if not wanted.ac and wanted.hours is None:
        return model.verify(plan, exhaustive=exhaustive, solver=solver, time_limit=limit)
    block, year = island_block(model._checked), _year(model, wanted)
    if wanted.ac:
        require("pandapower", "pandapower", "the AC check", None)
    result = model.verify(plan, exhaustive=exhaustive, solver=solver, time_limit=limit)
    on_verdict(result)
    document, outcome = require_result(result._document), result._outcome
    if outcome is None or outcome.x is None or result.status == "limit":
        return result
    left = None if limit is None else max(limit - document["seconds"], 0.0)
    options = Options(solver, "extensive" if exhaustive else "auto", time_limit=left)
    run = Run(model._instance.program, options)
    try:
        with run.engine.clock.catching_interrupts():
            number = [each.name for each in run.program.blocks].index(block)
            cases = _Cases(model, run, number, outcome.x, Microgrid(document))
            cases.choose([*document["scenarios"], *_saved_scenarios(plan)])
            document = cases.checked(wanted, year)
    except Stopped:
        status = "limit" if result.robust else document["status"]
        document = document | {"status": status, "interrupted": run.engine.clock.interrupted}
    return Result(document, outcome)


def _year(model: Model, wanted: Wanted) -> Year | None:
    if wanted.profiles is None:
        return None
    data = model._instance.data()
    renewables = [key[0] for key in data["renewables"].keys] if "renewables" in data else []
    shape = given_shape(model._checked, data, model._data)
    return read_year(wanted.profiles, model._checked, renewables, wanted.columns, shape)


def _saved_scenarios(plan: Path) -> list[ScenarioEntry]:
    saved = plan.is_dir() or plan.suffix.lower() == ".json"
    document = read_document(plan) if saved else None
    return document["scenarios"] if document and "scenarios" in document else []


class _Cases:
    """The scenarios to check, and their recourse for the plan."""

    def __init__(self, model: Model, run: Run, block: int, x: Floats, grid: Microgrid) -> None:
        self._instance, self._run, self._block = model._instance, run, block
        self._x, self._grid = x, grid
        self._adversary = run.adversaries[block]
        self._chosen: list[Floats] = []
        self._words: list[str] = []
        self._exhaustive, self._found = run.options.method == "extensive", 0

    def choose(self, known: list[ScenarioEntry]) -> None:
        if self._exhaustive:
            self._chosen = self._adversary.listed or []
            return
        found = [u for each in known if (u := self._nearest(each)) is not None]
        self._chosen = list({u.tobytes(): u for u in found}.values())
        self._found = len(self._chosen)
        self._cover()

    def _nearest(self, scenario: ScenarioEntry) -> Floats | None:
        """A saved scenario may come from another model, so it only says which way to look."""
        uncertainty = self._adversary.uncertainty
        columns = self._run.program.blocks[self._block].uncertainty.columns
        saved = np.full(len(columns), np.nan)
        try:
            for family, where in columns.slices():
                if family.name in scenario["uncertain"]:
                    values = entries(scenario["uncertain"][family.name])
                    saved[where] = [values.get(key, np.nan) for key in family.keys]
        except (KeyError, TypeError, ValueError):
            raise error("the `scenarios` of this result are damaged") from None
        saved = (saved / self._run.scaled.blocks[self._block].uncertain)[
            uncertainty.narrowed.positions
        ]
        if np.isnan(saved).all():
            return None
        lower, upper = self._ends()
        width = np.where(upper > lower, upper - lower, 1.0)
        return self._towards(np.nan_to_num(2 * saved - lower - upper) / width**2)

    def _cover(self) -> None:
        """Adds scenarios until each uncertain variable has been as high and as low as it can be."""
        lower, upper = self._ends()
        ends, signs = np.array([lower, upper]), np.array([[-1.0], [1.0]])
        unseen = np.array([upper > lower] * 2)
        for u in self._chosen:
            unseen &= ~np.isclose(u[: len(lower)], ends)
        for _ in range(MAX_PROBES):
            if not unseen.any():
                break
            pull = unseen * signs
            first = tuple(np.argwhere(unseen)[0])
            pull[first] *= 2 * unseen.size
            u = self._towards(pull.sum(axis=0) / np.where(upper > lower, upper - lower, 1.0))
            unseen &= ~np.isclose(u[: len(lower)], ends)
            unseen[first] = False
            if not any(np.array_equal(u, each) for each in self._chosen):
                self._chosen.append(u)
        self._chosen = self._chosen or [self._adversary.uncertainty.some_scenario]

    def _ends(self) -> tuple[Floats, Floats]:
        uncertainty = self._adversary.uncertainty
        columns = uncertainty.problem.columns
        return columns.lower[uncertainty.mentioned], columns.upper[uncertainty.mentioned]

    def _towards(self, direction: Floats) -> Floats:
        uncertainty = self._adversary.uncertainty
        return uncertainty.furthest(
            np.pad(direction, (0, len(uncertainty.mentioned) - len(direction)))
        )

    def checked(self, wanted: Wanted, year: Year | None) -> Document:
        document, outlines = self._grid.document.copy(), list[ScenarioEntry]()
        solved = self._solved(wanted.ac, outlines)
        if wanted.ac:
            flows = ac_check(self._grid, solved)
            document["ac"] = {**flows, **self._coverage(flows["uninterpreted"])}
        if year and wanted.hours:
            scenarios = outlines if wanted.ac else solved
            lasted = survival(self._grid, scenarios, year, wanted.hours)
            document["survival"] = {**lasted, **self._coverage(lasted["uninterpreted"])}
        return document

    def _coverage(self, uninterpreted: list[BriefDeparture]) -> Coverage:
        return {
            # Listing a scenario does not cover it if the check cannot tell what happens in it.
            "exhaustive": self._exhaustive and not uninterpreted,
            "found": self._found,
            "vertices": self._exhaustive and not self._adversary.uncertainty.discrete,
            "scenarios": self._words,
        }

    def _solved(self, tidy: bool, outlines: list[ScenarioEntry]) -> Iterator[ScenarioEntry]:
        """One at a time, since there may be very many. `outlines` keeps what survival reads."""
        run, recourse = self._run, self._adversary.recourse
        x, factors = self._x / run.scaled.columns, run.scaled.blocks[self._block].recourse
        redispatch = Redispatch(run.engine, recourse, x, factors, self._grid) if tidy else None
        limits = SourceLimits(self._instance, self._grid, self._x)
        for u in self._chosen:
            found = recourse.evaluate(x, u)
            scenario = run.scenario(
                self._block, u, redispatch.tidied(found) if redispatch else found
            )
            entry = scenario_entry(self._instance, scenario, self._x)
            limits.add_to(entry, scenario.u)
            self._words.append(scenario_words(self._grid.document, entry))
            tables = entry["uncertain"] | entry["values"]
            kept = {name: tables[name] for name in SCENARIO_TABLES if name in tables}
            outlines.append(entry | {"uncertain": {}, "values": kept, "unmet": []})
            yield entry
