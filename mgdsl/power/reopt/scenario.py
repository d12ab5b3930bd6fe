"""Reads the values of a REopt scenario, and records what was assumed and what is not honoured."""

import difflib
import json
import math
import re
from collections.abc import Collection
from pathlib import Path
from statistics import fmean
from typing import Any

from mgdsl.data.tariffs.fields import number_in, shown
from mgdsl.diagnostics import Diagnostic, ModelError, Span, error
from mgdsl.power.reopt.keys import SECTIONS, TOP, Keys
from mgdsl.text import read_text

HOURS = 8760


class Scenario:
    """A scenario's file. Reading its sections fills `warnings` and `assumed`."""

    def __init__(self, path: Path) -> None:
        self.file, self.text = str(path), read_text(path)
        self.warnings: list[Diagnostic] = []
        self.assumed: dict[str, dict[str, Any]] = {}  # the defaults taken, by section and key
        document = self._parsed()
        if isinstance(document, dict) and isinstance(document.get("inputs"), dict):
            document = document["inputs"]
        if not isinstance(document, dict) or "ElectricLoad" not in document:
            hint = "the format of REopt.jl and of version 3 of the API is read, and no earlier one"
            message = "this is no REopt scenario, as it has no section `ElectricLoad`"
            raise error(message, Span(self.file), hint)
        self._document = document
        self.top = Section(self, "", document, TOP, 0)
        self._sections: dict[str, list[Section]] = {}
        settings = self["Settings"]
        self.off_grid = settings.flag("off_grid_flag")
        self.steps = settings.whole("time_steps_per_hour", 1, 60)
        if self.steps > 1:
            fault = "each hour has the mean of its steps, so peaks and their charges may be lower"
            settings.not_honoured("time_steps_per_hour", fault)

    def __getitem__(self, name: str) -> "Section":
        """Returns a section, which is empty if the scenario lacks it."""
        return next(iter(self.all(name)), None) or Section(self, name, {}, SECTIONS[name], 0)

    def all(self, name: str) -> list["Section"]:
        """Returns the sections of this name: none or one, or for PV any number."""
        if name not in self._sections:
            value = self._document.get(name)
            several = name == "PV" and isinstance(value, list)
            records: Any = value if several else [] if value is None else [value]
            found, start = [], self.top.offset(name)
            for number, record in enumerate(records, 1):
                if not isinstance(record, dict):
                    raise self.top.error(name, f"has {shown(record)} where keys in braces must be")
                start = self.text.find("{", start + 1)
                title = f"{name}[{number}]" if several else name
                found.append(Section(self, title, record, SECTIONS[name], start))
            self._sections[name] = found
        return self._sections[name]

    def _parsed(self) -> Any:
        def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            values: dict[str, Any] = {}
            for key, value in pairs:
                if values.setdefault(key, value) is not value and values[key] != value:
                    raise error(f"the key {shown(key)} has two different values", Span(self.file))
            return values

        try:
            return json.loads(self.text, object_pairs_hook=record)
        except json.JSONDecodeError as failure:
            place = Span(self.file, failure.lineno, failure.colno)
            raise error(f"this is not JSON: {failure.msg}", place) from None
        except (RecursionError, ValueError) as failure:
            raise error(f"this JSON cannot be read: {failure}", Span(self.file)) from None


class Section:
    """One section, such as `Financial`. A key that is null, "" or [] counts as left out.

    A reader's `default` is for a key whose default depends on other keys.
    """

    def __init__(
        self, scenario: Scenario, title: str, record: dict[str, Any], keys: Keys, start: int
    ) -> None:
        self.title, self._scenario, self._keys, self._start = title, scenario, keys, start
        self._values = {key: value for key, value in record.items() if value not in (None, "", [])}

    def __contains__(self, key: str) -> bool:
        return self._values.get(key, {}) != {}

    def value(self, key: str, default: Any = None) -> Any:
        """Returns a key's value as it stands in the file, or its default."""
        if key in self._values:
            return self._values[key]
        if key not in self._keys.assumed:
            return self._keys.optional[key] if default is None else default
        value = self._keys.assumed[key] if default is None else default
        self._scenario.assumed.setdefault(self.title, {})[key] = value
        return value

    def number(
        self, key: str, low: float = 0, high: float = math.inf, default: float | None = None
    ) -> float:
        """Returns a number from `low` to `high`."""
        return self._checked(key, self.value(key, default), low, high)

    def share(self, key: str, default: float | None = None) -> float:
        """Returns a number from 0 to 1."""
        return self.number(key, 0, 1, default)

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        """Returns a whole number from `low` to `high`."""
        if not (number := self.number(key, low, high, default)).is_integer():
            raise self.error(key, f"is {number:g}, but must be a whole number")
        return int(number)

    def flag(self, key: str, default: bool | None = None) -> bool:
        """Returns true or false, which may also be written as 1 or 0."""
        if (value := self.value(key, default)) not in (True, False, None):
            raise self.error(key, f"is {shown(value)}, but must be true or false")
        return bool(value)

    def choice(self, key: str, choices: Collection[Any]) -> Any:
        """Returns one of `choices`."""
        value = self.value(key)
        if (found := value if number_in(value) is None else number_in(value)) not in list(choices):
            listed = ", ".join(map(shown, choices))
            raise self.error(key, f"is {shown(value)}, but must be one of {listed}")
        return found

    def numbers(
        self, key: str, lengths: Collection[int], expected: str, low: float = 0
    ) -> list[float]:
        """Returns a list with one of these lengths, which `expected` puts in words."""
        values = self.value(key)
        if not isinstance(values, list) or len(values) not in lengths:
            found = (
                f"has {len(values):,} values" if isinstance(values, list) else f"is {shown(values)}"
            )
            raise self.error(key, f"{found}, but must have {expected}")
        return [self._checked(key, each, low, math.inf, at) for at, each in enumerate(values, 1)]

    def hourly(self, key: str, low: float = 0, *, or_one: bool = False) -> list[float]:
        """Returns a value for each hour. With `or_one`, one number may stand for all."""
        values, steps = self.value(key), self._scenario.steps
        if or_one and not isinstance(values, list):
            return [self.number(key, low)] * HOURS
        if or_one and len(values) == 1:
            return self.numbers(key, [1], "one", low) * HOURS
        expected = f"{HOURS * steps:,}, which is 365 days at `time_steps_per_hour` = {steps}"
        series = self.numbers(key, (HOURS, HOURS * steps), expected, low)
        if len(series) == HOURS:
            return series
        return [fmean(series[at : at + steps]) for at in range(0, len(series), steps)]

    def _checked(self, key: str, value: Any, low: float, high: float, at: int = 0) -> float:
        number = number_in(value)
        # Nothing real is so large, and sums of such numbers would overflow.
        if number is not None and max(low, -1e100) <= number <= min(high, 1e100):
            return number
        rule = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        found = f"has {shown(value)} as its value {at:,}" if at else f"is {shown(value)}"
        hint = (
            "write a percentage as a fraction, such as 0.3" if high <= 1 < (number or 0) else None
        )
        raise self.error(key, f"{found}, but must be a number{rule * (low > -math.inf)}", hint)

    def name_the_rest(self) -> None:
        """Warns of each key that is unknown, or that asks for something that is not modelled."""
        for key, value in self._values.items():
            if reason := self._keys.reason_against(key):
                # As a highest value, or as a target for emissions, 0 asks for something too.
                if not _is_nothing(value) or re.search("max_|reduction", key):
                    self.not_honoured(key, reason)
            elif not self._keys.accepts(key):
                known = self._keys.readable
                close = difflib.get_close_matches(key.replace("_pct", "_fraction"), known, 1, 0.8)
                guess = f"; did you mean `{close[0]}`?" if close else ""
                self.not_honoured(key, f"mgdsl does not know this key{guess}")

    def not_honoured(self, key: str, instead: str) -> None:
        """Warns that the study does something else than a key asks."""
        self.warn(key, f"is not honoured: {instead}")

    def warn(self, key: str, remark: str) -> None:
        """Records a warning whose message is the key's name and then `remark`."""
        message = f"{self.named(key)} {remark}"
        self._scenario.warnings.append(Diagnostic(message, self.span(key), severity="warning"))

    def error(self, key: str, fault: str, hint: str | None = None) -> ModelError:
        """Returns an error whose message is the key's name and then `fault`."""
        return error(f"{self.named(key)} {fault}", self.span(key), hint)

    def named(self, key: str) -> str:
        """Returns a key with its section, as one line of printable text."""
        return f"`{printable(f'{self.title}.{key[:80]}'.removeprefix('.'))}`"

    def offset(self, key: str) -> int:
        """Returns where in the text a key stands, or else where the section starts."""
        place = re.compile(rf'"{re.escape(key)}"\s*:').search(self._scenario.text, self._start)
        return place.start() if place and key in self._values else self._start

    def span(self, key: str) -> Span:
        """Returns the line and the column of `offset`."""
        text, at = self._scenario.text, self.offset(key)
        return Span(self._scenario.file, text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at))


def printable(text: str) -> str:
    """Returns a user's text in a form that stays inside a comment."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _is_nothing(value: Any) -> bool:
    return all(map(_is_nothing, value)) if isinstance(value, list) else value in (0, None)
