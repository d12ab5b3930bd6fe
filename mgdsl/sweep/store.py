"""The folder of a sweep (docs/sweeps.md).

Each point has a folder under `points/`. A result there is never overwritten: when it is out of
date, it is moved under `earlier/`, from where it can be restored.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.files import write_text
from mgdsl.report.folder import require_writable
from mgdsl.results.schema import StoredDocument
from mgdsl.results.storage import read_document, to_text
from mgdsl.sweep.axes import Point, assignments

FORMAT = 1
INDEX, TABLE, PLOT, RESULT = "sweep.json", "sweep.csv", "sweep.svg", "result.json"
POINTS, EARLIER = "points", "earlier"


class Store:
    """The saved points of a sweep's folder. `open_store` makes it, and holds the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def place(self, point: Point) -> Path:
        """Returns the folder of the point's current result."""
        return self.folder / POINTS / folder_name(point)

    def earlier(self, point: Point) -> list[Path]:
        """Returns the folders of the point's results that were set aside, the latest first."""
        found = (self.folder / EARLIER / folder_name(point)).glob("*")
        return sorted(found, key=lambda each: (len(each.name), each.name), reverse=True)

    def read(self, place: Path) -> StoredDocument | None:
        """Returns the result in a point's folder, or None if it is missing or damaged."""
        try:
            saved = read_document(place / RESULT)
        except ModelError:
            return None
        match saved:
            case {"status": str(), "options": {"set": list()}, "inputs": list(inputs)}:
                is_sound = all(isinstance(each, dict) and "file" in each for each in inputs)
                return saved if is_sound else None
        return None

    def save(self, point: Point, document: StoredDocument) -> None:
        """Saves a point's result. An earlier one is set aside, unless it only records an error."""
        saved = self.read(self.place(point))
        if saved is None or saved["status"] != "error":
            self.set_aside(point)
        write_text(self.place(point) / RESULT, to_text(document))

    def set_aside(self, point: Point) -> None:
        """Moves the point's current result, if it has one, to a new folder under `earlier/`."""
        if (self.place(point) / RESULT).exists():
            home = self.folder / EARLIER / folder_name(point)
            home.mkdir(parents=True, exist_ok=True)
            free = next(home / str(n) for n in count(1) if not (home / str(n)).exists())
            self.place(point).rename(free)

    def restore(self, point: Point, earlier: Path) -> None:
        """Makes a result that was set aside the point's current result again."""
        self.set_aside(point)
        self.place(point).mkdir(parents=True, exist_ok=True)
        # The result goes last: until it has moved, a rerun still finds it where it was.
        for file in sorted(earlier.iterdir(), key=lambda each: each.name == RESULT):
            file.replace(self.place(point) / file.name)
        earlier.rmdir()


def folder_name(point: Point) -> str:
    """Returns the name of a point's folder.

    It is readable, safe on any file system, and independent of the order of the `--vary` options.
    """
    words = sorted(assignments(point))
    digest = hashlib.sha256("\n".join(words).encode()).hexdigest()
    slug = re.sub(r"[^A-Za-z0-9.]+", "-", " ".join(words))[:60].strip("-.")
    return f"{slug or 'point'}_{digest[:12]}"


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Opens or creates a sweep's folder, and locks it against other sweeps.

    The operating system releases the lock, however this process ends.
    """
    import locket

    require_writable(folder)
    try:
        _require_ours(folder)
        with locket.lock_file(str(folder / ".lock"), timeout=0):
            if not (folder / INDEX).exists():
                write_text(folder / INDEX, json.dumps({"format": FORMAT, "points": []}) + "\n")
            yield Store(folder)
    except locket.LockError:
        raise error(f"another sweep is running in {folder}", None, "wait for it to end") from None
    except OSError as failure:
        raise error(f"cannot write in {folder}: {failure.strerror or failure}") from None


def _require_ours(folder: Path) -> None:
    """Raises `ModelError` if the folder holds files that this sweep must not replace."""
    index, elsewhere = folder / INDEX, "choose another folder"
    if not index.exists():
        taken = [name for name in (TABLE, PLOT) if (folder / name).exists()]
        if taken and not any(folder.glob(f"{POINTS}/*/{RESULT}")):
            raise error(f"{folder} holds a {taken[0]} that no sweep wrote", None, elsewhere)
        return
    try:
        stated = json.loads(index.read_bytes())["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        hint = f"if it is damaged, delete it and the sweep resumes; or else {elsewhere}"
        raise error("this is not the index of a sweep", Span(str(index)), hint) from None
    if stated != FORMAT:
        message = f"this sweep has format {stated}, and this mgdsl reads format {FORMAT}"
        raise error(message, Span(str(index)), "a later release of mgdsl reads it")
