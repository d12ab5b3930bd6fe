"""Checks .mgp files and builds the intermediate representation (IR), a `Model`.

Names, shapes, units, stages and linearity are all checked here, without reading any data.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mgdsl.garbage import collection_paused
from mgdsl.ir.analysis import analyse
from mgdsl.ir.model import Model
from mgdsl.ir.sources import read_sources

__all__ = ["Model", "load"]


@collection_paused()
def load(
    path: Path | str,
    overrides: Iterable[str] = (),
    *,
    sources: Mapping[Path, str] | Mapping[str, str] | None = None,
) -> Model:
    """Reads and checks a model and the files it uses. Raises `ModelError` with every error found.

    `overrides` are assignments, as for `--set`. `sources` holds text to use in place of files.
    """
    unsaved = {Path(name).resolve(): text for name, text in (sources or {}).items()}
    return analyse(Path(path), read_sources(Path(path), overrides, unsaved))
