"""The electrical limits of a study, worked by hand on the site of tests/support/studies.py.

The polygon has a corner every 30 degrees. Midway between two, it allows cos 15° of the circle.
"""

from math import cos, radians, sqrt

import pytest

from tests.support.running import near
from tests.support.studies import BILL, TWO_BUSES, battery, cost, generator, riding, solar

MIDWAY = cos(radians(15))
ONE_START = "outage_starts = {1}"
# At 10 kV, each kW over this line lowers the square of the voltage by 0.002.
LONG_LINE = f"{TWO_BUSES}; resistance = 100 ohm; reactance = 0"


@pytest.mark.parametrize(
    ("given", "kva"),
    [
        ("load_q = -100 kvar", 100 * sqrt(2) / MIDWAY),
        ("load_q = 100 kvar / sqrt(3)", 200 / sqrt(3)),
        ("load_q = 100 kvar; sides = 2", 100 * sqrt(2)),
    ],
)
def test_an_inverter_gives_and_absorbs_within_its_kva(tmp_path, given, kva):
    assert riding(tmp_path, ONE_START, given, battery()) == near(2 * kva + 3 * 100)


def test_a_larger_inverter_needs_no_more_kw(tmp_path):
    store = battery("kva_ratio = 1.5")
    assert riding(tmp_path, ONE_START, "load_q = 100 kvar", store) == near(2 * 100 + 3 * 100)


def test_a_smaller_inverter_clips_the_output(tmp_path):
    roof = solar("existing_kw = 100 kW; most_kw = 0; kva_ratio = 0.8")
    assert cost(tmp_path, roof) == near(BILL - 146 * 80)


@pytest.mark.parametrize(("kvar", "kw"), [(150, 150 / 0.75), (-90, 90 / 0.3)])
def test_a_generator_gives_more_kvar_than_it_absorbs(tmp_path, kvar, kw):
    assert riding(tmp_path, ONE_START, f"load_q = {kvar} kvar", generator()) == near(10 * kw)


@pytest.mark.parametrize(("feeder", "kw"), [(TWO_BUSES, 103), ("", 100)])
def test_the_loss_margin_is_for_feeders_with_lines(tmp_path, feeder, kw):
    total = riding(tmp_path, ONE_START, feeder, generator(), without=["loss_margin"])
    assert total == near(10 * kw)


@pytest.mark.parametrize(
    ("given", "near_kw"),
    [("rating = 70 kVA", 70), ("resistance = 200 ohm; reactance = 0", (1.05**2 - 0.95**2) / 0.004)],
)
def test_a_line_limits_what_a_distant_generator_gives_an_island(tmp_path, given, near_kw):
    """The rest comes from a dearer one beside the load. The grid's own limits are left out."""
    both = generator("sites = {1}"), generator("sites = {2}; price_kw = 30 $/kW", name="H")
    total = riding(tmp_path, TWO_BUSES, ONE_START, "checked_hours = {}", given, *both)
    assert total == near(10 * near_kw + 30 * (100 - near_kw))


@pytest.mark.parametrize(
    ("given", "imported"),
    [
        (f"{TWO_BUSES}; rating = 70 kVA; loss_margin = 5 %", 65),
        # With 60 kvar, the side from 30° to 60° allows kW + kvar <= 100 * sqrt(2) * cos 15°.
        (f"{TWO_BUSES}; rating = 100 kVA; load_q = [0, 60]", 100 * sqrt(2) * MIDWAY - 60),
        (f"{LONG_LINE}; source_voltage = 1.02", (1.02**2 - 0.95**2) / 0.002),
    ],
)
def test_ratings_and_voltages_limit_imports(tmp_path, given, imported):
    total = cost(tmp_path, given, generator(kind="generators"))
    assert total == near(876 * imported + (10 + 4380) * (100 - imported))


@pytest.mark.parametrize("line", ["(1, 2)", "(2, 1)"])
def test_the_loss_margin_does_not_hide_an_export(tmp_path, line):
    """PV may give the load's 100 kW and the line's 150, and each kW of it gains 46 $."""
    given = f"lines = {{{line}}}; rating = 150 kVA; loss_margin = 3 %; sell_price = 0.1 $/kWh"
    feeder = "buses = 1..2; load_p = [0, 100]"
    assert cost(tmp_path, feeder, given, solar("sites = {2}")) == near(BILL - 46 * 250)


def test_the_highest_voltage_limits_exports(tmp_path):
    """At a tenth of the load, PV may give 10 kW and export 0.1025 / 0.002."""
    given = "load_shape = 0.1; sell_price = 0.1 $/kWh"
    assert cost(tmp_path, LONG_LINE, given, solar("sites = {2}")) == near(8760 - 46 * 61.25)


def test_an_inverter_holds_the_voltage_up_with_kvar(tmp_path):
    """The line may carry 48.75 kvar of the load's 80. A battery with no storage gives the rest."""
    given = "resistance = 0; reactance = 100 ohm; load_q = [0, 80]"
    assert cost(tmp_path, TWO_BUSES, given, battery()) == near(BILL + 2 * 31.25)
