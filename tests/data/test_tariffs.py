"""URDB rates: their spellings, what is refused, and bills that are worked out by hand."""

import json
import re

import pytest
from pytest import approx

from mgdsl.data.tariffs import read_tariff, tariff_assignments, tariff_from
from mgdsl.diagnostics import ModelError, Span
from tests.compile.modelling import data_of
from tests.support.running import ROOT, load_text

# Period 1 is from 12:00 to 18:00 in June to September.
SUMMER_PEAK = [[int(5 <= month <= 8 and 12 <= h < 18) for h in range(24)] for month in range(12)]
NEVER = [[0] * 24] * 12
RATE = {
    "label": "abc123",
    "name": "General TOU",
    "energyratestructure": [
        [{"rate": 0.08, "adj": 0.02, "sell": 0.03, "unit": "kWh"}],
        [{"rate": 0.25, "unit": "kWh"}],
    ],
    "energyweekdayschedule": SUMMER_PEAK,
    "energyweekendschedule": NEVER,
    "demandratestructure": [[{"rate": 0}], [{"rate": 11, "adj": 1}]],
    "demandweekdayschedule": SUMMER_PEAK,
    "demandweekendschedule": NEVER,
    "demandrateunit": "kW",
    "flatdemandstructure": [[{"rate": 5}], [{"rate": 7}]],
    "flatdemandmonths": [0] * 6 + [1] * 6,
    "fixedchargefirstmeter": 2,
    "fixedchargeunits": "$/day",
    "peakkwcapacitymin": 50,
    "voltageminimum": 480,
    "startdate": 1727762400,
}
DOWNLOADED = {
    "_id": {"$oid": "abc123"},
    "rateName": "General TOU",
    "eiaId": 17609,
    "effectiveDate": {"$date": {"$numberLong": "1727762400000"}},
    "demandMax": 500,
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RATE["energyratestructure"]],
    "energyWeekdaySched": SUMMER_PEAK,
    "energyWeekendSched": NEVER,
    "demandRateStrux": [{"demandRateTiers": tiers} for tiers in RATE["demandratestructure"]],
    "demandWeekdaySched": SUMMER_PEAK,
    "demandWeekendSched": NEVER,
    "demandRateUnits": "kW",
    "flatDemandStrux": [{"flatDemandTiers": tiers} for tiers in RATE["flatdemandstructure"]],
    "flatDemandMonths": RATE["flatdemandmonths"],
    "fixedChargeFirstMeter": {"$numberInt": "2"},
    "fixedChargeUnits": "$/day",
}
# Each month has a Monday that counts 20 times and a Sunday that counts 10 times. The load is
# 100 kW, but 150 kW from 17:00 to 18:00 on Mondays and 200 kW from 13:00 to 14:00 on Sundays.
SITE = """
use "study"
network {}
buses = {1}
lines = {}
ties = {}
base_voltage = 480 V
load_p = 100 kW
load_q = 0 kvar
days = 1..24
month[d in days] = ceil(d / 2)
weekday[d in days] = 1 if mod(d, 2) == 1 else 7
weight[d in days] = 20 if weekday[d] == 1 else 10
load_shape[m in meters, d in days, h in hours] =
    1.5 if weekday[d] == 1 and h == 17 else 2 if weekday[d] == 7 and h == 13 else 1
horizon = 1 yr
discount_rate = 0
"""


def changed(**fields):
    return tariff_from(RATE | fields, Span("r.json"))


def saved(folder, rate):
    (folder / "r.json").write_text(json.dumps(rate, indent=1))
    return folder / "r.json"


def test_a_year_of_bills(tmp_path):
    lines = tariff_assignments("r.json", read_tariff(saved(tmp_path, {"items": [RATE]})))
    result = load_text(tmp_path, SITE + "\n".join(lines)).solve()
    # A Monday takes 2,450 kWh, of which 650 are from 12:00 to 18:00, and a Sunday 2,500 kWh.
    energy = 12 * (20 * 2450 + 10 * 2500) * 0.10 + 4 * 20 * 650 * (0.25 - 0.10)
    demand = 6 * 200 * 5 + 6 * 200 * 7 + 4 * 150 * 12
    assert result.objective == approx(energy + demand + 365 * 2)


@pytest.mark.parametrize("rate", [RATE, {"items": [RATE]}, DOWNLOADED, [DOWNLOADED]])
def test_each_shape_gives_the_same_prices(rate, tmp_path):
    tariff = read_tariff(saved(tmp_path, rate))
    hours = [(6, 5, 12), (9, 1, 17), (6, 6, 12), (5, 1, 12), (6, 1, 11), (6, 1, 18)]
    assert [tariff.energy_price[at] for at in hours] == approx([0.25] * 2 + [0.1] * 4)
    assert [tariff.export_price[at] for at in hours] == [0] * 2 + [0.03] * 4
    assert [tariff.period_at.get(at) for at in hours] == [2] * 2 + [None] * 4
    assert tariff.period_charge == {2: 12}
    assert (tariff.demand_charge[6], tariff.demand_charge[7]) == (5, 7)
    assert (tariff.fixed_charge[1], tariff.fixed_charge[2]) == (62, 56)
    assert tariff.notes == ()


@pytest.mark.parametrize(
    ("fields", "february"),
    [
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, 10),
        ({"fixedchargefirstmeter": "120", "fixedchargeunits": "$/month"}, 120),
        ({"fixedchargefirstmeter": None, "fixedmonthlycharge": 9}, 9),
    ],
)
def test_fixed_charges(fields, february):
    assert changed(**fields).fixed_charge[2] == approx(february)


def test_a_fuel_adjustment_is_added_to_imports_alone():
    tariff = changed(fueladjustmentsmonthly=[0.01, -0.02] + [0] * 10)
    assert [tariff.energy_price[m, 1, 0] for m in (1, 2, 3)] == approx([0.11, 0.08, 0.10])
    assert tariff.export_price[1, 1, 0] == 0.03


def test_what_changes_no_bill_is_accepted():
    tiers = [{"rate": 0.1, "max": 500, "unit": "kWh daily"}, {"rate": 0.07, "adj": 0.03}]
    tariff = changed(
        energyratestructure=[tiers, tiers, [{"rate": 1, "max": 5}, {"rate": 2}]],
        demandratchetpercentage=[0] * 12,
        lookbackMonths=[True] * 12,
        lookbackRange=11,
        mincharge=0,
        coincidentratestructure=[[{"rate": 0}]],
        coincidentrateunit="kVA",
        fixedchargeeaaddl=5,
    )
    assert set(tariff.energy_price.values()) == {0.1}
    assert not any("export_price" in line for line in tariff_assignments("r.json", tariff))


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("energyratestructure", [[{"rate": 0.1, "max": 9}, {"rate": 0.2}]] * 2, "at 0.1, 0.2"),
        ("energyratestructure", [[{"rate": 1, "sell": 1, "max": 9}, {"rate": 1, "sell": 2}]] * 2,
         "tiers"),
        ("energyratestructure", [[{"unit": "kWh"}]] * 2, "no `rate` in period 1"),
        ("energyratestructure", [[{"rate": 1, "rider": 2}]] * 2, "`rider`"),
        ("energyratestructure", [[{"rate": "0,1"}]] * 2, "where a number must be"),
        ("energyratestructure", [[{"rate": None, "adj": 0.01}]] * 2, "no `rate`"),
        ("energyratestructure", None, "detail=full"),
        ("flatdemandstructure", [[{"rate": 0, "max": 50}, {"rate": 9}]] * 2, "tiers"),
        ("flatdemandstructure", [[{"rate": -1}]] * 2, "negative"),
        ("demandratestructure", [[{"rate": 1, "unit": "kVA"}]] * 2, "kVA"),
        ("demandratchetpercentage", [0] * 11 + [0.8], "ratchet"),
        ("lookbackPercent", 0.5, "looks back"),
        ("coincidentRateStrux", [{"coincidentRateTiers": [{"rate": 3}]}], "own peak"),
        ("demandReactPwrCharge", 0.4, "reactive"),
        ("demandreactivepowercharge", 0.4, "reactive"),
        ("mincharge", "$25 a month", "minimum"),
        ("annualmincharge", 300, "minimum"),
        ("demandrateunit", "kVA", "kVA"),
        ("flatDemandUnits", "kW daily", "kW daily"),
        ("fixedchargeunits", "$/week", "$/week"),
        ("fixedmonthlycharge", 9, "different"),
        ("dgrules", "Buy All Sell All", "all generation"),
        ("standbycharge", 3, "looks like a charge"),
        ("energyweekendschedule", [[2] * 24] * 12, "names period 2"),
        ("energyweekendschedule", [[0] * 48] * 12, "24 hours"),
        ("flatdemandmonths", [0.5] * 12, "names period 0.5"),
        ("flatdemandmonths", None, "says when"),
    ],
)  # fmt: skip
def test_a_refusal_names_its_field(field, value, words):
    with pytest.raises(ModelError) as caught:
        changed(**{field: value})
    assert f"`{field}`" in str(caught.value)
    assert words in str(caught.value)


def test_all_refusals_are_given_at_once_and_located(tmp_path):
    path = saved(tmp_path, {"mincharge": 5, "lookbackpercent": 0.5} | RATE)
    with pytest.raises(ModelError) as caught:
        read_tariff(path)
    assert [each.span.line for each in caught.value.diagnostics] == [2, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps({"items": [RATE, {"name": "Other"}]}), '"General TOU, abc123", "Other"'),
        ('{"items": []}', "no URDB rate"),
        ('{"error": {"code": "API_KEY_MISSING"}}', "API_KEY_MISSING"),
        ('{"mincharge": 5, "mincharge": 0}', "given twice"),
        ("label,name\n", "not JSON"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_a_file_that_is_not_one_rate(text, words, tmp_path):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(ModelError, match=words):
        read_tariff(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("demandwindow", 15, "may be higher"),
        ("dgrules", "Net Metering", "export_price"),
        ("usenetmetering", True, "export_price"),
        ("servicetype", "Delivery", "only the delivery"),
        ("enddate", 1500000000, "newer rate"),
        ("country", "MEX", "currency"),
        ("energyattrs", [{"Rider": "0.002"}], "Rider"),
    ],
)
def test_notes(field, value, words):
    (note,) = changed(**{field: value}).notes
    assert f"`{field}`" in note.message
    assert words in str(note)


def test_a_model_may_leave_out_the_keys_that_make_no_difference(tmp_path):
    saved(tmp_path, RATE | {"energyweekendschedule": SUMMER_PEAK, "demandwindow": 30})
    model = load_text(
        tmp_path,
        """
        param price[1..12, 0..23]: $/MWh = read_tariff("r.json", "month", "hour", "energy_price")
        var x: $/MWh >= price[7, 12]
        minimize cost: x
        """,
    )
    result = model.solve()
    assert result.objective == approx(250)
    assert "30 minutes" in json.dumps(result.to_dict())
    assert 'r.json", "sha256"' in json.dumps(result.to_dict())


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ('"month", "energy_price"', 'read it by "month", "weekday", "hour"'),
        ('"month", "export_price"', "states no price for exports"),
        ('"month", "price"', "`demand_charge` by month"),
    ],
)
def test_columns_that_a_tariff_cannot_give(columns, words, tmp_path):
    saved(tmp_path, RATE | {"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]})
    text = f'param p[1..12]: $/kWh = read_tariff("r.json", {columns})\nminimize cost: p[1]'
    with pytest.raises(ModelError, match=words):
        load_text(tmp_path, text).solve()


def test_the_page_on_tariffs(tmp_path):
    page = (ROOT / "docs" / "tariffs.md").read_text(encoding="utf-8")
    prices, by_month, net_metering = re.findall(r"(?ms)^```mgp\n(.*?)^```", page)
    lines = tariff_assignments("rate.json", changed())
    assert prices.splitlines()[1:] == lines
    (tmp_path / "flat.json").write_text(re.search(r"(?m)^    (\{.*)", page)[1])
    assert load_text(tmp_path, by_month).solve().status == "optimal"
    assert net_metering.splitlines()[1] in changed(dgrules="Net Metering").notes[0].hint
    prices = data_of(f"{SITE}energy_price = 0.2 $/kWh\n{net_metering}")
    assert prices["sell_price"][1, 0] == approx(0.2)
