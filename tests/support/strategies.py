"""Strategies whose thresholds let every technique of the runtime start on the smallest models."""

from dataclasses import fields, replace

from mgdsl.reformulate.projection import ProjectionLimits
from mgdsl.robust.separation.enumeration import CrossedLists, ShortList
from mgdsl.robust.strategy import AUTO
from mgdsl.robust.tuning import Tuning

SWITCHES = [each.name for each in fields(Tuning) if each.type is bool]

# Sets are listed wherever they can be.
LISTED = replace(
    AUTO,
    projection_limits=ProjectionLimits(total=1, each=1, dimension=4, copies=1),
    min_sum_nonzeros=0,
    min_moved_rows=0,
    min_split_rows=0,
    part_share=1.0,
    extra_solves=4,
    max_encoded_vertices=0,
    promising_ratio=1.0,
    wide_set=1,
    deferred_set=1,
)
# Sets are listed only when nothing else works.
UNLISTED = replace(
    LISTED, separation=tuple(m for m in AUTO.separation if m not in (ShortList, CrossedLists))
)
