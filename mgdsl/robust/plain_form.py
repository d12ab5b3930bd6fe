"""A program without its expectations and CVaRs, unscaled and with the model's names, for export.

It makes the choice that a run makes (`measured`). A block whose scenarios can be listed is written
out into the first stage, where all its measures share one copy of the recourse for each scenario.
Any other block gets the dual of its worst distribution, and remains a robust block.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, columns_at, placed, sparse
from mgdsl.milp.problem import Family, Indices, Named, Problem
from mgdsl.milp.program import NO_PRODUCTS, Measure, Program, RobustRows
from mgdsl.milp.stages import add_scenario, epigraph_column, with_first_width, with_width
from mgdsl.reformulate.ambiguity import measures_in_use, with_epigraph
from mgdsl.reformulate.probabilities import probabilities_on
from mgdsl.reformulate.written_out import Copies, copies_of
from mgdsl.robust.measured import MeasuredBlock, Restated, measured_blocks
from mgdsl.robust.tuning import Tuning
from mgdsl.robust.uncertainty_set import require_members
from mgdsl.solvers.engine import Engine


@dataclass(frozen=True)
class PlainForm:
    """A first stage that begins with the model's own, and blocks that only have a worst case."""

    first: Problem
    blocks: list[Restated]
    places: dict[int, int]  # where each of the model's blocks stands, if it is there as itself

    @property
    def has_duals(self) -> bool:
        """Whether some of the blocks stand for a measure."""
        return len(self.blocks) > len(self.places)


def plain_form(engine: Engine, program: Program, tuning: Tuning) -> PlainForm:
    """The program with no measures. `tuning` says how long a list is still written out."""
    for chosen in program.sets:
        require_members(engine, chosen)
    measured, builder = measured_blocks(engine, program, tuning), Builder.on(program.first)
    blocks, places = list[Restated](), dict[int, int]()
    for number, block in enumerate(program.blocks):
        used, worst = measures_in_use(program.first, block), epigraph_column(block)
        if used and (scenarios := measured[number].listed) is not None:
            _write_out(builder, program.first, measured[number], scenarios, used)
            continue
        if worst is not None or not used:
            places[number] = len(blocks)
            blocks.append(Restated(with_epigraph(block, worst)))
        blocks += [each for measure in used for each in measured[number].restate(builder, measure)]
    blocks = [replace(each, block=with_first_width(each.block, builder.width)) for each in blocks]
    return PlainForm(builder.problem(), blocks, places)


def _write_out(
    builder: Builder,
    first: Problem,
    measured: MeasuredBlock,
    scenarios: csr_array,
    used: list[Measure],
) -> None:
    """Adds the copies of a block's recourse, and then what bounds each of its measures."""
    copies, nothing = _add_copies(builder, measured, scenarios), np.zeros(0)
    allowed = {each.column: measured.probabilities(scenarios, each.level) for each in used}
    if (worst := epigraph_column(measured.block)) is not None:
        allowed[worst] = probabilities_on(None, scenarios)
    for column, own in allowed.items():
        add_scenario(builder, copies.measured(own, column), nothing, first.columns.name(column))


def _add_copies(builder: Builder, measured: MeasuredBlock, scenarios: csr_array) -> Copies:
    """Adds a copy of the recourse for each scenario, and returns their costs over the builder."""
    block, count = measured.block, scenarios.shape[0]
    copies = copies_of(block, scenarios)
    columns, rows, costs = copies.columns, copies.rows, copies.costs
    families, order = _by_scenario(block.recourse, count)
    y = np.zeros(len(order), dtype=np.intp)
    y[order] = builder.add_columns(
        families, columns.lower[order], columns.upper[order], columns.integer[order]
    )
    families, order = _by_scenario(block.rows, count)
    terms = placed(rows.first[order], np.arange(rows.first.shape[1]))
    builder.add_rows(
        families, rows.lower[order], rows.upper[order], terms, placed(rows.recourse[order], y)
    )
    shape, none = (count, builder.width), csr_array((0, 0))
    paid = with_width(costs.first, builder.width) + sparse(shape, placed(costs.recourse, y))
    no_terms = csr_array((0, builder.width)), none, none, NO_PRODUCTS
    return replace(
        copies,
        columns=columns_at(columns, y[:0]),
        rows=RobustRows(np.zeros(0), np.zeros(0), (), *no_terms),
        costs=replace(costs, first=paid, recourse=csr_array((count, 0))),
    )


def _by_scenario(named: Named, count: int) -> tuple[list[Family], Indices]:
    """Names `count` copies by the scenario's number, and gives the order that those names need."""
    families = [
        replace(
            family,
            keys=[(number, *key) for number in range(1, count + 1) for key in family.keys],
            dims=("scenario_number" if "scenario" in family.dims else "scenario", *family.dims),
        )
        for family in named.families
    ]
    owner = np.repeat(np.arange(len(families)), [len(each.keys) for each in named.families])
    return families, np.argsort(np.tile(owner, count), kind="stable")
