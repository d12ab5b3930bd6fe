"""Reruns the main table of docs/performance.md: `python -m benchmarks.run [--write] [NAME]...`.

Each measurement is wall time in a process of its own, and each answer is checked if its optimum is
known. Use an idle machine.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.page import Table, run_command
from benchmarks.rows import PARTS


def _rows(part: str, folder: Path) -> Iterator[list[str]]:
    for row in PARTS[part](folder):
        yield [row.work, row.target, row.measured, "yes" if row.is_met else "**no**"]


def main() -> None:
    columns = "Work", "Target", "Measured", "Met"
    libraries = "highspy", "linopy", "pyomo", "rsome"
    run_command(Table("benchmarks", columns, PARTS, _rows, libraries), __doc__)


if __name__ == "__main__":
    main()
