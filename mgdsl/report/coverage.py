"""Says what the AC and survival checks cover: which scenarios, and how much of the model."""

from typing import Literal

from mgdsl.power import library as lib
from mgdsl.power.microgrid import Microgrid
from mgdsl.power.variant import Role, Variant, departure_words
from mgdsl.results.schema import Document
from mgdsl.words import plural

Check = Literal["ac", "survival"]


def is_complete(document: Document, name: Check) -> bool:
    """Whether the check is known to have interpreted the whole model."""
    return document[name].get("uninterpreted") == []


def is_established(document: Document, name: Check) -> bool:
    """Whether nothing in the result shows that the check ignored a part of the model.

    This differs from `is_complete` only for a result of the first release, which does not record
    what its checks could not interpret.
    """
    unread = document[name].get("uninterpreted")
    if unread is None:
        return not Variant(document).departures and not _ignored_outage_shape(document, name)
    return not unread


def qualifier(document: Document, name: Check) -> str:
    """Returns a sentence that limits the check's verdict, or "" if the verdict needs none."""
    check = document[name]
    if is_complete(document, name):
        return ""
    if unread := check.get("uninterpreted"):
        return f" It cannot interpret {departure_words(unread)}, and claims nothing about that."
    if visible := Variant(document).departures:
        return f" It took no account of {departure_words(visible)}, and claims nothing about that."
    if _ignored_outage_shape(document, name):
        return f" It took no account of the model's `{lib.OUTAGE_SHAPE}`."
    return " That holds only if the model uses the library's equations unchanged."


def coverage_lines(document: Document, name: Check) -> list[str]:
    """Returns sentences on which scenarios a check ran on, and which departures it followed."""
    check, grid = document[name], Microgrid(document)
    count, found = len(check["scenarios"]), check["found"]
    scenarios = plural(count, "scenario")
    if "uninterpreted" not in check:
        shape = f", and that never followed `{lib.OUTAGE_SHAPE}`"
        return [
            f"It was run on {scenarios} by a release that took every model to be the library's"
            f"{shape if name == 'survival' and grid.has_outage else ''}. "
            "Verify the plan again for a check that follows the model."
        ]
    if check["uninterpreted"]:
        return [
            f"It was run on {scenarios}. The figures may be too high or too low for this model, "
            "because the library's meaning stands in for what could not be interpreted."
        ]
    if check["vertices"]:
        vertices = plural(count, "vertex", "vertices")
        lines = [f"It covers the uncertainty set's {vertices}, but not the scenarios between them."]
    elif check["exhaustive"]:
        lines = [f"It covers every scenario: {count:,} in all."]
    else:
        lines = [
            f"It covers {scenarios}: {found:,} found in solving, and {count - found:,} "
            "at the ends of the uncertain variables. --exhaustive covers all."
        ]
    if followed := grid.variant.having(Role.SOURCE_LIMIT, Role.LOAD, Role.TOPOLOGY):
        lines.append(f"It follows the model's own equations: {departure_words(followed)}.")
    return lines


def _ignored_outage_shape(document: Document, name: Check) -> bool:
    """Whether the model has an outage shape, which the first release's survival check ignored."""
    shape = Microgrid(document).table(lib.OUTAGE_SHAPE)
    return name == "survival" and bool(set(shape.values()) - {1})
