"""The rules of docs/architecture.md."""

import ast
import re

from tests.support.running import ROOT

GENERIC = ["milp", "reformulate", "compile", "solvers", "robust", "results", "explain"]
ORDER = ["syntax", "data", "ir", *GENERIC, "power", "report", "api"]
ORDER += ["export", "sweep", "editor", "cli"]


def sources(*packages):
    return [path for name in packages for path in (ROOT / "mgdsl" / name).rglob("*.py")]


def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imported_packages(path):
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom | ast.Import):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{start}{alias.name}.".split(".") for alias in node.names)
            yield from (parts[1] for parts in names if parts[0] == "mgdsl")


def test_imports_run_one_way():
    assert {path.parent.name for path in (ROOT / "mgdsl").glob("*/__init__.py")} == set(ORDER)
    for position, package in enumerate(ORDER):
        for path in sources(package):
            assert not set(imported_packages(path)) & set(ORDER[position + 1 :]), path


def test_the_compiler_and_the_runtime_know_nothing_of_power_systems():
    words = re.compile(r"\b(bus|buses|islands?|ders|voltage|critical|feeder)\b", re.IGNORECASE)
    # The stored format is declared in one place, with the keys that `power` fills in.
    assert [path for path in sources(*GENERIC) if words.search(path.read_text("utf-8"))] == [
        ROOT / "mgdsl" / "results" / "schema" / "microgrid.py"
    ]


def test_the_schema_only_declares_types():
    for path in sources("results/schema"):
        assert not [node for node in nodes_of(path) if isinstance(node, ast.FunctionDef)], path
