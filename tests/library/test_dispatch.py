"""One meter and one direction for a battery. Each value is worked out by hand, on feeders.py.

The feeder draws 150 kW in each of four hours. No load is critical, so only the dispatch counts.
"""

import pytest

import mgdsl
from tests.library.feeders import BATTERY, GENERATOR, SOLAR, SOLVERS, cost, solve, write

DAY = "critical = {}; weight = 1;"
# One battery of 200 kW and 200 kWh stands already. It starts half full, and loses half each way.
LOSSY = DAY + "limit[BS] = 0; existing_at[BS] = 2; efficiency = 0.5; start_charge = 0.5;"


def warnings(result):
    return " ".join(each["message"] for each in result.to_dict()["diagnostics"])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_feed_in_tariff_does_not_pay_for_power_from_the_grid(tmp_path, solver):
    given = DAY + "tariff = 1 $/kWh; sell_price = 2 $/kWh; limit[DG] = 0"
    assert cost(tmp_path, "", GENERATOR, given=given, solver=solver) == 4 * 150


def test_a_feed_in_tariff_pays_for_the_surplus_alone(tmp_path):
    """Two units of PV leave 250 kW to sell in each of two hours."""
    given = DAY + "tariff = 1 $/kWh; sell_price = 2 $/kWh"
    assert cost(tmp_path, "", SOLAR, given=given) == 2 * 200 + 2 * 150 - 2 * 250 * 2


def test_a_negative_price_is_earned_on_the_load_alone(tmp_path):
    given = DAY + "tariff = -1 $/kWh; limit[DG] = 0"
    assert cost(tmp_path, "", GENERATOR, given=given) == -4 * 150


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_full_battery_takes_no_power_at_a_negative_price(tmp_path, solver):
    """Taking 200 kW while giving 50 kW would leave it full, and earn 150 $ more."""
    given = LOSSY + "start_charge[BS] = 1; tariff = [-1, 1, 1, 1]"
    result = solve(
        tmp_path, "", BATTERY, given=given.replace("start_charge = 0.5;", ""), solver=solver
    )
    assert result.objective == pytest.approx(-150 + 3 * 150)
    assert "at once" not in warnings(result)


def test_a_battery_is_not_burnt_empty_in_another_step_to_make_room(tmp_path):
    """After hour 1 there is no load, and exports cost 10 $/kWh. So it cannot lose a charge."""
    given = LOSSY + "tariff = [-1, 0, 0, 0]; sell_price = -10 $/kWh; load_shape = [[1, 0, 0, 0]]"
    assert cost(tmp_path, "", BATTERY, given=given) == -150


def test_nor_where_a_variant_forbids_exports(tmp_path):
    given = LOSSY + "tariff = [-1, 0, 0, 0]; load_shape = [[1, 0, 0, 0]]"
    no_export = "no_export[d in days, h in hours]: sold[d, h] <= 0"
    assert cost(tmp_path, "", BATTERY, no_export, given=given) == -150


def test_a_charge_that_is_kept_for_an_outage_is_not_burnt_afterwards(tmp_path):
    """It buys 100 kWh to store 50 kWh more, and must then export 25 kWh at a cost of 10 $/kWh."""
    given = LOSSY + (
        'outage_duration = 1 h; outage_starts = {("any", 2)}; kept_charged = {BS}; load_shape = 0;'
        "outage_charge = 0.75; tariff = 1 $/kWh; sell_price = -10 $/kWh"
    )
    assert cost(tmp_path, "outage", BATTERY, given=given) == 100 + 25 * 10


@pytest.mark.parametrize(
    "variant",
    [
        "replace var count[ders]: integer >= 0\nsites[BS] = 2",
        "replace var bought[days, hours]: kW >= 0\n"
        "cap[d in days, h in hours]: bought[d, h] <= 1 MW",
        "energy[BS] = 0 kWh\n"
        "replace storage_limit[b in storage, d in days, h in hours]: stored[b, d, h] <= 100 kWh",
    ],
    ids=["no bound on the count", "a constraint for a bound", "another capacity"],
)
def test_the_big_ms_follow_the_constraints_of_a_variant(tmp_path, variant):
    """It is paid to take 200 kWh more in hour 1, stores 100 kWh, and saves buying 50 kWh later."""
    given = LOSSY + "tariff = [-1, 1, 1, 1]"
    battery = BATTERY.replace("    energy = 200 kWh\n", "") if "energy" in variant else BATTERY
    assert cost(tmp_path, "", battery, variant, given=given) == -350 + 3 * 150 - 50


def test_only_the_steps_that_need_a_binary_have_one(tmp_path):
    def binaries(*given):
        model = mgdsl.load(write(tmp_path, "", BATTERY), given).master()
        return {name: each.size for name, each in model.variables.items() if name[0] == "_"}

    assert binaries("tariff = 1 $/kWh", "sell_ratio = 1") == {}
    assert binaries("tariff = [1, 2, 3, 4]", "sell_price = 2.5 $/kWh") == {"_selling": 2}
    assert binaries("tariff = [-1, 2, 3, 4]") == {"_selling": 1, "_charging": 4}


def test_a_reward_that_the_library_cannot_see_gives_a_warning(tmp_path):
    reward = """replace minimize annual_cost: investment + operation
        - 1 $/kW * sum(bought[d, h] for d in days, h in hours)"""
    found = warnings(solve(tmp_path, "", BATTERY, reward, given=LOSSY + "tariff = 0.1 $/kWh"))
    assert "the site buys and sells at once" in found


OWN_COST = """replace let operation: $ =
    sum(2 $/kW * bought[d, h] + 9 $/kW * shed[d, h] for d in days, h in hours)
"""


@pytest.mark.parametrize(
    "variant",
    [
        "drop sold\nreplace balance[d in days, h in hours]: bought[d, h] == demand[d, h]",
        "drop sell_price",
        "replace param sell_price[hours]: $/kWh = 0",
        "replace param sell_price[days, hours]: $/kWh",
    ],
    ids=["no exports", "no price", "another index", "no value"],
)
def test_a_variant_may_drop_or_reshape_what_the_private_rows_mention(tmp_path, variant):
    assert (
        cost(tmp_path, "", GENERATOR, OWN_COST, variant, given=DAY + "limit[DG] = 0") == 2 * 4 * 150
    )


def test_a_price_that_the_cost_needs_is_still_asked_for(tmp_path):
    with pytest.raises(mgdsl.ModelError, match=r"`sell_price\[any, 1\]` has no value"):
        solve(tmp_path, "", GENERATOR, "replace param sell_price[days, hours]: $/kWh", given=DAY)
