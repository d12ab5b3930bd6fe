"""A stand-in for a solver, whose answers a test decides."""

from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import Handle


class Scripted(Handle):
    """Answers each solve with `answer(problem, params)`."""

    def __init__(self, problem, answer):
        super().__init__(problem, Clock())
        self._answer = answer

    def _edit(self, old, new):
        """Nothing is held between solves."""

    def _solve(self, params):
        return self._answer(self.problem, params)
