"""The command line that the benchmarks share, which prints a table and may put it in the docs."""

import argparse
import compileall
import os
import platform
import tempfile
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from benchmarks.feeders import EXAMPLES

ROOT = EXAMPLES.parent
PAGE = ROOT / "docs" / "performance.md"


@dataclass(frozen=True)
class Table:
    """A table of the page, whose rows are measured in named parts."""

    mark: str  # the table stands between two lines `<!-- mark -->`
    columns: Sequence[str]
    names: Collection[str]
    rows: Callable[[str, Path], Iterable[Sequence[str]]]  # from a name and a temporary folder
    libraries: Sequence[str]  # those whose versions are stated under the table


def run_command(table: Table, description: str) -> None:
    """Measures the parts that the command line names, and prints each row as soon as it is done."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(table.names)}; all by default")
    parser.add_argument("--write", action="store_true", help=f"put the table in {PAGE.name}")
    asked = parser.parse_args()
    if set(asked.names) - set(table.names) or (asked.write and asked.names):
        parser.error("give only names that --help lists, and none with --write")
    mark, machine = f"<!-- {table.mark} -->\n", _machine(table.libraries)
    if asked.write and PAGE.read_text(encoding="utf-8").count(mark) != 2:
        parser.error(f"{PAGE.name} needs two lines {mark.strip()}")

    compileall.compile_dir(ROOT / "mgdsl", quiet=1)  # as an installation has it
    lines = [_line(table.columns), "|" + "---|" * len(table.columns)]
    print(*lines, sep="\n", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in asked.names or table.names:
            for cells in table.rows(name, Path(folder)):
                lines.append(_line(cells))
                print(lines[-1], flush=True)
    print(machine)
    if asked.write:
        before, _, after = PAGE.read_text(encoding="utf-8").split(mark)
        text = "\n".join([*lines, "", machine, ""])
        PAGE.write_text(mark.join([before, text, after]), encoding="utf-8")


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _machine(libraries: Sequence[str]) -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    processor = f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}"
    return f"Measured on {processor}, Python {platform.python_version()}, {versions}."
