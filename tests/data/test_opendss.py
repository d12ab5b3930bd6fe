import math
from pathlib import Path

import pytest

from mgdsl.data import extras
from mgdsl.diagnostics import ModelError

pytest.importorskip("opendssdirect")

START = "Clear\nNew Circuit.test basekv=12.47 bus1=S\n"
FEEDER = """
New LineCode.cable nphases=3 r1=0.446 x1=0.2 r0=1 x0=1 units=km normamps=100
New Line.short bus1=s bus2=a linecode=cable
~ length=1.098 units=m
New Transformer.rega phases=1 buses=[a.1 ar.1] kvs=[7.2 7.2] kvas=[500 500] xhl=0.01
New Transformer.regb like=rega buses=[a.2 ar.2]
New RegControl.rega transformer=rega winding=2
New Line.lateral phases=1 bus1=ar.2 bus2=b.2 rmatrix=[0.5] xmatrix=[0.25] length=2
New Transformer.pole phases=1 windings=3 buses=[b.2 x.1.0 x.0.2] kvs=[7.2 0.12 0.12]
~ kvas=[25 25 25] %rs=[0.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
New Line.drop phases=2 bus1=x.1.2 bus2=h.1.2 rmatrix=[0.04|0.01 0.04] xmatrix=[0.02|0.01 0.02]
New Line.sw bus1=a bus2=c switch=yes
New Transformer.plant buses=[d c] kvs=[0.48 12.47] kvas=[500 500] xhl=(10 2 /) %loadloss=1
New Line.e bus1=c bus2=e linecode=cable
New Line.tie1 bus1=s bus2=c switch=yes enabled=no
New Line.tie2 bus1=e bus2=a switch=yes
Open Line.tie2 1
New Line.tie3 bus1=e bus2=s_OPEN switch=yes
New Line.tie4 phases=1 bus1=b.2 bus2=e.2
New SwtControl.tie4 SwitchedObj=Line.tie4 SwitchedTerm=1 action=open
New Line.f bus1=e bus2=f
New SwtControl.f SwitchedObj=Line.f SwitchedTerm=1
New Line.tie5 bus1=f bus2=a
New SwtControl.tie5 SwitchedObj=Line.tie5 SwitchedTerm=1 state=open
var @kw=4
New Load.h1 phases=1 bus1=h.1 kv=0.12 kw=@kw kvar=1
New Load.h2 like=h1 bus1=h.2
Load.h2.kw=6 kvar=1
/* New Load.old bus1=d kw=999
*/
New Load.off bus1=d kw=999 enabled=no
New Load.d bus1=d kv=0.48 kw=80 pf=0.8
New Capacitor.c bus1=c kvar=300
Set VoltageBases=[12.47 0.48 0.208]
"""


def test_the_balanced_equivalent(write, load):
    network = load(write("a.dss", START + FEEDER))
    r = {pair: datum.value for pair, datum in network.resistance.items()}
    assert r["s", "a"] == pytest.approx(0.000489708)
    assert r["a", "b"] == pytest.approx(3 * 0.5 * 2)
    assert r["b", "x"] == pytest.approx(3 * (0.006 + 0.012 / 2) * 7200**2 / 25000)
    assert r["x", "h"] == pytest.approx(3 / 4 * 2 * (0.04 - 0.01))
    assert network.reactance["c", "d"].value == pytest.approx(0.05 * 12470**2 / 500e3)
    assert network.rating["s", "a"].value == pytest.approx(math.sqrt(3) * 12.47 * 100)
    assert ("a", "b") not in network.rating
    assert {b: d.value for b, d in network.load_p.items() if d.value} == {"h": 10, "d": 80}
    assert network.load_q["d"].value == pytest.approx(60)
    assert [network.base_voltage[bus].value for bus in "bhd"] == [12.47, 0.208, 0.48]
    assert set(network.ties) == {("s", "c"), ("e", "a"), ("e", "s"), ("b", "e"), ("f", "a")}
    assert network.switches == (("a", "c"), ("e", "f"))
    assert "left out: 1 capacitor (300 kvar)" in [note.message for note in network.notes]


def test_every_file_is_found_and_listed(write, load):
    lines = "New Line.a bus1=s bus2=b\nRedirect ..\\LOADS.DSS\n"
    shape = "New LoadShape.s npts=2 mult=(file=my.csv) useactual=yes\nNew Load.b bus1=b yearly=s"
    files = {
        write("Parts/lines.dss", lines),
        write("loads.dss", shape),
        write("my.csv", "3\n7\n"),
        write("xy.csv", "S, 1, 2\n"),
        master := write("a.dss", START + 'redir "parts\\Lines.dss"\nBusCoords xy.csv\n'),
    }
    network = load(master)
    assert set(network.files) == files
    assert (network.load_p["b"].value, network.coordinates) == (7, {"s": (1, 2)})


def test_a_script_has_no_side_effects(write, load, tmp_path):
    script = f"""New Line.a bus1=s bus2=b
        DOScmd echo > "{tmp_path}/shell"
        cd "{tmp_path}"
        Set DataPath="{tmp_path}" Recorder=yes Log=yes TraceControl=yes DemandInterval=yes
        New LoadShape.s npts=1 mult=[1] act=dblsave
        New Generator.g bus1=b kw=5 usermodel="{tmp_path}/a.dll" debugtrace=yes
        New EnergyMeter.m Line.a 1 save
        var @verb=export
        @verb voltages "{tmp_path}/export.csv"
        Solve
        Save circuit dir="{tmp_path}/saved"
        Show voltages
        FileEdit a.dss
    """
    folder, path = Path.cwd(), write("a.dss", START + script)
    notes = " ".join(note.message for note in load(path).notes)
    assert (list(tmp_path.iterdir()), Path.cwd()) == ([path], folder)
    for skipped in ("doscmd", "action=", "usermodel=", "debugtrace=", "export", "save", "show"):
        assert skipped in notes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("New Line.a bus1=s bus2=b linecode=none", "OpenDSS: .*none"),
        ("New Line.a bus1=s bus2=b colour=red", "a line has no property `colour`"),
        ("Redirect a.dss", "a.dss redirects to itself"),
        ("Redirect b.dss", "there is no file"),
    ],
)
def test_errors_are_located(write, load, line, message):
    with pytest.raises(ModelError, match=rf"a\.dss:3:1: {message}"):
        load(write("a.dss", START + line))


def test_a_missing_reader_names_its_install_command(write, load, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda module: None)
    with pytest.raises(ModelError, match=r"pip install OpenDSSDirect\.py"):
        load(write("a.dss", START))


def test_an_open_load_draws_nothing(write, load):
    script = "New Line.a bus1=s bus2=a\nNew Load.on bus1=a kw=5\nNew Load.off bus1=a kw=70\n"
    assert load(write("a.dss", f"{START}{script}Open Load.off 1")).load_p["a"].value == 5
