"""The worst distributions of a result, in the words and tables that every view of it shares.

A stored distribution lists only the uncertain values that are not 0. Which other entries a variable
has is known from the block's scenarios in `scenarios`, which are stored in full.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from mgdsl.labels import Key
from mgdsl.report.arrays import is_dense
from mgdsl.report.words import ScenarioWords, amount, measure_name, number
from mgdsl.results.document import entries
from mgdsl.results.schema import DistributionEntry, Document, ScenarioEntry, Table
from mgdsl.words import plural


@dataclass(frozen=True)
class Measured:
    """One expectation or CVaR of a result. Its scenarios are ranked from 1, the worst first."""

    document: Document
    entry: DistributionEntry
    example: ScenarioEntry | None  # a scenario of its block, with every uncertain entry

    @property
    def name(self) -> str:
        """The measure as a model writes it, such as `cvar(rent[2], 0.9)`."""
        return measure_name(self.entry)

    @property
    def value(self) -> str:
        """Its value, with the unit."""
        return amount(self.entry["value"], self.entry["unit"])

    @property
    def headers(self) -> list[str]:
        """The titles of the cells that `rows` gives."""
        return ["scenario", "probability", *["tail weight"] * self.has_tail, "objective"]

    @property
    def has_tail(self) -> bool:
        """Whether it is a CVaR, whose weights differ from the probabilities."""
        return self.entry["level"] > 0

    @cached_property
    def words(self) -> ScenarioWords:
        """What describes its scenarios."""
        return ScenarioWords(self.document, self.example)

    def rows(self, most: int) -> Iterator[list[str]]:
        """The worst `most` scenarios as cells, and then one row that sums up any others."""
        scenarios, unit = self.entry["scenarios"], self.entry["unit"]
        most += len(scenarios) == most + 1  # the last one takes no more room than its summary
        for part in filter(None, [*([each] for each in scenarios[:most]), scenarios[most:]]):
            shares = [sum(each[key] for each in part) for key in ("probability", "weight")]
            ends = [number(part[0]["objective"]), amount(part[-1]["objective"], unit)]
            yield [
                self.words(part[0]["uncertain"]) if len(part) == 1 else f"{len(part):,} more",
                *map(percent, shares[: 1 + self.has_tail]),
                ends[1] if part[0]["objective"] == part[-1]["objective"] else " to ".join(ends),
            ]

    def in_a_line(self) -> list[str]:
        """Its name and value, the size of its distribution, and the worst scenario of that."""
        scenarios = self.entry["scenarios"]
        worst = (
            f"{self.words(scenarios[0]['uncertain'])}, with {percent(scenarios[0]['probability'])}"
        )
        return [self.name, self.value, plural(len(scenarios), "scenario"), worst]

    def numbers(self, rank: str) -> dict[str, Table]:
        """The probability, the weight and the objective of each scenario, along `rank`."""
        scenarios = self.entry["scenarios"]
        return {
            key: {
                "unit": self.entry["unit"] if key == "objective" else None,
                "dims": [rank],
                "index": [[place] for place in range(1, len(scenarios) + 1)],
                "value": [each[key] for each in scenarios],
            }
            for key in ("probability", "weight", "objective")
        }

    def uncertain(self, rank: str, zeros: bool) -> dict[str, Table]:
        """A table for each uncertain variable, indexed first by `rank`.

        With `zeros`, it lists the entries that are 0 too, unless that would make it far larger.
        """
        scenarios = [each["uncertain"] for each in self.entry["scenarios"]]
        shapes = {name: table for each in scenarios for name, table in each.items()}
        known = self.example["uncertain"] if self.example and zeros else {}
        tables: dict[str, Table] = {}
        for name, shape in (shapes | known).items():
            cells: dict[Key, float] = {
                (place, *key): value
                for place, each in enumerate(scenarios, 1)
                if name in each
                for key, value in entries(each[name]).items()
            }
            if name in known and is_dense(len(scenarios) * len(shape["index"]), len(cells)):
                places = range(1, len(scenarios) + 1)
                cells = {(place, *key): 0 for place in places for key in shape["index"]} | cells
            tables[name] = {
                "unit": shape["unit"],
                "dims": [rank, *shape["dims"]],
                "index": list(map(list, cells)),
                "value": list(cells.values()),
            }
        return tables


SUMMARY_HEADERS = ("measure", "value", "its worst distribution has", "of which the worst is")


def measures_in(document: Document) -> list[Measured]:
    """Returns the expectations and CVaRs whose worst distributions the result holds."""
    found = document.get("distributions", [])
    examples = {each["block"]: each for each in document["scenarios"]} if found else {}
    return [Measured(document, each, examples.get(each["block"])) for each in found]


def percent(share: float) -> str:
    """Formats a probability to four digits, or to more where it would otherwise look certain."""
    return f"{100 * share:.{10 if 0.9999 < share < 1 - 1e-9 else 4}g} %"


def free_dimension(name: str, document: Document) -> str:
    """Returns a name for a further index, which no set of the model has."""
    tables = [*document.get("data", {}).values(), *document["values"].values()]
    tables += [table for each in document["scenarios"] for table in each["uncertain"].values()]
    taken = {dim for table in tables for dim in table["dims"]}
    while name in taken:
        name += "_"
    return name


def by_measure(dim: str, parts: Iterable[tuple[Measured, dict[str, Table]]]) -> dict[str, Table]:
    """Joins the tables of several measures by their names, with the measure as the first index."""
    joined: dict[str, Table] = {}
    for measured, tables in parts:
        label = measured.name
        for name, own in tables.items():
            dims = own["dims"]
            empty: Table = {"unit": own["unit"], "dims": [dim, *dims], "index": [], "value": []}
            table = joined.setdefault(name, empty)
            table["index"] += [[label, *key] for key in own["index"]]
            table["value"] += own["value"]
            if table["unit"] != own["unit"]:  # each is then in that of its own measure
                table["unit"] = None
    return joined
