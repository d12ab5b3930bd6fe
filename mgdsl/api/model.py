"""The public `Model`, which can be given data, solved and inspected."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgdsl.api.assigned import plain
from mgdsl.api.result import Result, document_of, outcome_of
from mgdsl.diagnostics import error
from mgdsl.milp.program import Program
from mgdsl.results.document import require_result
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration
from mgdsl.robust.strategy import Strategy
from mgdsl.service import problems
from mgdsl.service.model import LoadedModel, load_model
from mgdsl.service.solving import solve_model, verification_options, verify_plan

if TYPE_CHECKING:
    import linopy


def load(path: str | Path, set: Iterable[str] = ()) -> "Model":
    """Reads and checks a `.mgp` file, and raises `ModelError` if it has an error.

    `set` holds assignments of the language, such as "islands=2", as `--set` does. The data is not
    read until it is needed, so a file without data may be loaded and then given it by `assign`.
    """
    return Model(load_model(path, (set,) if isinstance(set, str) else set))


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A two-stage robust model, made by `load`. It never changes: `assign` gives a new one."""

    _loaded: LoadedModel

    def assign(self, **data: Any) -> "Model":
        """Returns a new model in which the named sets and parameters have this data.

        A value is a number in the declared unit, a list, a dict, or a NumPy, pandas or xarray
        object. It takes precedence over the files and over `set`, entry by entry.
        """
        params = self._loaded.checked.params
        converted = {
            name: plain(name, value, params[name].dims if name in params else ())
            for name, value in data.items()
        }
        return Model(self._loaded.with_data(converted))

    def solve(
        self,
        *,
        solver: str = "highs",
        method: str | Strategy = "auto",
        gap: float = 1e-6,
        time_limit: float | None = None,
        explain: bool = True,
        compare: bool = True,
        progress: Callable[[Iteration], None] | None = None,
        customize: Callable[["linopy.Model"], object] | None = None,
    ) -> Result:
        """Finds the best plan that is feasible in every scenario.

        `method` is "auto", "textbook" or "extensive". `gap` is the relative gap at which a plan
        counts as optimal. At `time_limit` seconds, or on Ctrl-C, the result holds the best plan so
        far. `progress` is called after each round. `explain=False` skips the search for why a model
        is infeasible, and `compare=False` skips a study's business as usual and its plan without
        resilience. An error in the model or its data raises `ModelError`.

        `customize` is called with the first stage as a linopy model, before it is solved. The
        variables, constraints and objective terms that it adds take part in the robust solve.
        """
        options = Options(solver, method, gap, time_limit)
        solved = solve_model(
            self._loaded,
            options,
            explain=explain,
            compare=compare,
            progress=progress,
            customize=customize,
        )
        return Result(solved.document, solved.outcome)

    def verify(
        self,
        plan: Result | str | Path,
        *,
        exhaustive: bool = False,
        solver: str = "highs",
        time_limit: float | None = None,
    ) -> Result:
        """Checks a plan against every scenario. The verdict is the result's `robust`.

        `plan` is a result, or a file that holds a plan. With `exhaustive`, the scenarios are listed
        and each is solved directly, with no use of duality.
        """
        options = verification_options(solver, exhaustive, time_limit)
        source = document_of(plan) if isinstance(plan, Result) else Path(plan)
        solved = verify_plan(self._loaded, source, options)
        return Result(solved.document, solved.outcome)

    def master(self, result: Result | None = None, *, solver: str = "highs") -> "linopy.Model":
        """Returns the master problem as a linopy model.

        It has a copy of the recourse for each scenario of `result`. With no result, it is the
        master problem of the first round. Cones, which linopy cannot hold, raise `ModelError`.
        """
        outcome = None if result is None else outcome_of(result)
        solved = result and require_result(document_of(result))
        gap = solved["options"]["gap"] if solved else Options.gap
        return _lowered(problems.master_problem(self._program, Options(solver, gap=gap), outcome))

    def extensive(self, *, solver: str = "highs") -> "linopy.Model":
        """Returns the extensive form as a linopy model.

        It has a copy of the recourse for every scenario, or for every vertex of a continuous set.
        """
        return _lowered(problems.extensive_form(self._program, solver))

    def separation(
        self, result: Result | None = None, *, block: str | None = None, solver: str = "highs"
    ) -> "linopy.Model":
        """Returns the separation problem of a robust block as a linopy model.

        It finds the scenario that a plan violates most, and its optimum is that violation. The plan
        is that of `result`, or else that of the first round. Name the `block` if there are several.
        For integer recourse, the optimum is only an upper bound on the violation.
        """
        outcome = None if result is None else outcome_of(result)
        return _lowered(problems.separation_problem(self._program, solver, outcome, block))

    @property
    def _program(self) -> Program:
        return self._loaded.instance.program

    def __repr__(self) -> str:
        return f"<Model {self._loaded.checked.path}>"


def _lowered(stated: problems.StatedProblem) -> "linopy.Model":
    from mgdsl.milp.lowering import lower

    columns = stated.problem.columns
    if len(columns.cones):
        raise error(
            "linopy cannot hold this problem, which has the cones of a norm or a square",
            columns.locate(int(columns.cones.at[0, 0]))[0].span,
            "`mgdsl export` writes it to an LP or MPS file, with quadratic constraints",
        )
    return lower(stated.problem, maximize=stated.maximize).model
