"""Names for rows and columns that people can read and that LP and MPS readers accept."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache

from mgdsl.labels import Label
from mgdsl.milp.problem import Named

_MAX_LABEL_LENGTH = 60
_MAX_NAME_LENGTH = 85  # CBC reads no more than 100 characters, and suffixes may follow
# The keywords of both formats. A reader also takes `inflow` for infinity and `e1` for an exponent.
_RESERVED = re.compile(
    r"(min|max|(min|max)i(mize|mise|mum)|subject|such|to|that|st|s\.t\.?|bounds?|free|end|gen"
    r"|generals?|int|integers?|bin|binary|binaries|semis?|sos|name|objsense|objname|rows|columns"
    r"|rhs|ranges|endata|marker|quadobj|[qcd]section|qc?matrix|sets|indicators|gencons|pwl(obj|nam|con)"
    r"|lazy|user|delayedrows|modelcuts|usercuts|lazycons|inf.*|nan.*|e|e\d.*)",
    re.IGNORECASE,
)


class Names:
    """Hands out unique names for one file. A second `x(a_b)` becomes `x(a_b)#2`."""

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()

    def of(self, named: Named) -> list[str]:
        """Returns a name for each of the rows or columns, such as `build(DG,8)`."""
        found = []
        for family in named.families:
            stem = _stem(family.title)
            for key in family.keys:
                index = ",".join(map(_label, key))[: _MAX_NAME_LENGTH - len(stem) - 2]
                found.append(self._unique(f"{stem}({index})" if key else stem))
        return found

    def single(self, name: str) -> str:
        """Returns a name for something that has no index, such as the objective."""
        return self._unique(_stem(name))

    def _unique(self, name: str) -> str:
        self._seen[name] += 1
        return name if self._seen[name] == 1 else f"{name}#{self._seen[name]}"


def _stem(title: str) -> str:
    stem = _plain(title)[: _MAX_NAME_LENGTH - 10]
    return f"_{stem}" if _RESERVED.fullmatch(stem) else stem


@lru_cache(maxsize=2**16)
def _label(label: Label) -> str:
    if isinstance(label, int):
        return str(label).replace("-", "m")
    return _plain(label)[:_MAX_LABEL_LENGTH]


def _plain(text: str) -> str:
    """Spells text in ASCII: accents are dropped, other letters become codes, and the rest `_`."""
    parts = []
    for letter in text:
        base = unicodedata.normalize("NFKD", letter)[0]
        if base.isascii() and (base.isalnum() or base == "."):
            parts.append(base)
        else:
            parts.append(f"u{ord(letter):04X}" if letter.isalnum() else "_")
    return "".join(parts)
