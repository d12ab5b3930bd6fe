"""SCIP, through PySCIPOpt.

An LP goes to SCIP's LP interface, which keeps its basis between solves. It also skips SCIP's
presolve, after which duals are wrong.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_LPPARAM, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Floats, Named, Problem, Rows
from mgdsl.solvers.backends.interrupts import run_interruptibly
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams, Status, changed

INFINITY = 1e20  # SCIP takes this value as infinite
SLICE_SECONDS = 1.0  # seconds for which an LP runs between two looks at the clock
WALL_CLOCK = 2  # the setting of `TIMING`
_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "nodelimit": "unfinished",
    "totalnodelimit": "unfinished",
    "primallimit": "unfinished",
    "timelimit": "limit",
    "userinterrupt": "limit",
}


def open_scip(problem: Problem, clock: Clock) -> Handle:
    """Loads an LP into SCIP's LP interface, or a MILP into SCIP itself."""
    return (_ScipMip if problem.columns.integer.any() else _ScipLp)(problem, clock)


def _finite(values: Floats, infinity: float = INFINITY) -> list[float]:
    return np.clip(values, -infinity, infinity).tolist()


def _changed_bounds(
    old: Named, new: Named, infinity: float = INFINITY
) -> Iterator[tuple[int, float, float]]:
    """Yields each position whose bounds have changed, with its new lower and upper bound."""
    at = changed((old.lower, new.lower), (old.upper, new.upper))
    ends = _finite(new.lower[at], infinity), _finite(new.upper[at], infinity)
    return zip(at.tolist(), *ends, strict=True)


def _entries(rows: Rows, start: int) -> list[list[tuple[int, float]]]:
    """Returns the (column, coefficient) pairs of each row from `start` on."""
    matrix = rows.matrix[start:]
    pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return [pairs[a:b] for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)]


class _ScipLp(Handle):
    """An LP held in SCIP's LP interface. If dual simplex fails, primal simplex starts afresh."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        super().__init__(problem, clock)
        self.forget()

    def forget(self) -> None:
        self._lp = pyscipopt.LP()
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, FEASIBILITY)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, FEASIBILITY)
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, WALL_CLOCK)
        self._edit(Builder().problem(), self.problem)

    def _edit(self, old: Problem, new: Problem) -> None:
        lp, columns, rows = self._lp, new.columns, new.rows
        infinity = lp.infinity()
        for j, lower, upper in _changed_bounds(old.columns, columns, infinity):
            lp.chgBound(j, lower, upper)
        for i, lower, upper in _changed_bounds(old.rows, rows, infinity):
            lp.chgSide(i, lower, upper)
        for j in changed((old.cost, new.cost)).tolist():
            lp.chgObj(j, new.cost[j])
        if len(columns) > (start := len(old.columns)):
            bounds = (
                _finite(columns.lower[start:], infinity),
                _finite(columns.upper[start:], infinity),
            )
            lp.addCols([[] for _ in bounds[0]], new.cost[start:].tolist(), *bounds)
        if len(rows) > (start := len(old.rows)):
            row_bounds = (
                _finite(rows.lower[start:], infinity),
                _finite(rows.upper[start:], infinity),
            )
            lp.addRows(_entries(rows, start), *row_bounds)

    def _solve(self, params: SolveParams) -> Solution:
        solution = self._run(dual=True)
        if solution.status == "failed":
            self.forget()
            solution = self._run(dual=False)
        return solution

    def _run_in_slices(self, dual: bool) -> None:
        """Solves in short runs, since the LP interface holds Python's lock and so delays Ctrl-C."""
        lp = self._lp
        while True:
            seconds, started = min(max(self.clock.remaining, 1e-3), SLICE_SECONDS), time.monotonic()
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, seconds)
            lp.solve(dual=dual)
            timed_out = time.monotonic() - started > 0.9 * seconds and not lp.isOptimal()
            if not timed_out or self.clock.remaining <= 1e-2 or lp.getDualRay() is not None:
                return

    def _run(self, dual: bool) -> Solution:
        lp = self._lp
        try:
            self._run_in_slices(dual)
        except Exception:  # PySCIPOpt raises nothing more specific
            return Solution("failed")
        if lp.isOptimal():
            x = np.array(lp.getPrimal())
            value = float(self.problem.cost @ x) + self.problem.offset
            return Solution("optimal", x, value, value, np.array(lp.getDual()))
        if self.clock.remaining <= 1e-2:
            return Solution("limit")
        if lp.getDualRay() is not None:
            return Solution("infeasible")
        # The LP interface does not say more of why it ended, and SCIP proper does.
        verdict = _ScipMip(self.problem, self.clock).solve().status
        return Solution("failed" if verdict == "optimal" else verdict)


class _ScipMip(Handle):
    """A problem held in a SCIP model, and solved by branch and bound."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        super().__init__(problem, clock)
        self._model = pyscipopt.Model()
        self._model.hideOutput()
        self._model.setParam("misc/catchctrlc", False)  # SCIP would print to standard output
        self._model.setParam("numerics/epsilon", 1e-11)
        self._abandoned = False
        self._variables: list[Any] = []
        self._constraints: list[Any] = []
        self._edit(Builder().problem(), problem)

    def _edit(self, old: Problem, new: Problem) -> None:
        if self._abandoned:
            return
        model, columns, rows = self._model, new.columns, new.rows
        model.freeTransform()
        # The lower bound is relaxed first, so that the bounds never cross on the way.
        for j, lower, upper in _changed_bounds(old.columns, columns):
            model.chgVarLb(self._variables[j], min(lower, self._variables[j].getLbOriginal()))
            model.chgVarUb(self._variables[j], upper)
            model.chgVarLb(self._variables[j], lower)
        for i, lower, upper in _changed_bounds(old.rows, rows):
            model.chgLhs(self._constraints[i], -INFINITY)
            model.chgRhs(self._constraints[i], upper)
            model.chgLhs(self._constraints[i], lower)
        start = len(old.columns)
        bounds = _finite(columns.lower[start:]), _finite(columns.upper[start:])
        for is_integer, lower, upper in zip(columns.integer[start:], *bounds, strict=True):
            self._variables.append(
                model.addVar(vtype="I" if is_integer else "C", lb=lower, ub=upper)
            )
        start = len(old.rows)
        terms = [Term(variable) for variable in self._variables] if len(rows) > start else []
        row_bounds = _finite(rows.lower[start:]), _finite(rows.upper[start:])
        for entries, lower, upper in zip(_entries(rows, start), *row_bounds, strict=True):
            row = ExprCons(Expr({terms[j]: a for j, a in entries}), lhs=lower, rhs=upper)
            self._constraints.append(model.addCons(row))
        if old.cost is not new.cost or old.offset != new.offset:
            costed = {Term(self._variables[j]): new.cost[j] for j in np.flatnonzero(new.cost)}
            model.setObjective(Expr(costed) + new.offset)

    def _solve(self, params: SolveParams) -> Solution:
        if self._abandoned:
            return Solution("limit")
        model = self._model
        model.freeTransform()
        emphasis = SCIP_PARAMSETTING.FAST if params.small else SCIP_PARAMSETTING.DEFAULT
        model.setHeuristics(emphasis)
        model.setSeparating(emphasis)
        model.setParam("numerics/feastol", FEASIBILITY / 10 if params.strict else 10 * FEASIBILITY)
        model.setParam("limits/gap", params.gap)
        model.setParam("limits/absgap", params.absolute_gap)
        model.setParam("limits/totalnodes", -1 if params.nodes is None else params.nodes)
        if np.isfinite(params.target):
            model.setParam("limits/primal", params.target)
        else:
            model.resetParam("limits/primal")
        if params.start is not None:
            start = model.createSol()
            for variable, value in zip(self._variables, params.start.tolist(), strict=True):
                model.setSolVal(start, variable, value)
            model.addSol(start)
        model.setParam("limits/time", min(self.clock.remaining, INFINITY))
        self._abandoned = True  # as it stays if a second Ctrl-C ends the wait
        ending = run_interruptibly(model.optimizeNogil, model.interruptSolve, self.clock)
        self._abandoned = ending == "abandoned"
        if ending != "returned":
            return Solution("limit" if self._abandoned else "failed")
        status = _STATUS.get(model.getStatus(), "failed")
        if status in ("infeasible", "unbounded", "failed"):
            return Solution(status)
        bound = model.getDualbound()
        bound = -np.inf if abs(bound) >= INFINITY else bound
        if model.getNSols() == 0:
            return Solution(status, bound=bound)
        best = model.getBestSol()
        x = np.array([model.getSolVal(best, variable) for variable in self._variables])
        if np.abs(x).max() >= INFINITY / 10:  # SCIP takes its own infinity for a bound
            return Solution("unbounded")
        return Solution(status, x, model.getSolObjVal(best), bound)
