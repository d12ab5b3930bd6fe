"""A study, whose power flow is a copy of one file in two stages, as mathematics and as an LP."""

import highspy
from click.testing import CliRunner
from pytest import approx

from mgdsl.cli import main

# A generator at bus 2 must carry that bus's 100 kW alone. Energy is free.
STUDY = """
use "ride_through"
network {}
buses = 1..2
lines = {(1, 2)}
ties = {}
load_p = [0, 100]
load_q = 0 kvar
resistance = 0.1 ohm
reactance = 0.1 ohm
base_voltage = 4.16 kV
rating = 600 kVA
loss_margin = 0
critical = {2}
outage_duration = 2 h
outage_starts = {2, 12}
der Diesel in standby {
    sites = {2}
    price_kw = 500 $/kW
    fuel_price = 1 $/L
}
days = {1}
month = 1
days_follow = 1
load_shape = 1
energy_price = 0 $/kWh
"""


def exported(folder, name, *options):
    (folder / "study.mgp").write_text(STUDY)
    words = ["export", str(folder / "study.mgp"), "-o", str(folder / name), *options]
    done = CliRunner().invoke(main, words)
    assert done.exit_code == 0, done.output
    return folder / name


def test_each_copy_is_typeset_in_its_own_stage_with_the_comments_of_the_file(tmp_path):
    text = exported(tmp_path, "study.md").read_text(encoding="utf-8")
    first, robust = text.split("## Robust block riding")
    assert r"**grid\_p\_open**: An open line" in first
    assert r"**island\_p\_open**: An open line" in robust
    assert r"**island\_p\_open**" not in first


def test_another_solver_finds_the_cost_of_the_generator(tmp_path):
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(exported(tmp_path, "study.lp", "--problem", "extensive")))
    solver.run()
    assert solver.getObjectiveValue() == approx(100 * 500)
    assert any(name.startswith("island_p_line") for name in solver.getLp().col_names_)
