"""Counts the right, wrong and refused answers on random feeders with awkward numbers.

    python -m benchmarks.exactness [--cases N] [--first SEED] [--workers N]

Each feeder is solved on HiGHS and on SCIP, and compared with brute force. It exits with 1 if any
answer is wrong.
"""

import argparse
import math
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mgdsl
from tests.support.awkward import awkward_feeder, source
from tests.support.awkward_optimum import optimum

SOLVERS = ("highs", "scip")
SECONDS = 60


def judge(model: mgdsl.Model, solver: str, expected: float) -> tuple[str, str]:
    """The verdict on one solve, and what went wrong."""
    try:
        result = model.solve(solver=solver, explain=False, time_limit=SECONDS)
    except mgdsl.ModelError as refusal:
        return "refused", refusal.diagnostics[0].message
    if result.status == "limit":
        return "unfinished", f"not proved in {SECONDS} s"
    found = {"infeasible": math.inf, "unbounded": -math.inf}.get(result.status, result.objective)
    if found is not None and math.isclose(found, expected, rel_tol=2e-6, abs_tol=1e-5):
        return f"right ({result.status})", ""
    return "wrong", f"{found}, where brute force gives {expected}"


def verdicts(seed: int) -> list[tuple[str, str]]:
    feeder = awkward_feeder(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "feeder.mgp"
        path.write_text(source(feeder))
        model, expected = mgdsl.load(path), optimum(feeder)
        return [judge(model, solver, expected) for solver in SOLVERS]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    seeds = range(asked.first, asked.first + asked.cases)
    counts = {solver: Counter[str]() for solver in SOLVERS}
    with ProcessPoolExecutor(asked.workers) as pool:
        for seed, found in zip(seeds, pool.map(verdicts, seeds), strict=True):
            for solver, (verdict, reason) in zip(SOLVERS, found, strict=True):
                counts[solver][verdict] += 1
                if reason:
                    print(f"seed {seed} on {solver}: {verdict}: {reason}", flush=True)
    for solver, count in counts.items():
        print(f"{solver}: " + ", ".join(f"{n} {verdict}" for verdict, n in sorted(count.items())))
    return int(any(count["wrong"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
