"""The headers of indexed blocks: their errors, the recovery from those, and their outline."""

import pytest

from mgdsl.diagnostics import ModelError
from mgdsl.syntax import parse
from mgdsl.syntax.outline import outline


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("uncertainty g for y in s", "`uncertainty name[y in years]`"),
        ("robust r(y in s) against g", "`robust name[y in years]`"),
        ("robust r[y = 1..3] against g", "`robust name[y in years]`"),
        ("robust r[y, z w = 1..3] against g", ""),
        ("robust r against g[y] for y in s", "against a[y]`"),
        ("robust r[y in s] against g[y] and h", "commas"),
        ("robust r[y in s][z in s] against g", "one bracket"),
        ("robust r[y in s against g", ""),
        ("robust r[y in s] against g[y", "add the `]`"),
        ("robust r[y in {1 2}] against g", ""),
        ("robust r[y z in {\n    1, 2,\n}] against g", ""),
        ("uncertainty g[y in s] against h", "only a `robust` block"),
        ("der A[y in s] in k", "take an index"),
    ],
)
def test_a_wrong_header_is_one_error_and_its_body_is_still_read(header, hint):
    with pytest.raises(ModelError) as caught:
        parse(f"{header} {{\n    var a\n    var b = 1\n}}\nvar c\n")
    first, second = caught.value.diagnostics
    assert first.span.line == 1
    assert hint in (first.hint or "")
    assert second.span.source == "    var b = 1"


@pytest.mark.parametrize(
    "header", ["robust r[y in {1, 2}] against g[first({y})]", "robust r[y in {\n1}]", "robust r[y"]
)
def test_the_outline_tells_a_set_in_a_header_from_the_body(header):
    block, inner, after = outline(f"{header} {{\n    var a\n}}\nvar b\n").statements
    assert (block.text, block.declares) == (header, "r")
    assert (inner.block, after.block) == (block, None)
