"""What the solvers that run as separate programs, CBC and GLPK, have in common.

linopy can start both, but it reads only six to eight digits of their solutions, cannot stop them,
and does not tell all their statuses apart. So each solve here writes an MPS file, runs the program
in a temporary folder, and checks the answer as far as an answer can be checked.
"""

import os
import signal
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mgdsl.diagnostics import ModelError
from mgdsl.milp.problem import Indices, Problem
from mgdsl.solvers.backends.certificates import is_optimal, least_violation, steepest_ray
from mgdsl.solvers.backends.mps import listed, mps_lines
from mgdsl.solvers.errors import solver_error
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams, Status

PROBLEM_FILE = "problem.mps"
MAX_GAP = 0.1  # a solver may divide its gap by the bound, and then a gap of 1 says nothing
POLL_SECONDS = 0.05  # between two looks at the clock, so that Ctrl-C seems immediate
PATIENCE = 1.5  # seconds that a program gets to save its best solution once it has to stop


class ExternalSolver(Handle):
    """A problem that a separate program solves, retried with other settings if a check fails."""

    name: str  # as `--solver` takes it
    program: str  # the executable
    attempts: int  # how many different settings `_run` has to try
    saves_on_interrupt = False
    _has_optimum = False  # true for the LPs of `certificates`, which need no such check themselves

    def _edit(self, old: Problem, new: Problem) -> None:
        """Nothing is held between solves."""

    @abstractmethod
    def _run(self, folder: Path, params: SolveParams, attempt: int) -> Solution:
        """Solves the problem in `folder`, with the settings of this attempt.

        The objective and the bound leave out the problem's constant. The duals are those of the
        file's rows. It raises `ModelError` if the program gives no usable answer.
        """

    def _solve(self, params: SolveParams) -> Solution:
        problem = self.problem
        columns, rows = listed(
            problem,
            [f"x{j}" for j in range(len(problem.columns))],
            [f"r{i}" for i in range(len(problem.rows))],
        )
        if any(row.source is None for row in rows):
            return Solution("infeasible")  # no integer lies between a column's bounds
        # `solve` has judged the rows with no terms. CBC would give up on `0 >= 1e-16`.
        rows = [row for row in rows if row.terms]
        sources = np.array([row.source for row in rows], dtype=np.intp)
        text = "".join(f"{line}\n" for line in mps_lines("cost", columns, rows))
        failures, said_infeasible = list[ModelError](), False
        for attempt in range(self.attempts):
            try:
                found = self._checked(self._attempt(text, params, attempt), sources)
            except ModelError as failure:
                if self.clock.remaining <= 0:  # it was killed, or the Ctrl-C reached it too
                    return Solution("limit")
                failures.append(failure)
                continue
            if found.status in ("infeasible", "unbounded"):
                if (verdict := self._verdict_on_relaxation()) != "optimal":
                    found = Solution(verdict)
                elif found.status == "unbounded" or not problem.columns.integer.any():
                    continue
                elif not said_infeasible:
                    # That no integer solution exists has no short proof, so two runs must agree.
                    said_infeasible = True
                    continue
            if found.status != "failed":
                return found
        if failures:
            raise failures[0]
        return Solution("failed")

    def _verdict_on_relaxation(self) -> Status:
        """Says whether the LP relaxation is infeasible, is unbounded, or has an optimum."""
        if self._has_optimum:
            return "optimal"
        for question in (least_violation, steepest_ray):
            check = type(self)(question(self.problem), self.clock)
            check._has_optimum = True
            found = check.solve()
            if found.status != "optimal":
                return "limit" if found.status == "limit" else "failed"
            if abs(found.objective) > FEASIBILITY / 100:
                return "infeasible" if question is least_violation else "unbounded"
        return "optimal"

    def _attempt(self, text: str, params: SolveParams, attempt: int) -> Solution:
        """Writes the MPS `text` to a temporary folder, and runs the program there."""
        try:
            with tempfile.TemporaryDirectory(prefix="mgdsl-") as folder:
                Path(folder, PROBLEM_FILE).write_text(text, encoding="ascii")
                return self._run(Path(folder), params, attempt)
        except OSError as failure:
            raise solver_error(
                self.name, f"{self.program} could not be run: {failure}"
            ) from failure
        except (ValueError, IndexError) as failure:
            raise solver_error(self.name, "its solution file cannot be read") from failure

    def _checked(self, found: Solution, sources: Indices) -> Solution:
        """Restores the objective's constant and the rows' order, and checks an LP's optimum.

        `sources` holds the problem's row for each row of the file.
        """
        problem = self.problem
        if self.clock.remaining <= 0 and found.status != "limit":
            # A program that is cut short can mistake an unfinished LP for an infeasible one.
            found = Solution("limit", found.x, found.objective)
        offset = problem.offset
        found = replace(found, objective=found.objective + offset, bound=found.bound + offset)
        if found.x is None or problem.columns.integer.any():
            return found
        if found.status != "optimal" or found.duals is None:
            return Solution(found.status)
        duals = np.zeros(len(problem.rows))
        np.add.at(duals, sources, found.duals)
        if not is_optimal(problem, found.x, duals):
            return Solution("failed")
        value = float(problem.cost @ found.x) + offset
        return Solution("optimal", found.x, value, value, duals)

    def _call(self, arguments: Sequence[object], folder: Path) -> str:
        """Runs the program until it ends or the clock stops, and returns what it printed."""
        with subprocess.Popen(
            [self.program, *map(str, arguments)],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="ascii",
            errors="replace",
        ) as process:
            try:
                log = self._wait(process)
            finally:
                process.kill()
        if process.returncode < 0:
            cause = signal.strsignal(-process.returncode)
            raise self._error(f"was ended by a signal ({cause})", log)
        if process.returncode:
            raise self._error(f"ended with exit code {process.returncode}", log)
        return log

    def _wait(self, process: "subprocess.Popen[str]") -> str:
        """Returns the program's output, and stops the program when the clock does."""
        while self.clock.remaining > 0:
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(timeout=POLL_SECONDS)[0]
        if self.saves_on_interrupt and os.name == "posix":
            process.send_signal(signal.SIGINT)
        elif self.clock.interrupted:
            process.kill()
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=PATIENCE)[0]
        process.kill()
        return ""

    def _error(self, what: str, log: str) -> ModelError:
        """Returns the error for a failed run, quoting the last line of its log."""
        last = log.strip().splitlines()[-1:]
        said = f"; its last message was: {last[0][:200]}" if last else ""
        return solver_error(self.name, f"{self.program} {what}{said}")
