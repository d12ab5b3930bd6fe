"""Solving points on Dask workers, which are either started here or reached through a scheduler.

A point is sent as a compiled program, which holds the model and all its data. So a worker reads and
writes no file, and its messages name the user's own paths. The program is sent as bytes, so the
scheduler does not need mgdsl to be installed.
"""

import logging
import pickle
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

from mgdsl.diagnostics import ModelError, error
from mgdsl.milp.program import Program
from mgdsl.robust.options import Options
from mgdsl.sweep.work import Reply
from mgdsl.words import plural

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
_RERUN = "run the sweep again; what has ended is saved"

Job = Any  # a Dask future


class Cluster:
    """A connection to Dask workers, as `local_cluster` and `remote_cluster` make it."""

    def __init__(self, client: Any) -> None:
        self._client, self._version = client, version("mgdsl")

    def threads(self) -> int:
        """Returns how many points the workers can solve at once."""
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except OSError:
            pass
        raise _scheduler_lost()

    def require_same_version(self) -> None:
        """Raises `ModelError` if a worker has another version of mgdsl, or none."""
        try:
            answers = self._client.run(_task_function(), self._version)
        except OSError:
            return  # a worker has just left; each task checks the version again anyway
        for worker, found in answers.items():
            if found != self._version:
                raise self._mismatch(f"the worker {worker}", found)

    def submit(self, program: Program, options: Options) -> Job:
        """Starts the solve of one point, and returns without waiting for it."""
        packed = pickle.dumps((program, options))
        with warnings.catch_warnings(action="ignore"):  # Dask warns about a large program
            return self._client.submit(_task_function(), self._version, packed, pure=False)

    def answer(self, job: Job) -> Reply | None:
        """Returns the worker's reply, or None if the job has not ended.

        A failure that affects only this point is part of the reply. One that ends the whole sweep
        raises `ModelError`.
        """
        from distributed import KilledWorker

        if not job.done():
            return None
        if job.cancelled():
            raise _scheduler_lost()
        try:
            packed = job.result(timeout=2)
        except TimeoutError:
            return None  # its worker died while it held the reply, so another starts over
        except KilledWorker:
            hint = "it may need more memory than a worker has"
            return error("each worker that took this point died", None, hint), 0.0
        except Exception as failure:  # whatever went wrong on another machine spoils one point only
            if job.cancelled():
                raise _scheduler_lost() from None
            return error(f"a worker failed: {type(failure).__name__}: {failure}"), 0.0
        if not isinstance(packed, bytes):
            raise self._mismatch("a worker that joined later", packed)
        reply: Reply = pickle.loads(packed)
        return reply

    def _mismatch(self, worker: str, found: str | None) -> ModelError:
        has = f"mgdsl {found}" if found else "no mgdsl"
        hint = "install the same release on every worker"
        return error(f"{worker} has {has}, and this is mgdsl {self._version}", None, hint)


def _task_function() -> Callable[..., bytes | str | None]:
    """Returns the function that a worker runs.

    It solves the packed point if the worker has the wanted version of mgdsl. Otherwise, or if there
    is no point, it returns the version that it found. An inner function is pickled with its code,
    so it runs even on a worker that has no mgdsl.
    """

    def mgdsl_point(wanted: str, packed: bytes | None = None) -> bytes | str | None:
        from importlib import metadata, util

        try:
            found = metadata.version("mgdsl") if util.find_spec("mgdsl") else None
        except ImportError:
            found = None
        if packed is None or found != wanted:
            return found
        from mgdsl.sweep.work import solve_packed

        return solve_packed(packed)

    return mgdsl_point


def _scheduler_lost() -> ModelError:
    return error("the connection to the scheduler is lost", None, _RERUN)


@contextmanager
def remote_cluster(address: str, connect_seconds: float = 10) -> Iterator[Cluster]:
    """Connects to the Dask scheduler at `address`, waiting for at most `connect_seconds`."""
    from distributed import Client
    from distributed.comm import get_address_host_port, resolve_address

    log.debug("connecting to the scheduler")
    with _quiet():
        try:
            # A client that is given a malformed address hangs while it closes.
            if not 0 < get_address_host_port(address, strict=False)[1] < 2**16:
                raise ValueError("there is no such port")
            resolve_address(address)
            with warnings.catch_warnings(action="ignore"):
                client = Client(address, timeout=connect_seconds, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as failure:
            hint = "start one with `dask scheduler`, and give its address, as in tcp://host:8786"
            raise error(f"no Dask scheduler answers at {address}: {failure}", None, hint) from None
        with client:
            cluster = Cluster(client)
            cluster.require_same_version()
            log.info("connected to the scheduler at %s", address)
            yield cluster


@contextmanager
def local_cluster(workers: int | None, points: int) -> Iterator[Cluster]:
    """Starts local workers: by default one for each core, and never more than there are points."""
    import dask.config
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    settings = {
        "distributed.worker.multiprocessing-method": "spawn",  # a fork after HiGHS has run hangs
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.worker.profile.enabled": False,
    }
    workers = min(workers or CPU_COUNT, points)
    log.debug("starting the workers")
    with _quiet(), dask.config.set(settings), ExitStack() as stack:
        try:
            with _children_ignoring_ctrl_c():
                local = LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    processes=True,
                    host=LOOPBACK,
                    scheduler_port=0,
                    # With no address, Dask would still listen for HTTP on its usual port.
                    dashboard_address=f"{LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
                stack.enter_context(local)
            client = stack.enter_context(Client(local, set_as_default=False))
        except (OSError, RuntimeError) as failure:
            raise error(f"the workers did not start: {failure}") from None
        log.info("started %s", plural(workers, "local worker"))
        yield Cluster(client)


@contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    """Blocks SIGINT in the processes that are started meanwhile.

    A terminal sends Ctrl-C to the workers too, but they must live to return the points that have
    ended.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # if it started later, it would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _quiet() -> Iterator[None]:
    """Lets only the records of mgdsl through every log handler that exists.

    Dask and its libraries log a traceback for each broken connection, even if they recover from it.
    """
    known = logging.root.manager.loggerDict.values()
    loggers = [logging.root, *(each for each in known if isinstance(each, logging.Logger))]
    handlers = {handler for logger in loggers for handler in logger.handlers}
    handlers.update(filter(None, [logging.lastResort]))
    only_ours = logging.Filter("mgdsl")
    for handler in handlers:
        handler.addFilter(only_ours)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(only_ours)
