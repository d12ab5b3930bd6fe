"""Measures what each technique is worth: `python -m benchmarks.techniques [--write] [NAME]...`.

A case that suits the technique is solved with the default method, and again with that one switch
off. Each time is of one run, in a process of its own. Use an idle machine.
"""

import time
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path

from benchmarks import catalogue, work
from benchmarks.catalogue import Case, check
from benchmarks.feeders import EXAMPLES, cut_feeder
from benchmarks.measuring import measure
from benchmarks.page import Table, run_command
from mgdsl.robust.strategy import AUTO, Strategy
from mgdsl.robust.tuning import Tuning

PATIENCE = 45  # seconds, after which a run without a technique is stopped

# Each switch of `Tuning` has the name of a case from `_cases`, and its technique in plain words.
TECHNIQUES = {
    "benders_cuts": ("faults33", "Benders cuts in place of copies of the recourse"),
    "strengthen_cuts": ("faults33, 3 faults", "Clipping the big-Ms of cuts"),
    "shared_sums": ("faults33, 3 faults", "Branching on the sums that cuts share"),
    "master_hints": ("faults33", "Ending a master at the known bound"),
    "lift_cuts": ("outage33", "Lifting cuts to what is not yet built"),
    "group_scenarios": ("outage33", "Clearing a group of scenarios with one solve"),
    "decompose": ("outage123", "Searching independent parts one by one"),
    "presolve": ("1,241 buses", "Presolving the recourse at the plan"),
    "zero_cuts": ("outage123", "Cuts at the plan that builds nothing"),
    "stop_at_violation": ("growth", "Ending a search at its first violation"),
    "projection": ("pmedian49", "Replacing the master's small LPs by cuts"),
    "affine_rules": ("day_ahead", "Bounding a worst-case cost by an affine rule"),
    "restrict_columns": ("location20", "Searching only the useful recourse columns"),
    "rlt": ("wide_budget, 5 depots", "RLT rows in the separation problem"),
    "bound_duals": ("lotsizing20", "Proved bounds on the duals"),
    "defer_proofs": ("lotsizing20", "Putting off proofs while heuristics succeed"),
    "restarts": ("lotsizing20", "Random starts for the local search"),
    "batch_columns": ("grid_defence", "Solving small scenarios in batches"),
    "write_out": ("newsvendor", "Writing a block out over its scenarios"),
    "inner_rounds": ("depots", "Rounds that keep a plan's integers"),
}

# These switches have no row, for the reasons given.
EXEMPT = {
    "split_choices": "Without it, a Wasserstein ball in six dimensions is refused.",
    "early_proofs": "It gives a stopped run a plan, and does not aim to shorten a run.",
    "list_when_stalled": "It is a last resort, which none of these cases needs.",
    "counterpart": "It is a different method, for blocks that have no recourse.",
    "extensive_form": "It is off by default, and serves as an independent check.",
}

# Early proofs depend on the time limit, which would then change the course of a run.
WITH_ALL = replace(AUTO, early_proofs=False)


def _cases(folder: Path) -> dict[str, tuple[Case, ...]]:
    """Returns the cases by name. One that has several models is timed as a whole."""
    return {
        "faults33": (catalogue.FAULTS33,),
        "faults33, 3 faults": (catalogue.FAULTS33_THREE,),
        "outage33": (catalogue.OUTAGE33,),
        "outage123": (catalogue.OUTAGE123,),
        "1,241 buses": (Case(cut_feeder(folder, 10), catalogue.ieee123(3).optimum),),
        "growth": (Case(EXAMPLES / "variants" / "growth.mgp"),),
        "day_ahead": (catalogue.DAY_AHEAD,),
        "location20": (catalogue.LOCATION20,),
        "wide_budget, 5 depots": (catalogue.wide_budget(5),),
        "lotsizing20": (catalogue.LOTSIZING20,),
        "pmedian49": (catalogue.PMEDIAN49,),
        "grid_defence": (catalogue.GRID_DEFENCE,),
        "newsvendor": (catalogue.NEWSVENDOR,),
        "depots": (catalogue.DEPOTS,),
    }


def check_coverage() -> None:
    """Stops the command unless each boolean switch has a row or is exempt, and each name exists."""
    names, listed = {field.name for field in fields(Tuning)}, TECHNIQUES.keys() | EXEMPT.keys()
    switches = {name for name in names if isinstance(getattr(AUTO, name), bool)}
    if missing := switches - listed:
        raise SystemExit(f"these switches need a row or an exemption: {', '.join(sorted(missing))}")
    if unknown := listed - names:
        raise SystemExit(f"these are not settings of Tuning: {', '.join(sorted(unknown))}")


def solve_all(cases: tuple[Case, ...], method: Strategy, seconds: float | None) -> list[float]:
    """Returns the optima of as many of the cases as are solved in the time that they share."""
    start, optima = time.perf_counter(), []
    for case in cases:
        left = None if seconds is None else seconds - (time.perf_counter() - start)
        if left is not None and left <= 0:
            break
        answer = work.attempt(case, left, method)
        if not answer.is_optimal or answer.objective is None:
            break
        optima.append(answer.objective)
    return optima


def _rows(switch: str, folder: Path) -> Iterator[list[str]]:
    name, technique = TECHNIQUES[switch]
    cases = _cases(folder)[name]
    off = type(getattr(AUTO, switch))(0)  # False for a boolean, and 0 for a number
    full = measure(solve_all, cases, WITH_ALL, None, repeats=1)
    if len(full.answer) < len(cases):
        raise SystemExit(f"{name} was not solved")
    without = measure(solve_all, cases, replace(WITH_ALL, **{switch: off}), PATIENCE, repeats=1)
    # Where no optimum is known, the two runs must at least agree.
    for found, optimum in zip(without.answer, full.answer, strict=False):
        check(found, optimum)
    is_finished = len(without.answer) == len(cases)
    slower = f"{without.seconds:.1f} s" if is_finished else f"over {PATIENCE} s"
    yield [technique, f"`{switch}={off}`", name, f"{full.seconds:.1f} s", slower]


def main() -> None:
    check_coverage()
    columns = "Technique", "Switched off by", "Case", "With", "Without"
    run_command(Table("techniques", columns, TECHNIQUES, _rows, ("highspy", "linopy")), __doc__)


if __name__ == "__main__":
    main()
