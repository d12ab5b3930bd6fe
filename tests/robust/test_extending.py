"""The separation method of docs/extending.md is run as the page has it."""

import re
from dataclasses import replace

from mgdsl.robust.separation.dual_milp import DualMilp
from mgdsl.robust.separation.level_set import LevelSet
from mgdsl.robust.separation.method import Violated
from tests.support.running import ROOT, load_text, near
from tests.support.two_stage import SETS, brute_force, random_model, source


def test_the_pages_method_finds_scenarios_and_keeps_the_answers_exact(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    page, names = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8"), {}
    for snippet in re.findall(r"(?ms)^```python\n(.*?)^```", page):
        exec(snippet, names)
    assert names["result"].to_dict()["options"]["method"] == "random"

    answers = []

    class Recorded(names["RandomVertices"]):
        def separate(self, assessment):
            answers.append(super().separate(assessment))
            return answers[-1]

    strategy = replace(names["strategy"], separation=(Recorded, DualMilp, LevelSet))
    for seed, kind in enumerate(SETS):
        model = random_model(seed, kind, priced=seed % 2 == 0)
        status, objective = brute_force(model)
        result = load_text(tmp_path, source(model)).solve(method=strategy, explain=False)
        assert result.status == status
        assert objective is None or result.objective == near(objective)
    assert sum(isinstance(each, Violated) for each in answers) >= 3
