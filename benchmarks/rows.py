"""The rows of the main table, in parts. Each part gets a folder for the models that it makes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks import catalogue, work
from benchmarks.catalogue import Case, ieee123
from benchmarks.feeders import EXAMPLES, cut_feeder, daily_model
from benchmarks.measuring import Measured, measure

PATIENCE = 150  # seconds, after which a long case is stopped
STUDY_PATIENCE = 3600  # the same for a study of a whole year
SHORT_LIMIT = 10  # seconds, for the cases that show what a stopped run gives
DAYS = (91, 182, 365)


class Row(NamedTuple):
    """One line of the table."""

    work: str
    target: str
    measured: str
    is_met: bool


def _ratio(name: str, base: str, most: float, own: Measured, other: Measured) -> Row:
    """Returns a row whose target is at most a multiple of another time."""
    ratio = own.seconds / other.seconds
    found = f"{own.seconds:.2f} s against {other.seconds:.2f} s: {ratio:.1f}x"
    return Row(name, f"at most {most:g}x {base}", found, ratio <= most)


def _with_memory(row: Row, own: Measured, gigabytes: int) -> Row:
    """Returns the row with a further target for the peak memory."""
    target, found = f"{row.target}, under {gigabytes} GB", f"{row.measured}, {own.megabytes:.0f} MB"
    return Row(row.work, target, found, row.is_met and own.megabytes < 1024 * gigabytes)


def _long_run(case: Case) -> Measured[work.Answer]:
    return measure(work.attempt, case, PATIENCE, repeats=1)


def _race(name: str, target: str, own: Measured[work.Answer], rival: Case, most: float = 1) -> Row:
    """Returns a row that holds a long run against the hand-written baseline of a case."""
    by_hand = measure(work.solve_by_hand, rival, repeats=1).seconds
    if not own.answer.is_optimal:
        return Row(name, target, f"stopped at {own.seconds:.0f} s, against {by_hand:.1f} s", False)
    ratio = own.seconds / by_hand
    found = f"{own.seconds:.1f} s against {by_hand:.1f} s: {ratio:.2f}x"
    return Row(name, target, found, ratio <= most)


def sweeps(folder: Path) -> Iterator[Row]:
    """Holds the paper's study of ieee123 against its algorithm written by hand."""
    by_hand = measure(work.sweep_by_hand, repeats=1).seconds
    for how, sweep, target in (
        ("in one process", work.sweep_in_process, 20),
        ("as seven `mgdsl run` processes", work.sweep_by_processes, 4),
    ):
        own = measure(sweep).seconds
        found = f"{own:.1f} s against {by_hand:.0f} s: **{by_hand / own:.1f}x**"
        goal = f"{target}x faster than the hand-written C&CG"
        yield Row(f"ieee123, 1 to 7 islands, {how}", goal, found, by_hand / own >= target)


def hard_cases(folder: Path) -> Iterator[Row]:
    """Shows that the default method holds up where lines bind, and where any line may open."""
    for islands in (2, 3):
        case, name = catalogue.thin_lines(islands), f"ieee33, `rating=60 kVA`, {islands} islands"
        own, textbook = measure(work.solve, case), measure(work.solve, case, "textbook")
        yield _ratio(name, "`--method textbook`", 2, own, textbook)
    anywhere, plain = measure(work.solve, catalogue.ANYWHERE), measure(work.solve, ieee123(7))
    yield _ratio("ieee123_anywhere, 91 switches", "ieee123 at 7 islands", 3, anywhere, plain)


def variants(folder: Path) -> Iterator[Row]:
    """Holds the library's variants at full size against a solver for radial feeders alone."""
    for name, case in (
        ("outage33: 24 hours without the grid", catalogue.OUTAGE33),
        ("outage123: the same on 123 buses", catalogue.OUTAGE123),
        ("faults33: any 2 lines, any sites", catalogue.FAULTS33),
    ):
        own = _long_run(case)
        yield _with_memory(_race(name, "no slower than the radial solver", own, case), own, 2)
    name, target = (
        "reconfiguration33: the same with ties",
        "at most 5x the radial solver's faults33",
    )
    yield _race(name, target, _long_run(catalogue.RECONFIGURATION33), catalogue.FAULTS33, 5)


def studies(folder: Path) -> Iterator[Row]:
    """Times the proof of a study with 72 hours without the grid, from any hour of the year."""
    own = measure(work.attempt, catalogue.STUDY33, STUDY_PATIENCE, repeats=1)
    target = "at most 10x the radial solver's outage33 at 72 hours"
    yield _race(
        "study33: 72 hours from any of 8,760 starts", target, own, catalogue.OUTAGE33_LONG, 10
    )
    own = measure(work.attempt, catalogue.STUDY123, STUDY_PATIENCE, repeats=1)
    found = f"{own.seconds:.0f} s, {own.megabytes:.0f} MB"
    yield Row("study123: the same on 123 buses", "proved optimal", found, own.answer.is_optimal)


def research(folder: Path) -> Iterator[Row]:
    """Holds two models from the literature against the method that papers use for them."""
    for name, case in (
        ("lotsizing20: lot sizing on 20 stores", catalogue.LOTSIZING20),
        ("pmedian49: the reliable p-median on 49 cities", catalogue.PMEDIAN49),
    ):
        yield _race(name, "no slower than C&CG with hand-picked dual bounds", _long_run(case), case)


def time_limits(folder: Path) -> Iterator[Row]:
    """Shows what a run gives when it is stopped long before its proof of optimality."""
    for name, case, widest in (
        ("lotsizing30", catalogue.LOTSIZING30, None),
        ("faults123", catalogue.FAULTS123, 0.05),
    ):
        own = measure(work.attempt, case, SHORT_LIMIT, repeats=1)
        name, gap = f"{name}, with a time limit of {SHORT_LIMIT} s", own.answer.gap
        target = "a proved plan" + ("" if widest is None else f", gap under {widest:.0%}")
        if own.answer.objective is None or gap is None:
            yield Row(name, target, f"no proved plan after {own.seconds:.0f} s", False)
        else:
            found = f"gap {gap:.1%} after {own.seconds:.0f} s"
            yield Row(name, target, found, widest is None or gap < widest)


def large_feeders(folder: Path) -> Iterator[Row]:
    """Shows how time and memory grow with the number of buses."""
    plain = ieee123(3)
    own = measure(work.solve, replace(plain, model=cut_feeder(folder, 10)))
    row = _ratio("lines cut in 10: 1,241 buses", "ieee123", 10, own, measure(work.solve, plain))
    yield _with_memory(row, own, 1)
    own = measure(work.solve, replace(plain, model=cut_feeder(folder, 40)), repeats=1)
    row = Row("lines cut in 40: 4,961 buses", "proved optimal", f"{own.seconds:.0f} s", True)
    yield _with_memory(row, own, 4)


def year(folder: Path) -> Iterator[Row]:
    """Shows how time grows with the number of days, of which the last is four times the first."""
    models, days = [daily_model(folder, each) for each in DAYS], ", ".join(map(str, DAYS))
    own = [measure(work.compile_only, model).seconds for model in models]
    found = ", ".join(f"{each:.2f}" for each in own) + " s"
    yield Row(f"compiling ieee33 on {days} days", "linear", found, own[2] < 1.2 * 4 * own[0])

    trees, matrix = (measure(work.build_in_pyomo, 365, each).seconds for each in (False, True))
    found = f"{own[2]:.2f} s against {trees:.2f} s, or {matrix:.2f} s with Pyomo's matrix"
    yield Row(
        "compiling 365 days, to sparse matrices", "below Pyomo's build", found, own[2] < trees
    )

    runs = [_long_run(Case(model)) for model in models]
    found = ", ".join(
        f"{run.seconds:.1f} s" if run.answer.is_optimal else "stopped" for run in runs
    )
    is_met = all(run.answer.is_optimal for run in runs) and runs[2].seconds < 6 * runs[0].seconds
    target = "proved, and about linear: the last under 6x the first"
    yield Row(f"solving ieee33 on {days} days", target, found, is_met)


def location(folder: Path) -> Iterator[Row]:
    """Holds mgdsl against two other libraries for robust optimization."""
    own = measure(work.solve, catalogue.LOCATION).seconds
    pyros, rsome = (measure(work.locate_with, name).seconds for name in ("pyros", "rsome"))
    found = f"{own:.2f} s against {pyros:.1f} s; RSOME's affine rule takes {rsome:.2f} s"
    yield Row("location.mgp", "ahead of PyROS", found, own < pyros)


def probabilities(folder: Path) -> Iterator[Row]:
    """Holds a stochastic program against its extensive LP, and a robust one against RSOME."""
    own, by_hand = (
        measure(work.solve, catalogue.FARMER[1000], repeats=9),
        measure(work.farm_by_hand, 1000, repeats=9),
    )
    yield _ratio("the farmer, 1,000 scenarios", "its extensive LP", 2, own, by_hand)
    large, by_hand = (
        measure(work.solve, catalogue.FARMER[10_000]),
        measure(work.farm_by_hand, 10_000),
    )
    row = _ratio("the farmer, 10,000 scenarios", "1,000 scenarios, or about linear", 15, large, own)
    yield row._replace(measured=f"{row.measured}; its extensive LP takes {by_hand.seconds:.1f} s")
    own, rsome = measure(work.solve, catalogue.NEWSVENDOR), measure(work.sell_with_rsome)
    yield _ratio("the Wasserstein newsvendor, 100 samples", "RSOME", 2, own, rsome)


def start_up(folder: Path) -> Iterator[Row]:
    """Shows that the commands which solve nothing start fast."""
    for words in (["--help"], ["check", str(EXAMPLES / "ieee33.mgp")]):
        imports = work.run_command(*words, flags=("-X", "importtime")).stderr
        is_clean = not any(name in imports for name in ("linopy", "highspy", "pyscipopt"))
        found = f"{measure(work.run_command, *words).seconds:.2f} s"
        yield Row(f"`mgdsl {words[0]}`", "imports neither linopy nor a solver", found, is_clean)


def reach(folder: Path) -> Iterator[Row]:
    """Shows that some large cases with no baseline are proved at all."""
    for name, case in (
        ("affine rules with 3,528 coefficients", catalogue.INVENTORY),
        ("a budget of 10 on 50 customers, 3 depots", catalogue.wide_budget(3)),
        ("the same, 5 depots", catalogue.wide_budget(5)),
        ("`faults` on any 2 of 32 lines", catalogue.FAULTS33_FEW_SITES),
    ):
        own = _long_run(case)
        found = f"{own.seconds:.0f} s" if own.answer.is_optimal else "stopped"
        yield Row(name, f"proved in {PATIENCE} s", found, own.answer.is_optimal)


PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    each.__name__: each
    for each in (
        sweeps,
        hard_cases,
        variants,
        studies,
        research,
        time_limits,
        large_feeders,
        year,
        location,
        probabilities,
        start_up,
        reach,
    )
}
