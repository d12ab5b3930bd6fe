"""Adding the hardest outage to the result of a study, which stands even if that fails."""

import logging
from collections.abc import Iterator

from mgdsl.compile.instance import Instance
from mgdsl.diagnostics import Diagnostic
from mgdsl.ir.model import Constraint, Let, Model, Variable
from mgdsl.power.library_diff import in_library
from mgdsl.power.study import names
from mgdsl.power.study.hardest_outage import hardest_outage, unmet_outage
from mgdsl.power.study.view import Study
from mgdsl.report.diagnostics import as_json, diagnostics_of
from mgdsl.results.building import scenario_entry
from mgdsl.results.schema import ScenarioEntry
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.engine import Engine
from mgdsl.words import some

log = logging.getLogger(__name__)


def add_hardest_outage(study: Study, instance: Instance, run: Run) -> None:
    """Sets `hardest_outage` for a robust plan that rides through outages, or warns why not."""
    if not study.has_outage or names.RIDING not in instance.model.blocks:
        return
    log.debug("finding the hardest outage")
    document, why = study.document, "the library's own equations do not carry this plan through"
    try:
        scenarios = document["scenarios"] or list(_any_scenario(instance, run))
        engine = Engine(run.options.solver, run.engine.clock)
        if study.allows_surplus and (unmet := unmet_outage(engine, study, scenarios)):
            start, island = unmet
            _warn(
                study,
                f"the plan may NOT ride through: in the outage from {study.when(start)}, no "
                f"dispatch was found for the true load of the island of buses "
                f"{some(map(str, island.buses), 12)}. The proof let a bus be served more than its "
                f"load. Set `{names.EXACT_LOADS} = 1` and run it again",
            )
            return
        if outage := hardest_outage(engine, study, scenarios):
            if own := _own_equations(instance.model):
                outage["uninterpreted"] = own
            document["hardest_outage"] = outage
            return
    except (Stopped, KeyboardInterrupt):
        return
    except Exception as failure:
        why = diagnostics_of(failure)[0].message
    _warn(study, f"the hardest outage is not shown: {why}")


def _warn(study: Study, message: str) -> None:
    study.document["diagnostics"].append(as_json(Diagnostic(message, severity="warning")))


def _any_scenario(instance: Instance, run: Run) -> Iterator[ScenarioEntry]:
    """Yields a scenario of the outage, for a plan that never failed in one."""
    for number, adversary in enumerate(run.adversaries):
        if adversary.block.name == names.RIDING:
            scenario = run.scenario(number, adversary.uncertainty.some_scenario, None)
            yield scenario_entry(instance, scenario, None)


def _own_equations(model: Model) -> list[str]:
    """Returns the names that the model's own files state in the outage or in its islands."""
    stated: list[Variable | Let | Constraint] = [*model.variables.values(), *model.lets.values()]
    stated += model.constraints.values()
    return [
        each.name
        for each in stated
        if each.block in (names.RIDING, names.OUTAGE) and not in_library(each.span.file)
    ]
