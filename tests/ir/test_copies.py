"""`use "file" as prefix`: what a copy is called, where it stands, and what is refused."""

import pytest
from pytest import approx

from mgdsl.syntax.formatting import format_text
from tests.compile.modelling import checked, data_of, error_of, first_rows, marked, solved

# It makes what is needed, at 2 for each unit. `max` is also a function, and `_twice` is private.
SHOP = """
param max = 1
let need = 0
var made >= 0
let _twice = 2 * made
let cost = _twice
enough: made >= need + max(max, 0)
"""
AS_A, AS_B = 'use "shop.mgp" as a\n', 'use "shop.mgp" as b\n'
U = "uncertainty U { var u in 0..3 }\n"


def test_each_copy_has_its_own_names():
    text = f'{AS_A}{AS_B}use "shop.mgp"\nb_max = 5\nreplace let a_need = 10\n'
    text += "minimize total: a_cost + b_cost + cost"
    assert solved(text, shop=SHOP) == approx(2 * (11 + 5 + 1))
    assert solved(text, "a_max=0", shop=SHOP) == approx(2 * (10 + 5 + 1))
    model = checked(text, shop=SHOP)
    assert [path.name for path in model.files] == ["shop.mgp", "model.mgp"]
    assert not model.warnings


def test_the_files_that_a_copy_uses_are_shared():
    part = 'use "base.mgp"\nvar x\nc: x <= whole'
    rows = first_rows('use "part.mgp" as a\nuse "part.mgp" as b', part=part, base="var whole")
    assert {name: set(terms) for name, (_, terms, _) in rows.items()} == {
        "a_c": {"a_x", "whole"},
        "b_c": {"b_x", "whole"},
    }


def test_two_files_may_ask_for_the_same_copy():
    assert list(first_rows(f'use "other.mgp"\n{AS_A}', other=AS_A, shop=SHOP)) == ["a_enough"]


@pytest.mark.parametrize("name", ["R", "_R"])
def test_a_copy_joins_the_block_around_it(name):
    block = f"robust {name} against U {{\n{AS_A}replace let a_need = u\nminimize later: a_cost\n}}"
    assert solved(f"{U}{block}\nminimize total: worst(later)", shop=SHOP) == approx(2 * (3 + 1))


def test_a_copy_in_an_uncertainty_set():
    text = 'uncertainty U { use "range.mgp" as a }\na_most = 4\nvar x\nminimize total: x\n'
    text += "robust R against U { c: x >= a_u }"
    assert solved(text, range="param most = 1\nvar u in 0..9\ncap: u <= most") == approx(4)


def test_a_copy_in_an_indexed_block_takes_its_index_but_not_its_index_names():
    # Were `j` that of the block, the sum would count one pair only.
    part = "let need = 0\nvar made\nenough: made >= need + sum(1 for (i, j) in {(1, 1), (1, 2)})"
    text = f"""{U}robust R[j in 1..2] against U {{
        use "part.mgp" as a
        replace let a_need = j * u
        minimize later: a_made
    }}
    minimize total: worst(later[1]) + 10 * worst(later[2])"""
    assert solved(text, part=part) == approx((3 + 2) + 10 * (6 + 2))


def test_a_copy_in_a_later_part_joins_only_the_entries_of_that_part():
    text = f"""{U}var x >= 0
    robust R[j in 1..3] against U {{ c: x >= j }}
    robust R[j in 1..3 if j == 2] {{
        use "part.mgp" as a
        replace let a_need = j * u
    }}
    minimize total: x"""
    assert solved(text, part="let need = 0\nenough: x >= need") == approx(6)
    assert solved(text, part="let need = 0\nenough: x >= need / 6") == approx(3)


def test_a_copy_goes_with_its_block_but_not_with_an_older_one_of_that_name():
    block = 'robust R against U { use "part.mgp" as a }\n'
    files = {"part": "c: x >= u", "base": f"{U}var x >= 0\nminimize total: x\n"}
    assert solved('use "old.mgp"\ndrop R', old=f'use "base.mgp"\n{block}', **files) == approx(0)
    old = 'use "base.mgp"\nrobust R against U { d: x >= 9 }'
    assert solved(f'use "old.mgp"\ndrop R\n{block}', old=old, **files) == approx(3)


def test_a_copy_has_its_own_blocks_but_adds_to_those_of_a_used_file():
    base = f"{U}var x\nrobust R against U {{ c: x >= u }}\nminimize total: x"
    part = """use "base.mgp"
    param most = 1
    uncertainty V { var v in 0..most }
    robust S against V { d: x >= v }
    robust R { e: x >= u + most }"""
    text = 'use "part.mgp" as a\nuse "part.mgp" as b\nb_most = 5'
    assert set(checked(text, base=base, part=part).blocks) == {"R", "a_S", "b_S"}
    assert solved(text, base=base, part=part) == approx(8)


def test_a_copy_replaces_and_drops_the_names_of_a_used_file():
    part = 'use "base.mgp"\nreplace param p = 2\ndrop q\nparam q = 3'
    found = data_of('use "part.mgp" as a', part=part, base="param p = 1\nparam q = 1")
    assert (found["p"], found["a_q"], "q" in found) == (2, 3, False)


def test_as_is_still_a_name():
    text = 'param as = 1\nuse "shop.mgp"\nas = 2\nuse "shop.mgp" as as\nas_max = as'
    assert data_of(text, shop=SHOP)["as_max"] == 2


def test_the_formatter_keeps_the_prefix():
    tidy = 'use "a" as b  # why\nrobust R against U {\n    use "a" as c\n}\n'
    assert format_text('use  "a"as   b # why\nrobust R against U { use "a" as c }') == tidy


def test_a_warning_about_a_copied_file_is_given_once_at_that_file():
    (warning,) = checked(AS_A + AS_B, shop="").warnings
    assert warning.span.file == "shop.mgp"


@pytest.mark.parametrize(
    ("text", "shop", "words", "place"),
    [
        ('use "shop.mgp" like a', "", "expected `as` or the end of the statement", "like"),
        ('use "shop.mgp" as', "", "expected a name", ""),
        ('use "shop.mgp" as "a"', "", "expected a name", '"a"'),
        ('use "shop.mgp" as in', "", "is a keyword", "in"),
        ('use "shop.mgp" as a b', "", "expected the end", "b"),
        ('use "shop.mgp" as _a', "", "cannot start with `_`", "_a"),
        (f'{AS_A}use "physics" as a', "", "a copy of another file", "a"),
        (f"{AS_A}robust R {{ {AS_A} }}", "", "in another block", "a"),
        (f"robust R {{ {AS_A} }}\nrobust S {{ {AS_A} }}", "", "in another block", "a"),
        (AS_A, 'use "physics" as b', "cannot be copied itself", "a"),
        (AS_A, 'use "model.mgp"', "uses itself", '"model.mgp"'),
        (f"robust R {{ {AS_A} }}", U, "it has the block `U`", "a"),
        (f"network {{ {AS_A} }}", "", "cannot stand inside a block", AS_A.strip()),
        (f"der D in ders {{ {AS_A} }}", "", "cannot stand inside a block", AS_A.strip()),
        (f"{AS_A}param a_x = 1", "param x = a_x", "turns `x` into `a_x`", "a"),
        (AS_A, "param x[a_x in 1..2] = 1", "turns `x` into `a_x`", "a"),
        (f"{AS_A}var a_made", SHOP, "declared twice", "a_made"),
        (f"{AS_A}let z = _twice", SHOP, "private to shop.mgp as a", "_twice"),
        (f"{AS_A}let z = made", SHOP, "did you mean `a_made`", "made"),
        (AS_A + AS_B, "let z = nothing", "unknown name", "nothing"),
    ],
)
def test_what_is_refused(text, shop, words, place):
    found = error_of(text, shop=shop)
    assert words in str(found)
    assert marked(found.span) == place
