"""What a run does: its separation methods, features and thresholds. `--method` names a preset.

To switch off one feature, as a test or a benchmark may, use `dataclasses.replace(AUTO, rlt=False)`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mgdsl.robust.separation.direct import OneScenario, RowByRow
from mgdsl.robust.separation.dual_milp import DualMilp
from mgdsl.robust.separation.enumeration import CrossedLists, Enumeration, ShortList
from mgdsl.robust.separation.level_set import LevelSet
from mgdsl.robust.separation.local_search import LocalSearch
from mgdsl.robust.separation.method import SeparationMethod
from mgdsl.robust.separation.nested import Nested
from mgdsl.robust.subproblem import Subproblem
from mgdsl.robust.tuning import ListLimits, Tuning


@dataclass(frozen=True, kw_only=True)
class Strategy(Tuning):
    """The separation methods in use, with the features and thresholds of `Tuning`."""

    name: str
    """What a result records as its method."""

    separation: tuple[Callable[[Subproblem], SeparationMethod], ...]
    """The classes of the separation methods, in order of preference."""


AUTO = Strategy(
    name="auto",
    separation=(
        LocalSearch,
        OneScenario,
        RowByRow,
        ShortList,
        CrossedLists,
        DualMilp,
        LevelSet,
        Nested,
        Enumeration,
    ),
)

# Each round takes the most violated scenario, and adds a copy of its recourse to the master.
TEXTBOOK = Strategy(
    name="textbook",
    separation=(LocalSearch, RowByRow, DualMilp, LevelSet, Nested, Enumeration),
    min_counterpart_integers=math.inf,
    benders_cuts=False,
    lift_cuts=False,
    master_hints=False,
    defer_proofs=False,
    presolve=False,
    decompose=False,
    stop_at_violation=False,
    rlt=False,
    restrict_columns=False,
    bound_duals=False,
    affine_rules=False,
    group_scenarios=False,
    projection=False,
    list_when_stalled=False,
    write_out=False,
    inner_rounds=False,
    split_choices=False,
)

# It uses no duality, which makes it an independent check of the other two.
EXTENSIVE = Strategy(
    name="extensive",
    separation=(Enumeration, RowByRow),
    extensive_form=True,
    longest_list=ListLimits(200_000, 5000, math.inf, patient=True),
    early_proofs=False,
    group_scenarios=False,
    projection=False,
    counterpart=False,
    benders_cuts=False,
    lift_cuts=False,
    master_hints=False,
    defer_proofs=False,
    presolve=False,
)

PRESETS = {each.name: each for each in (AUTO, TEXTBOOK, EXTENSIVE)}
