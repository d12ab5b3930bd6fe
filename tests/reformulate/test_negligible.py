"""Terms are dropped only where all of a row's dropped terms together cannot matter."""

import numpy as np
import pytest

from mgdsl.milp.program import Program
from mgdsl.reformulate.negligible import without_negligible_terms
from mgdsl.reformulate.scaling import scale
from tests.support.matrices import make, program_of
from tests.support.running import load_text
from tests.support.two_stage import random_model


@pytest.mark.parametrize(
    ("bound", "kept"), [("in 0..10", False), ("in 0..1e9", True), (">= 0", True)]
)
def test_a_term_is_dropped_only_if_its_bounds_make_it_negligible(tmp_path, bound, kept):
    text = f"var x {bound}\nvar y in 1..2\ntiny: y + 1e-13 * x >= 1.5\nplain: y + x >= 1"
    scaled = scale(load_text(tmp_path, text)._program)
    assert (scaled.program.first.rows.matrix[0, 0] != 0) == kept
    assert scaled.stated.first.rows.matrix[0, 0] != 0


def pruned(matrix, lower, upper):
    problem = make(matrix, [0] * len(matrix), [1] * len(matrix), lower, upper)
    return without_negligible_terms(Program(problem, None, (), ())).first.rows.matrix.toarray()


def test_no_row_can_move_by_more_than_the_solvers_tolerance():
    rng = np.random.default_rng(0)
    matrix = 10 ** rng.uniform(-13, -7, (200, 12)) * rng.choice([-1, 1], (200, 12))
    lower, upper = -rng.choice([0, 1, 300], 12), rng.choice([1, 20], 12)
    dropped = np.abs(matrix - pruned(matrix, lower, upper))
    assert (dropped @ np.maximum(-lower, upper)).max() <= 1e-8
    assert np.count_nonzero(dropped) > 200


def test_many_small_terms_that_add_up_are_kept():
    assert pruned([[5e-9] * 10], [0] * 10, [1] * 10).all()


def test_a_column_that_is_fixed_at_zero_keeps_its_ordinary_entries():
    assert pruned([[2, 1e-12]], [0, 0], [0, 0]).tolist() == [[2, 0]]


def test_a_block_loses_its_negligible_terms_and_no_others():
    model = random_model(0, "budget")
    model.C[0, :2] = 1e-12, 3
    program = program_of(model)
    before, after = (each.blocks[0].rows for each in (program, without_negligible_terms(program)))
    assert after.uncertain.toarray()[0, :2].tolist() == [0, 3]
    assert (after.uncertain != before.uncertain).nnz == 1
    assert (after.first != before.first).nnz == (after.recourse != before.recourse).nnz == 0
