"""The equipment that feeder files hold already. Each expected size is read off the file by hand."""

import pytest

from mgdsl.data.feeders.plants import Plant

SCRIPT = """\
New Circuit.c basekv=12.47 bus1=a
New Transformer.reg buses=[a ar] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.01
New RegControl.reg transformer=reg winding=2
New Line.l bus1=ar bus2=b r1=0.1 x1=0.2 length=1
New Load.b bus1=b kv=12.47 kw=100 kvar=40
New PVSystem.roof bus1=b.1 phases=1 kv=7.2 pmpp=30 kva=25 irradiance=0.2
New PVSystem.off bus1=b kv=12.47 pmpp=70 kva=70 enabled=no
New Storage.s bus1=ar kv=12.47 kwrated=50 kwhrated=120
New Generator.g bus1=b kv=12.47 kw=200
New Generator.wind1 bus1=b kv=12.47 kw=60
New Generator.inverter bus1=b kv=12.47 kw=7 model=7
New Generator.parted bus1=b kv=12.47 kw=900
Open Generator.parted 1
"""
CASE = """\
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 11; 2 1 0.5 0.1 0 0 1 1 0 11; 3 2 0.2 0 0 0 1 1 0 11];
mpc.branch = [1 2 0.01 0.01 0 0 0 0 0 0 1; 2 3 0.01 0.01 0 0 0 0 0 0 1];
mpc.gen = [1 1 0 0 0 1 10 1 10; 2 0.1 0 0 0 1 10 1 0.4; 3 0.05 0 0 0 1 10 1 9999
           3 0.3 0 0 0 1 10 0 0.3; 3 0 0 0 0 1 10 1 0];
"""


def test_opendss_plants_follow_a_merged_bus_and_their_inverters(load, write):
    pytest.importorskip("opendssdirect")
    network = load(write("c.dss", SCRIPT))
    assert set(network.plants) == {
        Plant("b", "pv", 25),
        Plant("a", "storage", 50, 120),
        Plant("b", "generator", 200),
        Plant("b", "wind", 60),
        Plant("b", "unknown", 7),
    }
    assert network.load_p["b"].value == 100


def test_pandapower_plants_have_their_rating_and_not_their_output(load, tmp_path):
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    a, b, dead = (pp.create_bus(net, 20, in_service=on) for on in (True, True, False))
    pp.create_ext_grid(net, a)
    pp.create_line_from_parameters(net, a, b, 1, 0.1, 0.1, 0, 0.2)
    pp.create_load(net, b, 0.3)
    pp.create_sgen(net, b, 0.02, sn_mva=0.05, type="PV")
    pp.create_sgen(net, b, 0.5, scaling=0, type="WP")
    pp.create_sgen(net, a, 0.01, scaling=3)
    pp.create_sgen(net, a, -0.01, sn_mva=0.02)
    pp.create_sgen(net, b, 1, type="PV", in_service=False)
    pp.create_sgen(net, dead, 1, type="PV")
    pp.create_gen(net, b, 0.1, max_p_mw=0.25)
    pp.create_storage(net, b, -0.04, max_e_mwh=0.1)
    pp.to_json(net, str(tmp_path / "net.json"))
    network = load(tmp_path / "net.json")
    assert network.plants == (
        Plant(b, "pv", 50),
        Plant(b, "wind", 500),
        Plant(a, "unknown", 30),
        Plant(b, "generator", 250),
        Plant(b, "storage", 40, 100),
    )
    assert network.load_p[b].value == 300


def test_matpower_generators_are_written_and_read_back(cli, write, tmp_path):
    assert cli("network", write("c.m", CASE), "--out", tmp_path / "a").exit_code == 0
    assert cli("network", tmp_path / "a", "--out", tmp_path / "b").exit_code == 0
    for folder in "ab":
        assert (tmp_path / folder / "existing.csv").read_text() == "bus,generator_kw\n2,400\n3,50\n"


def test_the_plain_starter_has_no_table_of_equipment(cli, write, tmp_path):
    done = cli("new", tmp_path / "a", "--network", write("c.m", CASE))
    assert "left out: 3 generators (150 kW)" in done.stdout
    assert not (tmp_path / "a" / "data" / "existing.csv").exists()


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("bus,PV (MW),remark\n2,0.25,roof\n", None),
        ("bus,pv_kw\n9,5\n", "the feeder has no bus 9"),
        ("bus,pv_kw\n2,-5\n", "cannot be negative"),
        ("bus,solar_kw\n2,5\n", "`solar_kw` is no kind of equipment"),
        ("bus,storage_kwh\n2,5\n", "needs `storage_kw` too"),
    ],
)
def test_a_table_of_equipment_is_converted_or_refused(cli, write, tmp_path, table, said):
    write("net/buses.csv", "bus,load_kw,load_kvar\n1,0,0\n2,5,1\n")
    write("net/lines.csv", "from,to,r_ohm,x_ohm\n1,2,1,1\n")
    done = cli("network", write("net/existing.csv", table).parent, "--out", tmp_path / "out")
    if said:
        assert said in done.stderr and not (tmp_path / "out").exists()
    else:
        assert (tmp_path / "out" / "existing.csv").read_text() == "bus,pv_kw\n2,250\n"
