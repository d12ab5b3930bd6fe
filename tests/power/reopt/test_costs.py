"""The study that is written from a scenario has the cost that REopt's rules give by hand."""

import pytest

from tests.power.reopt.scenarios import PLAIN, SUN, pv, scenario, solved
from tests.support.running import near

BILL = 87_600
YIELD = 3 * 365  # the kWh of a kW of PV
TAXED = {"offtaker_discount_rate_fraction": 0.1, "offtaker_tax_rate_fraction": 0.25}
FIVE = [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]
SEVEN = [0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446]
GENERATOR = {
    "installed_cost_per_kw": 10,
    "om_cost_per_kw": 1,
    "fuel_cost_per_gallon": 0.5,
    "electric_efficiency_full_load": 0.25,
    "fuel_higher_heating_value_kwh_per_gal": 40,  # so a gallon gives 10 kWh, at 0.05 $/kWh
}
BATTERY = {
    **dict.fromkeys(("installed_cost_per_kw", "installed_cost_per_kwh"), 1),
    **dict.fromkeys(("replace_cost_per_kw", "replace_cost_per_kwh", "total_itc_fraction"), 0),
    **{f"{part}_efficiency_fraction": 1 for part in ("internal", "inverter", "rectifier")},
    "soc_min_fraction": 0,
    "optimize_soc_init_fraction": True,
}
DEAR_EVENING = {"tou_energy_rates_per_kwh": ([0.1] * 22 + [0.3] * 2) * 365}


def worth(amounts, rate):
    return sum(amount / (1 + rate) ** year for year, amount in enumerate(amounts, 1))


def after_tax(price, credit, shares, bonus, rate, tax):
    basis = price * (1 - credit / 2)
    written_off = basis * (bonus / (1 + rate) + (1 - bonus) * worth(shares, rate))
    return price - price * credit / (1 + rate) - tax * written_off


def test_omitted_keys_have_the_defaults_of_reopt(tmp_path):
    fixed = {"min_kw": 10, "max_kw": 10}
    document = scenario(
        PV={"production_factor_series": SUN, **fixed},
        Wind={"production_factor_series": [0.2] * 8760, **fixed},
        Generator=fixed,
        ElectricStorage={**fixed, "min_kwh": 20, "max_kwh": 20, "soc_init_fraction": 0.2},
    ) | {"Financial": {}}
    rate, years = 0.0638, range(1, 26)
    capital = 10 * after_tax(1790 + 4760, 0.3, FIVE, 0.8, rate, 0.257) + 10 * 650
    capital += after_tax(10 * 910 + 20 * 455, 0.3, SEVEN, 0.8, rate, 0.257)
    bills = [(BILL - 0.1 * (2 * 8760 + 10 * YIELD * 0.995 ** (y - 1))) * 1.017**y for y in years]
    upkeep = [10 * (18 + 36 + 20) * 1.025**y for y in years]
    later = worth(bills, rate) + worth(upkeep, rate) + (10 * 715 + 20 * 318) / (1 + rate) ** 10
    assert solved(tmp_path, document).objective == near(capital + 0.743 * later)


@pytest.mark.parametrize(
    ("keys", "basis", "rebate"),
    [
        (
            {"utility_ibi_fraction": 0.1, "state_ibi_fraction": 0.5, "federal_rebate_per_kw": 7},
            4500,
            700,
        ),
        ({"state_ibi_fraction": 0.5, "state_ibi_max": 700, "utility_rebate_per_kw": 1}, 9200, 0),
    ],
)
def test_grants_lower_the_basis_and_a_federal_rebate_does_not(tmp_path, keys, basis, rebate):
    taxes = {"federal_itc_fraction": 0.3, "macrs_option_years": 5, "macrs_bonus_fraction": 0.4}
    finance = TAXED | {"macrs_five_year": [0.5, 0.5]}
    result = solved(tmp_path, scenario(PV=pv(100, **taxes, **keys), Financial=finance))
    bill = 0.75 * (BILL - 0.1 * 100 * YIELD) / 1.1
    assert result.objective == near(
        after_tax(basis, 0.3, [0.5, 0.5], 0.4, 0.1, 0.25) - rebate + bill
    )


def test_a_production_incentive_is_taxed_and_limited(tmp_path):
    paid = {"production_incentive_per_kwh": 0.02, "production_incentive_years": 2}
    wind = {"production_factor_series": [0.1] * 8760, "installed_cost_per_kw": 0, "max_kw": 100}
    wind |= PLAIN | paid | {"production_incentive_max_benefit": 1000}  # of 1,752 $
    document = scenario(PV=pv(10, degradation_fraction=0.1, **paid), Wind=wind, Financial=TAXED)
    income = worth([219, 219 * 0.9, 219 * 0.81], 0.1) + worth([1000, 1000], 0.1)
    bill = (0.9 * BILL - 0.1 * 10 * YIELD) / 1.1
    assert solved(tmp_path, document).objective == near(1000 + 0.75 * (bill - income))


def test_a_third_party_passes_its_costs_on(tmp_path):
    owner = {"owner_discount_rate_fraction": 0.2, "owner_tax_rate_fraction": 0.4}
    finance = TAXED | owner | {"third_party_ownership": True, "analysis_years": 2}
    array = pv(100, om_cost_per_kw=5, federal_itc_fraction=0.3, degradation_fraction=0.1)
    owners_cost = 10_000 - 3000 / 1.2 + 0.6 * worth([500, 500], 0.2)
    payment = owners_cost / (0.6 * worth([1, 1], 0.2))
    yearly = [payment + BILL - 10 * YIELD * left for left in (1, 0.9)]
    result = solved(tmp_path, scenario(PV=array, Financial=finance))
    assert result.objective == near(0.75 * worth(yearly, 0.1))


@pytest.mark.parametrize(
    ("array", "tariff", "utility", "kw", "cost"),
    [
        # A kW costs 100 $ and earns 109.50 $ at 0.10 $/kWh. The site uses the output of 200 kW.
        ({"can_wholesale": False}, {"wholesale_rate": 0.095}, {}, 200, BILL - 200 * 9.5),
        # With two meters all of the output is sold, and with one only what the site cannot use.
        ({}, {"wholesale_rate": [0.2] * 8760}, {}, 1000, BILL - 1000 * 119),
        (
            {},
            {"wholesale_rate": 0.2},
            {"allow_simultaneous_export_import": False},
            1000,
            BILL - 200 * 9.5 - 800 * 119,
        ),
        # Net metering pays 109.3905 $ for a kW, up to its limit or the 800 kW that match the load.
        ({}, {}, {"net_metering_limit_kw": 500}, 500, BILL - 200 * 9.5 - 300 * 9.3905),
        (
            {},
            {"export_rate_beyond_net_metering_limit": 0.095},
            {"net_metering_limit_kw": 5000, "interconnection_limit_kw": 900},
            900,
            BILL - 200 * 9.5 - 600 * 9.3905 - 100 * 4.025,
        ),
        # The site takes net metering or the wholesale price, whichever is better.
        ({}, {"wholesale_rate": 0.095}, {"net_metering_limit_kw": 300}, 1000, BILL - 5120),
        (
            {"max_kw": 1e9},
            {"wholesale_rate": 0.05},
            {"net_metering_limit_kw": 300},
            300,
            BILL - 200 * 9.5 - 100 * 9.3905,
        ),
        # What cannot be curtailed is sold at a loss.
        (
            {"can_curtail": False, "min_kw": 300},
            {"wholesale_rate": [-0.01 if sun else 0.05 for sun in SUN]},
            {},
            300,
            BILL - 200 * 9.5 + 100 * 110.95,
        ),
    ],
)
def test_exports(tmp_path, array, tariff, utility, kw, cost):
    array = pv(**{"max_kw": 1000} | array)
    result = solved(tmp_path, scenario(PV=array, ElectricTariff=tariff, ElectricUtility=utility))
    assert (result.objective, float(result.values["size_kw"].sum())) == (near(cost), near(kw))


@pytest.mark.parametrize(("sells", "more"), [(False, 1100), (True, 1650 - 0.01 * 50 * 8760)])
def test_only_a_generator_that_may_sell_does(tmp_path, sells, more):
    generator = GENERATOR | {"only_runs_during_grid_outage": False, "max_kw": 150}
    generator |= {"can_wholesale": True, "sells_energy_back_to_grid": sells}
    document = scenario(Generator=generator, ElectricTariff={"wholesale_rate": 0.06})
    assert solved(tmp_path, document).objective == near(0.05 * 876_000 + more)


def test_arrays_share_the_roof_and_existing_ones_take_no_room(tmp_path):
    arrays = [
        pv(name="east roof", location="roof", existing_kw=20, max_kw=30),
        pv(name="east roof", location="roof", installed_cost_per_kw=105),
        pv(name="in", location="ground", installed_cost_per_kw=108),
    ]
    site, load = {"roof_squarefeet": 5000, "land_acres": 0.06}, {"loads_kw_is_net": False}
    result = solved(tmp_path, scenario(PV=arrays, Site=site, ElectricLoad=load))
    assert result.objective == near(BILL - 20 * 109.5 - 30 * 9.5 - 20 * 4.5 - 10 * 1.5)


@pytest.mark.parametrize(
    ("load", "critical_kw"),
    [
        ({}, 50),  # half of the net load
        ({"critical_loads_kw_is_net": True, "critical_load_fraction": 0.4}, 40 + 10),
        ({"critical_loads_kw": [70] * 8760}, 70),
    ],
)
def test_the_load_is_net_of_existing_pv_unless_it_is_said_not_to_be(tmp_path, load, critical_kw):
    document = scenario(
        PV=pv(0, existing_kw=20, om_cost_per_kw=2),
        Generator=GENERATOR | {"existing_kw": 5},
        ElectricLoad=load,
        ElectricUtility={"outage_start_time_step": 10, "outage_end_time_step": 12},  # sunny hours
    )
    kw = critical_kw - 10
    cost = BILL * 21 / 24 + 40 + 10 * (kw - 5) + kw + 0.05 * YIELD * kw
    assert solved(tmp_path, document).objective == near(cost)


@pytest.mark.parametrize(("gallons", "cost"), [(0, BILL + 100), (8760, BILL + 100 - 4380)])
def test_the_fuel_is_limited(tmp_path, gallons, cost):
    generator = GENERATOR | {"only_runs_during_grid_outage": False, "fuel_avail_gal": gallons}
    document = scenario(Generator=generator | {"existing_kw": 100, "max_kw": 0})
    assert solved(tmp_path, document).objective == near(cost)


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        # It moves 200 kWh each day, which saves 14,600 $.
        ({"can_grid_charge": False}, BILL + 14_600),
        ({"rectifier_efficiency_fraction": 0.8, "soc_min_fraction": 0.5}, BILL + 500 + 50 * 36.5),
        (
            {"min_duration_hours": 4, "total_rebate_per_kw": 0.5, "total_rebate_per_kwh": 0.25},
            BILL + 50 + 300,
        ),
        (
            {
                "installed_cost_constant": 700,
                "om_cost_fraction_of_installed_cost": 0.1,
                "max_duration_hours": 1,
            },
            BILL + 1.1 * (700 + 200 + 200),
        ),
        # It is full for 21 hours and holds 100 kWh less for two, and 200 kWh less for one.
        ({"minimum_avg_soc_fraction": 0.95, "max_kw": 100}, BILL + 100 + 400 / 24 / 0.05),
    ],
)
def test_the_battery(tmp_path, keys, cost):
    document = scenario(ElectricStorage=BATTERY | keys) | {"ElectricTariff": DEAR_EVENING}
    assert solved(tmp_path, document).objective == near(cost)


def test_a_site_without_a_grid(tmp_path):
    finance = {"offgrid_other_capital_costs": 1100, "offgrid_other_annual_costs": 50}
    finance |= {"analysis_years": 11, "offtaker_tax_rate_fraction": 0.25}
    document = scenario(Settings={"off_grid_flag": True}, Generator=GENERATOR, Financial=finance)
    del document["ElectricTariff"]
    replaced_in_year_10 = 1000
    later = 11 * (100 + 43_800 + 50) + replaced_in_year_10 + 1100
    assert solved(tmp_path, document).objective == near(1000 + 0.75 * later)


def test_monthly_rates_and_an_outage(tmp_path):
    load = [100] * 8760
    load[743], load[744] = 300, 200  # the last hour of January is out, and the next is not
    document = scenario(
        ElectricLoad={"loads_kw": load},
        Generator=GENERATOR,
        ElectricUtility={"outage_start_time_step": 743, "outage_end_time_step": 744},
    )
    rates = {"monthly_energy_rates": [0.2] + [0.1] * 11, "monthly_demand_rates": [*range(1, 13)]}
    days = [31, 32, *range(75, 365, 30)]  # one in each month
    result = solved(tmp_path, document | {"ElectricTariff": rates}, days)
    running = 0.2 * 2200 + 0.1 * (11 * 2400 + 100) + 0.05 * (50 + 150)
    assert result.objective == near(running * 365 / 12 + 78 * 100 + 2 * 100 + 150 * 11)


def test_a_urdb_rate_follows_the_weekdays_of_the_year(tmp_path):
    week = {"weekday": [[0] * 24] * 12, "weekend": [[1] * 24] * 12}
    rate = {f"{kind}{d}schedule": week[d] for kind in ("energy", "demand") for d in week} | {
        "energyratestructure": [[{"rate": 0.2, "max": 10}, {"rate": 9}], [{"rate": 0.1}]],
        "demandratestructure": [[{"rate": 9, "max": 10}, {"rate": 5}], [{"rate": 0}]],
        "fixedmonthlycharge": 30,
    }
    tariff = {"urdb_response": rate, "remove_tiers": True, "add_monthly_rates_to_urdb_rate": True}
    tariff |= {"monthly_demand_rates": [1] * 12}
    document = scenario(ElectricLoad={"year": 2017}) | {"ElectricTariff": tariff}
    energy = 2400 * (260 * 0.2 + 105 * 0.1)  # 2017 began and ended on a Sunday
    result = solved(tmp_path, document, range(1, 366))
    assert result.objective == near(energy + 12 * (500 + 100 + 30))
