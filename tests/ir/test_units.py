import pytest
from pytest import approx

from mgdsl.units import header_unit, parse_unit
from tests.compile.modelling import built, data_of, error_of, first_rows, marked, optimum, plain


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [
        ("kW", "3 MVA", 3000),
        ("kvar", "500 W", 0.5),
        ("$/MWh", "0.16 $/kWh", 160),
        ("kWh", "100 kW * 15 min", 25),
        ("h", "1 yr", 8760),
        ("ohm", "(10 kV) ^ 2 / 1 MW", 100),
        ("A", "1 MW / 10 kV", 100),
        ("k$", "0.5 M$", 500),
        ("kVA", "sqrt((3 kW) ^ 2 + (4 kvar) ^ 2)", 5),
        ("kW", "((4 kW) ^ 2) ^ (1 / 2)", 4),
        ("L", "1 m^3", 1000),
        ("1/h", "2 / 30 min", 4),
        ("kW", "0", 0),
        ("%", "0.5", 50),
    ],
)
def test_scales_are_converted(unit, value, expected):
    assert data_of(f"param p: {unit} = {value}")["p"] == approx(expected, rel=1e-14)


def test_spellings():
    assert [header_unit(text).text for text in ("mw", "KVAR", "usd / kwh")] == [
        "MW",
        "kvar",
        "$/kWh",
    ]
    assert not any(map(parse_unit, ["", "mw", "/h", "kW/", "kW h", "1", "kW^0"]))


def test_a_parameter_takes_the_unit_of_its_declared_value():
    values = built("set s = 1..2\nparam p[s] = 2 MW", "p = [1, 500 kW]").data()["p"]
    assert (values.unit, plain(values)) == ("MW", {1: 1, 2: 0.5})


@pytest.mark.parametrize("declaration", ["param r[1..2] = 9 %", "param r[1..2]: % = 9 %"])
def test_percent_is_never_inherited(declaration):
    text = f"{declaration}\nparam ratio[i in 1..2] = r[i]"
    assert data_of(text, "r = [0.07, 7 %]")["ratio"] == {1: 0.07, 2: 0.07}


@pytest.mark.parametrize(
    "text",
    ["param p: kW = 40", "var x: kW <= 40", "var x: kW in 40..50 kW", "var x: kW\nc: x <= 40"],
)
def test_a_lone_bare_number_is_told_its_unit(text):
    found = error_of(text)
    assert (marked(found.span), found.hint) == ("40", "write `40 kW`")


@pytest.mark.parametrize(
    "expression",
    ["1 kW + 1 kWh", "1 if 1 kW > 1 h else 0", "max(1 kW, 1 $)", "1 kW if 1 > 0 else 1 h",
     "exp(1 kW)", "2 ^ (1 h)", "floor(1.5 kW)", "(1 kW) ^ size({1})", "mod(5 kW, 2 h)"],
)  # fmt: skip
def test_dimensions_must_agree(expression):
    assert error_of(f"let e = {expression}").span.line == 1


def test_columns_rows_and_objectives_are_in_their_own_units():
    text = """
    var big: MW in 0..1500 kW
    var small: kW >= 0
    need: big + small >= 2000 kW
    minimize cost: (0.1 $/kWh * big + 300 $/MWh * small) * 2 h
    """
    program = built(text).program
    assert list(program.first.columns.upper[:1]) == [1.5]
    assert first_rows(text)["need"][:2] == (2, {"big": 1, "small": 0.001})
    assert (program.first.rows.families[0].unit, program.goal.unit) == ("MW", "$")
    assert optimum(program) == approx(2 * (150 + 150))


def test_step_weight_and_efficiency():
    text = """
    param step = 15 min
    param efficiency = 90 %
    param drawn: kWh = sum(100 kW * step / efficiency for t in 1..4)
    """
    assert data_of(text)["drawn"] == approx(111.11, abs=0.005)
