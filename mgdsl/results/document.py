"""Looking things up in a document."""

from mgdsl.diagnostics import Span, error
from mgdsl.labels import Key
from mgdsl.results.schema import Document, Infeasibility, ScenarioEntry, StoredDocument, TableOf
from mgdsl.results.schema.parts import Value


def entries(table: TableOf[Value]) -> dict[Key, Value]:
    """Returns the values of a table by their keys."""
    return dict(zip(map(tuple, table["index"]), table["value"], strict=True))


def declared_name(block: str) -> str:
    """Returns the name under which a block or a set is declared: `operation` for `operation[2]`."""
    return block.partition("[")[0]


def infeasibility_of(document: Document) -> Infeasibility | None:
    """Returns the document's explanation, if that is the explanation of an infeasible model."""
    explanation = document.get("explanation")
    return None if not explanation or "unbounded" in explanation else explanation


def conflicting_scenarios(document: Document) -> list[ScenarioEntry]:
    """Returns the scenarios that no plan can meet together, if the document names any."""
    explanation = infeasibility_of(document)
    return explanation["scenarios"] if explanation else []


def require_result(document: StoredDocument, span: Span | None = None) -> Document:
    """Returns the document if it holds a result. Raises `ModelError` if it records an error."""
    if document["status"] == "error":
        raise error("this is the record of a run that ended in an error, so it has no result", span)
    return document
