"""Saves a figure as an SVG or PNG file."""

from pathlib import Path

from mgdsl.data.extras import require
from mgdsl.files import replacing


def figure_bytes(svg: str, kind: str) -> bytes:
    """Returns the content of a figure's file. `kind` is "svg", or "png" at twice the size."""
    if kind != "png":
        return f"{svg}\n".encode()
    require("resvg_py", "resvg-py", "writing a figure as PNG", None)
    import resvg_py

    return bytes(resvg_py.svg_to_bytes(svg_string=svg, zoom=2))


def save_figure(svg: str, path: Path) -> None:
    """Saves a figure as PNG if the path ends in `.png`, and otherwise as SVG."""
    content = figure_bytes(svg, path.suffix.lower().removeprefix("."))
    with replacing(path) as scratch:
        scratch.write_bytes(content)
