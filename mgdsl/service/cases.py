"""Solving one case of a study, here or in a second process that works while the plan is solved.

Run as a module, this is that process. Its one argument is the folder that holds its job.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from mgdsl.power.study.economics import case_values, is_compared
from mgdsl.report.diagnostics import diagnostics_of
from mgdsl.results.building import first_stage_values
from mgdsl.results.schema import Case
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.service.model import LoadedModel, load_model
from mgdsl.solvers.clock import Clock, Stopped

Changes = Mapping[str, object]  # data by name, which beats the model's own
_JOB, _ANSWER = "job", "answer"


def unsolved(changes: Changes) -> Case:
    """Returns the entry of a case that there was no time for."""
    return {
        "status": "limit",
        "objective": None,
        "bound": None,
        "set": [f"{name} = {'{}' if value == [] else value}" for name, value in changes.items()],
        "values": {},
        "seconds": 0.0,
    }


def solve_case(model: LoadedModel, changes: Changes, options: Options, clock: Clock) -> Case:
    """Solves a model with other data. However that ends, it returns an entry and does not raise."""
    case, started = unsolved(changes), clock.elapsed
    try:
        clock.check()
        instance = model.compiled_with(changes)
        clock.check()
        outcome = Run(instance.program, options, clock, is_lowered=False).solve()
        if outcome.robust and outcome.x is not None:
            case["values"] = case_values(first_stage_values(instance, outcome.x, is_compared))
            case["objective"] = outcome.objective
        case["status"], case["bound"] = outcome.status, outcome.bound
    except (Stopped, KeyboardInterrupt):  # even a second Ctrl-C must not lose the plan
        pass
    except Exception as failure:
        case["status"], case["message"] = "error", diagnostics_of(failure)[0].message
    return case | {"seconds": clock.elapsed - started}


@contextmanager
def solving_aside(
    model: LoadedModel, changes: Changes, options: Options, clock: Clock
) -> Iterator[Callable[[], Case | None]]:
    """Starts a process on a case, and ends it with the block.

    It gives a function that waits for the case while `clock` has time. That returns None if the
    process has no answer, for whatever reason, so that the caller can solve the case itself.
    """
    process: subprocess.Popen[bytes] | None = None

    def answer() -> Case | None:
        with suppress(KeyboardInterrupt, OSError, EOFError, pickle.UnpicklingError):
            while process and process.poll() is None and clock.remaining > 0:
                time.sleep(0.02)
            case: Case = pickle.loads(Path(folder, _ANSWER).read_bytes())
            return None if case["status"] == "error" or model.changed_files() else case
        return None

    with tempfile.TemporaryDirectory(prefix="mgdsl-", ignore_cleanup_errors=True) as folder:
        with suppress(OSError, TypeError, AttributeError, pickle.PicklingError):
            job = model.checked.path, model.overrides, model.with_data(changes).assigned
            Path(folder, _JOB).write_bytes(pickle.dumps((*job, changes, options)))
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, folder],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        try:
            yield answer
        finally:
            if process:
                process.kill()
                process.communicate()


def _work(folder: Path) -> None:
    def end_with_parent() -> None:
        os.read(0, 1)  # which returns once the parent has gone, even if it was killed
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    path, overrides, assigned, changes, options = pickle.loads((folder / _JOB).read_bytes())
    model = load_model(path, overrides).with_data(assigned)
    case = solve_case(model, changes, options, Clock(options.time_limit))
    (folder / _ANSWER).write_bytes(pickle.dumps(case))
    os._exit(0)  # to free a large model's objects would keep the parent waiting


if __name__ == "__main__":
    _work(Path(sys.argv[1]))
