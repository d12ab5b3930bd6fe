"""Labels and keys.

A *label* is an integer or a text. A *key* is a tuple of labels. It is a member of a set, or it
identifies one *entry* of an indexed name, such as the (1, "a") of `x[1, "a"]`.
"""

import re

Label = int | str
Key = tuple[Label, ...]

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def label(text: str) -> Label:
    """The label that a text stands for: `"7"` is the integer 7, but `"007"` stays text."""
    return int(text) if _INTEGER.fullmatch(text) else text


def entry_name(name: str, key: Key) -> str:
    """An entry as messages write it, such as `x[1, a]`."""
    return f"{name}[{', '.join(map(str, key))}]" if key else name
