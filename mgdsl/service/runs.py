"""Starting a run of the robust solver on a compiled program.

This is apart from `solving.py` so that a sweep's worker, which is sent a compiled program, does not
have to import the compiler and the code that builds documents.
"""

from mgdsl.milp.program import Program
from mgdsl.robust.first_stage import Customize
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Clock


def start_run(
    program: Program,
    options: Options,
    clock: Clock | None = None,
    customize: Customize | None = None,
) -> Run:
    """Passes the first stage through linopy, scales the program, and returns the run to solve it.

    Every solve, verification and check starts here. `clock` holds the time limit, and stops the run
    when it is interrupted. By default it is a new clock with the time limit of the options.
    """
    return Run(program, options, clock or Clock(options.time_limit), customize)
