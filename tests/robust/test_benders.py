"""Every Benders cut holds at every robust plan. The robust plans are found without mgdsl."""

import numpy as np
import pytest

from mgdsl.robust.master import Master
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from tests.support import awkward
from tests.support.awkward_optimum import every_plan
from tests.support.running import both_solvers, load_text
from tests.support.two_stage import SETS, extensive_form, random_model, rescaled, source


@pytest.fixture
def cuts_of(tmp_path, monkeypatch):
    """Solves a model, and gives its columns' names and its cuts `terms @ x >= floor`, unscaled."""
    add_cuts, drawn = Master.add_cuts, []
    monkeypatch.setattr(Master, "add_cuts", lambda m, cuts: drawn.append(cuts) or add_cuts(m, cuts))

    def solve(text, solver):
        drawn.clear()
        run = Run(load_text(tmp_path, text)._program, Options(solver))
        run.solve()
        columns = run.program.first.columns
        terms = [row / run.scaled.columns for cuts in drawn for row in cuts.matrix.toarray()]
        floors = [floor for cuts in drawn for floor in cuts.lower]
        names = [columns.name(j) for j in range(len(columns))]
        return names, np.reshape(terms, (-1, len(names))), np.array(floors)

    return solve


@both_solvers
@pytest.mark.parametrize("kind", SETS)
def test_no_robust_plan_of_a_random_model_breaks_a_cut(cuts_of, kind, solver):
    """Each cut's left side is minimized over the extensive form, which holds every robust plan."""
    checked = 0
    for seed in range(10):
        model = random_model(seed + 100 * SETS.index(kind), kind, priced=seed % 3 > 0)
        cost, integer, minimize = extensive_form(model)
        names, terms, floors = cuts_of(source(rescaled(model, seed)), solver)
        assert names[: len(model.x)] == [f"x{j}" for j in range(len(model.x))]
        terms[:, len(model.x) :] *= -1 if model.maximize else 1  # the model states minus the cost
        for row, floor in zip(terms, floors, strict=True):
            least = minimize(np.pad(row, (0, len(cost) - len(row))), integer, 1e4)
            if least.status == 0:
                assert least.fun >= floor - 1e-5 * max(abs(floor), np.abs(row).max(), 1)
                checked += 1
    assert checked >= 3


@both_solvers
def test_no_robust_plan_of_an_awkward_feeder_breaks_a_cut(cuts_of, solver):
    checked = 0
    for seed in (0, 1, 2, 3, 8, 9, 10, 17):
        feeder = awkward.awkward_feeder(seed)
        names, terms, floors = cuts_of(awkward.source(feeder), solver)
        for _, units, hardened, scenarios in every_plan(feeder):
            if np.isfinite(worst := max(scenarios)):
                plan = {f"build[{der}, {bus}]": 1 for der, bus in units}
                plan |= {f"harden[{i}, {j}]": 1 for i, j in hardened} | {"worst(shedding)": worst}
                x = np.array([plan.get(name, 0.0) for name in names])
                assert (terms @ x >= floors - 1e-6 - 1e-8 * np.abs(floors)).all()
                checked += len(floors)
    assert checked >= 100
