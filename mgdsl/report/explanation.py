"""Puts into words a document's explanation of why the model is infeasible or unbounded."""

from collections.abc import Iterator

from mgdsl.power.shortage import shortage_words
from mgdsl.report.words import amount, named, scenario_words
from mgdsl.results.schema import (
    BlockEntry,
    DataEntry,
    Document,
    Infeasibility,
    Place,
    UnboundedEntry,
)
from mgdsl.words import some


def explanation_lines(document: Document) -> list[str]:
    """Returns the explanation as lines of text, or none if the document has no explanation."""
    explanation = document.get("explanation")
    if not explanation:
        return []
    if "unbounded" in explanation:
        return list(_unbounded(explanation["unbounded"]))
    lines = [""]
    for sentence in shortage_words(document):
        lines += [sentence, ""]
    return [
        *lines,
        *_scenarios(document, explanation),
        *_conflict(explanation),
        *_remedies(explanation),
    ]


def _at(entry: Place) -> str:
    return f"{entry['file']}:{entry['line']}" if entry["file"] else "derived"


def _unbounded(variables: list[UnboundedEntry]) -> Iterator[str]:
    yield ""
    for each in variables[:8]:
        way, bound = ("rise", "an upper") if each["rising"] else ("fall", "a lower")
        name = named(each["name"], each["index"])
        yield f"  {name} can {way} without end ({_at(each)}): it lacks {bound} bound"
    if len(variables) > 1:
        yield f"These {len(variables):,} move together, so a bound on one of them may be enough."


def _scenarios(document: Document, explanation: Infeasibility) -> Iterator[str]:
    scenarios = explanation["scenarios"]
    if scenarios:
        several = f"these {len(scenarios)} scenarios together"
        yield f"No plan meets {'this scenario' if len(scenarios) == 1 else several}:"
        for count, each in enumerate(scenarios, 1):
            yield f"  {count}. {each['block']}: {scenario_words(document, each)}"
        yield ""


def _conflict(explanation: Infeasibility) -> Iterator[str]:
    blocks = explanation.get("blocks", [])
    if not (explanation["conflict"] or blocks):
        yield "The time ran out before the cause was found."
        return
    integrality = (
        ", given that some variables must be integer" if explanation["needs_integers"] else ""
    )
    yield f"These cannot all hold{integrality}:"
    for each in explanation["conflict"]:
        names = some((named(each["name"], index) for index in each["index"]), 4)
        if each["kind"] != "constraint":
            values = some(
                (amount(value, each["unit"]) for value in dict.fromkeys(each["value"])), 3
            )
            names = f"the {each['kind']} {values} on {names}"
        where = "" if each["scenario"] is None else f", in scenario {each['scenario'] + 1}"
        yield f"  {names}{where}"
        yield f"      {_at(each)}: {(each['source'] or '').strip()}"
        yield from _data(each["data"])
        if each["shortfall"]:
            yield f"      short by {amount(each['shortfall'], each['unit'])} at the least"
    places: dict[str, list[BlockEntry]] = {}
    for block in blocks:
        places.setdefault(_at(block), []).append(block)
    for at, group in places.items():
        names = some((block["name"] for block in group), 4)
        yield f"  the robust block {names}, with all that its uncertainty allows"
        yield f"      {at}: {(group[0]['source'] or '').strip()}"
    if not explanation["minimal"]:
        yield "The search ended before this list was made minimal, so it may hold more than needed."


def _data(inputs: list[DataEntry]) -> Iterator[str]:
    groups: dict[str, list[DataEntry]] = {}
    for each in inputs:
        groups.setdefault(each["name"], []).append(each)
    for group in groups.values():
        group.sort(key=lambda each: each["value"] == 0)
        texts = [
            f"{named(each['name'], each['index'])} is {amount(each['value'], each['unit'])}"
            for each in group
        ]
        yield f"      where {some(texts, 4)} ({_at(group[0])})"


def _remedies(explanation: Infeasibility) -> Iterator[str]:
    if explanation["remedies"]:
        yield ""
        yield "The smallest change to one limit that gives a plan:"
    for each in explanation["remedies"]:
        names = some((named(each["name"], index) for index in each["index"] or [[]]), 4)
        now, enough = (amount(each[key], each["unit"]) for key in ("value", "enough"))
        yield f"  {names} = {enough}, in place of {now} ({_at(each)})"
