"""The solves of the study."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from cuts import all_cuts, as_set, sample

import mgdsl

HERE = Path(__file__).resolve().parent
MAX_ISLANDS = {"ieee33": 5, "ieee123": 7}
ALL_CUTS_UP_TO, SAMPLE = 60, 10
CUTS_A_COMMAND = 400  # a command line has a limit
PLAN_FAILS = 3  # the exit code of `mgdsl verify`


@dataclass(frozen=True)
class Step:
    """One number of islands on one feeder."""

    islands: int
    robust: dict  # the result
    cuts: int
    predetermined: list[float]  # the cost for each cut that was solved


def model(feeder: str) -> Path:
    return HERE.parent / f"{feeder}.mgp"


def command(*arguments: object, fine: tuple[int, ...] = (0,)) -> dict:
    words = [sys.executable, "-m", "mgdsl", *map(str, arguments), "--json"]
    ran = subprocess.run(words, stdout=subprocess.PIPE, check=False)
    if ran.returncode not in fine:
        raise SystemExit(f"`mgdsl {arguments[0]}` ended with {ran.returncode}")
    return json.loads(ran.stdout)


def three_cases(out: Path) -> dict[int, dict]:
    models = {
        1: mgdsl.load(model("ieee33"), set="islands=1"),
        2: mgdsl.load(HERE / "case2.mgp"),
        3: mgdsl.load(model("ieee33"), set="islands=3"),
    }
    results = {}
    for case, each in models.items():
        result = each.solve()
        if result.status != "optimal":
            raise SystemExit(f"Case {case} ended as {result.status}")
        result.save(out / f"case{case}")
        results[case] = result.to_dict()
        print(f"Case {case}: {result.objective:,.0f} $ a year", file=sys.stderr)
    return results


def verified(case: int, out: Path) -> dict:
    """A case's plan against every formation of three islands, each solved directly."""
    options = "--set", "islands=3", "--plan", out / f"case{case}", "--exhaustive"
    return command("verify", model("ieee33"), *options, fine=(0, PLAN_FAILS))


def steps(feeder: str, out: Path, every_cut: bool, options: list[str]) -> list[Step]:
    folder = out / f"{feeder}-robust"
    rows = _sweep(feeder, folder, "--vary", f"islands=1..{MAX_ISLANDS[feeder]}", *options)
    robust = {
        int(row["point"]["islands"]): mgdsl.Result.load(folder / row["result"]).to_dict()
        for row in rows
    }
    cuts = {islands: all_cuts(result["data"], islands) for islands, result in robust.items()}
    chosen = [
        cut
        for each in cuts.values()
        for cut in (each if every_cut or len(each) <= ALL_CUTS_UP_TO else sample(each, SAMPLE))
    ]
    costs: dict[int, list[float]] = {islands: [] for islands in robust}
    fixed = "--set", "switches={}", "--set", "islands=size(opened) + 1", *options
    for start in range(0, len(chosen), CUTS_A_COMMAND):
        part = chosen[start : start + CUTS_A_COMMAND]
        vary = "opened=" + ",".join(map(as_set, part))
        rows = _sweep(feeder, out / f"{feeder}-predetermined", "--vary", vary, *fixed)
        for cut, row in zip(part, rows, strict=True):
            costs[len(cut) + 1].append(row["objective"])
    return [Step(n, result, len(cuts[n]), costs[n]) for n, result in robust.items()]


def _sweep(feeder: str, folder: Path, *options: str) -> list[dict]:
    rows = command("sweep", model(feeder), "--out", folder, *options)["points"]
    if any(row["status"] != "optimal" for row in rows):
        raise SystemExit(f"not every point is optimal: see {folder / 'sweep.csv'}")
    return rows
