"""`mgdsl lsp` in a process of its own, spoken to by the client of pygls."""

import asyncio
import sys
from collections import defaultdict
from pathlib import Path

import pytest

pytest.importorskip("pygls")

from lsprotocol import types
from pygls.lsp.client import LanguageClient

ROOT = Path(__file__).parents[2]
BASE = """\
# What the others build on.

set plants = {"a", "b"}
# The most that a plant gives.
param size_of[plants] = 2 MW
var made[plants]: kW >= 0  # each hour
var _own
"""
YEARS = """\
set years = 1..3
uncertainty growth[y in {k for k in years}] { var demand }
robust run[y in {1, 2}] against growth[y] { minimize rent: demand }
minimize cost: 1
"""


class Editor:
    """In a text, ‸ marks the cursor."""

    def __init__(self, folder):
        self.folder, self.loop, self.version = folder, asyncio.new_event_loop(), 0
        self.client, self.opened = LanguageClient("test", "1"), set()
        self.published = defaultdict(asyncio.Queue)

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def keep(params):
            self.published[params.uri].put_nowait(params)

        self.run(lambda: self.client.start_io(sys.executable, "-m", "mgdsl", "lsp", "--stdio"))
        hello = types.InitializeParams(types.ClientCapabilities())
        self.run(lambda: self.client.initialize_async(hello))
        self.run(lambda: self.client.initialized(types.InitializedParams()))

    def run(self, action):
        async def acting():
            result = action()
            return None if result is None else await asyncio.wait_for(result, 120)

        return self.loop.run_until_complete(acting())

    def uri(self, name):
        return name if name.startswith("untitled:") else (self.folder / name).as_uri()

    def write(self, text, name="model.mgp"):
        uri, self.version = self.uri(name), self.version + 1
        if uri in self.opened:
            change = types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(self.version, uri),
                [types.TextDocumentContentChangeWholeDocument(text)],
            )
            self.run(lambda: self.client.text_document_did_change(change))
        else:
            item = types.TextDocumentItem(uri, "mgp", self.version, text)
            opening = types.DidOpenTextDocumentParams(item)
            self.run(lambda: self.client.text_document_did_open(opening))
        self.opened.add(uri)

    def close(self, name):
        uri = self.uri(name)
        self.opened.discard(uri)
        closing = types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        self.run(lambda: self.client.text_document_did_close(closing))

    def diagnostics(self, name="model.mgp", *, present, since=None):
        """The next diagnostics that are, or are not, empty."""
        while True:
            found = self.run(self.published[self.uri(name)].get)
            if bool(found.diagnostics) == present and (found.version or 0) >= (since or 0):
                return list(found.diagnostics)

    def check(self, text, name="model.mgp"):
        self.write(text, name)
        return self.diagnostics(name, present=True, since=self.version)

    def ask(self, method, params, text):
        self.write(text.replace("‸", ""))
        *above, line = text[: text.index("‸")].split("\n")
        position = types.Position(len(above), len(line.encode("utf-16-le")) // 2)
        document = types.TextDocumentIdentifier(self.uri("model.mgp"))
        request = getattr(self.client, f"text_document_{method}_async")
        return self.run(lambda: request(params(text_document=document, position=position)))

    def hover(self, text):
        found = self.ask("hover", types.HoverParams, text)
        return found and found.contents.value

    def definition(self, text):
        found = self.ask("definition", types.DefinitionParams, text)
        return found and (found.uri.rsplit("/")[-1], *corners(found.range)[:2])

    def offers(self, text):
        return {
            item.label: item for item in self.ask("completion", types.CompletionParams, text).items
        }


def corners(found):
    return found.start.line, found.start.character, found.end.line, found.end.character


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my models é")
    (folder / "base.mgp").write_text(BASE)
    (folder / "broken.mgp").write_text("var x\nc: y <= 1\n")
    (folder / "middle.mgp").write_text('use "broken.mgp"\n')
    (folder / "costs.csv").write_text("name,cost\na,much\n")
    editor = Editor(folder)
    yield editor
    editor.run(lambda: editor.client.shutdown_async(None))
    editor.run(lambda: editor.client.exit(None))
    editor.run(editor.client.stop)
    assert editor.client._server.returncode == 0
    editor.loop.close()


@pytest.mark.parametrize("name", ["model.mgp", "untitled:Untitled-1"])
def test_an_error_in_unsaved_text_is_placed_in_utf16_units_and_goes_when_mended(editor, name):
    (diagnostic,) = editor.check('var power # \f\u2028\r\nset s = {"😀😀", powr}', name)
    assert corners(diagnostic.range) == (1, 17, 1, 21)
    assert (
        "unknown name `powr`" in diagnostic.message and "did you mean `power`" in diagnostic.message
    )
    editor.write("var power", name)
    assert editor.diagnostics(name, present=False, since=editor.version) == []


def test_an_error_two_files_away_is_shown_at_the_use(editor):
    (diagnostic,) = editor.check('use "base.mgp"\nuse "middle.mgp"\n')
    assert corners(diagnostic.range) == (1, 4, 1, 16)
    assert diagnostic.message.startswith("broken.mgp:2:4: unknown name `y`")
    there = diagnostic.related_information[0].location
    assert (there.uri, corners(there.range)) == (editor.uri("broken.mgp"), (1, 3, 1, 4))


def test_a_file_follows_the_unsaved_text_of_one_that_it_uses(editor):
    editor.check('use "broken.mgp"\n')
    editor.write("var y\nc: y <= 1\n", "broken.mgp")
    assert editor.diagnostics(present=False) == []
    editor.close("broken.mgp")
    assert "unknown name" in editor.diagnostics(present=True)[0].message


def test_an_error_in_a_table_is_shown_at_its_name(editor):
    text = 'set s = {"a"}\nparam p[s] = read("costs.csv", "name", "cost")\nminimize c: p["a"]'
    (diagnostic,) = editor.check(text)
    assert diagnostic.message.startswith("costs.csv:2:")
    assert diagnostic.range.start.line == 1


def test_a_library_needs_no_data(editor):
    from mgdsl.editor.checking import check_data, check_text
    from mgdsl.editor.project import Project

    path = ROOT / "models/dispatch.mgp"
    model, _ = check_text(Project(path, {}))
    assert not check_data(model)
    editor.write(path.read_text(encoding="utf-8"), "copy.mgp")
    assert editor.diagnostics("copy.mgp", present=False) == []
    editor.close("copy.mgp")


def test_hover(editor):
    text = 'use "base.mgp"\nc[p in plants]: made[p] <= size_of[p]'
    editor.write(text)
    editor.diagnostics(present=False, since=editor.version)
    shown = editor.hover(text.replace("size_of", "size‸_of"))
    assert "The most that a plant gives." in shown and "Unit: `MW`" in shown
    shown = editor.hover('use "base.mgp"\nc: "😀" + ‸made[ <=')
    assert "var made[plants]: kW >= 0" in shown and "each hour" in shown
    assert editor.hover('use "ba‸se.mgp"') == "What the others build on."
    assert "1000 kW" in editor.hover("param MW = 3 M‸W")
    assert "active load" in editor.hover("network {}\nlet a = load‸_p[1]")
    assert editor.hover("# made‸") is None
    assert "bound on line 3" in editor.hover(YEARS.replace("rent: demand", "rent: ‸y"))
    assert "Outside `run`, the index" in editor.hover(YEARS + "c: cvar(re‸nt[1], 0.9) <= 1")
    assert "cvar(objective, level)" in editor.hover(YEARS + "c: cv‸ar(rent[1], 0.9) <= 1")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('use "base.mgp"\nc: sum(ma‸de[', ("base.mgp", 5, 4)),
        ('use "base.mgp"\nsize_of‸ = 1 MW', ("base.mgp", 4, 6)),
        ('use "base.mgp"\nreplace var made\nc: ‸made <= 1', ("model.mgp", 1, 12)),
        ('use "base.mgp"\nc: _o‸wn <= 1', None),
        ('use "middle.mgp"\nd: ‸x <= 1', ("broken.mgp", 0, 4)),
        ('use "ba‸se.mgp"', ("base.mgp", 0, 0)),
        ('use "micro‸grid"', ("microgrid.mgp", 0, 0)),
        ('use "no‸ne.mgp"\nuse "model.mgp"', None),
        ("c: sum(a[i] for i in s) + sum(a[‸i] for i in s) <= 1", ("model.mgp", 0, 39)),
        ("c[j in s]: sum(a[i, ‸j] for (i, j) in t) <= 1", ("model.mgp", 0, 2)),
        (YEARS.replace("growth[y] {", "growth[‸y] {"), ("model.mgp", 2, 11)),
        (YEARS.replace("growth[y] {", "gro‸wth[y] {"), ("model.mgp", 1, 12)),
        (YEARS.replace("var demand", "var demand <= ‸y"), ("model.mgp", 1, 19)),
        (YEARS.replace("var demand", "var demand <= ‸k"), None),
        (YEARS.replace("rent: demand", "rent: sum(j for (‸y, j) in t)"), ("model.mgp", 2, 11)),
        (YEARS + "c: ‸y <= 1", None),
        (YEARS + "c: expected(‸rent[1]) <= 1", ("model.mgp", 2, 53)),
    ],
)
def test_definition(editor, text, place):
    assert editor.definition(text) == place


@pytest.mark.parametrize(
    ("text", "wanted", "unwanted"),
    [
        ("‸", "param robust", "kW"),
        ('use "base.mgp"\nc[p in plants]: 2 * (ma‸', "made size_of p sum", "_own c param"),
        ("var a\nc: (a +\nvar later\nd: ‸", "a later", "kW"),
        ('use "‸', "microgrid base.mgp", "param model.mgp"),
        ('use "mi‸"', "microgrid", "param"),
        ('use "microgrid"\nder A in generators {\n    ‸', "power fuel", "efficiency hours var"),
        ('use "microgrid"\nder A in storage {\n  power = 1 kW\n  e‸\n}', "efficiency", "fuel"),
        ('use "microgrid"\nder A in storage {}\n‸', "param critical", "kW"),
        ('use "microgrid"\nder A in ‸', "generators", "power"),
        ('use "microgrid"\nrobust r against ‸', "formation", "buses"),
        ("network {\n  ‸\n}", "buses file rating", "param"),
        (YEARS + "robust r[t in ‸", "years", "growth"),
        (YEARS + "robust r[t in years] ‸", "against", "years growth"),
        (YEARS + "robust r[t in years] against growth[t], ‸", "growth", "years t"),
        (YEARS + "robust r[t in years] against growth[‸", "t years", "growth y"),
        (YEARS + "robust r[t in {1, 2}] against growth[t] {\n c: ‸", "t demand norm", "y"),
        (YEARS + "robust r[t in years {\n var v >= ‸", "t", "y"),
        (YEARS + "uncertainty w[t in years] { c: expected(‸", "demand t abs", "rent"),
        (YEARS + "c: expected(‸", "rent", "demand cost"),
        (YEARS + "c: cvar(‸", "rent", "demand cost"),
        (YEARS + "c[t in years]: worst(rent[‸", "t", "rent y"),
        ("param p: ‸", "kW binary", "p"),
        ("param p = 3 $/k‸", "kWh", "p binary"),
        ("var x # ‸", "", "x var"),
    ],
)
def test_completion(editor, text, wanted, unwanted):
    offers = editor.offers(text)
    assert set(wanted.split()) <= set(offers)
    assert not set(unwanted.split()) & set(offers)


def test_completion_replaces_what_is_typed(editor):
    offer = editor.offers('var made\nc: "😀" + ma‸')["made"]
    assert corners(offer.text_edit.range) == (1, 10, 1, 12)


def test_formatting(editor):
    def edits(text):
        editor.write(text)
        document = types.TextDocumentIdentifier(editor.uri("model.mgp"))
        params = types.DocumentFormattingParams(document, types.FormattingOptions(2, True))
        return editor.run(lambda: editor.client.text_document_formatting_async(params))

    (edit,) = edits("var  x\r\nc:x<=1 # 😀")
    assert (edit.new_text, corners(edit.range)) == ("var x\r\nc: x <= 1  # 😀\r\n", (0, 0, 1, 11))
    assert not edits("var x\n") and not edits("var  x >=")


def test_the_names_of_a_copy(editor):
    copies = 'use "base.mgp" as north\nuse "base.mgp" as south\n'
    assert editor.definition(f"{copies}c: south_ma‸de[1] <= 0") == ("base.mgp", 5, 4)
    assert editor.definition('use "base.mgp" as no‸rth') == ("base.mgp", 0, 0)
    assert "each hour" in editor.hover(f"{copies}c: north_ma‸de[1] <= 0")
    assert "`north_`" in editor.hover('use "base.mgp" as no‸rth')
    offers = editor.offers(f"{copies}c: ‸")
    assert {"north_made", "south_plants"} <= offers.keys()
    assert not {"made", "_own"} & offers.keys()
    assert list(editor.offers('use "base.mgp" ‸')) == ["as"]
    assert not editor.offers('use "base.mgp" as ‸')
