import pytest

import mgdsl

MODEL = """
set kinds = {"diesel", "gas"}
set sites = 1..9
var build[kinds, sites]: binary
var count[kinds]: integer in 0..9
var reserve: kW in 0..500 kW
counting[k in kinds]: count[k] == sum(build[k, s] for s in sites)
minimize cost: sum(s * build[k, s] for k in kinds, s in sites) + reserve / 1 kW
"""


@pytest.fixture
def verify(tmp_path):
    (tmp_path / "m.mgp").write_text(MODEL)

    def verify(text):
        (tmp_path / "plan.csv").write_text(text)
        return mgdsl.load(tmp_path / "m.mgp").verify(tmp_path / "plan.csv").to_dict()

    return verify


@pytest.mark.parametrize(
    ("text", "unread"),
    [
        ("kind,site,note\ngas,4,by the school\ndiesel,7,\n", "note"),
        ("Name,Where,Type,Cost ($)\nMill,4,gas,12000\nDam,7,diesel,900\n", "Name, Cost ($)"),
        ("No,kind,site\n1,gas,4\n2,diesel,7\n", "No"),
        ("kind,site,build,note\ngas,4,1,a\ndiesel,7,1,b\ngas,9,0,too costly\n", "note"),
        ("kind,site,count,note\ngas,4,1,a\ndiesel,7,1,b\n", "note"),
        ("variable,a,b,value,why\nbuild,gas,4,1,cheap\nbuild,diesel,7,1,\n", "why"),
    ],
)
def test_other_columns_are_passed_over_with_a_note(verify, text, unread):
    result = verify(text)
    assert result["objective"] == 4 + 7
    assert f"columns not read: {unread}" in result["assumed"]


@pytest.mark.parametrize(
    ("text", "cost"),
    [("kind,count,note\ngas,3,as now\n", 1 + 2 + 3), ("reserve (MW),note\n0.25,as now\n", 250)],
)
def test_a_header_names_the_variable(verify, text, cost):
    assert verify(text)["objective"] == cost


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("kind,site,chosen\ngas,4,yes\ndiesel,7,no\n", "1:3: `chosen` may hold the plan's values"),
        ("kind,site,chosen\ngas,4,1\ndiesel,7,0\n", "`chosen` may hold"),
        ("kind,how many\ngas,12\n", "`how many` may hold"),
        ("No,kind,where\n1,gas,4\n2,diesel,77\n", r"could be \(kind, No\) or \(kind, where\)"),
        (
            "kind,site,note\ngas,4,a\ndiesel,77,b\n",
            r"3:1: the model has no entry build\[diesel, 77",
        ),
        ("kind,site\ngas,44\n", r"2:1: the model has no entry build\[gas, 44"),
        ("kind,site,count,note\ngas,44,1,a\n", r"2:1: the model has no entry build\[gas, 44"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(verify, text, complaint):
    with pytest.raises(mgdsl.ModelError, match=complaint):
        verify(text)


def test_a_unit_in_a_variables_name_is_only_its_name(tmp_path):
    (tmp_path / "m.mgp").write_text("var mw_built[1..2] in 3..9\nminimize cost: mw_built[2]")
    model = mgdsl.load(tmp_path / "m.mgp")
    model.solve().save(tmp_path / "out")
    assert model.verify(tmp_path / "out" / "values" / "mw_built.csv").objective == 3
