"""Lists, maps, tables, the network and der blocks, and data from Python."""

import numpy as np
import pytest

from mgdsl.compile.instance import MissingValue
from mgdsl.diagnostics import ModelError
from tests.compile.modelling import built, data_of, error_of, first_rows, marked, plain

GRID = 'set s = {"b", "a"}\nset t = 1..2\nparam p[s, t]: kW >= 0\n'
EXPECTED = {("b", 1): 1, ("b", 2): 2, ("a", 1): 3, ("a", 2): 3}
NETWORK = 'network {\n buses = "buses.csv"\n lines = "lines.csv"\n rating = 2 MVA\n}\n'
KINDS = """
set generators within ders = {}
set cells within generators
param power[ders]: kW
param fuel[generators]
param shape[ders, 1..2] = 0
set places[ders] = {1}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "buses.csv").write_text("bus,load_kw,load_kvar\n1,0,0\n2,10,5\n3,20,5\n")
    (tmp_path / "lines.csv").write_text("from,to,r_ohm,x_ohm,rating_kva\n1,2,1,2,500\n3,2,3,4,\n")
    return tmp_path


@pytest.mark.parametrize(
    "text",
    [
        "p = [[1, 2], [3, 3]]",
        'p = {"a": 3, "b": [1, 2]}',
        'p = {("b", 1): 1, ("b", 2): 2000 W, {"a"} * t: 3}',
        "p = [{2: 2, 1: 1}, {t: 3}]",
        'p["b"] = [1, 2]\np["a", t] = 3 kW',
        'p[i in s, j in t if i == "b"] = j * 1 kW\np["a"] = 3 kW',
        "p = [[1, 2], [3, 3]] if size(s) == 2 else 0",
    ],
)
def test_ways_to_give_the_same_values(text):
    assert data_of(GRID + text)["p"] == EXPECTED


@pytest.mark.parametrize(
    "table",
    [
        "s,t,p\nb,1,1\nb,2,2\na,1,3\na,2,3\n",
        "p,t,s\n3,2,a\n1,1,b\n3,1,a\n2,2,b\n",
        "s,t,p (MW)\nb,1,0.001\nb,2,0.002\na,1,0.003\na,2,0.003\n",
    ],
)
def test_a_table_is_matched_by_name_and_key(folder, table):
    (folder / "p.csv").write_text(table)
    assert data_of(GRID + 'p = read("p.csv", "s", "t", "p")')["p"] == EXPECTED


@pytest.mark.parametrize(
    ("table", "line", "words"),
    [
        ("k,cost\n1,1\n2,\n3,3\n", 3, "`cost[2]`"),
        ("k,cost\n1,1\n2,NaN\n3,3\n", 3, "`cost[2]`"),
        ("k,cost\n1,1\n4,2\n", 3, "4 is not in"),
        ("k,cost\n1,1\n1,2\n", 3, "twice"),
        ("k,cost\n1,1\n2,-2\n", 3, "at least 0"),
        ("k,cost (kW)\n1,1\n", 1, "is in kW"),
    ],
)
def test_an_error_in_a_table_names_its_row(folder, table, line, words):
    (folder / "cost.csv").write_text(table)
    found = error_of('param cost[1..3]: $ >= 0 = read("cost.csv", "k", "cost")')
    assert (found.span.file, found.span.line) == ("cost.csv", line)
    assert words in found.message


def test_sets_and_labels_from_a_table_beside_the_file_that_names_it(folder):
    (folder / "sub").mkdir()
    (folder / "sub" / "t.csv").write_text("k,v\n1,x\n2,y\n")
    (folder / "sub" / "a.mgp").write_text(
        'set k = read("t.csv", "k")\nset pairs = read("t.csv", "k", "v")\n'
        'set of[k] = read("t.csv", "k", "v")\nparam tag[k]: label = read("t.csv", "k", "v")'
    )
    found = data_of('use "sub/a.mgp"')
    assert found["pairs"] == found["of"] == [(1, "x"), (2, "y")]
    assert found["tag"] == {1: "x", 2: "y"}


def test_lists_over_tuples():
    text = "set a = {(1, 1), (1, 2), (2, 1)}\nparam p[a] = [1, 2, 3]\nparam q[a] = [[1, 2], [3]]"
    found = data_of(text)
    assert found["p"] == found["q"] == {(1, 1): 1, (1, 2): 2, (2, 1): 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("p = [[1, 2], [3]]", "1 value, but `p[a]` needs 2"),
        ("p = [1, 2, 3, 4]", "4 values"),
        ("p = [1, 2]", "expected a list"),
        ('p["c", 1] = 0', '"c" is not in `s`'),
        ('p = {"a": {3: 1}}', "3 is not in `t`"),
        ('p["a", 1, 1] = 0', "takes 2 indices"),
        ("p = -1 kW", "at least 0 kW"),
        ("param n: integer = 1.5", "an integer"),
        ("param n: binary = 2", "0 or 1"),
        ("set u within t = 2..3", "holds 3"),
        ('check size(t) > 2, "too few"', "too few"),
    ],
)
def test_wrong_values_are_errors_even_if_unused(text, words):
    assert words in error_of(GRID + text).message


def test_a_missing_value_is_an_error_only_when_needed():
    text = GRID + 'p["a", 1] = 4 kW\nparam n\nvar x: kW\nlet shown = p["b", 1]\nc: x <= p["a", n]'
    assert first_rows(text, "n=1")["c"][2] == 4
    assert built(text, "n=1").lets([0]) == {}
    with pytest.raises(MissingValue, match=r"`p\[a, 2\]` has no value"):
        built(text, "n=2")


def test_the_network_declares_its_names():
    found = data_of(NETWORK + "base_voltage = 11 kV\nload_p[3] = 1 MW")
    assert (found["lines"], found["ties"], found["substation"]) == ([(1, 2), (2, 3)], [], 1)
    assert found["load_p"] == {1: 0, 2: 10, 3: 1000}
    assert found["resistance"] == {(1, 2): 1, (2, 3): 3}
    assert found["base_voltage"] == {1: 11, 2: 11, 3: 11}


def test_the_block_fills_in_and_an_assignment_overrides():
    assert data_of(NETWORK)["rating"] == {(1, 2): 500, (2, 3): 2000}
    assert data_of(NETWORK + "rating = 60 kVA")["rating"] == {(1, 2): 60, (2, 3): 60}


def test_lines_point_away_from_the_substation_however_it_is_given():
    inline = "network {}\nbuses = {3, 2, 1}\nlines = {(1, 2), (3, 2)}"
    for found in (
        data_of(NETWORK + "network { substation = 3 }"),
        data_of(NETWORK, "substation = 3"),
        data_of(NETWORK, data={"substation": 3}),
        data_of(inline),
    ):
        assert sorted(found["lines"]) == [(2, 1), (3, 2)]


def test_a_pair_is_turned_round_in_a_subset_and_as_a_key():
    text = "set s within lines = {(3, 2)}\nparam km[s] = {(3, 2): 7}\nrating[2, 1] = 9 kVA"
    found = data_of(NETWORK + text)
    assert (found["s"], found["km"], found["rating"][1, 2]) == ([(2, 3)], {(2, 3): 7}, 9)


@pytest.mark.parametrize(
    "text",
    [
        "param r = resistance[2, 1]",
        "var f[lines]\nc: f[2, 1] <= 1",
        "set s = lines - {(2, 1)}",
        "set s = {(2, 1)} & lines",
        "param r = 1 if (2, 1) in lines else 0",
    ],
)
def test_elsewhere_a_reversed_pair_is_an_error(text):
    assert error_of(NETWORK + text).hint == "the pair is (1, 2), in that direction"


def test_joins_are_directed():
    text = """
    set fed = {j for (substation, j) in lines}
    set back = {(i, j) for (i, j) in lines if (j, i) in lines}
    set both = lines | {(j, i) for (i, j) in lines}
    set against_flow = both - lines
    """
    found = data_of(NETWORK + text)
    assert (found["fed"], found["back"], found["against_flow"]) == ([2], [], [(2, 1), (3, 2)])


def test_a_der_joins_its_kinds_and_assigns_its_fields():
    text = """
    der FC in cells {
        power = 5 kW
        shape = [1, 2]
        places = 2..3
    }
    der DG in generators { shape[2] = fuel[FC] }
    fuel = {FC: 7, "DG": 8}
    """
    found = data_of(KINDS + text, "power[DG] = 1 MW")
    assert (found["ders"], found["generators"], found["cells"]) == (["FC", "DG"],) * 2 + (["FC"],)
    assert found["power"] == {"FC": 5, "DG": 1000}
    assert found["shape"] == {("FC", 1): 1, ("FC", 2): 2, ("DG", 1): 0, ("DG", 2): 7}
    assert found["places"] == [("FC", 2), ("FC", 3), ("DG", 1)]


def test_a_der_can_be_amended_or_dropped():
    base = KINDS + "der A in cells { power = 1 kW }\nder B in cells { power = 2 kW }"
    found = data_of('use "a.mgp"\nder A in cells { power = 3 kW }\ndrop B', a=base)
    assert (found["ders"], found["power"]) == (["A"], {"A": 3})


def test_a_field_must_apply_to_the_kind():
    assert marked(error_of(KINDS + "der A in ders { fuel = 1 }").span) == "fuel"


@pytest.mark.parametrize(
    "value",
    [
        [[1, 2], [3, 3]],
        np.array([[1, 2], [3, 3]]),
        {"a": 3, "b": {"1": 1, np.int64(2): 2.0}},
        EXPECTED,
    ],
)
def test_python_values(value):
    assert data_of(GRID + "p = 9 kW", data={"p": value})["p"] == EXPECTED


def test_python_sets():
    data = {"s": iter("xy"), "t": 5, "arcs": {(2, 1), (1, 2)}}
    found = data_of(GRID + "set arcs\nlet n = sum(i for (i, j) in arcs)", data=data)
    assert (found["s"], found["t"], found["arcs"]) == (["x", "y"], [5], [(1, 2), (2, 1)])


@pytest.mark.parametrize(
    "data",
    [{"q": 1}, {"p": "1"}, {"p": float("nan")}, {"p": [[1, None], [1, 1]]}, {"p": 10**400},
     {"p": [1]}, {"p": {"z": 1}}, {"p": -1}, {"t": [0.5]}, {"t": [(1, 2)]}, {"t": range(10**12)}],
)  # fmt: skip
def test_wrong_python_values(data):
    with pytest.raises(ModelError, match="<data>"):
        built(GRID, data=data)


@pytest.mark.parametrize(("column", "expected"), [("load", 2), ("load_kw", 2000)])
def test_a_parameter_with_no_unit_gets_the_numbers_that_it_asks_for(tmp_path, column, expected):
    (path := tmp_path / "a.csv").write_text("k,Load (MW)\n1,2\n")
    assert data_of(f'param p[1..1] = read("{path}", "k", "{column}")')["p"] == {1: expected}


def test_a_row_of_totals_is_left_out_with_a_warning(tmp_path):
    (path := tmp_path / "a.csv").write_text("k,v\na,2\nb,3\nTotal,5\n")
    instance = built(f'set s = read("{path}", "k")\nvar x[s]')
    assert plain(instance.data()["s"]) == ["a", "b"]
    assert [(each.span.line, "left out" in each.message) for each in instance.warnings] == [
        (4, True)
    ]
