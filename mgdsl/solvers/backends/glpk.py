"""GLPK, through its program `glpsol`.

`glpsol` has no options for tolerances and no node limit. It rounds values that are within 1e-5
of an integer, and it drops a branch that could improve the objective by less than 1e-7 of it.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import excess
from mgdsl.solvers.backends.external import MAX_GAP, PROBLEM_FILE, ExternalSolver
from mgdsl.solvers.interface import FEASIBILITY, Solution, SolveParams, Status

PRUNING = 1e-7  # the share of the objective by which a dropped branch may have been better
NODES_PER_SECOND = 500  # turns a limit on nodes into one on time
_STATUS: dict[str, Status] = {  # by the words in its log; the first that is found counts
    "TIME LIMIT EXCEEDED": "limit",
    "NO PRIMAL FEASIBLE SOLUTION": "infeasible",
    "NO INTEGER FEASIBLE SOLUTION": "infeasible",
    "HAS NO FEASIBLE SOLUTION": "infeasible",
    "HAS UNBOUNDED": "unbounded",
    "NO DUAL FEASIBLE SOLUTION": "unbounded",
    "RELATIVE MIP GAP TOLERANCE REACHED": "optimal",
    "INTEGER OPTIMAL SOLUTION FOUND": "optimal",
}
_BOUND = re.compile(r"(?m)^\+ *\d+: .* >= +(-?\d\.\d+e[-+]\d+)")
# Without mixed-integer rounding cuts, even the small models of the library are slow to prove.
_METHODS = ("--primal --scale --mir", "--primal --noscale --mir --pcost", "--dual --scale")


class Glpk(ExternalSolver):
    """A problem that is solved by running `glpsol`."""

    name, program = "glpk", "glpsol"
    attempts = len(_METHODS)

    def _run(self, folder: Path, params: SolveParams, attempt: int) -> Solution:
        found = self._search(folder, params, attempt)
        if found.status != "optimal" or not self.problem.columns.integer.any():
            return found
        value = found.objective
        if abs(value) <= 1:
            return found
        if PRUNING * abs(value) <= params.gap * abs(value + self.problem.offset):
            return replace(found, bound=min(found.bound, value - PRUNING * abs(value)))
        # The gap is finer than GLPK works to, so it searches again with the optimum moved to 0.
        # It reads the right-hand side of the objective row as a constant to add.
        file = folder / PROBLEM_FILE
        file.write_text(file.read_text().replace("\nRHS\n", f"\nRHS\n RHS cost {-value!r}\n"))
        again = self._search(folder, replace(params, gap=0.0), attempt, value)
        if again.status in ("infeasible", "unbounded"):
            return Solution("failed")
        return replace(found, status=again.status, bound=again.bound) if again.x is None else again

    def _search(
        self, folder: Path, params: SolveParams, attempt: int, shift: float = 0.0
    ) -> Solution:
        """Runs `glpsol` once, on a file whose objective has been lowered by `shift`."""
        problem = self.problem
        is_mip = bool(problem.columns.integer.any())
        # The presolvers work to tolerances as wide as 1e-3, and hide why a problem has no optimum.
        words: list[object] = ["--freemps", PROBLEM_FILE, "--nopresol", "--nointopt"]
        words += [*_METHODS[attempt].split(), "--write", "solution.txt"]
        seconds = self.clock.remaining
        if is_mip:
            words += ["--mipgap", 0 if problem.offset < 0 else min(params.gap, MAX_GAP)]
            if params.nodes is not None:
                seconds = min(seconds, params.nodes / NODES_PER_SECOND)
        if seconds < 1e6:
            words += ["--tmlim", max(math.ceil(seconds), 1)]
        log = self._call(words, folder)
        status = next((each for said, each in _STATUS.items() if said in log), None)
        if status in ("infeasible", "unbounded"):
            return Solution(status)
        if status == "limit" and self.clock.remaining > 0:
            status = "unfinished" if params.nodes is not None else status
        if not (folder / "solution.txt").exists():
            raise self._error("wrote no solution", log)
        head, rows, columns = _read(folder / "solution.txt", len(problem.columns))
        if status is None and head[4:6] != ["f", "f"]:  # primal and dual feasible
            raise self._error("ended with an unknown status", log.partition("Time used")[0])
        if not is_mip:
            x = np.array([float(each[3]) for each in columns])
            duals = np.array([float(each[4]) for each in rows])
            return Solution(status or "optimal", x, float(head[6]), duals=duals)
        printed = _BOUND.findall(log)
        bound = float(printed[-1]) if printed else -np.inf
        bound += shift - 1e-9 * abs(bound)  # it is printed to ten digits
        if head[4] not in ("o", "f"):  # optimal or feasible
            return Solution(status or "failed", bound=bound)
        x, value = np.array([float(each[2]) for each in columns]), float(head[5]) + shift
        bound = value if head[4] == "o" else min(bound, value)
        return Solution(status or "failed", _unrounded(problem, x, value), value, bound)


def _read(path: Path, width: int) -> tuple[list[str], list[list[str]], list[list[str]]]:
    """Returns the fields of the solution's status line, of its rows and of its columns."""
    lines = [line.split() for line in path.read_text(encoding="ascii").splitlines()]
    (head,), rows, columns = ([each for each in lines if each[:1] == [kind]] for kind in "sij")
    if len(columns) != width:
        raise ValueError("the solution has the wrong size")
    return head, rows, columns


def _unrounded(problem: Problem, x: Floats, value: float) -> Floats:
    """Marks the integers whose rounding broke a row or changed the objective.

    They are moved a little off their integer values, so that `solve_exactly` branches on them as it
    does when another solver returns a value that is only nearly an integer.
    """
    rows, columns = problem.rows, problem.columns
    residual = excess(rows.matrix @ x, rows.lower, rows.upper) > FEASIBILITY
    suspect = abs(rows.matrix[residual]).sum(axis=0) > 0
    if not math.isclose(problem.cost @ x, value, rel_tol=1e-9, abs_tol=1e-9):
        suspect |= problem.cost != 0
    return x + 1e-9 * (suspect & columns.integer & (columns.lower < columns.upper))
