"""The keys of each section of a REopt.jl scenario, by what becomes of them."""

import re
from dataclasses import dataclass, field
from typing import Any

VERSION = "REopt.jl 0.39"  # whose defaults these are
UNLIMITED = 1e9  # REopt writes this or more where there is no limit


@dataclass(frozen=True)
class Keys:
    """The keys of one section. A key that is in none of the four groups is unknown."""

    # Read. The default changes the cost, so its use is reported. None is decided by the reader.
    assumed: dict[str, Any] = field(default_factory=dict)
    # Read. The default asks for nothing.
    optional: dict[str, Any] = field(default_factory=dict)
    # Not honoured: the pattern of some keys, and what the study does in their place.
    unsupported: dict[str, str] = field(default_factory=dict)
    # The pattern of the keys that cannot change the answer, given the others.
    harmless: str = ""

    @property
    def readable(self) -> list[str]:
        """The keys that are read."""
        return [*self.assumed, *self.optional]

    def reason_against(self, key: str) -> str | None:
        """Returns what the study does in place of a key, or None if it is not `unsupported`."""
        return next(
            (why for keys, why in self.unsupported.items() if re.fullmatch(keys, key)), None
        )

    def accepts(self, key: str) -> bool:
        """Whether the key is read, or need not be."""
        return key in self.readable or bool(re.fullmatch(self.harmless, key))


_SIZES = {"min_kw": 0, "max_kw": UNLIMITED}
_GRANTS = {
    f"{payer}_{kind}": 0
    for payer in ("utility", "state")
    for kind in ("ibi_fraction", "ibi_max", "rebate_per_kw", "rebate_max")
}
_RENEWABLE_ASSUMED = {
    "macrs_option_years": 5,
    "macrs_bonus_fraction": 0.8,
    "macrs_itc_reduction": 0.5,
    "federal_itc_fraction": 0.3,
    "production_incentive_years": 1,
}
_RENEWABLE_OPTIONAL = {
    **_SIZES,
    **_GRANTS,
    "production_factor_series": None,
    "federal_rebate_per_kw": 0,
    "production_incentive_per_kwh": 0,
    "production_incentive_max_benefit": UNLIMITED,
    "production_incentive_max_kw": UNLIMITED,
    "operating_reserve_required_fraction": None,
    **dict.fromkeys(
        ("can_net_meter", "can_wholesale", "can_export_beyond_nem_limit", "can_curtail"), True
    ),
}

SECTIONS = {
    "Settings": Keys(
        optional={"time_steps_per_hour": 1, "off_grid_flag": False},
        unsupported={"include_(climate|health)_in_objective": "emissions have no price here"},
        harmless="add_soc_incentive|solver_name|run_bau|timeout_seconds|optimality_tolerance",
    ),
    "Site": Keys(
        optional={"land_acres": None, "roof_squarefeet": None, "sector": "commercial/industrial"},
        unsupported={
            "(CO2_emissions_reduction|renewable_electricity)_(min|max)_fraction": (
                "the study has no such target"
            ),
        },
        harmless=r"l(at|ong)itude|node|min_resil_time_?steps|mg_tech_sizes_equal_grid_sizes"
        r"|include_(exported|grid)_\w+|bau_\w+|federal_\w+|outdoor_air_temperature_degF",
    ),
    "ElectricLoad": Keys(
        assumed={
            "year": 2022,
            "loads_kw_is_net": True,
            "critical_loads_kw_is_net": False,
            "critical_load_fraction": 0.5,
        },
        optional={
            "loads_kw": None,
            "critical_loads_kw": None,
            "normalize_and_scale_load_profile_input": False,
            "operating_reserve_required_fraction": None,
            "min_load_met_annual_fraction": None,
        },
        unsupported={"monthly_peaks_kw": "the load is not scaled"},
        # REopt turns to these only where there is no `loads_kw`.
        harmless=r"path_to_csv|(blended_)?doe_reference_\w+|city|annual_kwh|monthly_totals_kwh",
    ),
    "Financial": Keys(
        assumed={
            "analysis_years": 25,
            "offtaker_discount_rate_fraction": 0.0638,
            "offtaker_tax_rate_fraction": 0.257,
            "owner_discount_rate_fraction": 0.0638,
            "owner_tax_rate_fraction": 0.257,
            "elec_cost_escalation_rate_fraction": 0.017,
            "om_cost_escalation_rate_fraction": 0.025,
            "generator_fuel_cost_escalation_rate_fraction": 0.012,
        },
        optional={
            "third_party_ownership": False,
            "macrs_five_year": None,
            "macrs_seven_year": None,
            "offgrid_other_capital_costs": 0,
            "offgrid_other_annual_costs": 0,
        },
        unsupported={"(min|max)_initial_capital_costs_before_incentives": "capital is not limited"},
        harmless=r"value_of_lost_load_per_kwh|microgrid_upgrade_cost_fraction"
        r"|(CO2|NOx|SO2|PM25)_\w+|(existing_boiler|boiler|chp)_fuel_cost_escalation_rate_fraction",
    ),
    "ElectricTariff": Keys(
        optional=dict.fromkeys(
            (
                *("urdb_response", "urdb_label", "urdb_rate_name", "remove_tiers"),
                *("tou_energy_rates_per_kwh", "add_tou_energy_rates_to_urdb_rate"),
                *("monthly_energy_rates", "monthly_demand_rates", "add_monthly_rates_to_urdb_rate"),
                *("blended_annual_energy_rate", "blended_annual_demand_rate"),
                *("wholesale_rate", "export_rate_beyond_net_metering_limit"),
            )
        ),
        unsupported={
            "demand_lookback_(percent|months|range)": "each month pays for its own peak alone",
            "coincident_peak_load_(charge_per_kw|active_time_steps)": "this charge is left out",
        },
        harmless="urdb_(utility_name|metadata)",
    ),
    "ElectricUtility": Keys(
        assumed={"allow_simultaneous_export_import": True},
        optional={
            "outage_start_time_step": 0,
            "outage_end_time_step": 0,
            "net_metering_limit_kw": 0,
            "interconnection_limit_kw": UNLIMITED,
            "emissions_factor_series_lb_CO2_per_kwh": None,
            "outage_probabilities": None,
        },
        unsupported={
            "outage_(start_time_steps|durations)": (
                "these outages and their costs are left out; `ride_through` can require that the "
                "critical load is served in them"
            ),
        },
        harmless=r"(cambium|emissions)_\w+|avert_emissions_region|co2_from_avert"
        r"|renewable_energy_fraction_series",
    ),
    "PV": Keys(
        assumed={
            "installed_cost_per_kw": 1790,
            "om_cost_per_kw": 18,
            "degradation_fraction": 0.005,
            "kw_per_square_foot": 0.01,
            "acres_per_kw": 0.006,
            **_RENEWABLE_ASSUMED,
        },
        optional={"name": "PV", "location": "both", "existing_kw": 0, **_RENEWABLE_OPTIONAL},
        unsupported={"tech_sizes_for_cost_curve|use_detailed_cost_curve": "each kW has one price"},
        # The production series already holds what these describe.
        harmless="array_type|tilt|module_type|losses|azimuth|gcr|radius|inv_eff|dc_ac_ratio"
        "|size_class",
    ),
    "Wind": Keys(
        assumed={
            "installed_cost_per_kw": None,
            "om_cost_per_kw": 36,
            "acres_per_kw": 0.03,
            **_RENEWABLE_ASSUMED,
        },
        optional={"size_class": None, **_RENEWABLE_OPTIONAL},
        harmless="wind_meters_per_sec|wind_direction_degrees|temperature_celsius"
        "|pressure_atmospheres",
    ),
    "Generator": Keys(
        assumed={
            "only_runs_during_grid_outage": True,
            "installed_cost_per_kw": None,
            "om_cost_per_kw": None,
            "fuel_cost_per_gallon": 3.61,
            "electric_efficiency_full_load": 0.322,
            "fuel_higher_heating_value_kwh_per_gal": 40.7,
            "replacement_year": None,
            "replace_cost_per_kw": None,
        },
        optional={
            "existing_kw": 0,
            "min_kw": 0,
            "max_kw": 1e6,
            "om_cost_per_kwh": 0,
            "fuel_avail_gal": UNLIMITED,
            "electric_efficiency_half_load": None,
            "min_turn_down_fraction": None,
            "emissions_factor_lb_CO2_per_gal": 22.51,
            "macrs_option_years": 0,
            "macrs_bonus_fraction": 0,
            **dict.fromkeys(("sells_energy_back_to_grid", "can_net_meter", "can_wholesale"), False),
            "can_export_beyond_nem_limit": False,
        },
        unsupported={
            r"\w+_(itc_fraction|ibi_fraction|rebate_per_kw)|production_incentive_per_kwh": (
                "a generator gets no incentives"
            ),
        },
        harmless=r"can_curtail|macrs_itc_reduction|fuel_renewable_energy_fraction|emissions_\w+"
        r"|(state|utility)_(ibi|rebate)_max|production_incentive_(years|max_benefit|max_kw)",
    ),
    "ElectricStorage": Keys(
        assumed={
            "max_kw": 10_000,
            "max_kwh": 1_000_000,
            "installed_cost_per_kw": 910,
            "installed_cost_per_kwh": 455,
            "replace_cost_per_kw": 715,
            "replace_cost_per_kwh": 318,
            "inverter_replacement_year": 10,
            "battery_replacement_year": 10,
            "macrs_option_years": 7,
            "macrs_bonus_fraction": 0.8,
            "macrs_itc_reduction": 0.5,
            "total_itc_fraction": 0.3,
            "internal_efficiency_fraction": 0.975,
            "inverter_efficiency_fraction": 0.96,
            "rectifier_efficiency_fraction": 0.96,
            "soc_min_fraction": 0.2,
            "soc_init_fraction": 0.5,
            "can_grid_charge": True,
        },
        optional={
            **dict.fromkeys(
                ("min_kw", "min_kwh", "total_rebate_per_kw", "total_rebate_per_kwh"), 0
            ),
            **dict.fromkeys(
                ("charge_efficiency", "discharge_efficiency", "grid_charge_efficiency")
            ),
            "installed_cost_constant": 0,
            "om_cost_fraction_of_installed_cost": 0,
            "minimum_avg_soc_fraction": 0,
            "optimize_soc_init_fraction": False,
            "min_duration_hours": 0,
            "max_duration_hours": 1e5,
        },
        unsupported={
            "model_degradation": "the battery is replaced in the stated years, and does not fade",
            "replace_cost_constant": "only the kW and the kWh are replaced",
            "can_(net_meter|wholesale|export_beyond_nem_limit)": "the battery does not export",
        },
        harmless="soc_min_applies_during_outages|degradation|cost_constant_replacement_year",
    ),
}

# The top level of a scenario, with the labels that the web API adds.
TOP = Keys(
    optional=dict.fromkeys(SECTIONS),
    unsupported={
        r"CHP|GHP|CST|ASHP\w+|\w*(Boiler|Chiller|ThermalStorage)|SteamTurbine|ElectricHeater"
        r"|FlexibleHVAC|(\w*Heating|Cooling|DomesticHotWater|ProcessHeat)Load": (
            "a study has no heating or cooling, so this is left out with its costs"
        )
    },
    harmless="Meta|APIMeta|description|address|(user|webtool|portfolio|run)_uuid|job_type|api_key",
)

# The price of a kW of wind, and the highest mean load in kW for which REopt takes each class.
WIND_CLASSES = {
    "residential": (6339, 12.5),
    "commercial": (4760, 100),
    "medium": (3137, 1000),
    "large": (2386, float("inf")),
}
