"""Writes into a folder that may also hold the user's files, without destroying any of those.

A list in the folder has the hash of each file that mgdsl wrote. Only a file that still has that
hash is ever overwritten or removed.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from mgdsl.files import replacing, write_text

LIST = ".mgdsl-files.json"
FORMAT = 1
_MAX_STEM_LENGTH = 50  # characters, so at most 200 bytes
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)")
_OUR_PATH = re.compile(
    r"((values|duals|scenarios|distributions|tables|figures)/)?[^./\\:\0][^/\\:\0]*"
)


def file_stems(names: Iterable[str]) -> list[str]:
    """Returns a safe file name, without a suffix, for each name.

    They are all distinct, even on a disk that ignores case or how accents are encoded.
    """
    stems: dict[str, str] = {}
    for name in names:
        kept = (c if unicodedata.category(c)[0] in "LMN" or c in "-." else "_" for c in name)
        plain = "".join(kept).strip(".")[:_MAX_STEM_LENGTH] or "_"
        plain = f"_{plain}" if _DEVICES.match(plain) else plain
        tries = (plain if k == 1 else f"{plain}-{k}" for k in count(1))
        stem = next(each for each in tries if _folded(each) not in stems)
        stems[_folded(stem)] = stem
    return list(stems.values())


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).upper().casefold())


class OwnedFiles:
    """The files that mgdsl wrote in one folder. `notes` collects what to tell the user."""

    def __init__(self, folder: Path, inputs: Iterable[Path] = ()) -> None:
        """`inputs` are files that the model reads, which must stay as and where they are."""
        self.folder, self.notes = folder, list[str]()
        self._inputs = {each.resolve() for each in inputs}
        self._hashes = self._read_list()

    def write(self, files: Mapping[str, bytes]) -> None:
        """Writes the files, given by their relative paths, and lists them as owned."""
        wanted = {
            name: _hash(content) for name, content in files.items() if self._is_free(name, content)
        }
        # Both hashes are listed while writing, so that the files stay owned if the run is killed.
        self._keep_list({name: [*self._hashes.get(name, []), new] for name, new in wanted.items()})
        for name in wanted:
            with replacing(self.folder / name) as scratch:
                scratch.write_bytes(files[name])
        self._keep_list({name: [new] for name, new in wanted.items()})

    def remove_all_but(self, names: Iterable[str]) -> None:
        """Removes the other owned files, unless the user edited them or the model reads them."""
        for name in sorted(self._hashes.keys() - set(names)):
            path = self.folder / name
            if self._is_ours(name) and path.resolve() not in self._inputs:
                path.unlink()
                if path.parent != self.folder:
                    with suppress(OSError):  # it is not empty
                        path.parent.rmdir()
            elif path.exists():
                self.notes.append(
                    f"{path} is from an earlier run. You edit or read it, so it stays"
                )
            del self._hashes[name]
        self._keep_list({})

    def _is_free(self, name: str, content: bytes) -> bool:
        """Whether a path may be written. A user's file is first renamed, unless it is an input."""
        path = self.folder / name
        if not path.exists() or (path.is_file() and path.read_bytes() == content):
            return True
        if path.resolve() in self._inputs:
            self.notes.append(f"{path} is an input of the model, so it was not written")
            return False
        if not self._is_ours(name):
            spare = (path.with_stem(f"{path.stem}.kept-{k}") for k in count(1))
            kept = path.rename(next(each for each in spare if not each.exists()))
            self.notes.append(f"{path} was not as mgdsl left it, so it is kept as {kept.name}")
        return True

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        return path.is_file() and _hash(path.read_bytes()) in self._hashes.get(name, [])

    def _read_list(self) -> dict[str, list[str]]:
        """Returns the hashes of the owned files, or none if the list is missing or damaged."""
        try:
            listed = json.loads((self.folder / LIST).read_bytes())
            files = listed["files"] if listed["format"] == FORMAT else {}
            return {name: list(own) for name, own in files.items() if _OUR_PATH.fullmatch(name)}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def _keep_list(self, changes: Mapping[str, list[str]]) -> None:
        self._hashes |= changes
        write_text(self.folder / LIST, json.dumps({"format": FORMAT, "files": self._hashes}))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
