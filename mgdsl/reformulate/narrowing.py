"""A block restated on only the uncertain columns that can vary, over a smaller set.

The separation problem grows with the uncertainty set, and data often fixes much of that set. Split
the scenario u into the columns f whose bounds are equal, and the rest r. Then

- f is replaced by its value: `C u` becomes `C_r r` plus a constant, and a bilinear term `f x`
  becomes linear in the plan x;
- the rows of the set that the bounds of r already imply are dropped;
- continuous auxiliary columns, which the block does not mention, may be removed by `presolve`.

The scenarios that the block can meet stay exactly the same.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import (
    Builder,
    columns_at,
    placed,
    restricted,
    rows_at,
    sparse,
)
from mgdsl.milp.problem import Floats, Indices, Problem
from mgdsl.milp.program import Block, Products, RobustRows
from mgdsl.milp.stages import System, at_scenario, mentioned
from mgdsl.milp.structure import activity
from mgdsl.reformulate.collapsing import collapsed
from mgdsl.reformulate.presolve import presolve


@dataclass(frozen=True)
class Narrowed:
    """A narrowed block, with the way back to the columns of the original set.

    The first `len(positions)` columns of its set make up a scenario. The rest are auxiliary.
    """

    block: Block
    positions: Indices  # where the scenario's columns stand in the original set
    base: Floats  # the values of the original set's fixed columns, and 0 elsewhere

    def original(self, u: Floats) -> Floats:
        """Converts a scenario of the narrowed block to the columns of the original set."""
        full = self.base.copy()
        full[self.positions] = u[: len(self.positions)]
        return full


def narrow(block: Block, bounded: Problem, shrink: bool) -> Narrowed:
    """Narrows the block, and presolves its set's auxiliary columns too if `shrink` is true.

    `bounded` is the block's set, which must not be empty, with the tightest bounds known.
    """
    columns = bounded.columns
    if len(columns.cones) and len((fixed := collapsed(bounded)).columns.cones) < len(columns.cones):
        bounded, columns = fixed, fixed.columns  # a cone with no room would have no dual optimum
    if len(columns.cones):  # they need all their columns, even those that are fixed
        chosen = replace(block.uncertainty, columns=columns, rows=bounded.rows)
        everything = np.arange(len(columns))
        return Narrowed(replace(block, uncertainty=chosen), everything, np.zeros(len(columns)))
    varies = columns.lower < columns.upper
    base = np.where(varies, 0.0, columns.lower)
    free = np.flatnonzero(varies)
    rest, in_scenario = restricted(bounded, free, base), mentioned(block)[free]
    least, most = activity(rest.rows.matrix, rest.columns.lower, rest.columns.upper)
    rows = rows_at(rest.rows, np.flatnonzero((least < rest.rows.lower) | (most > rest.rows.upper)))

    parameters = np.concatenate(
        [np.flatnonzero(in_scenario), np.flatnonzero(~in_scenario & rest.columns.integer)]
    )
    auxiliary = np.flatnonzero(~in_scenario & ~rest.columns.integer)
    system = System(
        columns_at(rest.columns, auxiliary),
        replace(rows, matrix=rows.matrix[:, auxiliary]),
        rows.matrix[:, parameters],
    )
    if shrink and len(auxiliary):
        system = presolve(system, rest.columns.lower[parameters], rest.columns.upper[parameters])
    builder = Builder()
    parts = np.split(parameters, [in_scenario.sum()])
    kept = np.concatenate([builder.include(columns_at(rest.columns, at)) for at in parts])
    own = builder.include(system.columns)
    terms = placed(system.shift, kept), placed(system.rows.matrix, own)
    builder.add_rows(system.rows.families, system.rows.lower, system.rows.upper, *terms)
    small = builder.problem()

    positions, objective = free[in_scenario], block.objective
    if objective:
        objective = replace(
            objective,
            terms=_restated(objective.terms, positions, base, builder.width),
            constant=objective.constant + float((objective.terms.uncertain @ base)[0]),
        )
    narrowed = replace(
        block,
        uncertainty=replace(
            block.uncertainty, columns=small.columns, rows=small.rows, ambiguity=None
        ),
        rows=_restated(block.rows, positions, base, builder.width),
        objective=objective,
    )
    return Narrowed(narrowed, positions, base)


def _restated(rows: RobustRows, positions: Indices, base: Floats, width: int) -> RobustRows:
    """Returns the rows with the fixed columns substituted, and those at `positions` put first."""
    fixed, terms = at_scenario(rows, base), rows.products
    moved = np.full(len(base), -1)
    moved[positions] = np.arange(len(positions))
    live = moved[terms.uncertain] >= 0
    uncertain = placed(csr_array(rows.uncertain[:, positions]), np.arange(len(positions)))
    return RobustRows(
        fixed.lower,
        fixed.upper,
        rows.families,
        fixed.matrix,
        sparse((len(rows), width), uncertain),
        rows.recourse,
        Products(
            terms.row[live], moved[terms.uncertain[live]], terms.first[live], terms.value[live]
        ),
    )
