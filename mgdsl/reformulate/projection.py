"""Finding the LPs inside a master problem that Benders cuts can describe in far fewer rows.

Fix the integer and the linking variables of a problem, and its other columns often fall into many
independent LPs, such as one for each day. The cost of each is a convex, piecewise linear function
of the variables that were fixed. If the LPs share those variables, and each has few of them or few
rows, a handful of cuts describes that function near the optimum. An LP can then be *projected out*:
one variable stands for its cost, and its own rows and columns leave the master (Benders, 1962).

A *hub* is a continuous column that stands in very many rows of a large problem, as a capacity does
in each hour of a year. A few hubs make the simplex method slow, and with them fixed it is fast. So
they are fixed too, and the LPs may then depend on many of them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span
from mgdsl.milp.builder import columns_at, numbered, only_entries, row_of_entries, rows_at, sparse
from mgdsl.milp.problem import Columns, Flags, Floats, Indices, Problem
from mgdsl.milp.program import NO_PRODUCTS, Block, BlockObjective, Goal, RobustRows, certain
from mgdsl.milp.propagation import implied_bounds
from mgdsl.milp.stages import linking, recourse_cost
from mgdsl.milp.structure import components, row_lengths

# The simplex method's time grows faster than an LP's size, so many LPs are solved in batches of
# about this many columns.
BATCH_COLUMNS = 3000
PIECES_PER_LINK = 16  # for many copies; more pieces take fewer cuts each, but a larger master
MIN_SHARERS = 4  # where linking variables are many, each must serve this many LPs


@dataclass(frozen=True)
class ProjectionLimits:
    """Which LPs are worth projecting out."""

    total: int  # they must have this many columns together
    each: int  # and each one this many, or its cuts would be no smaller than it is
    dimension: int  # each must have at most this many linking variables, or rows that are no bounds
    # The copies of a list of scenarios are worth it from this many columns, however small each is,
    copies: int = 5000
    copy_links: int = 40  # and with at most this many linking variables
    hub_entries: int = 90  # a hub stands in at least this many rows,
    columns_per_hub: int = 300  # in a problem that has this many columns for each hub,
    hub_columns: int = 5000  # and at least this many in all


@dataclass(frozen=True)
class Pieces:
    """A block's recourse as independent pieces, each of which gets a variable for its cost."""

    of_row: Indices
    costs: csr_array  # a row for each piece, over the recourse columns
    floors: Floats  # a lower bound on each cost


@dataclass(frozen=True)
class FirstStagePart:
    """Some LPs of the first stage, stated as a block with just one scenario."""

    block: Block
    pieces: Pieces
    columns: Indices  # where its recourse columns stand in the first stage
    rows: Indices  # and its rows
    has_hubs: bool


def find_hubs(first: Problem, limits: ProjectionLimits) -> Flags:
    """Flags the hubs of a first stage. It has none if such columns are not rare."""
    columns = first.columns
    is_dense = np.bincount(first.rows.matrix.indices, minlength=len(columns)) >= limits.hub_entries
    # A column that stands for a maximum stays in its LP, which would mostly fail with it fixed.
    hubs = is_dense & ~columns.integer & ~columns.flagged(lambda family: bool(family.rewrite))
    hubs &= np.isfinite(columns.reach)
    enough = max(limits.hub_columns, limits.columns_per_hub * int(hubs.sum()))
    return np.asarray(hubs & (len(columns) >= enough and not len(columns.cones)))


def split_first_stage(
    first: Problem, linked: Flags, limits: ProjectionLimits
) -> tuple[Problem, list[FirstStagePart]]:
    """Returns the first stage without the LPs that are worth projecting out, and those LPs.

    Columns keep their positions, and those that have left are fixed at 0. The columns in `linked`
    stay. A problem with no integer column and no hub stays whole, since it is solved at once.
    """
    columns, rows = first.columns, first.rows
    hubs = find_hubs(first, limits)
    inner = ~columns.integer & ~linked & ~hubs
    inner[columns.cones.at] = False
    if not (columns.integer | hubs).any() or inner.sum() < limits.total:
        return first, []
    inside, outside = np.flatnonzero(inner), csr_array(rows.matrix * ~inner)
    outside.eliminate_zeros()
    own, least = columns_at(columns, inside), _least_costs(columns, first.cost)
    if hubs.any() and not np.isfinite(least[inside]).all():
        # Such a floor is kept clear of its cost, so that the rows which imply it get their duals.
        lower, upper = implied_bounds(rows, columns)
        implied = _least_costs(replace(columns, lower=lower - 1, upper=upper + 1), first.cost)
        least = np.where(np.isfinite(least), least, implied)
    others = only_entries(outside, ~hubs[outside.indices])
    of_row, of_column, simple = _simple_components(
        csr_array(rows.matrix[:, inside]), others, own, least[inside], columns, limits
    )
    sizes = np.bincount(of_column, minlength=len(simple)) * simple
    if sizes.sum() < limits.total:
        return first, []
    batch = np.where(simple, (np.cumsum(sizes) - sizes) // BATCH_COLUMNS, -1)
    parts = []
    for number in np.unique(batch[simple]):
        at, within = np.flatnonzero(batch[of_row] == number), batch[of_column] == number
        block = _as_block(first, outside, at, inside[within])
        pieces = _pieces(block, of_row[at], of_column[within], least[inside[within]], limits)
        has_hubs = bool(hubs[block.rows.first.indices].any())
        parts.append(FirstStagePart(block, pieces, inside[within], at, has_hubs))
    stays = np.ones(len(columns), dtype=bool)
    stays[inside[simple[of_column]]] = False
    lower, upper = np.where(stays, columns.lower, 0.0), np.where(stays, columns.upper, 0.0)
    kept = rows_at(rows, np.flatnonzero(~simple[of_row]))
    return Problem(
        replace(columns, lower=lower, upper=upper), kept, first.cost * stays, first.offset
    ), parts


def recourse_pieces(block: Block, first: Columns, limits: ProjectionLimits) -> Pieces | None:
    """Returns the pieces of a block's recourse, if it has a cost and all are worth projecting."""
    objective, rows = block.objective, block.rows
    if objective is None or block.recourse.integer.any() or len(block.recourse) < limits.total:
        return None
    terms = rows.products
    outside = abs(rows.first) + sparse(rows.first.shape, (terms.row, terms.first, abs(terms.value)))
    least = _least_costs(block.recourse, recourse_cost(block))
    of_row, of_column, simple = _simple_components(
        rows.recourse, outside, block.recourse, least, first, limits
    )
    if not (simple[of_column].all() and simple[of_row].all()):
        return None
    return _pieces(block, of_row, of_column, least, limits)


def copy_pieces(block: Block, limits: ProjectionLimits) -> Pieces | None:
    """Returns pieces for a recourse of very many LPs that share a few linking variables.

    Such is a stochastic program that is written out, and its cuts are those of the L-shaped method
    (Van Slyke and Wets, 1969). Its costs need no bounds, so the master may become unbounded.
    """
    rows, cost = block.rows, recourse_cost(block)
    links = max(int(linking(block).sum()), 1)
    if block.recourse.integer.any() or len(cost) < limits.copies or links > limits.copy_links:
        return None
    of_row, of_column = components(rows.recourse)
    labels, part = np.unique(of_column, return_inverse=True)
    if len(labels) < MIN_SHARERS * links:
        return None
    count = min(len(labels), PIECES_PER_LINK * links)
    of_row = np.searchsorted(labels, of_row) * count // len(labels)
    of_column = part * count // len(labels)
    costs = sparse((count, len(cost)), (of_column, np.arange(len(cost)), cost))
    floors = np.bincount(of_column, _least_costs(block.recourse, cost)).astype(float)
    return Pieces(np.minimum(of_row, count - 1), costs, floors)


def _least_costs(columns: Columns, cost: Floats) -> Floats:
    return cost * np.where(cost > 0, columns.lower, np.where(cost < 0, columns.upper, 0.0))


def _simple_components(
    matrix: csr_array,
    outside: csr_array,
    columns: Columns,
    least: Floats,
    first: Columns,
    limits: ProjectionLimits,
) -> tuple[Indices, Indices, Flags]:
    """Labels the rows and columns with their component, and flags those that may be projected.

    `outside` holds the rows' entries in the first-stage columns `first`. Those must be bounded, and
    each column's `least` cost finite, so that projecting makes no master unbounded that was not.
    """
    of_row, of_column = components(matrix)
    count = len(of_row) + len(of_column)
    cells = np.unique(of_row[row_of_entries(outside)] * len(first) + outside.indices)
    owner, link = np.divmod(cells, len(first))
    links = np.bincount(owner, minlength=count)
    general = np.bincount(of_row[row_lengths(matrix) > 1], minlength=count)
    simple = np.minimum(links, general) <= limits.dimension
    simple &= np.bincount(of_column, minlength=count) >= max(limits.each, 1)
    simple[owner[~np.isfinite(first.reach[link])]] = False
    simple[of_column[~np.isfinite(least)]] = False
    simple[of_column[columns.lower > columns.upper]] = False
    # An LP with integers of its own holds the structure from which a solver makes its own cuts.
    sharers = np.bincount(link[simple[owner]], minlength=len(first))
    if np.count_nonzero(sharers) > limits.dimension:
        simple[owner[sharers[link] < MIN_SHARERS]] = False
    return of_row, of_column, simple


def _pieces(
    block: Block, of_row: Indices, of_column: Indices, least: Floats, limits: ProjectionLimits
) -> Pieces:
    """Components that share a few linking variables are one piece, which keeps the cuts few."""
    links = np.union1d(block.rows.first.indices, block.rows.products.first)
    if len(links) <= limits.dimension:
        of_row, of_column = np.zeros_like(of_row), np.zeros_like(of_column)
    labels, of_column = np.unique(of_column, return_inverse=True)
    cost = recourse_cost(block)
    costs = sparse((len(labels), len(cost)), (of_column, np.arange(len(cost)), cost))
    floors = np.bincount(of_column, least).astype(float)
    return Pieces(np.searchsorted(labels, of_row), costs, floors)


def _as_block(first: Problem, outside: csr_array, at: Indices, inside: Indices) -> Block:
    """The rows `at` and the columns `inside` as a robust block whose set has no variables."""
    rows = rows_at(first.rows, at)
    span = next((each.span for each in rows.families if each.span), Span("<first stage>"))
    own = outside[at], csr_array((len(at), 0)), csr_array(rows.matrix[:, inside])
    cost = (
        csr_array((1, len(first.columns))),
        csr_array((1, 0)),
        csr_array(first.cost[None, inside]),
    )
    unbounded = np.array([-np.inf]), np.array([np.inf])
    return Block(
        "first_stage",
        span,
        certain(span),
        columns_at(first.columns, inside),
        RobustRows(rows.lower, rows.upper, rows.families, *own, NO_PRODUCTS),
        BlockObjective(
            Goal("cost", span, None, False),
            RobustRows(*unbounded, numbered("cost", 1), *cost, NO_PRODUCTS),
            0.0,
            None,
        ),
    )
