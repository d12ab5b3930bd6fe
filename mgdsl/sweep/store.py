"""A sweep's folder (docs/sweeps.md). No result in it is ever overwritten, only moved aside."""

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
    """Made by `open_store`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def place(self, point: Point) -> Path:
        return self.folder / POINTS / folder_name(point)

    def earlier(self, point: Point) -> list[Path]:
        """The folders that were moved aside, the latest first."""
        found = (self.folder / EARLIER / folder_name(point)).glob("*")
        return sorted(found, key=lambda each: (len(each.name), each.name), reverse=True)

    def read(self, place: Path) -> StoredDocument | None:
        """None if it is missing or damaged."""
        try:
            saved = read_document(place / RESULT)
        except ModelError:
            return None
        match saved:
            case {"status": str(), "options": {"set": list()}, "inputs": list(inputs)}:
                whole = all(isinstance(each, dict) and "file" in each for each in inputs)
                return saved if whole else None
        return None

    def save(self, point: Point, document: StoredDocument) -> None:
        saved = self.read(self.place(point))
        if saved is None or saved["status"] != "error":
            self.set_aside(point)
        write_text(self.place(point) / RESULT, to_text(document))

    def set_aside(self, point: Point) -> None:
        if (self.place(point) / RESULT).exists():
            home = self.folder / EARLIER / folder_name(point)
            home.mkdir(parents=True, exist_ok=True)
            free = next(home / str(n) for n in count(1) if not (home / str(n)).exists())
            self.place(point).rename(free)

    def restore(self, point: Point, earlier: Path) -> None:
        self.set_aside(point)
        self.place(point).mkdir(parents=True, exist_ok=True)
        # The result goes last: until it has moved, a rerun still finds it where it was.
        for file in sorted(earlier.iterdir(), key=lambda each: each.name == RESULT):
            file.replace(self.place(point) / file.name)
        earlier.rmdir()


def folder_name(point: Point) -> str:
    """Readable, safe on any file system, and the same in whatever order the names were varied."""
    words = sorted(assignments(point))
    digest = hashlib.sha256("\n".join(words).encode()).hexdigest()
    slug = re.sub(r"[^A-Za-z0-9.]+", "-", " ".join(words))[:60].strip("-.")
    return f"{slug or 'point'}_{digest[:12]}"


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Holds a lock that the system lets go of, however this process ends."""
    import locket

    require_writable(folder)
    try:
        _require_ours(folder)
        with locket.lock_file(str(folder / ".lock"), timeout=0):
            if not (folder / INDEX).exists():
                write_text(folder / INDEX, json.dumps({"format": FORMAT, "points": []}) + "\n")
            yield Store(folder)
    except locket.LockError:
        raise error(f"another sweep is at work in {folder}", None, "wait for it to end") from None
    except OSError as fault:
        raise error(f"cannot write in {folder}: {fault.strerror or fault}") from None


def _require_ours(folder: Path) -> None:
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
