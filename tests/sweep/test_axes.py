import pytest

from mgdsl.sweep.axes import BadAxis, parse_axis, points_of
from mgdsl.sweep.store import folder_name


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("islands=1..5", "islands", ["1", "2", "3", "4", "5"]),
        (" limit[ DG ] = 4..6", "limit[DG]", ["4", "5", "6"]),
        ("rating=60 kVA,3 MVA", "rating", ["60 kVA", "3 MVA"]),
        ("x=-1..1,10,1.0", "x", ["-1", "0", "1", "10"]),
        ("x=0.1..0.3 step 0.1", "x", ["0.1", "0.2", "0.3"]),
        ("x=1..6 step 2", "x", ["1", "3", "5"]),
        ("x=3..1 step -1", "x", ["3", "2", "1"]),
        ("x=3..9 % step 3", "x", ["3 %", "6 %", "9 %"]),
        ("x=500 kW..1 MW step 250kW", "x", ["500 kW", "750 kW", "1000 kW"]),
        ("s={1..2},{},{(1,2), (3,4)}", "s", ["{1..2}", "{}", "{(1, 2), (3, 4)}"]),
        ('f=read("a,  b..c", "k"),[1,2]', "f", ['read("a,  b..c", "k")', "[1, 2]"]),
        (
            "p[i in s if i == 2]=1,2 if a == b else 3",
            "p[i in s if i == 2]",
            ["1", "2 if a == b else 3"],
        ),
    ],
)
def test_values(text, name, values):
    axis = parse_axis(text)
    assert (axis.name, list(axis.values)) == (name, values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("islands", "NAME=VALUES"),
        ("=1", "NAME=VALUES"),
        ("x=", "missing"),
        ('x="\udcff"', "UTF-8"),
        ("x=1,,2", "missing"),
        ("x=5..1", "never lead"),
        ("x=1..5 step 0", "never lead"),
        ("x=0.5..2", "needs a step"),
        ("x=1..3 kW", "needs a step"),
        ("x=1 kW..3 kWh step 1", "same thing"),
        ("x=a..b", "not a range"),
        ("x=1..2..3", "not a range"),
        ("x={1,2", "lacks a }"),
        ('x="a', "stray"),
        ("x=1 # 2", "stray"),
        ("x=1,000 kW", "write 1000"),
        ("x=1..1e99", "limit"),
    ],
)
def test_a_bad_axis(text, words):
    with pytest.raises(BadAxis, match=words):
        parse_axis(text)


def test_every_combination_once():
    points = points_of([parse_axis("a=1,2"), parse_axis("b=3,4")])
    assert [a + b for a, b in map(dict.values, points)] == ["13", "14", "23", "24"]
    with pytest.raises(BadAxis, match="twice"):
        points_of([parse_axis("a=1"), parse_axis("a =2")])
    with pytest.raises(BadAxis, match="1,000,000 points"):
        points_of([parse_axis("a=1..1000"), parse_axis("b=1..1000")])


def test_a_folder_name_is_safe_and_ignores_the_order_of_names():
    assert folder_name({"a": "1", "b": "2"}) == folder_name({"b": "2", "a": "1"})
    assert folder_name({"a": "-1"}) != folder_name({"a": "1"})
    assert "/" not in folder_name({"a": '"../../x"'})
