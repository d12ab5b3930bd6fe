"""What can go wrong once there is data, and the limits on the work that a model may ask for."""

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
    """A fault only where the value is needed."""


class LimitError(ModelError):
    """A limit is passed, so nothing more is tried."""


class TooLarge(Exception):
    """Becomes a `Refusal` in the declaration that is being expanded."""

    def __init__(self, what: str, count: int | None, limit: int, span: Span) -> None:
        if count is None or count >= 10**18:
            super().__init__(f"more {what} than the limit of {limit:,}")
        else:
            super().__init__(f"{count:,} {what}, above the limit of {limit:,}")
        self.span = span

    def in_declaration(self, name: str) -> LimitError:
        return LimitError(Diagnostic(f"`{name}` is too large: {self}", self.span))


def check_size(what: str, count: int, limit: int, span: Span) -> None:
    if count > limit:
        raise TooLarge(what, count, limit, span)


class StepBudget:
    """The loop steps that are left."""

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.left = limits.LOOP_ITERATIONS

    def spend(self, steps: int, span: Span) -> None:
        self.left -= steps
        if self.left < 0:
            raise TooLarge("loop steps in the model", None, limits.LOOP_ITERATIONS, span)


@contextmanager
def expanding(name: str, span: Span | None) -> Iterator[None]:
    try:
        yield
    except TooLarge as failure:
        raise failure.in_declaration(name) from None
    except RecursionError:
        raise error(f"`{name}` is nested too deeply", span, "name its parts with `let`") from None


def in_entry(failure: ModelError, name: str, key: Key) -> ModelError:
    """The same fault, saying which row or column met it."""
    note = Note(f"while building `{entry_name(name, key)}`")
    return type(failure)(
        *(replace(each, notes=(*each.notes, note)) for each in failure.diagnostics)
    )


def error_at(expr: nodes.Expr, env: Env, message: str, hint: str | None = None) -> ModelError:
    """An error in an expression, with the values of the index names in it."""
    names = nodes.outer_names(expr)
    where = ", ".join(f"{name} = {env[slot]}" for slot, name in sorted(names.items()))
    return error(f"{message}, where {where}" if where else message, expr.span, hint)


def member_text(key: Key) -> str:
    parts = [f'"{part}"' if isinstance(part, str) else str(part) for part in key]
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def similar_member(key: Key, members: Iterable[Key]) -> str | None:
    if len(key) > 1 or not isinstance(key[0], str):
        return None
    labels = (member[0] for member in islice(members, 10_000))
    return nearest(key[0], (each for each in labels if isinstance(each, str)))


def set_text(expr: nodes.Expr) -> str:
    text = excerpt(expr.span)
    return f"`{text}`" if text else "its set"


def in_unit(value: float, unit: Unit) -> float:
    """From base units, without the last digit's noise that the conversion leaves."""
    return value if unit.scale == 1 else float(f"{value / unit.scale:.15g}")


def amount(value: float, unit: Unit) -> str:
    return f"{value / unit.scale:.12g} {unit.text}".strip()
