"""The `distributions` of a result: the worst distribution of each expectation and CVaR."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.problem import Columns
from mgdsl.milp.program import Program
from mgdsl.results.schema import DistributionEntry, Table
from mgdsl.robust.outcome import Distribution


def distribution_entry(program: Program, found: Distribution) -> DistributionEntry:
    """Returns the entry for one worst distribution."""
    block = program.blocks[found.block]
    family, key = program.first.columns.locate(found.measure.column)
    numbers = (each.tolist() for each in (found.probabilities, found.weights, found.objectives))
    points = _nonzero_values(block.uncertainty.columns, found.scenarios)
    return {
        "name": family.name,
        "index": list(key),
        "block": block.name,
        "level": found.measure.level,
        "value": found.value,
        "unit": family.unit,
        "scenarios": [
            {"probability": p, "weight": weight, "objective": objective, "uncertain": tables}
            for p, weight, objective, tables in zip(*numbers, points, strict=True)
        ],
    }


def _nonzero_values(columns: Columns, scenarios: csr_array) -> Iterator[dict[str, Table]]:
    """For each scenario, a table of each public variable's entries that are not 0.

    A list of n scenarios has n binaries, so full tables would grow with the square of n.
    """
    families = [(family, where.start) for family, where in columns.slices()]
    owner = np.repeat(np.arange(len(families)), [len(family.keys) for family, _ in families])
    scenarios = scenarios.sorted_indices()
    at, starts = scenarios.indices, scenarios.indptr.tolist()
    entries = list(
        zip(
            at.tolist(),
            owner[at].tolist(),
            columns.integer[at],
            scenarios.data.tolist(),
            strict=True,
        )
    )
    for start, stop in pairwise(starts):
        tables: dict[str, Table] = {}
        for column, number, is_integer, value in entries[start:stop]:
            family, first = families[number]
            if family.public and value:
                if family.name not in tables:
                    empty: Table = {
                        "unit": family.unit,
                        "dims": list(family.dims),
                        "index": [],
                        "value": [],
                    }
                    tables[family.name] = empty | {"kind": "var"}
                tables[family.name]["index"].append(list(family.keys[column - first]))
                tables[family.name]["value"].append(round(value) if is_integer else value)
        yield tables
