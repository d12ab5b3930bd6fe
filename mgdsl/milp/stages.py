"""A robust block with its plan x fixed, or with its scenario u fixed.

Fixing either one makes the bilinear terms linear. The separation problem uses the first view, and
the master problem uses the second.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from mgdsl.milp.builder import Builder, Entries, numbered, placed, renamed, sparse
from mgdsl.milp.problem import Columns, Family, Flags, Floats, Indices, Rows
from mgdsl.milp.program import Block, Measure, Products, RobustRows
from mgdsl.milp.structure import activity, row_lengths, used_columns


@dataclass(frozen=True)
class System:
    """A linear system in the recourse y, whose right-hand side depends on the scenario u.

    It is feasible for u if some y within `columns` keeps `rows.matrix @ y + shift @ u` within the
    bounds of `rows`.
    """

    columns: Columns
    rows: Rows
    shift: csr_array


def at_plan(recourse: Columns, rows: RobustRows, x: Floats) -> System:
    """Returns the system that the recourse must satisfy once the plan is fixed at `x`."""
    used, terms = rows.first @ x, rows.products
    shift = _with_products(rows.uncertain, terms, terms.uncertain, x[terms.first])
    moved = Rows(rows.lower - used, rows.upper - used, rows.families, rows.recourse)
    return System(recourse, moved, shift)


def at_scenario(rows: RobustRows, u: Floats) -> Rows:
    """Returns the rows' first-stage terms and bounds in the scenario `u`, without the recourse."""
    used, terms = rows.uncertain @ u, rows.products
    matrix = _with_products(rows.first, terms, terms.first, u[terms.uncertain])
    return Rows(rows.lower - used, rows.upper - used, rows.families, matrix)


def _with_products(
    matrix: csr_array, terms: Products, columns: Indices, fixed: Floats
) -> csr_array:
    """Adds the bilinear terms as entries in `columns`, their other factors being `fixed`."""
    at = np.flatnonzero(fixed)
    if len(at) == 0:
        return matrix
    return matrix + sparse(matrix.shape, (terms.row[at], columns[at], terms.value[at] * fixed[at]))


def add_scenario(builder: Builder, block: Block, u: Floats, tag: str) -> Indices:
    """Adds a copy of the block's recourse columns and rows for the scenario `u`.

    This is the step of column-and-constraint generation that grows the master problem. The
    builder's first columns must be the first stage. `tag` makes the names of the copy distinct.
    It returns the positions of the new columns.
    """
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
    return y


def with_least_worst_case(first: Columns, block: Block) -> Columns:
    """Bounds a free epigraph variable by the best objective that the variables' bounds allow."""
    objective = block.objective
    if objective is None or objective.worst is None:
        return first
    if len(objective.terms.products.row) or objective.prices is not None:
        return first
    terms, j = objective.terms, objective.worst
    parts = (terms.first, first), (terms.uncertain, block.uncertainty.columns)
    ranges = [activity(a, v.lower, v.upper) for a, v in (*parts, (terms.recourse, block.recourse))]
    least, most = np.sum(ranges, axis=0)[:, 0] + objective.constant
    lower, upper = first.lower.copy(), first.upper.copy()
    if np.isinf(lower[j]) and np.isinf(upper[j]):
        lower[j], upper[j] = (-np.inf, most) if objective.goal.maximize else (least, np.inf)
    return replace(first, lower=lower, upper=upper)


def epigraph_column(block: Block) -> int | None:
    """Returns the first-stage column that bounds the block's worst-case objective, if any."""
    return block.objective.worst if block.objective else None


def measures_of(block: Block) -> tuple[Measure, ...]:
    """Returns the expectations and CVaRs of the block's objective that the model mentions."""
    return block.objective.measures if block.objective else ()


def risk_columns(block: Block) -> list[int]:
    """Returns the epigraph variables of the block's worst case and of its other measures."""
    columns = [epigraph_column(block), *(each.column for each in measures_of(block))]
    return [column for column in columns if column is not None]


def cost_sign(block: Block) -> float:
    """Returns 1 or -1: the factor that turns the block's objective into a cost to minimize."""
    return -1.0 if block.objective and block.objective.goal.maximize else 1.0


def recourse_cost(block: Block) -> Floats:
    """Returns the cost to minimize of each recourse column, which is 0 with no objective."""
    if block.objective is None:
        return np.zeros(len(block.recourse))
    return cost_sign(block) * block.objective.terms.recourse.toarray()[0]


def with_more_rows(
    rows: RobustRows, name: str, recourse: csr_array, first: csr_array | None = None
) -> RobustRows:
    """Returns the rows, followed by the rows `recourse @ y + first @ x <= 0`."""
    count = recourse.shape[0]
    if first is None:
        first = csr_array((count, rows.first.shape[1]))
    return RobustRows(
        np.append(rows.lower, np.full(count, -np.inf)),
        np.append(rows.upper, np.zeros(count)),
        (*rows.families, *numbered(name, count)),
        _stacked(rows.first, first),
        _stacked(rows.uncertain, csr_array((count, rows.uncertain.shape[1]))),
        _stacked(rows.recourse, recourse),
        rows.products,
    )


def with_width(matrix: csr_array, width: int) -> csr_array:
    """Returns the matrix with empty columns appended, up to this width."""
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def with_recourse_width(rows: RobustRows, width: int) -> RobustRows:
    """Returns the rows over a recourse that has gained columns, none of which they mention."""
    return replace(rows, recourse=with_width(rows.recourse, width))


def with_first_width(block: Block, width: int) -> Block:
    """Returns the block over a first stage that has gained columns, none of which it mentions."""

    def wider(rows: RobustRows) -> RobustRows:
        return replace(rows, first=with_width(rows.first, width))

    objective = block.objective and replace(block.objective, terms=wider(block.objective.terms))
    return replace(block, rows=wider(block.rows), objective=objective)


def all_rows(block: Block) -> RobustRows:
    """Returns the block's rows, followed by "cost <= epigraph variable" if it has that variable."""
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
    """Flags the uncertain columns that appear in the block's rows or objective.

    Their values make up a scenario. The other columns are auxiliary: they only shape the set.
    """
    found = np.zeros(len(block.uncertainty.columns), dtype=bool)
    for rows in (block.rows, *([block.objective.terms] if block.objective else [])):
        found |= used_columns(rows.uncertain)
        found[rows.products.uncertain] = True
    if block.objective and block.objective.prices is not None:
        found |= row_lengths(block.objective.prices) > 0
    return found


def in_rows(block: Block) -> Flags:
    """Flags the uncertain columns that appear in the block's rows, as opposed to its objective."""
    return mentioned(replace(block, objective=None))


def has_prices(block: Block) -> bool:
    """Says whether uncertain variables multiply the recourse in the block's objective."""
    return block.objective is not None and block.objective.prices is not None


def moved_by_plan(rows: RobustRows) -> Flags:
    """Flags the rows that have a first-stage term."""
    found = np.diff(rows.first.indptr) > 0
    found[rows.products.row] = True
    return found


def moved_rows(rows: RobustRows) -> Flags:
    """Flags the rows that depend on the scenario."""
    found = row_lengths(rows.uncertain) > 0
    found[rows.products.row] = True
    return found


def linking(block: Block, objective: bool = False) -> Flags:
    """Flags the linking variables: the first-stage columns on which the block depends.

    The epigraph variable is one of them. With `objective`, it is not, and those in the block's
    objective are, even if the model does not mention its worst case.
    """
    parts = [block.rows, block.objective.terms] if objective and block.objective else []
    found = np.zeros(block.rows.first.shape[1], dtype=bool)
    for rows in parts or [all_rows(block)]:
        found |= used_columns(rows.first)
        found[rows.products.first] = True
    return found
