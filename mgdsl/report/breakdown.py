"""Breaks a plan's cost down by part and by year, for both the terminal and the page."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from mgdsl.power import library as lib
from mgdsl.power.microgrid import Microgrid
from mgdsl.report.words import amount, is_customized, measure_name, shown_objective
from mgdsl.results.document import declared_name
from mgdsl.results.schema import Document
from mgdsl.words import some

MAX_ENTRIES = 12  # of an indexed block that are listed; more are added up
OTHERS_TITLE = "Other amounts"
SCHEDULE_TITLE = "Built by year"
SCHEDULE_NOTE = (
    "A year's investment is the annuity of every new unit that stands in it. Its present value is "
    "its investment and operation, discounted."
)
_REST = "the objective less the amounts above"
_LIBRARY_PARTS = (lib.INVESTMENT, lib.OPERATION, lib.HARDENING)


@dataclass(frozen=True)
class Part:
    """One named amount."""

    name: str
    value: float
    unit: str | None

    @property
    def cells(self) -> list[object]:
        """Its name and its amount, as a row of a table."""
        return [self.name, amount(self.value, self.unit)]


def cost_parts(document: Document) -> tuple[list[Part], list[Part]]:
    """Returns the amounts that add up to the objective, and the other named amounts.

    The amounts are the scalar lets in the objective's unit, and the risk measures: worst cases,
    expectations and CVaRs. The document does not say how the objective is made up of them, so the
    usual sums are tried. If none fits a microgrid, as when its risk measures have weights, one part
    holds all that the library's costs leave. Nothing adds up if Python code may have added terms.
    """
    unit, total = goal["unit"] if (goal := document["goal"]) else None, shown_objective(document)
    lets = [
        Part(name, table["value"][0], unit)
        for name, table in document["values"].items()
        if table["kind"] == "let" and table["index"] == [[]] and table["unit"] == unit
    ]
    worst = _by_declaration(
        (
            f"worst case of {declared_name(each['block'])}",
            Part(f"worst case of {each['block']}", cost, None),
        )
        for each in document["scenarios"]
        if each["worst"] and (cost := each.get("objective")) is not None
    )
    means = _by_declaration(
        (each["name"], Part(measure_name(each), each["value"], each["unit"]))
        for each in document.get("distributions", [])
    )
    amounts = lets + worst + means
    if total is None or is_customized(document):
        return [], amounts
    for parts in (lets + (means or worst), lets + worst, amounts, lets):
        if math.isclose(sum(each.value for each in parts), total, rel_tol=1e-6):
            others = [each for each in amounts if each not in parts]
            return [Part(each.name, each.value, unit) for each in parts], others
    parts = [each for each in lets if each.name in _LIBRARY_PARTS]
    if not (parts and (worst or means) and Microgrid.of(document)):
        return [], amounts
    rest = Part(_REST, total - sum(each.value for each in parts), unit)
    return [*parts, rest], [each for each in amounts if each not in parts]


def _by_declaration(parts: Iterable[tuple[str, Part]]) -> list[Part]:
    """Returns the parts, with one sum in place of very many that have the same declared name."""
    groups: dict[str, list[Part]] = {}
    for name, part in parts:
        groups.setdefault(name, []).append(part)
    for name, group in groups.items():
        if len(group) > MAX_ENTRIES:
            total = sum(each.value for each in group)
            group[:] = [Part(f"{name}, summed over {len(group):,} entries", total, group[0].unit)]
    return [part for group in groups.values() for part in group]


def schedule(grid: Microgrid) -> tuple[list[str], list[list[object]]]:
    """Returns the headers and the rows of the build schedule, which ends in a row of totals.

    There are no rows unless the plan is built over several years.
    """
    headers = ["year", "load", "new units, at buses", "investment", "operation", "present value"]
    costs = [grid.table(name, 1) for name in (lib.YEAR_INVESTMENT, lib.YEAR_OPERATION)]
    rows: list[list[object]] = []
    total = 0.0
    for year, view in grid.yearly.items():
        new = {
            der: [bus for bus in buses if grid.built_in.get((der, bus)) == year]
            for der, buses in view.built.items()
        }
        units = "; ".join(f"{der} at {some(buses, 40)}" for der, buses in new.items() if buses)
        paid = [each.get((year,), math.nan) for each in costs]
        paid.append(sum(paid) * grid.table(lib.DISCOUNT).get((year,), math.nan))
        total += paid[-1]
        rows.append([year, f"{100 * view.level:.1f} %", units or "none", *map(_dollars, paid)])
    return headers, [*rows, ["All", "", "", "", "", _dollars(total)]] if rows else []


def cost_tables(grid: Microgrid) -> list[tuple[str, list[str], list[list[object]]]]:
    """Returns the title, the headers and the rows of each of the terminal's tables of costs."""
    parts, others = ([each.cells for each in group] for group in cost_parts(grid.document))
    title = "Present value by part" if grid.years else "Cost by part"
    return [
        (SCHEDULE_TITLE, *schedule(grid)),
        (title, ["part", "amount"], parts or others),
        (OTHERS_TITLE, ["name", "amount"], others if parts else []),
    ]


def _dollars(value: float) -> str:
    """Formats an amount in whole dollars. One that the model lacks is NaN, and becomes a dash."""
    return amount(None if math.isnan(value) else round(value), "$")
