"""Faults and reconfiguration. Each value is worked out by hand, on the feeder of feeders.py."""

import pytest

from mgdsl import ModelError
from mgdsl.results.document import entries
from tests.library.feeders import GENERATOR, SOLAR, cost, solve

FED = "grid_supply = 1 MW; shed_price = 4 $/kW;"
CLASSES = 'priorities = {"a", "b"}; priority_buses["a"] = 4; priority_buses["b"] = 2;'


def test_the_worst_fault_is_next_to_the_substation(tmp_path):
    assert cost(tmp_path, "faults", GENERATOR, given=FED) == 4 * 150


def test_hardening_moves_the_worst_fault_down_the_feeder(tmp_path):
    """Line 1-2 saves 400 $. The other two save 200 $, but only together."""
    given = FED + "hardenable = lines; hardening_price = "
    assert cost(tmp_path, "faults", GENERATOR, given=given + "150 $") == 150 + 4 * 50
    assert cost(tmp_path, "faults", GENERATOR, given=given + "90 $") == 3 * 90


def test_the_cheaper_class_is_shed_first(tmp_path):
    """One generator, at bus 4. Cut off there, it leaves bus 2 with no source at all."""
    given = CLASSES + "shed_price = [100, 3]; limit[DG] = 1; max_faults = "
    assert cost(tmp_path, "faults", GENERATOR, given=given + "0") == 1000 + 3 * 50
    assert cost(tmp_path, "faults", GENERATOR, given=given + "1") == 1000 + 3 * 100


def test_a_critical_bus_in_no_class_is_never_shed(tmp_path):
    given = FED + 'priority_buses["critical"] = 2'
    assert cost(tmp_path, "faults", GENERATOR, given=given) == 1000 + 4 * 50


def test_a_class_may_hold_load_that_is_not_critical(tmp_path):
    given = FED + CLASSES + "critical = 4"
    assert cost(tmp_path, "faults", GENERATOR, given=given) == 4 * 150


def test_an_island_with_nothing_to_form_its_grid_is_dark(tmp_path):
    assert cost(tmp_path, "faults", SOLAR, given=FED) == 4 * 150
    assert cost(tmp_path, "faults", SOLAR, given=FED + "grid_forming = ders") == 200


def test_a_line_that_is_opened_stays_open(tmp_path):
    given = FED + "max_faults = 0; opened = {(2, 3)}"
    assert cost(tmp_path, "faults", GENERATOR, given=given) == 4 * 50
    assert cost(tmp_path, "reconfiguration", GENERATOR, given=given) == 0


def test_a_bus_in_two_classes_is_refused(tmp_path):
    with pytest.raises(ModelError, match="only one priority class"):
        solve(tmp_path, "faults", GENERATOR, given=FED + 'priorities = {"a", "b"}')


def test_a_tie_restores_one_fault_but_not_two(tmp_path):
    """Two faults can leave buses 2 and 3 between them."""
    assert cost(tmp_path, "reconfiguration", GENERATOR, given=FED) == 0
    assert cost(tmp_path, "reconfiguration", GENERATOR, given=FED + "max_faults = 2") == 4 * 100


def test_a_tie_carries_no_more_than_its_rating(tmp_path):
    result = solve(tmp_path, "reconfiguration", GENERATOR, given=FED + "rating[1, 4] = 120 kVA")
    (worst,) = (each for each in result.to_dict()["scenarios"] if each["worst"])
    assert result.objective == pytest.approx(4 * 30)
    assert entries(worst["values"]["closed"]) == {(1, 2): 0, (2, 3): 1, (3, 4): 1, (1, 4): 1}


def test_a_tie_may_not_close_a_loop(tmp_path):
    """With the tie closed, line 1-2 would carry 87.5 kW, and nothing would be shed."""
    given = FED + "max_faults = 0; rating[1, 2] = 100 kVA"
    assert cost(tmp_path, "reconfiguration", GENERATOR, given=given) == 4 * 50
    assert cost(tmp_path, "reconfiguration", GENERATOR, "drop radial", given=given) == 0
