"""An infeasible microgrid's conflict in a planner's words, where it is a plain lack of supply."""

from mgdsl.labels import Label
from mgdsl.power.microgrid import Microgrid
from mgdsl.results.document import infeasibility_of
from mgdsl.results.schema import Document

_KINDS = (
    ("q_balance", "reactive power", "reactive", "need_q", "kvar"),
    ("p_balance", "active power", "power", "need_p", "kW"),
)
_SUPPLY = ("count", "build")
_NEEDS = {"need_p", "need_q", "load_p", "load_q"}


def shortage_words(document: Document) -> list[str]:
    grid, explanation = Microgrid.of(document), infeasibility_of(document)
    if grid is None or explanation is None or len(explanation["scenarios"]) != 1:
        return []
    clauses = {each["name"]: each for each in explanation["conflict"]}
    if any(each["kind"] != "constraint" for name, each in clauses.items() if name not in _SUPPLY):
        return []  # a rating or a voltage takes part, so the supply may be ample
    variant = grid.variant
    if variant.may_change("p_draw", "q_draw", "p_balance", "q_balance") or any(
        variant.named(name) for name in clauses
    ):
        return []  # the model has sources, loads or limits of its own
    sentences = []
    for balance, what, rating, need, unit in _KINDS:
        if balance not in clauses or "count" not in clauses:
            continue
        buses = {index[0] for index in clauses[balance]["index"]}
        islands = grid.islands(explanation["scenarios"][0])
        needs = [getattr(each, need) for each in islands if buses.intersection(each.buses)]
        credit = grid.table("credit", 1) if rating == "power" else {}
        rated = grid.table(rating, 1)
        givers = [key[0] for key in rated if rated[key] * credit.get(key, 1) > 0]
        if not needs or not givers:
            continue
        # Other data in the balance means that a variant has changed what the islands draw.
        plain = {each["name"] for each in clauses[balance]["data"]} <= _NEEDS
        sizes = f" ({', '.join(f'{each:,.6g}' for each in needs)} {unit})" if plain else ""
        who = "One island needs" if len(needs) == 1 else f"{len(needs)} islands each need"
        only = "Only " if len(givers) < len(grid.built) else ""
        gives = f"{only}{_joined(givers)} {'gives' if len(givers) == 1 else 'give'} it"
        sentences.append(f"{who} {what}{sizes}. {gives}, and {_limits(grid, givers)}.")
    return sentences


def _limits(grid: Microgrid, ders: list[Label]) -> str:
    limit = grid.table("limit")
    return _joined([f"limit[{der}] is {limit[(der,)]:g}" for der in ders if (der,) in limit])


def _joined(items: list[Label]) -> str:
    *others, last = map(str, items or ["their number is limited"])
    return f"{', '.join(others)} and {last}" if others else last
