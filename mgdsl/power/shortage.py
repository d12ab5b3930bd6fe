"""Explains an infeasible microgrid in a planner's words, if the cause is a plain lack of supply."""

from collections.abc import Callable

from mgdsl.labels import Label
from mgdsl.power import library as lib
from mgdsl.power.microgrid import Island, Microgrid
from mgdsl.results.document import infeasibility_of
from mgdsl.results.schema import Document

# For each kind of power: its balance, its name in words, a unit's rating, the load, and the unit.
_KINDS: tuple[tuple[str, str, str, Callable[[Island], float], str], ...] = (
    (lib.Q_BALANCE, "reactive power", lib.REACTIVE, lambda island: island.need_q, "kvar"),
    (lib.P_BALANCE, "active power", lib.POWER, lambda island: island.need_p, "kW"),
)
_SUPPLY = (lib.COUNT, lib.BUILD)
_NEEDS = {lib.NEED_P, lib.NEED_Q, lib.LOAD_P, lib.LOAD_Q}


def shortage_words(document: Document) -> list[str]:
    """Returns a sentence for each kind of power that the islands lack, by the document's IIS.

    Returns none if the irreducible infeasible subsystem (IIS) may have another cause, such as a
    line rating, a voltage limit, or an equation of the model's own.
    """
    grid, explanation = Microgrid.of(document), infeasibility_of(document)
    if grid is None or explanation is None or len(explanation["scenarios"]) != 1:
        return []
    clauses = {each["name"]: each for each in explanation["conflict"]}
    if any(each["kind"] != "constraint" for name, each in clauses.items() if name not in _SUPPLY):
        return []  # a rating or a voltage takes part, so the supply may be ample
    variant = grid.variant
    if variant.may_change(lib.P_DRAW, lib.Q_DRAW, lib.P_BALANCE, lib.Q_BALANCE) or any(
        variant.named(name) for name in clauses
    ):
        return []  # the model has sources, loads or limits of its own
    sentences = []
    for balance, what, rating, need_of, unit in _KINDS:
        if balance not in clauses or lib.COUNT not in clauses:
            continue
        buses = {index[0] for index in clauses[balance]["index"]}
        islands = grid.islands(explanation["scenarios"][0])
        needs = [need_of(each) for each in islands if buses.intersection(each.buses)]
        credit = grid.table(lib.CREDIT, 1) if rating == lib.POWER else {}
        rated = grid.table(rating, 1)
        suppliers = [key[0] for key in rated if rated[key] * credit.get(key, 1) > 0]
        if not needs or not suppliers:
            continue
        # Other data in the balance means that a variant has changed what the islands draw.
        plain = {each["name"] for each in clauses[balance]["data"]} <= _NEEDS
        sizes = f" ({', '.join(f'{each:,.6g}' for each in needs)} {unit})" if plain else ""
        who = "One island needs" if len(needs) == 1 else f"{len(needs)} islands each need"
        only = "Only " if len(suppliers) < len(grid.built) else ""
        gives = f"{only}{_joined(suppliers)} {'gives' if len(suppliers) == 1 else 'give'} it"
        sentences.append(f"{who} {what}{sizes}. {gives}, and {_limits(grid, suppliers)}.")
    return sentences


def _limits(grid: Microgrid, ders: list[Label]) -> str:
    limit = grid.table(lib.LIMIT)
    return _joined([f"{lib.LIMIT}[{der}] is {limit[(der,)]:g}" for der in ders if (der,) in limit])


def _joined(items: list[Label]) -> str:
    *others, last = map(str, items or ["their number is limited"])
    return f"{', '.join(others)} and {last}" if others else last
