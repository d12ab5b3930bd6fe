"""Reads how a result's model departs from the library, to decide what may be said about it.

`departures.py` writes that record. A result of the first release has none, so its departures are
inferred from the variables and blocks that it shows.
"""

import re
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Literal

from mgdsl.labels import Label
from mgdsl.power import library as lib
from mgdsl.results.document import conflicting_scenarios
from mgdsl.results.schema import BriefDeparture, Departure, Document

# The variables of the library in the first release, whose results have no record of departures.
_FIRST_RELEASE = lib.ISLAND_VARIABLES | {
    lib.CLOSED,
    lib.STRUCK,
    lib.RISE,
    lib.BEGINS,
    lib.TIE_CLOSED,
}
# Finds the variables in a scenario's description, such as `down = 1; rise[3] = 0.5`.
_NAME_IN_WORDS = re.compile(r"(?:^|[;,] )(\w+)(?:\[.*?\])? = ")


class Role(StrEnum):
    """What a departure acts on, which decides whether a check can follow it."""

    SCENARIOS = "scenarios"  # an uncertain variable, or a constraint of an uncertainty set
    TOPOLOGY = "topology"  # which lines are closed
    LOAD = "load"  # the load of a scenario, before any is shed
    SHEDDING = "shedding"  # how load may be shed
    DRAW = "draw"  # the load served, in a way that hides the load before shedding
    SOURCE_LIMIT = "source_limit"  # a bound on one source's output, given the plan and scenario
    NETWORK = "network"  # flows or voltages alone, with no uncertain variable of the model's own
    ISLANDS = "islands"  # anything else in the islands' robust block
    BLOCK = "block"  # another robust block
    PLAN = "plan"  # the first stage: what is built, and the dispatch of the typical days
    COST = "cost"  # an objective, or a let that only adds up amounts


Reader = Literal["ac", "survival", "supply"]
_NOT_FOLLOWED: dict[Reader, set[Role]] = {
    "ac": {Role.ISLANDS, Role.BLOCK, Role.NETWORK},
    "survival": {Role.ISLANDS, Role.BLOCK, Role.DRAW},
    "supply": {Role.ISLANDS, Role.BLOCK, Role.DRAW},
}


class Variant:
    """The departures of one result. A model that only gives data to the library has none."""

    def __init__(self, document: Document) -> None:
        self.recorded = "departures" in document
        self.departures: list[Departure] = (
            document["departures"] if self.recorded else list(_inferred_departures(document))
        )

    @property
    def uncertain(self) -> list[str]:
        """The uncertain variables that the library does not have."""
        return uncertain_in(self.departures)

    def named(self, name: str) -> Departure | None:
        """Returns the departure of that name, if there is one."""
        return next((each for each in self.departures if each["name"] == name), None)

    def having(self, *roles: Role) -> list[Departure]:
        """Returns the departures that have one of these roles."""
        return [each for each in self.departures if each["role"] in roles]

    def beyond(self, reader: Reader, also: Iterable[str] = ()) -> list[Departure]:
        """Returns the departures that a reader cannot interpret, and those named in `also`.

        The reader is one of the two checks, or "supply" for the report's balance of each island.
        """
        names = set(also)
        return [
            each
            for each in self.departures
            if each["role"] in _NOT_FOLLOWED[reader] or each["name"] in names
        ]

    def touching(self, *names: str, der: Label | None = None) -> list[Departure]:
        """Returns the departures that change or constrain one of these names of the library.

        With `der`, a departure that is known to concern only other DERs is left out.
        """
        return [
            each
            for each in self.departures
            if not set(names).isdisjoint(each["concerns"])
            and (der is None or each["ders"] is None or der in each["ders"])
        ]

    def may_change(self, *names: str, der: Label | None = None) -> bool:
        """Whether a departure could falsify a statement on these names of the islands' block.

        Another block, or a constraint on none of the library's variables, may describe the same
        equipment in its own terms. It therefore puts every statement in doubt.
        """
        unplaced = self.having(Role.BLOCK, Role.ISLANDS)
        return bool(self.touching(*names, der=der)) or any(
            lib.ISLAND_VARIABLES.isdisjoint(each["concerns"]) for each in unplaced
        )


def uncertain_in(departures: Iterable[BriefDeparture]) -> list[str]:
    """Returns the model's own uncertain variables that act through these departures."""
    return list(dict.fromkeys(name for each in departures for name in each["uncertain"]))


def uninterpreted(departures: Iterable[Departure]) -> list[BriefDeparture]:
    """Returns the short records that a check keeps of the departures that it cannot follow."""
    return [{"name": each["name"], "uncertain": each["uncertain"]} for each in departures]


def departure_words(departures: Iterable[BriefDeparture]) -> str:
    """Returns a phrase that names the departures and the uncertain variables in them."""
    departures = list(departures)
    uncertain = uncertain_in(departures)
    others = [each["name"] for each in departures if each["name"] not in uncertain]
    if not uncertain:
        return quoted(others)
    variables = f"the uncertain variable{'s' * (len(uncertain) > 1)} {quoted(uncertain)}"
    return f"{variables} (in {quoted(others)})" if others else variables


def quoted(names: Iterable[str]) -> str:
    """Returns the names in backticks, separated by commas."""
    return ", ".join(f"`{name}`" for name in names)


def _inferred_departures(document: Document) -> Iterator[Departure]:
    """Yields the variables and blocks that a result shows and that the library does not have."""
    scenarios = [*document["scenarios"], *conflicting_scenarios(document)]
    uncertain = [name for each in scenarios for name in each["uncertain"]]
    for check in (document.get("ac"), document.get("survival")):
        for words in check.get("scenarios", []) if check else []:
            uncertain += _NAME_IN_WORDS.findall(words)
    recourse = [
        name
        for each in scenarios
        for name, table in each.get("values", {}).items()
        if table.get("kind") == "var"
    ]
    blocks = [name for name in document["methods"] if name != lib.ADEQUACY]
    for name in dict.fromkeys([*uncertain, *recourse, *blocks]):
        if name not in _FIRST_RELEASE:
            yield {
                "name": name,
                "change": "added",
                "role": Role.BLOCK if name in blocks else Role.ISLANDS,
                "uncertain": [name] if name in uncertain else [],
                "concerns": [],
                "ders": None,
                "file": None,
                "line": None,
            }
