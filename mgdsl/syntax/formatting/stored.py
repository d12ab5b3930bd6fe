"""Formatting a file as it is stored: its encoding, byte order mark and line ends stay."""

import re
import unicodedata
from contextlib import suppress

from mgdsl.diagnostics import Span, error
from mgdsl.syntax.formatting import format_text
from mgdsl.text import decode

_ENCODINGS = (
    *("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "gb18030"),
    *(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)),
)
_MARK = "\ufeff"


def format_bytes(raw: bytes, name: str) -> bytes:
    """Formats a file's bytes. Raises `ModelError` if its encoding cannot be kept for certain."""
    text = decode(raw, name)
    formatted = format_text(text, name)
    for encoding in _ENCODINGS:
        with suppress(UnicodeError):
            stored = raw.decode(encoding)
            if _letters(stored) == _letters(text):
                written = styled_like(stored, formatted).encode(encoding)
                if decode(written, name) == formatted:
                    return written
    hint = "save it as UTF-8 text"
    raise error("this file's encoding is not certain enough to write it back", Span(name), hint)


def styled_like(stored: str, formatted: str) -> str:
    """Gives `formatted` the byte order mark of `stored`, and the line end of its first line."""
    windows = re.match(r"[^\r\n]*\r+\n", stored)
    mark = _MARK if stored.startswith(_MARK) else ""
    return mark + (formatted.replace("\n", "\r\n") if windows else formatted)


def _letters(text: str) -> str:
    return unicodedata.normalize("NFC", re.sub(f"[\r\n\x1a{_MARK}]", "", text))
