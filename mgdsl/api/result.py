"""The public `Result`, which presents a result document as Python objects."""

import copy
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgdsl.report.arrays import dataset
from mgdsl.report.distributions import Measured, free_dimension, measures_in
from mgdsl.results.document import require_result
from mgdsl.results.schema import IterationEntry, StoredDocument, Table
from mgdsl.results.storage import read_document
from mgdsl.robust.outcome import Iteration, Outcome
from mgdsl.service.documents import save_result
from mgdsl.words import plural

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Scenario:
    """A scenario that the run found, with its recourse solved again for the final plan."""

    block: str
    worst: bool  # True for the block's worst case
    feasible: bool | None  # None if there is no plan
    objective: float | None
    values: "xr.Dataset"  # the uncertain variables, the recourse and the block's lets


class Distribution:
    """The worst distribution of one expectation or CVaR, for the final plan.

    `value` is that of the measure, and `level` is 0 for an expectation. The scenarios lie along the
    dimension `rank`, which counts from 1 and starts at the worst.
    """

    def __init__(self, measured: Measured) -> None:
        self._measured = measured
        self.block: str = measured.entry["block"]
        self.level: float = measured.entry["level"]
        self.value: float = measured.entry["value"]

    @cached_property
    def scenarios(self) -> "xr.Dataset":
        """The `probability` of each scenario, its `weight` in the measure, and its `objective`."""
        return dataset(self._measured.numbers(self._rank), {})

    @cached_property
    def values(self) -> "xr.Dataset":
        """The uncertain variables in each scenario."""
        tables = self._measured.uncertain(self._rank, zeros=True)
        return dataset(tables, self._measured.document.get("data", {}))

    @cached_property
    def _rank(self) -> str:
        return free_dimension("rank", self._measured.document)

    def __repr__(self) -> str:
        size = plural(len(self._measured.entry["scenarios"]), "scenario")
        return f"<Distribution of {self._measured.name} = {self._measured.value}, on {size}>"


class Result:
    """The result of a solve or a verification.

    `status` is "optimal", "infeasible", "unbounded" or "limit". `objective` is the value of the
    plan, `bound` is a proved bound on the optimum, and `gap` is their relative distance. Each of
    the three is None if it is unknown. `robust` is True if the plan is proved feasible in every
    scenario.
    """

    def __init__(self, document: StoredDocument, outcome: Outcome | None = None) -> None:
        self._document, self._outcome = document, outcome
        self.status: str = document["status"]
        self.objective: float | None = document["objective"]
        self.bound: float | None = document["bound"]
        self.gap: float | None = document["gap"]
        self.robust: bool = document["robust"]

    @classmethod
    def load(cls, path: str | Path) -> "Result":
        """Reads a stored result from a `result.json`, or from the folder that holds one."""
        return cls(read_document(Path(path)))

    @cached_property
    def values(self) -> "xr.Dataset":
        """The first-stage variables and lets, in their declared units."""
        return self._dataset(self._document["values"])

    @cached_property
    def duals(self) -> "xr.Dataset":
        """The change in the objective for one more unit on each constraint's right-hand side.

        It is empty unless the model is an LP.
        """
        document = self._document
        return self._dataset({} if document["status"] == "error" else document.get("duals", {}))

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The scenarios that the run found, which are those that shaped the plan."""
        return [
            Scenario(
                each["block"],
                each["worst"],
                each.get("feasible"),
                each.get("objective"),
                self._dataset(each["uncertain"] | each.get("values", {})),
            )
            for each in require_result(self._document)["scenarios"]
        ]

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        """The worst distribution of each measure, by a name such as `expected(loss)`."""
        document = self._document
        measures = [] if document["status"] == "error" else measures_in(document)
        return {each.name: Distribution(each) for each in measures}

    def _dataset(self, tables: dict[str, Table]) -> "xr.Dataset":
        document = self._document
        return dataset(tables, {} if document["status"] == "error" else document.get("data", {}))

    @property
    def iterations(self) -> list[Iteration]:
        """The bounds, the violation and the times of each round."""
        return list(map(_iteration, self._document["iterations"]))

    def to_dict(self) -> dict[str, Any]:
        """Returns a copy of the document that `mgdsl run --json` prints."""
        return copy.deepcopy(dict(self._document))

    def save(self, folder: str | Path) -> None:
        """Writes the document, its tables and a report in a folder, as `mgdsl run --out` does."""
        save_result(require_result(self._document), Path(folder))

    def __str__(self) -> str:
        from mgdsl.report.summary import as_text

        return as_text(require_result(self._document))

    def _repr_html_(self) -> str:
        from mgdsl.report.page.render import notebook_html

        return notebook_html(require_result(self._document))

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective {self.objective}, robust {self.robust}>"


def document_of(result: Result) -> StoredDocument:
    """Returns the document of a result without copying it. It must not be changed."""
    return result._document


def outcome_of(result: Result) -> Outcome:
    """Returns the solver's vectors behind a result, which a loaded result does not have."""
    if result._outcome is None:
        raise ValueError("this needs a result of `solve` or `verify`, not one that was loaded")
    return result._outcome


def _iteration(entry: IterationEntry) -> Iteration:
    """Returns the round that an entry records, without any keys that a later release added."""
    names = {each.name for each in fields(Iteration)}
    known: dict[str, Any] = {key: value for key, value in entry.items() if key in names}
    return Iteration(**known)
