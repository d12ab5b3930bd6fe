"""Making sure that the tolerances can resolve a run's measures, which rare events make tiny.

A measure is scaled like the cost in one scenario, and is proved within an absolute tolerance. But
if only rare events cost anything, their mean lies below that tolerance. Such a measure is counted
in a finer unit, and the model is solved again. Each answer is also held against the exact values
of its measures.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Measure, Program
from mgdsl.milp.stages import measures_of, with_least_worst_case
from mgdsl.milp.structure import dot, excess, used_columns
from mgdsl.reformulate.ambiguity import with_epigraph
from mgdsl.robust.ccg import ABSOLUTE_GAP
from mgdsl.robust.measured import MeasuredBlock
from mgdsl.solvers.integrality import TOLERANCE

FINEST = 2.0**-30  # a finer unit would leave the costs of single scenarios no digits
SMALL = 2.0**-3  # a scaled measure below this gains from a finer unit


def with_finer_units(
    program: Program, measured: dict[int, MeasuredBlock], first: Problem, x: Floats
) -> Program | None:
    """The program with a finer unit for each measure that needs one, or None if none does.

    `x` is a plan of the scaled `first` stage, with the exact values of its measures.
    """
    is_costly = np.abs(first.cost) * ABSOLUTE_GAP > TOLERANCE * abs(
        first.offset + dot(first.cost, x)
    )
    matters = is_costly | used_columns(first.rows.matrix)

    def finer(measure: Measure, owner: MeasuredBlock) -> Measure:
        j, rarity = measure.column, owner.set.rarity
        unit = 2.0 ** np.ceil(np.log2(max(abs(x[j]) * measure.unit, rarity)))
        if not (matters[j] and unit < SMALL * measure.unit):
            return measure
        best = with_least_worst_case(first.columns, with_epigraph(owner.block, j))
        if x[j] == 0 and 0 in (best.lower[j], best.upper[j]):  # no plan can do better than that
            return measure
        if measure.unit == FINEST:
            reason = "only events that are too rare for a solver make up a risk measure"
            raise replace(owner.engine, risky=True).trouble(reason)
        return replace(measure, unit=max(unit, FINEST))

    blocks = list(program.blocks)
    for number, owner in measured.items():
        measures, objective = measures_of(blocks[number]), blocks[number].objective
        if objective and (found := tuple(finer(each, owner) for each in measures)) != measures:
            blocks[number] = replace(blocks[number], objective=replace(objective, measures=found))
    is_same = all(new is old for new, old in zip(blocks, program.blocks, strict=True))
    return None if is_same else replace(program, blocks=tuple(blocks))


def agrees(first: Problem, x: Floats, lower: float, upper: float) -> bool:
    """Whether a plan with exact measures meets the rows, and costs what the rounds have proved."""
    rows, cost = first.rows, dot(first.cost, x) + first.offset
    allowed = 4 * TOLERANCE * np.maximum(abs(rows.matrix) @ np.abs(x), 1.0)
    margin = TOLERANCE * (4 + abs(cost)) + 1e-10 * dot(np.abs(first.cost), np.abs(x))
    is_met = (excess(rows.matrix @ x, rows.lower, rows.upper) <= allowed).all()
    return bool(is_met and lower - margin <= cost <= upper + margin)
