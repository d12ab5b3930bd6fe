"""CBC, through its program `cbc`.

The status is read from its log, and the numbers from its binary solution file. Its text solution
keeps only eight digits, and version 2.10 crashes while writing it for some infeasible problems.
"""

import re
from pathlib import Path

import numpy as np

from mgdsl.solvers.backends.external import MAX_GAP, PROBLEM_FILE, ExternalSolver
from mgdsl.solvers.interface import FEASIBILITY, Solution, SolveParams, Status

_STATUS: dict[str, Status] = {  # by how a line of its log begins; the first that is found counts
    "Result - Optimal solution found": "optimal",
    "Result - Problem proven infeasible": "infeasible",
    "Result - Linear relaxation infeasible": "infeasible",
    "Result - Linear relaxation unbounded": "unbounded",
    "Result - Stopped on node limit": "unfinished",
    "Result - Stopped on time": "limit",
    "Result - User ctrl-c": "limit",
    "Result - Run abandoned": "failed",
    "Result - Difficulties": "failed",
    "Problem is infeasible": "infeasible",
    "Problem is unbounded": "unbounded",
    "Optimal objective": "optimal",
    "PrimalInfeasible objective": "infeasible",
    "DualInfeasible objective": "unbounded",
    "Stopped objective": "limit",
}
_BOUND = re.compile(r"Partial search - best objective \S+ \(best possible (\S+)\)")
_EARLY = re.compile("within gap tolerance|Exiting as integer gap")
_INCREMENT = 1e-10  # by which a new solution must be better; CBC's own 1e-5 would lose optima
# Without mixed-integer rounding cuts, even the small models of the library are slow to prove.
_METHODS: tuple[dict[str, object], ...] = (
    {"mixedIntegerRoundingCuts": "ifmove"},
    {"mixedIntegerRoundingCuts": "ifmove", "scaling": "off", "heuristics": "off"},
    {"scaling": "geometric", "heuristics": "off"},
)


class Cbc(ExternalSolver):
    """A problem that is solved by running `cbc`."""

    name = program = "cbc"
    attempts = len(_METHODS)
    saves_on_interrupt = True

    def _run(self, folder: Path, params: SolveParams, attempt: int) -> Solution:
        is_mip = bool(self.problem.columns.integer.any())
        # CBC does not see the constant, and a negative one would make the true relative gap wider.
        gap = 0.0 if self.problem.offset < 0 else min(params.gap, MAX_GAP)
        settings = self._settings(params, gap, attempt)
        words = [each for name, value in settings.items() for each in (f"-{name}", value)]
        solve = "-branchAndCut" if is_mip else "-primalSimplex" if attempt else "-dualSimplex"
        log = self._call(["-import", PROBLEM_FILE, *words, solve, "-saveSolution", "x.bin"], folder)
        status = next((each for said, each in _STATUS.items() if f"\n{said}" in log), None)
        if status is None:
            raise self._error("ended with an unknown status", log.partition("Total time")[0])
        if status in ("infeasible", "unbounded", "failed"):
            return Solution(status)
        x, duals = self._read(folder / "x.bin")
        value = float(self.problem.cost @ x)
        if not is_mip:
            return Solution(status, x, value, duals=duals)
        if status == "optimal":
            slack = gap * abs(value) / (1 - gap) if _EARLY.search(log) else 0.0
            return Solution(status, x, value, value - max(slack, _INCREMENT))
        printed = _BOUND.findall(log)
        bound = float(printed[-1]) if printed else -np.inf
        bound -= 1e-7 * abs(bound)  # it is printed to eight digits
        if "No feasible solution found" in log:
            return Solution(status, bound=bound if bound < 1e30 else -np.inf)
        return Solution(status, x, value, min(bound, value))

    def _settings(self, params: SolveParams, gap: float, attempt: int) -> dict[str, object]:
        tolerance = FEASIBILITY / 10 if params.strict else FEASIBILITY
        settings: dict[str, object] = {
            "primalTolerance": tolerance,
            "dualTolerance": FEASIBILITY,
            "integerTolerance": tolerance,
            "increment": _INCREMENT,
            "ratioGap": gap,
            "allowableGap": 0,
            # CBC's reductions are known to cut off optimal solutions, or even all solutions.
            "preprocess": "off",
            "presolve": "off",
            "cuts": "off",
            "timeMode": "elapsed",
        }
        settings |= _METHODS[attempt]
        if params.nodes is not None:
            settings["maxNodes"] = params.nodes
        if np.isfinite(self.clock.remaining):
            settings["seconds"] = min(self.clock.remaining + 0.01, 1e9)
        return settings

    def _read(self, path: Path) -> tuple[np.ndarray, np.ndarray]:
        """Returns the column values and the row duals from CBC's binary solution file.

        The file holds the numbers of rows and of columns, then the objective, the row activities,
        the row duals, the column values and the reduced costs.
        """
        raw = path.read_bytes()
        height, width = np.frombuffer(raw, np.intc, count=2).tolist()
        numbers = np.frombuffer(raw, np.float64, offset=2 * np.dtype(np.intc).itemsize)
        if width != len(self.problem.columns) or len(numbers) != 1 + 2 * (height + width):
            raise ValueError("the solution has the wrong size")
        _, _, duals, x, _ = np.split(numbers.copy(), np.cumsum([1, height, height, width]))
        return x, duals
