import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mgdsl
from tests.support.running import CASES, EXAMPLES, PUBLISHED, load_text, near

TRANSPORT = mgdsl.load(PUBLISHED / "transport.mgp")
DISTANCE = pd.DataFrame(
    {"Topeka": [2.8, 3.6], "New York": [5.0, 5.0], "Chicago": [3.6, 3.4]}, ["San Diego", "Seattle"]
)


@pytest.mark.parametrize(
    "data",
    [
        {"freight": 180},
        {"freight": np.float32(180)},
        {"distance": DISTANCE},
        {"distance": DISTANCE.stack()},
        {"distance": xr.DataArray(DISTANCE, dims=["plants", "markets"]).T},
        {"distance": np.array([[5, 3.4, 3.6], [5, 3.6, 2.8]])},
    ],
)
def test_data_is_matched_by_label(data):
    assert TRANSPORT.assign(**data).solve().objective == near(2 * 153.675)
    assert TRANSPORT.solve().objective == near(153.675)


def test_later_data_beats_earlier_entry_by_entry():
    model = mgdsl.load(PUBLISHED / "transport.mgp", ["demand=1"]).assign(demand=0)
    model = model.assign(demand={"Topeka": 100}).assign(demand=pd.Series({"Chicago": 10}))
    assert model.solve().objective == near(0.09 * (100 * 1.4 + 10 * 1.7))


def test_a_gap_in_the_data_is_an_error():
    with pytest.raises(mgdsl.ModelError, match="Chicago"):
        TRANSPORT.assign(demand=pd.Series({"Chicago": np.nan})).solve()


def test_values_are_a_dataset_with_units(tmp_path):
    result = mgdsl.load(EXAMPLES / "ieee33.mgp").assign(islands=1).solve()
    values = result.values
    assert values["build"].sum("buses").equals(values["count"])
    assert values["output"].dims == ("ders", "days", "hours")
    assert values["output"].attrs["units"] == "kW"
    assert (values["investment"] + values["operation"]).item() == near(1567006.190)
    result.save(tmp_path)
    assert mgdsl.Result.load(tmp_path).values.identical(values)


def test_a_very_sparse_variable_is_not_spread_over_a_product(tmp_path):
    text = "set arcs = {(i, i + 1) for i in 1..2000}\nvar flow[arcs] in 1..1"
    assert load_text(tmp_path, text).solve().values["flow"].shape == (2000,)


def test_the_master_and_the_separation_are_linopy_models_with_the_models_names():
    model = mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=2"])
    result = model.solve(method="textbook")
    master = model.master(result)
    assert master.variables["build"].dims == ("ders", "buses")
    assert {"counting", "p_balance.scenario_1"} <= set(master.constraints)
    master.solve("highs", output_flag=False, mip_rel_gap=1e-7)
    assert master.objective.value == near(1579006.396)
    violations = []
    for separation in (model.separation(), model.separation(result)):
        assert {"closed", "p_balance.dual"} <= set(separation.variables)
        separation.solve("highs", output_flag=False)
        violations.append(separation.objective.value)
    assert violations[0] > 1 and violations[1] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "proved"), [(EXAMPLES / "ieee33.mgp", False), (CASES / "trap_large_dual.mgp", True)]
)
def test_a_stop_after_one_round_says_whether_the_plan_is_robust(name, proved):
    result = mgdsl.load(name).solve(progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert (result.status, result.robust, result.gap is not None) == ("limit", proved, proved)
    assert ("NOT proved robust" in str(result)) == (result.objective is None) != proved
    assert result.bound <= (1000 if proved else 1592577.49)


def test_a_result_of_format_1_still_opens():
    result = mgdsl.Result.load(CASES / "format_1.json")
    assert result.objective == near(33680) and result.values["open"].values.tolist() == [1, 0, 1]
    assert mgdsl.load(PUBLISHED / "location.mgp").verify(result).objective == near(33680)
    assert "proved robust" in str(result)
