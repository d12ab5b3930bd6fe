"""Completing a result document with what the generic layers do not know, and saving it."""

import logging
import time
from pathlib import Path

from mgdsl.compile.instance import Instance
from mgdsl.diagnostics import Diagnostic
from mgdsl.explain.reasons import why_unbounded
from mgdsl.garbage import collection_paused
from mgdsl.power import library as lib
from mgdsl.power.departures import departures_of
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.source_limits import SourceLimits
from mgdsl.power.study import names
from mgdsl.power.study.economics import add_economics
from mgdsl.power.study.signature import declares_study
from mgdsl.power.study.size_limits import default_limits_reached
from mgdsl.power.study.view import Study
from mgdsl.report.diagnostics import as_json
from mgdsl.results.building import IN_FULL, Brevity, build_document, options_entry
from mgdsl.results.schema import Document
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome
from mgdsl.service.model import LoadedModel

log = logging.getLogger(__name__)

STUDY_BREVITY = Brevity(
    lets={
        *(names.GRID_SUPPLY, names.GRID_THROUGHPUT, names.GRID_LOADING, names.GRID_LIVE),
        *(names.ISLAND_SUPPLY, names.ISLAND_THROUGHPUT, names.ISLAND_LOADING, names.ISLAND_LIVE),
    },
    zeros={names.BEGINS},
    recourse={names.RIDING},
)


@collection_paused()
def result_document(
    model: LoadedModel, outcome: Outcome, options: Options, instance: Instance | None = None
) -> Document:
    """Returns the result of a model for an outcome, which another process may have found.

    It needs no solver. So it explains an unbounded model, but not an infeasible one. The caller
    sets `seconds`. `instance` is what was solved, if a customization has made that differ.
    """
    log.debug("collecting the result")
    instance = instance or model.instance
    brevity = STUDY_BREVITY if declares_study(model.checked) else IN_FULL
    document = build_document(instance, outcome, options_entry(options, model.overrides), brevity)
    document["options"]["assigned"] = sorted(model.assigned)
    if study := Study.of(document):
        add_economics(study)
    elif {lib.BUSES, lib.LINES, lib.CANDIDATES} <= model.checked.sets.keys():
        _add_departures(document, instance, outcome)
    diagnostics = [*instance.warnings, *_plan_warnings(document, instance)]
    document["diagnostics"] = list(map(as_json, diagnostics))
    if outcome.direction is not None:
        document["explanation"] = why_unbounded(instance, outcome.direction)
    return document


def save_result(document: Document, folder: Path) -> None:
    """Writes `result.json` in the folder, and then the tables and the report."""
    log.debug("writing the result and its report")
    started = time.perf_counter()
    from mgdsl.report.folder import write_folder  # it imports the page's templates and figures

    write_folder(document, folder)
    log.info(
        "wrote the result and its report to %s in %.2f s", folder, time.perf_counter() - started
    )


def _add_departures(document: Document, instance: Instance, outcome: Outcome) -> None:
    """Records how the model differs from the library, as the report reads only the document."""
    document["departures"] = departures_of(instance)
    if outcome.x is not None:
        limits = SourceLimits(instance, Microgrid(document), outcome.x)
        for entry, scenario in zip(document["scenarios"], outcome.scenarios, strict=True):
            limits.add_to(entry, scenario.u)


def _plan_warnings(document: Document, instance: Instance) -> list[Diagnostic]:
    """Returns a warning for each part of a microgrid's plan that cannot be done in practice."""
    grid, goal = Microgrid.of(document), instance.program.goal
    texts = grid.cautions() if grid else []
    if study := Study.of(document):
        texts += default_limits_reached(study, instance)
    return [Diagnostic(text, goal.span if goal else None, severity="warning") for text in texts]
