"""The smallest change to one number of the data that makes a model feasible.

Each trial compiles the model anew, because a limit may also set a derived big-M, and solves it
against the whole uncertainty set. So a value that is reported is proved to work. That no smaller
change works rests on feasibility growing steadily with the change.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil, floor, log10

from mgdsl.diagnostics import ModelError
from mgdsl.milp.builder import costless
from mgdsl.milp.program import Program
from mgdsl.robust.first_stage import Customize, through_linopy
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Clock

DIGITS = 4


@dataclass(frozen=True)
class Trial:
    """Tests whether the model has a robust plan at a given value of one number."""

    compile: Callable[[float], Program]  # raises ModelError for a value that is not allowed
    options: Options
    clock: Clock
    customize: Customize | None = None

    def works(self, value: float) -> bool | None:
        """Whether there is a robust plan, or None for a value that the model does not accept."""
        try:
            program = self.compile(value)
            if self.customize:
                try:
                    program = through_linopy(program, self.customize)
                except Exception:  # the user's function was not written for this value
                    return None
            run = Run(replace(program, first=costless(program.first)), self.options, self.clock)
            feasible = run.search().status == "optimal"
        except ModelError:
            return None
        self.clock.check()
        return feasible


def smallest_change(trial: Trial, value: float, is_integer: bool, rising: bool) -> float | None:
    """The nearest value that works, to four digits, trying the likelier direction first."""
    for up in (rising, not rising):
        far = _far_value(trial, value, is_integer, up)
        if far is not None:
            return _nearest(trial, value, far, is_integer)
    return None


def _far_value(trial: Trial, value: float, is_integer: bool, up: bool) -> float | None:
    size = abs(value) or 1.0
    for step in (100 * size, size, size / 2) if up or value <= 0 else (size, size / 2):
        far = value + (ceil(step) if is_integer else step) * (1 if up else -1)
        works = trial.works(far)
        if works is not None:
            return far if works else None
    return None


def _nearest(trial: Trial, bad: float, good: float, is_integer: bool) -> float:
    size = abs(bad) or abs(good) / 100
    step = 1.0 if is_integer else 10.0 ** (floor(log10(size)) - DIGITS + 1)
    start, sign = round(bad / step), 1 if good > bad else -1
    failing, working, best = 0, ceil(abs(good - bad) / step), good
    reach = 1 if is_integer else 64  # most remedies are near, so the search widens from the start
    while working - failing > max(1, working * 10.0 ** (1 - DIGITS)):
        middle = min(failing + reach, (failing + working) // 2)
        value = float(f"{(start + sign * middle) * step:.12g}")
        if trial.works(value):
            working, best = middle, value
        else:
            failing, reach = middle, 4 * reach
    return best
