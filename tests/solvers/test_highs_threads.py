"""One HiGHS handle serves solves in a worker thread and in the caller's thread alike."""

import highspy
import numpy as np
import pytest

from mgdsl.solvers.backends.highs import THREADED, Highs
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.interface import SolveParams
from tests.support.matrices import make


def test_a_warm_solve_follows_a_cold_one_that_ran_in_a_thread():
    highspy.Highs.resetGlobalScheduler(True)
    own = highspy.Highs()  # which gives this thread a pool of two
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", 2)
    own.run()
    ones = np.ones(THREADED)
    handle = Highs(make([ones], [1], [np.inf], 0 * ones, ones, ones), Clock())
    for demand in (2.0, 3.0):
        handle.set_row_bounds(np.array([demand]), np.array([np.inf]))
        assert handle.solve(SolveParams(small=True)).objective == pytest.approx(demand)
    highspy.Highs.resetGlobalScheduler(True)
