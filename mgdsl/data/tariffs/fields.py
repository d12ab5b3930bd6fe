"""Finds the fields of a URDB rate, whether they are spelled as by the API or by the download."""

import json
import math
import re
from typing import Any

from mgdsl.diagnostics import ModelError, Span, error

# The bulk download's spellings, where they differ from the API's in more than case.
_API_NAMES = {
    "ratename": "name",
    "utilityname": "utility",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "coincidentratestrux": "coincidentratestructure",
    "energykeyvals": "energyattrs",
    "demandkeyvals": "demandattrs",
    "fixedkeyvals": "fixedattrs",
}


def api_name(key: str) -> str:
    """Returns the API's name for a field."""
    plain = re.sub(r"[\s_]", "", key).lower()
    return _API_NAMES.get(plain, plain)


def number_in(value: Any) -> float | None:
    """Returns the finite number that a JSON value is or spells, or else None."""
    if isinstance(value, dict) and len(value) == 1 and str(*value).startswith("$number"):
        (value,) = value.values()  # the download is an export of MongoDB
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None


def shown(value: Any) -> str:
    """Returns the start of a value, for a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:57]}..."


class Fields:
    """The filled fields of a rate or of a tier, by the API's names."""

    def __init__(self, record: dict[str, Any], where: Span, text: str = "") -> None:
        """`text` is that of the file, if a field is to be located in it."""
        self.where, self._text = where, text
        self.values: dict[str, Any] = {}
        self.blank: set[str] = set()  # the fields that are there, but hold nothing
        self._keys: dict[str, str] = {}
        for key, value in record.items():
            name = api_name(key)
            if value in (None, "", [], {}):
                self.blank.add(name)
                continue
            if self.values.setdefault(name, value) is not value and self.values[name] != value:
                raise self.error(name, f"and `{key}` are one field, but their values differ")
            self._keys.setdefault(name, key)

    def key(self, name: str) -> str:
        """Returns a field's name as the file spells it."""
        return self._keys.get(name, name)

    def span(self, name: str) -> Span:
        """Returns the place of a field, or that of the rate if it is not known."""
        found = re.search(rf'"{re.escape(self.key(name))}"\s*:', self._text)
        if not found:
            return self.where
        lines = self._text[: found.start()].split("\n")
        return Span(self.where.file, len(lines), len(lines[-1]) + 1)

    def error(self, name: str, fault: str, hint: str | None = None) -> ModelError:
        """Returns an error whose message is the field's name and then `fault`."""
        return error(f"`{self.key(name)}` {fault}", self.span(name), hint)

    def word(self, name: str) -> str:
        """Returns a field's text in lower case and without spaces, or "" if it is absent."""
        return "".join(str(self.values.get(name, "")).lower().split())

    def number(self, name: str) -> float:
        """Returns a field's number, or 0 if it is absent."""
        return self.as_number(name, self.values.get(name, 0))

    def as_number(self, name: str, value: Any) -> float:
        """Returns a value within a field, which must be a number."""
        if (number := number_in(value)) is None:
            raise self.error(name, f"has {shown(value)} where a number must be")
        return number

    def as_list(self, name: str, value: Any, length: int, of: str) -> list[Any]:
        """Returns a value within a field, which must be a list of `length` items."""
        if not isinstance(value, list) or len(value) != length:
            found = f"a list of {len(value)}" if isinstance(value, list) else shown(value)
            raise self.error(name, f"has {found} where a list of {length} {of} must be")
        return value
