"""The promise of mgdsl/reformulate: each module has a test file of its name."""

from tests.support.running import ROOT


def test_every_reformulation_has_its_test_file():
    package = ROOT / "mgdsl" / "reformulate"
    modules = {p.parent.name if p.stem == "__init__" else p.stem for p in package.rglob("*.py")}
    tested = {path.stem for path in (ROOT / "tests" / "reformulate").glob("test_*.py")}
    assert {f"test_{name}" for name in modules - {package.name}} == tested - {"test_layout"}
