"""docs/study.md: its examples give what it says, and it names all that a user can set."""

import re
from pathlib import Path

from mgdsl import ir
from tests.support.running import ROOT
from tests.test_docs import blocks, succeed

PAGE = ROOT / "docs" / "study.md"
# The library works these out from the rest.
DERIVED = {
    *("present", "power_worth", "fuel_worth", "upkeep_worth", "refund", "levelized"),
    *("metered", "hidden", "demand", "p_weight", "q_weight", "year_peak", "forming_kw"),
    *("grid_lowest", "grid_highest", "island_lowest", "island_highest"),
}


def test_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = blocks(PAGE)
    assert [kind for kind, _ in shown] == ["mgp", "console"] * 2
    for (_, model), (_, console) in zip(shown[::2], shown[1::2], strict=True):
        Path(model.split()[1]).write_text(model, encoding="utf-8")
        command, expected = console.splitlines()
        assert expected in succeed(*command.split()[2:], "--no-compare")


def test_every_parameter_is_described():
    params = ir.load(ROOT / "models" / "line_faults.mgp").params
    own = {name for name, each in params.items() if each.public and each.span.file[0] != "<"}
    described = set(re.findall(r"`(\w+)[`\[]", PAGE.read_text(encoding="utf-8")))
    assert own - DERIVED - described == set()
