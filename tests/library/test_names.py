"""One module for each family spells the names that models/ declares, and no other module does."""

import ast
import re

import pytest

from mgdsl import ir
from mgdsl.power import library
from mgdsl.results.schema import AcIsland, SurvivalIsland
from mgdsl.results.schema.study import HardestOutage
from tests.support.running import ROOT

SOURCE = ROOT / "mgdsl"
SPELLERS = {SOURCE / "power" / "library.py", SOURCE / "power" / "study" / "names.py"}
# The words that a folder spells as something other than a name of the library.
LOOK_ALIKE = {
    # The columns of `read_tariff` belong to the language, and are named for what they fill.
    "data/tariffs": {
        *("energy_price", "export_price", "demand_charge", "fixed_charge"),
        *("demand_periods", "period_charge", "period_hours"),
    },
    # Three keys of REopt, and a field of the template that the importer fills.
    "power/reopt": {"existing_kw", "charge_efficiency", "discharge_efficiency", "grid_co2"},
    "power/study/starter": {"year_days"},  # a file that it writes
}
# The methods and functions whose arguments are names of a model.
ACCESSORS = {
    *("table", "unit", "members", "buses_in", "lines_in", "named", "touching", "may_change"),
    *("_data", "_table", "_at", "_named", "_installed", "_columns_read"),
}
# The mappings whose keys are names of a model, as the source text ends.
MAPPINGS = re.compile(r"(\bdata|\['(data|values|uncertain)'\]|\.(sets|params|variables|lets))$")


def declared_by(file):
    """Maps each public name that a model has after `use "FILE"` to the file that declares it."""
    path = ROOT / "user.mgp"
    model = ir.load(path, sources={path: f'use "{file}"\n'})
    kinds = model.sets, model.params, model.variables, model.lets, model.constraints
    kinds += model.objectives, model.blocks, model.uncertainties
    return {n: each.span.file for kind in kinds for n, each in kind.items() if n[0] != "_"}


@pytest.fixture(scope="module")
def declared():
    files = (ROOT / "models").glob("*.mgp")
    return {name: at for file in files for name, at in declared_by(file.stem).items()}


def literals(tree):
    """Returns the string literals of a module, without its docstrings."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [
        node.value for node in constants if isinstance(node.value, str) and node not in docstrings
    ]


def looked_up(tree):
    """Yields each literal that is given to an accessor, or is used as a key of a model's names."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(owner, "get"), keys) if MAPPINGS.search(ast.unparse(owner)):
                keys = keys[:1]
            case ast.Call(ast.Attribute(attr=name) | ast.Name(name), keys) if name in ACCESSORS:
                pass
            case ast.Subscript(owner, key) | ast.Compare(key, [ast.In() | ast.NotIn()], [owner]):
                keys = [key] if MAPPINGS.search(ast.unparse(owner)) else []
            case _:
                keys = []
        yield from (key.value for key in keys if isinstance(key, ast.Constant))


def spelled(text, names):
    """Returns the names that a module looks up, or that it spells in a way that is unmistakable.

    A word with an underscore is unmistakable, unless it is also a key of the checks' results.
    """
    tree = ast.parse(text)
    keys = {*AcIsland.__annotations__, *SurvivalIsland.__annotations__}
    keys |= HardestOutage.__annotations__.keys()
    words = {w for each in literals(tree) if each not in keys for w in re.findall(r"\w*_\w*", each)}
    return (words | set(looked_up(tree))) & set(names)


def test_every_name_is_declared(declared):
    tree = ast.parse((SOURCE / "power" / "library.py").read_text("utf-8"))
    # Beside names, the module spells the library's files and the two kinds of power.
    assert set(literals(tree)) - {*library.FILE_SIGNATURES, "p", "q"} <= declared.keys()
    assert {
        v for k, v in vars(library).items() if k.isupper() and type(v) is str
    } <= declared.keys()


def test_every_name_of_a_study_is_declared(declared):
    tree = ast.parse((SOURCE / "power" / "study" / "names.py").read_text("utf-8"))
    assert set(literals(tree)) <= declared.keys()


@pytest.mark.parametrize("file", library.FILE_SIGNATURES)
def test_a_file_has_the_names_of_its_signature(file):
    assert library.FILE_SIGNATURES[file] <= declared_by(file).keys()


def test_no_other_module_spells_a_name(declared):
    # The names of a `network` block belong to the language, so the layers that implement and
    # explain that block spell them too.
    own = [name for name, at in declared.items() if not at.startswith("<")]
    found = {}
    for path in set(SOURCE.rglob("*.py")) - SPELLERS:
        reads_results = path.relative_to(SOURCE).parts[0] in ("power", "report", "service", "sweep")
        names = declared if reads_results and path.name != "starter.py" else own
        others = LOOK_ALIKE.get(path.parent.relative_to(SOURCE).as_posix(), set())
        found[path] = spelled(path.read_text("utf-8"), names) - others
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("hint = f'state {what} in `p_draw`'", {"p_draw"}),
        ("grid.table('build', 2)", {"build"}),
        ("'build' in document['values']", {"build"}),
        ("data['buses'], model.params.get('credit')", {"buses", "credit"}),
        ("self._data('v_min')", {"v_min"}),
        ("'Reads `p_draw`.'\nisland['v_min'], island['buses'], 'the power to build'", set()),
    ],
)
def test_a_spelled_name_is_told_from_a_word_that_looks_alike(text, names, declared):
    assert spelled(text, declared) == names
