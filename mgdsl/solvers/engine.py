"""Choosing a solver by name, and turning its failures into errors that a user can act on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec

from mgdsl.diagnostics import Span, error
from mgdsl.milp.problem import Problem
from mgdsl.solvers.backends import BACKENDS
from mgdsl.solvers.clock import Clock, Stopped
from mgdsl.solvers.interface import Handle, Solution, SolveParams
from mgdsl.solvers.outer import OuterApproximation

Opener = Callable[[Problem, Clock], Handle]


class UnknownSolver(ValueError):
    """The solver that was asked for does not exist, or is not installed."""


def default_solver() -> str:
    """Returns the first solver library that is installed. Any one is enough for a run."""
    return next(_installed_libraries(), "highs")


def _installed_libraries() -> Iterator[str]:
    return (name for name, each in BACKENDS.items() if each.package and find_spec(each.package))


def opener(name: str) -> Opener:
    """Returns what loads a problem into the named solver, or raises `UnknownSolver`."""
    from mgdsl.solvers.backends.quiet import Quiet

    if name not in BACKENDS:
        return partial(Quiet, _linopy_opener(name))
    backend = BACKENDS[name]
    try:
        open_ = backend.load()
    except ImportError as missing:
        raise UnknownSolver(f"{name} is not installed: pip install {missing.name}") from missing
    if backend.package:
        return partial(Quiet, open_)

    from shutil import which

    if which(open_.program) is None:
        raise UnknownSolver(f"{name} is not installed: `{open_.program}` is not on the PATH")
    return open_  # a program prints into a pipe, so it needs no `Quiet`


def _linopy_opener(name: str) -> Opener:
    import linopy

    from mgdsl.solvers.backends.through_linopy import ThroughLinopy

    if name not in linopy.available_solvers:
        found = ", ".join(sorted(linopy.available_solvers))
        raise UnknownSolver(f"there is no solver {name!r} here; there is {found}")
    return partial(ThroughLinopy, name)


@dataclass(frozen=True)
class Engine:
    """A solver, and the clock that it works against."""

    name: str
    clock: Clock
    span: Span | None = None  # the declaration to blame if the solver fails
    risky: bool = False  # the program's numbers call for a second solve of each final bound

    @property
    def other(self) -> "Engine":
        """This engine on another solver library, for a second opinion; itself if there is none."""
        others = (name for name in _installed_libraries() if name != self.name)
        return replace(self, name=next(others, self.name))

    def open(self, problem: Problem) -> Handle:
        """Loads the problem into the solver."""
        if len(problem.columns.cones):
            return OuterApproximation(opener(self.name), problem, self.clock)
        return opener(self.name)(problem, self.clock)

    def settled(self, handle: Handle, params: SolveParams | None = None) -> Solution:
        """Solves, and raises unless the solver reached a verdict or its node limit."""
        return self.accept(handle.solve(params))

    def accept(self, solution: Solution) -> Solution:
        """Returns the solution, but raises `Stopped` at the time limit and an error on failure."""
        if solution.status == "limit":
            raise Stopped
        if solution.is_ill_posed:
            raise error(
                "no answer can be proved: the norms and squares cannot be met accurately enough",
                self.span,
                "this happens where a value improves for ever along a curve, so give the variables "
                "bounds; and where constraints only touch, as `norm(x, y) <= x` does, so write "
                "what they imply (`y == 0`) or give them room. Otherwise try a larger --gap",
            )
        if solution.status == "failed":
            raise self.trouble(f"{self.name} lost its accuracy")
        return solution

    def trouble(self, what: str) -> Exception:
        """Returns the error for a proof that broke down, blaming the numbers only if risky."""
        hint = (
            "the model's numbers span many orders of magnitude, which is the likely cause. Remove "
            'very large bounds that only mean "no limit", and set near-zero coefficients to 0'
            if self.risky
            else "the model's numbers look ordinary, so this is likely an error in mgdsl or in the "
            "solver, and not in the model. Try another --solver or --method"
        )
        return error(f"no answer can be proved: {what}", self.span, hint)
