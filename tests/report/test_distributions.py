"""The worst distributions, as the terminal, the page, the folder and the API show them."""

import csv
import json

import pytest
import xarray as xr
from click.testing import CliRunner

import mgdsl
from mgdsl.cli import main
from mgdsl.report.arrays import dataset
from mgdsl.report.distributions import percent
from mgdsl.report.words import ScenarioWords, method_words
from mgdsl.sweep.table import as_csv, row_of
from tests.support.risk_models import PRICES, SHOP, YEARS
from tests.support.running import load_text, near

WILD = "=wild<b>"


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    return load_text(tmp_path_factory.mktemp("shop"), SHOP).solve()


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    return load_text(tmp_path_factory.mktemp("years"), YEARS, "count=14").solve()


def lines(result):
    return [" ".join(line.split()) for line in str(result).splitlines()]


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_terminal_shows_each_distribution(shop):
    shown = lines(shop)
    assert "expected(loss) = 12, under its worst distribution" in shown
    assert f"comes[{WILD}] = 1 20 % 60" in shown
    assert "cvar(loss, 0.75) = 48, under its worst distribution" in shown
    assert f"comes[{WILD}] = 1 20 % 80 % 60" in shown
    assert [line for line in shown if "(the worst)" in line] == [
        f"comes[{WILD}] = 1 60 (the worst)"
    ]


def test_the_worst_prices_are_shown_without_a_first_stage(tmp_path):
    model = load_text(tmp_path, PRICES)
    result = model.solve()
    for each in (result, model.verify(result)):
        assert "spike[1] = 0.5, spike[2] = 0.5" in str(each)


def test_the_api_gives_the_distributions(shop):
    assert list(shop.distributions) == ["expected(loss)", "cvar(loss, 0.75)"]
    tail = shop.distributions["cvar(loss, 0.75)"]
    assert (tail.block, tail.level, tail.value) == ("sales", 0.75, near(48))
    worst = tail.scenarios.sel(rank=1)
    assert [worst[key].item() for key in ("probability", "weight", "objective")] == near(
        [0.2, 0.8, 60]
    )
    odds = (tail.values["comes"] * tail.scenarios["probability"]).sum("rank")
    assert odds.to_series().to_dict() == near({"calm": 0.5, "busy": 0.3, WILD: 0.2})


def test_the_folder_holds_the_distributions(shop, tmp_path):
    shop.save(tmp_path)
    measures = {
        row["measure"]: float(row["value"]) for row in rows(tmp_path / "tables/measures.csv")
    }
    assert measures == near({"expected(loss)": 12, "cvar(loss, 0.75)": 48})
    worst = rows(tmp_path / "tables/distributions.csv")[3]
    assert (worst["rank"], worst["description"]) == ("1", f"comes[{WILD}] = 1")
    assert [float(worst[key]) for key in ("probability", "weight")] == near([0.2, 0.8])
    assert rows(tmp_path / "distributions/comes.csv")[0]["days"] == f"'{WILD}"
    with xr.open_dataset(tmp_path / "result.nc") as stored:
        means = (stored["measure_weight"] * stored["measure_objective"]).sum("rank")
        assert means.values.tolist() == near([12, 48])
        assert stored["distribution_comes"].sel(rank=1, days="calm").values.tolist() == [0, 0]
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), shop._repr_html_()):
        assert "Worst distribution of cvar(loss, 0.75)" in page and "the worst 25 %" in page
        assert "wild&lt;b&gt;" in page and "wild<b>" not in page


def test_a_later_run_removes_the_distributions(shop, tmp_path):
    shop.save(tmp_path / "out")
    load_text(tmp_path, PRICES).solve().save(tmp_path / "out")
    assert not (tmp_path / "out/distributions").exists()


def test_a_set_may_be_named_like_a_dimension(tmp_path):
    result = load_text(tmp_path, SHOP.replace("days", "rank")).solve()
    assert result.distributions["expected(loss)"].values["comes"].dims == ("rank_", "rank")
    result.save(tmp_path / "out")


def test_ten_thousand_scenarios_stay_compact(shop):
    document, count = shop.to_dict(), 10_000
    table = {"unit": None, "dims": ["days"], "value": [1]}
    document["distributions"][0]["scenarios"] = [
        {
            "probability": 1 / count,
            "weight": 1 / count,
            "objective": count - k,
            "uncertain": {"comes": table | {"index": [[k]]}},
        }
        for k in range(count)
    ]
    result = mgdsl.Result(document)
    assert len(lines(result)) < 45 and "9,992 more 99.92 % 9,992 to 1" in lines(result)
    assert len(result._repr_html_()) < 60_000


def test_indexed_blocks_stay_compact(years, tmp_path):
    shown = lines(years)
    assert len(shown) < 40 and sum(line.startswith("Method for") for line in shown) == 1
    assert "expected(rent[2]) 8 2 scenarios demand[2] = 20, with 20 %" in shown
    years.save(tmp_path)
    assert sorted(path.name for path in tmp_path.glob("scenarios/*")) == [
        "demand.csv",
        "rented.csv",
    ]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "expected(rent), summed over 14 entries" in page
    assert years.distributions["expected(rent[4])"].scenarios["probability"][0] == near(0.1)


def test_many_different_methods_are_cut_short():
    methods = {f"a[{k}]": f"all {k} scenarios" for k in range(1000)} | {"b": "directly"}
    words = list(method_words({"methods": methods}))
    assert [blocks for blocks, _ in words[-2:]] == ["996 other entries of a", "b"]


def test_check_adds_up_indexed_blocks_and_counts_expectations(tmp_path):
    (tmp_path / "m.mgp").write_text(YEARS)
    words = ["check", str(tmp_path / "m.mgp"), "--set", "count=50"]
    shown = [" ".join(line.split()) for line in CliRunner().invoke(main, words).output.splitlines()]
    assert shown[-2:] == [
        "distribution growth (50 entries) 0 0 50 50",
        "robust operation (50 entries) 50 0 50 150",
    ]
    assert len(json.loads(CliRunner().invoke(main, [*words, "--json"]).output)["sizes"]) == 151


def test_sparse_tables_are_described_as_full_ones_are(shop):
    def table(keys):
        return {"unit": None, "dims": ["k"], "index": [[k] for k in keys], "value": [1] * len(keys)}

    words = ScenarioWords(shop.to_dict(), {"uncertain": {"up": table(range(6))}})
    assert words({"up": table([0, 1, 2, 3, 5])}) == "up[4] = 0 (the rest 1)"
    assert words({"up": table([2])}) == "up[2] = 1"
    assert words({}) == "up = 0"


def test_a_probability_is_not_rounded_to_certainty():
    assert [percent(p) for p in (1, 0.999999, 1 / 3, 0)] == ["100 %", "99.9999 %", "33.33 %", "0 %"]


def test_small_tables_do_not_fill_the_axes_that_they_share():
    tables = {
        f"t{k}": {"unit": None, "dims": ["a", "b"], "index": [[k, k]], "value": [1]}
        for k in range(320)
    }
    assert dataset(tables, {})["t7"].size == 1


def test_a_sweep_has_a_column_for_each_measure(shop):
    (row,) = csv.DictReader(as_csv([row_of({"aversion": "0"}, shop.to_dict())]).splitlines())
    found = [float(row[name]) for name in ("expected(loss)", "cvar(loss, 0.75)", "stock")]
    assert found == near([12, 48, 20])


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry: entry.pop("level"),
        lambda entry: entry.update(level=7),
        lambda entry: entry.update(scenarios=[]),
        lambda entry: entry["scenarios"][0].update(probability="half"),
        lambda entry: entry["scenarios"][0].update(objective=float("nan")),
        lambda entry: entry["scenarios"][0]["uncertain"]["comes"].update(value=[]),
    ],
)
def test_a_damaged_distribution_is_reported(shop, tmp_path, damage):
    document = shop.to_dict()
    damage(document["distributions"][1])
    (tmp_path / "result.json").write_text(json.dumps(document))
    done = CliRunner().invoke(main, ["report", str(tmp_path)])
    assert done.exit_code == 1 and "damaged or incomplete" in done.output


def test_customize_can_limit_the_measure_of_an_indexed_block(tmp_path):
    def limit(first):
        first.add_constraints(first.variables["expected(rent)"].sel(years=2) <= 4, name="limit")

    # Half of the second year's 20 is added for 5, which saves 4.
    assert load_text(tmp_path, YEARS).solve(customize=limit).objective == near(22)
