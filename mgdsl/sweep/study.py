"""The model of a sweep at each point: compiling it, and telling whether a saved result is valid."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mgdsl.diagnostics import Diagnostic, ModelError, Span, error
from mgdsl.ir.sources import OVERRIDE_FILE
from mgdsl.report.diagnostics import as_json
from mgdsl.results.building import failure_document, file_digest, input_files, options_entry
from mgdsl.results.schema import Document, Failure, InputFile, OptionsEntry
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome
from mgdsl.service.documents import result_document
from mgdsl.service.model import LoadedModel, load_model
from mgdsl.sweep.axes import Point, assignments

log = logging.getLogger(__name__)

VARY_FILE = "--vary"  # stands in place of a file in the diagnostics about a varied value
# A saved result is out of date if one of these options has changed. The time limit is not among
# them, because what was proved within one limit holds under any other.
_DECISIVE_OPTIONS = ("solver", "method", "gap")


@dataclass(frozen=True)
class Compiled:
    """The model at one point, with the time that it took to load and compile."""

    point: Point
    model: LoadedModel
    inputs: list[InputFile]  # the files that it read, as they were then
    seconds: float


class Study:
    """What all the points of a sweep share: the model file, the `--set` assignments and options."""

    def __init__(self, path: Path, overrides: Sequence[str], options: Options) -> None:
        self.path, self.overrides, self.options = path, tuple(overrides), options
        self._digests: dict[str, str | None] = {}
        self._sources = {str(file) for file in load_model(path, overrides).checked.files}
        self._latest: Compiled | None = None

    def compile(self, point: Point) -> Compiled:
        """Compiles the model at a point, and raises `ModelError` if it has an error there."""
        if self._latest and self._latest.point == point:
            return self._latest
        started, varied = time.perf_counter(), assignments(point)
        log.info("preparing the point %s", ", ".join(varied))
        try:
            model = load_model(self.path, (*self.overrides, *varied))
            inputs = input_files(model.instance)
        except ModelError as failure:
            raise ModelError(
                *(_attributed_to_vary(each, varied) for each in failure.diagnostics)
            ) from None
        self._latest = Compiled(point, model, inputs, time.perf_counter() - started)
        return self._latest

    def require_unchanged(self, compiled: Compiled) -> None:
        """Raises `ModelError` if a file has changed since this sweep first read it.

        The table of a sweep must not mix the results of two different models.
        """
        for each in compiled.inputs:
            if self._digests.setdefault(each["file"], each["sha256"]) != each["sha256"]:
                message = f"{each['file']} changed while the sweep ran"
                raise error(message, None, "run the sweep again; what has ended is saved")

    def change_since(self, saved: Document, point: Point) -> str | None:
        """Returns why a saved result is out of date for this point, or None if it is valid."""
        wanted = self._options_at(point)
        for name in _DECISIVE_OPTIONS:
            if saved["options"].get(name) != wanted.get(name):
                return f"--{name} changed"
        if sorted(saved["options"]["set"]) != sorted(wanted["set"]):
            return "--set changed"
        before = {each["file"]: each["sha256"] for each in saved["inputs"]}
        if self._sources <= before.keys() and all(
            self._first_digest(f) == d for f, d in before.items()
        ):
            return None
        # The files may only have moved, or be named from another folder: their content decides.
        try:
            compiled = self.compile(point)
        except ModelError:
            return "the model or its data now has an error"
        self.require_unchanged(compiled)
        now = compiled.inputs
        if [each["sha256"] for each in now] == [each["sha256"] for each in saved["inputs"]]:
            return None
        new = [each["file"] for each in now if each["sha256"] not in before.values()]
        return f"{new[0] if new else 'the model or its data'} changed"

    def result(self, compiled: Compiled, outcome: Outcome, seconds: float) -> Document:
        """Returns a point's result, from the outcome that a worker found in `seconds`."""
        document = result_document(compiled.model, outcome, self.options)
        seconds += compiled.seconds
        return document | {"inputs": compiled.inputs, "seconds": seconds, "point": compiled.point}

    def failure(self, point: Point, diagnostics: Iterable[Diagnostic]) -> Failure:
        """Returns the record of a point that ended in these errors."""
        return failure_document(map(as_json, diagnostics)) | {
            "model": str(self.path),
            "options": self._options_at(point),
            "inputs": [],
            "point": point,
        }

    def _options_at(self, point: Point) -> OptionsEntry:
        return options_entry(self.options, [*self.overrides, *assignments(point)])

    def _first_digest(self, file: str) -> str | None:
        """Returns the digest that the file had when this sweep first read it."""
        if file not in self._digests:
            self._digests[file] = file_digest(Path(file))
        return self._digests[file]


def is_about_vary(diagnostic: Diagnostic) -> bool:
    """Tells whether a diagnostic points at the text of a `--vary` option."""
    return diagnostic.span is not None and diagnostic.span.file == VARY_FILE


def _attributed_to_vary(diagnostic: Diagnostic, varied: list[str]) -> Diagnostic:
    """Relabels the places in varied values, which the loader takes for `--set` assignments."""

    def named(span: Span | None) -> Span | None:
        ours = span and span.file == OVERRIDE_FILE and span.source in varied
        return replace(span, file=VARY_FILE) if span and ours else span

    notes = tuple(replace(note, span=named(note.span)) for note in diagnostic.notes)
    return replace(diagnostic, span=named(diagnostic.span), notes=notes)
