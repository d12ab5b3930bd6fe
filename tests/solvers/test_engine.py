"""Choosing a solver from the table of back ends."""

import subprocess
import sys

import pytest

from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine, UnknownSolver, default_solver, opener


def test_highs_is_the_default_and_each_library_checks_the_other():
    others = [Engine(name, Clock()).other.name for name in ("highs", "scip", "cbc")]
    assert (default_solver(), others) == ("highs", ["scip", "highs", "highs"])


def test_without_highs_scip_takes_over_and_the_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    monkeypatch.delitem(sys.modules, "mgdsl.solvers.backends.highs", raising=False)
    assert default_solver() == Engine("scip", Clock()).other.name == "scip"
    with pytest.raises(UnknownSolver, match="highs is not installed: pip install highspy"):
        opener("highs")


def test_only_the_chosen_solver_is_imported():
    script = (
        "import sys; from mgdsl.solvers.engine import opener; opener('highs');"
        "print(*{'highspy', 'pyscipopt', 'linopy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["highspy"]
