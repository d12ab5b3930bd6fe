"""The rules of docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter

from tests.support.running import ROOT

GENERIC = ["milp", "reformulate", "compile", "solvers", "robust", "results", "explain"]
ORDER = ["syntax", "data", "ir", *GENERIC, "power", "report", "service", "api"]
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


def test_no_modules_import_each_other_in_a_cycle():
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in sources("")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    imports = {
        name: {
            f"{node.module}.{alias.name}" if f"{node.module}.{alias.name}" in paths else node.module
            for node in nodes_of(path)
            if isinstance(node, ast.ImportFrom) and node.module in paths
            for alias in node.names
        }
        for name, path in paths.items()
    }
    order = list(TopologicalSorter(imports).static_order())  # raises on a cycle, and names it
    assert order.index("mgdsl.robust.benders") < order.index("mgdsl.robust.ccg")


def test_each_public_module_class_and_function_says_what_it_is_for():
    undocumented = []
    for path in sources(""):
        module = ast.parse(path.read_text(encoding="utf-8"))
        defined = [each for each in module.body if isinstance(each, ast.ClassDef | ast.FunctionDef)]
        public = [module, *(each for each in defined if not is_private(each.name))]
        undocumented += [
            f"{path.relative_to(ROOT)}: {getattr(each, 'name', 'the module')}"
            for each in public
            if not ast.get_docstring(each)
        ]
    assert undocumented == []


def test_the_compiler_and_the_runtime_know_nothing_of_power_systems():
    words = re.compile(r"\b(bus|buses|islands?|ders|voltage|critical|feeder)\b", re.IGNORECASE)
    # The stored format is declared in one place, with the keys that `power` fills in.
    assert {path for path in sources(*GENERIC) if words.search(path.read_text("utf-8"))} == {
        ROOT / "mgdsl" / "results" / "schema" / name for name in ("microgrid.py", "study.py")
    }


def test_the_schema_only_declares_types():
    for path in sources("results/schema"):
        assert not [node for node in nodes_of(path) if isinstance(node, ast.FunctionDef)], path


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def foreign_private_names(path):
    """Yields the underscore names that a module imports, or uses without defining them.

    The type of an object is not known here. So an attribute counts as the module's own if one of
    its classes defines that name, or if it is reached through `self`, `cls` or `super()`.
    """
    nodes = nodes_of(path)
    members = [each for node in nodes if isinstance(node, ast.ClassDef) for each in node.body]
    own = {each.name for each in members if isinstance(each, ast.FunctionDef)}
    own |= {ast.unparse(each.target) for each in members if isinstance(each, ast.AnnAssign)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own |= {
        each.attr for each in attributes if ast.unparse(each.value) in ("self", "cls", "super()")
    }
    own |= {"_asdict", "_replace", "_fields", "_exit"}  # public in NamedTuple and in os
    yield from (each.attr for each in attributes if is_private(each.attr) and each.attr not in own)
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mgdsl"):
            yield from (alias.name for alias in node.names if is_private(alias.name))


def test_no_module_uses_the_private_names_of_another():
    used = {path: list(foreign_private_names(path)) for path in sources("")}
    assert {path: names for path, names in used.items() if names} == {}


def test_the_use_of_a_private_name_is_found(tmp_path):
    text = "from mgdsl.a import _b\nclass C:\n def _own(self, c, d): c._own(d._foreign, d.__doc__)"
    (tmp_path / "module.py").write_text(text)
    assert sorted(foreign_private_names(tmp_path / "module.py")) == ["_b", "_foreign"]


def test_only_python_callers_go_through_the_api():
    for path in sources("export", "sweep", "editor", "cli"):
        assert "api" not in imported_packages(path), path
