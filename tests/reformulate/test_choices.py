"""Finding a choice among listed cases, and the variables that it defines."""

import numpy as np
import pytest

from mgdsl.milp.stages import at_scenario, mentioned
from mgdsl.reformulate.choices import cases, find_choice, listed_cases, with_definitions
from tests.support.blocks import SCENARIOS, compiled, shop


def choice_in(folder, body):
    (chosen,) = compiled(folder, f"uncertainty U {{\nvar b[1..3]: binary\n{body}\n}}").sets
    return chosen, find_choice(chosen, np.ones(len(chosen.columns), dtype=bool))


@pytest.mark.parametrize(
    ("body", "listed"),
    [
        ("one: b[1] + b[2] + b[3] == 1", np.eye(3)),
        ("one: 2 >= 2 * b[1] + 2 * b[2] + 2 * b[3]", np.eye(4, 3)),
        ("one: b[1] + b[2] + b[3] == 1\nnever: b[1] + 2 * b[2] <= 1.5", np.eye(3)[[0, 2]]),
        (
            "one: b[1] + b[2] + b[3] == 1\nvar d in 0..6\nc: 2 * d == 4 + 6 * b[2] + 20 * b[3]",
            [[1, 0, 0, 2], [0, 1, 0, 5]],
        ),
    ],
)
def test_a_choice_that_decides_everything_is_listed(tmp_path, body, listed):
    assert listed_cases(choice_in(tmp_path, body)[0]).toarray() == pytest.approx(np.array(listed))


@pytest.mark.parametrize(
    "row", ["b[1] + b[2] + b[3] <= 2", "b[1] + b[2] + b[3] >= 1", "b[1] + b[2] - b[3] == 1"]
)
def test_other_rows_are_no_choice(tmp_path, row):
    assert choice_in(tmp_path, f"row: {row}")[1] is None


def test_a_choice_that_leaves_something_open_is_split_and_not_listed(tmp_path):
    chosen, choice = choice_in(tmp_path, "one: b[1] + b[2] == 1")
    assert listed_cases(chosen) is None
    bounds = [
        (each.columns.lower.tolist(), each.columns.upper.tolist()) for each in cases(chosen, choice)
    ]
    assert bounds == [([1, 0, 0], [1, 0, 1]), ([0, 1, 0], [0, 1, 1])]


def test_a_defined_variable_gives_way_to_its_integers(tmp_path):
    block = with_definitions(shop(tmp_path, "mean: expected(demand) <= 8").blocks[0])
    assert mentioned(block).tolist() == [False, True, True, False]
    assert block.uncertainty.ambiguity.means.toarray().tolist() == [[0, 10, 40, 0]]
    assert [at_scenario(block.rows, np.array(u)).lower[0] for u in SCENARIOS] == [0, 10, 40]
