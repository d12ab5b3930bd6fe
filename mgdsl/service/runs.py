"""Starting a run of the robust solver on a compiled program.

This is apart from `solving.py` so that a sweep's worker, which is sent a compiled program, does not
have to import the compiler and the code that builds documents.
"""

import logging

from mgdsl.milp.program import Program
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.solvers.clock import Clock

log = logging.getLogger(__name__)


def start_run(program: Program, options: Options, clock: Clock | None = None) -> Run:
    """Scales and checks a program, and returns the run that can solve it.

    Every solve, verification and check starts here. `clock` holds the time limit, and stops the run
    when it is interrupted. By default it is a new clock with the time limit of the options.
    """
    log.debug("scaling the model")
    return Run(program, options, clock or Clock(options.time_limit))
