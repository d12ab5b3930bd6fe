"""Prints the table of docs/variants.md: each variant's cost and survival beside the paper's plan.

python examples/variants/compare.py
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PAPER = HERE.parent / "ieee33.mgp"
YEAR = HERE.parent / "data" / "profiles" / "year.csv"
VARIANTS = ("existing", "growth", "outage", "faults", "reconfiguration", "fragility")
HOURS = 4
HEADERS = (
    *("Plan", "Cost ($/yr)", "Units", f"Worst island, {HOURS} h", "Worst island, 24 h"),
    *(f"Mean, {HOURS} h", f"Mean in its own scenarios, {HOURS} h", "CPU (s)"),
)


def mgdsl(*arguments: object) -> dict[str, Any]:
    """A plan may fail a model that it was not made for, which is exit code 3."""
    command = [sys.executable, "-m", "mgdsl", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def survival(model: Path, result: dict[str, Any], *flags: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        plan.write_text(json.dumps(result))
        checks = "--survival", HOURS, "--profiles", YEAR, *flags
        return mgdsl("verify", model, "--plan", plan, *checks)["survival"]


def cpu_seconds() -> float:
    used = os.times()
    return used.children_user + used.children_system


def row(name: str, model: Path) -> list[str]:
    started = cpu_seconds()
    result = mgdsl("run", model)
    seconds = cpu_seconds() - started
    count, units = result["values"]["count"], {"build": result["values"]["build"]}
    # The paper's model does not know the existing units. Their own has the same formations.
    formations = model if name == "existing" else PAPER
    common = survival(formations, result | {"values": units}, "--exhaustive")
    shares = common["share"], common["curve"][24 - 1], common["mean_share"]
    built = zip(count["index"], count["value"], strict=True)
    return [
        name,
        f"{result['objective']:,.0f}",
        ", ".join(f"{number} {der}" for (der,), number in built if number),
        *(f"{100 * each:.1f} %" for each in (*shares, survival(model, result)["mean_share"])),
        f"{seconds:.0f}",
    ]


if __name__ == "__main__":
    print("|", " | ".join(HEADERS), "|\n" + "|---" * len(HEADERS) + "|")
    for name, model in {"the paper's": PAPER, **{n: HERE / f"{n}.mgp" for n in VARIANTS}}.items():
        print("|", " | ".join(row(name, model)), "|", flush=True)
