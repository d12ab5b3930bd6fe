"""Running the AC and survival checks on a study (docs/checks.md).

`mgdsl.power.checks.study` has the physics. This module chooses the year and the scenarios for it,
and records what was covered.
"""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mgdsl.diagnostics import Span, error
from mgdsl.milp.program import Program
from mgdsl.power.checks.study.ac import Outage, StudyFlows
from mgdsl.power.checks.study.changes import unread_changes
from mgdsl.power.checks.study.islands import Feeder
from mgdsl.power.checks.study.other_year import other_year
from mgdsl.power.checks.study.real_year import Readings, RealYear, own_year
from mgdsl.power.checks.study.survival import survival
from mgdsl.power.study import names
from mgdsl.power.study.signature import SIGNATURE
from mgdsl.power.study.view import Study
from mgdsl.results.building import build_document, options_entry
from mgdsl.results.schema import BriefDeparture, Coverage, Document, ScenarioEntry
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome
from mgdsl.robust.run import Run
from mgdsl.service.model import LoadedModel
from mgdsl.service.study_formations import Formations, formations_only
from mgdsl.words import plural

log = logging.getLogger(__name__)


def is_study(model: LoadedModel) -> bool:
    """Whether a model has the names of models/study.mgp."""
    return SIGNATURE.keys() <= {*model.checked.sets, *model.checked.params}


@dataclass(frozen=True)
class StudyChecks:
    """What the checks of one study need, gathered before its plan is verified."""

    program: Program  # whose scenarios are the formations
    unread: list[BriefDeparture]
    hours: int | None  # of the outages of the survival check, if that is wanted
    readings: Readings | None  # the year of the survival check

    @classmethod
    def of(
        cls,
        model: LoadedModel,
        hours: int | None,
        profiles: Sequence[str],
        columns: Mapping[str, str],
    ) -> "StudyChecks | None":
        """Returns None if the model is no study. Raises `ModelError` if it cannot be checked."""
        if not is_study(model):
            return None
        instance, span = model.instance, Span(str(model.checked.path))
        study = Study.of(build_document(instance, Outcome("limit"), options_entry(Options(), ())))
        if study is None:
            return None
        readings = other_year(profiles, model.checked, study, columns) if profiles else None
        if hours and not (readings := readings or own_year(study)):
            message = "--survival needs a real year, and this study has only typical days"
            raise error(message, span, "give one with --profiles FILE")
        program = formations_only(instance.program)
        return cls(program, unread_changes(model.checked, study), hours, readings)

    def checked(
        self, run: Run, document: Document, known: list[ScenarioEntry], unknown: set[str], ac: bool
    ) -> Document:
        """Returns a verification's document with its checks. `run` is one of `program`.

        `known` are the scenarios found in solving. The `unknown` variables have arbitrary values.
        """
        feeder, document = Feeder(Study(document)), document.copy()
        formations = Formations(run, feeder, known)
        if ac:
            started, flows = time.perf_counter(), StudyFlows(run.engine, feeder, self.unread)
            flows.add_dispatch(names.OUTPUT not in unknown)
            found, covered = 0, flows.covered
            if feeder.study.has_outage and (year := own_year(feeder.study)):
                covered.append(formations.sentence)
                words = {each: formations.words[at[0]] for each, at in formations.islands.items()}
                real = RealYear(feeder, year, unknown)
                found = flows.add_outages(real, words, _outages(feeder, known))
            coverage = self._coverage(flows.exhaustive, found, flows.scenarios, covered)
            document["ac"] = {**flows.findings(), **coverage}
            count = plural(len(document["ac"]["islands"]), "power flow")
            log.info("ran the AC check (%s) in %.2f s", count, time.perf_counter() - started)
        if self.hours and self.readings:
            started, real = time.perf_counter(), RealYear(feeder, self.readings, unknown)
            lasted = survival(run.engine, formations.islands, real, self.hours, self.unread)
            coverage = self._coverage(
                formations.exhaustive, formations.found, formations.words, [formations.sentence]
            )
            document["survival"] = {**lasted, **coverage}
            count = plural(len(lasted["islands"]), "island")
            log.info("ran the survival check (%s) in %.2f s", count, time.perf_counter() - started)
        return document

    def _coverage(self, whole: bool, found: int, words: list[str], covered: list[str]) -> Coverage:
        if self.unread:
            doubt = "The library's equations stand in for what could not be interpreted, so the "
            covered = [*covered, f"{doubt}figures may be too high or too low for this model."]
        return {
            "exhaustive": whole and not self.unread,
            "found": found,
            "vertices": False,
            "scenarios": words,
            "covered": covered,
        }


def _outages(feeder: Feeder, scenarios: list[ScenarioEntry]) -> Iterator[Outage]:
    """Yields each island of the scenarios that have an outage, with its start."""
    for each in scenarios:
        try:
            start, closed = feeder.study.start_of(each), feeder.study.closed_lines(each)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise error("the `scenarios` of this result are damaged") from None
        if start is not None and closed is not None:
            yield from ((island, start) for island in feeder.islands(closed))
