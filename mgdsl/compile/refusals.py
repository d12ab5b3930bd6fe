"""The errors for what cannot be solved exactly.

Each hint gives a rewrite that keeps the meaning of the model, or says that there is none.
"""

from collections.abc import Sequence
from typing import Literal

from mgdsl.diagnostics import ModelError, Note, Span, error
from mgdsl.milp.problem import Family

_SQUARES = (
    "If c is data, `e ^ 2 <= c` is `abs(e) <= sqrt(c)`, and if e holds only binaries, `e ^ 2` is "
    "`e * e`. Other cases have no exact rewrite in general"
)
_NORMS = (
    "There is no exact rewrite. A sum or a `max` of `abs` terms is allowed, but is another norm"
)
_PRICES = (
    "there is no exact rewrite, since the worst case need not be at a vertex. A binary in place of "
    "the continuous variable would give another model"
)
_EXACT_VALUES = {
    "abs": "`m >= 0`, `z => m == e` and `not z => m == -e` make m equal to `abs(e)`",
    "max": "`m >= a`, `m >= b`, `z => m <= a` and `not z => m <= b` make m equal to `max(a, b)`",
    "min": "`m <= a`, `m <= b`, `z => m >= a` and `not z => m >= b` make m equal to `min(a, b)`",
}

# What a convex term is a function of, as far as that decides which rewrite it has.
Arguments = Literal["variables", "recourse", "measures"]


def _named(function: str) -> str:
    return "a square" if function == "square" else f"`{function}`"


def _no_cone(function: str) -> str:
    return _SQUARES if function == "square" else _NORMS


def wrong_way(function: str, span: Span, arguments: Arguments, use: Note) -> ModelError:
    """For a convex term that is maximized or bounded from below, or the reverse."""
    rule = (
        "is concave, so it may only be maximized or bounded from below"
        if function == "min"
        else "is convex, so it may only be minimized or bounded from above"
    )
    if arguments == "measures":
        hint = "there is no exact rewrite in general for a term of expectations or risk measures"
    elif function in _EXACT_VALUES:
        hint = f"use a new variable m in its place. With a binary z, {_EXACT_VALUES[function]}"
        if arguments == "recourse":
            hint += ". Here z is integer recourse, which can face only integer uncertain variables"
    elif function == "square":
        hint = (
            "if c is data, `e ^ 2 >= c` is `abs(e) >= sqrt(c)`, which a binary can express. If e "
            "holds only binaries, write `e * e`. Other cases have no exact rewrite in general"
        )
    else:
        hint = "there is no exact rewrite"
    return error(f"{_named(function)} {rule}", span, hint, use)


def optimistic_risk(name: str, is_cost: bool, span: Span, where: str) -> ModelError:
    """For a risk measure whose overstating would help the plan."""
    allowed = (
        f"a cost may be minimized or bounded from above, as in `{name} <= 100`"
        if is_cost
        else f"a gain may be maximized or bounded from below, as in `{name} >= 1`"
    )
    hint = f"{allowed}. The other direction has no exact rewrite"
    return error(f"`{name}` stands on the optimistic side of `{where}`", span, hint)


def not_convex(function: str, span: Span) -> ModelError:
    """For a term whose arguments are curved the wrong way."""
    rules = {
        "max": "`max` may hold only linear and convex terms, such as `abs` and a worst cost",
        "min": "`min` may hold only linear and concave terms, such as `-abs` and a worst gain",
    }
    rule = rules.get(function, "it may hold a convex term only if the sum cannot be negative")
    example = _EXACT_VALUES["min" if function == "max" else "max"]
    hint = (
        f"{rule}. An inner `abs`, `max` or `min` of variables can be replaced by a new variable m "
        f"and a binary z: {example}. Other inner terms have no exact rewrite"
    )
    name = "square" if function == "square" else f"`{function}`"
    return error(f"this {name} is neither convex nor concave, by the rules for them", span, hint)


def times_convex_term(function: str, span: Span) -> ModelError:
    """For a product of a variable and a convex term."""
    hint = (
        "a factor that is never negative can move inside, as in `abs(z * x)` for `z * abs(x)` and "
        "`max(z * a, z * b)` for `z * max(a, b)`. Any other has no exact rewrite in general"
    )
    if function == "square":
        hint = "for a binary z, `z * e ^ 2` is `(z * e) ^ 2`. Other factors have no exact rewrite"
    return error(f"{_named(function)} of variables cannot be multiplied by a variable", span, hint)


def not_linear(factors: Sequence[str], has_integer: bool, span: Span) -> ModelError:
    """For a product of variables that has no binary factor."""
    hint = "one factor must be binary, and the other bounded; no other has an exact rewrite"
    if has_integer:
        hint = "write the integer as a weighted sum of binaries, which must reach all its values"
    if len(factors) == 2 and factors[0] == factors[1]:
        hint = f"a square is written `{factors[0]} ^ 2`"
    names = " and ".join(f"`{name}`" for name in factors)
    return error(f"the product of {names} is not linear", span, hint)


def lacks_bound(message: str, span: Span | None, variable: Family) -> ModelError:
    """For a variable that lacks a bound which a linearization needs."""
    if variable.derived:
        hint = (
            "a risk measure has no bounds. Use a variable t that covers it, as in "
            "`worst(cost) <= t`, and give t bounds that hold all its values"
        )
        return error(message, span, hint)
    hint = "give it bounds where it is declared, as in `in a..b`, that cut off no solution"
    return error(message, span, hint, Note(f"`{variable.name}` is declared here", variable.span))


def cone_in_recourse(function: str, span: Span) -> ModelError:
    """For a norm or a square that depends on a scenario or on recourse."""
    what = f"{_named(function)} of uncertain or recourse variables"
    hint = f"the proof of a worst case rests on the dual of a linear recourse. {_no_cone(function)}"
    return error(f"{what} cannot stand in a robust block", span, hint)


def cone_on_means(function: str, span: Span) -> ModelError:
    """For a norm or a square of expectations."""
    hint = f"the constraints on expectations must form a polyhedron. {_no_cone(function)}"
    return error(f"{_named(function)} of expectations cannot be solved exactly", span, hint)


def cone_facing(
    function: str, span: Span, block: str, other: Family, is_recourse: bool
) -> ModelError:
    """For a curved set that a block stands against with recourse, or beside integers."""
    what = "which has recourse" if is_recourse else "together with integer variables"
    message = f"{_named(function)} cannot stand in a set that faces `{block}`, {what}"
    reason = "a curved set has no end of extreme points, so only its dual gives an exact answer"
    hint = f"{reason}. {_no_cone(function)}"
    if is_recourse and other.rewrite == "convex":
        hint = (
            "a convex term counts as recourse in the objective, or beside many others in one "
            "constraint. Write such a constraint once for each case. For `worst` of a cost e, use "
            "a first-stage variable t, and require `e <= t` in the block"
        )
    note = Note("the recourse" if is_recourse else "the integer variable", other.span)
    return error(message, span, hint, note)


def mixed_expectation(constraint: Family, variable: str) -> ModelError:
    """For a constraint on both the scenarios and the distributions."""
    message = f"`{constraint.name}` mixes expectations with the bare variable `{variable}`"
    hint = (
        "a constraint restricts either the scenarios or their probabilities, and a mixture has no "
        "exact rewrite. If the expectation is fixed, write its value in its place"
    )
    return error(message, constraint.span, hint)


def unbounded_under_expectation(variable: str, span: Span) -> ModelError:
    """For a convex term under `expected` whose variable has no known range."""
    message = f"`{variable}` needs bounds, to stand in a convex term under `expected`"
    hint = "give it bounds where it is declared, as in `in a..b`, that cut off no scenario"
    return error(message, span, hint)


def foreign_entry(row: str, span: Span | None, variable: str, home: str) -> ModelError:
    """For a variable of another entry of an indexed block."""
    hint = (
        "each entry of an indexed block is a block of its own, with its own adversary. To link "
        "them, take the index off the block, and put it on the declarations inside. They then "
        "share one adversary, which is another model"
    )
    return error(f"`{row}` cannot mention `{variable}`, which belongs to `{home}`", span, hint)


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
