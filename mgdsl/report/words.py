"""Puts numbers, entries and scenarios into words, for both the terminal and the page."""

from collections.abc import Sequence

from mgdsl.labels import Label, entry_name
from mgdsl.power import library as lib
from mgdsl.power.microgrid import IDLE, Microgrid
from mgdsl.results.document import entries
from mgdsl.results.schema import Document, ScenarioEntry
from mgdsl.words import some

_CUSTOMIZED = (
    "The first stage was customized from Python, so this result is for the model with those "
    "additions, and not for the model file alone."
)
CUSTOMIZED_COSTS = (
    "These amounts leave out any terms that were added from Python, so they may not add up to the "
    "objective."
)


def number(value: float | None) -> str:
    """Formats a number to seven digits, or from 1,000 up to two decimals. None becomes a dash."""
    if value is None:
        return "-"
    if abs(value) >= 1000:
        return f"{value:,.2f}".removesuffix(".00") if abs(value) < 1e15 else f"{value:.6g}"
    return f"{round(value, 12) + 0.0:.7g}"


def amount(value: float | None, unit: str | None) -> str:
    """Formats a number with its unit."""
    return f"{number(value)} {unit}" if unit and value is not None else number(value)


def named(name: str, index: Sequence[Label]) -> str:
    """Returns the name of an entry, such as `build[DG, 3]`."""
    return entry_name(name, tuple(index))


def limit_words(site: Sequence[Label], kw: float) -> str:
    """Describes a source that the model limits in a scenario. An empty `site` is the substation."""
    source = f"{site[0]} at {site[1]}" if site else "the grid"
    return f"{source} is out" if kw <= IDLE else f"{source} gives at most {amount(kw, 'kW')}"


def is_customized(document: Document) -> bool:
    """Whether `Model.solve(customize=f)` let Python code add to the first stage."""
    return document["options"].get("customized", False)


def verdict(document: Document) -> str:
    """Says what is proved and what is not, and of which model if it was customized."""
    proved = _what_is_proved(document)
    return f"{proved} {_CUSTOMIZED}" if is_customized(document) else proved


def _what_is_proved(document: Document) -> str:
    status, robust = document["status"], bool(document.get("methods"))
    if status == "optimal":
        best = "Optimal" if document.get("goal") else "Feasible"
        return f"{best}, and proved robust in every scenario." if robust else f"{best}."
    if status == "infeasible":
        return f"Infeasible: no plan meets all the constraints{' in every scenario' * robust}."
    if status == "unbounded":
        return "Unbounded: the objective can be improved without end."
    stop = "Interrupted" if document.get("interrupted") else "Stopped at the time limit"
    if not (document["robust"] or document["values"]):
        return f"{stop}, before any plan was found."
    if document["robust"]:
        holds = "proved robust" if robust else "feasible"
        return f"{stop}. This plan is {holds}, but not proved optimal."
    return f"{stop}. This plan is NOT proved robust, and its true cost is not known."


def shown_objective(document: Document) -> float | None:
    """The plan's objective. A stored result may hold one for an unproved plan, which is no cost."""
    return document["objective"] if document["robust"] else None


def scenario_words(document: Document, scenario: ScenarioEntry) -> str:
    """Describes a scenario by the entries of each uncertain variable that differ from the rest."""
    grid, parts = Microgrid.of(document), []
    for name, table in scenario["uncertain"].items():
        values = entries(table)
        if name == lib.CLOSED and grid and grid.closed_lines(scenario) is not None:
            lines = [f"{i}-{j}" for (i, j), closed in values.items() if not closed]
            parts.append(f"open: {some(lines, 12)}" if lines else "no line open")
            continue
        usual = (
            1
            if set(values.values()) <= {0, 1} and 2 * sum(values.values()) > len(values) > 3
            else 0
        )
        odd = {key: value for key, value in values.items() if abs(value - usual) > 1e-9}
        texts = [f"{entry_name(name, key)} = {amount(v, table['unit'])}" for key, v in odd.items()]
        rest = f" (the rest {usual})" if usual else ""
        parts.append(some(texts) + rest if texts else f"{name} = {usual}")
    return "; ".join(parts) or "the only scenario"
