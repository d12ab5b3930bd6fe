"""Counts and lists as messages write them."""

from collections.abc import Iterable


def plural(count: int, noun: str, many: str | None = None) -> str:
    """A count with its noun, such as `1 line` or `2,000 lines`. `many` is an irregular plural."""
    many = many or noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{count:,} {noun if count == 1 else many}"


def some(items: Iterable[object], most: int = 8) -> str:
    """Lists the first `most` items, and says how many more there are."""
    texts = list(map(str, items))
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
