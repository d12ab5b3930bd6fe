import pytest

from mgdsl.diagnostics import ModelError
from mgdsl.syntax import parse, tree


def shape(node):
    """An expression with every operation in parentheses."""
    match node:
        case tree.Operation() | tree.Comparison():
            marks = [f" {word.text} " for word in node.operators] + [""]
            return f"({''.join(shape(o) + m for o, m in zip(node.operands, marks, strict=True))})"
        case tree.Unary():
            return f"({node.operator.text} {shape(node.operand)})"
        case tree.Choice():
            return f"({shape(node.then)} if {shape(node.condition)} else {shape(node.otherwise)})"
        case tree.Number(unit=tree.Word(text=unit)):
            return f"{node.text}<{unit}>"
    return tree.excerpt(node.span)


def errors(text):
    with pytest.raises(ModelError) as caught:
        parse(text)
    return caught.value.diagnostics


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a ^ b ^ -c", "(- (a ^ (b ^ (- c))))"),
        ("-a * b / c + d", "(((- a) * b / c) + d)"),
        ("a + 1..b - 1", "((a + 1) .. (b - 1))"),
        ("a | b & 1..2", "(a | (b & (1 .. 2)))"),
        ("i not in a | b", "(i not in (a | b))"),
        ("not a < b <= c", "(not (a < b <= c))"),
        ("a or not b and c", "(a or ((not b) and c))"),
        ("a if b or c else d if e else f", "(a if (b or c) else (d if e else f))"),
        ("0.16 $/kWh * 9 %", "(0.16<$/kWh> * 9<%>)"),
        ("1 yr / life[d]", "(1<yr> / life[d])"),
        ("1 yr/life[d]", "(1<yr> / life[d])"),
        ("5 kW*x", "(5<kW> * x)"),
        ("5 kW/min(s)", "(5<kW> / min(s))"),
        ("400_000 k$ + 1e3kW + 2 m^3", "(400_000<k$> + 1e3<kW> + 2<m^3>)"),
        ("30 var", "30<var>"),
        ("0..5 kW", "(0 .. 5<kW>)"),
        ("1 if a else 2", "(1 if a else 2)"),
    ],
)
def test_precedence_and_units(text, expected):
    assert shape(parse(f"p = {text}").statements[0].value) == expected


@pytest.mark.parametrize(
    "text",
    [
        "p = (\n1\n)",
        "p = [1,\n2\n]",
        "p = {\n1: 2\n}",
        "p =\n1 +\n\n# why\n2",
        "p = 1\n- 2",
        "p\n= 1",
        "p = a\nif b\nelse c",
        "p = a\nand b\nnot in c",
        "c:\nz =>\nx\n<= 1",
        "c: z\n=> x <= 1",
        'check a,\n"b"',
        "param p:\nkW",
        "robust r against a,\nb\n{\n}",
    ],
)
def test_breaks_that_do_not_count(text):
    assert len(parse(text).statements) == 1


def test_a_break_or_a_brace_ends_a_statement():
    file = parse("p = 9 %\nq = 1\nkW = 2\r\nder A in k { a = {1} } b = 2")
    assert [type(each).__name__ for each in file.statements] == [
        *["Assignment"] * 3, "Block", "Assignment",
    ]  # fmt: skip
    assert file.statements[1].value.unit is None


def test_only_keywords_are_reserved():
    file = parse("var sum\nparam binary\nset min\nparam settle\nvar 电力\nvar बिजली")
    assert [each.name.text for each in file.statements][-3:] == ["settle", "电力", "बिजली"]
    assert "keyword" in errors("var check")[0].hint


def test_the_tree_keeps_what_was_written():
    file = parse('# top\n\nparam p = (1_0.50 +  # inner\n  2)\ns = "a # b"\n', "f.mgp")
    assert [(c.text, c.span.line) for c in file.comments] == [("# top", 1), ("# inner", 3)]
    param, assignment = file.statements
    assert (param.span.line, param.span.end_line, param.span.end_column) == (3, 4, 5)
    assert isinstance(param.value, tree.Group)
    number = param.value.inner.operands[0]
    assert (number.text, str(number.span)) == ("1_0.50", "f.mgp:3:12")
    assert number.span.source == "param p = (1_0.50 +  # inner"
    assert assignment.value.text == "a # b"


def test_each_invalid_statement_is_reported_once():
    text = """\
var x >= (1
var y = 3
robust r against {
    c: x <=
}
robust s against u {
    d: x <= ] 1
    e: x <= 1
    f x
}
p = {1: 2,
     3 4,
     5: 6}
q = 1
r = "open
"""
    assert [each.span.line for each in errors(text)] == [1, 2, 3, 4, 7, 9, 12, 15]


@pytest.mark.parametrize(
    "body", ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "2^" * 5000 + "2"]
)
def test_deep_nesting_is_refused(body):
    assert "nested" in errors(f"p = {body}")[0].message
