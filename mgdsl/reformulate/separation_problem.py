"""The separation problem: a MILP that finds the scenario in which a plan fails worst.

For a fixed plan, the violation in a scenario u is the least total slack that the recourse rows
need. `slack` writes it as a maximum over duals d, so the worst violation is one maximization (Wu,
Shi and Wang, 2019, eq. 52):

    max over u in the set, and over feasible duals d, of  d (b - C u) + (terms for bounds)

Here b holds the rows' right-hand sides and C the coefficients of u. An optimum of 0 proves that the
plan has a recourse in every scenario. The bilinear terms `d u` are linearized on the set's
`encoding`: by `mccormick` for binaries, and by `kkt` for continuous columns. `rlt` can tighten the
LP relaxation.

With integer recourse there is one system for each pattern (assignment) of the integers tried so
far. A scenario must defeat all of them, so the smallest of their violations is maximized (Zhao and
Zeng, 2012).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, Entries, numbered, renamed, row_of_entries, single_row
from mgdsl.milp.problem import Indices, Problem
from mgdsl.milp.stages import System
from mgdsl.milp.structure import pattern_of
from mgdsl.reformulate.dual import Dual
from mgdsl.reformulate.encoding import Encoding, encoded_system
from mgdsl.reformulate.kkt import add_kkt_conditions
from mgdsl.reformulate.mccormick import add_products
from mgdsl.reformulate.rlt import (
    ProductColumns,
    RltLimits,
    multiply_dual_rows,
    multiply_set_rows,
    select_products,
)
from mgdsl.reformulate.slack import slack_dual


def separation_problem(
    systems: Sequence[System], encoding: Encoding, rlt: RltLimits | None
) -> Problem:
    """Returns the MILP that minimizes the negative of the least violation among the systems.

    Its first columns are those of the encoding. With `rlt` as None, no RLT rows are added.
    """
    encoded = [encoded_system(system, encoding) for system in systems]
    duals = [slack_dual(system.columns, system.rows) for system in encoded]
    if len(systems) == 1:
        return worst_case_problem(duals[0], encoded[0].shift, encoding, rlt)
    builder = Builder()
    v = builder.include(encoding.problem.columns, encoding.problem.rows)
    least = builder.add_columns(numbered("violation", 1), 0.0)
    builder.add_cost(least, -1.0)
    for number, (system, dual) in enumerate(zip(encoded, duals, strict=True), 1):
        tag = f"pattern_{number}"
        terms = _add_violation(builder, tag, dual, system.shift, encoding, v, rlt)
        builder.add_rows(numbered(tag, 1), 0.0, np.inf, terms, single_row(least, -1.0))
    return builder.problem()


def worst_case_problem(
    dual: Dual, shift: csr_array, encoding: Encoding, rlt: RltLimits | None
) -> Problem:
    """Returns the MILP that minimizes the negative of an LP's optimum over the scenarios.

    `dual` is that LP's dual, and `shift` moves its rows by the encoding's columns. The duals of the
    rows that move must have finite bounds, and with `rlt` so must all the others.
    """
    builder = Builder()
    v = builder.include(encoding.problem.columns, encoding.problem.rows)
    _, columns, values = _add_violation(builder, "", dual, shift, encoding, v, rlt)
    builder.add_cost(columns, -values)
    return builder.problem()


def _add_violation(
    builder: Builder,
    tag: str,
    derived: Dual,
    shift: csr_array,
    encoding: Encoding,
    v: Indices,
    rlt: RltLimits | None,
) -> Entries:
    """Adds the dual of one system's slack problem, and returns its linearized objective."""
    dual = derived.problem
    duals = builder.include(
        replace(dual.columns, families=renamed(dual.columns.families, tag)),
        replace(dual.rows, families=renamed(dual.rows.families, tag)),
    )
    # The objective's coefficient on each product of a dual and an encoded column.
    bilinear = csr_array(-shift[derived.row])
    bilinear.resize((len(duals), len(v)))
    if bilinear.nnz == 0:
        return single_row(duals, -dual.cost)

    name, pattern = f"product{tag and '_'}{tag}", pattern_of(bilinear)
    if rlt:
        pattern, pairs = select_products(dual, pattern, encoding.problem, rlt)
    factor = row_of_entries(pattern)
    ends = dual.columns.lower[factor], dual.columns.upper[factor]
    existing = ProductColumns(
        pattern, add_products(builder, name, v[pattern.indices], duals[factor], *ends)
    )
    if rlt:
        multiply_dual_rows(builder, f"{name}_dual", dual, duals, pairs, existing)
        multiply_set_rows(builder, f"{name}_set", dual, duals, encoding.problem, existing)

    products = existing.find(row_of_entries(bilinear), bilinear.indices.astype(np.intp))
    # The envelopes of continuous columns are only a relaxation, so the sum of their products is set
    # equal to the exact value that the KKT conditions give.
    for number, shape in enumerate(encoding.polytopes, 1):
        inside, own = np.isin(bilinear.indices, shape.columns), f"polytope_{number}"
        if inside.any():
            exact = add_kkt_conditions(
                builder, own, shape, v, bilinear[:, shape.columns].T.tocsr(), duals
            )
            relaxed = single_row(products[inside], -bilinear.data[inside])
            builder.add_rows(numbered(f"{own}_value", 1), 0.0, 0.0, exact, relaxed)
    return single_row(np.append(duals, products), np.append(-dual.cost, bilinear.data))
