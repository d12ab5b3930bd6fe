"""A block written out over a list of scenarios, as one recourse in which nothing is uncertain.

The new recourse holds a copy of the old one for each scenario. With known probabilities, the
expectation is the weighted sum of the copies' costs: this is the extensive form of a stochastic
program. Otherwise the measure is the maximum of an LP (see `probabilities`). The dual of that LP is
a minimum, in which each cost bounds one row, so it joins the recourse.

The scenarios are the rows of a sparse matrix, so the work is linear in their number.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, kron, vstack

from mgdsl.milp.builder import Builder, numbered, row_of_entries, sparse
from mgdsl.milp.problem import Columns, Family, Floats
from mgdsl.milp.program import NO_PRODUCTS, Block, BlockObjective, RobustRows, certain
from mgdsl.milp.stages import cost_sign
from mgdsl.reformulate.dual import dualize
from mgdsl.reformulate.probabilities import Probabilities


@dataclass(frozen=True)
class Copies:
    """A copy of a block's recourse for each scenario, and the cost to minimize of each."""

    block: Block
    columns: Columns
    rows: RobustRows
    costs: RobustRows  # a row for each scenario, without its constant
    constants: Floats

    def costs_at(self, x: Floats, y: Floats) -> Floats:
        """The cost in each scenario, for a plan and the values of all the copies."""
        first = self.costs.first
        return first @ x[: first.shape[1]] + self.costs.recourse @ y + self.constants

    def weighted(self, weights: Floats, epigraph: int | None) -> Block:
        """The block whose cost is a weighted sum of the copies' costs."""
        costs, row = self.costs, csr_array(weights[None])
        terms = row @ costs.first, row @ costs.recourse, float(weights @ self.constants)
        return self._block(self.columns, self.rows, *terms, epigraph)

    def measured(self, allowed: Probabilities, epigraph: int) -> Block:
        """The block whose cost is the measure of the copies' costs under the worst distribution."""
        if allowed.fixed is not None and not allowed.level:
            return self.weighted(allowed.fixed, epigraph)
        dual, costs, own = dualize(allowed.problem).problem, self.costs, self.rows
        builder, height, spare = Builder(), len(dual.rows), len(dual.rows) - allowed.count
        builder.include(self.columns)
        builder.include(dual.columns)

        def padded(matrix: csr_array) -> csr_array:
            return vstack([matrix, csr_array((spare, matrix.shape[1]))], format="csr")

        constants = np.pad(self.constants, (0, spare))
        unused = csr_array((len(own), len(dual.columns)))
        rows = RobustRows(
            np.append(own.lower, dual.rows.lower - constants),
            np.append(own.upper, dual.rows.upper - constants),
            (*own.families, *dual.rows.families),
            vstack([own.first, padded(costs.first)], format="csr"),
            csr_array((len(own) + height, 0)),
            vstack(
                [
                    hstack([own.recourse, unused]),
                    hstack([padded(costs.recourse), dual.rows.matrix]),
                ],
                format="csr",
            ),
            NO_PRODUCTS,
        )
        cost = csr_array(np.pad(dual.cost, (len(self.columns), 0))[None])
        first = csr_array((1, own.first.shape[1]))
        return self._block(builder.problem().columns, rows, first, cost, 0.0, epigraph)

    def _block(
        self,
        columns: Columns,
        rows: RobustRows,
        first: csr_array,
        recourse: csr_array,
        constant: float,
        epigraph: int | None,
    ) -> Block:
        block, sign, objective = self.block, cost_sign(self.block), self.block.objective
        assert objective is not None
        terms = replace(
            objective.terms,
            first=_tidy(sign * first),
            uncertain=csr_array((1, 0)),
            recourse=_tidy(sign * recourse),
            products=NO_PRODUCTS,
        )
        objective = BlockObjective(objective.goal, terms, sign * constant, epigraph)
        return Block(block.name, block.span, certain(block.span), columns, rows, objective)


def copies_of(block: Block, scenarios: csr_array) -> Copies:
    """Copies a block that has an objective, for the scenarios in the rows of a matrix."""
    objective, own, count = block.objective, block.recourse, scenarios.shape[0]
    assert objective is not None
    at, families = np.tile(np.arange(len(own)), count), _numbered(block, "copy", count * len(own))
    columns = Columns(own.lower[at], own.upper[at], families, own.integer[at])
    costs, constants = _copied(block, objective.terms, scenarios)
    recourse, sign = costs.recourse, cost_sign(block)
    if objective.prices is not None:
        paid = csr_array(scenarios @ objective.prices)
        row = row_of_entries(paid)
        recourse = recourse + sparse(
            recourse.shape, (row, row * len(own) + paid.indices, paid.data)
        )
    costs = replace(costs, first=sign * costs.first, recourse=sign * recourse)
    rows, _ = _copied(block, block.rows, scenarios)
    return Copies(block, columns, rows, costs, sign * (constants + objective.constant))


def _copied(block: Block, rows: RobustRows, scenarios: csr_array) -> tuple[RobustRows, Floats]:
    """The rows in each scenario in turn, and the constant that the scenario adds to each."""
    count, height, terms = scenarios.shape[0], len(rows), rows.products
    constants = (scenarios @ rows.uncertain.T).toarray().ravel()
    factors = sparse(
        (scenarios.shape[1], len(terms.row)),
        (terms.uncertain, np.arange(len(terms.row)), terms.value),
    )
    values = csr_array(scenarios @ factors)
    term = values.indices
    products = row_of_entries(values) * height + terms.row[term], terms.first[term], values.data
    first = rows.first[np.tile(np.arange(height), count)]
    copied = RobustRows(
        np.tile(rows.lower, count) - constants,
        np.tile(rows.upper, count) - constants,
        _numbered(block, "row", count * height),
        first + sparse(first.shape, products),
        csr_array((count * height, 0)),
        _tidy(kron(eye_array(count), rows.recourse, format="csr")),
        NO_PRODUCTS,
    )
    return copied, constants


def _numbered(block: Block, what: str, count: int) -> tuple[Family, ...]:
    return tuple(replace(each, span=block.span) for each in numbered(f"{block.name}_{what}", count))


def _tidy(matrix: csr_array) -> csr_array:
    matrix = csr_array(matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix
