"""The table of the language's built-in functions.

The checker, the evaluator, the editor and the typeset export all read `TABLE`. It has one row for
each form of a function. `min`, for example, has three: on numbers, on a set and over a loop.

To add a function:

1. Add its row to `TABLE`. A row for numbers or for a loop holds the implementation too.
2. For a function on a set, add the implementation to `SET_FUNCTIONS` in
   `mgdsl/compile/evaluate/sets.py`.
3. Add its name to grammars/vscode/mgp.tmLanguage.json and to docs/language.md.
4. Add a call, with its value worked out by hand, to tests/compile/test_functions.py.

The tests fail until all of these are done.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, Literal

from mgdsl import arithmetic


@dataclass(frozen=True)
class BuiltIn:
    """One form of a built-in function.

    A row of this class itself is a special form, which the checker turns into a node of its own.
    """

    name: str
    arguments: tuple[str, ...]  # as the editor shows them; a last `...` allows any number more
    description: str
    _: KW_ONLY
    # The TeX before and after the arguments. Without it, the call is typeset as `name(...)`.
    brackets: tuple[str, str] | None = None
    # Whether its arguments may hold variables. `compile/linearize/convex.py` handles all but `sum`.
    takes_variables: bool = False

    @property
    def usage(self) -> str:
        """How a call is written, such as `mod(a, b)`."""
        return f"{self.name}({', '.join(self.arguments)})"

    def takes(self, count: int) -> bool:
        """Whether it can be called with this many arguments."""
        if self.arguments[-1] == "...":
            return count >= len(self.arguments) - 1
        return count == len(self.arguments)


@dataclass(frozen=True)
class OnNumbers(BuiltIn):
    """A function of numbers that all have one dimension."""

    # It gets base units, and raises ValueError or ZeroDivisionError where it is undefined.
    compute: Callable[..., float]
    # The result's unit is the arguments' unit to this power. With None, they may have no unit.
    unit_power: int | Fraction | None = None


@dataclass(frozen=True)
class OnSet(BuiltIn):
    """A function whose last argument is a set. Any argument before that is a member of the set."""

    # A plain number, a member of the set, or a member of a set that must hold single labels.
    result: Literal["number", "member", "label"]
    needs_order: bool = False  # the result depends on the order of the members


@dataclass(frozen=True)
class OverLoop(BuiltIn):
    """A function that reduces the values of an expression over a loop to one value."""

    # It gets a list of numbers, or an iterator of conditions so that it can stop early.
    reduce: Callable[[Any], Any]
    symbol: str  # the large operator in TeX
    body: Literal["number", "condition"] = "number"
    may_be_empty: bool = True  # whether it has a value over an empty loop


_A, _S, _SEVERAL = ("a",), ("s",), ("a", "b", "...")
_EACH, _TEST = ("e for i in s",), ("condition for i in s",)
_BARS, _DOUBLE_BARS = (r"\lvert ", r"\rvert "), (r"\lVert ", r"\rVert ")
_VARIABLES: dict[str, Any] = {"takes_variables": True}

TABLE: tuple[BuiltIn, ...] = (
    OverLoop("sum", _EACH, "the sum of the values", arithmetic.total, r"\sum", **_VARIABLES),
    OverLoop("min", _EACH, "the smallest of the values", min, r"\min", may_be_empty=False,
             **_VARIABLES),
    OverLoop("max", _EACH, "the largest of the values", max, r"\max", may_be_empty=False,
             **_VARIABLES),
    OverLoop("norm", _EACH, "the 2-norm of the values", lambda values: math.hypot(*values), "",
             brackets=_DOUBLE_BARS, **_VARIABLES),
    OverLoop("all", _TEST, "whether it holds in every step", all, r"\bigwedge", "condition"),
    OverLoop("any", _TEST, "whether it holds in some step", any, r"\bigvee", "condition"),

    OnSet("size", _S, "the number of members", "number", brackets=_BARS),
    OnSet("min", _S, "the smallest member", "label"),
    OnSet("max", _S, "the largest member", "label"),
    OnSet("first", _S, "the first member", "member", needs_order=True),
    OnSet("last", _S, "the last member", "member", needs_order=True),
    OnSet("prev", ("i", "s"), "the member before i", "member", needs_order=True),
    OnSet("next", ("i", "s"), "the member after i", "member", needs_order=True),

    OnNumbers("min", _SEVERAL, "the smallest of the numbers", min, 1, **_VARIABLES),
    OnNumbers("max", _SEVERAL, "the largest of the numbers", max, 1, **_VARIABLES),
    OnNumbers("norm", ("a", "..."), "the 2-norm of the numbers", math.hypot, 1,
              brackets=_DOUBLE_BARS, **_VARIABLES),
    OnNumbers("mod", ("a", "b"), "the remainder of a / b", arithmetic.remainder, unit_power=1),
    OnNumbers("abs", _A, "the absolute value", abs, 1, brackets=_BARS, **_VARIABLES),
    OnNumbers("sqrt", _A, "the square root", math.sqrt, Fraction(1, 2), brackets=(r"\sqrt{", "}")),
    OnNumbers("exp", _A, "the exponential", math.exp),
    OnNumbers("log", _A, "the natural logarithm", math.log),
    OnNumbers("sin", _A, "the sine of an angle in radians", math.sin),
    OnNumbers("cos", _A, "the cosine of an angle in radians", math.cos),
    OnNumbers("floor", _A, "a rounded down", arithmetic.floor, brackets=(r"\lfloor ", r"\rfloor ")),
    OnNumbers("ceil", _A, "a rounded up", arithmetic.ceil, brackets=(r"\lceil ", r"\rceil ")),

    BuiltIn("read", ('"file"', "key columns...", "value column"), "data from a table"),
    BuiltIn("read_year", ("files and options", "key columns...", "value column"),
            "every hour of a time series"),
    BuiltIn("read_tariff", ('"file"', "key columns...", "value column"),
            "the prices of a rate from OpenEI's Utility Rate Database"),
    BuiltIn("worst", ("objective",), "a robust block's best value in its worst scenario"),
    BuiltIn("expected", ("objective",), "its mean under the worst distribution that is allowed"),
    BuiltIn("expected", ("e",), "in an uncertainty set, the mean of e under a distribution"),
    BuiltIn("cvar", ("objective", "level"), "the mean of its worst share 1 - level of outcomes"),
)  # fmt: skip

READERS = ("read", "read_year", "read_tariff")
FORMS = {row.name: [each for each in TABLE if each.name == row.name] for row in TABLE}
ON_NUMBERS = {row.name: row for row in TABLE if isinstance(row, OnNumbers)}
ON_SETS = {row.name: row for row in TABLE if isinstance(row, OnSet)}
OVER_LOOPS = {row.name: row for row in TABLE if isinstance(row, OverLoop)}
