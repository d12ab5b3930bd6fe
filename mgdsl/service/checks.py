"""Checking a verified plan against what its linear model leaves out (docs/checks.md).

The AC check runs an AC power flow on each island. The survival check simulates an outage from each
start hour of a year. `mgdsl.power.checks` has the physics. This module solves the recourse of the
chosen scenarios for them, and records what they covered.
"""

import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mgdsl.compile.instance import Instance
from mgdsl.data.extras import require
from mgdsl.milp.problem import Floats
from mgdsl.power import library as lib
from mgdsl.power.checks.ac import ac_check
from mgdsl.power.checks.outage_shape import given_shape
from mgdsl.power.checks.redispatch import Redispatch
from mgdsl.power.checks.required_names import island_block
from mgdsl.power.checks.survival import SCENARIO_TABLES, survival
from mgdsl.power.checks.year import Year, read_year
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.source_limits import SourceLimits
from mgdsl.report.words import scenario_words
from mgdsl.results.building import scenario_entry
from mgdsl.results.plans import read_plan
from mgdsl.results.schema import BriefDeparture, Coverage, Document, ScenarioEntry
from mgdsl.results.storage import read_document
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.service.check_scenarios import Selection, select_scenarios
from mgdsl.service.model import LoadedModel
from mgdsl.service.solving import Solved
from mgdsl.service.study_checks import StudyChecks
from mgdsl.solvers.clock import Stopped
from mgdsl.words import plural

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CheckRequest:
    """Which checks to run. Survival needs `hours`, and but for a study also `profiles`."""

    ac: bool = False
    hours: int | None = None  # the length of the outage
    profiles: tuple[str, ...] = ()  # the files of a year's load and weather, and any options
    columns: Mapping[str, str] = field(default_factory=dict)  # for `load` or a renewable


class Checks:
    """The requested checks of one model, ready to be run on a verified plan.

    Make it before the plan is verified. It raises `ModelError` at once if the model is not a
    microgrid, the profiles cannot be read or a package is missing, so that no solve is wasted.
    """

    def __init__(self, model: LoadedModel, request: CheckRequest) -> None:
        self._model, self._request = model, request
        self._study = StudyChecks.of(model, request.hours, request.profiles, request.columns)
        if self._study is None:
            self._block = island_block(model.checked)
            self._year = _read_profiles(model, request)
        if request.ac:
            require("pandapower", "pandapower", "the AC check", None)

    def run(self, verified: Solved, options: Options, plan: Path) -> Document:
        """Returns the document of the verification, with `ac` and `survival` added as requested.

        `options` and `plan` are those of the verification. The checks get what is left of its time
        limit. They are left out if that runs out, on Ctrl-C, or if the verification has no plan.
        """
        document, x = verified.document, verified.outcome.x
        if x is None or document["status"] == "limit":
            return document
        if options.time_limit is not None:
            left = max(options.time_limit - document["seconds"], 0.0)
            options = replace(options, time_limit=left)
        program = self._study.program if self._study else self._model.instance.program
        run = Run(program, options)
        try:
            with run.engine.clock.catching_interrupts():
                log.debug("choosing the scenarios to check")
                known = [*document["scenarios"], *_saved_scenarios(plan)]
                if self._study:
                    unknown = set() if document["robust"] else _left_open(self._model, plan)
                    return self._study.checked(run, document, known, unknown, self._request.ac)
                block = [each.name for each in run.program.blocks].index(self._block)
                selection = select_scenarios(run, block, known)
                log.info("chose %s to check", plural(len(selection.scenarios), "scenario"))
                cases = _Cases(self._model.instance, run, block, x, Microgrid(document), selection)
                return self._checked(cases)
        except Stopped:
            return with_checks_stopped(document, run.engine.clock.interrupted)

    def _checked(self, cases: "_Cases") -> Document:
        request, document = self._request, cases.grid.document.copy()
        scenarios = cases.solved(redispatch=request.ac)
        if request.ac:
            started = time.perf_counter()
            flows = ac_check(cases.grid, scenarios)
            document["ac"] = {**flows, **cases.coverage(flows["uninterpreted"])}
            count = plural(len(flows["islands"]), "power flow")
            log.info("ran the AC check (%s) in %.2f s", count, time.perf_counter() - started)
            scenarios = iter(cases.outlines)
        if self._year and request.hours:
            log.debug("simulating outages")
            started = time.perf_counter()
            lasted = survival(cases.grid, scenarios, self._year, request.hours)
            document["survival"] = {**lasted, **cases.coverage(lasted["uninterpreted"])}
            count = plural(len(lasted["islands"]), "island")
            log.info("ran the survival check (%s) in %.2f s", count, time.perf_counter() - started)
        return document


def with_checks_stopped(document: Document, interrupted: bool) -> Document:
    """Returns a verification's document, marked to show that its checks did not finish.

    A plan that fails keeps its status, since no check could have changed that verdict.
    """
    status = "limit" if document["robust"] else document["status"]
    return document | {"status": status, "interrupted": interrupted}


def _read_profiles(model: LoadedModel, request: CheckRequest) -> Year | None:
    if not request.profiles:
        return None
    data = model.instance.data()
    log.debug("reading %s", " ".join(request.profiles))
    renewables = [key[0] for key in data[lib.RENEWABLES].keys] if lib.RENEWABLES in data else []
    shape = given_shape(model.checked, data, model.assigned)
    return read_year(request.profiles, model.checked, renewables, request.columns, shape)


def _left_open(model: LoadedModel, plan: Path) -> set[str]:
    """Returns the variables that a plan does not give. If it fails, no cost has chosen them."""
    columns = model.instance.program.first.columns
    x = read_plan(plan, columns).x
    return {family.name for family, where in columns.slices() if np.isnan(x[where]).any()}


def _saved_scenarios(plan: Path) -> list[ScenarioEntry]:
    """Returns the scenarios that shaped the plan, if it was given as a stored result."""
    is_result = plan.is_dir() or plan.suffix.lower() == ".json"
    document = read_document(plan) if is_result else None
    return document["scenarios"] if document and "scenarios" in document else []


@dataclass
class _Cases:
    """The chosen scenarios of the islands' block, and their recourse for the plan `x`."""

    instance: Instance
    run: Run
    block: int
    x: Floats
    grid: Microgrid
    selection: Selection
    # These two grow as the scenarios are solved.
    words: list[str] = field(default_factory=list)
    outlines: list[ScenarioEntry] = field(default_factory=list)  # only what survival reads

    def solved(self, redispatch: bool) -> Iterator[ScenarioEntry]:
        """Yields each scenario with its recourse, one at a time, since there may be very many.

        With `redispatch`, the solver's arbitrary choice among equally good dispatches is replaced
        by a realistic one, which the AC check needs.
        """
        run, recourse = self.run, self.run.adversaries[self.block].recourse
        x, factors = self.x / run.scaled.columns, run.scaled.blocks[self.block].recourse
        dispatcher = Redispatch(run.engine, recourse, x, factors, self.grid) if redispatch else None
        limits = SourceLimits(self.instance, self.grid, self.x)
        for number, u in enumerate(self.selection.scenarios, 1):
            log.debug("checking scenario %d of %d", number, len(self.selection.scenarios))
            found = recourse.evaluate(x, u)
            found = dispatcher.realistic(found) if dispatcher else found
            scenario = run.scenario(self.block, u, (x, found))
            entry = scenario_entry(self.instance, scenario, self.x)
            limits.add_to(entry, scenario.u)
            self.words.append(scenario_words(self.grid.document, entry))
            tables = entry["uncertain"] | entry["values"]
            kept = {name: tables[name] for name in SCENARIO_TABLES if name in tables}
            self.outlines.append(entry | {"uncertain": {}, "values": kept, "unmet": []})
            yield entry
        # The AC check has now gathered the operating points, and only then solves them.
        log.debug("solving the AC power flows" if redispatch else "simulating outages")

    def coverage(self, uninterpreted: list[BriefDeparture]) -> Coverage:
        """Returns what a check covered, given the departures that it could not follow."""
        exhaustive = self.selection.exhaustive
        return {
            # Listing a scenario does not cover it if the check cannot tell what happens in it.
            "exhaustive": exhaustive and not uninterpreted,
            "found": self.selection.found,
            "vertices": exhaustive and not self.run.adversaries[self.block].uncertainty.discrete,
            "scenarios": self.words,
        }
