"""The section that lists where a microgrid's model departs from the library."""

from mgdsl.power.microgrid import Microgrid
from mgdsl.power.variant import Role
from mgdsl.report.page.answer import file_name
from mgdsl.report.page.blocks import Section, Table, Text
from mgdsl.results.schema import Document

MAX_DEPARTURES = 100
_ACTS_ON: dict[str, str] = {
    Role.SCENARIOS: "which scenarios there are",
    Role.TOPOLOGY: "which lines are closed",
    Role.LOAD: "the islands' load",
    Role.SHEDDING: "how load is shed",
    Role.DRAW: "the load that is served",
    Role.SOURCE_LIMIT: "what a source can give",
    Role.NETWORK: "line flows or voltages",
    Role.ISLANDS: "the islands, in a way that is not interpreted",
    Role.BLOCK: "another robust block, which is not interpreted",
    Role.PLAN: "the plan or its dispatch",
    Role.COST: "a cost",
}


def departures(document: Document) -> Section | None:
    """Returns the section, or None if the result records no departure."""
    grid = Microgrid.of(document)
    found = grid.variant.departures if grid and grid.variant.recorded else []
    if not found:
        return None
    rows = (
        [
            each["name"],
            each["change"],
            _ACTS_ON.get(each["role"], ""),
            ", ".join(each["uncertain"]),
            f"{file_name(each['file'])}:{each['line']}" if each["file"] else "",
        ]
        for each in found
    )
    headers = ["Name", "Change", "Acts on", "Own uncertain variables", "Stated at"]
    words = (
        "The model's own files make these changes to the library's equations. The solver takes "
        "all of them into account. The checks and the other sections of this page follow those "
        "that they can interpret, and say so where they cannot."
    )
    table = Table.first(MAX_DEPARTURES, len(found), headers, rows, "result.json")
    return Section("departures", "Departures from the library", [Text(words), table])
