"""Solving the cases that a study's plan is compared with.

Business as usual builds nothing and has no outage. The plan without resilience is the best one if
there is no outage. Each is the same model with other data, and keeps only its totals. Whatever
becomes of a case, the plan's own result stands.
"""

import logging
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from mgdsl.power.study import names
from mgdsl.power.study.economics import add_economics, case_values
from mgdsl.power.study.view import NO_SIZE, Study
from mgdsl.results.schema import Case
from mgdsl.robust.options import Options
from mgdsl.service.cases import Changes, solve_case, solving_aside, unsolved
from mgdsl.service.model import LoadedModel
from mgdsl.solvers.clock import Clock

log = logging.getLogger(__name__)

LARGE = 10_000  # first-stage variables; a smaller case takes less time than starting a process
_NO_OUTAGE: Changes = {names.RESILIENT: 0}
_AS_USUAL: Changes = {names.MAY_BUILD: 0, **_NO_OUTAGE}
_NO_NETWORK: Changes = {**_AS_USUAL, names.CHECKED_HOURS: []}


class Comparisons(ExitStack):
    """The cases of one solve. Within `with`, the longest case of a large study is under way."""

    def __init__(self, model: LoadedModel, options: Options, clock: Clock) -> None:
        super().__init__()
        self._model, self._options, self._clock = model, options, clock
        data = model.instance.data()
        stated = {name for name, table in data.items() if any(table.values)}
        self._may_build = names.MAY_BUILD in stated
        self._has_outage = not stated.isdisjoint({names.OUTAGE_STEPS, names.GRID_DOWN})
        self._longest = _NO_OUTAGE if self._may_build and self._has_outage else _AS_USUAL
        self._aside: Callable[[], Case | None] = lambda: None

    def __enter__(self) -> Self:
        model, has_cases = self._model, self._may_build or self._has_outage
        is_large = len(model.instance.program.first.columns) >= LARGE
        if has_cases and is_large and (os.cpu_count() or 1) > 1 and not model.changed_files():
            work = solving_aside(model, self._longest, self._options, self._clock)
            self._aside = self.enter_context(work)
        return self

    def add_to(self, study: Study) -> None:
        """Adds the cases to the study's document, in the time that is left."""
        document = study.document
        if self._may_build or self._has_outage:
            usual = self._solved("business as usual", _AS_USUAL)
        else:
            usual = unsolved(_AS_USUAL)
            usual["status"], usual["bound"] = document["status"], document["bound"]
            usual["objective"] = document["objective"]
            usual["values"] = case_values(document["values"])
        bare = usual
        if usual["status"] == "infeasible" and study.members(names.CHECKED_HOURS):
            usual = self._solved("business as usual without the network", _NO_NETWORK)
        if _builds(usual):
            message = f"the model builds equipment even with {names.MAY_BUILD} = 0"
            usual = _failed(_AS_USUAL, message)
        document["business_as_usual"] = usual
        if self._has_outage:
            if self._may_build:
                bare = self._solved("the plan without resilience", _NO_OUTAGE)
            document["without_resilience"] = bare
        add_economics(study)

    def _solved(self, title: str, changes: Changes) -> Case:
        log.debug("solving %s", title)
        model, case = self._model, self._aside() if changes is self._longest else None
        # A case reads the data again, and must get what the plan got.
        if case is None and (changed := model.changed_files() - set(model.checked.files)):
            case = _failed(changes, f"{min(changed)} cannot be read again as it was for the plan")
        case = case or solve_case(model, changes, self._options, self._clock)
        log.info("%s ended as %s after %.2f s", title, case["status"], case["seconds"])
        return case


def _builds(case: Case) -> bool:
    tables = (case["values"].get(name) for name in (names.NEW_KW, names.NEW_KWH))
    return any(size > NO_SIZE for table in tables if table for size in table["value"])


def _failed(changes: Changes, message: str) -> Case:
    return unsolved(changes) | {"status": "error", "message": message}
