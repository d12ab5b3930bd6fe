"""The errors for what cannot be solved exactly, each with a rewrite if there is one."""

from mgdsl.compile.linearize.convex import Atom
from mgdsl.diagnostics import ModelError, Note, Span, error
from mgdsl.milp.problem import Family

_POLYHEDRAL = (
    "No rewrite keeps the meaning. A sum or a `max` of `abs` terms is allowed here, and gives "
    "another model"
)
_PRICES = (
    "No rewrite keeps the meaning, since the worst case need not be at a vertex. If the price only "
    "takes a few listed values, choose among them with binaries, and bound the recourse"
)


def _name(atom: Atom) -> str:
    return "a square" if atom.function == "square" else "a `norm`"


def cone_in_recourse(atom: Atom) -> ModelError:
    """For a norm or a square that depends on a scenario or on recourse."""
    message = f"{_name(atom)} of uncertain or recourse variables cannot stand in a robust block"
    hint = f"the proof of a worst case rests on the dual of a linear recourse. {_POLYHEDRAL}"
    return error(message, atom.span, hint)


def cone_on_means(atom: Atom) -> ModelError:
    """For a norm or a square of expectations."""
    message = f"{_name(atom)} of expectations cannot be solved exactly"
    return error(message, atom.span, f"the distributions must form a polyhedron. {_POLYHEDRAL}")


def cone_facing(atom: Atom, block: str, other: Family, is_recourse: bool) -> ModelError:
    """For a curved set that a block stands against with recourse, or beside integers."""
    what = "which has recourse" if is_recourse else "together with integer variables"
    message = f"{_name(atom)} cannot stand in a set that faces `{block}`, {what}"
    reason = "a curved set has no end of extreme points, so only its dual gives an exact answer"
    hint = f"{reason}. {_POLYHEDRAL}"
    if is_recourse and other.rewrite == "convex":
        hint = (
            "a convex term counts as recourse in an objective, or beside many others. To minimize "
            "`worst(abs(e))`, declare a first-stage t, require `abs(e) <= t`, and minimize t"
        )
    note = Note("the recourse" if is_recourse else "the integer variable", other.span)
    return error(message, atom.span, hint, note)


def mixed_expectation(constraint: Family, variable: str) -> ModelError:
    """For a constraint on both the scenarios and the distributions."""
    message = f"`{constraint.name}` mixes expectations with the bare variable `{variable}`"
    hint = (
        "a constraint restricts either the scenarios or their probabilities. Put every variable "
        "inside `expected(...)`, or none; a mixture has no exact rewrite"
    )
    return error(message, constraint.span, hint)


def foreign_entry(constraint: Family, variable: str, block: str) -> ModelError:
    """For a variable of another entry of an indexed block."""
    message = f"`{constraint.name}` in `{block}` cannot mention `{variable}`"
    hint = "each entry of an indexed block is a block of its own, with its own adversary"
    return error(message, constraint.span, hint)


def price_in_constraint(span: Span) -> ModelError:
    """For a continuous uncertain variable that multiplies recourse outside the objective."""
    message = (
        "a continuous uncertain variable may multiply recourse only in the objective of a block, "
        "and not inside a convex term"
    )
    return error(message, span, _PRICES)


def price_not_apart(price: str, span: Span, reason: str, place: Span | None) -> ModelError:
    """For a price on which the minimax theorem does not hold."""
    message = f"the uncertain price `{price}` cannot be solved exactly, because {reason}"
    return error(message, span, _PRICES, Note("it is here", place))


def unbounded_under_expectation(variable: str, atom: Atom) -> ModelError:
    """For a convex term under `expected` whose variable has no known range."""
    message = f"`{variable}` needs bounds, to stand in a convex term under `expected`"
    return error(message, atom.span, "give it bounds where it is declared, as in `in a..b`")
