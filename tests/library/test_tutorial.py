"""docs/writing-a-variant.md, followed step by step. Its costs are worked out on the page."""

import re
from pathlib import Path

import pytest

import mgdsl

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "writing-a-variant.md").read_text(encoding="utf-8")
TINY, UNCERTAIN, PRICED, LAST = re.findall(r"```mgp\n(.*?)```", PAGE, re.DOTALL)
COSTS = [int(each) for each in re.findall(r"\*\*(\d+) \$\*\*", PAGE)]


def finished():
    added, changed = re.split(r"# In place.*\n", LAST)
    text = UNCERTAIN + PRICED + added
    for line in changed.splitlines():
        start = " ".join(line.split()[:2])
        (old,) = (each for each in text.splitlines() if each.strip().startswith(start))
        text = text.replace(old, line)
    return text


def solved(folder, variant, given=(), **options):
    (folder / "standby.mgp").write_text(variant)
    (folder / "tiny.mgp").write_text(TINY + 'use "standby.mgp"\n')
    return mgdsl.load(folder / "tiny.mgp", given).solve(**options).objective


def test_each_step_costs_what_the_page_says(tmp_path):
    steps = ["", UNCERTAIN, UNCERTAIN + PRICED, finished()]
    assert [solved(tmp_path, each) for each in steps] == pytest.approx(COSTS)


def test_the_tests_that_it_suggests(tmp_path):
    assert solved(tmp_path, finished(), method="extensive") == pytest.approx(COSTS[-1])
    assert solved(tmp_path, finished(), solver="scip") == pytest.approx(COSTS[-1])
    plain = ["max_stalls=0", "stall_price=1000 $/kW"]
    assert solved(tmp_path, finished(), plain) == pytest.approx(COSTS[0])


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/variants/*.mgp")), ids=lambda p: p.stem)
def test_each_example_compiles_without_a_warning(path):
    assert not mgdsl.load(path)._loaded.instance.warnings
