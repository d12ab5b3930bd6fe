"""The cases that the benchmarks solve, each with its optimum where that is known.

Each optimum was published, or was found by a solver that shares no code with mgdsl.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from benchmarks.feeders import EXAMPLES, MODELS


@dataclass(frozen=True)
class Case:
    """A model file, its optimum, and assignments such as `--set` takes."""

    model: Path
    optimum: float | None = None
    settings: tuple[str, ...] = ()


def check(value: float | None, optimum: float | None) -> None:
    """Stops the benchmark if an answer is missing, or is not the known optimum."""
    if value is None or not (optimum is None or math.isclose(value, optimum, rel_tol=2e-6)):
        raise SystemExit(f"wrong answer: {value}, expected {optimum}")


def ieee123(islands: int) -> Case:
    """Returns the 123-bus example with this many islands."""
    optimum = 1539449.344 if islands == 1 else 1559338.429
    return Case(EXAMPLES / "ieee123.mgp", optimum, (f"islands={islands}",))


def thin_lines(islands: int) -> Case:
    """Returns the 33-bus example with lines so thin that they limit the plan."""
    return Case(EXAMPLES / "ieee33.mgp", 1606885.029, ("rating=60 kVA", f"islands={islands}"))


def wide_budget(depots: int) -> Case:
    """Returns the case of 50 customers under a budget, with this many depots."""
    return Case(MODELS / "wide_budget.mgp", settings=(f"depots={depots}",))


SWEEP = {islands: ieee123(islands) for islands in range(1, 8)}
ANYWHERE = Case(EXAMPLES / "ieee123_anywhere.mgp", 1559338.429)
LOCATION = Case(EXAMPLES / "published" / "location.mgp", 33680)
INVENTORY = Case(EXAMPLES / "published" / "inventory.mgp", settings=("horizon=48",))

OUTAGE33 = Case(MODELS / "outage33.mgp", 1606885.029)
OUTAGE33_LONG = Case(
    MODELS / "outage33.mgp", 1606885.029, ("outage_duration=72 h", "fuel_limit[DG]=18000 kWh")
)
OUTAGE123 = Case(MODELS / "outage123.mgp", 1559338.429)
FAULTS33 = Case(MODELS / "faults33.mgp", 1594006.190)
FAULTS33_THREE = Case(MODELS / "faults33.mgp", 1600006.190, ("max_faults=3",))
FAULTS123 = Case(MODELS / "faults123.mgp", 1557096.484)
FAULTS33_FEW_SITES = Case(MODELS / "faults33_few_sites.mgp")
RECONFIGURATION33 = Case(MODELS / "reconfiguration33.mgp")

STUDY33 = Case(EXAMPLES / "study33.mgp")
STUDY123 = Case(MODELS / "study123.mgp")

LOTSIZING10 = Case(MODELS / "lotsizing.mgp", 1513.222109, ("store_count=10",))
LOTSIZING20 = Case(MODELS / "lotsizing.mgp", 2153.904584)
LOTSIZING30 = Case(MODELS / "lotsizing.mgp", settings=("store_count=30",))
LOCATION20 = Case(MODELS / "location20.mgp", 1007067.429)
PMEDIAN25 = Case(MODELS / "pmedian.mgp", 4458.285561, ("city_count=25",))
PMEDIAN49 = Case(MODELS / "pmedian.mgp", 6815.504201)
DAY_AHEAD = Case(MODELS / "day_ahead.mgp", 4348.889318)
GRID_DEFENCE = Case(MODELS / "grid_defence.mgp", 421.7)

FARMER = {  # by the number of seasons
    count: Case(MODELS / "farmer.mgp", optimum, (f"season_count={count}",))
    for count, optimum in ((1000, -111238.5788), (10_000, -111234.0238))
}
NEWSVENDOR = Case(MODELS / "newsvendor.mgp", -229.6391474)
DEPOTS = Case(MODELS / "depots.mgp")
