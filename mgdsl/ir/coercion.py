"""Converts a checked expression to the type that its place needs, or raises `ModelError`."""

from collections.abc import Sequence
from dataclasses import replace

from mgdsl.diagnostics import ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.nodes import Apply, Constant, Expr
from mgdsl.ir.types import LABEL, NUMBER, TRUTH, Type, members_of
from mgdsl.syntax.tree import excerpt
from mgdsl.units import Unit

_MAX_UNITS = 8
_MAX_POSITIONS = 32
CONDITION_HINT = "a constraint is switched by one binary, as `z => ...` or `not z => ...`"


def mismatch(expr: Expr, wanted: str, hint: str | None = None) -> ModelError:
    """The error for an expression of the wrong type. `wanted` describes the right one."""
    return error(
        f"expected {wanted}, but {quoted(expr)} is {expr.type.describe()}", expr.span, hint
    )


def quoted(expr: Expr) -> str:
    """How a message refers to an expression: by its source text, if that is short."""
    text = excerpt(expr.span)
    return f"`{text}`" if text else "this"


def as_data(expr: Expr, what: str, hint: str | None = None) -> Expr:
    """Requires that the expression depends on no variable. `what` names its role in the error."""
    if expr.type.variables:
        variable = min(expr.type.variables)
        place = nodes.mention(expr, variable)
        raise error(f"{what} cannot depend on the variable `{variable}`", place.span, hint)
    return expr


def as_number(expr: Expr) -> Expr:
    """The expression as a number. An integer label is converted."""
    if expr.type.kind == "number":
        return expr
    if expr.type.kind == "label" and not (isinstance(expr, Constant) and type(expr.value) is str):
        return Apply(expr.span, NUMBER, "number", (expr,))
    hints = {"truth": "write `1 if condition else 0`", "set": "`size(s)` counts a set"}
    raise mismatch(expr, "a number", hints.get(expr.type.kind))


def as_key(expr: Expr) -> Expr:
    """The expression as a label or a tuple of labels. A plain integer is converted."""
    if expr.type.kind in ("label", "tuple"):
        return expr
    if expr.type.kind != "number" or expr.type.dimensioned:
        raise mismatch(expr, "a label")
    as_data(expr, "an index or a member of a set")
    if not isinstance(expr, Constant):
        return Apply(expr.span, LABEL, "label", (expr,))
    if expr.value != int(expr.value) or abs(int(expr.value)) >= 10**18:
        message = f"{quoted(expr)} is no label: a label is text or an integer of up to 18 digits"
        raise error(message, expr.span)
    return Constant(expr.span, LABEL, int(expr.value))


def as_truth(expr: Expr) -> Expr:
    """The expression as a condition on data. A binary parameter is converted."""
    as_data(expr, "a condition", CONDITION_HINT)
    if expr.type.kind == "truth":
        return expr
    if expr.type.binary:
        return Apply(expr.span, TRUTH, "truth", (expr,))
    raise mismatch(expr, "a condition", "compare it with something, as in `a > 0`")


def as_set(expr: Expr) -> Expr:
    """Requires that the expression is a set."""
    if expr.type.kind != "set":
        is_count = expr.type.kind == "number" and not expr.type.variables
        text = is_count and excerpt(expr.span)
        raise mismatch(expr, "a set", f"for a range, write `1..{text}`" if text else None)
    return expr


def as_members(expr: Expr) -> Expr:
    """The expression as a set. One label or tuple counts as a set of one member."""
    if expr.type.kind == "set":
        return expr
    member = as_key(expr)
    return Apply(expr.span, Type("set", dims=member.type.dims), "{}", (member,))


def all_dims(span: Span, exprs: Sequence[Expr]) -> tuple[str | None, ...]:
    """The `dims` of a tuple of these expressions, or of a product of these sets."""
    dims = tuple(dim for expr in exprs for dim in expr.type.dims)
    if len(dims) > _MAX_POSITIONS:
        raise error(
            f"a tuple has at most {_MAX_POSITIONS} positions, and this has {len(dims)}", span
        )
    return dims


def common_dims(exprs: Sequence[Expr]) -> tuple[str | None, ...]:
    """The `dims` that these sets, labels or tuples share. Their widths must be equal."""
    known = [expr for expr in exprs if expr.type.dims]
    for expr in known[1:]:
        if expr.type.width != known[0].type.width:
            these, those = (members_of(each.type.width) for each in (expr, known[0]))
            note = Note(f"{those} are here", known[0].span)
            raise error(f"{these} cannot be mixed with {those}", expr.span, None, note)
    columns = zip(*(expr.type.dims for expr in known), strict=True)
    return tuple(names[0] if len(set(names)) == 1 else None for names in columns)


def joined(exprs: Sequence[Expr]) -> Type:
    """The type of a number that depends on all of `exprs`. The caller sets its dimension."""
    # The units of variables come first: they are the natural ones for a row.
    ordered = sorted((expr.type for expr in exprs), key=lambda each: not each.variables)
    units = tuple(dict.fromkeys(unit for each in ordered for unit in each.units))[:_MAX_UNITS]
    variables = frozenset().union(*(each.variables for each in ordered))
    return Type("number", None, units, variables, bare=all(each.bare for each in ordered))


def common_type(exprs: Sequence[Expr]) -> Type:
    """The type of numbers that are added or compared, which must have one dimension."""
    known = [expr for expr in exprs if expr.type.dimension is not None]
    model = next((expr for expr in known if not expr.type.bare), known[0] if known else None)
    if model is None:
        return joined(exprs)
    for expr in known:
        if expr.type.dimension != model.type.dimension:
            note = Note(f"{quoted(model)} is {model.type.describe()}", model.span)
            raise _wrong_unit(expr, model.type.unit, note)
    return replace(joined(exprs), dimension=model.type.dimension)


def in_unit(expr: Expr, unit: Unit, name: str, declared: Span) -> Expr:
    """The expression as a number with the dimension of `unit`, which `name` is declared in."""
    expr = as_number(expr)
    if expr.type.dimension not in (None, unit.dimension):
        has = f"is in {unit.text}" if unit.text else "has no unit"
        raise _wrong_unit(expr, unit, Note(f"`{name}` {has}", declared))
    return expr


def _wrong_unit(expr: Expr, unit: Unit, note: Note) -> ModelError:
    if expr.type.bare:
        text = excerpt(expr.span)
        simple = text and isinstance(expr, Constant)
        hint = f"write `{text} {unit.text}`" if simple else f"multiply it by `1 {unit.text}`"
        return error(f"{quoted(expr)} needs a unit", expr.span, hint, note)
    wanted = "a plain number" if unit.dimensionless else f"a quantity in {unit.text}"
    message = f"the units do not match: expected {wanted}, but {quoted(expr)} is "
    return error(message + expr.type.describe(), expr.span, None, note)
