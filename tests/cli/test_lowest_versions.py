"""Releases of dependencies that are known to give wrong output must not be installable."""

import json
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support.running import ROOT, run


@pytest.mark.parametrize(("name", "bad"), [("charset-normalizer", "3.3.0"), ("highspy", "1.16.0")])
def test_a_faulty_release_is_excluded(name, bad):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (wanted,) = (each for each in map(Requirement, project["dependencies"]) if each.name == name)
    assert bad not in wanted.specifier


def test_a_polish_table_is_read_and_no_banner_is_printed(tmp_path):
    sites = ["Białystok", "Szkoła główna", "Elbląg"]
    rows = [f"{site},{load}" for load, site in enumerate(sites, 1)]
    (tmp_path / "t.csv").write_text("\n".join(["site,load", *rows, ""]), encoding="cp1250")
    model = 'set sites = read("t.csv", "site")\nvar x[sites] >= 1\n'
    (tmp_path / "m.mgp").write_text(f"{model}minimize c: sum(x[s] for s in sites)")
    done = run("run", "m.mgp", "--out", "o", cwd=tmp_path)
    saved = json.loads((tmp_path / "o/result.json").read_text())
    assert done.stdout.startswith("Optimal") and "HiGHS" not in done.stderr
    assert saved["values"]["x"]["index"] == [[site] for site in sites]
