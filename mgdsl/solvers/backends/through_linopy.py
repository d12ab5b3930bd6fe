"""Any other solver that linopy finds, such as Gurobi, Xpress or CPLEX.

Each solve builds the model anew. linopy's own statuses confuse a time limit with infeasibility for
CPLEX and with an unknown ending for Xpress, so for those two the solver's status is read.
"""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.lowering import Lowered, lower
from mgdsl.milp.problem import Floats, Problem
from mgdsl.solvers.backends.external import MAX_GAP
from mgdsl.solvers.backends.xpress_control import solve_on_xpress
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.errors import solver_error
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams, Status


@dataclass(frozen=True)
class Dialect:
    """A solver's names for the relative gap and the time limit, and the options it always gets."""

    gap: str
    seconds: str
    fixed: dict[str, Any] = field(default_factory=dict)


DIALECTS = {
    "gurobi": Dialect(
        "MIPGap",
        "TimeLimit",
        {"env": {"OutputFlag": 0}, "MIPGapAbs": 0}  # the licence is announced before any option
        | dict.fromkeys(("FeasibilityTol", "OptimalityTol", "IntFeasTol"), FEASIBILITY),
    ),
    "xpress": Dialect(
        "miprelstop",
        "timelimit",
        # Its reader of LP files drops the columns that no row mentions.
        {"io_api": "direct", "outputlog": 0, "miprelcutoff": 0, "mipaddcutoff": 0}
        | dict.fromkeys(("feastol", "optimalitytol", "miptol"), FEASIBILITY),
    ),
    "cplex": Dialect(
        "mip.tolerances.mipgap",
        "timelimit",
        {
            "mip.tolerances.absmipgap": 0,
            "mip.tolerances.integrality": FEASIBILITY,
            "simplex.tolerances.feasibility": FEASIBILITY,
            "simplex.tolerances.optimality": FEASIBILITY,
        },
    ),
    "copt": Dialect("RelGap", "TimeLimit", {"AbsGap": 0}),
    "mosek": Dialect("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
}
_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasible_or_unbounded": "unbounded",
    "time_limit": "limit",
    "user_interrupt": "limit",
    "suboptimal": "failed",
    "imprecise": "failed",
}
_CPLEX_CONDITIONS = {  # by the solution status codes of its Callable Library
    **dict.fromkeys((2, 4, 118, 119), "infeasible_or_unbounded"),
    **dict.fromkeys((5, 6, 115), "imprecise"),
    **dict.fromkeys((11, 107, 108), "time_limit"),
    **dict.fromkeys((13, 113, 114), "user_interrupt"),
}
_XPRESS_STOPS = {1: "time_limit", 2: "user_interrupt", 9: "user_interrupt"}  # by its StopType


class ThroughLinopy(Handle):
    """A problem that linopy passes to the solver `name`, anew for each solve."""

    def __init__(self, name: str, problem: Problem, clock: Clock) -> None:
        super().__init__(problem, clock)
        self._name = name

    def _edit(self, old: Problem, new: Problem) -> None:
        """Nothing is held between solves."""

    def _solve(self, params: SolveParams) -> Solution:
        lowered = lower(self.problem)
        is_mip, gap = bool(self.problem.columns.integer.any()), min(params.gap, MAX_GAP)
        status = self._run(lowered, gap)
        model = lowered.model
        # After a limit, linopy has an objective only if it also has a solution.
        stopped_with_plan = status == "limit" and is_mip and _is_finite(model.objective.value)
        if status != "optimal" and not stopped_with_plan:
            return Solution(status)
        values = _by_label([(each.labels, each.solution) for _, each in model.variables.items()])
        x, columns = values[lowered.column_labels], self.problem.columns
        # A file reader may drop a column that nothing mentions. Any value in its bounds will do.
        x = np.where(np.isnan(x), np.clip(0.0, columns.lower, columns.upper), x)
        value = float(self.problem.cost @ x) + self.problem.offset
        if stopped_with_plan:
            bound = self._reported_bound(lowered)
            return Solution(status, x, value, -np.inf if bound is None else bound)
        if is_mip:
            return Solution(status, x, value, self._bound(lowered, value, gap))
        duals = np.zeros(len(self.problem.rows))
        if len(lowered.row_source):
            found = _by_label([(each.labels, each.dual) for _, each in model.constraints.items()])
            np.add.at(duals, lowered.row_source, np.nan_to_num(found))
        return Solution(status, x, value, value, duals)

    def _run(self, lowered: Lowered, gap: float) -> Status:
        options: dict[str, Any] = {}
        if dialect := DIALECTS.get(self._name):
            options = {**dialect.fixed, dialect.gap: gap}
            if np.isfinite(self.clock.remaining):
                options[dialect.seconds] = int(np.ceil(self.clock.remaining))
        with _quiet(), tempfile.TemporaryDirectory(prefix="mgdsl-") as folder:
            log = Path(folder, "solver.log")
            if self._name == "cplex":  # or it prints its log
                options["log_fn"] = log
            try:
                solve = partial(lowered.model.solve, self._name, progress=False, **options)
                if self._name == "xpress":
                    _, condition = solve_on_xpress(solve, lowered.model, self.clock)
                else:
                    _, condition = solve()
            except Exception as failure:  # each solver has its own, for a licence's size limit say
                if self.clock.remaining <= 0:
                    return "limit"
                raise solver_error(self._name, str(failure) or type(failure).__name__) from failure
            condition = self._own_condition(lowered.model.solver_model) or condition
            if condition == "user_interrupt":  # the solver took the Ctrl-C for itself
                self.clock.interrupted = True
            if condition in _STATUS:
                return _STATUS[condition]
            if self.clock.remaining <= 0:
                return "limit"
            raise solver_error(self._name, _last_error(log) or f"its status is {condition}")

    def _own_condition(self, solver: Any) -> str | None:
        """Returns how the solve ended, in linopy's words, where linopy itself gets that wrong."""
        if self._name == "cplex":
            return _CPLEX_CONDITIONS.get(solver.solution.get_status())
        if self._name == "xpress":
            return _XPRESS_STOPS.get(solver.attributes.stopstatus)
        return None

    def _reported_bound(self, lowered: Lowered) -> float | None:
        model = lowered.model
        if self._name == "cplex" and model.solver_model.variables.get_num_integer():
            return float(model.solver_model.solution.MIP.get_best_objective())
        report = getattr(model.solver, "report", None)
        return None if report is None or report.dual_bound is None else float(report.dual_bound)

    def _bound(self, lowered: Lowered, value: float, gap: float) -> float:
        """Returns the dual bound of a solved MILP, or raises if the solver gives none."""
        if (bound := self._reported_bound(lowered)) is not None:
            return bound
        if self._name in DIALECTS:
            # "Optimal" then means that the solver's own bound is within the gap it was given.
            return value - gap * abs(value) / (1 - gap)
        raise error(
            f"{self._name} reports no bound through linopy, so its answer would not be a proof",
            hint="use --solver highs or scip for a model with integer variables",
        )


def _is_finite(value: float | None) -> bool:
    return value is not None and abs(value) < 1e20


def _by_label(pairs: list[tuple[Any, Any]]) -> Floats:
    """Returns the values of all (labels, values) pairs, in the order of linopy's labels."""
    labels = np.concatenate([labels.values.ravel() for labels, _ in pairs])
    values = np.concatenate([values.values.ravel() for _, values in pairs])
    return values[np.argsort(labels)]


def _last_error(log: Path) -> str | None:
    """Reads CPLEX's error, such as its licence's size limit, from the log: linopy swallows it."""
    with suppress(OSError):
        errors = re.findall(r"(?m)^CPLEX Error.*", log.read_text(errors="replace"))
        return next((each for each in errors if "No solution exists" not in each), None)
    return None


@contextmanager
def _quiet() -> Iterator[None]:
    """Silences linopy, which warns of each infeasible problem. Here that is an ordinary answer."""
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.FATAL)
    try:
        with warnings.catch_warnings(action="ignore"):  # Xpress announces its licence in one
            yield
    finally:
        logger.setLevel(level)
