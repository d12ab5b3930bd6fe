"""Checks an open file, and turns its errors and warnings into the protocol's diagnostics."""

from collections.abc import Sequence

from lsprotocol import types

from mgdsl import ir
from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span
from mgdsl.editor.places import Places
from mgdsl.editor.project import Project, named_file, resolved

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


def check_text(project: Project) -> tuple[ir.Model | None, Sequence[Diagnostic]]:
    """Checks syntax, names, units and stages, without reading data.

    Returns the model, or None if it has errors, and the diagnostics.
    """
    try:
        model = ir.load(project.path, sources=project.unsaved)
    except ModelError as failure:
        return None, failure.diagnostics
    return model, model.warnings


def check_data(model: ir.Model) -> Sequence[Diagnostic]:
    """Compiles the model with its data, as `mgdsl check` does. A library may lack values."""
    from mgdsl.compile.instance import MissingValue, instantiate

    try:
        return instantiate(model).warnings
    except ModelError as failure:
        excused = isinstance(failure, MissingValue) and model.is_library
        return [*model.warnings, *(() if excused else failure.diagnostics)]


def for_editor(diagnostic: Diagnostic, project: Project, places: Places) -> types.Diagnostic:
    """Converts a diagnostic. One from another file is shown where the open file leads to it."""
    span, message, notes = diagnostic.span, diagnostic.message, diagnostic.notes
    if span is None or resolved(span.file) != resolved(project.path):
        if span is not None:
            message = f"{resolved(span.file).name}:{span.line}:{span.column}: {message}"
            notes = (Note(diagnostic.message, span), *notes)
        span = _anchor(notes, project)
    # What stands in no file, such as a name that the network declares, cannot be linked to.
    linked = [(n.message, n.span) for n in notes if n.span and not n.span.file.startswith("<")]
    lines = [message, *(f"note: {note.message}" for note in diagnostic.notes if note.span is None)]
    lines += [f"hint: {diagnostic.hint}"] if diagnostic.hint else []
    return types.Diagnostic(
        places.range(span),
        "\n".join(lines),
        _SEVERITIES[diagnostic.severity],
        source="mgdsl",
        related_information=[
            types.DiagnosticRelatedInformation(places.location(at), text) for text, at in linked
        ],
    )


def _anchor(notes: Sequence[Note], project: Project) -> Span:
    """Where to show another file's error: at a note in this file, or where it names that file."""
    spans = [(resolved(note.span.file), note.span) for note in notes if note.span]
    strings = [token for token in project.outline.tokens if token.type == "STRING"]
    mentions = {resolved(named_file(token, False) or ""): token for token in reversed(strings)}
    mentions |= project.entrances
    candidates = [
        *(span for path, span in spans if path == resolved(project.path)),
        *(mentions[path].span for path, _ in spans if path in mentions),
        *(each.tokens[0].span for each in project.outline.statements if each.kind == "network"),
        *(token.span for token in project.entrances.values()),
    ]
    return candidates[0] if candidates else Span(str(project.path))
