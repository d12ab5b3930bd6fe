"""Finds what a study changes in the library that its checks cannot follow.

The checks state the library's equations themselves, and read only data, sizes and the dispatch. So
they follow a change to the costs, to the formations or to a parameter, and any further constraint
on the plan. They name every other change.
"""

from collections.abc import Collection
from pathlib import Path

from mgdsl.ir.model import Constraint, Model, Objective, Param, Set, Variable
from mgdsl.labels import Key
from mgdsl.power import library as lib
from mgdsl.power.library_diff import Change, changes_to_library
from mgdsl.power.study import names
from mgdsl.power.study.view import Study
from mgdsl.results.schema import BriefDeparture

# The files whose equations say what a plan may be and what it costs, and not how it runs.
_PLANNING_FILES = {"horizon", "sizing", "capital", "billing"}
_AMOUNTS = {
    names.GENERATED, names.CO2, names.YEARLY_BILL, names.YEARLY_FUEL_COST, names.YEARLY_UPKEEP,
    names.UTILITY_COST, names.FUEL_COST, names.UPKEEP_COST,
}  # fmt: skip


def unread_changes(model: Model, study: Study) -> list[BriefDeparture]:
    """Returns the declarations of a study that its checks do not interpret."""
    files = ["ride_through" if names.RIDING in model.blocks else "study"]
    found = [each.name for each in changes_to_library(model, files) if not _is_followed(each)]
    found += [name for name in model.blocks if name not in (names.RIDING, names.FORMING)]
    # These sets of the power flow are the library's to give, though a model can assign them.
    fed = {(bus,) for bus in study.buses if bus == study.substation}
    usual: dict[str, Collection[Key]] = {names.GRID_FED: fed, names.GRID_MAY_OPEN: set()}
    if study.has_outage:
        switched = {*study.members(lib.SWITCHES), *study.members(lib.OPENED)}
        usual[names.ISLAND_FED], usual[names.ISLAND_MAY_OPEN] = set(), switched
        usual[names.ISLAND_REGULATING] = set(study.members(names.PLANTS))
    found += [name for name, members in usual.items() if set(study.members(name)) != members]
    return [{"name": name, "uncertain": []} for name in dict.fromkeys(found)]


def _is_followed(change: Change) -> bool:
    stated = change.library or change.own
    blocks = {getattr(each, "block", None) for each in (change.library, change.own) if each}
    if change.library is None:  # anything else acts only through a constraint
        return not isinstance(stated, Constraint) or not blocks & {names.RIDING, names.FORMING}
    if blocks == {names.FORMATION}:
        return not isinstance(stated, Variable) or stated.name != lib.CLOSED
    if isinstance(stated, Param | Set):  # it is dropped, or has another unit or index
        return Path(stated.span.file).stem in _PLANNING_FILES - {"sizing"}
    is_plan = Path(change.library.span.file).stem in _PLANNING_FILES and blocks == {None}
    is_resized = change.name in (names.SIZE_KW, names.SIZE_KWH) and (
        getattr(change.own, "unit", None) != getattr(change.library, "unit", None)
    )
    return isinstance(stated, Objective) or change.name in _AMOUNTS or (is_plan and not is_resized)
