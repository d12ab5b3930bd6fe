"""`exact_loads`: where a surplus of load would help an island, and what a result says of that.

Over the line, kW + kvar may be at most 0.2 / 0.004 = 50. The battery at its far end sends kvar back
to hold its voltage up, which the near load and the generator must absorb.
"""

import pytest
from click.testing import CliRunner

from mgdsl.cli.commands.run import command
from tests.support.running import near
from tests.support.studies import battery, generator, load, riding, solve, value

FEEDER = """buses = 1..2; lines = {(1, 2)}; load_p = [10, 100]; load_q = [7, 0]
resistance = 200 ohm; reactance = 200 ohm; checked_hours = {}; outage_starts = {1}"""
PLANTS = generator("sites = {1}"), battery("sites = {2}; price_kwh = 300 $/kWh")
OUTAGE = "critical = buses; days_follow = 1; outage_duration = 1 h"
ASSUMED, WARNED = "assumes that less load does no harm", "exact_loads = 1` and run it again"


def test_few_starts_have_exact_loads(tmp_path):
    """The line brings all 100 kW and sends back 50 kvar, of which the generator absorbs 43."""
    assert riding(tmp_path, FEEDER, *PLANTS) == near(10 * 43 / 0.3 + 2 * 50)


@pytest.mark.parametrize(
    ("given", "exact"),
    [("outage_starts = 1..100", 1), ("", 0), ("load_q = -1 kvar", 1)],
)
def test_the_default_depends_on_the_starts_and_the_loads(tmp_path, given, exact):
    parts = OUTAGE, "days = 1..5; resilient = 0; let chosen = exact_loads", given
    assert value(solve(tmp_path, *parts, use="ride_through"), "chosen") == exact


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("exact_loads = 1", set()),
        ("exact_loads = 0", {ASSUMED, WARNED}),
        ("exact_loads = 0; base_voltage = 30 kV", {ASSUMED}),
    ],
)
def test_the_result_says_what_the_proof_assumes(tmp_path, given, said):
    load(tmp_path, FEEDER, *PLANTS, given, use="ride_through", more=OUTAGE)
    arguments = [str(tmp_path / "model.mgp"), "--no-compare", "--out", str(tmp_path / "out")]
    done = CliRunner().invoke(command, arguments, catch_exceptions=False)
    for text in (done.output, (tmp_path / "out" / "report.html").read_text("utf-8")):
        assert {each for each in (ASSUMED, WARNED) if each in text} == said
