"""Showing the progress of a sweep on standard error."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import progress

from mgdsl.diagnostics import Diagnostic
from mgdsl.report.diagnostics import render
from mgdsl.report.summary import plain_console
from mgdsl.report.words import number
from mgdsl.results.schema import SweepRow
from mgdsl.sweep.axes import assignments
from mgdsl.words import plural


class Progress:
    """A `Watcher` that shows a bar on a terminal, and elsewhere a line for each point.

    Each distinct error or warning is shown once, with the first point that has it.
    """

    def __init__(self, bar: progress.Progress) -> None:
        self._bar, self._task = bar, bar.add_task("", total=None)
        self._done = self._total = 0
        self._shown: set[Diagnostic] = set()

    def say(self, text: str) -> None:
        self._bar.console.print(text, soft_wrap=True)

    def start(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        self._bar.update(self._task, completed=done, total=total)
        self.say(f"{plural(total, 'point')}: {done:,} saved earlier, {total - done:,} to solve.")

    def ended(self, row: SweepRow, diagnostics: Sequence[Diagnostic]) -> None:
        self._done += 1
        self._bar.advance(self._task)
        new = [each for each in diagnostics if each not in self._shown]
        self._shown.update(new)
        if new or self._bar.disable:
            value = "" if row["objective"] is None else f" {number(row['objective'])}"
            point = ", ".join(assignments(row["point"]))
            self.say(f"[{self._done}/{self._total}] {point}: {row['status']}{value}")
        for each in new:
            self.say(render(each))


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Shows the progress bar, if standard error is a terminal, until the block ends."""
    console = plain_console(stderr=True)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        *columns,
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        yield Progress(bar)
