"""Made-up REopt scenarios whose costs can be worked by hand."""

import json

import mgdsl
from mgdsl.data.writer import write_files
from mgdsl.power.reopt import reopt_files

SUN = ([0] * 9 + [0.5] * 6 + [0] * 9) * 365  # each kW gives 3 kWh a day, in 6 hours
PLAIN = {"om_cost_per_kw": 0, "macrs_option_years": 0, "federal_itc_fraction": 0}


def scenario(**sections):
    """100 kW at 0.10 $/kWh for one year, without discount, tax or escalation: 87,600 $."""
    rates = ("offtaker_discount", "offtaker_tax", "elec_cost_escalation", "om_cost_escalation")
    rates += ("generator_fuel_cost_escalation",)
    base = {
        "Site": {"latitude": 40, "longitude": -105},
        "ElectricLoad": {"loads_kw": [100] * 8760},
        "ElectricTariff": {"blended_annual_energy_rate": 0.1},
        "Financial": {"analysis_years": 1} | {f"{rate}_rate_fraction": 0 for rate in rates},
    }
    return base | {n: base[n] | keys if n in base else keys for n, keys in sections.items()}


def pv(kw=None, **keys):
    """An array with no cost but its price of 100 $/kW. `kw` fixes its new size."""
    size = {} if kw is None else {"min_kw": kw, "max_kw": kw}
    plain = {"installed_cost_per_kw": 100, "degradation_fraction": 0, **PLAIN}
    return plain | {"production_factor_series": SUN} | size | keys


def converted(folder, document):
    path = folder / "scenario.json"
    path.write_text(json.dumps(document, indent=1), encoding="utf-8")
    return reopt_files(path)


def solved(folder, document, days=(1,)):
    """Solves the study. To be quick, these days stand for the year in equal parts."""
    files, _ = converted(folder, document)
    kept = ["day", *map(str, days)]
    model = files["model.mgp"].replace("days = 1..365", f"days = {{{', '.join(kept[1:])}}}")
    files["model.mgp"] = f"{model}days_follow = 1\n"
    for name in ("data/days.csv", "data/hours.csv"):
        rows = files[name].splitlines(keepends=True)
        files[name] = "".join(row for row in rows if row.partition(",")[0] in kept)
    write_files(folder, files, force=True)
    return mgdsl.load(folder / "model.mgp").solve(compare=False)
