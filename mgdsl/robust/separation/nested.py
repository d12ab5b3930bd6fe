"""Separation for integer recourse, by nested C&CG (Zhao and Zeng, 2012).

A *pattern* is one set of values for the integer recourse variables. With a pattern fixed, the
recourse is linear and can be dualized. The search seeks a scenario that defeats every pattern seen
so far, with one dual for each, and that scenario is then solved exactly. Either it is violated, or
its solution is a new pattern and the search repeats. There are finitely many, so this ends.

The loop is that of `dual_milp`, and the patterns are gathered by `Subproblem.learn`. A worst-case
cost is found by raising a level, as in `level_set`.
"""

from mgdsl.robust.separation.level_set import LevelSet


class Nested(LevelSet):
    """Finds a violated scenario of a block with integer recourse, or proves there is none."""

    @property
    def description(self) -> str:
        return "nested C&CG, over patterns of the integer recourse"

    def obstacle(self) -> str | None:
        return None if self._subproblem.has_integer_recourse else "the recourse is linear"
