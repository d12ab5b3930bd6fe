"""The LP that finds the worst distribution on a list of scenarios.

Scenario s has the point u[s], the cost Q[s] and the probability p[s]. The mean scenario is the sum
of `p[s] u[s]`, which the set's ambiguity restricts. The expectation maximizes `p @ Q`. CVaR at the
level a maximizes `q @ Q` instead, where the weights q add up to 1 and `q <= p / (1 - a)`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from mgdsl.milp.builder import Builder, diagonal, numbered, placed, single_row
from mgdsl.milp.problem import Columns, Floats, Problem, Rows
from mgdsl.milp.program import Ambiguity
from mgdsl.milp.propagation import implied_bounds
from mgdsl.milp.structure import activity, row_maxima

RARE = 1e-3  # a mean that only rarer events make up may lie below the tolerances


class Duals(NamedTuple):
    """The duals of the ambiguity, of the probabilities' sum, and of the sum of a CVaR's weights."""

    ambiguity: Floats
    probabilities: float
    weights: float


@dataclass(frozen=True)
class Probabilities:
    """The LP's rows and columns, with no cost. Its first columns are the weights of the costs.

    For a CVaR the probabilities follow, unless they are `fixed`. The rows are the ambiguity's, then
    the sum of the probabilities, and then that of a CVaR's weights.
    """

    problem: Problem
    count: int  # of the scenarios
    level: float
    fixed: Floats | None = None

    def duals(self, of_rows: Floats) -> "Duals":
        """The duals of the LP's rows, by their meaning. The probabilities must not be `fixed`."""
        height = len(of_rows) - 1 - (self.count + 1 if self.level else 0)
        return Duals(of_rows[:height], of_rows[height], of_rows[height + 1] if self.level else 0.0)

    def probabilities(self, solution: Floats) -> Floats:
        """The probability of each scenario in a solution."""
        start = self.count if self.level else 0
        return solution[start : start + self.count] if self.fixed is None else self.fixed


def probabilities_on(
    ambiguity: Ambiguity | None, scenarios: csr_array, level: float = 0.0
) -> Probabilities:
    """The distributions on the scenarios, one in each row, that the ambiguity allows."""
    builder, count = Builder(), scenarios.shape[0]
    weights = builder.add_columns(numbered("weight", count), 0.0)
    p = builder.add_columns(numbered("probability", count), 0.0) if level else weights
    if ambiguity is not None:
        terms = ambiguity.columns
        at = builder.add_columns(numbered("term", len(terms)), terms.lower, terms.upper)
        entries = placed(csr_array(ambiguity.means @ scenarios.T), p), placed(ambiguity.own, at)
        names = numbered("ambiguity", len(ambiguity))
        builder.add_rows(names, ambiguity.lower, ambiguity.upper, *entries)
    builder.add_rows(numbered("all_probabilities", 1), 1.0, 1.0, single_row(p))
    if level:
        builder.add_rows(numbered("all_weights", 1), 1.0, 1.0, single_row(weights))
        entries = diagonal(weights), diagonal(p, -1 / (1 - level))
        builder.add_rows(numbered("tail", count), -np.inf, 0.0, *entries)
    return Probabilities(builder.problem(), count, level)


def fixed_at(probabilities: Floats, level: float) -> Probabilities:
    """The same LP, for probabilities that are known."""
    builder, count = Builder(), len(probabilities)
    weights = builder.add_columns(numbered("weight", count), 0.0, probabilities / (1 - level))
    builder.add_rows(numbered("all_weights", 1), 1.0, 1.0, single_row(weights))
    return Probabilities(builder.problem(), count, level, probabilities)


def tail_weights(probabilities: Floats, costs: Floats, level: float) -> Floats:
    """Solves the LP of `fixed_at`, by giving each scenario all it can take, the costliest first."""
    if not level:
        return probabilities
    order, weights = np.argsort(-costs, kind="stable"), probabilities / (1 - level)
    taken = np.append(0.0, np.cumsum(weights[order])[:-1])
    weights[order] = np.clip(1 - taken, 0.0, weights[order])
    return weights


def only_distribution(ambiguity: Ambiguity | None, scenarios: csr_array) -> Floats | None:
    """The probabilities, if bound propagation shows that the ambiguity leaves them no choice.

    It does not show that they are allowed, nor that they add up to 1.
    """
    if ambiguity is None:
        return None
    builder, count = Builder(), scenarios.shape[0]
    builder.add_columns(numbered("probability", count), 0.0, 1.0)
    builder.include(ambiguity.columns)
    matrix = hstack([ambiguity.means @ scenarios.T, ambiguity.own], format="csr")
    matrix.eliminate_zeros()
    rows = Rows(ambiguity.lower, ambiguity.upper, ambiguity.families, matrix)
    lower, upper = (ends[:count] for ends in implied_bounds(rows, builder.problem().columns))
    if np.allclose(lower, upper, rtol=1e-12, atol=1e-18):
        return upper
    return next((ends for ends in (upper, lower) if abs(ends.sum() - 1) < 1e-12), None)


def rarity(ambiguity: Ambiguity | None, columns: Columns) -> float:
    """The smallest probability that the ambiguity speaks of, or 1 if none is small.

    A limit on a mean counts as its share of the range that the mean could have.
    """
    if ambiguity is None:
        return 1.0
    widths = np.nan_to_num(columns.upper - columns.lower, posinf=1.0)
    ranges = row_maxima(
        ambiguity.means, np.abs(ambiguity.means.data) * widths[ambiguity.means.indices]
    )
    least, most = activity(ambiguity.means, columns.lower, columns.upper)
    sides = np.array([ambiguity.lower, ambiguity.upper])
    with np.errstate(all="ignore"):
        shares = np.abs([sides, sides - least, sides - most]) / np.where(ranges > 0, ranges, 1.0)
    shares[1:][shares[1:] < 1e-15] = 0.0  # a difference this small is rounding error
    smallest = float(shares[shares > 0].min(initial=1.0))
    return smallest if smallest < RARE else 1.0
