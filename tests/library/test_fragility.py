"""Lines that fail with probabilities. Each value is worked out by hand, on feeders.py's feeder."""

import pytest

from tests.library.feeders import BATTERY, GENERATOR, SOLVERS, cost

# With no unit, the loss of line 1-2 sheds 150 kW for 600 $, and any other loss 50 kW for 200 $.
FED = "grid_supply = 1 MW; shed_price = 4 $/kW;"
ODDS = FED + "failure_probability = [0.1, 0.2, 0.3];"


@pytest.mark.parametrize("solver", SOLVERS)
def test_faults_do_the_most_harm_one_at_a_time(tmp_path, solver):
    """A second fault would only cut off load that is lost already."""
    total = 0.1 * 600 + (0.2 + 0.3) * 200
    assert cost(tmp_path, "fragility", GENERATOR, given=ODDS, solver=solver) == total


def test_probabilities_that_add_up_to_more_than_one(tmp_path):
    given = FED + "failure_probability = 0.6"
    assert cost(tmp_path, "fragility", GENERATOR, given=given) == 0.6 * 600 + 0.4 * 200


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_line_is_hardened_if_that_saves_more_than_its_price(tmp_path, solver):
    """Hardening saves 60, 40 and 60 $, so only line 2-3 is left to fail."""
    given = ODDS + "hardenable = lines; hardening_price = 50 $"
    assert cost(tmp_path, "fragility", GENERATOR, given=given, solver=solver) == 2 * 50 + 40


def test_with_a_tie_faults_do_harm_only_together(tmp_path):
    """Bus 2 is lost only if line 1-2 fails with another, and bus 4 never is.

    That can happen whenever line 1-2 fails. Independent faults would cost 0.1 * 0.44 * 400 $.
    """
    variants = "fragility reconfiguration"
    assert cost(tmp_path, variants, GENERATOR, given=ODDS) == 0.1 * 400
    assert cost(tmp_path, variants, GENERATOR, given=ODDS + "max_faults = 1") == 0


def test_load_grows_where_it_is_cut_off(tmp_path):
    """Bus 2 gains 20 kW when line 1-2 fails, and bus 4 gains 10 kW when another does."""
    given = ODDS + "max_growth = 20 %; growth_budget = 1"
    assert cost(tmp_path, "fragility growth", GENERATOR, given=given) == 4 * (0.1 * 170 + 0.5 * 60)


def test_a_bus_that_is_never_shed_is_safe_from_a_fault_of_no_probability(tmp_path):
    given = FED + 'failure_probability = 0; priority_buses["critical"] = 2'
    assert cost(tmp_path, "fragility", GENERATOR, given=given) == 1000


@pytest.mark.parametrize("also", ["", "outage"])
def test_with_no_bound_on_the_probabilities_it_is_the_worst_case(tmp_path, also):
    given = "grid_supply = 80 kW; shed_price = 14 $/kW; max_faults = 2; limit[BS] = 1;"
    given += "hardenable = lines; hardening_price = 310 $;" + "outage_duration = 4 h;" * bool(also)
    worst = cost(tmp_path, f"faults {also}", GENERATOR, BATTERY, given=given)
    given += "failure_probability = 1"
    assert cost(tmp_path, f"fragility {also}", GENERATOR, BATTERY, given=given) == worst
