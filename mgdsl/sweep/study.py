"""The model at each point: compiling it, and telling whether a saved result still answers it."""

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

VARY_FILE = "--vary"
# The time limit is not among them: what was proved within one limit holds under any other.
_DECISIVE_OPTIONS = ("solver", "method", "gap")


@dataclass(frozen=True)
class Compiled:
    point: Point
    model: LoadedModel
    inputs: list[InputFile]  # the files that it read, as they were then
    seconds: float


class Study:
    def __init__(self, path: Path, overrides: Sequence[str], options: Options) -> None:
        self.path, self.overrides, self.options = path, tuple(overrides), options
        self._digests: dict[str, str | None] = {}
        self._sources = {str(file) for file in load_model(path, overrides).checked.files}
        self._latest: Compiled | None = None

    def compile(self, point: Point) -> Compiled:
        """Raises `ModelError` for a fault at this point."""
        if self._latest and self._latest.point == point:
            return self._latest
        started, varied = time.perf_counter(), assignments(point)
        log.info("preparing the point %s", ", ".join(varied))
        try:
            model = load_model(self.path, (*self.overrides, *varied))
            inputs = input_files(model.instance)
        except ModelError as fault:
            raise ModelError(*(_blaming_vary(each, varied) for each in fault.diagnostics)) from None
        self._latest = Compiled(point, model, inputs, time.perf_counter() - started)
        return self._latest

    def require_unchanged(self, compiled: Compiled) -> None:
        """One table must not mix the answers of two models."""
        for each in compiled.inputs:
            if self._digests.setdefault(each["file"], each["sha256"]) != each["sha256"]:
                message = f"{each['file']} changed while the sweep ran"
                raise error(message, None, "run the sweep again; what has ended is saved")

    def change_since(self, saved: Document, point: Point) -> str | None:
        """Why a saved result is not the answer at this point, or None if it is."""
        wanted = self._options_at(point)
        for name in _DECISIVE_OPTIONS:
            if saved["options"].get(name) != wanted.get(name):
                return f"--{name} changed"
        if sorted(saved["options"]["set"]) != sorted(wanted["set"]):
            return "--set changed"
        before = {each["file"]: each["sha256"] for each in saved["inputs"]}
        if self._sources <= before.keys() and all(self._known(f) == d for f, d in before.items()):
            return None
        # The files may only have moved, or be named from another folder: their content decides.
        try:
            compiled = self.compile(point)
        except ModelError:
            return "the model or its data has a fault now"
        self.require_unchanged(compiled)
        now = compiled.inputs
        if [each["sha256"] for each in now] == [each["sha256"] for each in saved["inputs"]]:
            return None
        new = [each["file"] for each in now if each["sha256"] not in before.values()]
        return f"{new[0] if new else 'the model or its data'} changed"

    def result(self, compiled: Compiled, outcome: Outcome, seconds: float) -> Document:
        document = result_document(compiled.model, outcome, self.options)
        seconds += compiled.seconds
        return document | {"inputs": compiled.inputs, "seconds": seconds, "point": compiled.point}

    def failure(self, point: Point, diagnostics: Iterable[Diagnostic]) -> Failure:
        return failure_document(map(as_json, diagnostics)) | {
            "model": str(self.path),
            "options": self._options_at(point),
            "inputs": [],
            "point": point,
        }

    def _options_at(self, point: Point) -> OptionsEntry:
        return options_entry(self.options, [*self.overrides, *assignments(point)])

    def _known(self, file: str) -> str | None:
        if file not in self._digests:
            self._digests[file] = file_digest(Path(file))
        return self._digests[file]


def blames_vary(diagnostic: Diagnostic) -> bool:
    return diagnostic.span is not None and diagnostic.span.file == VARY_FILE


def _blaming_vary(diagnostic: Diagnostic, varied: list[str]) -> Diagnostic:
    def named(span: Span | None) -> Span | None:
        ours = span and span.file == OVERRIDE_FILE and span.source in varied
        return replace(span, file=VARY_FILE) if span and ours else span

    notes = tuple(replace(note, span=named(note.span)) for note in diagnostic.notes)
    return replace(diagnostic, span=named(diagnostic.span), notes=notes)
