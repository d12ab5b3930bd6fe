"""The errors that appear only once there is data, and the limits on the work of compiling."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from mgdsl import limits
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.errors import nearest
from mgdsl.labels import Key, entry_name
from mgdsl.syntax.tree import excerpt
from mgdsl.units import Unit

Env = list[Any]  # the label in each slot


class MissingValue(ModelError):
    """A set or parameter has no value for an entry. That is an error only if it is needed."""


class LimitError(ModelError):
    """The model passes a size limit, so compiling stops without looking for more errors."""


class TooLarge(Exception):
    """A size limit is passed.

    The caller that knows the declaration turns it into a `LimitError`.
    """

    def __init__(self, what: str, count: int | None, limit: int, span: Span) -> None:
        if count is None or count >= 10**18:
            super().__init__(f"more {what} than the limit of {limit:,}")
        else:
            super().__init__(f"{count:,} {what}, above the limit of {limit:,}")
        self.span = span

    def in_declaration(self, name: str) -> LimitError:
        """The error to report, which blames the declaration `name`."""
        return LimitError(Diagnostic(f"`{name}` is too large: {self}", self.span))


def check_size(what: str, count: int, limit: int, span: Span) -> None:
    """Raises `TooLarge` if there are more than `limit` of `what`."""
    if count > limit:
        raise TooLarge(what, count, limit, span)


class StepBudget:
    """Counts down the loop steps that a model may take, so that compiling always ends."""

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        """Restores the full budget."""
        self.left = limits.LOOP_ITERATIONS

    def spend(self, steps: int, span: Span) -> None:
        """Takes steps from the budget, and raises `TooLarge` at `span` if it runs out."""
        self.left -= steps
        if self.left < 0:
            raise TooLarge("loop steps in the model", None, limits.LOOP_ITERATIONS, span)


@contextmanager
def expanding(name: str, span: Span | None) -> Iterator[None]:
    """Reports a passed limit or a stack overflow as an error in the declaration `name`."""
    try:
        yield
    except TooLarge as failure:
        raise failure.in_declaration(name) from None
    except RecursionError:
        raise error(f"`{name}` is nested too deeply", span, "name its parts with `let`") from None


def in_entry(failure: ModelError, name: str, key: Key) -> ModelError:
    """The same error, with a note that names the row or column that was being built."""
    note = Note(f"while building `{entry_name(name, key)}`")
    return type(failure)(
        *(replace(each, notes=(*each.notes, note)) for each in failure.diagnostics)
    )


def error_at(expr: nodes.Expr, env: Env, message: str, hint: str | None = None) -> ModelError:
    """An error at an expression, which states the current values of the index names in it."""
    names = nodes.outer_names(expr)
    where = ", ".join(f"{name} = {env[slot]}" for slot, name in sorted(names.items()))
    return error(f"{message}, where {where}" if where else message, expr.span, hint)


def member_text(key: Key) -> str:
    """A member of a set as it is written in a model, such as `"a"` or `(1, 2)`."""
    parts = [f'"{part}"' if isinstance(part, str) else str(part) for part in key]
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def similar_member(key: Key, members: Iterable[Key]) -> str | None:
    """A hint that names the member which a text label may be a misspelling of."""
    if len(key) > 1 or not isinstance(key[0], str):
        return None
    labels = (member[0] for member in islice(members, 10_000))
    return nearest(key[0], (each for each in labels if isinstance(each, str)))


def set_text(expr: nodes.Expr) -> str:
    """How a message refers to a set: by its source text, if that is short."""
    text = excerpt(expr.span)
    return f"`{text}`" if text else "its set"


def in_unit(value: float, unit: Unit) -> float:
    """Converts a value from base units to `unit`, and rounds off the conversion's error."""
    return value if unit.scale == 1 else float(f"{value / unit.scale:.15g}")


def amount(value: float, unit: Unit) -> str:
    """A value in base units as text in `unit`, such as `5 MW`."""
    return f"{value / unit.scale:.12g} {unit.text}".strip()
