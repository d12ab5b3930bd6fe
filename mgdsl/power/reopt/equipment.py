"""The PV arrays, the wind turbine, the generator and the battery of a REopt scenario."""

import math
from dataclasses import dataclass

from mgdsl.power.reopt.incentives import Price, add_grants, production_incentive, taxed_price
from mgdsl.power.reopt.keys import UNLIMITED, WIND_CLASSES
from mgdsl.power.reopt.scenario import Scenario, Section

ANY_KW = 1e6  # stands for no limit, since a larger bound would harm the solver's accuracy
_FREE_WIND_KW = 1500  # REopt lets a turbine up to this size stand on any land


@dataclass(kw_only=True)
class Plant:
    """What every technology has. The least and the most are of new equipment."""

    name: str
    section: Section
    existing_kw: float = 0
    least_kw: float
    most_kw: float
    price: Price
    upkeep_kw: float


@dataclass(kw_only=True)
class Renewable(Plant):
    """A PV array or a wind turbine."""

    profile: list[float]
    degradation: float
    curtails: bool
    space: tuple[str, float] | None  # where it stands and the new kW that fit there, if limited


@dataclass(kw_only=True)
class Generator(Plant):
    """A generator. Fuel is in US gallons."""

    standby: bool
    running_cost: float
    efficiency: float
    fuel_kwh: float
    fuel_price: float
    yearly_fuel: float | None
    fuel_co2_lb: float
    replaced: tuple[int, float] | None  # the year and the price of a kW


@dataclass(kw_only=True)
class Battery(Plant):
    """A battery."""

    least_kwh: float
    most_kwh: float
    price_kwh: float
    fixed_price: float
    upkeep_share: float  # of the price, each year
    replaced: tuple[int, float] | None
    kwh_replaced: tuple[int, float] | None
    charging: float
    discharging: float
    min_charge: float
    mean_charge: float
    start_charge: float | None  # None if the year ends as it began
    grid_charged: bool
    least_hours: float
    most_hours: float | None


def renewables_of(scenario: Scenario, mean_load: float) -> list[Renewable]:
    """Returns the PV arrays and the turbine that exist or may be built."""
    found: list[Renewable] = []
    for section in scenario.all("PV"):
        if (existing := section.number("existing_kw")) or _may_be_built(section):
            name = _array_name(section, [each.name for each in found])
            found.append(
                _renewable(scenario, section, name, existing, _pv_space(scenario, section))
            )
    for section in filter(_may_be_built, scenario.all("Wind")):
        space = None
        if "land_acres" in scenario["Site"]:
            space = "wind", max(_land_kw(scenario, section), _FREE_WIND_KW)
        price = None if "installed_cost_per_kw" in section else _wind_price(section, mean_load)
        found.append(_renewable(scenario, section, "Wind", 0, space, price))
    return found


def _renewable(
    scenario: Scenario,
    section: Section,
    name: str,
    existing: float,
    space: tuple[str, float] | None,
    usual_price: float | None = None,
) -> Renewable:
    if (key := "production_factor_series") not in section:
        hint = "copy it from REopt's results, which list it under the same name"
        raise section.error(key, "is missing, and a study needs the output of each hour", hint)
    if (highest := max(profile := section.hourly(key))) > 2:
        raise section.error(key, f"reaches {highest:g}, but must be the kW that each kW gives")
    is_pv = name != "Wind"
    least, most = _limits(section, "kw", space[1] if space else math.inf)
    per_kw = section.number("installed_cost_per_kw", default=usual_price)
    price = taxed_price(scenario, section, per_kw, section.share("federal_itc_fraction"))
    add_grants(price, section, most)
    # REopt's sum for a technology that degrades runs one year past the last.
    price.production = production_incentive(section, existing + most, extra_years=int(is_pv))
    if scenario.off_grid and section.share(reserve := "operating_reserve_required_fraction", 0.25):
        section.not_honoured(reserve, "no operating reserve is kept")
    return Renewable(
        name=name,
        section=section,
        existing_kw=existing,
        least_kw=least,
        most_kw=most,
        price=price,
        upkeep_kw=section.number("om_cost_per_kw"),
        profile=profile,
        degradation=section.number("degradation_fraction", 0, 0.5) if is_pv else 0,
        curtails=section.flag("can_curtail"),
        space=space,
    )


def _array_name(section: Section, taken: list[str]) -> str:
    """A name that starts with PV, and so is neither a reserved word nor one of the library."""
    letters = (c if c.isalpha() or c.isdecimal() else " " for c in str(section.value("name")))
    name = "_".join("".join(letters).split())[:40]
    name = name if name.startswith("PV") else f"PV_{name}".rstrip("_")
    while name in taken:
        name = f"{name}_{len(taken) + 1}"
    return name


def _pv_space(scenario: Scenario, section: Section) -> tuple[str, float] | None:
    site, place = scenario["Site"], section.choice("location", ("roof", "ground", "both"))
    on_roof, on_ground = place != "ground", place != "roof"
    if (on_roof and "roof_squarefeet" not in site) or (on_ground and "land_acres" not in site):
        return None
    roof = site.number("roof_squarefeet") * section.number("kw_per_square_foot") if on_roof else 0
    return place, roof + (_land_kw(scenario, section) if on_ground else 0)


def _land_kw(scenario: Scenario, section: Section) -> float:
    return scenario["Site"].number("land_acres") / section.number("acres_per_kw", 1e-9)


def _wind_price(section: Section, mean_load: float) -> float:
    if "size_class" in section:
        return WIND_CLASSES[section.choice("size_class", WIND_CLASSES)][0]
    return next(price for price, load in WIND_CLASSES.values() if mean_load <= load)


def generator_of(scenario: Scenario) -> Generator | None:
    """Returns the generator, if one exists or may be built."""
    section, off_grid = scenario["Generator"], scenario.off_grid
    existing = section.number("existing_kw")
    if not scenario.all("Generator") or not (existing or _may_be_built(section)):
        return None
    standby = not off_grid and section.flag("only_runs_during_grid_outage")
    usual_price = 880 if off_grid else 650 if standby else 800
    per_kw = section.number("installed_cost_per_kw", default=usual_price)
    efficiency = section.number("electric_efficiency_full_load", 0.01, 1)
    if section.share(key := "electric_efficiency_half_load", efficiency) != efficiency:
        section.not_honoured(key, "the efficiency at full load holds at every output")
    if section.share(key := "min_turn_down_fraction", 0.15 if off_grid else 0):
        as_in_reopt = ", as it may in REopt while the grid is down" if standby else ""
        section.not_honoured(key, f"the generator may run at any output{as_in_reopt}")
    replaced = None
    if off_grid:
        replaced = _replacement(section, "replacement_year", "kw", 10, per_kw)
    elif "replace_cost_per_kw" in section and "replacement_year" in section:
        replaced = _replacement(section, "replacement_year", "kw")
    least, most = _limits(section, "kw")
    fuel = section.number("fuel_avail_gal")
    return Generator(
        name="Generator",
        section=section,
        existing_kw=existing,
        least_kw=least,
        most_kw=most,
        price=taxed_price(scenario, section, per_kw, credit=0),
        upkeep_kw=section.number("om_cost_per_kw", default=10 if off_grid else 20),
        standby=standby,
        running_cost=section.number("om_cost_per_kwh"),
        efficiency=efficiency,
        fuel_kwh=section.number("fuel_higher_heating_value_kwh_per_gal", 1e-9),
        fuel_price=section.number("fuel_cost_per_gallon"),
        yearly_fuel=fuel if fuel < UNLIMITED else None,
        fuel_co2_lb=section.number("emissions_factor_lb_CO2_per_gal"),
        replaced=replaced,
    )


def battery_of(scenario: Scenario) -> Battery | None:
    """Returns the battery, if one may be built."""
    section = scenario["ElectricStorage"]
    if not scenario.all("ElectricStorage") or not all(
        section.number(key) for key in ("max_kw", "max_kwh") if key in section
    ):
        return None
    (least, most), (least_kwh, most_kwh) = _limits(section, "kw"), _limits(section, "kwh")
    per_kw = section.number("installed_cost_per_kw")
    price = taxed_price(scenario, section, per_kw, section.share("total_itc_fraction"))
    price.rebate_kw = section.number("total_rebate_per_kw")
    price.rebate_kwh = section.number("total_rebate_per_kwh")
    if not price.macrs_years:
        fault = "is 0, so the battery is not depreciated; REopt depreciates it all the same"
        section.warn("macrs_option_years", f"{fault}, and may find it cheaper")
    charging = _efficiency(section, "charge_efficiency", "rectifier")
    grid_charged = scenario.off_grid or section.flag("can_grid_charge")
    from_grid = section.share(key := "grid_charge_efficiency", charging)
    if (
        grid_charged
        and not scenario.off_grid
        and not math.isclose(from_grid, charging, rel_tol=1e-4)
    ):
        section.not_honoured(key, "the battery charges from the grid as it does from the site")
    start, lowest = None, section.share("soc_min_fraction")
    if not section.flag("optimize_soc_init_fraction"):
        start = section.share(key := "soc_init_fraction", 1 if scenario.off_grid else None)
        if start < lowest:
            section.not_honoured(key, "the battery starts at `soc_min_fraction`, which is more")
            start = lowest
    least_hours = section.number("min_duration_hours")
    most_hours = section.number("max_duration_hours", max(least_hours, 1e-9))
    return Battery(
        name="Battery",
        section=section,
        least_kw=least,
        most_kw=most,
        price=price,
        upkeep_kw=0,
        least_kwh=least_kwh,
        most_kwh=most_kwh,
        price_kwh=section.number("installed_cost_per_kwh"),
        fixed_price=section.number("installed_cost_constant"),
        upkeep_share=section.share("om_cost_fraction_of_installed_cost"),
        replaced=_replacement(section, "inverter_replacement_year", "kw"),
        kwh_replaced=_replacement(section, "battery_replacement_year", "kwh"),
        charging=charging,
        discharging=_efficiency(section, "discharge_efficiency", "inverter"),
        min_charge=lowest,
        mean_charge=section.share("minimum_avg_soc_fraction"),
        start_charge=start,
        grid_charged=grid_charged,
        least_hours=least_hours,
        most_hours=most_hours if most_hours < 1e5 else None,
    )


def _efficiency(section: Section, key: str, converter: str) -> float:
    """That of one direction: the converter's, and half of the loss in the cells."""
    if key in section:
        return section.number(key, 0.01, 1)
    cells = section.number("internal_efficiency_fraction", 0.1, 1)
    return section.number(f"{converter}_efficiency_fraction", 0.1, 1) * math.sqrt(cells)


def _replacement(
    section: Section, year_key: str, unit: str, year: int | None = None, price: float | None = None
) -> tuple[int, float] | None:
    price = section.number(f"replace_cost_per_{unit}", default=price)
    return (section.whole(year_key, 1, 200, year), price) if price else None


def _may_be_built(section: Section) -> bool:
    return _limits(section, "kw")[1] > 0


def _limits(section: Section, unit: str, room: float = math.inf) -> tuple[float, float]:
    least, most = section.number(f"min_{unit}"), section.number(f"max_{unit}")
    if least > min(most, room):
        limit = f"`max_{unit}` is {most:g}" if least > most else f"the site has room for {room:g}"
        raise section.error(f"min_{unit}", f"is {least:g}, but {limit}")
    return least, min(most if most < UNLIMITED else max(ANY_KW, least), room)
