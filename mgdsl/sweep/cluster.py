"""Dask workers, local or behind a scheduler.

A point travels compiled, as one program that holds the model and all its data. So a worker reads
no file and writes none, and its messages name the user's own paths. The program travels as bytes,
so the scheduler needs no mgdsl.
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
from mgdsl.sweep.work import Answer
from mgdsl.words import plural

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
_RERUN = "run the sweep again; what has ended is saved"

Job = Any  # a Dask future


class Cluster:
    """Made by `local_cluster` or `remote_cluster`."""

    def __init__(self, client: Any) -> None:
        self._client, self._version = client, version("mgdsl")

    def threads(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except OSError:
            pass
        raise _scheduler_lost()

    def require_same_version(self) -> None:
        try:
            answers = self._client.run(_errand(), self._version)
        except OSError:
            return  # a worker has just left, and each task asks again
        for worker, found in answers.items():
            if found != self._version:
                raise self._mismatch(f"the worker {worker}", found)

    def submit(self, program: Program, options: Options) -> Job:
        packed = pickle.dumps((program, options))
        with warnings.catch_warnings(action="ignore"):  # of the size of a large program
            return self._client.submit(_errand(), self._version, packed, pure=False)

    def answer(self, job: Job) -> Answer | None:
        """None if the job has not ended. Raises `ModelError` if the sweep cannot go on."""
        from distributed import KilledWorker

        if not job.done():
            return None
        if job.cancelled():
            raise _scheduler_lost()
        try:
            packed = job.result(timeout=2)
        except TimeoutError:
            return None  # its worker died with the answer, and another starts over
        except KilledWorker:
            hint = "it may need more memory than a worker has"
            return error("each worker that took this point died", None, hint), 0.0
        except Exception as fault:  # whatever went wrong on another machine spoils one point only
            if job.cancelled():
                raise _scheduler_lost() from None
            return error(f"a worker failed: {type(fault).__name__}: {fault}"), 0.0
        if not isinstance(packed, bytes):
            raise self._mismatch("a worker that joined later", packed)
        answer: Answer = pickle.loads(packed)
        return answer

    def _mismatch(self, worker: str, found: str | None) -> ModelError:
        has = f"mgdsl {found}" if found else "no mgdsl"
        hint = "install the same release on every worker"
        return error(f"{worker} has {has}, and this is mgdsl {self._version}", None, hint)


def _errand() -> Callable[..., bytes | str | None]:
    """An inner function travels whole, so it runs even on a worker that has no mgdsl."""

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
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as fault:
            hint = "start one with `dask scheduler`, and give its address, as in tcp://host:8786"
            raise error(f"no Dask scheduler answers at {address}: {fault}", None, hint) from None
        with client:
            cluster = Cluster(client)
            cluster.require_same_version()
            log.info("connected to the scheduler at %s", address)
            yield cluster


@contextmanager
def local_cluster(workers: int | None, points: int) -> Iterator[Cluster]:
    """By default a worker for each core, and never more than there are points."""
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
            with _children_deaf_to_ctrl_c():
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
        except (OSError, RuntimeError) as fault:
            raise error(f"the workers did not start: {fault}") from None
        log.info("started %s", plural(workers, "local worker"))
        yield Cluster(client)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, which must live to hand in what has ended."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # which would unblock the signal, if it started later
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
