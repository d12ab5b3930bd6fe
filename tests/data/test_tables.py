import zipfile

import openpyxl
import pytest

from mgdsl import limits
from mgdsl.data.tables import read_table
from mgdsl.data.writer import csv_text
from mgdsl.diagnostics import ModelError


def loads_of(path, name="load_kw"):
    table = read_table(path, columns=["bus", name])
    unit = table.unit(name)
    values = [value * (unit.scale if unit else 1) for value in table.numbers(name)]
    return dict(zip(table.unique_keys(["bus"]), values, strict=True))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "bus,load_kw\n7,1234\n8,0.5\n",
        "bus\tload_kw\n7\t1234\n8\t0.5",
        "bus;load_kw\n7;1234\n8;0,5\n",
        "sep=;\nbus;load_kw\n7;1.234,0\n8;0,5\n",
        "Loads, by bus; 2024\n\n Bus , Load kW ,\n7.0, 1234 ,\n,,\n8.0,0.5,\n\n",
        "Load (MW),BUS\n1.234,7\n0.0005,8\n",
        "bus;load_mw\n7;1,234\n8;0,0005\n",
        "bus,load_kvar,load [W]\n7,1,1.234e6\n8,1,500\n",
        'bus,load_kw\n7,"1,234.00"\n# a remark\n8,.5\n',
        "bus,load\n,MW\n7,1.234\n8,0.0005\n",
        "bus,load_kw\n,kW\n7,1234\n8,0.5\n",
        "bus,LoadMW\n7,1.234\n8,0.0005\n",
        "bus,load_kw\n7,1234\n8,0.5\n\nSource: the utility\nAll rights reserved\n",
        ",bus,load_kw\n0,7.000000e+00,1 234\n1,8,0.5\n",
    ],
)
def test_each_spelling_gives_the_clean_result(write, text):
    assert loads_of(write("a.csv", text)) == pytest.approx({(7,): 1234, (8,): 0.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('bus,load_kw\n7,5\n8,"1,234"\n', r"3:2: `1,234` is ambiguous"),
        ('bus,load_kw\n7,5.5\n8,"1,234"\n', r"3:2: `1,234` is ambiguous"),
        ("bus;load_kw\n7;5\n8;1,234\n", r"3:2: `1,234` is ambiguous"),
        ("bus;load_kw\n7;5,5\n8;1.234\n", r"3:2: `1.234` is ambiguous"),
        ("bus,load_kw\n7,5\n8,1,234\n", r"3:3: row 3 has 3 cells"),
        ("title\n\nbus,load_kw\n7,\n", r"4:2: a blank cell in row 4, column `load_kw`"),
        ("bus,load_kw\n7,1\n\nMain Street,\n", r"4:2: a blank cell"),
        ("bus,load_kw\n7,nan\n", r"2:2: `nan` is not a number"),
        ("bus,load_kw\n7,1_0\n", r"2:2: `1_0` is not a number"),
        ("bus,load_kw\n7,1e999\n", r"2:2: `1e999` is too large"),
        ("bus,load_kw\n#REF!,1\n", r"2:1: `#REF!` stands for a missing value"),
        ("bus,load_kw\n7,1\n7.0,2\n", r"3:1: bus 7 is given twice"),
        ("bus,load_kw,load_kw\n7,1,2\n", r"1:3: .* both fit"),
        ("bus,load_kvar\n7,1\n", r"has no column `load_kw`"),
        ('bus,load_kw\n7,"1\n8,2\n', r"2:1: a cell in this row never ends"),
        ("\n\n", "is empty"),
    ],
)
def test_errors_are_located(write, text, message):
    with pytest.raises(ModelError, match=message):
        loads_of(write("a.csv", text))


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("price_usd_per_mwh", 1e-3), ("Price (€/MWh)", 1e-3), ("price_per_kwh", 1), ("p_min", None),
        ("MW", 1e3), ("PeakMW", 1e3), ("load_mw_2030", 1e3), ("Load MW (2030)", 1e3),
        ("Load [MW] - actual", 1e3), ("MW peak", 1e3), ("% of peak", 0.01), ("EUR/MWh", 1e-3),
        ("price_ct_per_kwh", 0.01), ("Price (p/kWh)", 0.01), ("price_chf_per_mwh", 1e-3),
        ("cost_musd", 1e6), ("length_mi", 1609.344), ("P/MW", 1e3),
        ("PV 250 kW east", None), ("kWh/kWp", None), ("MW per site", None), ("usd_price", None),
    ],
)  # fmt: skip
def test_units_in_headers(write, header, scale):
    unit = read_table(write("a.csv", f"hour,{header}\n1,2\n")).unit(header)
    assert (unit and unit.scale) == pytest.approx(scale)


def test_a_column_of_units(write):
    assert loads_of(write("a.csv", "bus,load,Unit\n7,1.5,MW\n8,2,MW\n"), "load")[7,] == 1500
    assert loads_of(write("a.csv", "bus,load,unit\n7,1.5,G1\n8,2,G2\n"), "load")[7,] == 1.5
    with pytest.raises(ModelError, match="3:3: `load` is in both MW and kW"):
        loads_of(write("a.csv", "bus,load,unit\n7,1.5,MW\n8,2,kW\n"), "load")


def test_an_unknown_unit_is_not_ignored(write):
    with pytest.raises(ModelError, match=r"`hp` .* no known unit"):
        loads_of(write("a.csv", "bus,Load (hp)\n1,2\n"), "load")


def test_a_percent_sign_counts_once(write):
    table = read_table(write("a.csv", "plain,rate (%)\n9%,9%\n"))
    assert (table.numbers("plain"), table.numbers("rate")) == ([0.09], [9])


def test_workbook_sheets(tmp_path):
    rows = [["Feeder 1"], [], [None, "Bus", "Load (MW)"], [None, 7.0, 1.234], [None, "007", "2"]]
    path = workbook(tmp_path / "a.xlsx", Notes=[["read me"]], Loads=rows)
    assert loads_of(path) == loads_of(f"{path}#loads") == {(7,): 1234, ("007",): 2000}
    assert str(read_table(path, "Loads").span(1, "load")) == f"{path}#Loads:5:3"
    with pytest.raises(ModelError, match="its sheets are `Notes`, `Loads`"):
        read_table(path, "Lines")


def test_two_sheets_that_fit_need_a_choice(tmp_path):
    rows = [["bus", "load_kw"], [1, 2]]
    with pytest.raises(ModelError, match="several sheets"):
        loads_of(workbook(tmp_path / "a.xlsx", Summer=rows, Winter=rows))


def test_damaged_and_oversized_workbooks(tmp_path, write):
    path = workbook(tmp_path / "a.xlsx", A=[["x" * 30000, "y" * 30000]])
    with pytest.raises(ModelError, match="not a readable"):
        read_table(write("b.xlsx", path.read_bytes()[:500]))
    # The reader goes by the sizes that the archive declares, so it need not hold that much.
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("padding", "")
        archive.getinfo("padding").file_size = limits.DATA_BYTES
    with pytest.raises(ModelError, match="unpacks to more"):
        read_table(path)


def test_written_labels_stay_text_and_read_back(write):
    labels = ["=1+1", "'=1", "@a", "-x", "+1", "7.0", "007", "nan", 'a,"b"', "'a", "病院", -3]
    text = csv_text(["bus", "load_kw"], [[name, -1.5] for name in labels])
    assert "\n'=1+1,-1.5\n" in text
    assert loads_of(write("a.csv", text)) == {(name,): -1.5 for name in labels}


@pytest.mark.parametrize(
    "text",
    [
        "bus,load_kw\n7,1234\n8,0.5\nTotal,1234.5\n",
        "bus;load_kw\n7;1234\n8;0,5\n\nSumme:;1235\n",
        "name,bus,load_kw\na,7,1234\nb,8,0.5\nGRAND TOTAL,,1234.5\n",
        "bus,load_kw\n7E+00,1.234E+03\n8E+00,5E-01\n",
    ],
)
def test_what_a_spreadsheet_adds_changes_nothing(write, text):
    assert loads_of(write("a.csv", text)) == {(7,): 1234, (8,): 0.5}


def test_a_total_that_is_no_sum_is_data(write):
    assert loads_of(write("a.csv", "bus,load_kw\n7,10\n8,20\ntotal,25\n"))["total",] == 25


def test_a_workbook_has_its_accents_composed(tmp_path):
    path = workbook(tmp_path / "a.xlsx", loads=[["bus", "load_kw"], ["Zu\u0308rich", 5]])
    assert loads_of(path) == {("Z\u00fcrich",): 5}
