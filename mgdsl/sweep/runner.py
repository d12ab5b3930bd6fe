"""Running a sweep: find what is missing, hand it to the workers, and save each point as it ends."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Protocol

from mgdsl.diagnostics import Diagnostic, ModelError
from mgdsl.files import write_text
from mgdsl.report.diagnostics import diagnostics_of
from mgdsl.results.building import options_entry
from mgdsl.results.schema import StoredDocument, SweepIndex, SweepRow
from mgdsl.results.storage import to_text
from mgdsl.solvers.clock import Clock
from mgdsl.sweep import table
from mgdsl.sweep.axes import Axis, assignments, points_of
from mgdsl.sweep.cluster import Cluster, Job
from mgdsl.sweep.plot import plot
from mgdsl.sweep.store import EARLIER, INDEX, PLOT, RESULT, TABLE, Store
from mgdsl.sweep.study import Compiled, Study, is_about_vary
from mgdsl.words import plural

log = logging.getLogger(__name__)

PROVED = ("optimal", "infeasible", "unbounded")
POLL_SECONDS, REFRESH_SECONDS = 0.02, 1.0

# Opens a cluster, given the number of points that are left to solve.
Connect = Callable[[int], AbstractContextManager[Cluster]]


class Watcher(Protocol):
    """What is told of a sweep's progress."""

    def say(self, text: str) -> None:
        """Shows a message about the sweep as a whole."""

    def start(self, done: int, total: int) -> None:
        """Is called before any solve, with the number of points that were saved earlier."""

    def ended(self, row: SweepRow, diagnostics: Sequence[Diagnostic]) -> None:
        """Is called for each point once it is saved, with its errors or warnings."""


class Sweep:
    """One run of a sweep. `rows` holds the present state of each point, even after an error."""

    def __init__(self, study: Study, axes: Sequence[Axis], store: Store, watcher: Watcher) -> None:
        self._study, self._axes, self._store, self._watcher = study, axes, store, watcher
        self._points = points_of(axes)
        self.rows = list(map(table.pending_row, self._points))
        self._running: dict[int, tuple[Compiled, Job]] = {}
        self._written = 0.0

    def run(self, connect: Connect) -> SweepIndex:
        """Solves the points that have no valid saved result, and returns the index of the sweep.

        After a Ctrl-C, the points that had not ended are pending in the index.
        """
        changes = self._find_saved()
        self._check_values()
        self._set_aside(changes)
        waiting = deque(n for n, row in enumerate(self.rows) if row["status"] == table.PENDING)
        self._watcher.start(len(self.rows) - len(waiting), len(self.rows))
        clock = Clock()
        try:
            self._write_tables()
            with clock.catching_interrupts(), ExitStack() as stack:
                self._solve(waiting, lambda n: stack.enter_context(connect(n)), clock)
        finally:
            self._write_tables()
            self._write_plot()
        log.info("wrote the table and the plot to %s", self._store.folder)
        return self._index()

    def _find_saved(self) -> dict[int, str]:
        """Fills in the rows of the points whose saved results are still valid.

        A result that an earlier run set aside is restored if it is valid again. Returns, by the
        number of each point, the reason why its saved result is out of date.
        """
        changes, store = {}, self._store
        for n, point in enumerate(self._points):
            current = store.place(point)
            for place in (current, *store.earlier(point)):
                saved = store.read(place)
                if saved is None and (place / RESULT).exists() and place == current:
                    changes[n] = f"a {RESULT} is damaged"
                if saved is None or saved["status"] == "error" or saved["status"] not in PROVED:
                    continue
                if change := self._study.change_since(saved, point):
                    changes |= {n: change} if place == current else {}
                    continue
                if place != current:
                    store.restore(point, place)
                    changes.pop(n, None)
                self.rows[n] = table.row_of(point, saved)
                break
        return changes

    def _check_values(self) -> None:
        """Raises `ModelError` before any solve if a value of `--vary` is wrong in itself.

        Any other error belongs to one point, and is later recorded in the row of that point.
        """
        for axis in self._axes:
            solved = {row["point"][axis.name] for row in self.rows if row["status"] in PROVED}
            for value in (each for each in axis.typed if each not in solved):
                try:
                    self._study.compile(self._points[0] | {axis.name: value})
                except ModelError as failure:
                    if any(map(is_about_vary, failure.diagnostics)):
                        raise

    def _set_aside(self, changes: dict[int, str]) -> None:
        for n in changes:
            self._store.set_aside(self._points[n])
        for change, count in Counter(changes.values()).items():
            self._watcher.say(
                f"note: {change}, so {plural(count, 'saved point')} will be solved again; "
                f"the old results are in {self._store.folder / EARLIER}"
            )

    def _solve(self, waiting: deque[int], connect: Callable[[int], Cluster], clock: Clock) -> None:
        """Keeps the workers supplied until all points have ended. It connects only if needed."""
        cluster, threads, asked = None, 1, 0.0
        while (waiting or self._running) and not clock.interrupted:
            # A compiled point is large, so at most two for each thread are held at once.
            if waiting and len(self._running) < 2 * max(threads, 1):
                if compiled := self._compiled(n := waiting.popleft()):
                    cluster = cluster or connect(len(waiting) + 1)
                    job = cluster.submit(compiled.model.instance.program, self._study.options)
                    self._running[n] = compiled, job
                    log.info("sent the point %s to the workers", self._name(n))
            else:
                time.sleep(POLL_SECONDS)
            if cluster:
                self._collect(cluster)
            if cluster and time.monotonic() > asked + REFRESH_SECONDS:
                before, threads, asked = threads, cluster.threads(), time.monotonic()
                if before and not threads:
                    self._watcher.say("The cluster has no worker. Waiting for one; Ctrl-C stops.")
        if cluster:
            self._collect(cluster)

    def _compiled(self, n: int) -> Compiled | None:
        try:
            compiled = self._study.compile(self._points[n])
        except ModelError as failure:
            self._fail(n, failure)
            return None
        self._study.require_unchanged(compiled)
        return compiled

    def _collect(self, cluster: Cluster) -> None:
        """Saves the result of each running point that has ended."""
        for n, (compiled, job) in list(self._running.items()):
            if (reply := cluster.answer(job)) is None:
                continue
            del self._running[n]
            found, seconds = reply
            try:
                if isinstance(found, ModelError):
                    raise found
                document = self._study.result(compiled, found, seconds)
            except Exception as failure:  # the other points are not affected
                self._fail(n, ModelError(*diagnostics_of(failure)))
            else:
                self._end(n, document, compiled.model.instance.warnings)

    def _fail(self, n: int, failure: ModelError) -> None:
        self._end(n, self._study.failure(self._points[n], failure.diagnostics), failure.diagnostics)

    def _end(self, n: int, document: StoredDocument, diagnostics: Sequence[Diagnostic]) -> None:
        try:
            self._store.save(self._points[n], document)
        except OSError:
            # The row can still be printed, but it has no folder to point to.
            self.rows[n] = table.row_of(self._points[n], document) | {"result": None}
            raise
        self.rows[n] = table.row_of(self._points[n], document)
        seconds = self.rows[n]["seconds"] or 0.0
        log.info("saved the point %s: %s after %.2f s", self._name(n), document["status"], seconds)
        # Rewriting a long table for each point would take more time than the points do.
        if time.monotonic() > self._written + len(self.rows) / 1000:
            self._write_tables()
        self._watcher.ended(self.rows[n], diagnostics)

    def _name(self, n: int) -> str:
        return ", ".join(assignments(self._points[n]))

    def _index(self) -> SweepIndex:
        options = options_entry(self._study.options, self._study.overrides)
        return table.index_of(str(self._study.path), options, self.rows)

    def _write_tables(self) -> None:
        write_text(self._store.folder / INDEX, to_text(self._index()))
        write_text(self._store.folder / TABLE, table.as_csv(self.rows))
        self._written = time.monotonic()

    def _write_plot(self) -> None:
        write_text(self._store.folder / PLOT, plot(self._axes, self.rows))
