"""The pieces of work that are timed. Each one that finds an answer also checks it.

Libraries are imported inside the functions, so that a process holds only those that it needs.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks import cases, catalogue
from benchmarks.catalogue import SWEEP, Case, check

if TYPE_CHECKING:
    from mgdsl.robust.strategy import Strategy


@dataclass(frozen=True)
class Answer:
    """How far a run of mgdsl came."""

    is_optimal: bool
    objective: float | None  # None unless there is a plan that is proved robust
    gap: float | None


def attempt(case: Case, time_limit: float | None, method: "str | Strategy" = "auto") -> Answer:
    """Solves a case with mgdsl. If the time runs out, the bounds must enclose the known optimum."""
    import mgdsl

    result = mgdsl.load(case.model, case.settings).solve(
        method=method, time_limit=time_limit, compare=False
    )
    objective = result.objective if result.robust else None
    if result.status != "limit":
        check(objective if result.status == "optimal" else None, case.optimum)
    elif case.optimum is not None:
        if result.bound is not None:
            check(max(result.bound, case.optimum), case.optimum)
        if objective is not None:
            check(min(objective, case.optimum), case.optimum)
    return Answer(result.status == "optimal", objective, result.gap)


def solve(case: Case, method: str = "auto") -> None:
    """Solves a case with mgdsl, to its proved optimum."""
    if not attempt(case, None, method).is_optimal:
        raise SystemExit(f"{case.model.name} was not solved")


def compile_only(model: Path) -> None:
    """Takes a model as far as its sparse matrices."""
    from mgdsl import ir
    from mgdsl.compile.instance import instantiate

    instantiate(ir.load(model))


def run_command(*words: object, flags: tuple[str, ...] = ()) -> subprocess.CompletedProcess[str]:
    """Runs the `mgdsl` command with these words, in a Python with these flags."""
    command = [sys.executable, *flags, "-m", "mgdsl", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True)


def sweep_in_process() -> None:
    """Solves ieee123 for each number of islands, through the Python API."""
    for case in SWEEP.values():
        solve(case)


def sweep_by_processes() -> None:
    """Solves ieee123 for each number of islands, with a command for each."""
    for case in SWEEP.values():
        answer = run_command("run", case.model, "--json", "--set", *case.settings)
        check(json.loads(answer.stdout)["objective"], case.optimum)


def sweep_by_hand() -> None:
    """Solves ieee123 for each number of islands, with the hand-written C&CG."""
    from benchmarks import textbook

    for islands, case in SWEEP.items():
        check(textbook.solve(islands), case.optimum)


def solve_by_hand(case: Case) -> None:
    """Solves a case with the baseline that was written for it, given the settings of its file."""
    from benchmarks.dual_bounds import LotSizing, PMedian, TwoStage
    from benchmarks.radial.faults import Faults, Prices
    from benchmarks.radial.outage import Outage

    baselines: dict[Case, Callable[[], Outage | Faults | TwoStage]] = {
        catalogue.OUTAGE33: lambda: Outage(cases.ieee33(), islands=3, hours=24, fuel=6000),
        catalogue.OUTAGE33_LONG: lambda: Outage(cases.ieee33(), islands=3, hours=72, fuel=18000),
        catalogue.OUTAGE123: lambda: Outage(cases.ieee123(), islands=3, hours=24, fuel=3600),
        catalogue.FAULTS33: lambda: Faults(cases.ieee33(), 2, Prices(hardening=3000, shedding=100)),
        catalogue.LOTSIZING10: lambda: LotSizing(10),
        catalogue.LOTSIZING20: lambda: LotSizing(20),
        catalogue.PMEDIAN25: lambda: PMedian(25),
        catalogue.PMEDIAN49: lambda: PMedian(49),
    }
    check(baselines[case]().solve(), case.optimum)


def build_in_pyomo(days: int, to_matrix: bool) -> None:
    """Builds ieee33 on this many days in Pyomo, as expression trees or as far as a matrix."""
    from benchmarks import others

    model = others.pyomo_year(days)
    if to_matrix:
        others.pyomo_matrix(model)


def locate_with(library: str) -> None:
    """Solves location.mgp with "pyros" or with "rsome"."""
    from benchmarks import others

    solvers = {"pyros": others.pyros_location, "rsome": others.rsome_location}
    check(solvers[library](), catalogue.LOCATION.optimum)


def farm_by_hand(seasons: int) -> None:
    """Solves the farmer as one extensive LP, on highspy."""
    from benchmarks.stochastic import farmer_lp

    check(farmer_lp(seasons), catalogue.FARMER[seasons].optimum)


def sell_with_rsome() -> None:
    """Solves the Wasserstein newsvendor with RSOME."""
    from benchmarks.stochastic import rsome_newsvendor

    check(rsome_newsvendor(100), catalogue.NEWSVENDOR.optimum)
