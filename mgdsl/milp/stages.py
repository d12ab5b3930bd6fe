"""A robust block seen with its plan fixed, or with its scenario fixed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import Builder, Entries, placed, renamed, sparse
from mgdsl.milp.problem import Columns, Family, Flags, Floats, Rows
from mgdsl.milp.program import Block, Products, RobustRows
from mgdsl.milp.structure import used_columns


@dataclass(frozen=True)
class System:
    """Is there a y within `columns` that keeps `rows.matrix @ y + shift @ u` within `rows`?"""

    columns: Columns
    rows: Rows
    shift: csr_array


def at_plan(recourse: Columns, rows: RobustRows, x: Floats) -> System:
    used, terms = rows.first @ x, rows.products
    shift = rows.uncertain
    if len(terms.row):
        shift = shift + sparse(
            shift.shape, (terms.row, terms.uncertain, terms.value * x[terms.first])
        )
    moved = Rows(rows.lower - used, rows.upper - used, rows.families, rows.recourse)
    return System(recourse, moved, shift)


def at_scenario(rows: RobustRows, u: Floats) -> Rows:
    """The rows' first-stage terms and their sides, once u is known."""
    used, terms = rows.uncertain @ u, rows.products
    matrix = rows.first
    if len(terms.row):
        matrix = matrix + sparse(
            matrix.shape, (terms.row, terms.first, terms.value * u[terms.uncertain])
        )
    return Rows(rows.lower - used, rows.upper - used, rows.families, matrix)


def add_scenario(builder: Builder, block: Block, u: Floats, tag: str) -> None:
    """Requires a recourse for one scenario. The builder's first columns are the first stage."""
    rows, recourse = all_rows(block), block.recourse
    fixed = at_scenario(rows, u)
    y = builder.include(replace(recourse, families=renamed(recourse.families, tag)))
    builder.add_rows(
        renamed(rows.families, tag),
        fixed.lower,
        fixed.upper,
        placed(fixed.matrix, np.arange(fixed.matrix.shape[1])),
        placed(rows.recourse, y),
    )


def epigraph_column(block: Block) -> int | None:
    return block.objective.worst if block.objective else None


def cost_sign(block: Block) -> float:
    """What turns the block's objective into a cost, of which more is worse."""
    return -1.0 if block.objective and block.objective.goal.maximize else 1.0


def all_rows(block: Block) -> RobustRows:
    """The block's rows and then, if `worst(...)` is mentioned, "cost <= that estimate"."""
    objective, rows, sign = block.objective, block.rows, cost_sign(block)
    if objective is None or objective.worst is None:
        return rows
    terms, goal = objective.terms, objective.goal
    epigraph: Entries = np.array([0]), np.array([objective.worst]), np.array([1.0])
    own, more = rows.products, terms.products
    return RobustRows(
        np.append(rows.lower, -np.inf),
        np.append(rows.upper, -sign * objective.constant),
        (*rows.families, Family(goal.name, [()], span=goal.span, unit=goal.unit)),
        _stacked(rows.first, sign * (terms.first - sparse(terms.first.shape, epigraph))),
        _stacked(rows.uncertain, sign * terms.uncertain),
        _stacked(rows.recourse, sign * terms.recourse),
        Products(
            np.concatenate([own.row, more.row + len(rows)]),
            np.concatenate([own.uncertain, more.uncertain]),
            np.concatenate([own.first, more.first]),
            np.concatenate([own.value, sign * more.value]),
        ),
    )


def _stacked(upper: csr_array, lower: csr_array) -> csr_array:
    return vstack([upper, lower], format="csr")


def mentioned(block: Block) -> Flags:
    """The uncertain columns whose values make a scenario."""
    found = np.zeros(len(block.uncertainty.columns), dtype=bool)
    for rows in (block.rows, *([block.objective.terms] if block.objective else [])):
        found |= used_columns(rows.uncertain)
        found[rows.products.uncertain] = True
    return found


def linking(block: Block) -> Flags:
    """The first-stage columns on which the block depends."""
    rows = all_rows(block)
    found = used_columns(rows.first)
    found[rows.products.first] = True
    return found
