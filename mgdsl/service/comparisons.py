"""Solving the cases that a study's plan is compared with.

Business as usual builds nothing and has no outage. The plan without resilience is the best one if
there is no outage. Each is the same model with other data, and keeps only its totals. Whatever
becomes of a case, the plan's own result stands.
"""

import logging
from collections.abc import Mapping

from mgdsl.power.study import names
from mgdsl.power.study.economics import add_economics, case_values, is_compared
from mgdsl.power.study.view import NO_SIZE, Study
from mgdsl.report.diagnostics import diagnostics_of
from mgdsl.results.building import first_stage_values
from mgdsl.results.schema import Case
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.service.model import LoadedModel
from mgdsl.solvers.clock import Clock, Stopped

log = logging.getLogger(__name__)

Changes = Mapping[str, object]
_NO_OUTAGE: Changes = {names.RESILIENT: 0}
_AS_USUAL: Changes = {names.MAY_BUILD: 0, **_NO_OUTAGE}
_NO_NETWORK: Changes = {names.CHECKED_HOURS: []}


def add_comparisons(study: Study, model: LoadedModel, options: Options, clock: Clock) -> None:
    """Adds the cases to the document of a solved study, in the time that `clock` has left."""
    document, may_build = study.document, bool(study.scalar(names.MAY_BUILD))
    has_outage = study.has_outage or bool(study.members(names.GRID_DOWN))

    def solved(title: str, changes: Changes) -> Case:
        log.debug("solving %s", title)
        started, case = clock.elapsed, _solved(model, changes, options, clock)
        case["seconds"] = clock.elapsed - started
        log.info("%s ended as %s after %.2f s", title, case["status"], case["seconds"])
        return case

    if may_build or has_outage:
        usual = solved("business as usual", _AS_USUAL)
    else:
        usual = _unsolved(_AS_USUAL)
        usual["status"], usual["bound"] = document["status"], document["bound"]
        usual["objective"] = document["objective"]
        usual["values"] = case_values(document["values"])
    if has_outage:
        bare = solved("the plan without resilience", _NO_OUTAGE) if may_build else usual
    if usual["status"] == "infeasible" and study.members(names.CHECKED_HOURS):
        usual = solved("business as usual without the network", {**_AS_USUAL, **_NO_NETWORK})
    document["business_as_usual"] = _refusing_purchases(usual)
    if has_outage:
        document["without_resilience"] = bare
    add_economics(study)


def _unsolved(changes: Changes) -> Case:
    stated = [f"{name} = {'{}' if value == [] else value}" for name, value in changes.items()]
    return {
        "status": "limit",
        "objective": None,
        "bound": None,
        "set": stated,
        "values": {},
        "seconds": 0.0,
    }


def _solved(model: LoadedModel, changes: Changes, options: Options, clock: Clock) -> Case:
    case = _unsolved(changes)
    try:
        clock.check()
        instance = model.compiled_with(changes)
        clock.check()
        outcome = Run(instance.program, options, clock).solve()
        if outcome.robust and outcome.x is not None:
            case["values"] = case_values(first_stage_values(instance, outcome.x, is_compared))
            case["objective"] = outcome.objective
        case["status"], case["bound"] = outcome.status, outcome.bound
    except (Stopped, KeyboardInterrupt):  # even a second Ctrl-C must not lose the plan
        pass
    except Exception as failure:
        case["status"], case["message"] = "error", diagnostics_of(failure)[0].message
    return case


def _refusing_purchases(usual: Case) -> Case:
    """Returns an error in place of a business as usual that builds, as a variant's may."""
    tables = (usual["values"].get(name) for name in (names.NEW_KW, names.NEW_KWH))
    if not any(size > NO_SIZE for table in tables if table for size in table["value"]):
        return usual
    message = f"the model builds equipment even with {names.MAY_BUILD} = 0"
    return usual | {
        "status": "error",
        "objective": None,
        "bound": None,
        "values": {},
        "message": message,
    }
