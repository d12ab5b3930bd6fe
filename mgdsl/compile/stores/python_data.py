"""Converts values given from Python into assignments, which beat those of any file."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from numbers import Integral, Real
from typing import Any

from mgdsl import limits
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span, error
from mgdsl.ir import nodes
from mgdsl.ir.errors import ErrorLog, nearest
from mgdsl.ir.model import Assignment, Model, Origin, Param, Rank, Set
from mgdsl.ir.types import LABEL, NUMBER, Type, members_of
from mgdsl.ir.unused import use_of_order
from mgdsl.labels import Key, Label, entry_name, label

DATA_FILE = "<data>"


def assignments(model: Model, data: Mapping[str, Any]) -> dict[str, list[Assignment]]:
    """The assignment for each name in `data`. Raises `ModelError` for all that do not fit."""
    errors, found = ErrorLog(), {}
    receivers: dict[str, Set | Param] = {**model.sets, **model.params}
    public = {name: each for name, each in receivers.items() if each.public}
    for name, value in data.items():
        span = Span(DATA_FILE)
        with errors.caught():
            if name not in public:
                raise error(
                    f"there is no set or parameter `{name}`", span, nearest(str(name), public)
                )
            converted = _Converter(public[name], span).value(value, (), public[name].index.width)
            origin = Origin(Rank.FROM_PYTHON, DATA_FILE)
            found[name] = [Assignment(span, origin, nodes.scalar_index(span), converted)]
    errors.raise_any()
    return found


def unordered_sets(model: Model, data: Mapping[str, Any]) -> Iterator[Diagnostic]:
    """Warns of a Python set of text that is given to a set whose order matters."""
    for name, value in data.items():
        is_text = isinstance(value, set | frozenset) and any(isinstance(v, str) for v in value)
        if is_text and len(value) > 1 and (use := use_of_order(model, name)):
            yield Diagnostic(
                f"`{name}` is given a Python set, which has no order, so its members are taken "
                "in alphabetical order",
                Span(DATA_FILE),
                "give a list, with the members in the order that you mean",
                (Note("the order matters here", use),),
                "warning",
            )


class _Converter:
    def __init__(self, receiver: Set | Param, span: Span) -> None:
        self._receiver, self._span = receiver, span

    def _refused(self, key: Key, value: Any, wanted: str) -> ModelError:
        receiver = self._receiver
        message = f"`{entry_name(receiver.name, key)}` is given {value!r:.40}, but takes {wanted}"
        return error(message, self._span, None, Note("it is declared here", receiver.span))

    def value(self, value: Any, key: Key, open_: int) -> nodes.Value:
        """Converts the value for the entries under `key`, with `open_` positions left to index."""
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, Mapping):
            return self._map(value, key, open_)
        if isinstance(value, Iterator):
            value = list(islice(value, limits.SET_MEMBERS + 1))
        if isinstance(value, range | list) and value[limits.SET_MEMBERS :]:
            raise self._refused(key, value[:3], f"at most {limits.SET_MEMBERS:,} values")
        if isinstance(self._receiver, Set):
            return self._members(value, key)
        if _is_collection(value):
            if not open_ or isinstance(value, set | frozenset):
                raise self._refused(key, value, "a list or a mapping" if open_ else "one value")
            return nodes.Listing(self._span, tuple(self.value(v, key, open_ - 1) for v in value))
        if self._receiver.type.kind == "label":
            return nodes.Constant(
                self._span,
                LABEL,
                value
                if isinstance(value, float) and math.isfinite(value)
                else self._label(value, key),
            )
        return nodes.Constant(self._span, NUMBER, self._number(value, key, self._receiver))

    def _number(self, value: Any, key: Key, param: Param) -> float:
        """Converts to base units.

        The store refuses NaN and infinity, since it knows the full key.
        """
        if value is None:
            return math.nan
        if not isinstance(value, Real):
            raise self._refused(key, value, "a number")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        return number if param.unit.dimensionless else number * param.unit.scale

    def _map(self, given: Mapping[Any, Any], key: Key, open_: int) -> nodes.Value:
        keys, values = [], []
        for written, value in given.items():
            part = self._key(written, key)
            if not 0 < len(part) <= open_:
                raise self._refused(key, written, f"keys of {open_} labels" if open_ else "no keys")
            keys.append(nodes.Known(self._span, Type("set", dims=(None,) * len(part)), (part,)))
            values.append(self.value(value, key + part, open_ - len(part)))
        return nodes.Keyed(self._span, tuple(keys), tuple(values))

    def _members(self, value: Any, key: Key) -> nodes.Value:
        kind = self._receiver.type
        if isinstance(value, set | frozenset):
            value = sorted(
                value, key=lambda each: [(type(p) is str, p) for p in self._key(each, key)]
            )
        lone = not _is_collection(value) or (
            kind.width > 1 and isinstance(value, tuple) and value and not _is_collection(value[0])
        )
        members = tuple(self._key(member, key) for member in ([value] if lone else value))
        for member in members:
            if len(member) != kind.width:
                raise self._refused(key, member, members_of(kind.width))
        return nodes.Known(self._span, kind, members)

    def _key(self, written: Any, key: Key) -> Key:
        return tuple(
            self._label(p, key) for p in (written if _is_collection(written) else [written])
        )

    def _label(self, value: Any, key: Key) -> Label:
        if isinstance(value, str):
            return label(str(value))
        if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
            return label(str(int(value)))
        raise self._refused(key, value, "labels, which are text or integers")


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
