"""Records in a result where its model departs from the library, and what each departure acts on.

A departure is a declaration that the model adds, replaces or drops, and that changes the library's
equations. The checks and the report know only what the library's own equations mean. They read this
record through `variant.py`, so that they can follow a departure where they understand it, and
otherwise name it. A departure that is not recognized here gets a role that none of them follows.
"""

from collections.abc import Iterator

import numpy as np

from mgdsl.compile.instance import Instance
from mgdsl.ir import nodes
from mgdsl.ir.model import Bounded, Constraint, Declaration, Let, Model, Objective, Variable
from mgdsl.labels import Label
from mgdsl.milp.problem import Indices
from mgdsl.milp.structure import row_lengths
from mgdsl.power import library as lib
from mgdsl.power.library_diff import Change, changes_to_library
from mgdsl.power.variant import Role
from mgdsl.results.schema import Departure

_LIMIT_ROWS = {lib.P_LIMIT, lib.Q_LIMIT, lib.STEP_P_LIMIT, lib.STEP_Q_LIMIT}
_VOLTAGE_ROWS = {lib.VOLTAGE_DROP, lib.STEP_VOLTAGE_DROP}
# Each of these names acts only through the rows that limit the variables listed with it.
_LIMIT_DATA = {
    lib.CREDIT: {lib.P_DER, lib.STEP_P_DER},
    lib.REACTIVE: {lib.Q_DER, lib.STEP_Q_DER},
    lib.AVAILABLE: {lib.STEP_P_DER},
}
_LOADS = {lib.NEED_P, lib.NEED_Q, lib.LOAD_FACTOR, lib.P_DRAW, lib.Q_DRAW}
# The checks and the report read these in the library's units.
_READ = {
    *_LOADS, *lib.ISLAND_VARIABLES, *_LIMIT_DATA,
    lib.POWER, lib.ENERGY, lib.EFFICIENCY, lib.MIN_CHARGE, lib.START_CHARGE, lib.OUTAGE_CHARGE,
    lib.FUEL_LIMIT, lib.GRID_SUPPLY, lib.STEP, lib.OUTAGE_DURATION, lib.OUTAGE_SHAPE,
}  # fmt: skip
# These lets only add up costs or quantities.
_AMOUNTS = {
    lib.ANNUITY, lib.UNIT_COST, lib.INVESTMENT, lib.OPERATION, lib.HARDENING, lib.UNSERVED,
    lib.YEAR_INVESTMENT, lib.YEAR_OPERATION,
}  # fmt: skip
_STEP_SOURCES = lib.SOURCE_VARIABLES & lib.STEP_VARIABLES
_PER_UNIT = lib.DER_VARIABLES | {lib.STEP_STORED}


def departures_of(instance: Instance) -> list[Departure]:
    """Returns the `departures` of a result document for this instance."""
    return list(_Recorder(instance).records())


def islands_block_name(model: Model) -> str | None:
    """Returns the name of the robust block in which the islands operate, if there is one.

    An indexed block does not count, because its variables no longer have the library's indices.
    """
    flow = model.variables.get(lib.P_LINE)
    block = model.blocks.get(flow.block or "") if flow else None
    return block.name if block and not block.index.items else None


def _variables(declared: Declaration | None) -> set[str]:
    """Returns the variables that a declaration depends on, directly or through lets."""
    match declared:
        case Variable():
            return {declared.name}
        case Let() | Objective():
            return set(declared.value.type.variables)
        case Constraint():
            parts = [declared.condition, *(each.difference for each in declared.relations)]
            return {name for part in parts if part for name in part.type.variables}
    return set()


def _scale(declared: Declaration | None) -> float | None:
    return declared.unit.scale if isinstance(declared, Bounded | Let) else None


class _Recorder:
    """Gives each change to the library a `Role`, from its declaration and its compiled rows."""

    def __init__(self, instance: Instance) -> None:
        self._model = model = instance.model
        self._islands_block = islands_block_name(model)
        self._block = next(
            (b for b in instance.program.blocks if b.name == self._islands_block), None
        )
        self._changes = list(changes_to_library(model))
        stages = {name: each.block for name, each in model.variables.items()}
        self._uncertain = {name for name, at in stages.items() if at in model.uncertainties}
        self._recourse = {name for name, at in stages.items() if at in model.blocks}
        self._own_uncertain = self._uncertain & {each.name for each in self._changes}

    def records(self) -> Iterator[Departure]:
        """Yields a record for each change that has a role, and for each other robust block."""
        for change in self._changes:
            if role := self._role(change):
                yield self._record(change, role)
        for name, block in self._model.blocks.items():
            if name != self._islands_block:
                variables = self._model.variables.values()
                faced = [each.name for each in variables if each.block in block.against]
                yield {
                    "name": name,
                    "change": "added",
                    "role": Role.BLOCK.value,
                    "uncertain": [each for each in faced if each in self._own_uncertain],
                    "concerns": [],
                    "ders": None,
                    "file": block.span.file,
                    "line": block.span.line,
                }

    def _record(self, change: Change, role: Role) -> Departure:
        own = _variables(change.own)
        concerns = own | _variables(change.library) | _LIMIT_DATA.get(change.name, set())
        if role == Role.COST:
            concerns = set()  # to put a price on a variable changes nothing about its meaning
        return {
            "name": change.name,
            "change": change.verb,
            "role": role.value,
            "uncertain": sorted(own & self._own_uncertain),
            "concerns": sorted(concerns | ({change.name} if change.library else set())),
            "ders": self._ders(change),
            "file": change.own.span.file if change.own else None,
            "line": change.own.span.line if change.own else None,
        }

    def _role(self, change: Change) -> Role | None:
        """Returns None for a declaration that acts only through others, which are recorded."""
        stated = change.own or change.library
        stage = getattr(stated, "block", None)
        if change.library is None and not isinstance(stated, Constraint):
            return Role.SCENARIOS if change.name in self._uncertain else None
        if isinstance(change.library, Objective) or change.name in _AMOUNTS:
            return Role.COST
        if not isinstance(change.library or stated, Constraint):
            return self._role_of_value(change)
        was = getattr(change.library, "block", None)
        if was == lib.ADEQUACY and (change.own is None or stage != self._islands_block):
            return Role.ISLANDS
        if stage is None:
            return Role.PLAN
        if change.own is None or stage in self._model.uncertainties:
            return Role.SCENARIOS
        return self._role_of_rows(change) if stage == self._islands_block else None

    def _role_of_value(self, change: Change) -> Role:
        """Returns the role of a library parameter, let or variable that is replaced or dropped."""
        name, own, used = change.name, change.own, _variables(change.own)
        chosen, uncertain = used & self._recourse, used & self._uncertain
        if own is None:
            return Role.ISLANDS if name in lib.ISLAND_VARIABLES else Role.PLAN
        if name in _READ and _scale(own) != _scale(change.library):
            return Role.ISLANDS
        if name in (lib.CLOSED, lib.INTACT):
            is_integer = not isinstance(own, Variable) or own.integer
            return Role.TOPOLOGY if is_integer else Role.ISLANDS
        if name in _LOADS:
            # The load before shedding can be read only if it has no recourse variable. A load that
            # depends on the outage's start says nothing about the other starts that survival tries.
            return Role.DRAW if chosen or lib.BEGINS in used else Role.LOAD
        if name == lib.SHED_SHARE:
            return Role.SHEDDING if chosen and not uncertain else Role.DRAW
        if name == lib.STEP_SHAPE:
            return Role.DRAW
        if name in _LIMIT_DATA:
            return Role.ISLANDS if chosen else Role.SOURCE_LIMIT
        if name in lib.ISLAND_VARIABLES:
            if not isinstance(own, Variable) or own.integer or own.block != self._islands_block:
                return Role.ISLANDS
            if name in lib.SOURCE_VARIABLES:
                return Role.SOURCE_LIMIT
            return Role.NETWORK if name in lib.NETWORK_VARIABLES else Role.ISLANDS
        if name in self._uncertain and isinstance(change.library, Variable):
            return Role.SCENARIOS
        if name == lib.BUILD:
            return Role.PLAN if isinstance(own, Variable) and own.integer else Role.ISLANDS
        return Role.ISLANDS if chosen or uncertain else Role.PLAN

    def _role_of_rows(self, change: Change) -> Role | None:
        """Returns the role of a constraint that is added to the islands' block, or replaced."""
        used, added = _variables(change.own), change.library is None
        chosen, rows = used & self._recourse, self._rows(change.name)
        if added and len(rows) == 0:
            return None
        if (added or change.name in _LIMIT_ROWS) and self._only_bound_sources(rows):
            return Role.ISLANDS if self._may_limit_energy(change.own) else Role.SOURCE_LIMIT
        if used & self._own_uncertain:
            return Role.ISLANDS
        if chosen and chosen <= lib.NETWORK_VARIABLES and (added or change.name in _VOLTAGE_ROWS):
            return Role.NETWORK
        if not added or chosen & lib.ISLAND_VARIABLES:
            return Role.ISLANDS
        if not chosen:
            return Role.PLAN
        for name, role in ((lib.P_DRAW, Role.SHEDDING), (lib.CLOSED, Role.TOPOLOGY)):
            if chosen <= _variables(self._model.lets.get(name)):
                return role
        return Role.ISLANDS

    def _rows(self, name: str) -> Indices:
        assert self._block
        return np.flatnonzero(self._block.rows.flagged(lambda family: family.name == name))

    def _only_bound_sources(self, rows: Indices) -> bool:
        """Whether each row has one recourse variable, which is the output of a source."""
        assert self._block
        matrix = self._block.rows.recourse[rows]
        outputs = self._block.recourse.flagged(lambda family: family.name in lib.SOURCE_VARIABLES)
        return bool((row_lengths(matrix) == 1).all() and outputs[matrix.indices].all())

    def _may_limit_energy(self, own: Declaration | None) -> bool:
        """Whether the outage has one step, and a row on that step may be a total over the outage.

        Such a row has one variable, and so looks like a limit on power.
        """
        if not isinstance(own, Constraint) or not _variables(own) & _STEP_SOURCES:
            return False
        assert self._block
        stepped = (each for each in self._block.recourse.families if each.name in _STEP_SOURCES)
        if len({key[-1] for family in stepped for key in family.keys}) > 1:
            return False
        parts = (node for each in own.relations for node in nodes.within(each.difference))
        totals = (
            node
            for node in parts
            if isinstance(node, nodes.Fold)
            or (isinstance(node, nodes.Entry) and node.name in self._model.lets)
        )
        summed = any(_STEP_SOURCES.intersection(node.type.variables) for node in totals)
        return summed or lib.OUTAGE_STEPS not in own.dims

    def _ders(self, change: Change) -> list[Label] | None:
        """Returns the DERs whose variables are in an added constraint, or None for any DER."""
        own = change.own
        if change.library or not isinstance(own, Constraint) or self._block is None:
            return None
        if own.block != self._islands_block:
            return None
        columns = np.unique(self._block.rows.recourse[self._rows(own.name)].indices)
        held = [self._block.recourse.locate(column) for column in columns.tolist()]
        if any(family.name not in _PER_UNIT for family, _ in held):
            return None
        return list(dict.fromkeys(key[0] for _, key in held))
