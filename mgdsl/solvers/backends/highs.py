"""HiGHS, through highspy."""

import threading
from typing import Any

import highspy
import numpy as np

from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Problem
from mgdsl.solvers.backends.interrupts import run_interruptibly
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams, Status, changed

LONG_LP = 50_000  # non-zeros from which an LP is first solved by the interior-point method
LONG_ROOT = 20_000  # the same for a MILP that is mostly its root LP, as separation with RLT is
THREADED = 5_000  # non-zeros from which a solve may be long enough to need a thread for Ctrl-C
# HiGHS drops coefficients below `small_matrix_value`, so problems are loaded and LPs are solved at
# its lowest setting. But its branch and bound also takes that option as its epsilon, and cuts
# off optimal solutions if it is below the default.
SMALLEST_KEPT, SEARCH_EPSILON = 1e-12, 1e-9

_Model = highspy.HighsModelStatus
_STATUS: dict[Any, Status] = {
    _Model.kOptimal: "optimal",
    _Model.kInfeasible: "infeasible",
    _Model.kUnbounded: "unbounded",
    _Model.kUnboundedOrInfeasible: "unbounded",
    _Model.kSolutionLimit: "unfinished",
    _Model.kObjectiveTarget: "unfinished",
    _Model.kTimeLimit: "limit",
    _Model.kInterrupt: "limit",
}
_OPTIONS = {
    "output_flag": False,
    "parallel": "off",
    "small_matrix_value": SMALLEST_KEPT,
    "primal_feasibility_tolerance": FEASIBILITY,
    "dual_feasibility_tolerance": FEASIBILITY,
}
_COSTLY_FEATURES = (
    "mip_allow_restart",
    "mip_allow_cut_separation_at_nodes",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
    "mip_find_analytic_centre",
)


class Highs(Handle):
    """A problem held in HiGHS, which keeps its basis between solves."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        super().__init__(problem, clock)
        self._highs: Any = highspy.Highs()  # its type stubs lack some methods
        self._options: dict[str, Any] = {}
        self._set(**_OPTIONS)
        self._rejected = self._abandoned = False
        self._edit(Builder().problem(), problem)
        self._cancelled = cancelled = threading.Event()

        def stop_if_asked(event: Any) -> None:
            event.interrupt(clock.interrupted or cancelled.is_set())

        if problem.columns.integer.any():
            self._highs.cbMipInterrupt.subscribe(stop_if_asked)
        self._is_cold = True

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._options.get(name) == value:
                continue
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS rejects the option {name} = {value}")
            self._options[name] = value

    def _edit(self, old: Problem, new: Problem) -> None:
        if self._abandoned:
            return
        highs, columns, rows = self._highs, new.columns, new.rows
        answers = []
        at = changed((old.columns.lower, columns.lower), (old.columns.upper, columns.upper))
        if len(at):
            answers.append(
                highs.changeColsBounds(len(at), at, columns.lower[at], columns.upper[at])
            )
        at = changed((old.rows.lower, rows.lower), (old.rows.upper, rows.upper))
        if len(at):
            answers.append(highs.changeRowsBounds(len(at), at, rows.lower[at], rows.upper[at]))
        at = changed((old.cost, new.cost))
        if len(at):
            answers.append(highs.changeColsCost(len(at), at, new.cost[at]))
        if old.offset != new.offset:
            answers.append(highs.changeObjectiveOffset(new.offset))
        at = np.arange(len(old.columns), len(columns))
        if len(at):
            answers.append(highs.addVars(len(at), columns.lower[at], columns.upper[at]))
            answers.append(highs.changeColsCost(len(at), at, new.cost[at]))
            integers = at[columns.integer[at]]
            answers.append(
                highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), "u1"))
            )
        if len(rows) > len(old.rows):
            start = len(old.rows)
            added = rows.matrix[start:] if start else rows.matrix
            entries = added.nnz, added.indptr[:-1], added.indices, added.data
            row_bounds = rows.lower[start:], rows.upper[start:]
            answers.append(highs.addRows(added.shape[0], *row_bounds, *entries))
        # HiGHS refuses an edit by its return value alone, and would solve what is left.
        self._rejected |= highspy.HighsStatus.kError in answers

    def forget(self) -> None:
        if not self._abandoned:
            self._highs.clearSolver()

    def _solve(self, params: SolveParams) -> Solution:
        if self._rejected or self._abandoned:
            return Solution("failed" if self._rejected else "limit")
        solution = self._run(params, presolve=not params.strict)
        if solution.status == "failed":
            self.forget()
            solution = self._run(params, presolve=False)
        return solution

    def _cancel(self) -> None:
        self._cancelled.set()
        self._set(time_limit=0.0)  # an LP reads this as it goes, and so needs no slow callback

    def _run_to_the_end(self, is_brief: bool) -> bool:
        """Runs HiGHS, and says whether it returned rather than being abandoned after a Ctrl-C."""
        self._cancelled.clear()
        if self.problem.rows.matrix.nnz < (LONG_LP if is_brief else THREADED):
            self._set(threads=0)  # any other number fails unless this thread's pool has that size
            self._highs.run()
            return True
        self._set(threads=1)  # each new thread would start a pool of its own
        self._abandoned = True  # as it stays if a second Ctrl-C ends the wait
        self._abandoned = (
            run_interruptibly(self._highs.run, self._cancel, self.clock) == "abandoned"
        )
        return not self._abandoned

    def _set_search(self, params: SolveParams) -> None:
        thorough, long = not params.small, self.problem.rows.matrix.nnz > LONG_ROOT
        self._set(
            mip_feasibility_tolerance=FEASIBILITY / 10 if params.strict else FEASIBILITY,
            small_matrix_value=SEARCH_EPSILON,
            mip_rel_gap=params.gap,
            mip_abs_gap=params.absolute_gap,
            mip_max_nodes=highspy.kHighsIInf if params.nodes is None else params.nodes,
            objective_target=params.target,
            mip_lp_solver="ipm" if params.interior and long else "choose",
            mip_pool_soft_limit=10_000 if thorough else 10,  # the solver's own cuts that it keeps
            mip_heuristic_run_rens=thorough or params.rounding,
            **dict.fromkeys(_COSTLY_FEATURES, thorough),
        )

    def _set_lp(self, params: SolveParams, first_try: bool) -> None:
        # The problem is scaled already. Scaling it again multiplies the steps of a warm start, and
        # exact edge weights cost more to set up than they save in a few steps.
        quick = params.small and first_try and not params.interior
        # The interior-point method is far faster from cold, and its crossover leaves a basis.
        long = self._is_cold and not params.small and self.problem.rows.matrix.nnz > LONG_LP
        self._set(
            solver="ipm" if long or params.interior else "choose",
            simplex_scale_strategy=0 if quick else 2,
            simplex_dual_edge_weight_strategy=1 if quick else -1,
        )

    def _run(self, params: SolveParams, presolve: bool) -> Solution:
        highs, is_mip = self._highs, bool(self.problem.columns.integer.any())
        self._set(presolve="choose" if presolve else "off")
        if is_mip:
            self._set_search(params)
            if params.start is not None:
                highs.setSolution(len(params.start), np.arange(len(params.start)), params.start)
        else:
            self._set_lp(params, presolve)
        # The limit counts from the handle's first LP, but from each MIP's own start.
        self._set(time_limit=self.clock.remaining + (0.0 if is_mip else highs.getRunTime()))
        if not self._run_to_the_end(params.small and not (is_mip or self._is_cold)):
            return Solution("limit")
        self._is_cold = False
        self._set(small_matrix_value=SMALLEST_KEPT)
        status, info = _STATUS.get(highs.getModelStatus(), "failed"), highs.getInfo()
        if status in ("infeasible", "unbounded", "failed"):
            return Solution(status)
        bound = info.mip_dual_bound if is_mip else -np.inf
        if status != "optimal" and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(status, bound=bound)
        found, value = highs.getSolution(), info.objective_function_value
        if is_mip or status != "optimal":
            return Solution(status, np.array(found.col_value), value, bound)
        return Solution(status, np.array(found.col_value), value, value, np.array(found.row_dual))
