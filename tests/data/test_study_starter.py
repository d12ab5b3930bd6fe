"""`mgdsl new --profiles` writes a study that stands alone and runs as it is."""

import json
import math
import shutil

import pandas as pd
import pytest

SUN = [max(0, round(math.sin(math.pi * (hour - 6) / 12), 3)) for hour in range(24)]
AS_IT_STANDS = ("--set", "may_build=0", "--set", "resilient=0")
# Of the placeholders: a dollar a year for 25 years, rising by 2 %, at 7 % and after 26 % tax.
WORTH = 0.74 * sum((1.02 / 1.07) ** year for year in range(1, 26))
DAY_OF_A_KW = 5 * 0.2 + 19 * 0.11


@pytest.fixture
def readings(tmp_path):
    """Writes columns that repeat a number or a day, from Monday 2 May 2022."""

    def readings(columns, name="meter.csv", days=1, start="2022-05-02"):
        times = pd.date_range(start, periods=24 * days, freq="h", name="time")
        data = {k: v * days if isinstance(v, list) else v for k, v in columns.items()}
        pd.DataFrame(data, index=times).to_csv(tmp_path / name)
        return tmp_path / name

    return readings


@pytest.fixture
def feeder(write):
    def feeder(ohms=1, rating=""):
        write("net/buses.csv", "bus,load_kw,load_kvar,base_kv\n1,0,0,4\n2,100,0,4\nlab,300,0,4\n")
        lines = f"from,to,r_ohm,x_ohm,rating_kva\n1,2,{ohms},1,{rating}\n2,lab,1,1,\n"
        return write("net/lines.csv", lines).parent

    return feeder


@pytest.fixture
def study(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def cost(cli, study):
    def cost(*options):
        done = cli("run", study / "model.mgp", "--json", "--no-compare", *options)
        assert done.exit_code == 0, done.output
        result = json.loads(done.stdout)
        assert (result["status"], result["robust"]) == ("optimal", True)
        return result["objective"]

    return cost


def column(study, name):
    return pd.read_csv(study / "data" / "year.csv")[name].tolist()


def test_one_meter_is_one_bus_that_runs_without_its_sources(cli, readings, study, cost):
    meter = readings({"Usage (MW)": 0.1, "temperature": 20})
    assert "no column is PV" in cli("new", study, "--profiles", meter).stdout
    meter.unlink()
    usual = cost(*AS_IT_STANDS)
    assert usual == pytest.approx(WORTH * 365 * 100 * DAY_OF_A_KW)
    assert cost() > usual


@pytest.mark.parametrize(
    "spelling", ["--profiles A B", "--profiles A --profiles B", "--profiles=A B"]
)
def test_several_files_follow_the_flag(cli, readings, study, spelling):
    load, sun = readings({"kW": 50}), readings({"kW": [20 * x for x in SUN]}, "roof_pv.csv")
    words = [
        w.replace("A", str(load)) if "A" in w else w.replace("B", str(sun))
        for w in spelling.split()
    ]
    assert cli("new", study, *words, "--rating", "roof_pv kW=25kW").exit_code == 0
    assert column(study, "pv") == pytest.approx([0.8 * x for x in SUN])


def test_columns_named_after_buses_are_meters(cli, readings, feeder, study, cost):
    meter = readings({"Main meter (kW)": 320, "Load lab (kW)": 240})
    assert cli("new", study, "--network", feeder(), "--profiles", meter).exit_code == 0
    assert (column(study, "load")[0], column(study, "load_at_lab")[0]) == (0.8, 0.8)
    assert cost(*AS_IT_STANDS) == pytest.approx(WORTH * 365 * 320 * DAY_OF_A_KW)


def test_a_meter_that_runs_backwards_is_net_of_pv(cli, readings, study, cost):
    meter = readings({"load_kw": [40 - 60 * x for x in SUN], "pv": SUN})
    assert "ASSUMED to be 60 kW" in cli("new", study, "--profiles", meter).stdout
    # Without the plant's ageing and upkeep, business as usual is the bill of the meter itself.
    bought = [(0.2 if 16 <= h <= 20 else 0.11, 40 - 60 * x) for h, x in enumerate(SUN)]
    bill = 365 * sum(kw * (price if kw > 0 else 0.03) for price, kw in bought)
    new = ("--set", "degradation=0", "--set", "upkeep_kw=0")
    assert cost(*AS_IT_STANDS, *new) == pytest.approx(WORTH * bill)


def test_a_weak_feeder_gets_limits_that_it_just_meets(cli, readings, feeder, study, cost):
    meter = readings({"load": [0.5] * 23 + [1]})
    done = cli("new", study, "--network", feeder(ohms=5, rating=300), "--profiles", meter)
    # The square falls by 2 * 1.03 * (5 * 400 + 300) / 16,000 from 1.05², which leaves 0.898².
    assert "from 0.898 to 1.050 pu" in done.stdout and "1-2 at 137%" in done.stdout
    assert cost() > cost(*AS_IT_STANDS)
    tighter = cli("run", study / "model.mgp", *AS_IT_STANDS, "--set", "grid_lowest=0.9")
    assert "Infeasible" in tighter.stdout


def test_existing_equipment_enters_the_study(cli, readings, feeder, write, study):
    write(
        "net/existing.csv", "bus,pv_kw,wind_kw,generator_kw,storage_kw\nlab,30,5,0,10\n2,0,0,80,0\n"
    )
    meter = readings({"load": 1, "pv": SUN})
    done = cli("new", study, "--network", feeder(), "--profiles", meter)
    assert "left out: the existing 5 kW of `wind`" in done.stdout
    facts = 'existing_kw[PV, "lab"] == 30 kW and existing_kw[Diesel, 2] == 80 kW'
    facts += ' and existing_kw[Battery, "lab"] == 10 kW and existing_kwh[Battery, "lab"] == 20 kWh'
    checked = cli("check", write("a.mgp", f'use "study/model.mgp"\ncheck {facts}, "sizes"'))
    assert checked.exit_code == 0, checked.output


def test_typical_days_bill_a_tariff_as_the_year_does(cli, readings, examples, study, cost):
    tariff = shutil.copy(examples / "campus" / "tariff.json", study.parent)
    meter = readings({"load_kw": 100}, days=365, start="2022-01-01")
    assert cli("new", study, "--profiles", meter, "--tariff", tariff).exit_code == 0
    # 2022 has 260 working days, 88 of them from June to September. Each has 6 dearer hours.
    energy = 100 * (8760 * 0.1 + 6 * (88 * 0.16 + 172 * 0.06))
    bill = energy + 100 * (4 * 20 + 8 * 14) + 12 * 250
    assert cost(*AS_IT_STANDS) == pytest.approx(WORTH * bill)


def test_a_large_feeder_is_checked_in_its_hardest_hours(cli, readings, write, study):
    write("net/buses.csv", "bus,load_kw,load_kvar\n" + "".join(f"{n},1,0\n" for n in range(1401)))
    lines = "from,to,r_ohm,x_ohm\n" + "".join(f"{n // 2},{n},0.1,0.1\n" for n in range(1, 1401))
    meter = readings({"load": [hour / 23 for hour in range(24)]})
    done = cli("new", study, "--network", write("net/lines.csv", lines).parent, "--profiles", meter)
    assert "checked in only 4 hours" in done.stdout
    assert "demand[d, h] >= 1218.14 kW" in (study / "model.mgp").read_text()  # 1,401 * 20 / 23


@pytest.mark.parametrize(
    ("columns", "has_feeder", "said"),
    [
        ({"north_kw": 5, "south_kw": 7}, False, "several columns may be `load`"),
        ({"pv": SUN}, False, "no column is a load"),
        ({"load": 0.5}, False, "so the load has no size"),
        ({"load": 40_000}, True, "`load` has no unit"),
        ({"load_kw": 40_000}, True, "cannot carry its load"),
        ({"load_kw": 50, "pv_kw": SUN}, False, "no share of a plant's rated power"),
        ({"load_kw": 50, "wind": 7}, False, "no share of a plant's rated power"),
        ({"load_kw": 50, "roof": SUN}, False, "does not say that it is PV"),
        ({"load_kw": [-5] + [50] * 23}, False, "seems to be net of existing PV"),
        ({"load_kw": [-5] + [50] * 23, "pv": SUN}, False, "on 2022-05-02 at 0:00"),
        ({"load_kw": 200, "lab (kW)": 300}, True, "other columns exceed it"),
        ({"bus 1 (kW)": 5}, True, "bus 1, which has none"),
    ],
)
def test_a_doubt_is_refused(cli, readings, feeder, study, columns, has_feeder, said):
    network = ["--network", feeder()] if has_feeder else []
    done = cli("new", study, *network, "--profiles", readings(columns))
    assert done.exit_code == 1 and said in " ".join(done.stderr.split())
    assert not study.exists()


def test_a_tariff_that_cannot_be_used_leaves_nothing(cli, readings, examples, write, study):
    for tariff in (write("rate.json", "{}"), examples / "campus" / "tariff.json"):
        done = cli("new", study, "--profiles", readings({"load_kw": 5}), "--tariff", tariff)
        assert done.exit_code == 1 and tariff.name in done.stderr and not study.exists()


@pytest.mark.parametrize("words", ["--tariff a", "--fill", "--reopt a --profiles b"])
def test_options_that_would_be_ignored_are_refused(cli, study, words):
    done = cli("new", study, *words.split())
    assert done.exit_code == 2 and words.split()[0] in done.stderr


def test_days_keeps_weekends_apart(cli, tmp_path):
    pytest.importorskip("sklearn")
    times = pd.date_range("2022-05-02", periods=24 * 14, freq="h", name="time")
    load = pd.Series([9.0 if time.weekday() < 5 else -2 for time in times], times, name="load")
    load["2022-05-04 12:00"], load["2022-05-08 12:00"] = 20, 30  # a Wednesday and a Sunday
    load.to_csv(tmp_path / "a.csv")
    done = cli("days", tmp_path / "a.csv", "--months", "--weekdays", "--out", tmp_path)
    assert (tmp_path / "days.csv").read_text().split() == [
        "day,weight,month,weekday",
        f"may_weekday_1,{9 * (365 / 14)},5,1",
        f"may_weekend_1,{3 * (365 / 14)},5,6",
        f"may_peak,{365 / 14},5,7",
        f"may_weekday_peak,{365 / 14},5,3",
    ]
    assert "negative in 95 hours" in done.stdout and "`net_of`" in done.stdout
