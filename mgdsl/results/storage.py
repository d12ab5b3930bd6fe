"""Writing a document as JSON text, and reading a stored result back."""

import json
from pathlib import Path
from typing import cast

from mgdsl.diagnostics import Span, error
from mgdsl.results.schema import FORMAT, Envelope, StoredDocument, SweepIndex


def to_text(document: Envelope | SweepIndex) -> str:
    """Returns the document as one line of strict JSON, which has no NaN or infinity."""
    return json.dumps(document, allow_nan=False) + "\n"


def read_document(path: Path) -> StoredDocument:
    """Reads a `result.json`, given the file or the folder that holds it.

    Only the format number and the presence of `values` are checked, so that a result with some
    damaged or unknown keys is still of use. Code that reads a user's file in depth must therefore
    turn a missing key or a wrong type into a message.
    """
    path = path / "result.json" if path.is_dir() else path
    span = Span(str(path))
    try:
        document = json.loads(path.read_bytes())
    except OSError as failure:
        raise error(f"cannot read {path}: {failure.strerror}", span) from None
    except json.JSONDecodeError as failure:
        at = Span(str(path), failure.lineno, failure.colno)
        raise error(f"this is not JSON: {failure.msg}", at) from None
    except (UnicodeDecodeError, RecursionError):
        raise error("this is not a JSON file that mgdsl wrote", span) from None
    if not isinstance(document, dict) or not isinstance(document.get("values"), dict):
        raise error("this is not a result of mgdsl", span, "write one with `mgdsl run --out DIR`")
    if document.get("format") != FORMAT:
        raise error(
            f"this result has format {document.get('format')!r}, and this mgdsl reads {FORMAT}",
            span,
            "a later release of mgdsl reads it",
        )
    return cast(StoredDocument, document)
