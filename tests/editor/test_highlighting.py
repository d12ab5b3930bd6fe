import json
import re
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from mgdsl.editor.lexer import MgpLexer
from mgdsl.functions import FORMS
from mgdsl.syntax.scanning import keywords

ROOT = Path(__file__).parents[2]
VSCODE = ROOT / "grammars/vscode"


def lexed(text):
    return [(kind, word) for kind, word in MgpLexer().get_tokens(text) if word.strip()]


def test_the_lexer_knows_every_shipped_file():
    for path in (*ROOT.glob("models/*.mgp"), *ROOT.glob("examples/*.mgp")):
        assert [word for kind, word in lexed(path.read_text("utf-8")) if kind is Error] == []


@pytest.mark.parametrize(
    ("word", "kind"),
    [
        ("param", Keyword.Declaration), ("price", Name.Variable), ("$/kWh", Keyword.Type),
        ("1", Number), ("..", Operator), ("1_000.5", Number), ("k$/MWh", Keyword.Type),
        ("info", Name), ("min", Name.Builtin), ("if", Keyword), ('"#a"', String.Double),
        ('# "b', Comment.Single),
    ],
)  # fmt: skip
def test_the_lexer(word, kind):
    text = 'param price[i in s[1..2]]: $/kWh = 1_000.5 k$/MWh*info if min(s) == "#a" else 0 # "b'
    assert (kind, word) in lexed(text)


def test_as_is_a_keyword_only_after_a_use():
    assert [kind for kind, word in lexed('use "a" as as\nas = 1') if word == "as"] == [
        Keyword, Name, Name,
    ]  # fmt: skip


def patterns(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node:
        yield from patterns(child) if isinstance(child, dict | list) else ()


def test_the_highlighters_know_the_words_of_the_language():
    grammar = json.loads((VSCODE / "mgp.tmLanguage.json").read_text())
    rules = [rule for rule in patterns(grammar) if "match" in rule and "name" in rule]

    def scope(text):
        return next(rule["name"] for rule in rules if re.match(rule["match"], text))

    for word in keywords():
        assert scope(word).startswith("keyword.")
        assert lexed(word)[0][0] in (Keyword, Operator.Word)
    assert {scope(f"{name}(") for name in FORMS} == {"support.function.mgp"}
    assert {lexed(f"{name}(")[0][0] for name in FORMS} == {Name.Builtin}
    included = {rule["include"][1:] for rule in patterns(grammar) if "include" in rule}
    assert included == set(grammar["repository"])


def test_the_extension_names_files_that_exist():
    package = json.loads((VSCODE / "package.json").read_text())
    (language,), (grammar,) = (package["contributes"][key] for key in ("languages", "grammars"))
    assert (VSCODE / package["main"]).is_file()
    assert json.loads((VSCODE / language["configuration"]).read_text())["comments"]
    assert json.loads((VSCODE / grammar["path"]).read_text())["scopeName"] == grammar["scopeName"]
