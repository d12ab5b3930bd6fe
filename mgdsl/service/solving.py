"""Solving a model, and verifying a plan against it."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from mgdsl.compile.instance import Instance
from mgdsl.explain.reasons import why_infeasible
from mgdsl.power.study.signature import declares_study
from mgdsl.power.study.view import Study
from mgdsl.results.building import unmet
from mgdsl.results.plans import read_plan
from mgdsl.results.schema import Document, Infeasibility, StoredDocument
from mgdsl.robust.first_stage import Customize
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration, Outcome
from mgdsl.robust.run import Run
from mgdsl.robust.verify import verify
from mgdsl.service.comparisons import Comparisons
from mgdsl.service.documents import result_document
from mgdsl.service.model import LoadedModel
from mgdsl.service.outages import add_hardest_outage
from mgdsl.solvers.clock import Clock
from mgdsl.words import plural

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solved:
    """The result of a solve or a verification, by name and also as the solver's vectors."""

    document: Document
    outcome: Outcome


def solve_model(
    model: LoadedModel,
    options: Options,
    *,
    explain: bool = True,
    compare: bool = False,
    progress: Callable[[Iteration], None] | None = None,
    customize: Customize | None = None,
) -> Solved:
    """Solves a model. At the time limit or on Ctrl-C, it returns the best plan found so far.

    `progress` is called after each round. With `explain`, the result of an infeasible model says
    why it is infeasible, which takes further solves. `customize` may extend the first stage.
    With `compare`, a study that is not customized also gets the cases of `comparisons.py`.
    """
    started, clock = time.perf_counter(), Clock(options.time_limit)
    with ExitStack() as stack:
        cases = None
        if compare and customize is None and declares_study(model.checked):
            cases = stack.enter_context(Comparisons(model, options, clock))
        run = Run(model.instance.program, options, clock, customize)
        instance = model.instance.with_program(run.program)
        stack.enter_context(clock.catching_interrupts())
        outcome = run.solve(progress)
        rounds = plural(len(outcome.iterations), "round")
        log.info("the solve ended as %s after %s and %.2f s", outcome.status, rounds, clock.elapsed)
        document = result_document(model, outcome, options, instance)
        if customize is not None:
            document["options"]["customized"] = True
        if outcome.status == "infeasible" and explain:
            document["explanation"] = _explain(model, instance, run)
        if outcome.robust and (study := Study.of(document)):
            add_hardest_outage(study, instance, run)
            if cases:
                cases.add_to(study)
    document["seconds"] = time.perf_counter() - started
    return Solved(document, outcome)


def verification_options(solver: str, exhaustive: bool, time_limit: float | None) -> Options:
    """Returns the options of a verification. An exhaustive one solves each scenario directly."""
    return Options(solver, "extensive" if exhaustive else "auto", time_limit=time_limit)


def verify_plan(model: LoadedModel, plan: StoredDocument | Path, options: Options) -> Solved:
    """Checks a plan against every scenario. The result's `robust` is the verdict.

    `plan` is a result, or a file that holds a plan in any of the forms of docs/results.md.
    """
    started, program = time.perf_counter(), model.instance.program
    log.debug("reading the plan")
    given = read_plan(plan, program.first.columns)
    log.info("read the plan from %s", plan if isinstance(plan, Path) else "a result")
    run = Run(program, options)
    with run.engine.clock.catching_interrupts():
        log.debug("verifying the plan")
        check = verify(run, given.x)
    verdict = "robust" if check.outcome.robust else "not proved robust"
    log.info("verified the plan in %.2f s: it is %s", run.engine.clock.elapsed, verdict)
    document = result_document(model, check.outcome, options)
    document["assumed"] = given.assumed
    document["unmet"] = [
        *unmet(program.first.rows, check.row_residuals),
        *unmet(program.first.columns, check.bound_residuals),
    ]
    if check.outcome.robust and (study := Study.of(document)):
        add_hardest_outage(study, model.instance, run)
    document["seconds"] = time.perf_counter() - started
    return Solved(document, check.outcome)


def _explain(model: LoadedModel, instance: Instance, run: Run) -> Infeasibility:
    started = time.perf_counter()
    found = why_infeasible(instance, run, model.recompile)
    log.info(
        "explained the infeasibility in %.2f s: %s, a conflict of %s, and %s",
        time.perf_counter() - started,
        plural(len(found["scenarios"]), "scenario"),
        plural(len(found["conflict"]), "part"),
        plural(len(found["remedies"]), "remedy", "remedies"),
    )
    return found
