"""The SVG elements that figures are made of. All text is escaped here, and nowhere else."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from html import escape

Point = tuple[float, float]

INK, MUTED, FAINT = "#1d2733", "#5b6775", "#e3e7ec"
# The first four are Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#6f52bd", "#d55e00"),
    *("#8a9a1b", "#17a2a8", "#8c564b", "#56b4e9"),
)
_FONTS = "Helvetica, Arial, Liberation Sans, DejaVu Sans, sans-serif"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def colour(position: int) -> str:
    """Returns the colour of the series or island at this position. The colours repeat."""
    return COLOURS[position % len(COLOURS)]


def escaped(value: object) -> str:
    """Returns a value as text that is safe in XML."""
    return escape(_NOT_XML.sub("\ufffd", _plain(value)))


def _plain(value: object) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)


def tag(name: str, *children: str, **attributes: object) -> str:
    """Returns an element with these children, which must be escaped already.

    The attribute `stroke_width` is written `stroke-width`, and `class_` is written `class`. An
    attribute that is None is left out.
    """
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escaped(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{written}>{''.join(children)}</{name}>" if children else f"<{name}{written}/>"


def text(x: float, y: float, words: object, anchor: str | None = None, **style: object) -> str:
    """Returns a text element at a point."""
    return tag("text", escaped(words), x=x, y=y, text_anchor=anchor, **style)


def tooltip(words: str) -> str:
    """Returns the child element that gives its parent a tooltip."""
    return tag("title", escaped(words))


def trace(runs: Iterable[Sequence[Point]]) -> str:
    """Returns the `d` attribute of a path through each run of points. A single point is a dot."""
    parts, pen = [], None
    for run in runs:
        points = [f"{_plain(float(x))} {_plain(float(y))}" for x, y in run]
        start = "" if points[0] == pen and len(points) > 1 else f"M{points[0]}"
        parts.append(start + ("L" + " ".join(points[1:]) if len(points) > 1 else "h.01"))
        pen = points[-1]
    return "".join(parts)


def stroke(d: str, shade: str | None, width: float | None, **style: object) -> str:
    """Returns an unfilled path, or nothing if `d` is empty."""
    return tag("path", d=d, fill="none", stroke=shade, stroke_width=width, **style) if d else ""


def width_of(words: object, size: float = 12) -> float:
    """Estimates the width of a text generously, since the reader's font is not known."""
    return size * sum(
        1 if unicodedata.east_asian_width(c) in "WF" else 0.74 if c.isupper() else 0.56
        for c in str(words)
    )


def shortened(words: object, most: int) -> str:
    """Returns a text of at most `most` characters, with an ellipsis in place of its middle."""
    full = str(words)
    return full if len(full) <= most else f"{full[: most // 2]}…{full[1 - (most + 1) // 2 :]}"


def swatch(shade: str) -> str:
    """Returns a coloured square for a legend."""
    return tag("rect", x=-6, y=-6, width=12, height=12, rx=2, fill=shade)


def legend(items: Iterable[tuple[str, str]], top: float, width: float) -> tuple[str, float]:
    """Returns a legend and its height. Each item is a symbol drawn at the origin, and its name."""
    parts, x, y = [], 16.0, 0.0
    for symbol, name in items:
        name = shortened(name, 48)
        needed = 26 + width_of(name)
        if x > 16 and x + needed > width - 8:
            x, y = 16.0, y + 20
        place = f"translate({x + 10:.1f} {top + y + 10:.1f})"
        parts.append(tag("g", symbol, text(14, 4, name), transform=place))
        x += needed + 12
    return "".join(parts), y + 26 if parts else 0


def heading(title: str) -> tuple[str, float]:
    """Returns a figure's title, and the height that it takes."""
    return (text(16, 24, title, font_size=14, font_weight="bold"), 32) if title else ("", 0)


def figure(width: float, height: float, description: str, *parts: str) -> str:
    """Returns a complete figure. It has a white background, so that it reads on a dark page too."""
    return tag(
        "svg",
        tag("rect", width=width, height=height, rx=8, fill="#fff"),
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=f"{width:.0f}",
        height=f"{height:.0f}",
        role="img",
        aria_label=description,
        font_family=_FONTS,
        font_size=12,
        fill=INK,
        stroke_linecap="round",
        stroke_linejoin="round",
    )
