"""`use`, `replace`, `drop`, private names, blocks that add up, and which value wins."""

import pytest

from mgdsl.diagnostics import ModelError
from mgdsl.files import shipped
from mgdsl.ir import load
from tests.compile.modelling import built, checked, data_of, error_of, first_rows, marked, names

A, B = 'use "a.mgp"\n', 'use "b.mgp"\n'
BASE = "set s = 1..3\nparam p[s] = 1\nvar x\nc: x <= p[1]"
STAGED = """
var x
uncertainty U { var u in 0..1 }
robust R against U {
    param k = 2
    var y
    c: y >= k * u + x
}
"""


@pytest.mark.parametrize("path", sorted(shipped("models").glob("*.mgp")), ids=lambda p: p.stem)
def test_the_library_is_checked_without_data(path):
    model = load(path)
    assert model.is_library
    assert not model.warnings


def test_order_does_not_matter():
    assert first_rows("c: x <= p\np = q\nparam q = 4\nparam p\nvar x")["c"][2] == 4


def test_a_file_is_read_once_and_paths_follow_the_file(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "base.mgp").write_text(BASE)
    (tmp_path / "sub" / "a.mgp").write_text('use "../base.mgp"')
    (tmp_path / "top.mgp").write_text('use "sub/a.mgp"\nuse "base.mgp"')
    assert [path.name for path in load(tmp_path / "top.mgp").files] == [
        "base.mgp",
        "a.mgp",
        "top.mgp",
    ]


def test_a_cycle_of_uses():
    assert "uses itself" in error_of(A, a=B, b='use "model.mgp"').message


def test_each_entry_takes_the_strongest_value():
    found = data_of(A + "p = {2: 20, 3: 30}", "p[3] = 300", a=B + "p[2] = 2", b=BASE)
    assert found["p"] == {1: 1, 2: 20, 3: 300}


def test_an_assignment_beats_a_declaration_in_any_file():
    assert data_of(A + "param q = 1", a="q = 2")["q"] == 2


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        (B + "p = 2\np[1] = 3", ()),
        (A + B + 'use "c.mgp"', ()),
        (B, ("p[1] = 2", "p = 3")),
        (B + "p = {1..2: 5, 1: 6}", ()),
    ],
)
def test_two_values_with_no_winner(text, overrides):
    found = error_of(text, *overrides, a=B + "p[1] = 2", b=BASE, c=B + "p[1] = 3")
    assert "`p[1]` is given two values" in found.message
    assert found.notes[0].span != found.span


def test_a_tie_is_broken_from_above_and_other_entries_never_tie():
    files = {"a": B + "p = {1: 2, 2: 2}", "b": BASE, "c": B + "p = {1: 3, 3: 3}"}
    assert data_of(A + 'use "c.mgp"\np[1] = 4', **files)["p"] == {1: 4, 2: 2, 3: 3}


def test_a_beaten_value_is_not_evaluated():
    assert data_of("set s = 1..3\nparam p[s] = [1, 2, 3]", "s=1..2", "p=[4, 5]")["p"] == {
        1: 4,
        2: 5,
    }


def test_replace_and_drop():
    assert first_rows(A + "replace c: x >= 5", a=B + "replace c: x >= 4", b=BASE)["c"][0] == 5
    assert first_rows(B + "drop c", b=BASE) == {}
    assert first_rows(B + "drop c\nc: x == 7", b=BASE)["c"][0] == 7
    assert "p" not in data_of(A + "drop c\ndrop p", a=B + "p = 2", b=BASE)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (B + "var x", "declared twice"),
        ("var x\nx: x <= 1", "declared twice"),
        ("var x\nreplace var x", "no `x` to replace"),
        ("var x\ndrop x", "no `x` to drop"),
        (A + 'use "c.mgp"', "neither wins"),
        (A + 'use "d.mgp"', "neither wins"),
        (B + "drop x", "has been dropped"),
    ],
)
def test_conflicting_declarations(text, words):
    files = {"a": B + "replace c: x >= 1", "c": B + "replace c: x >= 2", "d": B + "drop c"}
    assert words in error_of(text, b=BASE, **files).message


def test_a_third_replace_settles_two():
    files = {"a": B + "replace c: x >= 1", "b": BASE, "c": B + "replace c: x >= 2"}
    assert first_rows(A + 'use "c.mgp"\nreplace c: x >= 3', **files)["c"][0] == 3


def test_private_names():
    part = "param _k = {0}\nvar _x <= _k\nlet _e = _x\nlet shown{0} = _e"
    instance = built(A + part.format(2), a=part.format(1))
    columns = instance.program.first.columns
    assert dict(zip(names(columns), columns.upper, strict=True)) == {"_x": 1, "_x_2": 2}
    assert (instance.data(), list(instance.lets([0, 0]))) == ({}, ["shown1", "shown2"])
    assert "private" in error_of(A + "c: _x <= 1", a=part.format(1)).message
    assert "private" in error_of(A, "_k = 3", a=part.format(1)).message


def test_an_index_name_may_hide_only_what_its_file_cannot_see():
    assert marked(error_of(B + "d[x in s]: 0 <= 1", b=BASE).span) == "x"
    assert "hides" in error_of("param i = 1\nlet e = sum(1 for (i, j) in {(1, 2)})").message
    assert data_of(A + "param i = 9", a="param p[i in 1..2] = i")["p"] == {1: 1, 2: 2}


def test_functions_and_units_have_their_own_namespaces():
    text = "param sum = 2\nparam h = 3\nparam p: h = sum(sum * h * 1 h for i in 1..2)"
    assert data_of(text)["p"] == 12


def test_blocks_of_one_name_add_up():
    text = A + "uncertainty V { var v in 0..1 }\nuncertainty U { cap: u <= 0.5 }\n"
    (block,) = built(text + "robust R against V { d: y >= v }", a=STAGED).program.blocks
    assert names(block.uncertainty.columns) == ["u", "v"]
    assert (names(block.uncertainty.rows), names(block.rows)) == (["cap"], ["c", "d"])


def test_a_dropped_block_takes_its_rows_and_leaves_its_data():
    instance = built(A + "drop R\nd: x <= k", a=STAGED)
    assert (instance.program.blocks, list(instance.program.first.rows.upper)) == ((), [2])


@pytest.mark.parametrize(
    ("text", "culprit"),
    [
        ("d: x >= y", "y"),
        ("d: x >= u", "u"),
        ("let e = y\nminimize m: e", "e"),
        ("uncertainty U { d: u <= x }", "x"),
        ("uncertainty V {\n var v\n d: v <= u }", "u"),
        ("uncertainty V { var v }\nrobust R { d: y <= v }", "v"),
        ("robust S against U { d: y <= u }", "y"),
        ("var z <= x", "x"),
        ("param p = x", "x"),
        ("d: x <= (1 if x > 0 else 2)", "x"),
        ("d: sqrt(x) <= 1", "x"),
        ("d: 1 / x <= 1", "x"),
        ("d: x ^ 3 <= 1", "x"),
        ("d: max(x) <= 1", "x"),
        ("let e = expected(x)", "expected(x)"),
        ("robust R { d: expected(u) <= 1 }", "expected(u)"),
        ("d: x => x <= 1", "x"),
        ("robust R { d: x * y <= 1 }", "x * y"),
        ("uncertainty U { d: u * u <= 1 }", "u * u"),
        ("robust R {\n minimize m: y\n d: worst(m) <= 1 }", "worst(m)"),
        ("minimize m: x\nd: worst(m) <= 1", "worst(m)"),
        ("minimize m: x\nmaximize n: x", "n"),
        ("uncertainty U { minimize m: u }", "m"),
        ("robust S { d: x <= 1 }", "S"),
        ("d: x < 1", "<"),
        ("let e = f\nlet f = e + x", "e"),
    ],
)
def test_static_errors_need_no_data(text, culprit):
    with pytest.raises(ModelError) as caught:
        checked(A + text, a=STAGED)
    assert [marked(each.span) for each in caught.value.diagnostics] == [culprit]


def test_warnings():
    def warned(text):
        return [each.message for each in checked(text, a=B + "p = 2", b=BASE, c=STAGED).warnings]

    assert warned(B + "param q = 1\nparam r = q") == [
        "`q` is set but never used", "`r` is set but never used",
    ]  # fmt: skip
    assert warned(A + "replace param p[s] = 3") == ["an assignment beats this value of `p`"]
    assert warned('use "c.mgp"\nreplace var y') == ["this moves `y` from `R` to the first stage"]


def test_a_wrong_override_says_what_to_write():
    assert error_of(BASE, "p").hint == "write `NAME=VALUE`"
    assert '"winter"' in error_of(BASE, "s=winter").hint


def test_an_empty_file_gets_a_warning():
    (warning,) = checked('use "a.mgp"\nvar x', a="# nothing yet\n").warnings
    assert (warning.span.file, warning.message) == ("a.mgp", "this file has no statements")
