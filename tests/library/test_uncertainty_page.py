"""The table of docs/uncertainty.md agrees with mgdsl, and with arithmetic that uses no solver."""

import json
import re
from itertools import combinations
from subprocess import CompletedProcess

import pytest

from tests import test_docs
from tests.support.running import ROOT

# The probability that each load is the first to be cut off. "Bus 6" stands for no fault.
ODDS = {2: 0.02, 3: 0.06, 4: 0.12, 5: 0.20, 6: 0.60}
VIEWS = "mean", "ball", "tail", "chain"


def by_arithmetic(buses):
    """Returns the cost under each view of a plan that has generators at these buses."""
    loss = {k: 10_000 * sum(j not in buses for j in range(k, 6)) for k in ODDS}
    mean = sum(ODDS[k] * loss[k] for k in ODDS)
    # The CVaR by the formula of Rockafellar and Uryasev, whose minimum is at one of the losses.
    tail = min(t + sum(ODDS[k] * max(loss[k] - t, 0) for k in ODDS) / 0.2 for t in loss.values())
    worst = max(loss.values())
    # The doubt does the most harm if it moves years from no fault to the worst one.
    return [3000 * len(buses) + each for each in (mean, mean + 0.15 * worst, tail, worst)]


def in_this_process(*words):
    return CompletedProcess(words, 0, test_docs.succeed(*words), "")


def test_the_commands_and_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(test_docs, "run", in_this_process)
    assert test_docs.follow("uncertainty.md") == 5
    page = (ROOT / "docs" / "uncertainty.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| ([\d, ]+) \| (.*) \|$", page)
    every_plan = [by_arithmetic(at) for n in range(5) for at in combinations(range(2, 6), n)]
    best = list(map(min, zip(*every_plan, strict=True)))
    assert len(rows) == len(VIEWS)
    for plan, sites, cells in rows:
        buses = [int(each) for each in sites.split(",")]
        costs = zip(VIEWS, cells.split(" | "), by_arithmetic(buses), best, strict=True)
        for view, cell, cost, least in costs:
            assert cell == ("**{:,.0f}**" if cost < least + 1e-6 else "{:,.0f}").format(cost)
            result = json.loads(
                test_docs.succeed("verify", f"{view}.mgp", "--plan", plan, "--json")
            )
            assert result["objective"] == pytest.approx(cost)
